"""The quantity to be made largest, over the box that the swept ranges span.

The search calls its value the height. The relief is the difference between the top and a typical
low height, and gives the search its scale.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from steadysweep.arrays import Array
from steadysweep.config.records import Range
from steadysweep.errors import InputError
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order
from steadysweep.study.pointwise import Pointwise

LOST_DIGITS = 1e6  # an error this many times that of other points marks a pole or a branch cut
_NO_EXTRA_PIECE = 0.999  # keeps rounding from cutting a gap that is just short enough


@dataclass(frozen=True)
class Span:
    """The range of one axis, and its own points in ascending order."""

    points: Array
    log: bool

    @property
    def low(self) -> float:
        return float(self.points[0])

    @property
    def high(self) -> float:
        return float(self.points[-1])

    def knots(self, least: int, most: int) -> Array:
        """The axis's own points, thinned to `most`, or filled up to the spacing of `least`."""
        kept = np.linspace(0, len(self.points) - 1, min(most, len(self.points))).round()
        own = self.points[kept.astype(int)]
        gaps = abs(np.diff(np.log(abs(own)) if self.log else own))
        pieces = np.ceil(gaps / gaps.sum() * (least - 1) * _NO_EXTRA_PIECE).clip(1).astype(int)
        spaced = np.geomspace if self.log else np.linspace
        inner = (spaced(own[k], own[k + 1], n + 1)[1:-1] for k, n in enumerate(pieces) if n > 1)
        return np.unique(np.concatenate([own, *inner]))

    def between(self, start: Array | float, end: Array | float) -> Array:
        """How far it is, on the axis's own scale."""
        step = np.subtract(end, start)
        return np.log1p(step / start) * np.sign(start) if self.log else step


@dataclass(frozen=True)
class Spot:
    """A point, the height there, and for each axis a step over which the height changes little."""

    point: Mapping[str, float]
    height: float
    error: float
    steps: Mapping[str, float]

    def above(self, other: Spot) -> bool:
        """Whether it is higher by more than the two errors."""
        return self.height - other.height > self.error + other.error


class Landscape:
    """An observable times `sign`. Axes that have one value, or that it ignores, are held."""

    def __init__(self, pointwise: Pointwise, name: str, sign: float) -> None:
        self.pointwise, self.name, self.sign = pointwise, name, sign
        model = pointwise.model
        self.spans = {
            axis: Span(np.unique(values), isinstance(given, Range) and given.log)
            for axis, values in model.axes.items()
            if np.ptp(values) and axis in model.observables[name].free
            for given in [model.config.sweep[axis]]
        }
        self.held = {a: float(values[0]) for a, values in model.axes.items() if a not in self.spans}

    def heights(self, points: Mapping[str, ArrayLike], axis: str | None = None) -> Estimate:
        """The height at each point, in the shape of the points. NaN where it is undefined."""
        return self._read(points, [()], axis)[0]

    def derivatives(
        self, points: Mapping[str, ArrayLike], orders: Sequence[Order], axis: str | None = None
    ) -> list[Estimate]:
        """The height's derivative of each order. Where it has none, the search gets NaN."""
        try:
            return self._read(points, orders, axis)
        except InputError:  # any other cause than a missing derivative is raised again here
            heights = self.heights(points, axis)
            missing = heights.map(lambda part: part * np.nan)
            return [missing if order else heights for order in orders]

    def taylor(self, point: Mapping[str, float]) -> tuple[Estimate, Array]:
        """The gradient (axis,) and the Hessian (axis, axis) at one point."""
        count = len(self.spans)
        pairs = [tuple(sorted(pair)) for pair in product(self.spans, repeat=2)]
        found = self.derivatives(point, [*((axis,) for axis in self.spans), *pairs])
        values, errors = np.array([(each.value, each.error) for each in found]).T
        return Estimate(values[:count], errors[:count]), values[count:].reshape(count, count)

    def _read(
        self, points: Mapping[str, ArrayLike], orders: Sequence[Order], axis: str | None
    ) -> list[Estimate]:
        readings = self.pointwise.at({**self.held, **points}, [self.name], orders, axis, False)
        found = (readings.of(self.name, *order) for order in orders)
        return [Estimate(self.sign * each.value, each.error, each.roundoff) for each in found]
