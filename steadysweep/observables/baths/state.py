"""Expectation values, whole states and flows under baths, each with the spread of its draws."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from steadysweep.algebra.nodes import Expect, Node, State, StateLeaf
from steadysweep.arrays import EPS, Array
from steadysweep.engines.base import Functionals
from steadysweep.engines.registry import DIRECT
from steadysweep.model.baths.dressing import DRAWS, dagger, jitters
from steadysweep.model.baths.environment import Flow
from steadysweep.model.baths.tensor import hermitian
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order, order_factorial
from steadysweep.observables.base import Values
from steadysweep.observables.baths.flows import flow_operator
from steadysweep.results import Status
from steadysweep.solver.baths.derivatives import taylor_series
from steadysweep.solver.baths.frozen import frozen
from steadysweep.solver.baths.positivity import note_least_population
from steadysweep.solver.baths.states import States, by_point, steady_states
from steadysweep.solver.context import SolveContext
from steadysweep.solver.each_point import solve_each_point
from steadysweep.solver.points import ParameterPoints
from steadysweep.solver.solution import Solution

_SAFETY = 2.0  # on the summed distances of the draws, which are only a sample of the rounding
_ITERATION_LEAVES = 50  # times the roundoff: enough for `verify` to have a miss solved again
_ROUNDINGS = 4  # in turning a state to the given basis and taking a trace with it


def read_under_baths(
    context: SolveContext, points: ParameterPoints, leaves: Sequence[StateLeaf]
) -> Values:
    """The values of nodes of the kinds Expect, State and Flow."""
    reader = _Reader(context, leaves)
    series, status = reader.series(points, [leaf.order for leaf in leaves])
    found: dict[Node, Estimate] = {}
    for leaf in leaves:
        own = Estimate(*(part[..., reader.column(leaf)] for part in series[leaf.order]))
        if isinstance(leaf, State):
            bounds = (np.linalg.norm(part, axis=-1) for part in (own.error, own.roundoff))
            own = Estimate(np.moveaxis(own.value, -1, 0)[:, None], *bounds)
        found[leaf] = own.times(order_factorial(leaf.order))
    return found, points.full(status)


def whole_states(context: SolveContext, points: ParameterPoints, orders: list[Order]) -> Solution:
    """As `solve_each_point` gives the whole steady state, for a model with baths or without."""
    if context.model.environment is None:
        whole = Functionals.whole_solution(len(context.model.equations.kept))
        return solve_each_point(context, context.main, points, orders, whole)
    reader = _Reader(context, [State(context.model.catalogue.variables, ())])
    series, status = reader.series(points, orders)
    values, errors = ({o: getattr(series[o], part) for o in orders} for part in ("value", "error"))
    return Solution({}, values, points.full(status), errors)


class _Reader:
    """Has a column for each functional, then for each flow, then for each unknown if asked."""

    def __init__(self, context: SolveContext, leaves: Sequence[StateLeaf]) -> None:
        self._context, self._layout = context, context.model.equations.layout
        self._numbers = list({each.functional: 0 for each in leaves if isinstance(each, Expect)})
        self._flows = list({(each.bath, each.heat): 0 for each in leaves if isinstance(each, Flow)})
        self._whole = any(isinstance(each, State) for each in leaves)
        rows = context.model.catalogue.whole(self._numbers) / self._layout.multiplicities()
        self._operators = self._layout.to_matrices(rows).mT.reshape(len(rows), self._layout.size).T

    def column(self, leaf: StateLeaf) -> int | slice:
        if isinstance(leaf, Expect):
            return self._numbers.index(leaf.functional)
        if isinstance(leaf, Flow):
            return len(self._numbers) + self._flows.index((leaf.bath, leaf.heat))
        return slice(len(self._numbers) + len(self._flows), None)

    def series(
        self, points: ParameterPoints, orders: Iterable[Order]
    ) -> tuple[dict[Order, Estimate], Array]:
        """Taylor coefficients as (rows, columns, column), and the status of each point.

        The first two axes have length one where the state does not vary along them.
        """
        model = self._context.model
        assert model.environment is not None
        felt = {name: v for name, v in points.values.items() if name in model.catalogue.variables}
        rows, columns = np.broadcast_shapes((1, 1), *(v.shape for v in felt.values()))
        column = replace(points, values=felt, shape=(rows, columns)).take(np.arange(rows * columns))
        centre, status = self._at(column, asked=True)
        series = taylor_series(model.environment, lambda p: self._at(p)[0], column, centre, orders)
        self._context.record.engines.add(DIRECT)
        shaped = {o: each.map(lambda a: a.reshape(rows, columns, -1)) for o, each in series.items()}
        return shaped, status.reshape(rows, columns)

    def _at(self, points: ParameterPoints, asked: bool = False) -> tuple[Estimate, Array]:
        """The steps of a derivative are not `asked` for, and their states get no warning."""
        found, status = [], []
        for states in steady_states(self._context, points):
            if self._context.model.equations.start is not None:
                _from_initial(self._context, states)
            states.rho[np.repeat(states.status > Status.DIRECT, DRAWS)] = np.nan
            if asked:
                note_least_population(self._context, states)
            found.append(self._read(states))
            status.append(states.status)
        return Estimate(*map(np.concatenate, zip(*found, strict=True))), np.concatenate(status)

    def _read(self, states: States) -> Estimate:
        """The columns as (point, column)."""
        basis, count = states.dressed.basis, states.points.size
        rho = (basis @ states.rho @ dagger(basis)).reshape(len(basis), -1)
        lengths, sizes = abs(basis[::DRAWS]), abs(states.rho[::DRAWS])
        turned = (lengths @ sizes @ lengths.mT).reshape(count, -1)
        operators = self._operators if np.iscomplexobj(rho) else self._operators.real
        draws, bounds = [(rho @ operators).real], [turned @ abs(self._operators)]
        for bath, heat in self._flows:
            operator, size = flow_operator(self._context.model, states, bath, heat)
            draws.append(np.einsum("sab,sba->s", operator, states.rho).real[:, None])
            bounds.append(np.einsum("sab,sba->s", size, sizes)[:, None])
        if self._whole:
            row, column = self._layout.elements
            draws.append(np.where(row <= column, rho.real, -rho.imag))
            bounds.append(turned)
        values, rounding = by_point(np.hstack(draws)), _ROUNDINGS * EPS * np.hstack(bounds)
        error = rounding + _SAFETY * abs(values - values[:, :1]).sum(axis=1)
        # What is left of an iteration's start is no rounding: an elimination would be rid of it.
        iterated = states.unconverged[:, None] > 0
        return Estimate(
            values[:, 0],
            error,
            np.where(iterated, np.maximum(rounding, error / _ITERATION_LEAVES), error),
        )


def _from_initial(context: SolveContext, states: States) -> None:
    """Puts the state that `initial` relaxes to in the place of those that are not unique."""
    d = context.model.equations.dimension
    for point in np.flatnonzero(states.status == Status.NOT_UNIQUE).tolist():
        own = slice(DRAWS * point, DRAWS * (point + 1))
        if (fixed := frozen(context, states.dressed[own])) is None:
            continue
        solution = whole_states(fixed, states.points.take(np.array([point])), [()])
        states.status[point] = solution.status.item()
        (rho,) = fixed.model.equations.matrices(solution.unchecked[()][0])
        moved = rho + solution.blur[()].max() * hermitian(jitters(d, d))
        basis = states.dressed.basis[own]
        turned = dagger(basis) @ moved @ basis
        states.rho[own] = turned if np.iscomplexobj(states.rho) else turned.real
