"""`steadysweep fit`."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Annotated

from typer import Argument

from steadysweep.cli.batch import report_trouble
from steadysweep.cli.destinations import plot_path, result_path, stem_for
from steadysweep.cli.options import (
    Edits,
    Files,
    Method,
    OneConfig,
    OptionalLaw,
    Printing,
    Search,
    assignments,
    text_option,
)
from steadysweep.cli.printer import Printer
from steadysweep.cli.progress import progress
from steadysweep.cli.sources import STDIN, load_source
from steadysweep.errors import InputError


def fit(
    *,
    config: OneConfig,
    data: Annotated[
        str, Argument(metavar="DATA", help="A table with columns for axes and observables.")
    ],
    free: Annotated[list[str], text_option("--free", "NAMES", "The parameters to fit, as in a,b.")],
    column: Annotated[
        list[str] | None,
        text_option(
            "--column", "NAME=COLUMN", "NAME's column: its header, or number from 1. Repeatable."
        ),
    ] = None,
    bounds: Annotated[
        list[str] | None,
        text_option("--bounds", "NAME=LOW:HIGH", "Limits; either may be left out. Repeatable."),
    ] = None,
    law: OptionalLaw,
    edits: Edits,
    files: Files,
    printing: Printing,
    search: Search,
) -> int:
    """Fit parameters to measured data.

    Prints each parameter with its standard error, and writes outputs/NAME.fit.h5. The fit starts
    from the config's values, or those of --set. A column NAME.err gives the errors of NAME.

    \b
    Examples:
      steadysweep fit line.yaml scan.csv --average --free T,scale --bounds T=0: --plot fit.png
      steadysweep fit line.yaml scope.csv --free Omega --column Delta=1 --column signal=CH2
    """
    from steadysweep.api.fit import names_in, table_at
    from steadysweep.output.fit import fit_summary, fit_table
    from steadysweep.output.writer import write_result
    from steadysweep.study.fitting import run

    started, changes = time.perf_counter(), edits.keywords() | law.keywords()
    if config == data == STDIN:
        raise InputError("standard input can be read only once", remedy="Give '-' once.")
    limits = {n: _limits(n, t) for n, t in assignments("--bounds", bounds, "T=0:400").items()}
    columns = assignments("--column", column, "Delta=1 or --column signal=CH2")
    loaded, source = load_source(config, changes), Path("/dev/stdin" if data == STDIN else data)
    table = table_at(source, columns)
    stem, inputs = stem_for(loaded.config.name, "fit"), [*loaded.inputs, source]
    path = result_path(files.output, stem, inputs)
    picture = None if files.plot is None else plot_path(files.plot, stem, inputs)
    with progress(loaded.config.name, printing.quiet) as report:
        options = Method(search.engine).options(progress=report)
        names = names_in(free)
        found = run.fit(loaded.config, table, names, limits, options, law.average, columns)
    if path:
        write_result(found, path)
    with Printer(printing) as printer:
        printer.print(fit_table(found))
    printer.note(fit_summary(found))
    if path:
        printer.note(f"Wrote {path} in {time.perf_counter() - started:.2f} s")
    code = report_trouble(found)
    if picture:
        from steadysweep.output.plots import draw, save_figure

        save_figure(draw(found), picture)
        printer.note(f"Drew {picture}")
    return code


def _limits(name: str, text: str) -> tuple[str, str]:
    """The two sides of LOW:HIGH, still as text. Either may be empty."""
    if text.count(":") != 1:
        raise InputError(
            f"--bounds needs LOW:HIGH for '{name}', and got '{text}'",
            remedy=f"Write it like --bounds {name}=0:400, or {name}=0: for one side.",
        )
    low, _, high = text.partition(":")
    return low, high
