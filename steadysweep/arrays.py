"""The array types that the packages pass to each other, and the numbering of a grid's points."""

import sys
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Sparse: TypeAlias = Any  # a scipy.sparse array; SciPy ships no type for them

EPS = sys.float_info.epsilon
TINY = sys.float_info.min


def unravel(flat: Any, shape: Sequence[int]) -> tuple[Array, ...]:
    """The index along each axis of points that are numbered with the last axis fastest.

    Each has the shape of `flat`. NumPy 2.4's `unravel_index` is wrong past 8,193 entries of a
    column, so the linter bans it.
    """
    left, places = np.asarray(flat), []
    for length in reversed(shape):
        left, place = np.divmod(left, length)
        places.append(place)
    return tuple(reversed(places))
