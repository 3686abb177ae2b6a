"""Stopwatches: for a whole run, and for a baseline that is timed on a few points and scaled."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from time import perf_counter
from typing import TypeVar

import numpy as np

from steadysweep.arrays import Array
from steadysweep.bench.baselines.problem import Problem
from steadysweep.bench.baselines.solvers import Method, Solver
from steadysweep.bench.baselines.values import observed

T = TypeVar("T")

_MOST_RUNS = 5  # of which the quickest counts
_LEAST_POINTS = 3  # that a baseline solves, however slow it is
_MOST_READINGS = 2**22  # that are held at once: 32 MB
_TRIAL_SECONDS = 0.02  # for timing one setting: long beside the clock's noise
_TRIAL_AGREEMENT = 1e-9  # relative; a setting that differs more from the first has lost digits


class Unable(Exception):
    """A baseline cannot do this work. The message says why."""


@dataclass(frozen=True)
class Timed:
    """A baseline's time for a whole sweep, and its values at the points that it really solved."""

    seconds: float
    scaled: bool
    settings: str
    points: Array  # flat indices
    values: Mapping[str, Array]


def timed(work: Callable[[], T]) -> tuple[float, T]:
    """The seconds that the work takes, and what it gives."""
    started = perf_counter()
    outcome = work()
    return perf_counter() - started, outcome


def best_of(work: Callable[[], T], within: float) -> tuple[float, T]:
    """The least time of a few runs: as many as fit in `within` seconds, and at least one."""
    times: list[float] = []
    while not times or (len(times) < _MOST_RUNS and sum(times) + min(times) < within):
        seconds, outcome = timed(work)
        times.append(seconds)
    return min(times), outcome


@contextmanager
def excused() -> Iterator[None]:
    """Around a baseline's work: its warnings are not the user's, and its failure is a finding."""
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    except (ArithmeticError, MemoryError, RuntimeError, ValueError) as error:
        raise Unable(f"it failed ({str(error).strip() or type(error).__name__})") from error


@dataclass(frozen=True)
class Tuned:
    """A method at its fastest settings for one model."""

    settings: str
    make: Callable[[Problem], Solver]
    seconds: float  # roughly, for one point


def tune(method: Method, problem: Problem, weights: Array, within: float) -> Tuned:
    """Try settings on one row of weights for `within` seconds. One must agree with the first."""
    trials: list[tuple[Tuned, Array]] = []
    failures, started = [], perf_counter()
    for settings, make in method.settings.items():
        if trials and perf_counter() - started > within:
            break
        try:
            with excused():
                solve = make(problem)
                seconds, readings = best_of(partial(solve, weights[None]), 10 * _TRIAL_SECONDS)
                if (count := int(_TRIAL_SECONDS / seconds)) > 1:
                    seconds = timed(partial(solve, np.tile(weights, (count, 1))))[0] / count
        except Unable as failure:
            failures.append(failure)
        else:
            trials.append((Tuned(settings, make, seconds), readings))
    if not trials:
        raise failures[0]
    first = trials[0][1]
    allowed = _TRIAL_AGREEMENT * abs(first).max(initial=0.0)
    sound = [each for each, found in trials if not np.any(abs(found - first) > allowed)]
    return min(sound, key=lambda each: each.seconds)


def typical_weights(problem: Problem) -> Array:
    """The weights (term,) at one point, on which baselines are tuned."""
    where = problem.points_at(problem.some_points(2)[:1])  # the middle is often a special point
    return problem.weights(where)[0]


def room_for_points(problem: Problem) -> int:
    """The most points whose readings may be held at once."""
    return _MOST_READINGS // max(1, problem.reading_rows.shape[0])


def point_by_point(tuned: Tuned, problem: Problem, within: float) -> Timed:
    """Solve the points that fit in `within` seconds, evenly spread, and scale to the sweep."""
    most = min(int(within / tuned.seconds), room_for_points(problem))
    points = problem.some_points(max(_LEAST_POINTS, most))
    where = problem.points_at(points)
    with excused():
        seconds, readings = best_of(partial(tuned.make(problem), problem.weights(where)), within)
    whole, scaled = seconds * problem.solves / len(points), len(points) != problem.solves
    return Timed(whole, scaled, tuned.settings, points, observed(problem, where, readings))
