"""Correlations of fluctuations: the solves behind spectra and noise.

By the quantum regression theorem, with f = source(rho) - rho Tr source(rho), the correlation is a
functional of y, where (i w - L) y = f and Tr y = 0. At w = 0 that applies the Drazin inverse.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.algebra.parts import apply
from steadysweep.arrays import EPS, Array, Sparse
from steadysweep.engines import direct
from steadysweep.engines.base import Functionals, Work
from steadysweep.linalg.costs import Cost
from steadysweep.linalg.system import Weights
from steadysweep.model.hilbert.operators import Operator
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
        return resolvent_system(equations, self.frequency)

    @classmethod
    def read(
        cls, context: SolveContext, points: ParameterPoints, leaves: Sequence[Correlation]
    ) -> Values:
        catalogue, equations = context.model.catalogue, context.model.equations
        every_order = closure(leaf.order for leaf in leaves)
        of_state = [order for order in every_order if set(order) <= catalogue.variables]
        distinct = replace(
            points, shape=points.weights(equations.main.coefficients).value.shape[:2]
        )
        whole = Functionals.whole_solution(len(equations.kept))
        # A copy of the system, so that `initial` does not pick a state: these need a unique one.
        state = solve_each_point(context, replace(equations.main), distinct, of_state, whole)
        status = failures_of(state.status)
        # The source moves with a parameter of the state, so only the frequency makes a pencil.
        along = replace(points, axis=None if points.axis in catalogue.variables else points.axis)
        groups = defaultdict(list)
        for leaf in leaves:
            groups[leaf.source, leaf.frequency].append(leaf)
        found: dict[Node, Estimate] = {}
        for (source, _), members in groups.items():
            numbers = list(dict.fromkeys(leaf.functional for leaf in members))
            rows = catalogue.whole(numbers)
            functionals = Functionals(rows, np.zeros(len(numbers), int), rows[:0])
            orders = closure(leaf.order for leaf in members)
            own = [order for order in of_state if order in orders]
            rhs = _fluctuation(equations, catalogue.sources[source], state, own)
            system, finer = members[0].own_system(equations), context.aiming_at(1 / _WINGS)
            solution = solve_at(finer, system, along, orders, functionals, rhs)
            status = np.where(status > Status.DIRECT, status, np.maximum(status, solution.status))
            for leaf in members:
                column = numbers.index(leaf.functional)
                coefficient = Estimate(
                    *(part[..., column] for part in solution.checked[leaf.order])
                )
                found[leaf] = coefficient.times(order_factorial(leaf.order))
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
    """2 Re Tr(read y), for the source that is the sum of weight * catalogue.sources[number]."""
    terms = []
    for unit, hermitian in zip((2.0, 2j), read.hermitian_parts(), strict=True):
        for coefficient, matrix in hermitian.items():
            functional, factor = catalogue.functional(matrix)
            for weight, source in sources:
                leaf = kind(catalogue.variables, (), functional, source, frequency)
                terms.append((build.multiply(coefficient, weight, leaf), unit * factor))
    return apply("re", build.combine(*terms))


def _fluctuation(
    equations: Equations, source: Sparse, state: Solution, orders: list[Order]
) -> dict[Order, Weights]:
    """The series of source(rho) - rho Tr source(rho), with sizes that carry the state's error."""

    def series(matrix: Sparse, x: dict[Order, Array], sign: float) -> dict[Order, Array]:
        images = {o: (matrix @ x[o].reshape(-1, equations.size).T).T.reshape(x[o].shape) for o in x}
        traces = {
            o: image[..., equations.populations].sum(axis=-1, keepdims=True)
            for o, image in images.items()
        }
        found = {o: images[o] + sign * sum(traces[a] * x[b] for a, b in splits(o)) for o in x}
        for vector in found.values():
            vector[..., equations.trace_row] = 0
        return found

    def widened(values: Array) -> Array:
        return equations.widened(np.nan_to_num(values))[..., 0, :]

    value = series(source.astype(complex), {o: widened(state.unchecked[o]) for o in orders}, -1.0)
    size = series(abs(source), {o: widened(abs(state.unchecked[o])) for o in orders}, 1.0)
    blurred = series(
        abs(source),
        {o: widened(abs(state.unchecked[o]) + state.blur[o] * _MAGNIFIED) for o in orders},
        1.0,
    )
    return {
        o: Weights(value[o], size[o] + (blurred[o] - size[o]) / (_MAGNIFIED * EPS)) for o in orders
    }
