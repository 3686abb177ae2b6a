"""`steadysweep optimize`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from steadysweep.cli.batch import Batch
from steadysweep.cli.options import (
    Edits,
    Engine,
    Files,
    Law,
    Method,
    Printing,
    Workers,
    text_option,
)
from steadysweep.cli.sources import Loaded
from steadysweep.errors import InputError

if TYPE_CHECKING:
    from steadysweep.study.options import Options
    from steadysweep.study.result import Result


def optimize(
    *,
    config: Annotated[
        str, Argument(metavar="CONFIG", help="A YAML or JSON file; '-' is standard input.")
    ],
    maximize: Annotated[
        str | None,
        text_option("--maximize", "EXPR", "The observable or expression to make largest."),
    ] = None,
    minimize: Annotated[
        str | None, text_option("--minimize", "EXPR", "The one to make smallest.")
    ] = None,
    average: Annotated[bool, Option("--average", help="Apply the distribution.")] = False,
    law: Law,
    edits: Edits,
    output: Annotated[
        str | None, text_option("-o --output", "PATH", "The result file, or a folder for it.")
    ] = None,
    printing: Printing,
    engine: Annotated[Engine, Option("--engine", help="Forces an engine.")] = Engine.auto,
    states: Annotated[bool, Option("--states", help="Save the state at the optimum.")] = False,
    # Scripts pass these to every command, which is fine while they only repeat what happens anyway.
    jobs: Annotated[int, Option("--jobs", "-j", hidden=True)] = 1,
    eigenbasis: Annotated[bool, Option("--eigenbasis/--no-eigenbasis", hidden=True)] = False,
) -> int:
    """Find the best point of the swept ranges.

    Prints one row, the axes and then the observables, and writes outputs/NAME.optimize.h5. The
    poles lead the search to a resonance however narrow, so a few points for each axis will do.

    \b
    Examples:
      steadysweep optimize magnetometer.yaml --sweep R=0.1:60:13 --maximize slope
      steadysweep optimize vapour.yaml --average --maximize 'abs(diff(absorption, Omega))'
    """
    from steadysweep.api.optimize import aim_of
    from steadysweep.study import optimize as search

    aim, changes = aim_of(maximize, minimize, "--"), edits.keywords() | law.keywords()
    if jobs != 1 or eigenbasis:
        flag = "--eigenbasis" if eigenbasis else "--jobs"
        raise InputError(f"{flag} does not apply to optimize", remedy="Leave it out.")
    if changes["distribution"] and not average:
        flag = next(iter(changes["distribution"]))
        raise InputError(f"--{flag} does not apply without --average", remedy="Add --average.")

    def study(loaded: Loaded, options: Options) -> Result:
        return search.optimize(loaded.config, options, aim, average)

    method = Method(engine, states)
    return Batch(
        "optimize", study, [config], changes, method, Workers(), Files(output), printing
    ).run()
