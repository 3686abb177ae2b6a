"""The strip -rate <= Re z <= 0, in which slower modes may hide, cut into cells by frequency.

The frequencies that are still open are an array (interval, end), in rising order. L is real, so
only Im z >= 0 is looked at.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from steadysweep.arrays import Array

_CELL = 0.01  # of its distance from the centre: a wider cell loosens the bound


def left_open(
    intervals: Array, centre: float, near: float, excludes: Callable[[Array, Array], Array]
) -> Array:
    """What is left of the intervals without the cells for which `excludes(low, high)` holds.

    Cells are equal within `near` of the frequency `centre`, and grow beyond that.
    """
    count = math.ceil(math.asinh(abs(intervals - centre).max() / near) / _CELL)
    cuts = np.union1d(centre + near * np.sinh(_CELL * np.arange(-count, count + 1)), intervals)
    low, high = cuts[:-1], cuts[1:]
    is_open = np.searchsorted(intervals.ravel(), low, side="right") % 2 == 1
    with np.errstate(divide="ignore"):
        is_open[is_open] = ~excludes(low[is_open], high[is_open])
    return cuts[np.diff(is_open, prepend=False, append=False)].reshape(-1, 2)


def distances(values: Array, rate: float, low: Array, high: Array) -> Array:
    """The least distance (cell, value) from each cell to each of some complex values."""
    across = np.maximum(0, np.maximum(-rate - values.real, values.real))
    along = np.maximum(0, np.maximum(low[:, None] - values.imag, values.imag - high[:, None]))
    return np.hypot(across, along)
