"""First derivatives. The chain rule ends at the state's own derivatives, which take a solve."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache, partial

from steadysweep.algebra import linear
from steadysweep.algebra.build import (
    ONE,
    ZERO,
    add,
    combine,
    const,
    divide,
    function,
    multiply,
    power,
    product,
    scale,
    subtract,
)
from steadysweep.algebra.intervals import can_bound
from steadysweep.algebra.nodes import (
    PHASE,
    REAL_LINEAR,
    Ensemble,
    Fixed,
    Function,
    Integral,
    Jumps,
    Node,
    Operation,
    Overlap,
    Peak,
    PeriodMean,
    Power,
    Product,
    StateLeaf,
    Sum,
    Turned,
    Var,
    find,
)
from steadysweep.algebra.parts import apply, conjugate
from steadysweep.algebra.special import SINC_ORDERS
from steadysweep.errors import InputError


def _mirrored(name: str, x: Node) -> Node:
    return multiply(function(name, x), function(name, scale(-1.0, x)))


def _sinc_slope(n: int, x: Node) -> Node:
    return scale(-1.0, multiply(x, function(f"sinc{n + 1}", x)))


# f'(x) for each function f. Those of sign and abs hold for a real x only.
SLOPES: dict[str, Callable[[Node], Node]] = {
    "sqrt": lambda x: divide(const(0.5), function("sqrt", x)),
    "exp": lambda x: function("exp", x),
    "log": lambda x: divide(ONE, x),
    "sin": lambda x: function("cos", x),
    "cos": lambda x: scale(-1.0, function("sin", x)),
    "tan": lambda x: product((function("cos", x), -2)),
    "sinh": lambda x: function("cosh", x),
    "cosh": lambda x: function("sinh", x),
    "tanh": lambda x: product((function("cosh", x), -2)),
    "fermi": lambda x: scale(-1.0, _mirrored("fermi", x)),
    "bose": lambda x: _mirrored("bose", x),
    **{name: partial(_sinc_slope, n) for name, n in SINC_ORDERS.items()},
    "impulse": lambda x: function("impulse", x),
    "kink": lambda x: function("kink", x),
    "sign": lambda x: function("impulse", x),
    "abs": lambda x: add(function("sign", x), function("kink", x)),
}


@lru_cache(maxsize=65536)
def slope(node: Node, variable: str) -> Node:
    """The derivative of the node in the variable."""
    if variable not in node.free:
        return ZERO
    match node:
        case Var():
            return ONE
        case StateLeaf():
            return node.differentiated(variable, lambda part: slope(part, variable))
        case Overlap(left=left, right=right, periodic=periodic) if variable == PHASE:
            return add(
                Overlap(Turned(left), right, periodic), Overlap(left, Turned(right), periodic)
            )
        case PeriodMean() | Jumps() | Peak() | Integral() | Fixed() | Ensemble():
            return _bound_slope(node, variable)
    return chain_rule(node, variable, lambda part: slope(part, variable))


def chain_rule(node: Node, variable: str, change: Callable[[Node], Node]) -> Node:
    """The first-order change of a function of other nodes, given the `change` of those.

    Only the nodes that hold the variable change.
    """
    match node:
        case Sum():
            return combine(*((change(term), weight) for term, weight in node.terms))
        case Product():
            return add(*(
                product((const(own), 1), (node, 1), (base, -1), (change(base), 1))
                for base, own in node.factors
                if variable in base.free
            ))  # fmt: skip
        case Power(base=base, exponent=exponent):
            through_base = multiply(power_slope(node), change(base))
            if variable not in exponent.free:
                return through_base
            return add(through_base, multiply(node, function("log", base), change(exponent)))
        case Function():
            return _function_slope(node, change(node.argument))
        case Turned():
            return Turned(change(node.state))
        case Overlap(left=left, right=right, periodic=periodic):
            return add(
                Overlap(change(left), right, periodic), Overlap(left, change(right), periodic)
            )
    assert isinstance(node, Operation)
    return node.changed(variable, change)


def power_slope(node: Power) -> Node:
    """The derivative of a power in its base."""
    return multiply(node.exponent, power(node.base, subtract(node.exponent, ONE)))


def _function_slope(node: Function, inner: Node) -> Node:
    """The derivative of a function, where `inner` is that of its argument."""
    x = node.argument
    if node.name in REAL_LINEAR:
        return apply(node.name, inner)
    if node.name == "arg":
        return function("impulse", x) if x.real else apply("im", divide(inner, x))
    if node.name == "abs" and not x.real:
        return divide(apply("re", multiply(conjugate(x), inner)), node)
    if node.name == "sign" and not x.real:
        return multiply(const(1j), node, apply("im", divide(inner, x)))
    return multiply(SLOPES[node.name](x), inner)


def _bound_slope(node: Node, variable: str) -> Node:
    """The derivative of a node that sums over a variable of its own, or holds it fixed.

    Jumps and peaks move with the variable, at the rate that the implicit function theorem gives.
    """
    match node:
        case PeriodMean():
            return add(linear.period_mean(slope(node.body, variable)), *_edges(node, variable))
        case Jumps(body=body, switch=switch):
            drift = divide(slope(switch, variable), slope(switch, PHASE))
            moved = subtract(slope(body, variable), multiply(slope(body, PHASE), drift))
            return Jumps(moved, switch)
        case Peak():
            drift = divide(slope(node.slope, variable), node.curvature)
            return scale(-1.0, Fixed(drift, PHASE, node))
        case Integral():
            if variable == node.variable:
                return node.body
            return linear.integral(slope(node.body, variable), node.variable, node.start)
        case Fixed(body=body, variable=bound, value=value):
            own = ZERO if variable == bound else slope(body, variable)
            if isinstance(value, Peak) and body in (value.body, scale(-1.0, value.body)):
                return Fixed(own, bound, value)  # a peak's height is flat in its position
            along = linear.fixed(slope(body, bound), bound, value)
            return add(linear.fixed(own, bound, value), multiply(along, slope(value, variable)))
    assert isinstance(node, Ensemble)
    spread = node.spread
    if any(variable in shape.free for shape in spread.shapes):
        raise InputError(
            f"there is no exact derivative in a shape argument of the law '{spread.kind}'",
            remedy="Differentiate in its loc or scale, or use a law with a closed form.",
        )
    along = slope(node.body, spread.variable)
    stretched = multiply(Var(spread.standard), along)
    return add(
        linear.ensemble(slope(node.body, variable), spread),
        multiply(slope(spread.center, variable), linear.ensemble(along, spread)),
        multiply(slope(spread.scale, variable), linear.ensemble(stretched, spread)),
    )


def moving_switches(mean: PeriodMean, variable: str) -> list[Node]:
    """The functions of time and the variable at whose zeros the body jumps."""
    steps = find([mean.body], Function, lambda node: PHASE in node.free)
    switches = (f.argument for f in steps if f.name in ("sign", "arg") and f.argument.real)
    return list(dict.fromkeys(each for each in switches if {PHASE, variable} <= each.free))


def _edges(mean: PeriodMean, variable: str) -> Iterator[Node]:
    """The terms that a mean's derivative gains as the variable moves each jump in time."""
    for switch in moving_switches(mean, variable):
        plain = find([mean.body], Node, lambda n: not isinstance(n, Ensemble | Integral | Fixed))
        if switch not in plain or not can_bound(switch, PHASE):
            raise InputError(
                "there is no exact derivative here in a parameter that moves a jump in time",
                remedy="Round the jump, with tanh in place of sign.",
            )
        speed = divide(slope(switch, variable), function("abs", slope(switch, PHASE)))
        yield Jumps(multiply(mean.body, speed), switch)
