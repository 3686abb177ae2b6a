"""Integrates many small differential equations at once, each with steps of its own.

The method is Dormand and Prince's of order 8, with SciPy's coefficients (Hairer, Norsett and
Wanner, Solving Ordinary Differential Equations I, II.10). SciPy's driver has one step for all.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from steadysweep.arrays import TINY, Array
from steadysweep.numerics.estimate import Estimate

# From the numbers of some equations and their values (equation, unknown), their slopes.
Slopes: TypeAlias = Callable[[Array, Array], Estimate]

_MOST_STEPS = 400
_RUNS = 4
_FINER = 30.0  # a run's tolerance below the last one's: half as many steps again
_NOISE = 10.0  # times the slopes' own error: what it may add to a step's error estimate
_SAFETY, _SHRINK, _GROW = 0.85, 0.2, 6.0  # of the step control, as in the book


def integrated(slopes: Slopes, count: int, floors: Array, accuracy: float) -> Estimate:
    """y(1) of dy/ds = slopes(y) with y(0) = 0, as (equation, unknown); NaN where that fails.

    An unknown may err by accuracy * (its floor + its size). A flow may amplify a step's error, so
    the estimate is the change from a coarser run, and not a sum over the steps.
    """
    every = np.arange(count)
    first = slopes(every, np.zeros((count, len(floors))))
    value, _ = _run(slopes, every, first, floors, 3 * accuracy)
    error, noise, open_ = np.full(value.shape, np.inf), np.zeros(value.shape), every
    for run in range(1, _RUNS):
        start = Estimate(*(part[open_] for part in first))
        finer, noise[open_] = _run(slopes, open_, start, floors, 3 * accuracy / _FINER**run)
        error[open_], value[open_] = abs(finer - value[open_]), finer
        allowed = accuracy * (floors + abs(value)) + _NOISE * noise
        if not len(open_ := np.flatnonzero((error > allowed).any(axis=1))):
            break
    return Estimate(value, error + noise, np.minimum(error, _NOISE * noise) + noise)


def _run(
    slopes: Slopes, which: Array, first: Estimate, floors: Array, tolerance: float
) -> tuple[Array, Array]:
    """The end values, and the integral of the slopes' own errors. `first` has the first slopes."""
    from scipy.integrate import DOP853

    slope, blur = first.value.copy(), first.error.copy()
    y, noise, peak = np.zeros((3, *slope.shape))
    left = np.ones(len(which))
    # A first step that changes the unknowns with a floor by about this would meet the tolerance.
    reach = 6 * tolerance ** (1 / 8)
    steps = np.minimum(1, reach / (abs(slope * (floors > 0)).max(axis=1) + TINY))
    for _ in range(_MOST_STEPS):
        if not len(k := np.flatnonzero((left > 0) & np.isfinite(steps))):
            break
        h = (left[k] / np.ceil(left[k] / steps[k]))[:, None]  # no sliver is left for the last step
        stages, blurs = [slope[k]], [blur[k]]
        for row in DOP853.A[1:]:
            found = slopes(which[k], y[k] + h * np.tensordot(row[: len(stages)], stages, 1))
            stages.append(found.value)
            blurs.append(found.error)
        ahead, fifth, third = (
            h * np.tensordot(row[: len(stages)], stages, 1)
            for row in (DOP853.B, DOP853.E5, DOP853.E3)
        )
        added = h * np.max(blurs, axis=0)
        size = np.maximum(peak[k], abs(y[k] + ahead))
        allowed = tolerance * (floors + size) + _NOISE * added + TINY
        excess = (fifth**2 / (np.hypot(fifth, 0.1 * third) + TINY) / allowed).max(axis=1)
        change = np.clip(_SAFETY * (excess + TINY) ** (-1 / 8), _SHRINK, _GROW)
        # A trial step may overshoot to where there are no slopes. Only a tiny one proves a failure.
        steps[k] = h[:, 0] * np.where(np.isnan(change) & (h[:, 0] > 1e-3), _SHRINK, change)
        passed = excess <= 1
        k = k[passed]
        y[k] += ahead[passed]
        noise[k] += added[passed]
        left[k] -= h[passed, 0]
        peak[k] = size[passed]
        if len(k := k[left[k] > 0]):
            slope[k], blur[k], _ = slopes(which[k], y[k])
    y[left > 0] = np.nan
    return y, noise
