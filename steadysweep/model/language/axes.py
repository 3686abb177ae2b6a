"""The values along each axis of a sweep."""

from __future__ import annotations

import numpy as np

from steadysweep.arrays import EPS, Array
from steadysweep.config.limits import MAX_POINTS
from steadysweep.config.records import Config, Range
from steadysweep.errors import InputError
from steadysweep.model.language.scope import Scope


def sweep_axes(config: Config) -> dict[str, Array]:
    """The values of each swept parameter, shape (points,), in the order of the file."""
    # All the counts come first, so that a sweep past the limit allocates nothing.
    scope, counts, total = Scope(config, config.sweep), {}, 1
    for name, axis in config.sweep.items():
        counts[name] = (
            scope.whole(axis.points, "the number of points", 1, MAX_POINTS)
            if isinstance(axis, Range)
            else len(axis.values)
        )
        total *= counts[name]
        if total > MAX_POINTS:
            cause = f"the sweep has at least {total:,} points, past the limit of {MAX_POINTS:,}"
            raise InputError(
                cause, axis.at, "Use fewer points, or split the sweep into several runs."
            )
    axes = {}
    for name, axis in config.sweep.items():
        what = f"the axis '{name}'"
        if isinstance(axis, Range):
            axes[name] = _spaced(
                axis, scope.number(axis.start, what), scope.number(axis.stop, what), counts[name]
            )
        else:
            axes[name] = np.array(
                [v if isinstance(v, float) else scope.number(v, what) for v in axis.values]
            )
    return axes


def _spaced(axis: Range, start: float, stop: float, count: int) -> Array:
    """`count` values from start to stop, evenly spaced on a linear or a log scale."""
    if not np.isfinite(stop - start):
        raise InputError("this range is too wide for double precision", axis.at)
    if axis.log:
        if np.sign(start) * np.sign(stop) <= 0:
            raise InputError(
                "a log axis cannot reach or cross zero",
                axis.at,
                "Give both ends one sign, or drop `scale: log`.",
            )
        return np.geomspace(start, stop, count)
    values = np.linspace(start, stop, count)
    inner = values[1:-1]
    # Zero is often the one special point, and must not be missed by a rounding.
    if start * stop < 0:
        inner[abs(inner) < 2 * EPS * max(abs(start), abs(stop))] = 0.0
    return values
