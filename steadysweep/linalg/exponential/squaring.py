"""exp(M t) y for a stack of dense matrices, from the powers exp(M h), exp(2 M h), exp(4 M h), ...

Each time is a whole number of steps h and a rest. The rest takes a Taylor series, and each binary
digit of the number one power. So the cost grows only as the logarithm of the longest time, however
stiff M is, and no eigenvectors are needed, which an exceptional point does not have (Moler and Van
Loan, SIAM Review 45, 3, 2003, method 3).
"""

from __future__ import annotations

import math

import numpy as np

from steadysweep.arrays import EPS, TINY, Array, noise
from steadysweep.linalg.residuals import SAFETY
from steadysweep.linalg.system import Weights
from steadysweep.numerics.estimate import Estimate

_STEP, _TERMS = 1 / 8, 11  # |M| h at most, and the Taylor terms that then reach double precision
_NUDGE = 2 * EPS  # of an entry's size: enough to change every rounding that follows
BYTES_AN_ENTRY = 80  # of a matrix: with its sizes, its nudged twin, and the powers on the way


def by_squaring(matrices: Weights, start: Weights, rows: Weights, times: Array) -> Estimate:
    """rows @ exp(M t) y, as (stack, time, row).

    The matrices are (stack, n, n), y is (stack, n), the rows are (stack, row, n) and the times
    (stack, time). The error is the change when M and y are moved by their rounding.
    """
    n = start.value.shape[1]
    signs = np.sign(noise(n + 1, n))
    y = _evolved(matrices.value, start.value, times)
    nudged = _evolved(
        matrices.value + _NUDGE * matrices.size * signs[:n],
        start.value + _NUDGE * start.size * signs[n],
        times,
    )
    # The last term covers a nudge that happens to cancel.
    blur = abs(nudged - y) + EPS * (abs(y) + start.size[:, None])
    error = SAFETY * blur @ rows.size.mT
    return Estimate(y @ rows.value.mT, error, error)


def seconds(n: int, times: int, reach: float) -> float:
    """The time for one matrix, where `reach` is its norm times the longest time."""
    powers = math.log2(2 + min(reach, 1e300) / _STEP)
    # Two runs, at 2e10 multiplications a second and 5 ns for each entry of y that is updated.
    return 2 * (n**3 * _TERMS / 2e10 + powers * (n**2 * (n + times) / 2e10 + 5e-9 * n * times))


def _evolved(matrices: Array, start: Array, times: Array) -> Array:
    """exp(M t) y, as (stack, time, n). Vectors are rows here, so M acts as its transpose."""
    norms = np.maximum(abs(matrices).sum(axis=1).max(axis=1), TINY**0.5)
    step = 2.0 ** np.floor(np.log2(_STEP / norms))  # a power of two divides without rounding
    scaled = matrices.mT * step[:, None, None]
    rest, whole = np.modf(times / step[:, None])

    terms = [start[:, None]]
    for k in range(1, _TERMS):
        terms.append(terms[-1] @ scaled / k)
    y = rest[..., None] ** np.arange(_TERMS) @ np.concatenate(terms, axis=1)

    # The power less the identity, in which a slow rate keeps its digits beside a fast one.
    change = scaled / _TERMS
    for k in range(_TERMS - 1, 0, -1):
        change = (scaled + scaled @ change) / k
    while True:
        whole, digit = np.divmod(whole, 2)
        y += digit[..., None] * (y @ change)
        if not np.any(whole > 0):
            return y
        change = 2 * change + change @ change
