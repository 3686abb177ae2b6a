"""Numbers that carry their error through arithmetic and functions.

Each operation passes on the error of its arguments and adds its own rounding: a running error bound
(Higham, Accuracy and Stability of Numerical Algorithms, chapter 3). All work elementwise.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from steadysweep.algebra import special
from steadysweep.algebra.nodes import Scalar
from steadysweep.arrays import EPS, TINY
from steadysweep.numerics.estimate import ROUNDING, Estimate


def rounded(value: Any) -> Estimate:
    """A number whose only error is that it is stored as a double."""
    error = ROUNDING * abs(value)
    return Estimate(value, error, error)


def weighted_sum(constant: Scalar, terms: Iterable[tuple[Estimate, Scalar]]) -> Estimate:
    """constant + the sum of weight * term, over pairs (term, weight)."""
    value: Any = constant
    error = roundoff = ROUNDING * abs(constant)
    for term, weight in terms:
        value = value + weight * term.value
        if term.tracked:
            own = EPS * abs(term.value)
            error = error + abs(weight) * (term.error + own)
            roundoff = roundoff + abs(weight) * (term.roundoff + own)
    return Estimate(value, error, roundoff)


def _through(x: Estimate, value: Any, passed_on: Callable[[Any], Any]) -> Estimate:
    """The value of a function of x, whose error is `passed_on(error of x)` plus one rounding."""
    own = EPS * abs(value)
    return Estimate(value, passed_on(x.error) + own, passed_on(x.roundoff) + own)


def _relative(x: Estimate, error: Any) -> Any:
    """The error over the least size that x may have: infinite where x may be zero."""
    return error / np.maximum(abs(x.value) - error, 0.0)


def whole_power(x: Estimate, exponent: int) -> Estimate:
    """x ** exponent. For a negative exponent, the error is infinite where x may be zero."""
    if exponent == 1:
        return x
    value = np.asarray(x.value) ** exponent
    if exponent > 0:
        return _through(x, value, lambda e: exponent * e * (abs(x.value) + e) ** (exponent - 1))

    def passed_on(error: Any) -> Any:
        growth = np.expm1(-exponent * np.log1p(_relative(x, error)))
        return np.where(np.isinf(x.value), 0.0, abs(value) * growth)

    return _through(x, value, passed_on)


def power(x: Estimate, exponent: Estimate) -> Estimate:
    """x ** exponent, for any exponent."""
    value = np.power(x.value, exponent.value)
    size = abs(x.value)
    log = abs(np.log(np.where(size > 0, size, 1.0)))

    def passed_on(error: Any, exponent_error: Any) -> Any:
        near_zero = (size + error) ** np.real(exponent.value)
        away = abs(value * exponent.value) * _relative(x, error)
        own = abs(value) * (EPS + log * exponent_error)
        return np.where(size > 2 * error, away, near_zero + abs(value)) + own

    return Estimate(
        value, passed_on(x.error, exponent.error), passed_on(x.roundoff, exponent.roundoff)
    )


_SLOPES: dict[str, Callable[[Any], Any]] = {
    "exp": np.exp,
    "sin": np.cos,
    "cos": np.sin,
    "tan": lambda x: 1 / np.cos(x) ** 2,
    "sinh": np.cosh,
    "cosh": np.sinh,
    "tanh": lambda x: 1 / np.cosh(x) ** 2,
}
VALUES: dict[str, Callable[[Any], Any]] = {
    **{name: getattr(np, name) for name in (*_SLOPES, "sqrt", "log", "abs", "sign", "conj")},
    **special.VALUES,
    "arg": np.angle,
    "re": np.real,
    "im": np.imag,
    "impulse": lambda x: np.where(x == 0, np.nan, 0.0),  # a delta function: the slope of a jump
    "kink": lambda x: np.where(x == 0, np.nan, 0.0),  # has no area, and only marks a missing slope
}


def function(name: str, x: Estimate) -> Estimate:
    """The function of that name in VALUES, of x."""
    value = VALUES[name](x.value)
    size = abs(x.value)
    if name in _SLOPES:
        slope = abs(_SLOPES[name](x.value))
        return _through(x, value, lambda e: e * (slope + e * abs(value)))
    if name in special.SINC_ORDERS:
        slope = abs(special.SLOPES[name](x.value))
        bend = special.sinc_height(special.SINC_ORDERS[name]) * np.cosh(np.imag(x.value))
        return _through(x, value, lambda e: e * (slope + e * bend))
    if name in special.SLOPES:  # an occupation, which is steepest where x is nearest to zero
        steepest, unit = special.SLOPES[name], np.sign(x.value)
        return _through(x, value, lambda e: e * abs(steepest(unit * np.maximum(size - e, 0.0))))
    if name == "sqrt":
        result = _through(x, value, lambda e: e / np.sqrt(np.maximum(np.maximum(size, e), TINY)))
    elif name in ("log", "arg"):
        result = _through(x, value, lambda e: np.where(e > 0, _relative(x, e), 0.0))
    elif name in ("impulse", "kink"):
        return _through(x, value, lambda e: np.where(e >= size, np.inf, 0.0))
    elif name == "sign":
        turn = 2.0 if np.iscomplexobj(value) else 0.0
        return _through(x, value, lambda e: np.where(e > size, 2.0, turn * e / (size + TINY)))
    else:
        return _through(x, value, lambda e: e)
    if np.iscomplexobj(x.value):
        return _across_branch_cut(x, result)
    # Surely outside the domain: the NaN is the answer, and no better solve would change it.
    outside = (x.value < -x.error) & (name != "arg")
    return Estimate(
        value, np.where(outside, 0.0, result.error), np.where(outside, 0, result.roundoff)
    )


def _across_branch_cut(x: Estimate, result: Estimate) -> Estimate:
    """Add the jump where x may lie on either side of the negative real axis."""
    jump = 2 * abs(np.imag(result.value) if np.iscomplexobj(result.value) else result.value)
    height = np.where((x.value.real < 0) & (x.value.imag != 0), abs(x.value.imag), np.inf)
    return Estimate(
        result.value,
        result.error + np.where(height <= x.error, jump, 0.0),
        result.roundoff + np.where(height <= x.roundoff, jump, 0.0),
    )
