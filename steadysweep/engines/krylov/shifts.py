"""Where to solve next: a shift adds vectors, and an anchor sharpens the error estimate.

Shifts go where the estimated error is worst, as in the greedy reduced-basis method.
"""

from __future__ import annotations

import numpy as np

from steadysweep.arrays import TINY, Array

_FEWEST_IN_A_STRETCH = 3  # failing points; fewer are served by one shift
_CLOSE_CALL = 1e-3  # of the allowed error: the estimate between anchors is rarely off by more
_BEYOND_ANCHORS = 0.3  # of their span: further out, their adjoints say little


def worst_points(points: Array, ratios: Array, count: int) -> list[float]:
    """Of the ascending points whose ratio is above one, the worst of each of `count` stretches."""
    failing = np.flatnonzero(ratios > 1)
    stretches = np.array_split(failing, max(1, min(count, len(failing) // _FEWEST_IN_A_STRETCH)))
    return [float(points[each[np.argmax(ratios[each])]]) for each in stretches if len(each)]


def closest_call(points: Array, ratios: Array, anchors: Array) -> float | None:
    """The point whose bound passed most narrowly, if that is worth testing by a solve."""
    if ratios.max(initial=0.0) < _CLOSE_CALL:
        return None
    v = float(points[np.argmax(ratios)])
    return None if v in anchors else v


def far_point(points: Array, anchors: Array) -> float | None:
    """The point farthest beyond the ascending anchors, or most decades from them, if any is far."""
    beyond = np.maximum(anchors[0] - points, points - anchors[-1])
    remoteness = beyond / (_BEYOND_ANCHORS * np.ptp(anchors) + TINY)
    if np.all(points > 0) or np.all(points < 0):
        decades = abs(np.log10(abs(points[:, None] / anchors))).min(axis=1)
        remoteness = np.fmax(remoteness, np.where(np.isfinite(decades), decades, 0.0))
    return float(points[np.argmax(remoteness)]) if remoteness.max(initial=0.0) > 1 else None
