"""`steadysweep average`."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from steadysweep.cli import console
from steadysweep.cli.batch import Batch
from steadysweep.cli.destinations import OUTPUTS
from steadysweep.cli.options import Edits, Files, Law, Method, Printing, Workers
from steadysweep.cli.sources import Loaded
from steadysweep.errors import InputError

if TYPE_CHECKING:
    from steadysweep.results import Result
    from steadysweep.sweep.options import Options


def average(
    *,
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="SOURCE",
            help="Configs, or results of solve. By default the newest such result in outputs/.",
            show_default=False,
        ),
    ] = None,
    law: Law,
    edits: Edits,
    files: Files,
    printing: Printing,
    method: Method,
    workers: Workers,
) -> int:
    """Average the steady state over a distribution, exactly.

    Writes outputs/NAME.average.h5 and prints the observables at each point of the sweep. The
    eigenbasis of a result is reused where it serves.

    \b
    Examples:
      steadysweep average vapour.yaml
      steadysweep average outputs/eit.h5 --dist gaussian --over Delta --sigma 2
    """
    changes = edits.keywords() | law.keywords()
    if not sources:
        sources = [str(_newest_solved())]
        if not printing.quiet:
            console.say(f"Averaging {sources[0]}, the newest result of solve")
    return Batch("average", _study, sources, changes, method, workers, files, printing).run()


def _study(loaded: Loaded, options: Options) -> Result:
    from steadysweep.study import run

    return run.average(loaded.config, options, loaded.saved)


def _newest_solved() -> Path:
    """The latest result of solve in the outputs folder. Raises InputError if there is none."""
    from steadysweep.output.reader import read_command

    written = {}
    for path in OUTPUTS.glob("*.h5"):
        with suppress(OSError):
            written[path] = path.stat().st_mtime_ns
    for path in sorted(written, key=lambda path: (written[path], path), reverse=True):
        try:
            if read_command(path) == "solve":
                return path
        except InputError as error:
            console.warn(f"passed over a file: {error.cause}")
    raise InputError(
        f"there is no result of solve in {OUTPUTS}/ to average",
        remedy="Name a config or a result, as in 'steadysweep average CONFIG'.",
    )
