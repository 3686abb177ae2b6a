"""What it takes for a value to stand. Every threshold on an observable's error is here.

Values are flat arrays over the points, and `solved` marks the points that have a state.
"""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from steadysweep.arrays import TINY, Array
from steadysweep.numerics.estimate import SMALL_VALUES, Estimate

WARN_FROM = 1e-6  # of the scale: a larger error is never left unsaid
_LOST_FROM = 1e-4  # of the scale: a value that did not converge is kept up to this, with a warning
# Times its roundoff. Up to the first, an error is not worth another solve. Up to the second it is
# still put down to the model, as each quadrature and each function adds a little.
_WORTH_NO_SOLVE, _DUE_TO_ROUNDING = 8.0, 100.0
_TYPICAL_OF_ZERO = 1e4  # times the median error of a zero; a larger one is a solve gone wrong
_SURELY_ZERO = 1e5  # times its roundoff: a direct solve with more error does not prove a zero
_BLOCK_POINTS = 2**16  # judged at a time, so that a long sweep needs no copies


class Grade(IntEnum):
    """From UNDEFINED on, there is no number to publish."""

    GOOD = 0  # within the tolerance, zero within rounding, or as near as rounding allows
    ROUGH = 1  # rounding in the model leaves an error that calls for a warning
    UNCONVERGED = 2  # a quadrature or an iteration ended early, but not by much
    UNDEFINED = 3  # as 0/0 is, or with no correct digit
    LOST = 4  # it did not converge


def largest_of(found: Estimate, solved: Array) -> float:
    """The largest size that any value surely has."""
    surely = abs(found.value) - found.error
    return float(np.max(surely, initial=0.0, where=solved & np.isfinite(surely)))


def scale_of(found: Estimate, solved: Array) -> Array:
    """The size that each value's error is measured against; for a whole state, its trace."""
    if found.value.ndim > 1:
        return np.ones(1)
    return np.fmax(abs(found.value), SMALL_VALUES * largest_of(found, solved))


def improvable(found: Estimate, solved: Array, tolerance: float) -> tuple[Array, bool]:
    """The points that another solve might improve, and whether all meet the tolerance itself."""
    if found.value.ndim == 1 and np.all(found.error < tolerance * abs(found.value) + TINY):
        return np.zeros(len(solved), bool), True
    scale, bounded = scale_of(found, solved), np.isfinite(found.error)
    beyond = ~(bounded & (found.error <= tolerance * scale)) & solved
    # A pole sum that has gone wrong may overstate the roundoff too, so a large one is not believed.
    excused = found.error <= np.minimum(_WORTH_NO_SOLVE * found.roundoff, WARN_FROM * scale)
    return beyond & ~(bounded & excused), not beyond.any()


def typical_of_zero(found: Estimate) -> Array:
    """For an observable that vanishes, the points whose error is like that of the others."""
    return found.error <= _TYPICAL_OF_ZERO * np.median(found.error[np.isfinite(found.error)])


def proves_zero(found: Estimate, state: Estimate) -> Array:
    """The points at which a direct solve shows a value to be zero, and not merely small."""
    is_zero = (abs(found.value) <= found.error) & (found.error <= _SURELY_ZERO * found.roundoff)
    return is_zero & (state.error < WARN_FROM)


def grades_of(found: Estimate, solved: Array, tolerance: float, vanishes: bool) -> Array:
    """The Grade of each value. `vanishes` says that the observable is zero at every point."""
    grades = np.zeros(len(solved), np.int8)
    if _plainly_within(found, solved, tolerance):
        return grades
    value, error, roundoff = found
    relative = np.where(error == 0, 0.0, error / scale_of(found, solved))
    doubtful = solved & ~((relative <= tolerance) & np.isfinite(value))
    if vanishes:
        doubtful &= ~(abs(value) <= error) | ~np.isfinite(error)
    unconverged = ~(error <= _DUE_TO_ROUNDING * roundoff) & np.isfinite(value)
    largest = largest_of(found, solved)
    no_digit = (relative > 1) & (error > largest) & (largest > 0)
    for grade, holds in (
        (Grade.ROUGH, relative > WARN_FROM),
        (Grade.UNCONVERGED, unconverged),
        (Grade.UNDEFINED, no_digit | ~(np.isfinite(error) & np.isfinite(value))),
        (Grade.LOST, unconverged & ~(relative <= _LOST_FROM) & ~np.isinf(roundoff)),
    ):
        grades[doubtful & holds] = grade
    return grades


def unexplained_change(
    before: Estimate, after: Estimate, solved: Array, scale: Array | None = None
) -> Array:
    """The change between two results that their errors do not explain, relative to the scale."""
    with np.errstate(all="ignore"):
        change = abs(after.value - before.value) - before.error - after.error
        scale = scale_of(after, solved) if scale is None else scale
        return np.where(solved & (change > 0), change / scale, 0.0)


def _plainly_within(found: Estimate, solved: Array, tolerance: float) -> bool:
    starts = range(0, len(solved), _BLOCK_POINTS)
    parts = (found.value, found.error, solved)
    blocks = [[part[start : start + _BLOCK_POINTS] for part in parts] for start in starts]
    least = SMALL_VALUES * max(largest_of(Estimate(v, e), good) for v, e, good in blocks)
    return all(
        np.all(~good | (error <= tolerance * np.maximum(abs(value), least)) & np.isfinite(value))
        for value, error, good in blocks
    )
