"""integral(x, p): from the first point of an axis to each of its points."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from steadysweep.algebra.nodes import Node, find
from steadysweep.arrays import Array, distinct_rows
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.quadrature import Panels, integrate, split_where
from steadysweep.observables.base import Evaluate
from steadysweep.observables.integration.integrand import (
    BATCH_ENTRIES,
    ENDS_AND_MIDDLE,
    FINEST_PANEL,
    SOLVED,
    Integrand,
)
from steadysweep.solver.context import SolveContext
from steadysweep.solver.points import ParameterPoints


def running(
    context: SolveContext,
    evaluate: Evaluate,
    frame: ParameterPoints,
    variable: str,
    start: float,
    nodes: Sequence[Node],
) -> tuple[list[Estimate], Array]:
    """Integrals from the start to each point. Those on one line share their earlier stretches."""
    bodies = Integrand(context, evaluate, nodes)
    ends = frame.full(frame.values[variable]).ravel()
    others = sorted(frozenset().union(*(node.free for node in nodes)) - {variable})
    keys = np.stack(
        [ends >= start, *(frame.full(frame.values[name]).ravel() for name in others)], axis=1
    )
    first, lines = distinct_rows(keys.astype(float))
    order = np.lexsort((abs(ends - start), lines))
    lines, ends = lines[order], ends[order]
    opens = np.r_[True, lines[1:] != lines[:-1]]
    panels = Panels(np.arange(frame.size), np.where(opens, start, np.roll(ends, 1)), ends)
    farthest = ends[np.r_[opens[1:], True]]
    points = frame.take(first)
    too_coarse = bodies.coarseness_test(points, variable, np.linspace(start, farthest, 61, axis=1))
    finest = 1e-20 * abs(farthest - start).max()

    def too_wide(some: Panels) -> Array:
        return (abs(some.high - some.low) > finest + FINEST_PANEL * abs(some.high)) & too_coarse(
            lines[some.owners], some.points(ENDS_AND_MIDDLE)
        )

    def integrand(some: Panels, at: Array) -> tuple[Estimate, Array]:
        lengths = np.broadcast_to((some.high != some.low)[:, None] * 1.0, at.shape)
        return bodies.weighted(points.take(lines[some.owners]).along(variable, at), lengths)

    panels = split_where(panels, too_wide)
    stretches, tallies = integrate(
        integrand, panels, frame.size, context.budget.accuracy / 10, bodies.batch, solved=SOLVED
    )
    # A step at the very start, as of sign(x) from zero, is not crossed.
    inside = panels[panels.low != start]
    bodies.blank_across_steps(stretches, points.take(lines), variable, inside)

    def accumulated(values: Array) -> Array:
        totals = np.empty_like(values)
        totals[:, order] = np.hstack(
            [part.cumsum(axis=1) for part in np.split(values, np.flatnonzero(opens)[1:], axis=1)]
        )
        return totals

    return bodies.unpack(stretches.map(accumulated), accumulated(tallies), frame.shape)


def running_bytes(nodes: Sequence[Node], points: int, unknowns: int) -> float:
    """The memory of `running`: a batch of panels, each value with its errors and tallies."""
    values = min(21 * points, BATCH_ENTRIES // (len(nodes) + unknowns // 8))
    return values * (100 + 60 * len(nodes) + 24 * len(find(nodes, Node)))
