"""One panel of a picture: curves, a family of curves, or a map."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize

from steadysweep.arrays import Array
from steadysweep.output.plots.style import FAILED_COLOUR, label_axis, literal
from steadysweep.output.plots.view import Series, section
from steadysweep.output.text import distinct_numbers, with_unit
from steadysweep.results import Result, Status

_MARKED_UP_TO = 30  # on so few points a bare line would pass for the curve itself
_LEGEND_SEARCH_BELOW = 20_000  # points; Matplotlib's search for the best place is slow on more
_BOTH_SIGNS = 0.02  # of the largest size: the least of the other sign that gets its own colour


def draw_curves(
    panel: Axes, result: Result, parts: Sequence[Series], held: Mapping[str, int], x: str
) -> None:
    """One observable along one axis, with both parts of a complex one."""
    for series in parts:
        _line(panel, result, x, section(result, series.values, held, [x]), label=series.part)
    if len(parts) > 1:
        panel.legend(loc="best" if len(result.axes[x]) < _LEGEND_SEARCH_BELOW else "upper right")
    panel.set_ylabel(literal(with_unit(parts[0].name, result.units), 28))
    _finish_lines(panel, result, x, section(result, result.diagnostics.status, held, [x]))


def draw_family(
    panel: Axes,
    result: Result,
    series: Series,
    held: Mapping[str, int],
    x: str,
    members: tuple[str, Sequence[int]],
) -> None:
    """A curve along x for each of some points of a second axis."""
    name, indices = members
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(indices)))
    labels = distinct_numbers(result.axes[name][list(indices)].tolist(), 3)
    statuses = []
    for index, colour, label in zip(indices, colours, labels, strict=True):
        point = {**held, name: index}
        values = section(result, series.values, point, [x])
        _line(panel, result, x, values, label=label, color=colour)
        statuses.append(section(result, result.diagnostics.status, point, [x]))
    panel.set_ylabel(literal(series.label, 28))
    _finish_lines(panel, result, x, np.max(statuses, axis=0))


def colour_scale(values: Array, log: bool) -> ScalarMappable:
    """Colours for a map: around white where the values take both signs."""
    values = values[values > 0] if log else values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if values.size else (1.0, 1.0)
    size = max(-low, high)
    name, norm = "viridis", (LogNorm if log else Normalize)(low, high)
    if min(-low, high) > _BOTH_SIGNS * size:
        name, norm = "RdBu_r", Normalize(-size, size)
    return ScalarMappable(norm, colormaps[name].with_extremes(bad="#9a9a9a"))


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


def _line(panel: Axes, result: Result, x: str, values: Array, **look: object) -> None:
    known = np.pad(np.isfinite(values), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # no line reaches these
    marked = known[1:-1] if len(values) <= _MARKED_UP_TO else alone
    (line,) = panel.plot(np.sort(result.axes[x]), values)
    line.set(**look, marker="o" if marked.any() else "", markevery=np.flatnonzero(marked).tolist())


def _finish_lines(panel: Axes, result: Result, x: str, status: Array) -> None:
    """Label the horizontal axis, and put a cross on it at each point with no value."""
    label_axis(panel, "x", result, x)
    panel.grid(True)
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
