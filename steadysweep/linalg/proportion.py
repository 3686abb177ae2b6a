"""Tells matrices that are multiples of each other, up to the rounding of their entries."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from steadysweep.arrays import EPS, Sparse

# Both matrices and their ratio are rounded, each a few times on the way from the config.
ROUNDINGS = 16


class Proportion(NamedTuple):
    ratio: float
    misfit: float  # the worst entry's, in units of its rounding; at most ROUNDINGS


def proportion(
    matrix: Sparse, sizes: Sparse, other: Sparse, other_sizes: Sparse
) -> Proportion | None:
    """The ratio with matrix = ratio * other, or None. EPS times `sizes` is each entry's rounding.

    Every entry is held to its own rounding, so a small one cannot hide behind large ones.
    """
    rounding = (sizes + other_sizes).tocoo()
    if not rounding.nnz:
        return None
    mine, my_sizes, theirs, their_sizes = (
        each.tocsr()[rounding.row, rounding.col] for each in (matrix, sizes, other, other_sizes)
    )
    with np.errstate(all="ignore"):
        blur = np.nan_to_num(my_sizes / abs(mine) + their_sizes / abs(theirs), nan=np.inf)
        clearest = np.argmin(blur)
        ratio = float((mine[clearest] / theirs[clearest]).real)
        misfit = np.max(abs(mine - ratio * theirs) / (EPS * (my_sizes + abs(ratio) * their_sizes)))
    return Proportion(ratio, float(misfit)) if ratio and misfit <= ROUNDINGS else None
