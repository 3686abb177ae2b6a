"""Averages and running integrals of any expression, by quadrature that knows of the poles."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from steadysweep.algebra.estimate import Estimate
from steadysweep.algebra.nodes import Node, Overlap, Spread, State, find
from steadysweep.arrays import EPS, TINY, Array, unravel
from steadysweep.engines.averaging import Placed, law_nodes
from steadysweep.study.choice import QUADRATURE_NODES
from steadysweep.study.frames import Frame
from steadysweep.study.pencils import distinct_rows
from steadysweep.study.quadrature import Panels, integrate, split_where
from steadysweep.study.resonances import coarseness_test, is_bounded
from steadysweep.study.result import Status
from steadysweep.study.sampler import Sampler

Evaluate: TypeAlias = Callable[[Frame, Sequence[Node]], tuple[list[Estimate], Array]]

_ENDS_AND_MIDDLE = np.array([-1.0, 0.0, 1.0])
_FAR_TAIL = 1e-13  # a probability
_NEGLIGIBLE = 1e-11  # a probability in which no line of a state, at most one high, could matter
_FINEST = 1e-13  # of its position: in a shorter panel the nodes would be rounded together
_LEFT_OUT = 4e-16
_BATCH_ENTRIES = 1_000_000
_OWNERS_AT_ONCE = 64


@dataclass
class _Bodies:
    """Evaluates several expressions as the components of one integrand."""

    sampler: Sampler
    evaluate: Evaluate
    nodes: Sequence[Node]

    def __post_init__(self) -> None:
        size = self.sampler.main.system.size
        whole = [bool(find([node], State, _keeps_states)) for node in self.nodes]
        self._whole, self._widths = whole, [size if each else 1 for each in whole]
        self._largest, self._swing = np.zeros((2, sum(self._widths)))
        self.batch = max(1, _BATCH_ENTRIES // (21 * (sum(self._widths) + size // 8)))

    def weighted(
        self, frame: Frame, weights: Array, far: Array | bool = False, accuracy: float = 0.0
    ) -> tuple[Estimate, Array]:
        """The components times the weights, and the weight that has each status.

        `far` marks the nodes in a law's far tails, and `accuracy` is that of the weights.
        """
        found, status = self.evaluate(frame, self.nodes)
        shapes = [(width, 1, *frame.shape) for width in self._widths]
        value, error, floor = (
            np.concatenate(
                [
                    np.broadcast_to(getattr(f, part), shape)[:, 0]
                    for f, shape in zip(found, shapes, strict=True)
                ]
            )
            for part in ("value", "error", "floor")
        )
        # A node with no value borrows a neighbour's; the tally says how much of the whole that is.
        missing = status > Status.DIRECT
        if missing.any():
            lender = _nearest_solved(missing)
            value, error, floor = (
                np.take_along_axis(part, lender[None], axis=2) for part in (value, error, floor)
            )
            missing = np.take_along_axis(missing, lender, axis=1)
        missing |= weights == 0
        self._swing = np.maximum(self._swing, _swing_of(value, ~missing))
        sizes = np.where(missing | ~np.isfinite(value), 0.0, abs(value))
        self._largest = np.maximum(self._largest, np.where(far, 0.0, sizes).max(axis=(1, 2)))
        # What still grows out there goes on beyond the last node, so all of it is in doubt.
        doubt = np.where(sizes > 10 * self._largest[:, None, None], sizes, 0.0)
        # The far nodes also stand for the sliver of the law that lies beyond all the panels.
        outermost = (far * sizes).max(axis=2, keepdims=True)
        doubt += far * (_LEFT_OUT / _FAR_TAIL) * outermost
        parts = (value, error + doubt + accuracy * sizes, floor + accuracy * sizes)
        tallies = np.array([weights * (status == each) for each in Status])
        return Estimate(*(np.where(missing, 0, part * weights) for part in parts)), tallies

    def unpack(
        self, totals: Estimate, tallies: Array, shape: tuple[int, int]
    ) -> tuple[list[Estimate], Array]:
        shares = tallies / np.maximum(tallies.sum(axis=0), 1e-300)
        status = np.where(shares[Status.DIRECT] > 0.5, Status.DIRECT, Status.POLE_SUM)
        status[shares[Status.NOT_UNIQUE :].sum(axis=0) > 1e-4] = Status.FAILED
        status[shares[Status.NOT_UNIQUE] > 1e-3] = Status.NOT_UNIQUE
        # Less than the tolerance is not part of a law; a little more counts as error.
        missing = shares[Status.NOT_UNIQUE :].sum(axis=0)
        doubt = self._swing[:, None] * (missing > self.sampler.model.config.tolerance)
        # Beside a second steady state it is rounding that leaves the hole, and no solver fills it.
        totals = Estimate(
            totals.value,
            totals.error + doubt * tallies[Status.NOT_UNIQUE :].sum(axis=0),
            totals.floor + doubt * tallies[Status.NOT_UNIQUE],
        )
        found, ends = [], np.cumsum(self._widths)
        for node, whole, width, end in zip(
            self.nodes, self._whole, self._widths, ends, strict=True
        ):
            value = totals.value.real if node.real else totals.value
            parts = (part[end - width : end] for part in (value, totals.error, totals.floor))
            found.append(
                Estimate(*(part.reshape((width, 1, *shape) if whole else shape) for part in parts))
            )
        return found, status.reshape(shape).astype(np.int8)


def _nearest_solved(missing: Array) -> Array:
    """For each node of each row, the place of the nearest that has a value, if the row has one."""
    count = missing.shape[1]
    places = np.arange(count)
    before = np.maximum.accumulate(np.where(missing, -count, places), axis=1)
    after = np.minimum.accumulate(np.where(missing, 2 * count, places)[:, ::-1], axis=1)[:, ::-1]
    return np.where(places - before <= after - places, before, after).clip(0, count - 1)


def _swing_of(value: Array, known: Array) -> Array:
    """How far apart the known values of each component (component, row, node) lie."""
    seen = np.nan_to_num(value[:, known], posinf=0, neginf=0)
    return np.ptp(seen.real, axis=1) + np.ptp(seen.imag, axis=1) if seen.size else np.zeros(1)


def _keeps_states(node: Node) -> bool:
    return not isinstance(node, Overlap)


def _joined(pieces: list[tuple[Estimate, Array]]) -> tuple[Estimate, Array]:
    columns = zip(*((e.value, e.error, e.floor, tallies) for e, tallies in pieces), strict=True)
    *parts, tallies = (np.concatenate(column, axis=1) for column in columns)
    return Estimate(*parts), tallies


def means(
    sampler: Sampler,
    evaluate: Evaluate,
    frame: Frame,
    spread: Spread,
    placed: Placed,
    nodes: Sequence[Node],
) -> tuple[list[Estimate], Array]:
    bodies, pieces = _Bodies(sampler, evaluate, nodes), []
    rule = _sum_over_atoms if placed.law.atoms is not None else _integrate_over_law
    step = max(1, min(_OWNERS_AT_ONCE, bodies.batch // 8))
    for start in range(0, frame.size, step):
        points = np.arange(start, min(start + step, frame.size))
        where = unravel(points[:, None], frame.shape)
        pieces.append(rule(bodies, frame.take(points), spread, placed[where]))
    return bodies.unpack(*_joined(pieces), frame.shape)


def members_at_once(points: int, unknowns: int) -> int:
    """Roughly, the most nodes at which `means` evaluates together."""
    return min(
        min(points, _OWNERS_AT_ONCE) * QUADRATURE_NODES, _BATCH_ENTRIES // (1 + unknowns // 8)
    )


def _members(points: Frame, spread: Spread, placed: Placed, owners: Array, xi: Array) -> Frame:
    v = placed.center[owners] + placed.scale[owners] * xi
    return points.take(owners).along(spread.variable, v).with_values({spread.standard: xi})


def _sum_over_atoms(
    bodies: _Bodies, points: Frame, spread: Spread, placed: Placed
) -> tuple[Estimate, Array]:
    xi, weights = law_nodes(placed.law)
    step, sums = max(1, 21 * bodies.batch // points.size), []
    for start in range(0, len(xi), step):
        frame = _members(
            points, spread, placed, np.arange(points.size), xi[None, start : start + step]
        )
        frame = replace(frame, reported=True)
        found, tallies = bodies.weighted(frame, frame.full(weights[start : start + step]))
        rounding = EPS * abs(found.value)
        sums.append(
            [
                part.sum(axis=-1)
                for part in (found.value, found.error + rounding, found.floor + rounding, tallies)
            ]
        )
    *parts, tallies = (np.sum(column, axis=0) for column in zip(*sums, strict=True))
    return Estimate(*parts), tallies


def _integrate_over_law(
    bodies: _Bodies, points: Frame, spread: Spread, placed: Placed
) -> tuple[Estimate, Array]:
    law, count = placed.law, points.size
    xi, weights = law_nodes(law)
    lowest = xi[np.searchsorted(np.cumsum(weights), _FAR_TAIL)]
    highest = xi[::-1][np.searchsorted(np.cumsum(weights[::-1]), _FAR_TAIL)]
    lowest, highest = (
        (-np.inf if lowest == xi[0] else lowest),
        (np.inf if highest == xi[-1] else highest),
    )
    span = np.concatenate(
        [placed.quantile(share) for share in np.linspace(0.001, 0.999, 61)], axis=1
    )
    too_coarse = coarseness_test(bodies.sampler, points, spread.variable, span, bodies.nodes)

    bounded = is_bounded(bodies.nodes)

    def too_wide(panels: Panels) -> Array:
        xi, density = law.chart(panels.points(_ENDS_AND_MIDDLE))
        width = panels.high - panels.low
        # A line of a spectrum or a derivative keeps its area, however narrow it is.
        matters = density.max(axis=1) * width > (_NEGLIGIBLE if bounded else _NEGLIGIBLE**2)
        matters &= width > _FINEST * abs(panels.high)
        return matters & too_coarse(
            panels.owners, placed.center[panels.owners] + placed.scale[panels.owners] * xi
        )

    def integrand(panels: Panels, nodes: Array) -> tuple[Estimate, Array]:
        xi, density = law.chart(nodes)
        frame = _members(points, spread, placed, panels.owners, xi)
        far = (xi < lowest) | (xi > highest)
        found, tallies = bodies.weighted(frame, density, far, 10 * law.accuracy)
        bare = found.value / np.where(density > 0, density, np.inf)
        # A node is rounded on the scale of the law, which may be coarse beside a narrow line.
        offset = placed.scale[panels.owners] * xi
        shift = EPS * (abs(placed.center[panels.owners]) + abs(offset))
        length = np.maximum(np.ptp(offset, axis=1, keepdims=True), shift) + TINY
        swing = abs(bare - bare[..., :1]).max(axis=2, keepdims=True)
        blur = 2 * density * swing * (shift / length) * (placed.scale[panels.owners] > 0)
        # A fitted law's weights are good to an absolute error, which a line in its tail feels.
        misfit = (law.accuracy > 1e-14) * np.minimum(density, EPS / 10) * abs(bare)
        return Estimate(found.value, found.error + blur + misfit, found.floor + blur), tallies

    edges = law.edges
    panels = Panels(
        np.repeat(np.arange(count), len(edges) - 1),
        np.tile(edges[:-1], count),
        np.tile(edges[1:], count),
    )
    return integrate(
        integrand, split_where(panels, too_wide), count, bodies.sampler.accuracy / 10, bodies.batch
    )


def running_bytes(nodes: Sequence[Node], points: int, unknowns: int) -> float:
    """The memory of `running`: a batch of panels, each value with its errors and tallies."""
    values = min(21 * points, _BATCH_ENTRIES // (len(nodes) + unknowns // 8))
    return values * (100 + 60 * len(nodes) + 24 * len(find(nodes, Node)))


def running(
    sampler: Sampler,
    evaluate: Evaluate,
    frame: Frame,
    variable: str,
    start: float,
    nodes: Sequence[Node],
) -> tuple[list[Estimate], Array]:
    """Integrals from the start to each point. Those on one line share their earlier stretches."""
    bodies = _Bodies(sampler, evaluate, nodes)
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
    too_coarse = coarseness_test(
        sampler, points, variable, np.linspace(start, farthest, 61, axis=1), nodes
    )
    finest = 1e-20 * abs(farthest - start).max()

    def too_wide(some: Panels) -> Array:
        return (abs(some.high - some.low) > finest + _FINEST * abs(some.high)) & too_coarse(
            lines[some.owners], some.points(_ENDS_AND_MIDDLE)
        )

    def integrand(some: Panels, at: Array) -> tuple[Estimate, Array]:
        lengths = np.broadcast_to((some.high != some.low)[:, None] * 1.0, at.shape)
        return bodies.weighted(points.take(lines[some.owners]).along(variable, at), lengths)

    stretches, tallies = integrate(
        integrand, split_where(panels, too_wide), frame.size, sampler.accuracy / 10, bodies.batch
    )

    def accumulated(values: Array) -> Array:
        totals = np.empty_like(values)
        totals[:, order] = np.hstack(
            [part.cumsum(axis=1) for part in np.split(values, np.flatnonzero(opens)[1:], axis=1)]
        )
        return totals

    return bodies.unpack(stretches.map(accumulated), accumulated(tallies), frame.shape)
