"""A number, or an array of them, with a bound on its error."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from steadysweep.arrays import EPS

ROUNDING = EPS / 2  # the relative error of storing a number as a double
SMALL_VALUES = 1e-3  # below this share of a sweep's largest value, errors count against that share


@dataclass(frozen=True)
class Estimate:
    """A value, a bound on its error, and the part of that bound that rounding alone explains.

    The three are arrays or numbers that broadcast together.
    """

    value: Any
    error: Any = 0.0
    roundoff: Any = 0.0

    @property
    def tracked(self) -> bool:
        """False for many values that came with no error, as those that only a warning rests on."""
        return bool(np.ndim(self.error) or self.error or not np.ndim(self.value))

    def map(self, reshape: Callable[[Any], Any]) -> Estimate:
        """The same selection, reshaping or positive sum of all three parts."""
        parts = np.broadcast_arrays(self.value, self.error, self.roundoff)
        return Estimate(*map(reshape, parts))

    def __iter__(self) -> Iterator[Any]:
        return iter((self.value, self.error, self.roundoff))

    def times(self, factor: float) -> Estimate:
        """Scaled by a positive number that has no error."""
        return self if factor == 1 else Estimate(*(factor * part for part in self))

    def widened(self, extra: Any) -> Estimate:
        """The same value, with `extra` added to its error but not to its roundoff."""
        return Estimate(self.value, self.error + extra, self.roundoff)

    def __mul__(self, other: Estimate) -> Estimate:
        size, other_size = abs(self.value), abs(other.value)
        rounding = ROUNDING * size * other_size
        return Estimate(
            self.value * other.value,
            self.error * (other_size + other.error) + size * other.error + rounding,
            self.roundoff * (other_size + other.roundoff) + size * other.roundoff + rounding,
        )
