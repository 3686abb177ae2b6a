"""Lists of stretches (intervals) of the phase, of which each point of a sweep may have its own.

A list is the arrays `low` and `high` of its ends, of shape (stretches, rows, columns). Rows and
columns have length one where all points share the list. Points that have fewer stretches than
others are padded with NaN.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from steadysweep.arrays import Array

OFF_GRID = 0.381966  # the golden section, which is near no simple fraction, of 1 or of pi
MOST = 20_000  # stretches that one point may have open at once
_MOST_IN_ALL = 20_000_000  # over all points, which keeps a list within a few hundred MB
_BLOCK = 100_000  # values of one node that are held at once
_FIRST_BLOCK = 8  # values at each point, before it is known how many points there are
_FEW = 32  # so few stretches cost less when all points share them, as waves are then shared too


def even(count: int, end: float = 2 * np.pi) -> tuple[Array, Array]:
    """`count` equal stretches from 0 to `end`, which all points share."""
    cuts = np.linspace(0, end, count + 1)[:, None, None]
    return cuts[:-1], cuts[1:]


def split(wanted: Array, low: Array, high: Array, parts: int) -> tuple[Array, Array]:
    """The equal parts of the stretches where `wanted` holds."""
    low, high = chosen(wanted, low, high)
    cuts = [low, *(low + (high - low) * (k / parts) for k in range(1, parts)), high]
    return np.concatenate(cuts[:-1]), np.concatenate(cuts[1:])


def too_many(low: Array) -> bool:
    """Whether the list is past the limits, so that no more may be split."""
    return len(low) > MOST or low.size > _MOST_IN_ALL


def chosen(wanted: Array, *lists: Array) -> list[Array]:
    """The entries where `wanted` holds, moved to the front in their order."""
    wanted, *full = np.broadcast_arrays(wanted, *lists)
    order = np.argsort(~wanted, axis=0, kind="stable")[: wanted.sum(axis=0).max(initial=0)]
    return [np.take_along_axis(np.where(wanted, each, np.nan), order, axis=0) for each in full]


def shared_if_cheap(wanted: Array, low: Array) -> Array:
    """`wanted`, widened to what any point wants if that keeps a shared list short."""
    anywhere: Array = wanted.max(axis=(1, 2), keepdims=True)
    cheap = anywhere.sum() <= max(_FEW, 2 * wanted.sum(axis=0).max())
    return anywhere if cheap and low[0].size == 1 else wanted


def joined(lists: Sequence[Array]) -> Array:
    """The lists one after another, broadcast to the same points."""
    shape = np.broadcast_shapes(*(each.shape[1:] for each in lists))
    return np.concatenate([np.broadcast_to(each, (len(each), *shape)) for each in lists])


def in_order(lists: Sequence[Array]) -> Array:
    """The phases of several lists in one, rising, with the padding last."""
    phases = np.sort(joined(lists), axis=0)
    return phases[: np.isfinite(phases).sum(axis=0).max()]


def filled(phases: Array) -> Array:
    """The phases with an ordinary one in place of the padding, so that they can be evaluated."""
    return np.where(np.isnan(phases), OFF_GRID, phases)


def in_blocks(work: Callable[..., Sequence[Any]], *lists: Array, cost: int = 1) -> list[Array]:
    """The arrays that `work` gives for the lists, a block at a time, with `cost` values an entry.

    The first block is short, as only its answer shows how many points there are.
    """
    found, start, step = [], 0, max(1, _FIRST_BLOCK // cost)
    while start < len(lists[0]):
        block = [each[start : start + step] for each in lists]
        found.append(np.broadcast_arrays(*work(*block), block[0])[:-1])
        start, step = start + step, max(1, _BLOCK // (cost * found[-1][0][0].size))
    return [joined(parts) for parts in zip(*found, strict=True)]
