"""The steady state by iteration, in O(d^3) a step, where elimination would take O(d^6).

A coherence that turns much faster than it decays follows the rest of the state. Each step solves
exactly for the populations and the slow coherences, and divides the rest by the diagonal of L.
"""

from __future__ import annotations

import numpy as np

from steadysweep.arrays import EPS, Array
from steadysweep.linalg.solvers import inverses
from steadysweep.model.baths.dressing import Dressed, jitters
from steadysweep.model.baths.tensor import Action, Elements, hermitian, matrix_on

_MOST_STEPS = 60  # enough to reach rounding at half the error a step
_APART = 1e-6  # the draws' starts: far above what convergence leaves, and quickly forgotten
_CONVERGED = 1e-13  # the last step in a state of trace one; rounding alone makes about 1e-16
_WORST_CONDITION = 1e10  # of the slow part; past it only elimination can tell what is unique


def speeds(dressed: Dressed) -> Array:
    """How fast each coherence turns, in units of the decay of its two levels: (stack, d, d)."""
    losses = abs(dressed.loss.diagonal(axis1=1, axis2=2))
    return np.nan_to_num(abs(dressed.bohr) / (losses[:, :, None] + losses[:, None, :]))


def iterated(dressed: Dressed, coherences: int) -> tuple[Array, Array]:
    """The states (stack, d, d) and the last step (stack,), which is NaN without convergence.

    That many coherences, the slowest, are solved for exactly. Each draw starts from a state of its
    own, so the draws of a point agree only if its steady state is unique.
    """
    d, action = dressed.energies.shape[1], Action(dressed)
    slow, factors = Elements.least(speeds(dressed), coherences), -1 / action.diagonal()
    matrix, stack = matrix_on(dressed, slow), np.arange(len(dressed))
    # The trace takes the row of the level with the least loss, as in `Equations`.
    row = abs(matrix.diagonal(axis1=1, axis2=2)[:, :d]).argmin(axis=1)
    matrix[stack, row] = np.arange(matrix.shape[1]) < d
    scales = abs(matrix).sum(axis=2)
    inverse = inverses(np.nan_to_num(matrix / scales[..., None]))
    inverse[~(abs(inverse).sum(axis=2).max(axis=1) < _WORST_CONDITION)] = np.nan
    rho = _APART * hermitian(jitters(d, d)[dressed.draws])
    least, gained_at = np.full(len(dressed), np.inf), np.zeros(len(dressed))
    for count in range(_MOST_STEPS):
        residual = action(rho)
        own = residual[slow.index]
        own = own.real + own.imag
        own[stack, row] = np.trace(rho, axis1=1, axis2=2).real - 1
        x = -(inverse @ (own / scales)[..., None])[..., 0]
        step = np.multiply(residual, factors, out=residual)
        step[slow.index] = (x + x[:, slow.swapped]) / 2 + 0.5j * (x - x[:, slow.swapped])
        rho += step
        size = abs(step).max(axis=(1, 2))
        gained_at[size < least / 2], least = count, np.fmin(least, size)
        if not np.any((size > EPS) & (count - gained_at < 4)):
            break
    return rho, np.where(size < _CONVERGED, size, np.nan)
