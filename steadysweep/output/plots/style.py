"""The look that all pictures share, and the one way that users' text gets onto them."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from steadysweep.output.text import inert, with_unit
from steadysweep.results import Result

FAILED_COLOUR = "#c1272d"
GREY = "#555555"

_STYLE = {
    "font.size": 11,
    "axes.labelsize": 12,
    "axes.titlesize": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.use_mathtext": True,
    "axes.xmargin": 0.01,
    "axes.axisbelow": True,
    "figure.constrained_layout.h_pad": 0.08,
    "figure.constrained_layout.w_pad": 0.1,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "legend.fontsize": 10,
    "lines.linewidth": 1.8,
    "lines.markersize": 4,
    "savefig.dpi": 160,
    "pdf.fonttype": 42,
    "agg.path.chunksize": 20_000,
}


class Picture(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        with styled():
            self.savefig(stream, format="png", dpi=100)
        return stream.getvalue()


def styled() -> AbstractContextManager[None]:
    """Our settings over Matplotlib's own, so that a user's `text.usetex` never sees a name."""
    return matplotlib.style.context(["default", _STYLE])


def literal(text: str, width: int = 36, lines: int = 2) -> str:
    """Text to be drawn as it is, within a few lines: between dollars it would be mathematics."""
    wrapped = textwrap.fill(inert(text), width, max_lines=lines, placeholder="…")
    return wrapped.replace("$", r"\$")


def new_picture(result: Result, size: tuple[float, float], notes: Sequence[str]) -> Figure:
    """A figure with the result's title above, and below it what a reader needs to be told."""
    figure = Picture(figsize=size, layout="constrained")
    title = " ".join(result.description.split()) or result.name
    if result.command == "average":
        title += " (averaged)"
    figure.suptitle(literal(title, int(9 * size[0])), fontsize=13)
    if note := "; ".join(filter(None, notes)):
        figure.supxlabel(literal(note, int(12 * size[0]), 4), fontsize=9.5, color=GREY)
    return figure


def label_axis(panel: Axes, side: str, result: Result, name: str) -> None:
    """Name the 'x' or 'y' side of a panel after an axis of the sweep, and give it its scale."""
    settings: dict[str, Any] = {f"{side}label": literal(with_unit(name, result.units))}
    if name in result.log_axes:
        values = result.axes[name]
        settings[f"{side}scale"] = "log" if values.min() > 0 else "linear"
    panel.set(**settings)
