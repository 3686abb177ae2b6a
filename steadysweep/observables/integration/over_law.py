"""The mean of any expression over a law, by quadrature that knows of the poles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from steadysweep.algebra.nodes import Node, Spread
from steadysweep.arrays import EPS, TINY, Array, unravel
from steadysweep.distributions.location_scale import LocationScale, law_nodes
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.quadrature import QUADRATURE_NODES, Panels, integrate, split_where
from steadysweep.observables.base import Evaluate
from steadysweep.observables.integration.integrand import (
    BATCH_ENTRIES,
    ENDS_AND_MIDDLE,
    FAR_TAIL,
    FINEST_PANEL,
    SOLVED,
    Integrand,
    joined,
)
from steadysweep.solver.context import SolveContext
from steadysweep.solver.points import ParameterPoints

_NEGLIGIBLE = 1e-11  # a probability in which no line of a state, at most one high, could matter
OWNERS_AT_ONCE = 64


def quadrature_means(
    context: SolveContext,
    evaluate: Evaluate,
    frame: ParameterPoints,
    spread: Spread,
    laws: LocationScale,
    nodes: Sequence[Node],
) -> tuple[list[Estimate], Array]:
    bodies, pieces = Integrand(context, evaluate, nodes), []
    rule = _sum_over_atoms if laws.law.atoms is not None else _integrate_over_law
    step = max(1, min(OWNERS_AT_ONCE, bodies.batch // 8))
    for start in range(0, frame.size, step):
        points = np.arange(start, min(start + step, frame.size))
        where = unravel(points[:, None], frame.shape)
        pieces.append(rule(bodies, frame.take(points), spread, laws[where]))
    return bodies.unpack(*joined(pieces), frame.shape)


def members_at_once(points: int, unknowns: int) -> int:
    """Roughly, the most nodes at which `quadrature_means` evaluates together."""
    return min(min(points, OWNERS_AT_ONCE) * QUADRATURE_NODES, BATCH_ENTRIES // (1 + unknowns // 8))


def _members(
    points: ParameterPoints, spread: Spread, laws: LocationScale, owners: Array, xi: Array
) -> ParameterPoints:
    v = laws.center[owners] + laws.scale[owners] * xi
    return points.take(owners).along(spread.variable, v).with_values({spread.standard: xi})


def _sum_over_atoms(
    bodies: Integrand, points: ParameterPoints, spread: Spread, laws: LocationScale
) -> tuple[Estimate, Array]:
    xi, weights = law_nodes(laws.law)
    step, sums = max(1, 21 * bodies.batch // points.size), []
    for start in range(0, len(xi), step):
        frame = _members(
            points, spread, laws, np.arange(points.size), xi[None, start : start + step]
        )
        frame = replace(frame, reported=True)
        found, tallies = bodies.weighted(frame, frame.full(weights[start : start + step]))
        rounding = EPS * abs(found.value)
        sums.append(
            [
                part.sum(axis=-1)
                for part in (
                    found.value,
                    found.error + rounding,
                    found.roundoff + rounding,
                    tallies,
                )
            ]
        )
    *parts, tallies = (np.sum(column, axis=0) for column in zip(*sums, strict=True))
    return Estimate(*parts), tallies


def _integrate_over_law(
    bodies: Integrand, points: ParameterPoints, spread: Spread, laws: LocationScale
) -> tuple[Estimate, Array]:
    law, count = laws.law, points.size
    xi, weights = law_nodes(law)
    lowest = xi[np.searchsorted(np.cumsum(weights), FAR_TAIL)]
    highest = xi[::-1][np.searchsorted(np.cumsum(weights[::-1]), FAR_TAIL)]
    lowest, highest = (
        (-np.inf if lowest == xi[0] else lowest),
        (np.inf if highest == xi[-1] else highest),
    )
    span = np.concatenate([laws.quantile(share) for share in np.linspace(0.001, 0.999, 61)], axis=1)
    too_coarse = bodies.coarseness_test(points, spread.variable, span)

    bounded = bodies.bounded

    def too_wide(panels: Panels) -> Array:
        xi, density = law.chart(panels.points(ENDS_AND_MIDDLE))
        width = panels.high - panels.low
        # A line of a spectrum or a derivative keeps its area, however narrow it is.
        matters = density.max(axis=1) * width > (_NEGLIGIBLE if bounded else _NEGLIGIBLE**2)
        matters &= width > FINEST_PANEL * abs(panels.high)
        return matters & too_coarse(
            panels.owners, laws.center[panels.owners] + laws.scale[panels.owners] * xi
        )

    def integrand(panels: Panels, nodes: Array) -> tuple[Estimate, Array]:
        xi, density = law.chart(nodes)
        frame = _members(points, spread, laws, panels.owners, xi)
        far = (xi < lowest) | (xi > highest)
        found, tallies = bodies.weighted(frame, density, far, 10 * law.accuracy)
        bare = found.value / np.where(density > 0, density, np.inf)
        # A node is rounded on the scale of the law, which may be coarse beside a narrow line.
        offset = laws.scale[panels.owners] * xi
        shift = EPS * (abs(laws.center[panels.owners]) + abs(offset))
        length = np.maximum(np.ptp(offset, axis=1, keepdims=True), shift) + TINY
        swing = abs(bare - bare[..., :1]).max(axis=2, keepdims=True)
        blur = 2 * density * swing * (shift / length) * (laws.scale[panels.owners] > 0)
        # A fitted law's weights are good to an absolute error, which a line in its tail feels.
        misfit = (law.accuracy > 1e-14) * np.minimum(density, EPS / 10) * abs(bare)
        return Estimate(found.value, found.error + blur + misfit, found.roundoff + blur), tallies

    edges = law.edges
    panels = Panels(
        np.repeat(np.arange(count), len(edges) - 1),
        np.tile(edges[:-1], count),
        np.tile(edges[1:], count),
    )
    panels, context = split_where(panels, too_wide), bodies.context
    totals, tallies = integrate(
        integrand, panels, count, context.budget.accuracy / 10, bodies.batch, solved=SOLVED
    )
    # A tail with less weight than the tolerance is not part of a law.
    own, tail = laws[panels.owners], context.model.tolerance
    ends = own.center + own.scale * law.chart(np.c_[panels.low, panels.high])[0]
    ends = ends.clip(own.quantile(tail), own.quantile(1 - tail))
    bodies.blank_across_steps(totals, points, spread.variable, Panels(panels.owners, *ends.T))
    return totals, tallies
