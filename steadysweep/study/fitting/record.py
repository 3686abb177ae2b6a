"""What a fit gives: plain data, on top of the Result of the model at the best fit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from steadysweep.arrays import Array
from steadysweep.results import Result

POINT = "point"  # the one axis of a fit's result: the data's rows, from 1
MOST_SCANS = 10  # more than these are scattered points, through which no curve is drawn


@dataclass(frozen=True, kw_only=True, repr=False)
class Fitted(Result):
    """`observables` holds the model for each measured column; `source` has the best values set."""

    values: Mapping[str, float]
    stderr: Mapping[str, float]  # infinite where the data does not fix the parameter
    correlation: Array  # (parameter, parameter)
    reduced_chi_square: float
    degrees_of_freedom: int
    coordinates: Mapping[str, Array]  # each axis's value at each point
    measured: Mapping[str, Array]
    sigma: Mapping[str, Array]  # of the columns that came with errors
    curve: Mapping[str, Array]  # axes and columns at finer points, for drawing; may be empty


def scanned_axis(coordinates: Mapping[str, Array]) -> str | None:
    """The axis that takes the most values."""
    return max(reversed(list(coordinates)), key=lambda n: len(set(coordinates[n])), default=None)


def scans(coordinates: Mapping[str, Array], along: str) -> dict[tuple[float, ...], Array]:
    """The points of each run along an axis, by the values of the other axes."""
    others = [values for name, values in coordinates.items() if name != along]
    found: dict[tuple[float, ...], list[int]] = {}
    for point in np.argsort(coordinates[along], kind="stable"):
        found.setdefault(tuple(float(values[point]) for values in others), []).append(point)
    return {key: np.array(found[key]) for key in sorted(found)}
