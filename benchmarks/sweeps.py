"""The paper's optomechanical sweep, against a solve at each point."""

from collections.abc import Iterator

from benchmarks.figures import Figure, Peer, cost, memory, speedup
from benchmarks.measure import CONFIGS, REPEAT_SECONDS, Job, baseline, in_fresh_process, ours
from steadysweep.bench.baselines.solvers import ARNOLDI, PLAIN_ARNOLDI, SPARSE_LU
from steadysweep.bench.paper import SIZES, fock_states
from steadysweep.memory import in_words

_NOISE_BYTES = 10e6  # the peaks of two like runs differ by up to this much


def optomechanics(mirror: int, cavity: int, points: int) -> tuple[str, Job]:
    changes = {"set": fock_states(mirror, cavity), "sweep": {"Delta": f"-18:-6:{points}"}}
    work = f"optomechanics, d = {mirror * cavity}, {points:,} points"
    return work, Job(CONFIGS / "optomechanics.yaml", changes)


def d55() -> Iterator[Figure]:
    work, job = optomechanics(*SIZES[55], 1_000)
    seconds, result, peak = in_fresh_process(job, REPEAT_SECONDS)
    for method, least in ((ARNOLDI, 120), (PLAIN_ARNOLDI, 150)):
        yield speedup(work, seconds, baseline(method, job, result), least)
    yield memory(work, seconds, peak, 1e9)


def many_points() -> Iterator[Figure]:
    for dimension in (20, 30, 55):
        work, job = optomechanics(*SIZES[dimension], 100_000)
        seconds, result = ours(job)
        for method in (ARNOLDI, PLAIN_ARNOLDI):
            yield speedup(work, seconds, baseline(method, job, result), 5_000)


def few_points() -> Iterator[Figure]:
    """Where we lose: reading the config and checking the answer cost more than they save."""
    for dimension in (10, 55):
        work, job = optomechanics(*SIZES[dimension], 5)
        seconds, result = ours(job)
        yield speedup(work, seconds, baseline(SPARSE_LU, job, result))


def scaling() -> Iterator[Figure]:
    """Both sweeps are several chunks long, so that neither gains from a chunk that is not full."""
    _, fewer = optomechanics(*SIZES[20], 300_000)
    work, more = optomechanics(*SIZES[20], 3_000_000)
    short, _, low = in_fresh_process(fewer, REPEAT_SECONDS)
    long, result, high = in_fresh_process(more, REPEAT_SECONDS)
    yield cost(work, long, Peer("a tenth of the points", short), 10)
    found = result.diagnostics
    arrays = *result.axes.values(), *result.observables.values(), *found.errors.values()
    grown = 0.9 * sum(array.nbytes for array in (*arrays, found.status))
    yield Figure(
        work,
        f"peak {in_words(high)}",
        f"a tenth of the points: {in_words(low)}",
        figure=f"grows by {in_words(high - low)}",
        target=f"the result's {in_words(grown)}, within {in_words(_NOISE_BYTES)}",
        met=high - low <= grown + _NOISE_BYTES,
    )
