"""The uniform distribution."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from steadysweep.arrays import Array
from steadysweep.distributions.base import Law
from steadysweep.distributions.poles import mirrored

_SERIES_RADIUS = 0.6  # for a smaller |eigenvalue| the closed form cancels, and a series serves
_ODD = np.arange(79.0, 0, -2)  # the series' terms, highest first; 0.6^80 is below rounding


@dataclass(frozen=True)
class UnitUniform(Law):
    """The uniform distribution on [-1, 1]."""

    def pole_means(self, eigenvalues: Array) -> tuple[Array, Array]:
        return mirrored(_upper_means, eigenvalues)

    def tail(self, xi: Array) -> Array:
        return np.maximum(1 - np.abs(xi), 0) / 2

    @property
    def edges(self) -> Array:
        return np.array([-1.0, 0.0, 1.0])

    def chart(self, coordinate: Array) -> tuple[Array, Array]:
        return coordinate, np.full(np.shape(coordinate), 0.5)


def _upper_means(eigenvalues: Array) -> tuple[Array, Array]:
    first, second = np.empty((2, eigenvalues.size), dtype=complex)
    is_small = np.abs(eigenvalues) < _SERIES_RADIUS
    small, large = eigenvalues[is_small], eigenvalues[~is_small]
    first[is_small] = -small * np.polyval(1 / (_ODD + 2), small**2)
    second[is_small] = np.polyval(_ODD / (_ODD + 2), small**2)
    resolvent = np.arctanh(large) / large
    first[~is_small] = (1 - resolvent) / large
    second[~is_small] = (1 - 2 * resolvent + 1 / ((1 - large) * (1 + large))) / large**2
    return first, second
