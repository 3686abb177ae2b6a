"""A sweep beside a solve at each point, and an average beside sampling."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from steadysweep.arrays import Array
from steadysweep.bench.baselines import recipe, sampling
from steadysweep.bench.baselines.choice import comparable, noting, tuned_methods
from steadysweep.bench.baselines.timing import (
    Tuned,
    point_by_point,
    room_for_points,
    typical_weights,
)
from steadysweep.bench.paper import SIZES, fock_states
from steadysweep.bench.report import Comparison, Row, break_even
from steadysweep.bench.runs import POINTS, Run, at_other_sizes, resized, timed_run
from steadysweep.config import override
from steadysweep.config.records import Config
from steadysweep.sweep.options import Options

_SECONDS_A_ROW = 0.25  # that a baseline is timed for; the rest of a sweep is scaled
_SAMPLES = (10, 100, 1_000, 10_000, 100_000)  # at each point, in turn
_SAMPLED_POINTS = 9  # the most points of a sweep at which an average is sampled
_LONGEST_SAMPLING = 1.0  # seconds for a row
_SUSPECT = 100  # tolerances; a baseline that differs from us by more gets a warning
_USUAL_SAMPLES = 1_000  # the fastest baseline must have time for these at every sampled point
_FASTEST_BONUS = 10  # times as long for the fastest baseline, so that one gets near the tolerance


def compare_paper(optomechanics: Config, options: Options) -> Iterator[Comparison]:
    """The optomechanics example beside the baselines, at each of the paper's sizes.

    Its warning is dropped: those sizes are known to be cut low.
    """
    for states in SIZES.values():
        config = override(optomechanics, set=fock_states(*states))
        runs = [timed_run(resized(config, "Delta", count), options) for count in POINTS]
        yield _sweeps(runs, [], ())


def compare_sweep(config: Config, options: Options) -> Comparison:
    """A config's sweep beside the baselines, at its own number of points and at others."""
    return _compared(timed_run(config, options), options)


def compare_average(config: Config, options: Options) -> Comparison:
    """A config's average beside each baseline's sampling, with more and more samples."""
    return _compared(timed_run(config, options, averaged=True), options)


def _compared(own: Run, options: Options) -> Comparison:
    """By the model and not the command: `solve` averages too, over the velocities of atoms."""
    if own.problem.model.spreads:
        return _beside_sampling(own)
    notes: list[str] = []
    runs = sorted([own, *at_other_sizes(own, options, notes)], key=lambda run: run.points)
    return _sweeps(runs, notes, _trouble(own))


def _sweeps(runs: Sequence[Run], notes: list[str], warnings: Sequence[str]) -> Comparison:
    series: dict[str, list[Row]] = defaultdict(list)
    if comparable(problem := runs[-1].problem, notes):
        for name, tuned in tuned_methods(problem, typical_weights(problem), notes).items():
            for run in runs:
                with noting(notes, name):
                    found = point_by_point(tuned, run.problem, _SECONDS_A_ROW)
                    series[name].append(run.beside(name, found))
        for run in runs:
            with noting(notes, recipe.NAME):
                found = recipe.recipe_sweep(run.problem, runs[-1].axis, _SECONDS_A_ROW)
                series[recipe.NAME].append(run.beside(recipe.NAME, found))
    rows, ours = [run.row for run in runs], {run.points: run.seconds for run in runs}
    for each in filter(None, series.values()):
        points = [row.points for row in each]
        even = break_even(points, [ours[count] for count in points], [row.seconds for row in each])
        rows += [replace(row, break_even=even) for row in each]
    return _comparison(runs[-1], sorted(rows, key=lambda row: row.points), notes, warnings)


def _beside_sampling(run: Run) -> Comparison:
    rows, problem = [run.row], run.problem
    notes: list[str] = []
    if comparable(problem, notes):
        methods = tuned_methods(problem, sampling.typical_sample(problem), notes)
        fastest = min((tuned.seconds for tuned in methods.values()), default=math.inf)
        # The same points for all, so that their errors can be compared.
        fitting = int(_LONGEST_SAMPLING / (_USUAL_SAMPLES * fastest))
        points = problem.some_points(min(_SAMPLED_POINTS, fitting | 1))
        for name, tuned in methods.items():
            within = _LONGEST_SAMPLING * (_FASTEST_BONUS if tuned.seconds == fastest else 1)
            with noting(notes, name):
                rows += _sampled_rows(run, name, tuned, points, within)
        with noting(notes, recipe.NAME):
            rows.append(run.beside(recipe.NAME, recipe.recipe_average(problem, _SECONDS_A_ROW)))
    return _comparison(run, rows, notes, _trouble(run))


def _sampled_rows(run: Run, name: str, tuned: Tuned, points: Array, within: float) -> list[Row]:
    """With more and more samples, until they meet the tolerance or the time is up."""
    problem = run.problem
    rows: list[Row] = []
    for wanted in _SAMPLES:
        count = max(2, round(wanted ** (1 / len(problem.model.spreads))))
        samples = sampling.samples_at(problem, points[0], count)[0].size
        too_long = samples * len(points) * tuned.seconds > within
        too_many = too_long or samples > room_for_points(problem)
        if rows and (too_many or rows[-1].difference <= run.config.tolerance):
            break
        if not rows or samples > rows[-1].samples:
            found = sampling.sampled(tuned, problem, count, points)
            rows.append(replace(run.beside(name, found), samples=samples))
    even = float(math.ceil(rows[-1].samples / rows[-1].ratio))
    return [replace(row, break_even=even) for row in rows]


def _trouble(run: Run) -> list[str]:
    """The warnings of our own run, and its failure if any point has no value."""
    found = run.result.diagnostics
    return [*found.warnings, *[found.failure] * bool(found.failed_points)]


def _comparison(
    run: Run, rows: Sequence[Row], notes: Sequence[str], warnings: Sequence[str]
) -> Comparison:
    config, differences = run.config, defaultdict(list)
    for row in rows:
        if not row.samples and row.difference > _SUSPECT * config.tolerance:
            differences[row.method].append(row.difference)
    disputes = [
        f"{method} differs from us by {max(found):.0e}, so its times are for other values."
        for method, found in differences.items()
    ]
    dimension = run.problem.model.dimension
    every = [*warnings, *disputes]
    command, sampled = run.result.command, bool(run.problem.model.spreads)
    return Comparison(config.name, command, dimension, config.source, rows, notes, every, sampled)
