"""The Cauchy distribution, whose density is a Lorentzian."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from steadysweep.arrays import Array
from steadysweep.distributions.base import Law
from steadysweep.distributions.poles import mirrored, symmetric_edges


@dataclass(frozen=True)
class Cauchy(Law):
    """The density 1 / (pi (1 + xi^2)), charted by xi = sinh(coordinate)."""

    analytic = True

    def pole_means(self, eigenvalues: Array) -> tuple[Array, Array]:
        return mirrored(_upper_means, eigenvalues)

    def tail(self, xi: Array) -> Array:
        return np.arctan2(1, np.abs(xi)) / np.pi

    @property
    def edges(self) -> Array:
        return symmetric_edges(np.array([1.25, 3, 6, 11, 20, 37.0]))  # the tails beyond hold 1e-16

    def chart(self, coordinate: Array) -> tuple[Array, Array]:
        return np.sinh(coordinate), 1 / (np.pi * np.cosh(coordinate))


def _upper_means(eigenvalues: Array) -> tuple[Array, Array]:
    # The contour closes below the axis, where the only pole is the density's at xi = -i.
    g = np.where(eigenvalues == 0, np.nan, 1 / (eigenvalues + 1j))
    return g, g * g
