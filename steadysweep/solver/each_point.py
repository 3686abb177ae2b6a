"""Solves a system by one solve at each point."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from steadysweep.arrays import Array
from steadysweep.engines import direct
from steadysweep.engines.base import Functionals
from steadysweep.engines.registry import DIRECT, choose
from steadysweep.linalg.conserved import pin_invariants
from steadysweep.linalg.system import Weights
from steadysweep.model.lindblad.equations import ParametricSystem
from steadysweep.numerics.taylor import Order
from steadysweep.results import Status
from steadysweep.solver.context import SolveContext
from steadysweep.solver.pencils import work_on
from steadysweep.solver.points import ParameterPoints
from steadysweep.solver.solution import Solution


def solve_each_point(
    context: SolveContext,
    parametric: ParametricSystem,
    points: ParameterPoints,
    orders: list[Order],
    functionals: Functionals,
    rhs: Mapping[Order, Weights] | None = None,
) -> Solution:
    """Points with the same matrix along a row or a column share their solve.

    `orders` must hold all that they rest on, lowest first. `rhs`, a series of arrays
    (rows, columns, unknown), replaces the system's own.
    """
    assert context.model.environment is None, "these equations leave the baths out"
    choose(context.engine, work_on(parametric, None, 1), context.budget.memory)  # or refuses
    proven = parametric.system.regular or context.proven_unique(points)
    system = replace(parametric.system, regular=proven)
    weights = points.weight_series(parametric.coefficients, orders)
    sources = rhs or {(): Weights.plain(system.rhs[None, None])}
    shape = np.broadcast_shapes(
        *(w.value.shape[:2] for w in (*weights.values(), *sources.values()))
    )

    def flat(array: Array) -> Array:
        return np.broadcast_to(array, (*shape, array.shape[2])).reshape(-1, array.shape[2])

    def spread(array: Array) -> Array:
        rest = array.shape[1:]
        return np.broadcast_to(array.reshape(*shape, *rest), (*points.shape, *rest))

    weights, sources = ({o: w.map(flat) for o, w in each.items()} for each in (weights, sources))
    is_main = parametric is context.main
    iterative = context.budget.iterates(system, one_point=True)
    witness = context.witness if is_main else None
    index = witness.index_in(points) if witness else None
    kept = None if index is None else int(spread(np.arange(shape[0] * shape[1])).flat[index])
    last = context.last_factors
    solved = direct.solve_points(system, weights, sources, functionals, iterative, kept, last)
    finite = np.isfinite(weights[()].value).all(axis=1)
    if is_main and (start := context.model.equations.kept_start) is not None:
        for point in np.flatnonzero(solved.singular & finite).tolist():
            here = weights[()][point : point + 1]
            # The invariants vary from point to point, so the derivatives stay NaN.
            pinned = pin_invariants(system, here, start, everywhere=False)
            own_rhs: dict[Order, Weights] = {(): Weights.plain(pinned.rhs[None])}
            keep = 0 if point == kept else None
            solved.put(
                point, direct.solve_points(pinned, {(): here}, own_rhs, functionals, kept=keep)
            )
    if witness and index is not None and solved.kept is not None:
        witness.keep(solved.kept, points, index, context.model.spreads)
    # Only a factorization can tell that a matrix is singular; an iteration just fails.
    ambiguous = finite & (not proven and not iterative)
    failure = np.where(ambiguous, Status.NOT_UNIQUE, Status.FAILED)
    context.record.engines.add(DIRECT)
    return Solution(
        {order: estimate.map(spread) for order, estimate in solved.checked.items()},
        {order: spread(values) for order, values in solved.unchecked.items()},
        spread(np.where(solved.singular, failure, Status.DIRECT).astype(np.int8)),
        {order: spread(values) for order, values in solved.blur.items()},
    )
