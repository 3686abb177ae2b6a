"""One panel of a picture: curves, a family of curves, or a map."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize
from matplotlib.ticker import MaxNLocator

from steadysweep.arrays import Array
from steadysweep.output.plots.lettering import heading
from steadysweep.output.plots.style import FAILED_COLOUR, label_axis
from steadysweep.output.plots.view import Series, section
from steadysweep.output.text import distinct_numbers
from steadysweep.results import Result, Status

_MARKED_UP_TO = 30  # on so few points a bare line would pass for the curve itself
_BAR_SHARE = 0.85  # of the step between two counts, that their bars fill
_LEGEND_SEARCH_BELOW = 20_000  # points; Matplotlib's search for the best place is slow on more


def draw_curves(
    panel: Axes, result: Result, parts: Sequence[Series], held: Mapping[str, int], x: str
) -> None:
    """One observable along one axis, with both parts of a complex one."""
    for place, series in enumerate(parts):
        values = section(result, series.values, held, [x])
        _line_or_bars(panel, result, series, x, values, (place, len(parts)), label=series.part)
    if len(parts) > 1:
        panel.legend(loc="best" if len(result.axes[x]) < _LEGEND_SEARCH_BELOW else "upper right")
    name_sides(panel, result, x, parts[0].name)
    _mark_failures(panel, result, x, section(result, result.diagnostics.status, held, [x]))


def draw_curve(
    panel: Axes, result: Result, series: Series, held: Mapping[str, int], x: str, **look: object
) -> None:
    """One of several curves in a panel."""
    _line(panel, result, x, section(result, series.values, held, [x]), **look)
    _mark_failures(panel, result, x, section(result, result.diagnostics.status, held, [x]))


def name_sides(panel: Axes, result: Result, x: str, observable: str, part: str = "") -> None:
    label_axis(panel, "x", result, x)
    panel.set_ylabel(heading(result, observable, part, 28))
    panel.grid(True)


def draw_family(
    panel: Axes,
    result: Result,
    series: Series,
    held: Mapping[str, int],
    x: str,
    members: tuple[str, Sequence[int]],
    shades: Colormap,
) -> None:
    """A curve along x for each of some points of a second axis."""
    name, indices = members
    colours = shades(np.linspace(0, 0.85, len(indices)))
    labels = distinct_numbers(result.axes[name][list(indices)].tolist(), 3)
    statuses = []
    for place, (index, colour, label) in enumerate(zip(indices, colours, labels, strict=True)):
        point = {**held, name: index}
        values = section(result, series.values, point, [x])
        among = place, len(indices)
        _line_or_bars(panel, result, series, x, values, among, label=label, color=colour)
        statuses.append(section(result, result.diagnostics.status, point, [x]))
    name_sides(panel, result, x, series.name, series.part)
    _mark_failures(panel, result, x, np.max(statuses, axis=0))


def draw_map(
    panel: Axes, result: Result, values: Array, sides: tuple[str, str], colours: ScalarMappable
) -> None:
    """Values over (y, x), each point at the centre of its cell."""
    x, y = sides
    label_axis(panel, "x", result, x)
    label_axis(panel, "y", result, y)
    panel.pcolormesh(
        _edges(np.sort(result.axes[x]), panel.get_xscale() == "log"),
        _edges(np.sort(result.axes[y]), panel.get_yscale() == "log"),
        values,
        norm=cast(Normalize, colours.norm),
        cmap=colours.get_cmap(),
        rasterized=True,  # as vectors, a large map makes a PDF that no viewer opens
    )
    panel.spines[:].set_visible(True)


def _edges(centres: Array, log: bool) -> Array:
    """The edges of the cells about ascending centres: one more than there are centres."""
    if log:
        return np.exp(_edges(np.log(centres), False))
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def _line_or_bars(
    panel: Axes,
    result: Result,
    series: Series,
    x: str,
    values: Array,
    among: tuple[int, int],
    **look: Any,
) -> None:
    """Bars where x counts levels or orders. `among` has its place among those side by side."""
    if x not in result.counters.get(series.name, ()):
        _line(panel, result, x, values, **look)
        return
    (place, count), centres = among, np.sort(result.axes[x])
    width = _BAR_SHARE * np.diff(np.unique(centres)).min(initial=np.ptp(centres) or 1.0) / count
    panel.bar(centres + (place - (count - 1) / 2) * width, values, width, **look)
    panel.set_axisbelow(True)
    if not np.any(centres % 1):
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))


def _line(panel: Axes, result: Result, x: str, values: Array, **look: object) -> None:
    known = np.pad(np.isfinite(values), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # no line reaches these
    marked = known[1:-1] if len(values) <= _MARKED_UP_TO else alone
    (line,) = panel.plot(np.sort(result.axes[x]), values)
    line.set(**look, marker="o" if marked.any() else "", markevery=np.flatnonzero(marked).tolist())


def _mark_failures(panel: Axes, result: Result, x: str, status: Array) -> None:
    """Put a cross on the horizontal axis at each point with no value."""
    failed = np.sort(result.axes[x])[status >= Status.NOT_UNIQUE]
    if failed.size:
        panel.plot(
            failed,
            np.zeros(failed.size),
            "x",
            color=FAILED_COLOUR,
            markersize=7,
            transform=panel.get_xaxis_transform(),
            clip_on=False,
        )
