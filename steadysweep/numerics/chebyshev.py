"""Evaluates a sum of poles at very many points from its values at few.

On a stretch that is short beside its distance from the nearest pole, a polynomial of low degree
equals the sum to rounding. The cost for each point then no longer grows with the poles.

See Trefethen, Approximation Theory and Approximation Practice (2013), chapter 8.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from steadysweep.arrays import Array

_DEGREE = 19  # 6.9^-19 is 1e-16; see _CLEARANCE
_CLEARANCE = 3.5  # half-lengths from the middle to a pole: the error falls 6.9 times a degree
_FEWEST, _MOST = 4 * _DEGREE, 4096  # points on a stretch; the most that stay in the cache
_ANGLES = np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1)  # the nodes are their cosines
# From the values at the nodes to the Chebyshev coefficients: a discrete cosine transform.
_TO_COEFFICIENTS = np.cos(np.outer(np.arange(_DEGREE + 1), _ANGLES)) * 2 / (_DEGREE + 1)
_TO_COEFFICIENTS[0] /= 2

_SHORTEST = 1e-4  # of its position; on a shorter stretch, rounding moves the nodes too far


def interpolated(function: Callable[[Array], Array], v: Array, poles: Array) -> Array:
    """`function` at the points v, as (point, n), from its values at Chebyshev nodes.

    `function` takes points (point,) and gives (point, n). It is analytic but for the `poles`. `v`
    must ascend or descend.
    """
    starts, stops, smooth = _stretches(v, poles)
    middle, half = (v[stops - 1] + v[starts]) / 2, (v[stops - 1] - v[starts]) / 2
    nodes = (middle[smooth, None] + half[smooth, None] * np.cos(_ANGLES)).ravel()
    rough = np.flatnonzero(np.repeat(~smooth, stops - starts))
    known = function(np.concatenate([nodes, v[rough]]))
    values = np.empty((len(v), known.shape[1]), known.dtype)
    values[rough] = known[len(nodes) :]
    at_nodes = known[: len(nodes)].reshape(smooth.sum(), _DEGREE + 1, known.shape[1])  # n may be 0
    series = iter(_TO_COEFFICIENTS @ at_nodes)
    table = np.ones((_DEGREE + 1, 2 * _MOST))
    for group in np.split(np.arange(len(starts)), np.flatnonzero(np.diff(starts // _MOST)) + 1):
        first, last, counts = starts[group[0]], stops[group[-1]], stops[group] - starts[group]
        lengths = np.where(half[group] != 0, half[group], 1.0)
        rows = table[:, : last - first]
        rows[1] = (v[first:last] - np.repeat(middle[group], counts)) / np.repeat(lengths, counts)
        doubled = 2 * rows[1]  # for the recurrence T_n = 2 x T_(n-1) - T_(n-2)
        for degree in range(2, _DEGREE + 1):
            np.multiply(doubled, rows[degree - 1], out=rows[degree])
            rows[degree] -= rows[degree - 2]
        for start, stop in zip(
            *(ends[group[smooth[group]]] for ends in (starts, stops)), strict=True
        ):
            values[start:stop] = rows[:, start - first : stop - first].T @ next(series)
    return values


def _stretches(v: Array, poles: Array) -> tuple[Array, Array, Array]:
    """Each stretch's first index in v, its last plus one, and whether a polynomial serves on it."""
    edges = np.r_[np.arange(0, len(v), _MOST), len(v)]
    while True:
        starts, stops = edges[:-1], edges[1:]
        middle, half = (v[stops - 1] + v[starts]) / 2, abs(v[stops - 1] - v[starts]) / 2
        # Zero counts as a pole, so that a log axis keeps the digits of its small values.
        room = abs(middle[:, None] - np.r_[poles, 0.0]).min(axis=1)
        smooth = (_CLEARANCE * half < room) & (half > _SHORTEST * abs(middle))
        split = (_CLEARANCE * half >= room) & (stops - starts > 2 * _FEWEST)
        if not split.any():
            return starts, stops, smooth & (stops - starts >= _FEWEST)
        edges = np.union1d(edges, (starts[split] + stops[split]) // 2)
