"""`steadysweep plot`."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from steadysweep.cli import console
from steadysweep.cli.batch import report_trouble
from steadysweep.cli.destinations import plot_path
from steadysweep.cli.options import Quiet, assignments, text_option
from steadysweep.errors import InputError
from steadysweep.output.files import file_stem


class Kind(StrEnum):
    auto = "auto"
    curves = "curves"
    map = "map"


def plot(
    results: Annotated[
        list[str], Argument(metavar="RESULT", help="The .h5 files of runs; several share a figure.")
    ],
    output: Annotated[
        str | None,
        text_option(
            "-o --output --plot",
            "PATH",
            "A .png, .pdf or .svg, or a folder. By default a PNG beside the result.",
        ),
    ] = None,
    only: Annotated[
        list[str] | None, text_option("--only", "NAME", "An observable to draw. Repeatable.")
    ] = None,
    at: Annotated[
        list[str] | None,
        text_option("--at", "NAME=VALUE", "Hold an axis at its nearest point. Repeatable."),
    ] = None,
    x: Annotated[
        str | None, text_option("--x", "NAME", "The horizontal axis. By default the longest.")
    ] = None,
    kind: Annotated[Kind, Option("--kind", help="How to draw two axes.")] = Kind.auto,
    log: Annotated[bool, Option("--log", help="A logarithmic scale for observables.")] = False,
    poles: Annotated[bool, Option("--poles", help="Draw the poles and their weights.")] = False,
    log_of: Annotated[
        list[str] | None,
        text_option(
            "--log-of", "NAME", "A logarithmic scale for this observable or axis. Repeatable."
        ),
    ] = None,
    limits: Annotated[
        list[str] | None,
        text_option(
            "--limits", "[NAME=]LOW:HIGH", "Of all observables, or of one or an axis. Repeatable."
        ),
    ] = None,
    center: Annotated[
        list[str] | None,
        text_option("--center", "[NAME=]VALUE", "The middle of a map's colours. Repeatable."),
    ] = None,
    cmap: Annotated[
        str | None, text_option("--cmap", "NAME", "A colour map of Matplotlib's.")
    ] = None,
    label: Annotated[
        list[str] | None,
        text_option("--label", "NAME=TEXT", "A label, with TeX between dollars. Repeatable."),
    ] = None,
    title: Annotated[str | None, text_option("--title", "TEXT", "The title; '' for none.")] = None,
    legend: Annotated[
        list[str] | None,
        text_option("--legend", "TEXT", "The name of each of several results. Repeatable."),
    ] = None,
    width: Annotated[
        str | None,
        text_option("--width", "LENGTH", "Set for print: single, double, or such as 86mm."),
    ] = None,
    height: Annotated[
        str | None, text_option("--height", "LENGTH", "Such as 60mm or 2.5in.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Draw saved results, or the poles of one.

    \b
    Examples:
      steadysweep plot outputs/map.h5 --only n --at g=0.5 -o cut.pdf
      steadysweep plot outputs/eit.h5 --poles
      steadysweep plot cold.h5 hot.h5 --legend cold --legend hot --width single -o figure.pdf
    """
    from steadysweep.output.plots import View, draw, save_figure
    from steadysweep.output.plots.view import EVERY, inches
    from steadysweep.output.reader import read_result

    how: Any = kind.value
    view = View(
        only=only or (),
        at={k: _number(v, "--at", f"{k}=0.5") for k, v in assignments("--at", at, "g=0.5").items()},
        x=x,
        kind=how,
        log=[*(log_of or ()), *[EVERY] * log],
        poles=poles,
        limits={name: _ends(text) for name, text in _by_name(limits).items()},
        center={name: _number(text, "--center", "0") for name, text in _by_name(center).items()},
        cmap=cmap,
        labels=assignments("--label", label, r"Delta='$\Delta$'"),
        title=title,
        legend=legend or (),
        width=inches(width, "width"),
        height=inches(height, "height"),
    )
    sources = [Path(result) for result in results]
    first, *others = (read_result(source, eigenbasis=poles, states=False) for source in sources)
    stem = file_stem(sources[0].stem) + (".compared" if others else ".poles" if poles else "")
    path = plot_path(str(sources[0].parent) if output is None else output, stem, sources)
    save_figure(draw(first, view, others), path)
    for source, saved in zip(sources, (first, *others), strict=True):
        report_trouble(saved, f"{source}: " if others else "")
    if not quiet:
        console.say(f"Drew {path}")


def _by_name(typed: list[str] | None) -> dict[str, str]:
    """Texts of the form [NAME=]VALUE. With no name, the key is the view's EVERY: an empty text."""
    parts = (text.rpartition("=") for text in typed or ())
    return {name.strip(): value for name, _, value in parts}


def _ends(text: str) -> tuple[float | None, float | None]:
    if text.count(":") != 1:
        raise InputError(
            f"--limits needs LOW:HIGH, and got '{text}'",
            remedy="Write it like --limits 0:1 or --limits Delta=-5:5. One end may be left out.",
        )
    low, high = (
        _number(end, "--limits", "0:1") if end.strip() else None for end in text.split(":")
    )
    return low, high


def _number(text: str, flag: str, example: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(
            f"{flag} needs a number, and got '{text}'", remedy=f"Write it like {flag} {example}"
        ) from None
