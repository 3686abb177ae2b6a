"""`steadysweep show`."""

from __future__ import annotations

import shlex
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from steadysweep.cli import console
from steadysweep.cli.batch import report_trouble
from steadysweep.cli.options import Printing, ResultFile
from steadysweep.cli.printer import Printer
from steadysweep.errors import InputError
from steadysweep.output.text import counted, inert

if TYPE_CHECKING:
    from steadysweep.config.records import Overrides
    from steadysweep.results import Result


def show(
    result: ResultFile,
    printing: Printing,
    errors: Annotated[
        bool, typer.Option("--errors", help="Add each observable's absolute error estimate.")
    ] = False,
    config: Annotated[
        bool, typer.Option("--config", help="Print the saved config instead of the values.")
    ] = False,
) -> None:
    """Print a saved result.

    \b
    Example:
      steadysweep show outputs/eit.h5 --errors --format csv > eit.csv
    """
    from steadysweep.output.fit import fit_summary, fit_table
    from steadysweep.output.reader import read_result
    from steadysweep.output.tables import result_table
    from steadysweep.study.fitting.record import Fitted

    if config and (errors or printing.format):
        raise InputError(
            "--config prints text, to which --errors and --format do not apply",
            remedy="Give --config alone.",
        )
    saved = read_result(Path(result), eigenbasis=False, states=False)
    with Printer(printing) as printer:
        printer.note(_summary(saved))
        if config:
            console.write(inert(saved.source.text, keep="\n\t"))
        elif isinstance(saved, Fitted):
            printer.print(fit_table(saved))
            printer.note(fit_summary(saved))
        else:
            printer.print(result_table(saved, errors))
    report_trouble(saved)


def _summary(result: Result) -> str:
    """A line on how the result was made, and another with the overrides if it had any."""
    found = result.diagnostics
    points = counted(found.status.size, "point")
    summary = (
        f"{result.name}: {result.command}, {points} ({found.direct_points:,} solved directly), "
        f"{found.engine} engine, tolerance {found.tolerance:g}"
    )
    typed = _as_typed(result.source.overrides)
    verb = "The best fit is" if result.command == "fit" else "Run with"
    return f"{summary}\n{verb} {typed}" if typed else summary


def _as_typed(overrides: Overrides) -> str:
    """The overrides as the options of a command line that would give them again."""
    words = []
    for flag in ("set", "sweep"):
        for name, text in asdict(overrides)[flag].items():
            words += [f"--{flag}", f"{name}={text}"]
    for key, text in overrides.distribution.items():
        words += [f"--{key}", text]
    if overrides.tolerance is not None:
        words += ["--tolerance", repr(overrides.tolerance)]
    return shlex.join(words)
