"""Reads off how a variable enters, and moves means and integrals past what they do not touch."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce

from steadysweep.algebra.build import (
    ONE,
    add,
    combine,
    const,
    function,
    is_zero,
    multiply,
    product,
    scale,
    subtract,
    terms_of,
)
from steadysweep.algebra.evaluate import constant_mean
from steadysweep.algebra.nodes import (
    PHASE,
    Ensemble,
    Fixed,
    Function,
    Integral,
    Node,
    Operation,
    PeriodMean,
    Product,
    Spread,
    Sum,
    Var,
)

# A mean becomes a plain number, without its error, if that error is both below this share of the
# integrand and within so many times what rounding alone explains.
_PLAIN_NUMBER = 1e-11
_PLAIN_ROUNDINGS = 20
_DEEPEST_MULTIPLIED_OUT = 6  # a high derivative nests deeper, and its terms double at each level


@lru_cache(maxsize=16384)
def separate(node: Node, *variables: str) -> Mapping[Node, Node]:
    """The node as a sum of part * weight, as {part: weight}, with weights free of the variables.

    In x, `a x + b cos(x) + c` is {x: a, cos(x): b, ONE: c}. The node is linear in x if the only
    parts are x and ONE.
    """
    if node.free.isdisjoint(variables):
        return {ONE: node}
    if isinstance(node, Sum):
        weights = defaultdict(list)
        for term, number in terms_of(node):
            for part, weight in separate(term, *variables).items():
                weights[part].append(scale(number, weight))
        totals = {part: add(*listed) for part, listed in weights.items()}
        return {part: weight for part, weight in totals.items() if not is_zero(weight)}
    if isinstance(node, Product):
        bound = [factor for factor in node.factors if not factor[0].free.isdisjoint(variables)]
        rest = product(*(factor for factor in node.factors if factor not in bound))
        if len(bound) == 1 and bound[0][1] == 1:
            return {p: multiply(rest, w) for p, w in separate(bound[0][0], *variables).items()}
        reading = [factor for factor in bound if factor[0].reads_state]
        if len(reading) == 1 and reading[0][1] == 1 and _multiplies_out(reading[0][0]):
            weight = product((node, 1), (reading[0][0], -1))
            spread = (
                scale(number, multiply(term, weight)) for term, number in terms_of(reading[0][0])
            )
            return separate(add(*spread), *variables)
        return {product(*bound): rest}
    if variables == (PHASE,) and (expanded := _by_addition_theorem(node)) is not None:
        return separate(expanded, PHASE)
    if isinstance(node, PeriodMean):
        inner = separate(node.body, *variables)
        if not any(PHASE in part.free for part in inner):
            return {part: period_mean(weight) for part, weight in inner.items()}
    return {node: ONE}


def _multiplies_out(node: Node) -> bool:
    return isinstance(node, Sum) and _nesting(node) <= _DEEPEST_MULTIPLIED_OUT


@lru_cache(maxsize=65536)
def _nesting(node: Node) -> int:
    """How many sums that read the state lie one within another."""
    inner = (_nesting(child) for child in node.children if child.reads_state)
    return isinstance(node, Sum) + max(inner, default=0)


def _by_addition_theorem(node: Node) -> Node | None:
    """cos or sin(k PHASE + phi) in terms of cos(k PHASE) and sin(k PHASE), if phi varies.

    The harmonics of each wave are then plain numbers.
    """
    if not (isinstance(node, Function) and node.name in ("cos", "sin") and node.real):
        return None
    split = separate(node.argument, PHASE)
    offset = split.get(ONE, ONE)
    if not offset.free:
        return None
    turning = add(*(multiply(p, w) for p, w in split.items() if p is not ONE))
    other, sign = ("sin", -1.0) if node.name == "cos" else ("cos", 1.0)
    return combine(
        (multiply(function(node.name, turning), function("cos", offset)), 1.0),
        (multiply(function(other, turning), function("sin", offset)), sign),
    )


def _distribute(node: Node, bind: Callable[[Node], Node], *variables: str) -> Node:
    """A linear operation over the variables, which `bind` applies to each part that has them."""
    split = separate(node, *variables).items()
    total = add(*(multiply(w, part if part is ONE else bind(part)) for part, w in split))
    return total if node.real else add(total, const(0j))


@lru_cache(maxsize=16384)
def _mean_of_part(part: Node) -> Node:
    """The mean over a period of one part, as a number where it is surely one."""
    if (swapped := _mean_taken_first(part)) is not None:
        return swapped
    mean = PeriodMean(part)
    if mean.free or mean.reads_state:
        return mean
    found, size = constant_mean(part)
    value, error = found.value.item(), found.error.item()
    if not error <= min(_PLAIN_ROUNDINGS * found.roundoff.item(), _PLAIN_NUMBER * size.item()):
        return mean  # it stays a node, so that its error is carried along
    real, imaginary = (0.0 if abs(x) <= error else x for x in (value.real, value.imag))
    return const(real if part.real else complex(real, imaginary))


def _mean_taken_first(part: Node) -> Node | None:
    """The mean over a period moved inside an average or an integral, if the part is linear in one.

    A short pulse is then summed over time for each member, where its place is known.
    """
    if isinstance(part, Operation):
        return part.with_mean_inside(period_mean)
    factors = part.factors if isinstance(part, Product) else ((part, 1),)
    for inner, exponent in factors:
        if exponent != 1 or not isinstance(inner, Ensemble | Fixed | Integral):
            continue
        weight = product((part, 1), (inner, -1))
        variable = inner.spread.variable if isinstance(inner, Ensemble) else inner.variable
        if weight.reads_state or variable in weight.free | {PHASE}:
            continue
        body = weighted_period_mean(inner.body, weight)
        if isinstance(inner, Ensemble):
            return ensemble(body, inner.spread)
        if isinstance(inner, Integral):
            return integral(body, variable, inner.start)
        return fixed(body, variable, inner.value)
    return None


def period_mean(node: Node) -> Node:
    """The mean of the node over a period of the drive."""
    return _distribute(node, _mean_of_part, PHASE)


def weighted_period_mean(node: Node, weight: Node) -> Node:
    """The mean over a period of node * weight, taken term by term of the node."""
    split = separate(node, PHASE).items()
    return add(*(multiply(outer, period_mean(multiply(part, weight))) for part, outer in split))


def wave(name: str, harmonic: int) -> Node:
    """The cosine or sine of a multiple of PHASE."""
    return function(name, scale(float(harmonic), Var(PHASE)))


def fixed(node: Node, variable: str, value: Node) -> Node:
    """The node with the variable held at the value."""
    return _distribute(node, lambda part: Fixed(part, variable, value), variable)


def ensemble(node: Node, spread: Spread) -> Node:
    """The mean of the node over one random variable."""
    return _distribute(node, lambda part: Ensemble(part, spread), spread.variable, spread.standard)


def ensembles(node: Node, spreads: Sequence[Spread]) -> Node:
    """The mean over each of the random variables, innermost first."""
    return reduce(ensemble, spreads, node)


def integral(node: Node, variable: str, start: float) -> Node:
    """The integral of the node in the variable, from `start` to the variable's own value."""
    length = subtract(Var(variable), const(start))
    split = separate(node, variable).items()
    return add(
        *(multiply(w, length if p is ONE else Integral(p, variable, start)) for p, w in split)
    )
