"""The look that all pictures share, on a screen and in print."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from steadysweep.output.plots.lettering import heading, literal, tex
from steadysweep.output.plots.view import View
from steadysweep.results import Result

FAILED_COLOUR = "#c1272d"
GREY = "#555555"

_STYLE = {
    "font.size": 11,
    "axes.labelsize": 12,
    "axes.titlesize": 11,
    "figure.titlesize": 13,
    "figure.labelsize": 9.5,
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
# At its final size on a page: lettering of 8 points, and maps at the 600 dpi that journals ask for.
_PRINT = {
    **dict.fromkeys(("font.size", "axes.labelsize", "axes.titlesize"), 8),
    **dict.fromkeys(("legend.fontsize", "figure.labelsize"), 7),
    **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width"), 0.6),
    **dict.fromkeys(("figure.constrained_layout.h_pad", "figure.constrained_layout.w_pad"), 0.03),
    "figure.titlesize": 9,
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 2.5,
    "savefig.dpi": 600,
}
_LETTERS_AN_INCH = 132  # of a note, where the font's size is one point
_MOST_NOTE_LINES = 6


class Picture(Figure):
    """A figure that a notebook shows without pyplot."""

    resolution: float = 160  # dots an inch, of a PNG and of the map in a PDF or SVG

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        with styled():
            self.savefig(stream, format="png", dpi=100)
        return stream.getvalue()


def styled(in_print: bool = False) -> AbstractContextManager[None]:
    """Our settings over Matplotlib's own, so that a user's `text.usetex` never sees a name."""
    return matplotlib.style.context(["default", _STYLE, _PRINT if in_print else {}])


def new_picture(
    result: Result, view: View, size: tuple[float, float], notes: Sequence[str]
) -> Figure:
    """A figure with the result's title above, and below it what a reader needs to be told.

    `size` is in inches, and gives way to the view's. The notes are ready to be drawn.
    """
    width = view.width or size[0]
    figure = Picture(
        figsize=(width, view.height or size[1] * width / size[0]), layout="constrained"
    )
    figure.resolution = matplotlib.rcParams["savefig.dpi"]
    letters = int(width * _LETTERS_AN_INCH / matplotlib.rcParams["font.size"])
    if view.title:
        figure.suptitle(tex(view.title, "the title"))
    elif view.title is None and view.width is None:  # in print, the caption says it
        title = " ".join(result.description.split()) or result.name
        figure.suptitle(
            literal(title + " (averaged)" * (result.command == "average"), int(0.75 * letters))
        )
    lines: list[str] = []
    for note in filter(None, notes):  # broken between notes alone, since they may hold TeX
        if lines and len(lines[-1]) + len(note) < letters:
            lines[-1] += f"; {note}"
        else:
            lines += [note] if "$" in note else textwrap.wrap(note, letters)
    if lines:
        shown = lines[:_MOST_NOTE_LINES] + ["…"] * (len(lines) > _MOST_NOTE_LINES)
        figure.supxlabel("\n".join(shown), color=GREY)
    return figure


def label_axis(panel: Axes, side: str, result: Result, name: str) -> None:
    """Name the 'x' or 'y' side of a panel after an axis of the sweep, and give it its scale."""
    settings: dict[str, Any] = {f"{side}label": heading(result, name)}
    if name in result.log_axes:
        values = result.axes[name]
        settings[f"{side}scale"] = "log" if values.min() > 0 else "linear"
    panel.set(**settings)
