"""Our own side: a study timed from the reading of its config, at several numbers of points."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

from steadysweep.bench.baselines.problem import Problem
from steadysweep.bench.baselines.timing import Timed, best_of
from steadysweep.bench.baselines.values import largest_difference
from steadysweep.bench.report import OURS, Row
from steadysweep.config import restore
from steadysweep.config.expr.grammar import parse_expression
from steadysweep.config.records import Config, Range
from steadysweep.errors import InputError, NoAnswerError
from steadysweep.results import Result
from steadysweep.study import run
from steadysweep.study.preparation import prepare
from steadysweep.sweep.options import Options

POINTS = (10, 100, 1_000, 10_000, 100_000)  # along the resized axis

_REPEAT_SECONDS = 1.0  # a shorter run is repeated, and the quickest counts
_LONGEST_EXTRA_RUN = 15.0  # seconds, for a size that the config did not ask for
_MOST_POINTS = 1_000_000  # of the whole grid, for such a size


@dataclass(frozen=True)
class Run:
    """One timed study of ours."""

    config: Config
    result: Result
    seconds: float

    @property
    def points(self) -> int:
        return self.result.diagnostics.status.size

    @cached_property
    def problem(self) -> Problem:
        return Problem.behind(self.config, self.result)

    @property
    def axis(self) -> str | None:
        """The axis that has the poles, or failing that the longest."""
        axes = self.result.axes
        chosen = self.result.diagnostics.details.get("perturbation")
        return (
            str(chosen) if chosen in axes else max(axes, key=lambda a: len(axes[a]), default=None)
        )

    @property
    def row(self) -> Row:
        return Row(self.points, OURS, self.seconds, self.result.diagnostics.engine)

    def beside(self, method: str, found: Timed) -> Row:
        """The row of a baseline's timing, with its ratio to this run and its difference."""
        return Row(
            self.points,
            method,
            found.seconds,
            found.settings,
            scaled=found.scaled,
            ratio=found.seconds / self.seconds,
            difference=largest_difference(self.result, found.points, found.values),
        )


def timed_run(config: Config, options: Options, averaged: bool = False) -> Run:
    study = run.average if averaged else run.solve

    def work() -> Result:
        return study(replace(restore(config.source), sweep=config.sweep), options)

    seconds, result = best_of(work, _REPEAT_SECONDS)
    return Run(config, result, seconds)


def resized(config: Config, name: str, count: int) -> Config:
    """The config with `count` points on that axis, over the same range."""
    axis = config.sweep[name]
    assert isinstance(axis, Range)
    axis = replace(axis, points=parse_expression(str(count), "bench"))
    return replace(config, sweep={**config.sweep, name: axis})


def at_other_sizes(own: Run, options: Options, notes: list[str]) -> list[Run]:
    """The sweep with fewer and more points along one axis, as far as time allows."""
    name = own.axis
    if name is None or not isinstance(own.config.sweep[name], Range):
        return []
    length, runs = len(own.result.axes[name]), []
    pace = own.seconds / _planned_seconds(own.config, options)
    for count in POINTS:
        if count == length or own.points // length * count > _MOST_POINTS:
            continue
        config, size = resized(own.config, name, count), f"{count:,} values of {name}"
        try:
            if (seconds := pace * _planned_seconds(config, options)) <= _LONGEST_EXTRA_RUN:
                runs.append(timed_run(config, options))
            else:
                notes.append(f"{size} are left out: they would take some {seconds:,.0f} s.")
        except (InputError, NoAnswerError) as error:
            notes.append(f"{size} are left out: {error.cause}.")
    return runs


def _planned_seconds(config: Config, options: Options) -> float:
    """A rough forecast: 10 ms to start, the engine's cost, and a microsecond a point."""
    plan = prepare(config, options, False)
    return 0.01 + plan.cost.seconds * plan.shape[0] + 1e-6 * math.prod(plan.shape)
