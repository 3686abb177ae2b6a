"""Looks at the model at the best fit: a sweep's usual warnings, and a curve to draw."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from steadysweep.arrays import Array
from steadysweep.config.records import Config, Range, Values
from steadysweep.errors import InputError, NoAnswerError, Position
from steadysweep.study import run
from steadysweep.study.fitting.data import Data
from steadysweep.study.fitting.problem import Problem
from steadysweep.study.fitting.record import MOST_SCANS, scanned_axis, scans
from steadysweep.sweep.options import Options

_CURVE_POINTS = 240  # along one scan: enough to look smooth in a picture


def sweep_warnings(config: Config, options: Options, averaged: bool, data: Data) -> list[str]:
    """The warnings of a sweep over the data's values, such as that a space is cut too low.

    Scattered values are first thinned to a grid with about as many points as the data.
    """
    axes = {name: np.unique(values) for name, values in data.axes.items()}
    while math.prod(map(len, axes.values())) > max(2 * data.rows, 2 ** len(axes)):
        longest = max(axes, key=lambda name: len(axes[name]))
        axes[longest] = np.r_[axes[longest][:-1:2], axes[longest][-1]]
    axes |= {name: np.array([value]) for name, value in data.held.items()}
    sweep = {
        name: Values(
            tuple(values.tolist()),
            config.sweep[name].at if name in config.sweep else Position(config.source.label),
        )
        for name, values in axes.items()
    }
    config = replace(config, sweep={**config.sweep, **sweep}, perturbation=None)
    options = replace(options, eigenbasis=False, progress=None)
    try:
        result = (run.average if averaged else run.solve)(config, options)
    except (InputError, NoAnswerError) as error:
        return [f"the cuts of the model could not be checked at the best fit: {error.cause}."]
    others = tuple(f"'{name}' " for name in result.observables if name not in data.observables)
    return [said for said in result.diagnostics.warnings if not said.startswith(others)]


def log_axes(config: Config) -> tuple[str, ...]:
    return tuple(n for n, axis in config.sweep.items() if isinstance(axis, Range) and axis.log)


def curve(problem: Problem, x: Array) -> dict[str, Array]:
    """The axes and the fitted columns between the data's points, each as (point,).

    It is empty unless those points make a few scans of one axis.
    """
    data = problem.data
    along = scanned_axis(data.axes)
    if along is None or len(runs := scans(data.axes, along)) > MOST_SCANS:
        return {}
    rows, values = [], []
    for points in runs.values():
        own = np.unique(data.axes[along][points])
        is_log = along in log_axes(problem.pointwise.model.config) and own[0] > 0
        between = (np.geomspace if is_log else np.linspace)(own[0], own[-1], _CURVE_POINTS)
        values.append(np.union1d(own, between) if len(own) < _CURVE_POINTS else own)
        rows.append(np.full(len(values[-1]), points[0]))
    axes = {name: column[np.concatenate(rows)] for name, column in data.axes.items()}
    axes[along] = np.concatenate(values)
    try:
        readings = problem.pointwise.at(problem.points(x, axes), data.observables)
    except InputError:
        return {}  # the model is not defined between the points
    fitted = {c.name: c.part(readings.of(c.observable).value) for c in data.columns}
    return axes | {name: np.broadcast_to(v, axes[along].shape) for name, v in fitted.items()}
