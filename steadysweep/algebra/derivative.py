"""Exact derivatives. The chain rule ends at the state's own derivatives, which take a solve."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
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
    is_zero,
    multiply,
    power,
    product,
    scale,
    subtract,
)
from steadysweep.algebra.intervals import can_bound
from steadysweep.algebra.nodes import (
    PHASE,
    Ensemble,
    Fixed,
    Function,
    Integral,
    Jumps,
    Node,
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
from steadysweep.errors import InputError
from steadysweep.numerics.taylor import Order

MOST_TERMS = 40_000  # a few seconds to write down, and as long for each pass over the points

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
    "kink": lambda x: function("kink", x),
    "sign": lambda x: function("impulse", x),
    "abs": lambda x: add(function("sign", x), function("kink", x)),
}


def derivative(node: Node, order: Order) -> Node:
    """The mixed derivative in the listed variables."""
    return derivatives(node, (order,))[0]


@lru_cache(maxsize=16384)
def derivatives(node: Node, orders: tuple[Order, ...]) -> Sequence[Node]:
    """The derivatives of several orders, which share their work."""
    rule = _Leibniz()
    found = (rule.of(node, tuple(sorted(order))) for order in orders)
    return tuple(each if node.real else add(each, const(0j)) for each in found)


def terms_of_slope(node: Node, variable: str) -> int:
    """Roughly, the work of a first derivative, which copies each product for each factor."""
    return sum(
        len(each.factors) ** 2 // 2 for each in find([node], Product, lambda n: variable in n.free)
    )


def require_few_terms(count: int) -> None:
    if count > MOST_TERMS:
        raise InputError(
            f"this derivative has more terms than the limit of {MOST_TERMS:,}",
            remedy="Lower its order, or differentiate the expectation values one by one "
            "and combine them afterwards.",
        )


class _Leibniz:
    """Higher derivatives, each written in the lower ones of the node's own parts.

    The slope of a slope of a slope grows exponentially. Leibniz's rule takes n + 1 terms for the
    n-th derivative of a product, and a function's is that of the product f'(x) x' at order n - 1.
    Each is made once and shared, so that the whole grows as the cube of the order at most.
    """

    def __init__(self) -> None:
        self._known: dict[tuple[Node, Order], Node] = {}
        self._means: dict[tuple[Node, Order, int, Order], Node] = {}
        self._terms = 0

    def of(self, node: Node, order: Order) -> Node:
        if len(order) <= 1:
            return _slope(node, order[0]) if order else node
        if not node.free.issuperset(order):
            return ZERO
        if (node, order) not in self._known:
            self._known[node, order] = self._derive(node, order)
        return self._known[node, order]

    def _derive(self, node: Node, order: Order) -> Node:
        match node:
            case Sum():
                return combine(*((self.of(term, order), weight) for term, weight in node.terms))
            case Product(factors=((base, own),)):
                return self._chain(scale(float(own), product((base, own - 1))), base, order)
            case Product(factors=factors):
                half = len(factors) // 2
                return self._product(product(*factors[:half]), product(*factors[half:]), order)
            case Power(base=base, exponent=exponent) if order[0] not in exponent.free:
                return self._chain(_lowered(node), base, order)
            case Function(name="re" | "im" | "conj"):
                return apply(node.name, self.of(node.argument, order))
            case Function(name=name, argument=x) if name in _SLOPES and (
                x.real or name not in ("abs", "sign")
            ):
                return self._chain(_SLOPES[name](x), x, order)
            case PeriodMean() if not any(_moving_switches(node, variable) for variable in order):
                return linear.period_mean(self.of(node.body, order))
            case Integral() if node.variable in order:
                place = order.index(node.variable)
                return self.of(node.body, order[:place] + order[place + 1 :])
            case Integral():
                return linear.integral(self.of(node.body, order), node.variable, node.start)
            case Fixed() if node.value.free.isdisjoint(order):
                return linear.fixed(self.of(node.body, order), node.variable, node.value)
            case Ensemble() if all(shape.free.isdisjoint(order) for shape in node.spread.shapes):
                return self._mean(node, (), 0, order)
        self._count(terms_of_slope(node, order[0]))
        return self.of(_slope(node, order[0]), order[1:])

    def _mean(self, node: Ensemble, inside: Order, moment: int, order: Order) -> Node:
        """A derivative of the mean of xi^moment times the body's derivative of order `inside`.

        A variable moves the body itself, and each member's v = center + scale * xi.
        """
        spread, key = node.spread, (node, tuple(sorted(inside)), moment, order)
        if key in self._means:
            return self._means[key]
        if spread.free.isdisjoint(order):
            body = self.of(node.body, tuple(sorted(inside + order)))
            found = linear.ensemble(product((Var(spread.standard), moment), (body, 1)), spread)
        else:
            terms = [(self._mean(node, inside + order[:1], moment, order[1:]), 1.0)]
            for first, second, ways in _shares(order[1:]):
                self._count(1)
                for more, shape in enumerate((spread.center, spread.scale)):
                    if not is_zero(factor := self.of(shape, order[:1] + first)):
                        along = self._mean(node, (*inside, spread.variable), moment + more, second)
                        terms.append((multiply(factor, along), float(ways)))
            found = combine(*terms)
        self._means[key] = found
        return found

    def _chain(self, outer: Node, inner: Node, order: Order) -> Node:
        """The derivative of f(inner), where `outer` is f'(inner)."""
        return self._product(outer, inner, order[1:], order[:1])

    def _product(self, left: Node, right: Node, order: Order, more: Order = ()) -> Node:
        """The derivative of left times right, the latter already differentiated in `more`."""
        terms = []
        for first, second, ways in _shares(order):
            self._count(1)
            if not is_zero(factor := self.of(right, more + second)):
                terms.append((multiply(self.of(left, first), factor), float(ways)))
        return combine(*terms)

    def _count(self, terms: int) -> None:
        self._terms += terms
        require_few_terms(self._terms)


def _shares(order: Order) -> Iterator[tuple[Order, Order, int]]:
    """Each way to share an order between two factors, and its binomial coefficient."""
    counts = Counter(order)
    for taken in itertools.product(*(range(count + 1) for count in counts.values())):
        first: Order = ()
        second: Order = ()
        for (variable, count), some in zip(counts.items(), taken, strict=True):
            first, second = first + (variable,) * some, second + (variable,) * (count - some)
        yield first, second, math.prod(map(math.comb, counts.values(), taken))


def _lowered(node: Power) -> Node:
    """The slope of a power in its base."""
    return multiply(node.exponent, power(node.base, subtract(node.exponent, ONE)))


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
            through_base = multiply(_lowered(node), _slope(base, variable))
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
            return add(linear.period_mean(_slope(node.body, variable)), *_edges(node, variable))
        case Jumps(body=body, switch=switch):
            drift = divide(_slope(switch, variable), _slope(switch, PHASE))
            moved = subtract(_slope(body, variable), multiply(_slope(body, PHASE), drift))
            return Jumps(moved, switch)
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


def _moving_switches(mean: PeriodMean, variable: str) -> list[Node]:
    """The functions of time and the variable at whose zeros the body jumps."""
    steps = find([mean.body], Function, lambda node: PHASE in node.free)
    switches = (f.argument for f in steps if f.name in ("sign", "arg") and f.argument.real)
    return list(dict.fromkeys(each for each in switches if {PHASE, variable} <= each.free))


def _edges(mean: PeriodMean, variable: str) -> Iterator[Node]:
    """What a mean gains as the variable moves each jump in time."""
    for switch in _moving_switches(mean, variable):
        plain = find([mean.body], Node, lambda n: not isinstance(n, Ensemble | Integral | Fixed))
        if switch not in plain or not can_bound(switch, PHASE):
            raise InputError(
                "there is no exact derivative here in a parameter that moves a jump in time",
                remedy="Round the jump, with tanh in place of sign.",
            )
        speed = divide(_slope(switch, variable), function("abs", _slope(switch, PHASE)))
        yield Jumps(multiply(mean.body, speed), switch)


def peak_to_peak(node: Node, harmonics: int) -> Node:
    moving = add(*(multiply(p, w) for p, w in linear.separate(node, PHASE).items() if p is not ONE))
    if PHASE not in moving.free:
        return ZERO

    def at_top(body: Node) -> Node:
        slope = _slope(body, PHASE)
        return Fixed(moving, PHASE, Peak(body, slope, _slope(slope, PHASE), harmonics))

    return subtract(at_top(moving), at_top(scale(-1.0, moving)))
