"""Exact derivatives. The chain rule ends at the state's own derivatives, which take a solve."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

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
from steadysweep.algebra.nodes import (
    PHASE,
    Ensemble,
    Fixed,
    Function,
    Integral,
    Node,
    Order,
    Overlap,
    Peak,
    PeriodMean,
    Power,
    Product,
    StateLeaf,
    Sum,
    Turned,
    Var,
)
from steadysweep.algebra.parts import apply, conjugate
from steadysweep.errors import InputError

_SLOPES: dict[str, Callable[[Node], Node]] = {
    "sqrt": lambda x: divide(const(0.5), function("sqrt", x)),
    "exp": lambda x: function("exp", x),
    "log": lambda x: divide(ONE, x),
    "sin": lambda x: function("cos", x),
    "cos": lambda x: scale(-1.0, function("sin", x)),
    "tan": lambda x: product((function("cos", x), -2)),
    "sinh": lambda x: function("cosh", x),
    "cosh": lambda x: function("sinh", x),
    "tanh": lambda x: product((function("cosh", x), -2)),
    "impulse": lambda x: function("impulse", x),
    "sign": lambda x: function("impulse", x),
    "abs": lambda x: add(function("sign", x), function("impulse", x)),
}


def derivative(node: Node, order: Order) -> Node:
    """The mixed derivative in the listed variables."""
    result = node
    for variable in order:
        result = _slope(result, variable)
    return result if node.real else add(result, const(0j))


@lru_cache(maxsize=65536)
def _slope(node: Node, variable: str) -> Node:
    if variable not in node.free:
        return ZERO
    match node:
        case Var():
            return ONE
        case Sum():
            return combine(*((_slope(term, variable), weight) for term, weight in node.terms))
        case Product():
            return add(*(
                product((const(own), 1), (node, 1), (base, -1), (_slope(base, variable), 1))
                for base, own in node.factors
                if variable in base.free
            ))  # fmt: skip
        case Power(base=base, exponent=exponent):
            lowered = multiply(exponent, power(base, subtract(exponent, ONE)))
            through_base = multiply(lowered, _slope(base, variable))
            if variable not in exponent.free:
                return through_base
            growth = multiply(node, function("log", base), _slope(exponent, variable))
            return add(through_base, growth)
        case Function():
            return _function_slope(node, _slope(node.argument, variable))
        case StateLeaf():
            variables, order, *rest = node.arguments
            return type(node)(variables, tuple(sorted((*order, variable))), *rest)
        case Turned():
            return Turned(_slope(node.state, variable))
        case Overlap(left=left, right=right, periodic=periodic):
            moved = Turned if variable == PHASE else lambda state: _slope(state, variable)
            return add(Overlap(moved(left), right, periodic), Overlap(left, moved(right), periodic))
    return _bound_slope(node, variable)


def _function_slope(node: Function, inner: Node) -> Node:
    x = node.argument
    if node.name in ("re", "im", "conj"):
        return apply(node.name, inner)
    if node.name == "arg":
        return function("impulse", x) if x.real else apply("im", divide(inner, x))
    if node.name == "abs" and not x.real:
        return divide(apply("re", multiply(conjugate(x), inner)), node)
    if node.name == "sign" and not x.real:
        return multiply(const(1j), node, apply("im", divide(inner, x)))
    return multiply(_SLOPES[node.name](x), inner)


def _bound_slope(node: Node, variable: str) -> Node:
    match node:
        case PeriodMean():
            return linear.period_mean(_slope(node.body, variable))
        case Peak():
            drift = divide(_slope(node.slope, variable), node.curvature)
            return scale(-1.0, Fixed(drift, PHASE, node))
        case Integral():
            if variable == node.variable:
                return node.body
            return linear.integral(_slope(node.body, variable), node.variable, node.start)
        case Fixed(body=body, variable=bound, value=value):
            own = ZERO if variable == bound else _slope(body, variable)
            if isinstance(value, Peak) and body in (value.body, scale(-1.0, value.body)):
                return Fixed(own, bound, value)  # a peak's height is flat in its position
            along = linear.fixed(_slope(body, bound), bound, value)
            return add(linear.fixed(own, bound, value), multiply(along, _slope(value, variable)))
    assert isinstance(node, Ensemble)
    spread = node.spread
    if any(variable in shape.free for shape in spread.shapes):
        raise InputError(
            f"there is no exact derivative in a shape argument of the law '{spread.kind}'",
            remedy="Differentiate in its loc or scale, or use a law with a closed form.",
        )
    along = _slope(node.body, spread.variable)
    stretched = multiply(Var(spread.standard), along)
    return add(
        linear.ensemble(_slope(node.body, variable), spread),
        multiply(_slope(spread.center, variable), linear.ensemble(along, spread)),
        multiply(_slope(spread.scale, variable), linear.ensemble(stretched, spread)),
    )


def peak_to_peak(node: Node, harmonics: int) -> Node:
    moving = add(*(multiply(p, w) for p, w in linear.separate(node, PHASE).items() if p is not ONE))
    if PHASE not in moving.free:
        return ZERO

    def at_top(body: Node) -> Node:
        slope = _slope(body, PHASE)
        return Fixed(moving, PHASE, Peak(body, slope, _slope(slope, PHASE), harmonics))

    return subtract(at_top(moving), at_top(scale(-1.0, moving)))
