"""What else is read from the poles: a derivative, and a spectrum."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import yaml

from benchmarks.figures import Figure, Peer, cost, speedup
from benchmarks.measure import REPEAT_SECONDS, Job, difference_everywhere, ours
from benchmarks.sweeps import optomechanics
from steadysweep.bench.baselines.timing import best_of
from steadysweep.bench.paper import SIZES


def derivative() -> Iterator[Figure]:
    for dimension, points in ((55, 1_000), (20, 100_000)):
        work, job = optomechanics(*SIZES[dimension], points)
        alone, sloped = (yaml.safe_load(job.load().source.text) for _ in range(2))
        sloped["observables"]["slope"] = "diff(n_m, Delta)"
        plain, without = ours(replace(job, source=alone))
        seconds, result = ours(replace(job, source=sloped))
        peer = Peer("the sweep alone", plain, difference_everywhere(result, without.observables))
        yield cost(f"{work}, with the slope", seconds, peer, 1.5)


def spectrum() -> Iterator[Figure]:
    import qutip

    cavity = {
        "spaces": {"mode": {"boson": 30}},
        "operators": {"a": "destroy(mode)"},
        "hamiltonian": "-2*dag(a)*a + dag(a)^2*a^2/4 + 2*(a + dag(a))",
        "lindblad": ["a"],
        "observables": {"emission": "spectrum(dag(a), a, w)"},
        "sweep": {"w": {"from": -15, "to": 15, "points": 2_000}},
    }
    seconds, result = ours(Job(cavity))
    a = qutip.destroy(30)
    hamiltonian = -2 * a.dag() * a + a.dag() ** 2 * a**2 / 4 + 2 * (a + a.dag())
    theirs, values = best_of(
        lambda: qutip.spectrum(hamiltonian, result["w"], [a], a.dag(), a, solver="es"),
        REPEAT_SECONDS,
    )
    difference = np.abs(values - result["emission"]).max() / np.abs(values).max()
    peer = Peer('QuTiP, `solver="es"`', theirs, difference)
    yield speedup("Kerr cavity's spectrum, 30 levels, 2,000 frequencies", seconds, peer, 20, 1e-7)
