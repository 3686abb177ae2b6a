"""What is asked of an engine at each point, and what comes back."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from steadysweep.algebra.nodes import Order
from steadysweep.arrays import Array, unravel
from steadysweep.engines.response import Response
from steadysweep.engines.taylor import Reading
from steadysweep.study.expansions import Expansion


@dataclass(frozen=True)
class Readout:
    """Functionals in rows: those that get an error estimate, and those that need none."""

    checked: Array
    groups: Array
    unchecked: Array | None  # None is the whole solution. Others are read at order zero only

    @classmethod
    def nothing(cls, size: int) -> Readout:
        return cls(np.zeros((0, size)), np.zeros(0, int), np.zeros((0, size)))

    def rest_of(self, expansion: Expansion) -> Response:
        return expansion.response if self.unchecked is None else expansion.project(self.unchecked)


@dataclass(frozen=True)
class Sampled:
    """Taylor coefficients over the frame's shape, with the functionals along a last axis."""

    checked: dict[Order, Reading]
    unchecked: dict[Order, Array]
    status: Array
    blur: dict[Order, Array] = field(default_factory=dict)

    def put(self, points: Array, other: Sampled) -> None:
        """Overwrite the points with these flat indices by a column of others."""
        where = unravel(points, self.status.shape)
        self.status[where] = other.status[:, 0]
        for order, reading in self.checked.items():
            self.unchecked[order][where] = other.unchecked[order][:, 0]
            for mine, theirs in zip(reading, other.checked[order], strict=True):
                mine[where] = theirs[:, 0]
