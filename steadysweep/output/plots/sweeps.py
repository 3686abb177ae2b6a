"""The picture of a sweep: bars for no axis, curves for one, a family or a map for two, slices."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from steadysweep.errors import InputError
from steadysweep.output.plots import panels, scales
from steadysweep.output.plots.lettering import heading, symbol
from steadysweep.output.plots.style import new_picture
from steadysweep.output.plots.view import (
    EVERY,
    Series,
    View,
    chosen_observables,
    held_points,
    point_label,
    require,
    section,
    series_of,
    spread_points,
)
from steadysweep.output.text import counted
from steadysweep.results import Result, Status

_MOST_CURVES = 8  # in one panel; a longer second axis gives a map
_MOST_SLICES = 5  # panels side by side, along a third axis
_NARROWEST_PANEL = 2.2  # inches, in print; more panels than fit side by side are stacked
_MOST_OBSERVABLES = (40, 12, 9, 4)  # by the number of axes that vary, unless the user names them


@dataclass(frozen=True)
class Plan:
    """What a picture shows: its observables, the held and the free axes, and the notes below."""

    result: Result
    view: View
    names: list[str]  # of the observables shown
    held: dict[str, int]
    free: list[str]  # the horizontal axis, then the second, then the one that is sliced
    notes: list[str]

    @property
    def series(self) -> list[Series]:
        return [series for name in self.names for series in series_of(self.result, name)]

    def noting(self, *notes: str) -> Plan:
        return replace(self, notes=[*self.notes, *notes])

    def failures(self, mark: str) -> str:
        status = section(self.result, self.result.diagnostics.status, self.held, self.free)
        failed = int((status >= Status.NOT_UNIQUE).sum())
        return f"{mark}: no value ({counted(failed, 'point')})" if failed else ""


def draw_sweep(result: Result, view: View) -> Figure:
    plan = plan_of(result, view)
    if len(plan.free) < 2 and view.kind == "map":
        raise InputError("a map needs two axes that vary", remedy="Leave the kind to be chosen.")
    if len(plan.free) > 1:
        few = len(plan.result.axes[plan.free[1]]) <= _MOST_CURVES
        is_plane = any(_is_phase_space(plan, name) for name in plan.names)
        if view.kind == "map" or (view.kind == "auto" and (is_plane or not few)):
            return _maps(plan)
    if view.center:
        raise InputError("only the colours of a map have a centre", remedy="Leave it out.")
    if len(plan.free) > 1:
        return _curve_families(plan)
    if view.cmap:
        raise InputError("this picture has no use for a colour map", remedy="Leave it out.")
    return _curves(plan) if plan.free else _bars(plan)


def plan_of(result: Result, view: View) -> Plan:
    if view.kind not in ("auto", "curves", "map"):
        raise InputError(f"unknown kind of plot '{view.kind}'", remedy="Use auto, curves or map.")
    lengths = {name: len(values) for name, values in result.axes.items()}
    result = scales.cropped(result, view)
    held = held_points(result, view)
    free = [name for name in reversed(list(result.axes)) if name not in held]
    if view.x is not None:
        require(view.x, result.axes, "axis")
        if view.x in held:
            raise InputError(
                f"'{view.x}' is held at one point, so it cannot be the horizontal axis",
                remedy="Choose an axis that varies.",
            )
    leading = _leading_axes(result, view, free)
    ranks = {name: leading.index(name) if name in leading else len(leading) for name in free}
    free.sort(key=lambda name: (name != view.x, ranks[name], -lengths[name]))
    held |= {name: spread_points(result.axes[name], 1)[0] for name in free[3:]}
    free = free[:3]
    names, notes = chosen_observables(result, view), [point_label(result, held)]
    if not view.only and len(names) > (most := _MOST_OBSERVABLES[len(free)]):
        notes.append(f"the first {most} of {len(names)} observables")
        names = names[:most]
    plan = Plan(result, view, names, held, free, notes)
    return plan.noting(*_remarks(plan))


def _leading_axes(result: Result, view: View, free: list[str]) -> list[str]:
    """Those that go before longer ones: x and p, or a counter if no other axis is long."""
    for name in chosen_observables(result, view):
        if len(plane := [axis for axis in result.quadratures.get(name, ()) if axis in free]) == 2:
            return plane
    long = [axis for axis in free if len(result.axes[axis]) > _MOST_CURVES]
    counters = (
        axis for name in chosen_observables(result, view) for axis in result.counters.get(name, ())
    )
    return [axis for axis in counters if axis in free and set(long) <= {axis}][:1]


def _is_phase_space(plan: Plan, name: str) -> bool:
    return set(plan.free[:2]) == set(plan.result.quadratures.get(name, ()))


def _remarks(plan: Plan) -> list[str]:
    """What would mislead if it went unsaid: rounding drawn as a signal, values that a log hides."""
    result, remarks = plan.result, []
    for name in plan.names:
        errors = result.diagnostics.errors.get(name)
        sizes = np.abs(result.observables[name])
        if errors is not None and (sizes > 0).any() and not (sizes > errors).any():
            remarks.append(f"{symbol(result, name)} is zero within its error")
    if logs := [series for series in plan.series if plan.view.is_log(series.name)]:
        shown = [section(result, series.values, plan.held, plan.free) for series in logs]
        if not any((values > 0).any() for values in shown):
            raise InputError(
                "no value is positive, so a logarithmic scale would show nothing",
                remedy="Use the linear scale.",
            )
        if any((values <= 0).any() for values in shown):
            remarks.append("values that are not positive are left out")
    return remarks


def _bars(plan: Plan) -> Figure:
    series = plan.series
    values = [float(section(plan.result, one.values, plan.held, [])) for one in series]
    figure = new_picture(plan.result, plan.view, (6.8, 1.6 + 0.42 * len(series)), plan.notes)
    panel = figure.subplots()
    if len({(plan.view.is_log(name), plan.view.limits_of(name)) for name in plan.names}) > 1:
        raise InputError("bars share one scale", remedy="Give it with no observable's name.")
    log = plan.view.is_log(plan.names[0])
    bars = panel.barh(range(len(series)), np.nan_to_num(values), height=0.6, log=log)
    panel.bar_label(bars, ["no value" if math.isnan(v) else f"{v:.6g}" for v in values], padding=4)
    panel.set_yticks(
        range(len(series)), [heading(plan.result, one.name, one.part) for one in series]
    )
    panel.invert_yaxis()
    panel.margins(x=0.3)
    panel.grid(True, axis="x")
    scales.scale_values(panel, plan.view, plan.names[0], "x")
    return figure


def _curves(plan: Plan) -> Figure:
    figure, grid = panel_grid(plan.noting(plan.failures("×")), len(plan.names))
    for name, (panel,) in zip(plan.names, grid, strict=True):
        parts = series_of(plan.result, name)
        panels.draw_curves(panel, plan.result, parts, plan.held, plan.free[0])
        scales.scale_values(panel, plan.view, name)
        scales.limit_axis(panel, "x", plan.view, plan.free[0])
    return figure


def _curve_families(plan: Plan) -> Figure:
    result, (x, second) = plan.result, plan.free[:2]
    members = (second, spread_points(result.axes[second], _MOST_CURVES))
    shades = scales.colour_map(plan.view, "viridis")
    figure, grid = panel_grid(plan.noting(plan.failures("×")), len(plan.series), margin=1.1)
    for series, row in zip(plan.series, grid, strict=True):
        for point, panel in zip(_slices(plan), row, strict=True):
            panels.draw_family(panel, result, series, plan.held | point, x, members, shades)
            scales.scale_values(panel, replace(plan.view, limits={}), series.name)
            scales.limit_axis(panel, "x", plan.view, x)
        for panel in row[1:]:
            panel.sharey(row[0])
            panel.set_ylabel("")
        row[0].autoscale(axis="y")
        scales.scale_values(row[0], plan.view, series.name)
    title = heading(result, second, width=16, lines=3)
    figure.legend(*grid[0][0].get_legend_handles_labels(), title=title, loc="outside right center")
    return figure


def _maps(plan: Plan) -> Figure:
    result, (x, y) = plan.result, plan.free[:2]
    figure, grid = panel_grid(plan.noting(plan.failures("grey")), len(plan.series), height=3.7)
    for series, row in zip(plan.series, grid, strict=True):
        maps = [section(result, series.values, plan.held | at, [y, x]) for at in _slices(plan)]
        is_plane, view = _is_phase_space(plan, series.name), plan.view
        if is_plane and not view.is_log(series.name):
            view = replace(view, center={EVERY: 0.0, **view.center})
        colours = scales.colour_scale(np.array(maps), view, series.name)
        for values, panel in zip(maps, row, strict=True):
            panels.draw_map(panel, result, values, (x, y), colours)
            scales.limit_axis(panel, "x", plan.view, x)
            scales.limit_axis(panel, "y", plan.view, y)
            if is_plane and not {x, y} & set(result.log_axes):
                panel.set_aspect("equal")
        for panel in row[1:]:
            panel.set_ylabel("")
        label, arrows = (
            heading(result, series.name, series.part),
            scales.overflow(np.array(maps), colours),
        )
        figure.colorbar(colours, ax=row, label=label, extend=arrows, pad=0.03 / len(row))
    return figure


def _slices(plan: Plan) -> list[dict[str, int]]:
    """The points of the third axis that get a panel each; one empty point if there is none."""
    if len(plan.free) < 3:
        return [{}]
    name = plan.free[2]
    return [{name: index} for index in spread_points(plan.result.axes[name], _MOST_SLICES)]


def panel_grid(
    plan: Plan, count: int, height: float = 3.0, margin: float = 0.0
) -> tuple[Figure, list[list[Axes]]]:
    """A figure, and for each of `count` quantities its panels, one for each slice."""
    slices = _slices(plan)
    across = len(slices) if len(slices) > 1 else count if count < 4 else 2 if count == 4 else 3
    if plan.view.width and len(slices) == 1:
        across = max(1, min(across, int(plan.view.width / _NARROWEST_PANEL)))
    down = math.ceil(count * len(slices) / across)
    width = 3.5 if len(slices) > 1 else 4.6
    size = (max(6.8, width * across + 0.4) + margin, max(4.4, height * down + 0.9))
    if plan.view.width:
        size = (plan.view.width, down * plan.view.width / across * height / width + 0.2)
    figure = new_picture(plan.result, plan.view, size, plan.notes)
    flat = [figure.add_subplot(down, across, n + 1) for n in range(count * len(slices))]
    for point, panel in zip(slices, flat, strict=False):
        panel.set_title(point_label(plan.result, point))
    return figure, [flat[n : n + len(slices)] for n in range(0, len(flat), len(slices))]
