"""The dense step of a sparse LU: a few pivots at once, taken from the diagonal where they can be.

Under a weak drive the unknowns span a hundred decades. With pivots on the diagonal each keeps its
own digits, as such an LU does not depend on how the unknowns are scaled. LAPACK's choice, the
largest entry of a column, may take a tiny unknown from an equation between large ones, and no
refinement brings those digits back. LAPACK has no other rule, so it is shown the rows scaled down
one after the other, and the scales are taken out of its factors again.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs
from scipy.linalg.blas import idamax

from steadysweep.arrays import EPS, Array
from steadysweep.linalg.lu.elimination import PANEL

# The next row gives the pivot only if its entry is 64 times as large. The last scale is 1e-230.
_HANDICAPS = 64.0 ** -np.arange(PANEL)
_BELOW_DIAGONAL = np.asfortranarray(np.tri(PANEL, k=-1, dtype=bool))
_LARGEST_MULTIPLIER = 1e3  # rounding grows with the entries of L, so three digits may be lost


class Panel(NamedTuple):
    """The first pivots of a matrix [[P, R], [C, B]]."""

    factors: tuple[Array, Array]  # LAPACK's LU of P, and its row exchanges
    multipliers: Array  # C P^-1, (border, pivots)
    coupling: Array  # R, (pivots, border)


def sound_panel(matrix: Array, count: int) -> Panel | Array:
    """The panel of the first `count` unknowns, or else the indices of those without a pivot."""
    laswp, trsm = get_lapack_funcs("laswp", (matrix,)), get_blas_funcs("trsm", (matrix,))
    lu, exchanges = _lu(matrix[:count, :count] * _HANDICAPS[:count, None])
    rows = laswp(np.arange(count)[:, None], exchanges)[:, 0].real.astype(np.intp)
    handicaps, below = _HANDICAPS[rows], _BELOW_DIAGONAL[:count, :count]
    lu *= 1 / handicaps[:, None]
    np.multiply(lu, handicaps, out=lu, where=below)
    _lift_zeros(lu)
    lower = trsm(1.0, lu, matrix[count:, :count], side=1)
    if not max(_largest(lu), _largest(lower)) <= _LARGEST_MULTIPLIER:
        growth = abs(np.vstack([lu * below, lower])).max(axis=0)
        if len(weak := np.flatnonzero(~(growth <= _LARGEST_MULTIPLIER))):
            return weak
    multipliers = trsm(1.0, lu, lower, side=1, lower=1, diag=1, overwrite_b=1)
    coupling = np.array(matrix[:count, count:], order="F")
    return Panel((lu, exchanges), multipliers.T[np.argsort(rows)].T, coupling)


def pivoted_panel(matrix: Array) -> Panel:
    """All of a matrix, with the largest entry of each column as its pivot."""
    lu, exchanges = _lu(matrix)
    _lift_zeros(lu)
    return Panel((lu, exchanges), matrix[:0].copy(), matrix[:, :0].copy())


def _largest(block: Array) -> float:
    """The largest real or imaginary part, in size."""
    parts = block.ravel("K").view(float)
    return abs(parts[idamax(parts)]) if len(parts) else 0.0


def _lu(block: Array) -> tuple[Array, Array]:
    return get_lapack_funcs("getrf", (block,))(block, overwrite_a=True)[:2]


def _lift_zeros(lu: Array) -> None:
    """A pivot of zero is as good as one of the size of rounding, and that can be divided by."""
    if not lu.diagonal().all():
        zeros = np.flatnonzero(lu.diagonal() == 0)
        lu[zeros, zeros] = EPS
