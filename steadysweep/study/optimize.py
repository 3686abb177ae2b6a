"""The study that finds where, in the swept ranges, an expression is largest or smallest."""

from __future__ import annotations

from dataclasses import replace
from time import perf_counter

import numpy as np

from steadysweep.config.expr.grammar import parse_expression
from steadysweep.config.records import Config
from steadysweep.errors import InputError, NoAnswerError
from steadysweep.results import Result
from steadysweep.study import run
from steadysweep.study.growing import pointwise_for
from steadysweep.study.preparation import prepare
from steadysweep.study.search.judgement import Aim, judge
from steadysweep.study.search.landscape import Landscape
from steadysweep.study.search.survey import survey
from steadysweep.sweep.options import Options


def optimize(config: Config, options: Options, aim: Aim, averaged: bool) -> Result:
    """The point of the swept ranges that serves the aim best, with all the observables there."""
    started = perf_counter()
    options = replace(options, eigenbasis=False)
    known = prepare(config, options, averaged).model.observables
    name, extended = aim.text, config
    if name not in known:
        name = "objective"
        while any(name in of for of in (known, config.parameters, config.sweep, config.operators)):
            name += "_"
        objective = parse_expression(aim.text, f"--{aim.direction}")
        extended = replace(config, observables={**config.observables, name: objective})
    sized = run.roughly_sized(extended, options, averaged)
    sign = 1.0 if aim.direction == "maximize" else -1.0
    landscape = Landscape(pointwise_for(sized, options, averaged), name, sign)
    _require_searchable(landscape, aim)
    found = survey(landscape, options.progress or (lambda done, total: None))
    if not found.tops:
        # Where the state itself is at fault, the ordinary study says how.
        ends = {axis: span.high for axis, span in landscape.spans.items()}
        run.at_point(config, options, averaged, {**landscape.held, **ends})
        raise NoAnswerError(
            f"'{aim.text}' is undefined throughout the swept ranges",
            remedy="Look for 0/0, or for the log or root of a negative value.",
        )
    best, warnings = judge(landscape, found, aim)
    searched = perf_counter()

    point, silent = {**landscape.held, **best.point}, replace(options, progress=None)
    result = run.at_point(extended, silent, averaged, point)
    errors = result.diagnostics.errors
    if extended is not config and not config.observables:  # the objective displaced the defaults
        defaults = run.at_point(config, silent, averaged, point)
        result = replace(result, observables={**defaults.observables, **result.observables})
        errors = {**defaults.diagnostics.errors, **errors}
    diagnostics = replace(
        result.diagnostics,
        errors=errors,
        timings={"search": searched - started, "solve": perf_counter() - searched},
        details={**result.diagnostics.details, aim.direction: aim.text},
        warnings=(*warnings, *result.diagnostics.warnings),
    )
    return replace(result, command="optimize", diagnostics=diagnostics)


def _require_searchable(landscape: Landscape, aim: Aim) -> None:
    """Raise InputError unless the objective is real, and depends on a swept range."""
    model = landscape.pointwise.model
    if not (ranges := [axis for axis, values in model.axes.items() if np.ptp(values)]):
        raise InputError(
            f"{model.config.source.label}: there is no swept range to search",
            remedy="Give one under `sweep`, or as --sweep NAME=FROM:TO:POINTS.",
        )
    at = model.config.observables[landscape.name].at if model.config.observables else None
    if not model.observables[landscape.name].real:
        remedy = "Take its re(..), im(..) or abs(..)."
        raise InputError(f"'{aim.text}' is complex, so it has no {aim.noun}", at, remedy)
    if not landscape.spans:
        raise InputError(
            f"'{aim.text}' does not depend on {' or '.join(ranges)}, so it has no {aim.noun}",
            at,
            "Sweep a parameter that it depends on. One that only a law names needs --average.",
        )
