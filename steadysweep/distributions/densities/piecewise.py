"""A density that is a polynomial on each of a row of panels."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from steadysweep.arrays import Array


@dataclass(frozen=True, eq=False)
class Piecewise:
    """`series[n, i]` multiplies the nth Legendre polynomial, with panel i mapped to [-1, 1]."""

    edges: Array  # (panel + 1,), ascending
    series: Array  # (degree + 1, panel)

    @cached_property
    def masses(self) -> Array:
        """The integral of the density over each panel, as (panel,)."""
        return self.series[0] * np.diff(self.edges)

    def normalized(self) -> Piecewise:
        return Piecewise(self.edges, self.series / self.masses.sum())

    def tail(self, xi: Array) -> Array:
        """The smaller of the masses below xi and above it."""
        return np.maximum(np.minimum(self._below(xi), self._reflected._below(-xi)), 0)

    def quantile(self, log_odds: Array) -> Array:
        """The xi that has exp(log_odds) times as much mass below it as above it."""
        smaller = 1 / (1 + np.exp(np.abs(log_odds)))
        low = log_odds < 0
        xi = np.empty(np.shape(log_odds))
        xi[low] = self._lower_quantile(smaller[low])
        xi[~low] = -self._reflected._lower_quantile(smaller[~low])
        return xi

    @cached_property
    def _reflected(self) -> Piecewise:
        """The density of -xi: an upper tail keeps its digits only if summed from above."""
        signs = (-1) ** np.arange(len(self.series))
        return Piecewise(-self.edges[::-1], signs[:, None] * self.series[:, ::-1])

    @cached_property
    def _cumulative(self) -> Array:
        return np.concatenate([[0], np.cumsum(self.masses)])

    @cached_property
    def _antiderivative(self) -> Array:
        return legendre.legint(self.series, lbnd=-1) * np.diff(self.edges) / 2

    def _below(self, xi: Array) -> Array:
        """The mass below each xi."""
        inside = np.clip(xi, self.edges[0], self.edges[-1])
        panel = np.searchsorted(self.edges[1:-1], inside, side="right")
        position = local(inside, self.edges[panel], self.edges[panel + 1])
        return self._cumulative[panel] + self._within(position, panel)

    def _within(self, position: Array, panel: Array) -> Array:
        """The mass from the low edge of each panel to a position in it, from -1 to 1."""
        mass = legendre.legval(position, self._antiderivative[:, panel], tensor=False)
        return np.where(position <= -1, 0, np.where(position >= 1, self.masses[panel], mass))

    def _lower_quantile(self, probability: Array) -> Array:
        """The xi below which each probability lies."""
        from scipy.optimize.elementwise import find_root

        panel = np.searchsorted(self._cumulative[1:-1], probability)
        remainder = np.minimum(probability - self._cumulative[panel], self.masses[panel])
        position = find_root(
            lambda at, index, wanted: self._within(at, index.astype(int)) - wanted,
            (-1.0, 1.0),
            args=(panel, remainder),
            tolerances={"xatol": 1e-15},
        ).x
        low, high = self.edges[panel], self.edges[panel + 1]
        return low + (high - low) * (1 + position) / 2


def local(xi: Array, low: Array, high: Array) -> Array:
    """xi with [low, high] mapped to [-1, 1]. A rounded midpoint would spoil a narrow panel."""
    return ((xi - low) + (xi - high)) / (high - low)
