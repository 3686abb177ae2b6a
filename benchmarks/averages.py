"""A Doppler-averaged ladder, against rydiqule's exact average."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.figures import Figure, Peer, memory, speedup
from benchmarks.measure import REPEAT_SECONDS, Job, difference_everywhere, in_fresh_process, ours
from steadysweep.bench.baselines.timing import best_of

# In rad/us, with lengths in um. Two opposed lasers climb the first two steps, and microwaves, which
# a moving atom sees unshifted, the rest.
_WAVENUMBERS = (2 * np.pi / 0.780, -2 * np.pi / 0.480)
_SIGMA = 170.0
_SPAN = 2 * np.pi * 25


def _rabi(step: int) -> float:
    return 2 * np.pi * (1.5, 6.0, 9.0 + step / 2)[min(step, 2)]


def _decay(step: int) -> float:
    return 2 * np.pi * (0.02 if step else 6.0)


def _ladder(levels: int, detunings: int) -> dict[str, Any]:
    def from_level(lowest: int) -> str:
        return " + ".join(f"|{n}><{n}|" for n in range(lowest, levels))

    steps = range(levels - 1)
    return {
        "spaces": {"atom": {"levels": levels}},
        "parameters": {"v": 0, **{f"Omega{n}": _rabi(n) for n in steps}},
        "hamiltonian": [
            f"{_WAVENUMBERS[0]} * v * ({from_level(1)})",
            f"({_WAVENUMBERS[1]} * v - Delta) * ({from_level(2)})",
            *(f"Omega{n}/2 * |{n}><{n + 1}| + h.c." for n in steps),
        ],
        "lindblad": [{"rate": _decay(n), "operator": f"|{n}><{n + 1}|"} for n in steps],
        "observables": {"absorption": "im(rho(0, 1))"},
        "sweep": {"Delta": {"from": -_SPAN, "to": _SPAN, "points": detunings}},
        "distribution": {"v": {"type": "gaussian", "sigma": _SIGMA}},
    }


def _against_rydiqule(levels: int, detunings: int, least: float) -> Iterator[Figure]:
    import rydiqule

    sensor = rydiqule.Sensor(levels, vP=_SIGMA * np.sqrt(2))
    for n in range(levels - 1):
        detuning = np.linspace(-_SPAN, _SPAN, detunings) if n == 1 else 0.0
        shifted = {"kvec": (_WAVENUMBERS[n], 0, 0)} if n < 2 else {}
        sensor.add_coupling((n, n + 1), rabi_frequency=_rabi(n), detuning=detuning, **shifted)
        sensor.add_decoherence((n + 1, n), _decay(n))
    seconds, result = ours(Job(_ladder(levels, detunings), command="average"))
    theirs, solution = best_of(lambda: rydiqule.solve_doppler_analytic(sensor), REPEAT_SECONDS)
    difference = difference_everywhere(result, {"absorption": solution.rho_ij(1, 0).imag})
    work = f"Doppler average, {levels} levels, {detunings:,} detunings"
    yield speedup(work, seconds, Peer("rydiqule", theirs, difference), least)


def doppler4() -> Iterator[Figure]:
    return _against_rydiqule(4, 2_001, 2)


def doppler16() -> Iterator[Figure]:
    return _against_rydiqule(16, 101, 8)


def doppler_map() -> Iterator[Figure]:
    job = Job(_ladder(4, 300), {"sweep": {"Omega2": "1:200:300"}}, "average")
    seconds, _, peak = in_fresh_process(job)
    yield memory("Doppler average, 4 levels, 300 by 300 map", seconds, peak, 500e6)
