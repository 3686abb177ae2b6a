"""What comes back from solving a system at some points."""

from __future__ import annotations

from dataclasses import dataclass, field

from steadysweep.arrays import Array, unravel
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order


@dataclass(frozen=True)
class Solution:
    """Taylor coefficients of the functionals, as (rows, columns, functional), by their order."""

    checked: dict[Order, Estimate]
    unchecked: dict[Order, Array]
    status: Array  # (rows, columns)
    # The error of each unknown, where the whole solution was found by direct solves.
    blur: dict[Order, Array] = field(default_factory=dict)

    def put(self, indices: Array, other: Solution) -> None:
        """Overwrite the points with these flat indices by a column of others."""
        where = unravel(indices, self.status.shape)
        self.status[where] = other.status[:, 0]
        for order, estimate in self.checked.items():
            self.unchecked[order][where] = other.unchecked[order][:, 0]
            for mine, theirs in zip(estimate, other.checked[order], strict=True):
                mine[where] = theirs[:, 0]
