"""Finds the values at many points on straight lines from those at a few, by local polynomials.

The points that are solved are called nodes. Each gap between two nodes gets the polynomial through
the nodes around it, its stencil. A gap that fails its test gets a node in its middle, so at worst
every point is solved once.

Samples of a function cannot show a narrow feature between them. So each node also brings
*indicators*: functions that have a logarithmic singularity wherever the values have any, however
weak. A logarithm is felt from afar, and a gap passes only if the indicators are smooth across it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from steadysweep.arrays import EPS, TINY, Array
from steadysweep.numerics.estimate import SMALL_VALUES

_STENCIL = 16  # nodes; more would save few solves, and magnify their errors near a line's ends
SHORTEST_LINE = 50  # points; on a shorter one little could be saved
# On a line of at least so many points. The second set holds the first, and saves a round.
_FIRST_NODES = {SHORTEST_LINE: 25, 1000: 49}
_LAST_TERMS = 3  # of Newton's form, whose sizes make the error estimate: one alone may cross zero
_SAFETY = 10.0  # for the terms that follow those: on random atoms they came to 7 times as much
# The error that log|x - z| leaves where z is about three gaps away. From there on the terms of
# Newton's form fall off for any singularity at z, so the last ones do show the error.
_SMOOTH_SENTINEL = 1e-3
_AIM = 0.2  # of the accuracy: that costs few nodes, and an observable may cancel some digits
_MAGNIFIED = 6.0  # a stencil passes on its nodes' errors up to this often; no node would mend that
_ACROSS = 0.3  # of the accuracy, for nodes that are interpolated themselves
_BLOCK_ENTRIES = 500_000  # of the stencils' values that are held at once


class Samples(NamedTuple):
    """Each array is (point, column). Only the first columns of `value` have an `error`."""

    value: Array
    error: Array
    indicators: Array


@dataclass(frozen=True)
class Lines:
    """Points, sorted so that they run along straight lines from one corner to the next."""

    order: Array  # (point,): the index that each had before sorting
    coordinates: Array  # (point, column)
    corners: Array  # ascending, from the first point to the last
    leading: Array  # (line,): the column that measures the distance along it
    taken: Array  # (column,): whether it is held, or moves along the longest line

    @classmethod
    def among(cls, coordinates: Array, held: Array | None = None) -> Lines | None:
        """The lines among some points (point, column); None if there is no long one.

        The columns that `held` marks are to stay the same along a line.
        """
        held = np.zeros(coordinates.shape[1], bool) if held is None else held
        varies = (coordinates != coordinates[0]).any(axis=0)
        if len(coordinates) < SHORTEST_LINE or not np.any(varies & ~held):
            return None
        coordinates, held = coordinates[:, varies], held[varies]
        # The column with the most values is sorted last, so the lines follow the finest axis.
        counts = np.where(held, 0, [len(np.unique(column)) for column in coordinates.T])
        order = np.lexsort(coordinates.T[np.argsort(counts)[::-1]])
        coordinates = coordinates[order]
        steps, sizes = np.diff(coordinates, axis=0), abs(coordinates[1:]) + abs(coordinates[:-1])
        leading = np.argmax(abs(steps) / (sizes + TINY), axis=1)
        inner = np.arange(len(steps) - 1), leading[:-1]
        before, after = steps[:-1][inner][:, None], steps[1:][inner][:, None]
        span = (sizes[:-1] + sizes[1:])[inner][:, None]
        turn = abs(steps[:-1] * after - steps[1:] * before)
        rounding = (sizes[:-1] + sizes[1:]) * (abs(before) + abs(after))
        rounding += span * (abs(steps[:-1]) + abs(steps[1:]))
        straight = (turn <= 2 * EPS * rounding).all(axis=1)
        # Steps that are lost in rounding have no direction.
        straight &= ((before * after > 0) & (np.fmin(abs(before), abs(after)) > 1e-9 * span))[:, 0]
        straight &= ~steps[:-1, held].any(axis=1)
        corners = np.flatnonzero(np.r_[True, ~straight, True])
        if np.diff(corners).max() + 1 < SHORTEST_LINE:
            return None
        along = steps[corners[np.argmax(np.diff(corners))]] != 0
        return cls(order, coordinates, corners, leading[corners[:-1]], held | along)

    def first_nodes(self) -> Array:
        """All points of a short line; on a long one, some that crowd a little towards its ends."""
        lengths = np.diff(self.corners)
        chosen = np.r_[np.repeat(lengths + 1 < SHORTEST_LINE, lengths), True]
        for least, count in _FIRST_NODES.items():
            even, long = np.linspace(0, 1, count), lengths + 1 >= least
            steps = np.rint(lengths[long, None] * (even + np.sin(np.pi / 2 * even) ** 2) / 2)
            chosen[self.corners[:-1][long, None] + steps.astype(int)] = True
        return np.flatnonzero(chosen)


def interpolated_along(
    lines: Lines, solve: Callable[[Array], Samples], accuracy: float, groups: Array
) -> Samples:
    """The samples at all the points, in their order before sorting.

    `solve` gives those at some indices. `accuracy` is relative, and the checked columns with one
    label in `groups` share their scale. A node that is not finite is used for no other point.
    """

    def at_nodes(nodes: Array) -> Samples:
        """On a map the nodes of many lines lie on lines themselves, which run across those."""
        indices = lines.order[nodes]
        if across := Lines.among(lines.coordinates[nodes], lines.taken):
            return interpolated_along(
                across, lambda some: solve(indices[some]), _ACROSS * accuracy, groups
            )
        return solve(indices)

    count, added = len(lines.order), lines.first_nodes()
    found = at_nodes(added)
    table = Samples(*(np.zeros((count, part.shape[1]), part.dtype) for part in found))
    solved, known = np.zeros((2, count), bool)
    while True:
        for whole, part in zip(table, found, strict=True):
            whole[added] = part
        solved[added] = known[added] = True
        nodes = np.flatnonzero(solved)
        gaps = np.flatnonzero(~known[nodes[:-1] + 1])
        least = _least_scales(table, nodes, groups)
        width = _STENCIL * max(_STENCIL, table.value.shape[1] + table.indicators.shape[1])
        for some in np.array_split(gaps, 1 + len(gaps) * width // _BLOCK_ENTRIES):
            stencils = _Stencils(lines, nodes, some)
            passed, error = stencils.test(table, accuracy, least, groups)
            known[stencils.fill(table, np.flatnonzero(passed), error)] = True
        gaps = gaps[~known[nodes[gaps] + 1]]
        if not len(gaps):
            back = np.empty(count, int)
            back[lines.order] = np.arange(count)
            return Samples(*(part[back] for part in table))
        added = (nodes[gaps] + nodes[gaps + 1]) // 2
        found = at_nodes(added)


def _group_maxima(sizes: Array, groups: Array) -> Array:
    """Each size (gap, column), raised to the largest in its group of columns."""
    order = np.argsort(groups, kind="stable")
    _, starts, places = np.unique(groups[order], return_index=True, return_inverse=True)
    largest = np.empty_like(sizes)
    largest[:, order] = np.maximum.reduceat(sizes[:, order], starts, axis=1)[:, places]
    return largest


def _least_scales(table: Samples, nodes: Array, groups: Array) -> Array:
    """For each checked column, the size against which the errors of smaller values count."""
    surely = abs(table.value[nodes, : len(groups)]) - table.error[nodes]
    return SMALL_VALUES * np.max(surely, axis=0, initial=0.0, where=np.isfinite(surely))


class _Stencils:
    """The polynomials of some gaps, in barycentric form (Berrut and Trefethen, 2004).

    A gap is named by the place of its left end among the nodes. In its own coordinate it runs from
    -1/2 to 1/2. Arrays are (gap, node of the stencil), with the farthest node first.
    """

    def __init__(self, lines: Lines, nodes: Array, gaps: Array) -> None:
        self._lines, self._left, self._right = lines, nodes[gaps], nodes[gaps + 1]
        line = np.searchsorted(lines.corners, self._left, side="right") - 1
        lowest, highest = (np.searchsorted(nodes, lines.corners[line + end]) for end in (0, 1))
        start = np.clip(gaps + 1 - _STENCIL // 2, lowest, highest + 1 - _STENCIL)
        self._leading, everyone = lines.leading[line], np.arange(len(gaps))[:, None]
        points = nodes[start[:, None] + np.arange(_STENCIL)]
        x = self._coordinate(everyone, points)
        farthest = everyone, np.argsort(-abs(x), axis=1)
        self._points, self._x = points[farthest], x[farthest]
        apart = self._x.T[:, None] - self._x.T  # (node, node, gap)
        apart[np.diag_indices(_STENCIL)] = 1.0
        self._weights = 1 / apart.prod(axis=1).T

    def _coordinate(self, gaps: Array, points: Array) -> Array:
        at, left, right = (
            self._lines.coordinates[each, self._leading[gaps]]
            for each in (points, self._left[gaps], self._right[gaps])
        )
        return (at - left) / (right - left) - 0.5

    def test(
        self, table: Samples, accuracy: float, least: Array, groups: Array
    ) -> tuple[Array, Array]:
        """Which gaps pass, and the error (gap, checked column) in the middle of each."""
        x, checked = self._x, table.value[:, : len(groups)]
        # Rows that give the last terms of Newton's form: each a divided difference times a product.
        terms = np.empty((len(x), _LAST_TERMS, _STENCIL))
        differences, product = self._weights, x.prod(axis=1, keepdims=True)
        lagrange = differences * product / x
        for k in range(_LAST_TERMS):
            product = product / x[:, k, None]
            terms[:, k] = differences * product
            differences = differences * (x - x[:, k, None])
        error = _SAFETY * abs(terms @ checked[self._points]).sum(axis=1)
        error += (abs(lagrange)[:, None] @ table.error[self._points])[:, 0]
        left, right = checked[self._left], checked[self._right]
        size = np.where(left * right > 0, np.minimum(abs(left), abs(right)), 0.0)
        allowed = accuracy * _group_maxima(np.maximum(size, least), groups)
        inherited = _MAGNIFIED * np.minimum(table.error[self._left], table.error[self._right])
        is_zero = np.maximum(abs(left), abs(right)) <= inherited
        allowed = np.minimum(_AIM * allowed + inherited, np.where(is_zero, np.inf, allowed))
        roughness = abs(terms @ table.indicators[self._points]).sum(axis=1)
        smooth = (roughness <= _SMOOTH_SENTINEL).all(axis=1)
        return smooth & ((error <= allowed) & np.isfinite(error)).all(axis=1), error

    def fill(self, table: Samples, passed: Array, error: Array) -> Array:
        """Write the values and errors within those gaps, and give the points that they hold."""
        counts = (self._right - self._left - 1)[passed]
        gaps = np.repeat(passed, counts)
        points = np.arange(len(gaps)) + np.repeat(self._right[passed] - np.cumsum(counts), counts)
        width = max(table.value.shape[1], table.indicators.shape[1])
        step = max(1, _BLOCK_ENTRIES // (_STENCIL * width))
        for start in range(0, len(gaps), step):
            own, at = gaps[start : start + step], points[start : start + step]
            shares = self._weights[own] / (self._coordinate(own, at)[:, None] - self._x[own])
            shares /= shares.sum(axis=1, keepdims=True)
            stencils = self._points[own]
            for part in (table.value, table.indicators):
                part[at] = np.einsum("pk,pkc->pc", shares, part.take(stencils, axis=0))
        table.error[points] = error[gaps]
        return points
