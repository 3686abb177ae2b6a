"""Pictures of a Result, drawn with no display. Matplotlib is imported when one is drawn."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from steadysweep.errors import InputError
from steadysweep.output.files import replacing
from steadysweep.output.plots.view import View
from steadysweep.results import Result
from steadysweep.study.fitting.record import Fitted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["View", "draw", "picture_format", "save_figure"]


def draw(result: Result, view: View | None = None) -> Figure:
    from steadysweep.output.plots.fit import draw_fit
    from steadysweep.output.plots.poles import draw_poles
    from steadysweep.output.plots.style import styled
    from steadysweep.output.plots.sweeps import draw_sweep

    view = view or View()
    with styled():
        if isinstance(result, Fitted):
            return draw_fit(result, view)
        return (draw_poles if view.poles else draw_sweep)(result, view)


def picture_format(path: Path) -> str:
    if (suffix := path.suffix.lower()) not in (".png", ".pdf", ".svg"):
        raise InputError(
            f"cannot tell what type of picture {path} should be",
            remedy="End its name with .png, .pdf or .svg.",
        )
    return suffix[1:]


def save_figure(figure: Figure, path: Path) -> None:
    from steadysweep.output.plots.style import styled

    kind = picture_format(path)
    with styled(), replacing(path) as stream:
        figure.savefig(stream, format=kind)
