"""How a fit grows with the rows of an instrument's table."""

import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import steadysweep as ss
from benchmarks.figures import Figure, Peer, Unequal, cost
from benchmarks.measure import CONFIGS, REPEAT_SECONDS, warm_up
from steadysweep.bench.baselines.timing import best_of
from steadysweep.memory import in_words

_LINEAR = 12  # for ten times the rows, with a fifth to spare for the processor's caches


def _fit(rows: int) -> tuple[float, int]:
    """The seconds and the most bytes allocated, to read a noisy two-level line and fit it."""
    delta, omega, gamma = np.linspace(-5, 5, rows), 1.5, 0.8
    line = omega**2 / (4 * delta**2 + gamma**2 + 2 * omega**2)
    line += 1e-3 * np.random.default_rng(0).standard_normal(rows)
    config = ss.load(CONFIGS / "two_level.yaml")
    with TemporaryDirectory() as folder:
        path = Path(folder, "scan.csv")
        np.savetxt(path, np.c_[delta, line], "%+.6E", ",", header="Delta,excited")
        run = partial(ss.fit, config, path, ["Omega", "Gamma"])
        seconds, found = best_of(run, REPEAT_SECONDS)
        tracemalloc.start()
        run()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    if abs(found.values["Omega"] - omega) > 5 * found.stderr["Omega"]:
        raise Unequal(f"the fit gave {found.values}")
    return seconds, peak


def long_scan() -> Iterator[Figure]:
    warm_up()
    (short, low), (long, high) = _fit(10_000), _fit(100_000)
    work = "two parameters fitted to a CSV of 100,000 rows"
    yield cost(work, long, Peer("a tenth of the rows", short), _LINEAR)
    yield Figure(
        work,
        f"allocates {in_words(high)}",
        f"a tenth of the rows: {in_words(low)}",
        figure=f"{high / low:.3g} times as much",
        target=f"at most {_LINEAR}",
        met=high <= _LINEAR * low,
    )
