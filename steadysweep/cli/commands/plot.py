"""`steadysweep plot`."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from steadysweep.cli import console
from steadysweep.cli.batch import report_trouble
from steadysweep.cli.destinations import plot_path
from steadysweep.cli.options import Quiet, ResultFile, assignments, text_option
from steadysweep.errors import InputError
from steadysweep.output.files import file_stem


class Kind(StrEnum):
    auto = "auto"
    curves = "curves"
    map = "map"


def plot(
    result: ResultFile,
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
    quiet: Quiet = False,
) -> None:
    """Draw a saved result, or its poles.

    \b
    Examples:
      steadysweep plot outputs/map.h5 --only n --at g=0.5 -o cut.pdf
      steadysweep plot outputs/eit.h5 --poles
    """
    from steadysweep.output.plots import View, draw, save_figure
    from steadysweep.output.reader import read_result

    held = {name: _number(name, text) for name, text in assignments("--at", at, "g=0.5").items()}
    source = Path(result)
    saved = read_result(source, eigenbasis=poles, states=False)
    stem = file_stem(source.stem) + (".poles" if poles else "")
    path = plot_path(str(source.parent) if output is None else output, stem, [source])
    how: Any = kind.value
    save_figure(draw(saved, View(only or (), held, x, how, log, poles)), path)
    report_trouble(saved)
    if not quiet:
        console.say(f"Drew {path}")


def _number(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(
            f"--at needs a number, and got '{text}'", remedy=f"Write it like --at {name}=0.5"
        ) from None
