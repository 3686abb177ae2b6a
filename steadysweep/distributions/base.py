"""What a probability distribution must offer so that a sum of poles can be averaged over it.

A `Law` is a distribution with its centre and width taken out. For quadrature it has a chart: a
change of variable that maps even heavy tails to a short range of a coordinate.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

from steadysweep.arrays import Array


class Law(ABC):
    """The distribution of a standard variable xi. A parameter is v = center + scale * xi."""

    # The density is analytic out to about one unit from the real axis: no edge, kink or spike.
    analytic: ClassVar[bool] = False

    @abstractmethod
    def pole_means(self, eigenvalues: Array) -> tuple[Array, Array]:
        """The means of g and of g^2, where g = xi / (1 + eigenvalue * xi), in the input's shape.

        Each is good to `accuracy`, relative to the mean of |g| or of |g|^2 or better. For a pole
        on the support the real part is the principal value. A mean that diverges at an
        eigenvalue of zero is not finite there.
        """

    @property
    def accuracy(self) -> float:
        """The relative error of `pole_means`. A closed form loses only a few roundings."""
        return 1e-14

    @abstractmethod
    def tail(self, xi: Array) -> Array:
        """The smaller of the probabilities below xi and above it."""

    @property
    def atoms(self) -> Array | None:
        """The equally likely values of a discrete law, which has no chart."""
        return None

    @property
    @abstractmethod
    def edges(self) -> Array:
        """Ascending panel edges in the chart's coordinate, leaving out under 1e-16 of the law.

        A 21-point Gauss-Kronrod rule on these panels integrates the weight to rounding.
        """

    @abstractmethod
    def chart(self, coordinate: Array) -> tuple[Array, Array]:
        """xi, which rises with the coordinate, and the probability per unit of the coordinate."""
