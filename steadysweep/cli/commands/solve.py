"""`steadysweep solve`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from steadysweep.cli.batch import Batch
from steadysweep.cli.options import Configs, Edits, Files, Method, Printing, Workers
from steadysweep.cli.sources import Loaded

if TYPE_CHECKING:
    from steadysweep.results import Result
    from steadysweep.sweep.options import Options


def solve(
    configs: Configs,
    edits: Edits,
    files: Files,
    printing: Printing,
    method: Method,
    workers: Workers,
) -> int:
    """Find the steady state at each point of a sweep.

    Writes outputs/NAME.h5 and prints the observables. The config's distribution is not applied.

    \b
    Example:
      steadysweep solve eit.yaml --set Omega=2 --sweep Delta=-5:5:201 --plot eit.png
    """
    return Batch("solve", _study, configs, edits.keywords(), method, workers, files, printing).run()


def _study(loaded: Loaded, options: Options) -> Result:
    from steadysweep.study import run

    return run.solve(loaded.config, options)
