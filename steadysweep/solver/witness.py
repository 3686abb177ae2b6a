"""Keeps the whole state at one point of a run, so that it can be tested afterwards."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from steadysweep.algebra.nodes import Spread
from steadysweep.arrays import Array
from steadysweep.solver.points import ParameterPoints


@dataclass
class Witness:
    """The state that the run's own solves give at `point`. Vectors are over the kept unknowns."""

    point: Mapping[str, float]  # the value of each axis
    state: Array | None = None  # in an average, that of one member
    standards: Array | None = None  # that member's standard variable in each law
    mean: Array | None = None  # the averaged state, where a closed form gave it

    def index_in(self, points: ParameterPoints) -> int | None:
        """The flat index of the point among these, if it is there."""
        rows, columns = np.ones(points.shape[0], bool), np.ones(points.shape[1], bool)
        both: Array | bool = True
        for name, value in self.point.items():
            if name not in points.values:  # a solve may leave out what the state does not feel
                continue
            same = points.values[name] == value
            if same.shape[1] == 1:
                rows &= same[:, 0]
            elif same.shape[0] == 1:
                columns &= same[0]
            else:
                both = both & same
        if not (rows.any() and columns.any()):
            return None
        found = np.flatnonzero(rows[:, None] & columns & both)
        return int(found[len(found) // 2]) if len(found) else None

    def keep(
        self, state: Array, points: ParameterPoints, index: int, spreads: Sequence[Spread]
    ) -> None:
        """Note the state at one of the points, if it is known which member it belongs to."""
        if all(spread.standard in points.values for spread in spreads) and np.isfinite(state).all():
            one = points.take(np.array([index]))
            self.state = state
            self.standards = np.array([one.values[spread.standard].item() for spread in spreads])
