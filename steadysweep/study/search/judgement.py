"""Chooses among the tops that a search found, and words the warnings and refusals."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from steadysweep.arrays import Array
from steadysweep.errors import NoAnswerError
from steadysweep.study.search.landscape import LOST_DIGITS, Landscape, Spot
from steadysweep.study.search.survey import Survey

_NEAR = 1e-13  # of a position: what changes much within this is not resolved by doubles
_CLEAR = 1e-10  # of a position: the distance kept from a jump
_VAGUE_TOP = 1e-3  # of the relief: the error that a top may have, if other points have far less
_CLIFF = 0.01  # of the relief: a drop of this much, so near, is a jump or a divergence
_LEVEL = 1e-7  # of the relief: the most that the other side of a jump may drop
_ZERO = 1e-17  # of the range: stands for the position of a top at zero
_CROWDED = 1e-6  # of the range: the mesh gets this fine only against an edge or a narrow line
_DISTINCT = 0.5  # steps; two tops that are nearer are one


@dataclass(frozen=True)
class Aim:
    direction: Literal["maximize", "minimize"]
    text: str  # an observable's name, or any expression

    @property
    def noun(self) -> str:
        return "maximum" if self.direction == "maximize" else "minimum"


def judge(landscape: Landscape, found: Survey, aim: Aim) -> tuple[Spot, list[str]]:
    """The optimum, and the warnings about it."""
    best, jumps = _clear_of_jumps(landscape, _best(landscape, found, aim), found.relief)
    return best, [*_on_place(landscape, best, jumps, aim), *_on_choice(landscape, best, found, aim)]


def _best(landscape: Landscape, found: Survey, aim: Aim) -> Spot:
    """The highest top. Raises NoAnswerError if the objective is flat, or diverges."""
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
    """The axes on which the spot lies at an end of the range."""
    return [a for a, span in landscape.spans.items() if spot.point[a] in (span.low, span.high)]


def _named(landscape: Landscape, point: Mapping[str, float]) -> str:
    return ", ".join(f"{axis} = {point[axis]:.10g}" for axis in landscape.spans)


def _diverges(landscape: Landscape, best: Spot, found: Survey) -> bool:
    """Whether the top has no digits, or falls away on every side within a few roundings."""
    if best.error > max(_VAGUE_TOP * found.relief, LOST_DIGITS * found.least_error):
        return True
    drops = (_sides(landscape, best, axis, _NEAR)[1] for axis in landscape.spans)
    return any(np.fmin.reduce(each) > _CLIFF * found.relief for each in drops)


def _sides(landscape: Landscape, spot: Spot, axis: str, share: float) -> tuple[Array, Array]:
    """The positions a share of its own away from a spot, and the least that the height drops."""
    x, span = spot.point[axis], landscape.spans[axis]
    near = share * (abs(x) if span.log else max(abs(x), _ZERO * (span.high - span.low)))
    sides = np.array(
        [side for side in (x - near, x + near) if span.low <= side <= span.high] or [x]
    )
    there = landscape.heights({**spot.point, axis: sides}, axis)
    return sides, spot.height - spot.error - there.value - there.error


def _clear_of_jumps(landscape: Landscape, best: Spot, relief: float) -> tuple[Spot, list[str]]:
    """Step back from a cliff, lest rounding put the reported point at its foot."""
    jumps = []
    for axis in landscape.spans:
        sides, drops = _sides(landscape, best, axis, _CLEAR)
        if drops.max() > _CLIFF * relief and drops.min() < _LEVEL * relief:
            best = replace(best, point={**best.point, axis: float(sides[drops.argmin()])})
            jumps.append(axis)
    return best, jumps


def _on_place(landscape: Landscape, best: Spot, jumps: list[str], aim: Aim) -> Iterator[str]:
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
        elif (
            axis in jumps
            or reach < _CROWDED * (span.high - span.low)
            and np.any(np.isnan(landscape.heights({**best.point, axis: around}, axis).value))
        ):
            yield (
                f"the {aim.noun} is only approached: just past {axis} = {x:.10g}, "
                f"'{aim.text}' jumps or is undefined, or the steady state is not unique."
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

    if distance(rival := max(_equals(found), key=distance)) > _DISTINCT:
        yield (
            f"the {aim.noun} is not unique: within its error, '{aim.text}' is the same at "
            f"{_named(landscape, rival.point)}."
        )
    if not found.resolved:
        yield (
            f"'{aim.text}' varies too fast for the search to follow, so a better {aim.noun} "
            "may lie elsewhere. Narrow the ranges."
        )
