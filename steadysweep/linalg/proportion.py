"""Tells which matrices are multiples or combinations of others, up to their entries' rounding."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from steadysweep.arrays import EPS, TINY, Array, Sparse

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


def spanned(vectors: Array, sizes: Array) -> tuple[list[int], Array]:
    """Some of the vectors (vector, entry) that span all, and each one's coordinates in those.

    This is Gaussian elimination with complete pivoting, in which every entry is measured by its
    own rounding, EPS times `sizes`. It ends when nothing but rounding is left.
    """
    left, sizes = vectors.copy(), sizes + TINY
    chosen, columns = [], []
    while (clearness := abs(left) / sizes).max(initial=0.0) > ROUNDINGS * EPS:
        row, entry = divmod(int(clearness.argmax()), left.shape[1])
        shares = np.where(clearness[:, entry] > ROUNDINGS * EPS, left[:, entry], 0.0)
        shares /= left[row, entry]
        share_sizes = (shares != 0) * sizes[:, entry] / abs(left[row, entry])
        sizes = sizes + np.outer(abs(shares), sizes[row]) + np.outer(share_sizes, abs(left[row]))
        left = left - np.outer(shares, left[row])
        chosen.append(row)
        columns.append(shares)
    steps = np.array(columns).reshape(len(chosen), len(vectors))
    return chosen, np.linalg.solve(steps[:, chosen], steps).T
