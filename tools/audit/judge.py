"""Holds one run to what a result promises."""

from __future__ import annotations

import math
import signal
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np

import steadysweep as ss
from tools.audit.trial import Trial, coordinates

_WARNED_FROM = 1e-6
_SHARE_OF_DOUBT = 0.1  # of the tolerance, that the reference's own error may take
_ZERO_BELOW = 1e-11  # a reference that cannot tell a value from zero must bound it by this


class Verdict(IntEnum):
    """A run gets the worst verdict of its values."""

    WITHIN = 0  # of the tolerance
    ZERO = 1  # given as zero within a stored bound, and truly within that bound
    COVERED = 2  # past the tolerance, but not past the stored estimate
    WARNED = 3  # the same, and a warning names the observable; or of a fixed Floquet order
    REFUSED = 4  # NaN with a warning, or an error
    UNJUDGED = 5  # the reference failed its own check
    SLOW = 6  # stopped at the time limit
    CRASHED = 7  # a traceback
    WRONG = 8


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    note: str = ""
    values: int = 0  # that were compared
    points: int = 0
    direct: int = 0
    compared: tuple[int, ...] = ()  # the points


class _OutOfTime(BaseException):
    """Not an Exception, so that no handler in the run takes it for a failure of its own."""


@contextmanager
def _limited_to(seconds: float) -> Iterator[None]:
    """Counts processor time, which other work on the machine does not use up. 0 is no limit."""

    def stop(*_: object) -> None:
        raise _OutOfTime

    before = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def judge(trial: Trial, source: Any, engine: Any, seconds: float = 0) -> Outcome:
    """Runs `source`, which is the trial's config as `ss.load` takes it."""
    study = ss.average if trial.averaged else ss.solve
    try:
        with _limited_to(seconds), warnings.catch_warnings(action="ignore", category=UserWarning):
            result = study(ss.load(source), engine=engine, jobs=1)
    except ss.SteadysweepError as error:
        return Outcome(Verdict.REFUSED, error.cause)
    except _OutOfTime:
        return Outcome(Verdict.SLOW, f"stopped after {seconds:g} s")
    except Exception:
        return Outcome(Verdict.CRASHED, traceback.format_exc())
    return compare(trial, result)


def compare(trial: Trial, result: ss.Result) -> Outcome:
    if list(result.axes) != list(trial.axes) or not all(
        np.array_equal(result.axes[name], points) for name, points in trial.axes.items()
    ):
        return Outcome(Verdict.WRONG, "the axes are not those of the config")
    found, chosen = result.diagnostics, _chosen(trial, result)
    try:
        right = trial.right(chosen)
    except ArithmeticError as error:
        return Outcome(Verdict.UNJUDGED, f"the reference failed: {error!r}")
    worst = max(
        (_grade(trial, result, name, chosen, *right[name]) for name in right),
        key=lambda outcome: outcome.verdict,
    )
    return replace(
        worst,
        values=len(chosen) * len(right),
        points=found.status.size,
        direct=found.direct_points,
        compared=tuple(chosen.tolist()),
    )


def _grade(
    trial: Trial,
    result: ss.Result,
    name: str,
    chosen: np.ndarray,
    exact: np.ndarray,
    doubt: np.ndarray,
) -> Outcome:
    """The verdict on one observable's worst value."""
    found, tolerance = result.diagnostics, trial.config["tolerance"]
    values, bounds = result[name].ravel(), found.errors[name].ravel()
    said = [text for text in found.warnings if f"'{name}'" in text]
    # The estimate leaves out the error of an order that the config fixes.
    fixed_order = "order" in trial.config.get("floquet", {})
    cut_short = [text for text in found.warnings if fixed_order and "order" in text]
    vanishes = not np.any(abs(values) > bounds)
    values, bounds, defined = values[chosen], bounds[chosen], np.isfinite(exact)
    is_zero = np.all(abs(exact) <= np.minimum(10 * doubt, _ZERO_BELOW), where=defined)
    is_zero &= np.all(doubt < _ZERO_BELOW)
    if is_zero:  # all that the reference gives is its own rounding
        doubt = np.fmax(doubt, abs(exact))
    scale = np.fmax(abs(exact), 1e-3 * abs(exact[defined]).max(initial=0))
    error = abs(values - exact) - doubt
    covered = error <= bounds
    grades = np.select(
        [
            (error <= tolerance * scale) | (~defined & np.isnan(values)),
            np.isnan(values) & bool(said or found.failure),
            covered & vanishes,
            (covered & bool(said)) | (np.isfinite(values) & bool(cut_short)),
            covered & (error <= _WARNED_FROM * scale),
        ],
        [Verdict.WITHIN, Verdict.REFUSED, Verdict.ZERO, Verdict.WARNED, Verdict.COVERED],
        Verdict.WRONG,
    )
    surely_within = abs(values - exact) + doubt <= tolerance * scale
    unsure = defined & ~is_zero & ~surely_within & ~(doubt <= _SHARE_OF_DOUBT * tolerance * scale)
    # A reference that has not converged may be further off than it says.
    plainly_wrong = (grades == Verdict.WRONG) & ~(error <= 100 * doubt) & np.isfinite(doubt)
    grades = np.where(unsure & ~plainly_wrong, Verdict.UNJUDGED, grades)
    k = np.lexsort([error / (scale + 1e-300), grades])[-1]
    place = ", ".join(
        f"{axis} = {at:.17g}" for axis, at in coordinates(trial.axes, chosen[k]).items()
    )
    note = (
        f"{name} = {values[k]:.9g} for {exact[k]:.9g} +- {doubt[k]:.0e} at {place}: off by "
        f"{error[k]:.1e}, estimate {bounds[k]:.1e}, scale {scale[k]:.1e}. "
        f"{' '.join([*said, *cut_short, found.failure])}"
    )
    return Outcome(Verdict(grades[k]), note)


def usual_points(trial: Trial) -> np.ndarray:
    """All points of a short sweep; else a random few, the first, the middle and the last two."""
    count = math.prod(map(len, trial.axes.values()))
    if trial.known is not None:
        return trial.known
    if count <= trial.most:
        return np.arange(count)
    random = np.random.default_rng(0).choice(count, trial.most)
    return np.unique([0, count // 2, count - 2, count - 1, *random])


def _chosen(trial: Trial, result: ss.Result) -> np.ndarray:
    """The usual points, and those where a value or an estimate of this run is extreme."""
    chosen = list(usual_points(trial))
    for name, values in result.observables.items() if trial.knows_all else ():
        size = np.nan_to_num(abs(values))
        chosen += [size.argmax(), size.argmin(), result.diagnostics.errors[name].argmax()]
    return np.unique(chosen)
