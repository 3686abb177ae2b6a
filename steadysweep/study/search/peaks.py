"""The highest peaks of sampled lines, each placed at the zero of the exact slope."""

from __future__ import annotations

import numpy as np
from scipy.optimize import elementwise

from steadysweep.arrays import Array
from steadysweep.study.search.landscape import LOST_DIGITS, Spot
from steadysweep.study.search.mesh import Mesh

_MOST_PEAKS = 256  # on one line
_CONTENDS_WITHIN = 0.1  # of the relief: more than a mesh can miss of a peak's height
_ROOT_TOLERANCE = 1e-13  # of the way to a neighbour, for the zero of a slope
_TOP_TOLERANCE = 1e-9  # the same from heights alone, which give only half the digits


def peaks_of(mesh: Mesh) -> list[list[Spot]]:
    """For each line, the peaks that could be its highest, the highest first."""
    lines, found = mesh.lines, _contenders(mesh)
    peaks: list[list[Spot]] = [[] for _ in range(lines.count)]
    if not len(found):
        return peaks
    before, after = (each[found] for each in mesh.neighbours())
    owners, around = mesh.owners[found], mesh.x[np.array([before, found, after])]
    x, heights, errors = around[1].copy(), mesh.heights[found], mesh.errors[found]
    positions = _peak_positions(mesh, owners, around)
    if len(moved := np.flatnonzero(np.isfinite(positions) & (positions != x))):
        there = lines.heights(owners[moved], positions[moved])
        kept = there.value + there.error >= heights[moved] - errors[moved]
        kept &= there.error <= abs(there.value - heights[moved]) + LOST_DIGITS * errors[moved]
        for old, new in ((x, positions[moved]), (heights, there.value), (errors, there.error)):
            old[moved[kept]] = new[kept]
    for k in np.argsort(errors - heights, kind="stable"):
        point = {axis: float(values[owners[k]]) for axis, values in lines.others.items()}
        step = {lines.axis: float(lines.span.between(around[0, k], around[2, k]))}
        spot = Spot(point | {lines.axis: float(x[k])}, float(heights[k]), float(errors[k]), step)
        peaks[owners[k]].append(spot)
    return peaks


def _contenders(mesh: Mesh) -> Array:
    """The indices of the mesh's local maxima that come near their line's top."""
    before, after = mesh.neighbours()
    heights, tops = mesh.heights, mesh.tops
    at_end = (before == np.arange(len(heights))) | (after == np.arange(len(heights)))
    # An end that rounding alone puts below its neighbour may still be the highest point.
    summit = heights + 2 * at_end * mesh.errors >= np.maximum(heights[before], heights[after])
    with np.errstate(invalid="ignore"):
        lowest = tops - _CONTENDS_WITHIN * (tops - mesh.lowlands())
    high = heights + 2 * mesh.errors >= lowest[mesh.owners]
    found = np.flatnonzero(summit & high & np.isfinite(heights))
    found = found[np.lexsort((-heights[found], ~at_end[found], mesh.owners[found]))]
    owners = mesh.owners[found]
    return np.sort(found[np.arange(len(found)) - np.searchsorted(owners, owners) < _MOST_PEAKS])


def _peak_positions(mesh: Mesh, owners: Array, around: Array) -> Array:
    """Where each peak lies, as (peak,), or NaN if that is not found.

    `around` (3, peak) holds the mesh's point before the peak, at it and after it.
    """
    lines, (before, x, after) = mesh.lines, around
    slopes = lines.slopes(np.tile(owners, 3), around.ravel()).reshape(around.shape)
    rising = slopes[1] > 0
    other, beyond = np.where(rising, after, before), np.where(rising, slopes[2], slopes[0])
    turns = np.sign(slopes[1]) * np.sign(beyond) < 0

    # Positions are shares of the way to a neighbour, so that no tolerance depends on units.
    def slope(share: Array, k: Array) -> Array:
        return np.nan_to_num(lines.slopes(owners[k], x[k] + share * (other[k] - x[k])))

    def depth(share: Array, k: Array) -> Array:
        return -lines.heights(owners[k], x[k] + share * (after[k] - before[k])).value

    positions = x.copy()
    if len(k := np.flatnonzero(turns)):
        close = {"xatol": _ROOT_TOLERANCE}
        root = elementwise.find_root(slope, (0.0, 1.0), args=(k,), tolerances=close)
        positions[k] += root.x * (other - x)[k]
    if len(k := np.flatnonzero(np.isnan(slopes[1] + beyond) & (before < x) & (x < after))):
        bracket = (around[:, k] - x[k]) / (after - before)[k]
        close = {"xatol": _TOP_TOLERANCE, "xrtol": 0.0}
        lowest = elementwise.find_minimum(depth, tuple(bracket), args=(k,), tolerances=close)
        positions[k] += lowest.x * (after - before)[k]
    return positions.clip(before, after)
