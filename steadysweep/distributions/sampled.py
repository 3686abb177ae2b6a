"""The empirical distribution of a list of samples."""

from __future__ import annotations

import numpy as np

from steadysweep.arrays import Array
from steadysweep.distributions.base import Law
from steadysweep.distributions.poles import mirrored, weighted_means

_NO_CHART = "a law of samples has no chart; sum over its atoms"


class Sampled(Law):
    """Each of the given values with the same probability."""

    def __init__(self, values: Array) -> None:
        self._values = np.sort(np.asarray(values, dtype=float), axis=None)
        if not self._values.size or not np.isfinite(self._values).all():
            raise ValueError("there must be at least one sample, and each must be finite")

    def pole_means(self, eigenvalues: Array) -> tuple[Array, Array]:
        weight = np.array(1 / self._values.size)
        return mirrored(lambda upper: weighted_means(upper, self._values, weight), eigenvalues)

    def tail(self, xi: Array) -> Array:
        """A sample at xi itself counts on both sides, so that it is never taken as negligible."""
        below = np.searchsorted(self._values, xi, side="right")
        above = self._values.size - np.searchsorted(self._values, xi, side="left")
        return np.minimum(below, above) / self._values.size

    @property
    def atoms(self) -> Array:
        return self._values

    @property
    def edges(self) -> Array:
        raise TypeError(_NO_CHART)

    def chart(self, coordinate: Array) -> tuple[Array, Array]:
        raise TypeError(_NO_CHART)
