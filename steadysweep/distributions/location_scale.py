"""A standard distribution, shifted and stretched to that of a parameter."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from steadysweep.arrays import EPS, Array
from steadysweep.distributions.base import Law
from steadysweep.numerics.kronrod import KRONROD_WEIGHTS, NODES

_ZERO_BELOW = 1e-9  # a quantile of xi this small is a symmetric law's median, but for rounding
_COVER_POINTS = 41  # values of xi in `cover`, for each centre and scale
_LEAST_WIDTH = 1e-300  # stands for a width of zero, so that it can divide
_LEAST_MARGIN = 1e-290  # far above that, so that the cover holds even such a distribution whole


def law_nodes(law: Law, edges: Array | None = None) -> tuple[Array, Array]:
    """Ascending values of xi and their probabilities, on the law's own panels or on others."""
    if law.atoms is not None:
        return np.sort(law.atoms), np.full(len(law.atoms), 1 / len(law.atoms))
    edges = law.edges if edges is None else edges
    half = np.diff(edges)[:, None] / 2
    rising = np.argsort(NODES)
    xi, density = law.chart(edges[:-1, None] + half * (1 + NODES[rising]))
    return xi.ravel(), (density * half * KRONROD_WEIGHTS[rising]).ravel()


@dataclass(frozen=True)
class LocationScale:
    """The distributions of v = center + scale * xi. Both arrays have shape (pencil, law)."""

    law: Law
    center: Array
    scale: Array

    def __getitem__(self, index: Any) -> LocationScale:
        return LocationScale(self.law, self.center[index], self.scale[index])

    @cached_property
    def _cumulative(self) -> tuple[Array, Array]:
        """Ascending values of xi, and the probability below each."""
        xi, weights = law_nodes(self.law)
        return xi, np.cumsum(weights) - weights / 2

    def quantile(self, share: float | Array) -> Array:
        """Roughly, the v below which that share of each distribution lies, as (pencil, law)."""
        xi, below = self._cumulative
        rough = np.interp(share, below, xi)
        return self.center + self.scale * np.where(np.abs(rough) < _ZERO_BELOW, 0.0, rough)

    def cover(self) -> Array:
        """Some ascending values of v that reach over all the distributions, tails included."""
        xi = self._cumulative[0]
        xi = xi[np.linspace(0, len(xi) - 1, min(len(xi), _COVER_POINTS)).astype(int)]
        centers, scales = (
            np.quantile(self.center, [0, 0.5, 1]),
            (self.scale.min(), self.scale.max()),
        )
        inner = np.unique([center + scale * xi for center in centers for scale in scales])
        margin = 4 * EPS * abs(inner).max() + _LEAST_MARGIN
        return np.r_[inner[0] - margin, inner, inner[-1] + margin]

    def shares(self, edges: Array) -> Array:
        """Roughly, the probability between neighbouring values of v, as (pencil, law, gap)."""
        scale = np.maximum(self.scale, EPS * abs(self.center) + _LEAST_WIDTH)[..., None]
        return np.diff(np.interp((edges - self.center[..., None]) / scale, *self._cumulative, 0, 1))
