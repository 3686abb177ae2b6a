"""`steadysweep bench`."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from steadysweep.cli import console
from steadysweep.cli.destinations import plot_path, result_path, stem_for
from steadysweep.cli.examples import bundled_examples
from steadysweep.cli.options import (
    Edits,
    EngineChoice,
    Files,
    Format,
    Law,
    Method,
    OneJob,
    Printing,
)
from steadysweep.cli.printer import Printer
from steadysweep.cli.sources import load_source
from steadysweep.errors import InputError, NoAnswerError
from steadysweep.output.text import counted, inert

if TYPE_CHECKING:
    from steadysweep.bench.report import Comparison
    from steadysweep.config.records import Config
    from steadysweep.sweep.options import Options


def bench(
    *,
    config: Annotated[
        str | None,
        typer.Argument(
            metavar="CONFIG",
            help="Your own model. By default, the paper's optomechanics at four sizes.",
            show_default=False,
        ),
    ] = None,
    average: Annotated[
        bool | None,
        typer.Option(
            "--average/--no-average",
            help="Time only the average, or only the sweep. By default, all that the config has.",
            show_default=False,
        ),
    ] = None,
    threads: Annotated[
        int, typer.Option("--threads", metavar="N", min=1, help="BLAS threads, for both sides.")
    ] = 1,
    engine: EngineChoice = "auto",
    edits: Edits,
    law: Law,
    files: Files,
    printing: Printing,
    one_job: OneJob,
) -> None:
    """Time the method beside solving or sampling point by point.

    Writes outputs/NAME.bench.h5, and prints the times, their ratios, the break-even number of
    points and the largest difference in values.

    \b
    Examples:
      steadysweep bench --plot speed.png
      steadysweep bench vapour.yaml --average
    """
    changes = edits.keywords() | law.keywords()
    if config is None and (average or edits != Edits() or law != Law()):
        raise InputError(
            "the paper's comparison is fixed, so options that change the work need a config",
            remedy="Name one. 'steadysweep init optomechanics' prints the paper's.",
        )
    if average is False and law != Law():
        raise InputError(
            "--no-average leaves no distribution to change", remedy="Drop one of them."
        )
    loaded = load_source(config or str(bundled_examples()["optomechanics"]), changes)
    stem = stem_for("paper" if config is None else loaded.config.name, "bench")
    path = result_path(files.output, stem, loaded.inputs)
    picture = None if files.plot is None else plot_path(files.plot, stem, loaded.inputs)

    from threadpoolctl import threadpool_limits

    from steadysweep.bench.comparisons import compare_paper
    from steadysweep.bench.machine import machine

    facts, options = machine() | {"threads": threads}, Method(engine).options()
    caption = f"{counted(threads, 'thread')} of {facts['processor']}; setup counts in our time"
    if config is None:
        work = compare_paper(loaded.config, options)
    else:
        work = _own_model(loaded.config, options, average)
    with threadpool_limits(threads):
        comparisons = _printed(work, printing, caption)
    _keep(comparisons, facts, path, picture, caption, Printer(printing))


def _own_model(config: Config, options: Options, average: bool | None) -> Iterator[Comparison]:
    """The comparisons for a user's config: its sweep, its average, or both."""
    from steadysweep.bench.comparisons import compare_average, compare_sweep

    averaged = bool(config.distribution) if average is None else average
    if not average:
        try:
            yield compare_sweep(config, options)
        except (InputError, NoAnswerError) as error:
            if not averaged:  # else the config may have been written for its average alone
                raise
            console.warn(f"the sweep without its distribution is not timed: {error.cause}")
    if averaged:
        yield compare_average(config, options)


def _printed(work: Iterator[Comparison], printing: Printing, caption: str) -> list[Comparison]:
    """Print each comparison as soon as it is done."""
    from steadysweep.bench import tables
    from steadysweep.output.tables import aligned

    on_terminal = printing.format is None and sys.stdout.isatty()
    readable = printing.format is Format.table or (on_terminal and not printing.quiet)
    done: list[Comparison] = []
    with Printer(printing) as printer:
        printer.note(f"Timing on {caption}")
        for each in work:
            if readable:
                table = aligned(tables.readable_table(each))
                console.write(
                    "\n" * bool(done) + f"{inert(each.title)}\n{table}{tables.legend(each)}"
                )
            else:
                printer.print(tables.full_table([each]))
            for note in each.notes:
                printer.note(f"{each.title}: {note}")
            for warning in each.warnings:
                console.warn(warning)
            done.append(each)
    return done


def _keep(
    comparisons: list[Comparison],
    facts: dict[str, str | int],
    path: Path | None,
    picture: Path | None,
    caption: str,
    printer: Printer,
) -> None:
    """Write the result file and the picture, where there is a path for each."""
    if path:
        from steadysweep.bench.saving import write_comparisons

        write_comparisons(comparisons, facts, path)
        printer.note(f"Wrote {path}")
    if picture:
        from steadysweep.bench.picture import draw_comparisons
        from steadysweep.output.plots import save_figure

        save_figure(draw_comparisons(comparisons, caption), picture)
        printer.note(f"Drew {picture}")
