"""The distribution of a measured density."""

from __future__ import annotations

import numpy as np

from steadysweep.arrays import Array
from steadysweep.distributions.base import Law
from steadysweep.distributions.densities.piecewise import Piecewise
from steadysweep.distributions.densities.tree import PoleTree
from steadysweep.distributions.poles import mirrored


class Tabulated(Law):
    """A density of any normalization, linear between its rows and zero outside them."""

    def __init__(self, values: Array, density: Array) -> None:
        values, density = _sorted_rows(np.asarray(values, float), np.asarray(density, float))
        density = density / density.max()
        self._values, self._heights = values, density / np.trapezoid(density, values)
        left, right = self._heights[:-1], self._heights[1:]
        self._density = Piecewise(values, np.array([right + left, right - left]) / 2)
        self._tree = PoleTree(self._density)

    def pole_means(self, eigenvalues: Array) -> tuple[Array, Array]:
        """The mean of g^2 diverges, and is not finite, for a real pole exactly on a row."""
        return mirrored(lambda upper: tuple(self._tree.means(upper)[0]), eigenvalues)

    @property
    def accuracy(self) -> float:
        return 1e-13  # a sum over many panels rounds more than one closed form

    def tail(self, xi: Array) -> Array:
        return self._density.tail(xi)

    @property
    def edges(self) -> Array:
        return self._values

    def chart(self, coordinate: Array) -> tuple[Array, Array]:
        return coordinate, np.interp(coordinate, self._values, self._heights, left=0, right=0)


def _sorted_rows(values: Array, density: Array) -> tuple[Array, Array]:
    """The table in ascending order of its values. Raises ValueError if it is no density."""
    if values.ndim != 1 or values.shape != density.shape or values.size < 2:
        raise ValueError("a table needs at least two rows, each a value and its density")
    if not np.isfinite([values, density]).all():
        raise ValueError("every entry of a table must be finite")
    if density.min() < 0 or density.max() == 0:
        raise ValueError("a table's density must be nowhere negative and somewhere positive")
    order = np.argsort(values)
    if np.any(np.diff(values[order]) == 0):
        raise ValueError("a table must give each value only once")
    return values[order], density[order]
