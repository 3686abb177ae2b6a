"""Pictures of a Result, drawn with no display. Matplotlib is imported when one is drawn."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from steadysweep.errors import InputError
from steadysweep.output.files import replacing
from steadysweep.output.plots.view import View, require
from steadysweep.results import Result
from steadysweep.study.fitting.record import Fitted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from steadysweep.atoms.structure.vapour import Vapour

__all__ = ["View", "draw", "draw_atom", "picture_format", "save_figure"]


def draw(result: Result, view: View | None = None, others: Sequence[Result] = ()) -> Figure:
    """The picture of a result, with the curves of any `others` beside its own."""
    from steadysweep.output.plots.comparison import draw_comparison
    from steadysweep.output.plots.fit import draw_fit
    from steadysweep.output.plots.fonts import find_fonts
    from steadysweep.output.plots.poles import draw_poles
    from steadysweep.output.plots.style import styled
    from steadysweep.output.plots.sweeps import draw_sweep

    view = view or View()
    with styled(in_print=view.width is not None), _without_glyph_warnings():
        result, *others = _as_chosen([result, *others], view)
        if others:
            figure = draw_comparison([result, *others], view)
        elif isinstance(result, Fitted):
            figure = draw_fit(result, view)
        else:
            figure = (draw_poles if view.poles else draw_sweep)(result, view)
        find_fonts(figure)  # which also makes the ticks, while the style holds
    return figure


def draw_atom(vapour: Vapour, title: str) -> Figure:
    """The level diagram of an atom, with its beams."""
    from steadysweep.output.plots.fonts import find_fonts
    from steadysweep.output.plots.levels import draw_levels
    from steadysweep.output.plots.style import styled

    with styled(), _without_glyph_warnings():
        find_fonts(figure := draw_levels(vapour, title))
    return figure


def _as_chosen(results: Sequence[Result], view: View) -> list[Result]:
    """The results with the view's labels and logarithmic axes, once its names are checked."""
    from steadysweep.output.plots.lettering import check_labels
    from steadysweep.output.plots.scales import check_scales

    observables = [name for result in results for name in result.observables]
    axes = [
        a for r in results for a in ((r.coordinates or r.axes) if isinstance(r, Fitted) else r.axes)
    ]
    fitted = [name for result in results if isinstance(result, Fitted) for name in result.values]
    for names, known, kind in (
        ([*view.log, *view.limits], axes + observables, "axis or observable"),
        (view.labels, axes + observables + fitted, "axis or observable"),
        (view.center, observables, "observable"),
    ):
        for name in filter(None, names):
            require(name, dict.fromkeys(known), kind)
    if view.legend and len(results) == 1:
        raise InputError("a legend names several results", remedy="Add a result, or leave it out.")
    check_scales(view)
    labels = {k: v for result in reversed(results) for k, v in result.labels.items()}
    check_labels(labels := labels | dict(view.labels))
    for result in results:
        values = result.coordinates if isinstance(result, Fitted) else result.axes
        for name in values.keys() & set(view.log):
            if values[name].min() <= 0:
                cause = f"the axis '{name}' is not positive throughout, so it has no logarithm"
                raise InputError(cause, remedy="Use the linear scale.")
    return [replace(r, labels=labels, log_axes=(*r.log_axes, *view.log)) for r in results]


@contextmanager
def _without_glyph_warnings() -> Iterator[None]:
    """Matplotlib warns once for each character that a font lacks, and `find_fonts` once for all."""
    log = logging.getLogger("matplotlib.mathtext")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not")
        level = log.level
        log.setLevel(logging.ERROR)
        try:
            yield
        finally:
            log.setLevel(level)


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
    with styled(), _without_glyph_warnings(), replacing(path) as stream:
        figure.savefig(stream, format=kind, dpi=getattr(figure, "resolution", None))
