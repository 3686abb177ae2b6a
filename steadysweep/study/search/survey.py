"""The whole search: lines over the box, then a climb from each of the best peaks on them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from steadysweep.study.search.climb import climb
from steadysweep.study.search.landscape import Landscape, Spot
from steadysweep.study.search.lines import Lines
from steadysweep.study.search.mesh import Mesh, sampled
from steadysweep.study.search.peaks import peaks_of
from steadysweep.study.search.poles import pole_mesh

_LEAST_LINES = 17  # over the box, shared among the other axes
_MOST_LINES = 1_024  # a finer grid is thinned, as the climbs find what lies between
_POINTS_AT_ONCE = 8_000  # of the lines that are sampled together, before any are added
_MOST_STARTS = 4  # peaks from which a climb begins
_MOST_ROUNDS = 8  # of climbing and looking about, from one start
_LEAST_LINE_POINTS = 100  # what a short axis is taken to grow to
_LEAP = 1e-3  # of the relief: a smaller gain stays on the same hill


@dataclass(frozen=True)
class Survey:
    tops: list[Spot]  # the highest first; none where there is no height anywhere
    relief: float  # from the highest down to the lowlands
    least_error: float  # of any height
    flat: bool  # all the heights agree within their errors
    resolved: bool  # no line ran out of points


def survey(landscape: Landscape, progress: Callable[[int, int], None]) -> Survey:
    """The tops of the landscape. `progress` is told the lines done, and their total."""
    spans = landscape.spans
    axis = _sharpest_axis(landscape)
    root = 1 / max(1, len(spans) - 1)
    least, most = max(3, round(_LEAST_LINES**root) + 1), max(2, int(_MOST_LINES**root))
    knots = {name: span.knots(least, most) for name, span in spans.items() if name != axis}
    grids = np.meshgrid(*knots.values(), indexing="ij")
    count = grids[0].size if grids else 1
    step = max(1, _POINTS_AT_ONCE // max(_LEAST_LINE_POINTS, len(spans[axis].points)))
    peaks: list[list[Spot]] = []
    extremes, resolved = np.full(4, np.inf), True
    for start in range(0, count, step):
        progress(start, count + 1)
        some = {name: g.ravel()[start : start + step] for name, g in zip(knots, grids, strict=True)}
        mesh = sampled(Lines(landscape, axis, some), thorough=not knots)
        peaks += peaks_of(mesh)
        extremes, resolved = np.minimum(extremes, _extremes(mesh)), resolved and mesh.resolved
    progress(count, count + 1)
    tops = sorted((spot for line in peaks for spot in line), key=_rank)
    if not tops:
        return Survey([], 0.0, 0.0, False, resolved)
    lowland, least_error, least_upper, minus_greatest_lower = extremes
    # Flat: one value lies within the error of every height.
    flat = -minus_greatest_lower <= least_upper
    relief = max(tops[0].height - lowland, tops[0].error) or 1.0
    if knots:
        spacing = {
            name: float(spans[name].between(values[0], values[-1])) / len(values)
            for name, values in knots.items()
        }
        starts = _starts(peaks, grids[0].shape)
        tops = [_summit(landscape, spot, axis, spacing, relief) for spot in starts]
        tops.sort(key=_rank)
    flat &= tops[0].height - tops[0].error <= least_upper
    return Survey(tops, max(relief, tops[0].height - lowland), least_error, flat, resolved)


def _rank(spot: Spot) -> float:
    """A key that sorts first the spot whose height is surely the greatest."""
    return spot.error - spot.height


def _extremes(mesh: Mesh) -> list[float]:
    """The least lowland, error, upper bound on a height, and upper bound on minus a height."""
    known = np.isfinite(mesh.heights)
    heights, errors = mesh.heights[known], mesh.errors[known]
    parts = mesh.lowlands()[np.isfinite(mesh.tops)], errors, errors + heights, errors - heights
    return [part.min(initial=np.inf) for part in parts]


def _sharpest_axis(landscape: Landscape) -> str:
    """The config's `perturbation`, or else the axis whose poles call for the most points."""
    spans, pointwise = landscape.spans, landscape.pointwise
    if (asked := pointwise.model.config.perturbation) and asked[0] in spans:
        return asked[0]
    if len(spans) == 1:
        return next(iter(spans))
    # Each axis is tried on one line, through a point a little off the middle of the box.
    inside = {
        name: float(span.knots(8, 2)[4:5].max(initial=span.low)) for name, span in spans.items()
    }

    def sharpness(axis: str) -> tuple[int, bool]:
        lines, knots = Lines.through(landscape, axis, inside), spans[axis].knots(9, 2)
        pointwise.admit(lines.points(np.zeros(1, int), knots))
        return len(pole_mesh(lines, knots)[0]), axis == pointwise.pole_axis

    return max(spans, key=sharpness)


def _starts(peaks: list[list[Spot]], shape: tuple[int, ...]) -> list[Spot]:
    """The best peaks of the lines that are no lower than any line next to them."""
    heights = np.array([line[0].height if line else -np.inf for line in peaks]).reshape(shape)
    summit = np.ones(shape, bool)
    for k, length in enumerate(shape):
        for shift in (-1, 1):
            summit &= heights >= heights.take(np.arange(length) + shift, k, mode="clip")
    spots = (spot for line in np.flatnonzero(summit) for spot in peaks[line][:2])
    return sorted(spots, key=_rank)[:_MOST_STARTS]


def _summit(
    landscape: Landscape, spot: Spot, axis: str, spacing: Mapping[str, float], relief: float
) -> Spot:
    """Climb, and look along every axis from the top, until nothing higher is in sight."""
    for number in range(_MOST_ROUNDS):
        before, spot = spot, replace(spot, steps={**spacing, axis: spot.steps[axis]})
        for name in [*spacing, axis]:
            (peaks,) = peaks_of(sampled(Lines.through(landscape, name, spot.point), True))
            if peaks and peaks[0].above(spot):
                # A small gain may be the step onto a ridge, whose width says nothing of its length.
                leaps = name == axis or peaks[0].height - spot.height > _LEAP * relief
                spot = replace(peaks[0], steps={**spot.steps, **(peaks[0].steps if leaps else {})})
        if number and not spot.above(before):
            break
        spot = climb(landscape, spot, max(relief, spot.height - before.height), axis)
    return spot
