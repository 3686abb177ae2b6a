"""A fit: for each measured column, the data and the model above, and the residuals below."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from steadysweep.arrays import Array
from steadysweep.errors import InputError
from steadysweep.output.plots import scales
from steadysweep.output.plots.lettering import heading, symbol, unit_of
from steadysweep.output.plots.style import GREY, label_axis, new_picture
from steadysweep.output.plots.view import View, chosen_observables, require
from steadysweep.study.fitting.record import MOST_SCANS, POINT, Fitted, scanned_axis, scans

_ACROSS = 3  # the most panels side by side
_CROWDED_FROM = 1000  # points, from which the markers are small


def draw_fit(fit: Fitted, view: View) -> Figure:
    if view.at or view.poles or view.kind == "map" or view.cmap or view.center:
        raise InputError(
            "a fit is drawn with all its points, as curves",
            remedy="Leave out --at, --kind, --cmap, --center and --poles.",
        )
    names, coordinates = chosen_observables(fit, view), fit.coordinates or fit.axes
    along = view.x or scanned_axis(coordinates) or POINT
    require(along, coordinates, "axis")
    across = min(len(names), _ACROSS if view.width is None else max(1, int(view.width / 3)))
    down = math.ceil(len(names) / across)
    figure = new_picture(
        fit, view, (3.5 * (view.width is None) + 5 * across, 1 + 4.8 * down), _notes(fit)
    )
    grid = figure.add_gridspec(2 * down, across, height_ratios=[3, 1] * down)
    for index, name in enumerate(names):
        row, column = divmod(index, across)
        above = figure.add_subplot(grid[2 * row, column])
        below = figure.add_subplot(grid[2 * row + 1, column], sharex=above)
        _draw_column(above, below, replace(fit, coordinates=coordinates), name, along)
        label_axis(below, "x", replace(fit, axes=coordinates), along)
        scales.scale_values(above, view, name)
        scales.limit_axis(below, "x", view, along)
        if not index and view.width:  # a column has no room beside the panel
            above.legend()
        elif not index:
            figure.legend(*above.get_legend_handles_labels(), loc="outside right center")
    return figure


def _notes(fit: Fitted) -> list[str]:
    """The best values, each to the digits that its error supports, and the reduced chi-square."""
    notes = []
    for name, value in fit.values.items():
        error = fit.stderr[name]
        known = math.isfinite(error) and error > 0 and value != 0
        digits = (
            2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) if known else 6
        )
        shown = f"{value:#.{min(max(digits, 3), 12)}g}".rstrip(".")
        notes.append(f"{symbol(fit, name)} = {shown} ± {error:#.2g} {unit_of(fit, name)}".strip())
    notes.append(f"reduced χ² = {fit.reduced_chi_square:.3g}")
    return notes


def _draw_column(above: Axes, below: Axes, fit: Fitted, name: str, along: str) -> None:
    x, measured, sigma = fit.coordinates[along], fit.measured[name], fit.sigma.get(name)
    residual = (measured - fit.observables[name]) / (1 if sigma is None else sigma)
    runs, curves = scans(fit.coordinates, along), {}
    if len(runs) > MOST_SCANS:
        runs = {(): np.arange(len(x))}
    elif fit.curve and along == scanned_axis(fit.coordinates):
        curves = scans({axis: fit.curve[axis] for axis in fit.coordinates}, along)
    for index, (others, points) in enumerate(runs.items()):
        colour, ink = f"C{index}", f"C{index}" if len(runs) > 1 else "black"
        dots: dict[str, Any] = {
            "color": colour,
            "markersize": 3.5 if len(x) < _CROWDED_FROM else 1.5,
            "alpha": 0.7,
        }
        label = _run_label(fit, along, points) if len(runs) > 1 else "data"
        bars = None if sigma is None else sigma[points]
        above.errorbar(x[points], measured[points], bars, fmt="o", lw=0.8, label=label, **dots)
        below.plot(x[points], residual[points], "o", **dots)
        line: dict[str, Any] = {"color": ink, "label": None if index else "fit", "zorder": 3}
        if others in curves:
            on = curves[others]
            above.plot(fit.curve[along][on], fit.curve[name][on], lw=1.3, **line)
        else:
            above.plot(x[points], fit.observables[name][points], "x", **line)
    below.axhline(0, color=GREY, lw=0.8)
    above.tick_params(labelbottom=False)
    above.set_ylabel(heading(fit, name))
    below.set_ylabel("data − fit" if sigma is None else "(data − fit) / σ")


def _run_label(fit: Fitted, along: str, points: Array) -> str:
    others = {n: v[points[0]] for n, v in fit.coordinates.items() if n != along and np.ptp(v)}
    words = (
        f"{symbol(fit, n)} = {value:.6g} {unit_of(fit, n)}".strip() for n, value in others.items()
    )
    return ", ".join(words)
