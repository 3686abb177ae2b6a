"""The exponential distribution."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from steadysweep.arrays import Array
from steadysweep.distributions.base import Law
from steadysweep.distributions.poles import mirrored, upper_poles, weighted_means

# The closed form cancels for a far pole. There the integral is taken along a ray 45 degrees below
# the axis, which no pole above the axis comes near, by the trapezoid rule in log(xi).
_LOG_STEP = 7 / 64
_RAY = np.exp(_LOG_STEP * np.arange(-176, 41) - 0.25j * np.pi)
_RAY_WEIGHTS = _LOG_STEP * _RAY * np.exp(-_RAY)
_FAR_BELOW = 2  # |eigenvalue|: a pole more than 1/2 from zero is left to the ray


@dataclass(frozen=True)
class UnitExponential(Law):
    """The density exp(-xi) on [0, inf)."""

    def pole_means(self, eigenvalues: Array) -> tuple[Array, Array]:
        return mirrored(_upper_means, eigenvalues)

    def tail(self, xi: Array) -> Array:
        inside = np.maximum(xi, 0)
        return np.minimum(-np.expm1(-inside), np.exp(-inside))

    @property
    def edges(self) -> Array:
        return np.array([0, 2, 6, 12, 22, 37.5])  # the tail beyond holds 5e-17

    def chart(self, coordinate: Array) -> tuple[Array, Array]:
        return coordinate, np.exp(-coordinate)


def _upper_means(eigenvalues: Array) -> tuple[Array, Array]:
    """The means of g and g^2: by the exponential integral E1, or along the ray for a far pole."""
    from scipy.special import exp1

    first, second = np.empty((2, eigenvalues.size), dtype=complex)
    far = np.abs(eigenvalues) < _FAR_BELOW
    first[far], second[far] = weighted_means(eigenvalues[far], _RAY, _RAY_WEIGHTS)
    inverse = -upper_poles(eigenvalues[~far])
    resolvent = inverse * np.exp(inverse) * exp1(inverse)
    first[~far] = inverse * (1 - resolvent)
    second[~far] = inverse**2 * (1 + inverse - (2 + inverse) * resolvent)
    return first, second
