"""exp(M t) y for one large sparse matrix, by steps in time that each take an Arnoldi basis.

With M V = V H + r e_m^T, the vector V exp(H s) e_1 solves y' = M y but for the defect
r e_m^T exp(H s) e_1. A step ends where the integral of that reaches rounding, and all the times
within it are read from its one basis (Saad, SIAM J. Numer. Anal. 29, 209, 1992; Botchev, Grimm and
Hochbruck, SIAM J. Sci. Comput. 35, A1376, 2013). That needs no orthogonal V, so each vector is made
orthogonal to the last few only (Gaudreault, Rainwater and Tokman, J. Comput. Phys. 372, 236, 2018).
"""

from __future__ import annotations

import numpy as np

from steadysweep.arrays import EPS, TINY, Array, Sparse
from steadysweep.linalg.residuals import SAFETY
from steadysweep.linalg.system import Weights
from steadysweep.numerics.estimate import Estimate

_VECTORS = 48  # more make longer steps, but the small matrices cost as the cube
_NEIGHBOURS = 4  # that a new vector is made orthogonal to; more gave steps only a tenth longer
_GROWTH = 4  # of the length of exp(H s) e_1, within a step: past it, the basis's vectors cancel
_TERMS = 19  # of a Taylor series over one tick, 1 / |H|: 1 / 19! is below rounding
_DOUBLINGS = 9  # a step has at most 2^9 ticks, which pure decay comes near
_DEFECT = 32 * EPS  # of the first vector, in each step: about what its products lose to rounding


def by_stepping(
    matrix: Sparse, sizes: Sparse, start: Weights, rows: Weights, times: Array, most_steps: int
) -> Estimate:
    """rows @ exp(M t) y, as (time, row), for y (n,), rows (row, n) and rising times.

    The times that `most_steps` do not reach are NaN.
    """
    value, drift = np.full((len(times), len(rows.value)), np.nan), np.full(len(times), np.nan)
    y, now, done = start.value, 0.0, 0
    allowed, error = _DEFECT * np.linalg.norm(y), EPS * np.linalg.norm(start.size)
    for _ in range(most_steps):
        if not (length := np.linalg.norm(y)) > allowed:  # it has died away, and stays so
            value[done:], drift[done:] = 0.0, error + length
            break
        basis, small, leak = _arnoldi(matrix, y / length)
        tick = 1 / max(abs(small).sum(axis=0).max(), TINY**0.5)
        series, path = _ticks(small * tick, allowed / max(length * leak * tick, TINY))
        defects = np.cumsum(abs(path[1:, -1])) * (length * leak * tick)
        growth = np.maximum.accumulate(np.linalg.norm(path[1:], axis=1)).clip(1)
        count = max(1, int(np.count_nonzero((defects <= allowed) & (growth <= _GROWTH))))
        count = min(count, int((times[-1] - now) / tick) + 1)
        end = now + count * tick
        rounding = EPS * (length + count * tick * np.linalg.norm(sizes @ abs(y)))
        error += defects[count - 1] + growth[count - 1] * rounding

        within = slice(done, done := int(np.searchsorted(times, end, "right")))
        rest, whole = np.modf((times[within] - now) / tick)
        terms = path[whole.astype(int)] @ (rows.value @ basis.T @ series).mT  # (term, time, row)
        value[within] = length * np.einsum("tk,ktr->tr", np.vander(rest, _TERMS, True), terms)
        drift[within] = error
        if done == len(times):
            break
        y, now = length * path[count] @ basis, end
    bound = SAFETY * drift[:, None] * np.linalg.norm(rows.size, axis=1)
    return Estimate(value, bound, bound)


def seconds_a_step(n: int, entries: int) -> float:
    """Measured: for the small matrices, and for each vector its product and its projections."""
    return 5e-4 + _VECTORS * (1e-5 + 8e-10 * entries + 5e-10 * _NEIGHBOURS * n)


def _arnoldi(matrix: Sparse, first: Array) -> tuple[Array, Array, float]:
    """The basis V (vector, n), the matrix H, and the length of r."""
    basis, small = np.empty((_VECTORS + 1, len(first))), np.zeros((_VECTORS + 1, _VECTORS))
    basis[0] = first
    for m in range(1, _VECTORS + 1):
        image, last = matrix @ basis[m - 1], slice(max(0, m - _NEIGHBOURS), m)
        shares = small[last, m - 1] = basis[last] @ image
        image -= shares @ basis[last]
        leak = small[m, m - 1] = (image @ image) ** 0.5
        if not leak > 100 * EPS * (shares @ shares) ** 0.5:  # what is left is rounding
            break
        np.multiply(image, 1 / leak, out=basis[m])
    return basis[:m], small[:m, :m], leak


def _ticks(scaled: Array, largest: float) -> tuple[Array, Array]:
    """The terms A^k / k! as (term, m, m), and exp(j A) e_1 for j = 0, 1, .. as (tick, m).

    The ticks stop soon after the last entry, which makes the defect, has passed `largest`.
    """
    series = [np.eye(len(scaled))]
    for k in range(1, _TERMS):
        series.append(series[-1] @ scaled / k)
    power, path = np.sum(series[::-1], axis=0).T, series[0][:1]
    for _ in range(_DOUBLINGS):
        path, power = np.vstack([path, path @ power]), power @ power
        if abs(path[-1, -1]) > largest:
            break
    return np.array(series), path
