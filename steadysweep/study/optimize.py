"""The study that finds where, in the swept ranges, an expression is largest or smallest."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Literal

import numpy as np

from steadysweep.config.expressions import parse_expression
from steadysweep.config.records import Config
from steadysweep.errors import InputError, NoAnswerError
from steadysweep.study import run
from steadysweep.study.options import Options
from steadysweep.study.pointwise import Pointwise
from steadysweep.study.preparation import prepare
from steadysweep.study.result import Result
from steadysweep.study.search.landscape import Landscape, Spot
from steadysweep.study.search.survey import Survey, survey

_NEAR = 1e-13  # of a position: what changes much within this is not resolved by doubles


@dataclass(frozen=True)
class Aim:
    direction: Literal["maximize", "minimize"]
    text: str  # an observable's name, or any expression

    @property
    def noun(self) -> str:
        return "maximum" if self.direction == "maximize" else "minimum"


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
    sign = 1.0 if aim.direction == "maximize" else -1.0
    landscape = Landscape(Pointwise(extended, options, averaged), name, sign)
    _require_searchable(landscape, aim)
    found = survey(landscape, options.progress or (lambda done, total: None))
    best = _best(landscape, found, aim)
    warnings = [*_on_place(landscape, best, aim), *_on_choice(landscape, best, found, aim)]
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


def _best(landscape: Landscape, found: Survey, aim: Aim) -> Spot:
    if not found.tops:
        # Where the state itself is at fault, the ordinary study says how.
        model = landscape.pointwise.model
        point = {axis: float(values[-1]) for axis, values in model.axes.items()}
        run.at_point(model.config, Options(eigenbasis=False), bool(model.spreads), point)
        raise NoAnswerError(
            f"'{aim.text}' is undefined throughout the swept ranges",
            remedy="Look for 0/0, or for the log or root of a negative value.",
        )
    if found.flat:
        raise NoAnswerError(
            f"'{aim.text}' is {landscape.sign * found.tops[0].height + 0:.6g} throughout the swept "
            f"ranges, to within {found.tops[0].error:.0e}, so it has no {aim.noun}",
            remedy="Check that the swept parameters can change it.",
        )
    # A curve that levels off within rounding is taken to go on rising to the end of its range.
    best = max(_equals(found), key=lambda spot: len(_bounds_at(landscape, spot)))
    if _diverges(landscape, best, found):
        raise NoAnswerError(
            f"'{aim.text}' has no {aim.noun}: it diverges near {_named(landscape, best.point)}, "
            "or has a peak there too narrow for double precision",
            remedy="Look for a denominator that passes through zero, and keep the range off it.",
        )
    return best


def _equals(found: Survey) -> list[Spot]:
    """The tops that are as high as any, in the order of their positions."""
    equals = (spot for spot in found.tops if not found.tops[0].above(spot))
    return sorted(equals, key=lambda spot: sorted(spot.point.items()), reverse=True)


def _bounds_at(landscape: Landscape, spot: Spot) -> list[str]:
    return [a for a, span in landscape.spans.items() if spot.point[a] in (span.low, span.high)]


def _named(landscape: Landscape, point: Mapping[str, float]) -> str:
    return ", ".join(f"{axis} = {point[axis]:.10g}" for axis in landscape.spans)


def _diverges(landscape: Landscape, best: Spot, found: Survey) -> bool:
    """Whether the top has no digits, or falls away on every side within a few roundings."""
    if best.error > max(0.01 * found.relief, 1e6 * found.least_error):
        return True
    for axis, span in landscape.spans.items():
        x = best.point[axis]
        near = _NEAR * (abs(x) if span.log else max(abs(x), 1e-17 * (span.high - span.low)))
        if sides := [side for side in (x - near, x + near) if span.low <= side <= span.high]:
            there = landscape.heights({**best.point, axis: sides}, axis)
            drops = best.height - best.error - there.value - there.error
            if np.fmin.reduce(drops) > 0.01 * found.relief:
                return True
    return False


def _on_place(landscape: Landscape, best: Spot, aim: Aim) -> Iterator[str]:
    """Warn of an optimum at the edge of the range, or of the objective's domain."""
    for axis, span in landscape.spans.items():
        x = best.point[axis]
        reach = abs(x) * np.expm1(best.steps[axis]) if span.log else best.steps[axis]
        around = np.clip(x + reach * np.array([-2, -1, 1, 2]), span.low, span.high)
        if axis in _bounds_at(landscape, best):
            yield (
                f"the {aim.noun} lies on the {'lower' if x == span.low else 'upper'} bound of "
                f"'{axis}', {x:.10g}. A wider range may hold a better one."
            )
        elif reach < 1e-6 * (span.high - span.low) and np.any(
            np.isnan(landscape.heights({**best.point, axis: around}, axis).value)
        ):
            yield (
                f"the {aim.noun} is only approached: just past {axis} = {x:.10g}, "
                f"'{aim.text}' is undefined or the steady state is not unique."
            )


def _on_choice(landscape: Landscape, best: Spot, found: Survey, aim: Aim) -> Iterator[str]:
    """Warn where another point would do as well, or might do better."""
    for axis, values in landscape.pointwise.model.axes.items():
        if axis in landscape.held and np.ptp(values):
            yield f"'{aim.text}' does not depend on '{axis}', which is left at its first value."

    def distance(spot: Spot) -> float:
        return max(
            abs(float(span.between(best.point[axis], spot.point[axis]))) / best.steps[axis]
            for axis, span in landscape.spans.items()
        )

    if distance(rival := max(_equals(found), key=distance)) > 0.5:
        yield (
            f"the {aim.noun} is not unique: within its error, '{aim.text}' is the same at "
            f"{_named(landscape, rival.point)}."
        )
    if not found.resolved:
        yield (
            f"'{aim.text}' varies too fast for the search to follow, so a better {aim.noun} "
            "may lie elsewhere. Narrow the ranges."
        )
