"""expect(A), and the whole state: both are functionals of the steady state's unknowns."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from steadysweep.algebra.nodes import Expect, Node, State
from steadysweep.arrays import Array, noise
from steadysweep.config.expr import syntax
from steadysweep.engines.base import Functionals
from steadysweep.model.language.observable_scope import ObservableFunction, ObservableScope
from steadysweep.model.language.scope import arguments
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import order_factorial
from steadysweep.observables.base import Values, failures_of
from steadysweep.solver.context import SolveContext
from steadysweep.solver.from_poles.points import solve_at
from steadysweep.solver.points import ParameterPoints

_RANDOM_FUNCTIONALS = 3  # their errors stand for that of a whole state


class Request:
    """Some expectations and whole states as one set of functionals, and the way back."""

    def __init__(self, context: SolveContext, leaves: Sequence[Expect | State]) -> None:
        catalogue, size = context.model.catalogue, context.main.system.size
        numbers = dict.fromkeys(leaf.functional for leaf in leaves if isinstance(leaf, Expect))
        self._checked = [number for number in numbers if number not in context.loose]
        self._loose = [number for number in numbers if number in context.loose]
        self._loose_rows = catalogue.matrix(self._loose)
        self._whole = any(isinstance(leaf, State) for leaf in leaves)
        random = noise(_RANDOM_FUNCTIONALS if self._whole or not self._checked else 0, size)
        self.functionals = Functionals(
            np.concatenate([catalogue.matrix(self._checked), random]),
            np.concatenate([catalogue.groups(self._checked), np.full(len(random), -1)]),
            None if self._whole else self._loose_rows,
        )

    def answer(self, leaf: Expect | State, checked: Estimate, unchecked: Array) -> Estimate:
        """A leaf's value, from the functionals (rows, columns, functional) of its order.

        That of a whole state is (unknown, phase, rows, columns) with one phase, and has one error
        for each point.
        """
        if isinstance(leaf, State):
            bounds = (
                b[..., -_RANDOM_FUNCTIONALS:].max(axis=-1)
                for b in (checked.error, checked.roundoff)
            )
            return Estimate(np.moveaxis(unchecked, -1, 0)[:, None], *bounds)
        if leaf.functional in self._checked:
            return Estimate(*(part[..., self._checked.index(leaf.functional)] for part in checked))
        column = self._loose.index(leaf.functional)
        if self._whole:
            return Estimate(unchecked @ self._loose_rows[column])
        return Estimate(unchecked[..., column])


def read_state(
    context: SolveContext, points: ParameterPoints, leaves: Sequence[Expect | State]
) -> Values:
    request, orders = Request(context, leaves), {leaf.order for leaf in leaves}
    solution = solve_at(context, context.main, points, orders, request.functionals)
    found: dict[Node, Estimate] = {}
    for leaf in leaves:
        coefficient = request.answer(
            leaf, solution.checked[leaf.order], solution.unchecked[leaf.order]
        )
        found[leaf] = coefficient.times(order_factorial(leaf.order))
    if points.axis is not None and points.axis not in context.main.variables:
        # One solve serves the whole axis, as for a spectrum, whose own status then counts.
        return found, failures_of(solution.status)
    return found, solution.status


def _expect(scope: ObservableScope, call: syntax.Call) -> Node:
    return scope.expected(*arguments(call, "operator"))


FUNCTIONS = (ObservableFunction("expect", _expect),)
