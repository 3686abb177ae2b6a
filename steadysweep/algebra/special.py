"""The thermal occupations and sinc, with derivatives that keep their digits.

Written out as quotients they would overflow at low temperature, or be 0 / 0 at x = 0. So each is a
function of its own, whose derivative is again made of these:

    fermi(x) = 1 / (exp(x) + 1)     fermi'(x) = -fermi(x) fermi(-x)
    bose(x) = 1 / (exp(x) - 1)      bose'(x) = bose(x) bose(-x)
    s_n(x) = j_n(x) / x^n           s_n'(x) = -x s_(n+1)(x)

The j_n are the spherical Bessel functions (DLMF 10.51.3), and s_0 is sinc.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import prod
from typing import Any

import numpy as np

# The name of each s_n. A derivative of the highest order may itself be tested to a higher one.
SINC_ORDERS = {f"sinc{n or ''}": n for n in range(64)}
_SERIES_TERMS = 12  # where |x| <= 1, the next is below 1e-25


def fermi(x: Any) -> Any:
    above = np.real(x) > 0
    small = np.exp(np.where(above, -x, x))
    return np.where(above, small, 1.0) / (1 + small)


def bose(x: Any) -> Any:
    above = np.real(x) > 0
    exponent = np.where(above, -x, x)
    return np.where(above, -np.exp(exponent), 1.0) / np.expm1(exponent)


def sinc(n: int, x: Any) -> Any:
    """j_n(x) / x^n."""
    near = abs(x) <= 1
    small, large = np.where(near, x, 0.0), np.where(near, 1.0, x)
    series = 1.0
    for k in range(_SERIES_TERMS, 0, -1):
        series = 1 - series * small**2 / (2 * k * (2 * n + 2 * k + 1))
    if n == 0:
        return np.where(near, series, np.sin(large) / large)
    from scipy.special import spherical_jn

    large = np.where(np.real(large) < 0, -large, large)  # it is even
    return np.where(near, series * sinc_height(n), spherical_jn(n, large) / large**n)


def sinc_height(n: int) -> float:
    """s_n(0) = 1 / (2n + 1)!!. Times cosh(Im x), it bounds s_n(x) and each derivative of it."""
    return 1 / prod(range(1, 2 * n + 2, 2))


def _sinc_slope(n: int, x: Any) -> Any:
    return -x * sinc(n + 1, x)


VALUES: dict[str, Callable[[Any], Any]] = {
    "fermi": fermi,
    "bose": bose,
    **{name: partial(sinc, n) for name, n in SINC_ORDERS.items()},
}
SLOPES: dict[str, Callable[[Any], Any]] = {
    "fermi": lambda x: -fermi(x) * fermi(-x),
    "bose": lambda x: bose(x) * bose(-x),
    **{name: partial(_sinc_slope, n) for name, n in SINC_ORDERS.items()},
}
