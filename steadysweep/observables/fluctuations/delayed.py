"""correlation(A, B, tau) = <A(tau) B(0)>, and correlation(A, B, C, tau) = <A(0) B(tau) C(0)>.

By the quantum regression theorem the second is Tr(B exp(L tau) S rho), with the source
S rho = C rho A. It splits into <B> Tr(S rho), which lasts, and the same of the traceless
f = S rho - rho Tr(S rho), which decays (Gardiner and Zoller, Quantum Noise, section 5.2).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.algebra.parts import apply
from steadysweep.arrays import EPS, Array, Sparse, ranks_within
from steadysweep.config.expr import syntax
from steadysweep.engines import direct
from steadysweep.engines.base import Functionals, Work
from steadysweep.errors import InputError
from steadysweep.linalg.costs import Cost
from steadysweep.linalg.system import Weights
from steadysweep.model.hilbert.operators import Matrix, Operator, adjoint, identity
from steadysweep.model.language.observable_scope import ObservableFunction, ObservableScope
from steadysweep.model.lindblad.catalogue import Catalogue
from steadysweep.model.lindblad.equations import Equations
from steadysweep.model.lindblad.guards import Guard
from steadysweep.model.lindblad.superoperators import sandwich
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order, closure, order_factorial, splits
from steadysweep.observables.arguments import plain_number
from steadysweep.observables.base import Quantity, Values, failures_of
from steadysweep.results import Status
from steadysweep.solver.context import SolveContext
from steadysweep.solver.each_point import solve_each_point
from steadysweep.solver.evolution import STACKED_UP_TO, Evolution
from steadysweep.solver.points import ParameterPoints
from steadysweep.solver.solution import Solution

_BLOCK_ENTRIES = 500_000  # of the states that are held at once, over all their orders
_BYTES_AN_ENTRY = 130  # of those: their copies on the way to the source
_SOLVES_AN_EVOLUTION = 10  # a typical one takes as long as this many steady states


class Delayed(Quantity):
    """A functional of exp(L delay) f, or its derivative number `rate` in the delay.

    Its `order` holds the derivatives at a fixed delay. The source is real, and so is the value.
    """

    has_derivatives = True
    linear_in_state = True
    one_costs_as_all = True
    functional: int  # numbers in the model's catalogue
    source: int
    delay: Node
    rate: int

    def differentiated(self, variable: str, slope: Callable[[Node], Node]) -> Node:
        later = Delayed(
            self.variables, self.order, self.functional, self.source, self.delay, self.rate + 1
        )
        own = super().differentiated(variable, slope) if variable in self.variables else build.ZERO
        return build.add(own, build.multiply(slope(self.delay), later))

    @classmethod
    def read(
        cls, context: SolveContext, points: ParameterPoints, leaves: Sequence[Delayed]
    ) -> Values:
        catalogue, equations = context.model.catalogue, context.model.equations
        orders = closure(leaf.order for leaf in leaves)
        groups = defaultdict(list)
        for leaf in leaves:
            groups[leaf.source, leaf.delay].append(leaf)
        found = {leaf: np.empty((3, points.size)) for leaf in leaves}
        status = np.empty(points.size, np.int8)
        whole = Functionals.whole_solution(len(equations.kept))
        most = max(1, _BLOCK_ENTRIES // (equations.size * len(orders)))
        for states, served, owners in points.by_state(catalogue.variables, most):
            state = solve_each_point(context, context.main, states, orders, whole)
            status[served] = failures_of(state.status[owners, 0])
            for (_, delay), members in groups.items():
                delays = points.full(points.value_of(delay)).ravel()[served]
                for leaf, parts in _evolved(context, states, state, members, owners, delays):
                    found[leaf][:, served] = parts
        shaped: dict[Node, Estimate] = {
            leaf: Estimate(*parts.reshape(3, *points.shape)) for leaf, parts in found.items()
        }
        return shaped, status.reshape(points.shape)

    @classmethod
    def cost(
        cls, equations: Equations, leaves: Sequence[Delayed], states: int, memory: int
    ) -> Cost:
        solves = direct.cost(Work(equations.main.system, None, states), memory)
        sources = len({(leaf.source, leaf.delay) for leaf in leaves})
        entries = min(states * equations.size, max(_BLOCK_ENTRIES, equations.size))
        seconds = solves.seconds * (1 + _SOLVES_AN_EVOLUTION * sources)
        return Cost(seconds, solves.held + _BYTES_AN_ENTRY * entries)

    def why_no_value(self, equations: Equations) -> tuple[str, str] | None:
        if self.order or equations.size <= STACKED_UP_TO:
            return None
        return (
            "could not be followed to so long a delay",
            "A model of this size is stepped through time at the pace of its fastest rate. "
            "Shorten the delays, shrink the spaces, or use a rotating frame.",
        )


def _evolved(
    context: SolveContext,
    states: ParameterPoints,
    state: Solution,
    leaves: Sequence[Delayed],
    owners: Array,
    delays: Array,
) -> Iterator[tuple[Delayed, Array]]:
    """The value, error and roundoff (3, point) of leaves that share a source and a delay.

    Each point has its delay, and its owner among the column of `states`.
    """
    catalogue, equations = context.model.catalogue, context.model.equations
    orders, source = closure(leaf.order for leaf in leaves), leaves[0].source
    numbers = tuple(dict.fromkeys(leaf.functional for leaf in leaves))

    def each_state(part: Array) -> Array:
        return np.broadcast_to(np.nan_to_num(part[:, 0]), (states.size, part.shape[2]))

    weights = states.weight_series(list(equations.terms), orders)
    times, places = _table(owners, delays, state.status[:, 0] <= Status.DIRECT)
    evolved = _evolution(catalogue, equations, source, numbers).evolved(
        {order: each.map(each_state) for order, each in weights.items()},
        _traceless_part(equations, catalogue.sources[source], state, orders),
        times,
        max(leaf.rate for leaf in leaves),
        context.budget.memory,
    )
    for leaf in leaves:
        which = leaf.rate, orders.index(leaf.order), numbers.index(leaf.functional)
        parts = np.array([part[owners, places, *which] for part in evolved])
        lost = np.isnan(state.unchecked[leaf.order][:, 0].sum(axis=1))[owners] | np.isnan(delays)
        yield leaf, np.where(lost, np.nan, order_factorial(leaf.order) * parts)


@lru_cache(maxsize=16)
def _evolution(
    catalogue: Catalogue, equations: Equations, source: int, numbers: tuple[int, ...]
) -> Evolution:
    rows = catalogue.whole(numbers)
    return Evolution.between(equations, catalogue.sources[source], rows)


def _traceless_part(
    equations: Equations, source: Sparse, state: Solution, orders: list[Order]
) -> dict[Order, Weights]:
    """The Taylor series of f, as (state, unknown), with sizes that carry the state's error."""

    def widened(values: Array) -> Array:
        return equations.widened(np.nan_to_num(values[:, 0]))[:, 0]

    def trace(vectors: Array) -> Array:
        return vectors[:, equations.populations].sum(axis=1, keepdims=True)

    x = {order: widened(state.unchecked[order]) for order in orders}
    size = {order: abs(x[order]) + widened(state.blur[order]) / EPS for order in orders}
    image = {o: Weights(x[o] @ source.T, size[o] @ abs(source).T) for o in orders}
    found = {}
    for order, own in image.items():
        value, rounding = own.value, own.size
        for a, b in splits(order):
            mean = trace(image[a].value)
            value = value - mean * x[b]
            rounding = rounding + abs(mean) * size[b] + trace(image[a].size) * abs(x[b])
        found[order] = Weights(value, rounding)
    return found


def _table(owners: Array, delays: Array, solved: Array) -> tuple[Array, Array]:
    """The rising delays of each state as (state, time), and each point's place in its row.

    A row ends in repeats of its last delay. A negative one is rounding, or the far tail of a law.
    """
    delays = np.where(solved[owners], np.nan_to_num(delays).clip(0), 0.0)
    order, counts = np.lexsort((delays, owners)), np.bincount(owners)
    places = np.empty(len(owners), int)
    places[order] = ranks_within(counts)
    times = np.zeros((len(counts), counts.max()))
    times[owners, places] = delays
    return np.maximum.accumulate(times, axis=1), places


def _correlation(scope: ObservableScope, call: syntax.Call) -> Node:
    scope.require_constant_drive(call)
    if len(call.arguments) not in (3, 4):
        cause = f"correlation() was given {len(call.arguments)} argument(s)"
        raise InputError(
            cause, call.at, "Write correlation(A, B, tau) or correlation(A, B, C, tau)."
        )
    *operators, delay = call.arguments
    found = correlation_of(
        scope.catalogue, list(map(scope.operator, operators)), _delay(scope, delay)
    )
    return scope.of_state(found)


def correlation_of(catalogue: Catalogue, operators: Sequence[Operator], delay: Node) -> Node:
    """The correlation of two or three operators, in one system."""
    *given, left = operators
    right, read = given if len(given) == 2 else (Operator.fixed(identity(left.size)), given[0])
    sources = list(_sources(catalogue, left, right))
    terms = []
    for unit, hermitian in zip((1.0, 1j), read.hermitian_parts(), strict=True):
        for coefficient, matrix in hermitian.items():
            functional, factor = catalogue.functional(matrix)
            for weight, source in sources:
                leaf = Delayed(catalogue.variables, (), functional, source, delay, 0)
                terms.append((build.multiply(coefficient, weight, leaf), unit * factor))
    lasting = build.multiply(catalogue.mean_of(read), catalogue.mean_of(right @ left))
    whole = build.add(lasting, build.combine(*terms))
    is_real = len(given) == 2 and not read.hermitian_parts()[1] and _are_adjoint(left, right)
    return apply("re", whole) if is_real else build.add(whole, build.const(0j))


def _delay(scope: ObservableScope, given: syntax.Expression) -> Node:
    delay = plain_number(scope, given, "a delay")
    remedy = "Start from zero: <A(-tau) B(0)> is conj(correlation(dag(B), dag(A), tau))."
    scope.guards += [
        Guard(delay, "finite", "the delay is not finite", given.at, "Use a long one."),
        Guard(delay, "not negative", "the delay is negative", given.at, remedy),
    ]
    return delay


def _sources(catalogue: Catalogue, left: Operator, right: Operator) -> Iterator[tuple[Node, int]]:
    """The map X -> left X right, as complex weights of maps that keep a matrix Hermitian."""
    for a, first in left.terms.items():
        for b, second in right.terms.items():
            for unit in (1.0, 1j):
                half: Matrix = first / (2 * unit)
                pairs = [(half, second), (adjoint(second), adjoint(half))]
                if len((entries := sandwich(pairs, catalogue.equations.layout)).values):
                    yield build.scale(unit, build.multiply(a, b)), catalogue.source(entries)


def _are_adjoint(left: Operator, right: Operator) -> bool:
    """Whether left = dag(right): their sum is Hermitian, and their difference anti-Hermitian."""
    total, difference = (
        Operator.sum_of(
            [*left.terms.items(), *((c, sign * m) for c, m in right.terms.items())], left.size
        )
        for sign in (1, -1)
    )
    return not total.hermitian_parts()[1] and not difference.hermitian_parts()[0]


FUNCTIONS = (ObservableFunction("correlation", _correlation),)
