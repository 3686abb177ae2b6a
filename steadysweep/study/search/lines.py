"""Parallel lines through the box, along one axis."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from steadysweep.arrays import Array
from steadysweep.numerics.estimate import Estimate
from steadysweep.study.search.landscape import Landscape, Span


@dataclass(frozen=True)
class Lines:
    """Points on them are given as the number of each one's line, its owner, and its position."""

    landscape: Landscape
    axis: str
    others: Mapping[str, Array]  # where each line lies on the other axes

    @classmethod
    def through(cls, landscape: Landscape, axis: str, point: Mapping[str, float]) -> Lines:
        return cls(landscape, axis, {a: np.array([x]) for a, x in point.items() if a != axis})

    @property
    def count(self) -> int:
        return max(map(len, self.others.values()), default=1)

    @property
    def span(self) -> Span:
        return self.landscape.spans[self.axis]

    def points(self, owners: Array, x: Array) -> dict[str, Array | float]:
        """The value of every variable at those points, by name."""
        across = {a: v[owners] if len(v) > 1 else v for a, v in self.others.items()}
        return {**self.landscape.held, **across, self.axis: x}

    def heights(self, owners: Array, x: Array) -> Estimate:
        return self.landscape.heights(self.points(owners, x), self.axis)

    def slopes(self, owners: Array, x: Array) -> Array:
        """The height's slope along the axis at each point. Zero where rounding decides the sign."""
        (found,) = self.landscape.derivatives(self.points(owners, x), [(self.axis,)], self.axis)
        return np.where(abs(found.value) <= 0.5 * found.error, 0.0, found.value)
