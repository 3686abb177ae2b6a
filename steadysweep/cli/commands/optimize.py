"""`steadysweep optimize`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Option

from steadysweep.cli.batch import Batch
from steadysweep.cli.options import (
    Edits,
    Files,
    Method,
    OneConfig,
    OptionalLaw,
    Printing,
    Search,
    Workers,
    text_option,
)
from steadysweep.cli.sources import Loaded

if TYPE_CHECKING:
    from steadysweep.results import Result
    from steadysweep.sweep.options import Options


def optimize(
    *,
    config: OneConfig,
    maximize: Annotated[
        str | None,
        text_option("--maximize", "EXPR", "The observable or expression to make largest."),
    ] = None,
    minimize: Annotated[
        str | None, text_option("--minimize", "EXPR", "The one to make smallest.")
    ] = None,
    law: OptionalLaw,
    edits: Edits,
    output: Annotated[
        str | None, text_option("-o --output", "PATH", "The result file, or a folder for it.")
    ] = None,
    printing: Printing,
    search: Search,
    states: Annotated[bool, Option("--states", help="Save the state at the optimum.")] = False,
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
    from steadysweep.study.optimize import optimize as find_best

    aim, changes = aim_of(maximize, minimize, "--"), edits.keywords() | law.keywords()

    def study(loaded: Loaded, options: Options) -> Result:
        return find_best(loaded.config, options, aim, law.average)

    method = Method(search.engine, states)
    return Batch(
        "optimize", study, [config], changes, method, Workers(), Files(output), printing
    ).run()
