"""The distribution of a normal variable plus a Cauchy one, whose density is a Voigt profile."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from steadysweep.arrays import Array
from steadysweep.distributions.base import Law
from steadysweep.distributions.normal import Normal
from steadysweep.distributions.poles import mirrored, symmetric_edges
from steadysweep.numerics.kronrod import KRONROD_WEIGHTS, NODES

_EDGES = np.array([1.1, 1.9, 2.5, 3, 5.5, 10.5, 20, 37])  # the first four hold a pure Gaussian


@dataclass(frozen=True)
class VoigtShape(Law):
    """xi = share * normal + (1 - share) * cauchy, charted by xi = sinh(coordinate)."""

    gaussian_share: float

    analytic = True

    def __post_init__(self) -> None:
        if not 0 <= self.gaussian_share <= 1:
            raise ValueError(f"the Gaussian share must be in [0, 1], not {self.gaussian_share}")

    @property
    def _hwhm(self) -> float:
        return 1 - self.gaussian_share

    def pole_means(self, eigenvalues: Array) -> tuple[Array, Array]:
        return mirrored(self._upper_means, eigenvalues)

    def _upper_means(self, eigenvalues: Array) -> tuple[Array, Array]:
        # The Cauchy part sets itself to -i hwhm. About that point g is a constant plus a multiple
        # of the normal part's own g, at another eigenvalue.
        damping = 1 / (1 - 1j * self._hwhm * eigenvalues)
        constant = -1j * self._hwhm * damping
        if self._hwhm:
            constant[eigenvalues == 0] = np.nan
        factor = self.gaussian_share * damping**2
        first, second = Normal().pole_means(self.gaussian_share * eigenvalues * damping)
        first *= factor
        return constant + first, constant * (constant + 2 * first) + factor**2 * second

    def tail(self, xi: Array) -> Array:
        if not self._hwhm:
            return Normal().tail(xi)
        distance = np.abs(xi)
        start = np.minimum(np.arcsinh(distance), _EDGES[-1])
        # Past the last edge the Gaussian part no longer shows.
        total = np.arctan2(self._hwhm, np.maximum(distance, np.sinh(_EDGES[-1]))) / np.pi
        for edge in _EDGES:
            half = np.maximum(edge - start, 0) / 2
            _, weight = self.chart((start + half)[..., None] + half[..., None] * NODES)
            total = total + half * (weight @ KRONROD_WEIGHTS)
            start = np.maximum(start, edge)
        return total

    @property
    def edges(self) -> Array:
        return symmetric_edges(_EDGES if self._hwhm else _EDGES[:4])

    def chart(self, coordinate: Array) -> tuple[Array, Array]:
        from scipy.special import voigt_profile

        xi = np.sinh(coordinate)
        return xi, voigt_profile(xi, self.gaussian_share, self._hwhm) * np.cosh(coordinate)
