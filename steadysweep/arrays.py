"""The array types that the packages pass to each other, and the numbering of a grid's points."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Sparse: TypeAlias = Any  # a scipy.sparse array; SciPy ships no type for them

EPS = sys.float_info.epsilon  # 2.2e-16, the spacing of doubles at one
TINY = sys.float_info.min  # 2.2e-308, the least normal double; keeps a divisor from zero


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


@lru_cache(maxsize=16)
def noise(*shape: int, seed: int = 0) -> Array:
    """Standard normal random numbers of that shape, read-only and the same on every run."""
    numbers = np.random.default_rng(seed).standard_normal(shape)
    numbers.flags.writeable = False
    return numbers


def distinct_rows(table: Array) -> tuple[Array, Array]:
    """The index of one copy of each distinct row, and for every row which of those it equals."""
    table = np.ascontiguousarray(table if table.shape[1] else np.zeros((len(table), 1)))
    packed = table.view(np.dtype((np.void, table.strides[0]))).ravel()
    return np.unique(packed, return_index=True, return_inverse=True)[1:]


def places_by_label(labels: Array) -> list[Array]:
    """For each label that occurs, in rising order, the indices that have it."""
    ranked = np.argsort(labels, kind="stable")
    return np.split(ranked, np.flatnonzero(np.diff(labels[ranked])) + 1)


def without_rounding(values: Array, rounding: Array | float) -> Array:
    """With zero for each real or imaginary part that is no larger than its rounding."""
    real, imaginary = (np.where(abs(p) > rounding, p, 0.0) for p in (values.real, values.imag))
    return real + 1j * imaginary


def ranks_within(lengths: Array) -> Array:
    """0, 1, .., n - 1 for each n of the lengths, end to end."""
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)


def scattered(count: int, total: int) -> Array:
    """`count` indices below `total`, spread by the golden ratio so that they follow no pattern."""
    return (np.modf(np.arange(1, count + 1) * (5**0.5 - 1) / 2)[0] * total).astype(int)
