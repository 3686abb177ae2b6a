"""Correlations of fluctuations: the solves behind spectra and noise.

By the quantum regression theorem, with f = source(rho) - rho Tr source(rho), the correlation is a
functional of y, where (i w - L) y = f and Tr y = 0. At w = 0 that applies the Drazin inverse.

Under a periodic drive f and y depend on time, and L - d/dt takes the place of L, so the same holds
on the Floquet blocks. `solver/prepared.py` serves where there are several steady states.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from steadysweep.algebra import build, linear
from steadysweep.algebra.nodes import PHASE, Node
from steadysweep.algebra.parts import apply
from steadysweep.arrays import EPS, Array, Sparse
from steadysweep.config.expr import syntax
from steadysweep.engines import direct
from steadysweep.engines.base import Functionals, Work
from steadysweep.errors import InputError
from steadysweep.linalg.costs import Cost
from steadysweep.linalg.system import Weights
from steadysweep.model.hilbert.operators import Operator
from steadysweep.model.language.observable_scope import ObservableScope
from steadysweep.model.lindblad import floquet
from steadysweep.model.lindblad.catalogue import Catalogue
from steadysweep.model.lindblad.equations import Equations, ParametricSystem
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order, closure, order_factorial, splits
from steadysweep.observables.base import Quantity, Values, failures_of
from steadysweep.results import Status
from steadysweep.solver.context import SolveContext
from steadysweep.solver.each_point import solve_each_point
from steadysweep.solver.from_poles.points import solve_at
from steadysweep.solver.points import ParameterPoints
from steadysweep.solver.prepared import Prepared
from steadysweep.solver.resolvent import resolvent_system
from steadysweep.solver.solution import Solution

_WINGS = 30  # there a spectrum is about this much smaller than the correlation's imaginary part
_MAGNIFIED = 1e8  # the state's error is scaled by this, so that a difference keeps its digits
_BYTES_AN_UNKNOWN = 130  # of each state and order: its copies on the way to the source


class Correlation(Quantity):
    """A functional of (i frequency - L)^-1 applied to the fluctuating part of source(rho)."""

    has_derivatives = True
    functional: int  # numbers in the model's catalogue
    source: int
    frequency: Node
    linear_in_state = True

    def _real(self) -> bool:
        return False

    def own_system(self, equations: Equations) -> ParametricSystem:
        return resolvent_system(equations, self.frequency, damped=equations.start is not None)

    @classmethod
    def read(
        cls, context: SolveContext, points: ParameterPoints, leaves: Sequence[Correlation]
    ) -> Values:
        equations = context.model.equations
        orders = closure(leaf.order for leaf in leaves)
        of_state = [order for order in orders if set(order) <= context.model.catalogue.variables]
        distinct = replace(points, shape=points.weights(list(equations.terms)).value.shape[:2])
        whole = Functionals.whole_solution(len(equations.kept))
        # A copy of the system, so that `initial` does not pick a state where there are several.
        state = solve_each_point(context, replace(equations.main), distinct, of_state, whole)
        several = np.flatnonzero(points.full(_several_states(context, distinct, state.status)))
        if len(several) < points.size:
            found, status = _of_unique_state(context, points, leaves, state)
        else:
            found = dict.fromkeys(leaves, Estimate(0j))
            status = np.zeros(points.shape, np.int8)
        if len(several):
            prepared, own_status = _of_prepared_state(context, points.take(several), leaves)
            status = _replaced(points, status, several, failures_of(own_status))
            for leaf in leaves:
                pairs = zip(found[leaf], prepared[leaf], strict=True)
                found[leaf] = Estimate(
                    *(_replaced(points, old, several, new) for old, new in pairs)
                )
        return found, status

    @classmethod
    def cost(
        cls, equations: Equations, leaves: Sequence[Correlation], states: int, memory: int
    ) -> Cost:
        """That of the states and their fluctuations. The plan has the resolvent's."""
        orders = len(closure(leaf.order for leaf in leaves))
        solves = direct.cost(Work(equations.main.system, None, states), memory)
        return Cost(solves.seconds, _BYTES_AN_UNKNOWN * states * equations.size * orders)


def twice_real(
    catalogue: Catalogue,
    read: Operator,
    sources: list[tuple[Node, int]],
    frequency: Node,
    kind: type[Correlation] = Correlation,
) -> Node:
    """2 Re Tr(read y), for the source that is the sum of weight * catalogue.sources[number].

    Under a periodic drive, it is the mean of that over a period.
    """
    terms, sources = [], [each for pair in sources for each in catalogue.periodic_sources(*pair)]
    for unit, hermitian in zip((2.0, 2j), read.hermitian_parts(), strict=True):
        for coefficient, matrix in hermitian.items():
            first, factor = catalogue.functional(matrix)
            for block in range(catalogue.equations.blocks if PHASE in coefficient.free else 1):
                mean = linear.weighted_period_mean(coefficient, floquet.block_function(block))
                for weight, source in sources:
                    leaf = kind(catalogue.variables, (), first + block, source, frequency)
                    terms.append((build.multiply(mean, weight, leaf), unit * factor))
    return apply("re", build.combine(*terms))


def require_harmonics(
    scope: ObservableScope, call: syntax.Call, frequency: Node, operators: Sequence[Operator] = ()
) -> None:
    """Refuses a correlation that the Floquet blocks of a periodic drive cannot hold."""
    if scope.catalogue.equations.propagated:
        raise InputError(
            f"{call.function}() needs the state's harmonics",
            call.at,
            "Use a smoother drive (tanh for a step), or fix `order` and accept a warning.",
        )
    if PHASE in frequency.free:
        raise InputError(f"the frequency in {call.function}() cannot depend on time", call.at)
    for coefficient in (each for operator in operators for each in operator.terms):
        scope.time.require_periodic(coefficient, call.at)


def _several_states(context: SolveContext, points: ParameterPoints, status: Array) -> Array:
    """The points at which `initial` has a choice, given the status of the kept unknowns."""
    equations = context.model.equations
    if equations.start is None or context.proven_unique(points):
        return np.zeros(points.shape, bool)
    several = status > Status.DIRECT
    if (dropped := equations.dropped) is not None and not several.all():
        nothing = Functionals.nothing(dropped.system.size)
        several |= solve_each_point(context, dropped, points, [()], nothing).status > Status.DIRECT
    return several


def _groups(
    leaves: Sequence[Correlation],
) -> Iterator[tuple[list[Correlation], list[int], list[Order]]]:
    """The leaves that share their solves, with their functionals' numbers and their orders."""
    groups = defaultdict(list)
    for leaf in leaves:
        groups[leaf.source, leaf.frequency].append(leaf)
    for members in groups.values():
        numbers = list(dict.fromkeys(leaf.functional for leaf in members))
        yield members, numbers, closure(leaf.order for leaf in members)


def _answers(
    leaves: Sequence[Correlation], numbers: list[int], series: Mapping[Order, Estimate]
) -> Iterator[tuple[Node, Estimate]]:
    for leaf in leaves:
        column = numbers.index(leaf.functional)
        coefficient = Estimate(*(part[..., column] for part in series[leaf.order]))
        yield leaf, coefficient.times(order_factorial(leaf.order))


def _of_unique_state(
    context: SolveContext, points: ParameterPoints, leaves: Sequence[Correlation], state: Solution
) -> Values:
    catalogue, equations = context.model.catalogue, context.model.equations
    status, finer = failures_of(state.status), context.aiming_at(1 / _WINGS)
    # The source moves with a parameter of the state, so only the frequency makes a pencil.
    along = replace(points, axis=None if points.axis in catalogue.variables else points.axis)
    found: dict[Node, Estimate] = {}
    for members, numbers, orders in _groups(leaves):
        rows = catalogue.whole(numbers)
        functionals = Functionals(rows, np.zeros(len(numbers), int), rows[:0])
        own = [order for order in state.unchecked if order in orders]
        rhs = _fluctuation(equations, catalogue.sources[members[0].source], state, own)
        system = resolvent_system(equations, members[0].frequency, damped=False)
        solution = solve_at(finer, system, along, orders, functionals, rhs)
        status = np.where(status > Status.DIRECT, status, np.maximum(status, solution.status))
        found.update(_answers(members, numbers, solution.checked))
    return found, status


def _of_prepared_state(
    context: SolveContext, points: ParameterPoints, leaves: Sequence[Correlation]
) -> Values:
    """At a column of points. The values have shape (point,)."""
    catalogue = context.model.catalogue
    prepared = Prepared(context, points, closure(leaf.order for leaf in leaves))
    found: dict[Node, Estimate] = {}
    for members, numbers, orders in _groups(leaves):
        source, rows = catalogue.sources[members[0].source], catalogue.whole(numbers)
        series = prepared.correlations(source, rows, members[0].frequency, orders)
        found.update(_answers(members, numbers, series))
    return found, prepared.status[:, 0]


def _replaced(points: ParameterPoints, values: Array, indices: Array, new: Array) -> Array:
    """The values at all the points, with new ones at some flat indices."""
    whole = points.full(values).copy()
    whole.flat[indices] = new
    return whole


def _fluctuation(
    equations: Equations, source: Sparse, state: Solution, orders: list[Order]
) -> dict[Order, Weights]:
    """The series of source(rho) - rho Tr source(rho), with sizes that carry the state's error."""

    def series(kept: dict[Order, Array], bound: bool) -> dict[Order, Array]:
        matrix = abs(source) if bound else source.astype(complex)
        x = {o: equations.widened(np.nan_to_num(kept[o])) for o in orders}  # (..., block, unknown)
        images = {o: (matrix @ x[o].reshape(-1, equations.size).T).T.reshape(x[o].shape) for o in x}
        traces = {o: images[o][..., equations.populations].sum(axis=-1, keepdims=True) for o in x}
        found = {}
        for order, image in images.items():
            means = sum(floquet.product(traces[a], x[b], bound) for a, b in splits(order))
            vector = image + means if bound else image - means
            vector[..., equations.trace_row] = 0
            found[order] = vector.reshape(*vector.shape[:-2], -1)
        return found

    value = series(state.unchecked, False)
    size = series({o: abs(state.unchecked[o]) for o in orders}, True)
    blurred = series(
        {o: abs(state.unchecked[o]) + state.blur[o] * _MAGNIFIED for o in orders}, True
    )
    return {
        o: Weights(value[o], size[o] + (blurred[o] - size[o]) / (_MAGNIFIED * EPS)) for o in orders
    }
