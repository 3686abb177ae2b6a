"""Models at and past the reach of sparse LU."""

from collections.abc import Iterator
from dataclasses import replace

from benchmarks.figures import Figure, Peer, memory, speedup
from benchmarks.measure import CONFIGS, Job, baseline, in_fresh_process
from benchmarks.sweeps import optomechanics
from steadysweep.bench.baselines.problem import spread_over
from steadysweep.bench.baselines.solvers import SPARSE_LU
from steadysweep.bench.baselines.values import largest_difference
from steadysweep.bench.tables import duration
from steadysweep.memory import in_words


def d120() -> Iterator[Figure]:
    work, job = optomechanics(20, 6, 1_000)
    seconds, result, peak = in_fresh_process(job)
    yield speedup(work, seconds, baseline(SPARSE_LU, job, result), 20)
    yield memory(work, seconds, peak, 2e9)


def spins() -> Iterator[Figure]:
    work, count = "Ising chain of 8 spins, 201 points", 201
    job = Job(CONFIGS / "ising_chain.yaml", {"set": {"n": 8}, "sweep": {"h": f"0.1:3.1:{count}"}})
    seconds, result, peak = in_fresh_process(job)
    points = spread_over(count, 5)
    first, last = result.axes["h"][points[[0, -1]]]
    few = replace(job, changes={**job.changes, "sweep": {"h": f"{first}:{last}:{len(points)}"}})
    direct = few.using(engine="direct")()
    # The model is built once, so only the solves are scaled.
    each = direct.diagnostics.timings["solve"] / len(points)
    difference = largest_difference(result, points, direct.observables)
    peer = Peer("our iterative solver at each point", each * count, difference, True)
    yield speedup(work, seconds, peer, 5)
    yield memory(work, seconds, peak, 2e9)


def size(mirror: int, cavity: int) -> Iterator[Figure]:
    """One try in the search for the largest model that sweeps in ten minutes."""
    work, job = optomechanics(mirror, cavity, 1_000)
    seconds, _, peak = in_fresh_process(job)
    figure, met = f"peak {in_words(peak)}", seconds <= 600
    yield Figure(work, duration(seconds), figure=figure, target="at most 600 s", met=met)
