"""Looks for a second steady state in the blocks of the Lindbladian that no solve needs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from steadysweep.arrays import Array
from steadysweep.engines.base import Functionals
from steadysweep.engines.registry import AUTO
from steadysweep.linalg.condensing import plainly_regular
from steadysweep.results import Status
from steadysweep.solver.context import Record, SolveContext
from steadysweep.solver.from_poles.points import solve_at
from steadysweep.solver.members import members_to_test
from steadysweep.solver.points import ParameterPoints
from steadysweep.solver.strategies import STRATEGIES


def second_states(context: SolveContext, points: ParameterPoints) -> Array:
    """For each point, flat, NOT_UNIQUE where one of those blocks is singular, and else zero."""
    model, status = context.model, np.zeros(points.size, np.int8)
    if model.equations.propagated or model.environment:  # their solvers take those blocks along
        return status
    tested = members_to_test(model, points)
    if model.equations.start is not None or context.proven_unique(tested):
        return status
    if (dropped := model.equations.dropped) is None:
        return status
    if tested.shape[1] == 1:
        weights = tested.weights(dropped.coefficients)[:, 0]
        if plainly_regular(dropped.system, weights).all():
            return status
    tester, nothing = (
        replace(context, record=Record(), engine=AUTO),
        Functionals.nothing(dropped.system.size),
    )
    found = solve_at(tester, dropped, tested, [], nothing).status.flatten()
    if len(failed := np.flatnonzero(found == Status.FAILED)):  # an iteration did; LU may not
        surest = STRATEGIES[-1].prepare(tester)
        found[failed] = solve_at(surest, dropped, tested.take(failed), [], nothing).status[:, 0]
    status[(found > Status.DIRECT).reshape(points.size, -1).any(axis=1)] = Status.NOT_UNIQUE
    return status
