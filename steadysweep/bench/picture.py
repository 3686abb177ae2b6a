"""Time against points for a sweep, and error against time for an average."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from steadysweep.arrays import EPS
from steadysweep.bench.report import OURS, Comparison, Row
from steadysweep.output.plots.style import GREY, Picture, literal, styled

_LABEL: dict[str, Any] = {"textcoords": "offset points", "fontsize": 8, "color": GREY}


def draw_comparisons(comparisons: Sequence[Comparison], caption: str) -> Figure:
    methods = dict.fromkeys(row.method for each in comparisons for row in each.rows)
    looks: dict[str, Any] = {
        method: {"color": "black", "linewidth": 2.6}
        if method == OURS
        else {"color": f"C{index - 1}", "linewidth": 1.4}
        for index, method in enumerate(methods)
    }
    columns = min(2, len(comparisons))
    lines = -(-len(comparisons) // columns)
    with styled():
        figure = Picture(figsize=(2.2 + 4.8 * columns, 0.6 + 3.8 * lines), layout="constrained")
        for index, each in enumerate(comparisons):
            panel = figure.add_subplot(lines, columns, index + 1, xscale="log", yscale="log")
            (_errors if each.sampled else _times)(panel, each.rows, looks)
            panel.set_title(literal(each.title, 48))
            panel.margins(0.06)
            panel.grid()
        keys = [Line2D([], [], label=method, **look) for method, look in looks.items()]
        for label, face in (("timed in full", GREY), ("timed in part, scaled", "white")):
            keys.append(Line2D([], [], ls="", marker="o", ms=6, color=GREY, mfc=face, label=label))
        figure.legend(handles=keys, loc="outside right center")
        figure.supxlabel(literal(caption, 110), fontsize=9.5, color=GREY)
    return figure


def _times(panel: Axes, rows: Sequence[Row], looks: dict[str, Any]) -> None:
    for method, look in looks.items():
        own = [row for row in rows if row.method == method]
        _curve(panel, own, [row.points for row in own], [row.seconds for row in own], look)
    panel.set(xlabel="points", ylabel="time (s)")


def _errors(panel: Axes, rows: Sequence[Row], looks: dict[str, Any]) -> None:
    panel.axvline(rows[0].seconds, **looks[OURS])
    for method, look in looks.items():
        own = [row for row in rows[1:] if row.method == method]
        errors = np.maximum([row.difference for row in own], EPS).tolist()
        _curve(panel, own, [row.seconds for row in own], errors, look)
        for row, error in zip(own, errors, strict=True):
            # Equal numbers of samples lie at one height, so the leftmost label serves for all.
            fastest = min(other.seconds for other in rows if other.samples == row.samples)
            if row.samples and row.seconds == fastest:
                panel.annotate(f"{row.samples:,}", (row.seconds, error), (5, 4), **_LABEL)
    panel.set(xlabel="time (s); labels count the samples", ylabel="largest error")


def _curve(
    panel: Axes, rows: Sequence[Row], x: Sequence[float], y: Sequence[float], look: dict[str, Any]
) -> None:
    panel.plot(x, y, **look)
    for row, *place in zip(rows, x, y, strict=True):
        face = "white" if row.scaled else look["color"]
        panel.plot(*place, marker="o", markersize=5, color=look["color"], markerfacecolor=face)
