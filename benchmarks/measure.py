"""Timing our side from the loading of its config, and the baselines beside it."""

import resource
import sys
import warnings
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

import steadysweep as ss
from benchmarks.figures import Peer, Unequal
from steadysweep.arrays import Array
from steadysweep.bench.baselines.problem import Problem
from steadysweep.bench.baselines.solvers import Method
from steadysweep.bench.baselines.timing import best_of, point_by_point, tune, typical_weights
from steadysweep.bench.baselines.values import largest_difference

CONFIGS = Path(__file__).parent.parent / "configs"
CUT_WARNING = r".*too low"  # the Fock spaces and Floquet order of the paper are cut low
REPEAT_SECONDS = 6.0
_TUNING_SECONDS = 20.0
_BASELINE_SECONDS = 2.0


@dataclass(frozen=True)
class Job:
    """A call of `solve` or `average`, with the keywords for `load` and for that call."""

    source: Path | Mapping[str, Any]
    changes: Mapping[str, Any] = field(default_factory=dict)
    command: str = "solve"
    options: Mapping[str, Any] = field(default_factory=dict)

    def load(self) -> ss.Config:
        return ss.load(self.source, **self.changes)

    def __call__(self) -> ss.Result:
        result = getattr(ss, self.command)(self.load(), **self.options)
        if result.diagnostics.failed_points:
            raise Unequal(result.diagnostics.failure)
        return result

    def using(self, **options: Any) -> "Job":
        return replace(self, options={**self.options, **options})


def warm_up() -> None:
    """Import what a run imports on first use."""
    for engine in ("dense", "krylov"):
        Job(CONFIGS / "ising_chain.yaml", {"sweep": {"h": "1:2:5"}}).using(engine=engine)()
    Job(CONFIGS / "doppler_line.yaml", command="average")()


def ours(job: Job, within: float = REPEAT_SECONDS) -> tuple[float, ss.Result]:
    warm_up()
    return best_of(job, within)


def in_fresh_process(job: Job, within: float = 0.0) -> tuple[float, ss.Result, int]:
    """The seconds, the result, and the peak bytes of a process that does nothing else."""
    # Our own child would start with our peak as its own. That of the fork server does not.
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return pool.submit(_with_peak, job, within).result()


def _with_peak(job: Job, within: float) -> tuple[float, ss.Result, int]:
    warnings.filterwarnings("ignore", CUT_WARNING)
    seconds, result = ours(job, 0.0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    if 2 * seconds < within:
        seconds = min(seconds, best_of(job, within - seconds)[0])
    return seconds, result, peak * (1 if sys.platform == "darwin" else 1024)


def baseline(method: Method, job: Job, result: ss.Result) -> Peer:
    """A solve at each point of the job's sweep, with the method's fastest settings."""
    problem = Problem.behind(job.load(), result)
    tuned = tune(method, problem, typical_weights(problem), _TUNING_SECONDS)
    found = point_by_point(tuned, problem, _BASELINE_SECONDS)
    difference = largest_difference(result, found.points, found.values)
    return Peer(f"{method.name} ({found.settings})", found.seconds, difference, found.scaled)


def difference_everywhere(result: ss.Result, values: Mapping[str, Array]) -> float:
    flat = {name: each.ravel() for name, each in values.items()}
    return largest_difference(result, np.arange(result.diagnostics.status.size), flat)
