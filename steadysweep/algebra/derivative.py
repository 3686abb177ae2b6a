"""Exact derivatives of any order, built on the first derivatives of `slope`.

An order lists the variables to differentiate in: ("x", "x", "y") is d^3 / dx^2 dy.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache

from steadysweep.algebra import linear
from steadysweep.algebra.build import (
    ONE,
    ZERO,
    add,
    combine,
    const,
    is_zero,
    multiply,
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
    Peak,
    PeriodMean,
    Power,
    Product,
    Sum,
    Var,
    find,
)
from steadysweep.algebra.parts import apply
from steadysweep.algebra.slope import SLOPES, moving_switches, power_slope, slope
from steadysweep.errors import InputError
from steadysweep.numerics.taylor import Order

MOST_TERMS = 40_000  # a few seconds to write down, and as long for each pass over the points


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
        """The derivative of the node, for a sorted order."""
        if len(order) <= 1:
            return slope(node, order[0]) if order else node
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
                return self._chain(power_slope(node), base, order)
            case Function(name="re" | "im" | "conj"):
                return apply(node.name, self.of(node.argument, order))
            case Function(name=name, argument=x) if name in SLOPES and (
                x.real or name not in ("abs", "sign")
            ):
                return self._chain(SLOPES[name](x), x, order)
            case PeriodMean() if not any(moving_switches(node, variable) for variable in order):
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
        return self.of(slope(node, order[0]), order[1:])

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


def peak_to_peak(node: Node, harmonics: int) -> Node:
    """The highest value in a period less the lowest, of a node with about that many harmonics."""
    moving = add(*(multiply(p, w) for p, w in linear.separate(node, PHASE).items() if p is not ONE))
    if PHASE not in moving.free:
        return ZERO

    def at_top(body: Node) -> Node:
        rise = slope(body, PHASE)
        return Fixed(moving, PHASE, Peak(body, rise, slope(rise, PHASE), harmonics))

    return subtract(at_top(moving), at_top(scale(-1.0, moving)))
