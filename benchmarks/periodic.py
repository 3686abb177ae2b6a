"""Periodic drives."""

from collections.abc import Iterator

import yaml

from benchmarks.figures import Figure, Peer, memory, speedup
from benchmarks.measure import CONFIGS, Job, in_fresh_process, ours
from steadysweep.bench.baselines.problem import Problem
from steadysweep.bench.baselines.sampling import sampled, typical_sample
from steadysweep.bench.baselines.solvers import DENSE_LU
from steadysweep.bench.baselines.timing import tune
from steadysweep.bench.baselines.values import largest_difference

_VELOCITIES = 1_001
_NARROW = 0.2  # m/s: a spread of velocities that so many samples do resolve


def modulated() -> Iterator[Figure]:
    """Samples miss the warm vapour's narrow features, so values are compared on a cold one."""
    sensor = yaml.safe_load((CONFIGS / "modulated_sensor.yaml").read_text())
    sensor["floquet"]["order"] = 4

    def both(changes: dict[str, float], within: float) -> tuple[float, float, float]:
        job = Job(sensor, {"set": changes, "sweep": {"detuning": "-3:3:201"}}, "average")
        seconds, result = ours(job, within)
        problem = Problem.behind(job.load(), result)
        tuned = tune(DENSE_LU, problem, typical_sample(problem), 0.0)
        found = sampled(tuned, problem, _VELOCITIES, problem.some_points(3))
        return seconds, found.seconds, largest_difference(result, found.points, found.values)

    difference = both({"v_thermal": _NARROW}, 0.0)[2]
    seconds, theirs, error = both({}, 6.0)
    name = f"dense solves at {_VELOCITIES:,} velocities (wrong by {error:.0e})"
    work = "modulated Doppler spectrum, order 4, 201 detunings"
    yield speedup(work, seconds, Peer(name, theirs, difference, True), 400)


def driven_boson() -> Iterator[Figure]:
    cavity = {
        "spaces": {"mode": {"boson": 20}},
        "operators": {"a": "destroy(mode)"},
        "hamiltonian": [
            "-Delta * dag(a)*a + dag(a)^2 * a^2 / 10",
            "(1 + cos(2*t)/2) * (a + dag(a))",
        ],
        "lindblad": ["a"],
        "floquet": {"frequency": 2, "order": 10},
        "observables": {"photons": "dag(a)*a"},
        "sweep": {"Delta": {"from": -4, "to": 4, "points": 200}},
    }
    seconds, _, peak = in_fresh_process(Job(cavity))
    yield memory("modulated Kerr cavity, 20 levels, order 10, 200 points", seconds, peak, 1e9)
