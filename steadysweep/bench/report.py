"""What a comparison found: plain data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from steadysweep.config.records import Source

OURS = "steadysweep"


@dataclass(frozen=True)
class Row:
    """One method's time for one size of the work."""

    points: int
    method: str
    seconds: float
    settings: str
    samples: int = 0  # at each point, where an average is sampled
    scaled: bool = False
    ratio: float = 1.0  # its time over ours
    break_even: float = math.nan  # points, or samples where it has them; infinite if not reached
    difference: float = math.nan  # the largest from our values, relative


@dataclass(frozen=True)
class Comparison:
    """One command on one model."""

    name: str
    command: str
    dimension: int
    source: Source
    rows: Sequence[Row]
    notes: Sequence[str]  # what was left out, and why
    warnings: Sequence[str]
    sampled: bool  # whether the baselines sample a law, or solve each point once

    @property
    def title(self) -> str:
        return f"{self.name}, d = {self.dimension}" + ", averaged" * (self.command == "average")


def break_even(points: Sequence[int], ours: Sequence[float], theirs: Sequence[float]) -> float:
    """The number of points from which on we are the faster, with times linear between sizes.

    Below the smallest size, our time is taken to stay as it is and theirs to fall in proportion.
    """
    sizes, lead = np.array([0, *points]), np.array([-ours[0], *np.subtract(theirs, ours)])
    last = np.flatnonzero(lead < 0)[-1]
    if last == len(points):
        return math.inf
    return float(np.ceil(np.interp(0, lead[last : last + 2], sizes[last : last + 2])))
