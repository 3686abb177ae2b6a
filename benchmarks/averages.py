"""Doppler-averaged ladders, against rydiqule's exact average."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.figures import Figure, Peer, cost, memory, speedup
from benchmarks.measure import REPEAT_SECONDS, Job, difference_everywhere, in_fresh_process, ours
from steadysweep.bench.baselines.timing import best_of

# In rad/us, with lengths in um. Two opposed lasers climb the first two steps, and microwaves, which
# a moving atom sees unshifted, the rest.
_WAVENUMBERS = (2 * np.pi / 0.780, -2 * np.pi / 0.480)


@dataclass(frozen=True)
class _Ladder:
    """Frequencies are in MHz, and the width of the velocities in m/s."""

    name: str
    lasers: tuple[float, float]  # their Rabi frequencies
    microwaves: tuple[float, float]  # that of the first, and the rise from each to the next
    upper_decay: float
    sigma: float
    span: float  # of the detunings, to either side

    def rabi(self, step: int) -> float:
        first, rise = self.microwaves
        return 2 * np.pi * (self.lasers[step] if step < 2 else first + rise * (step - 2))

    def decay(self, step: int) -> float:
        return 2 * np.pi * (self.upper_decay if step else 6.0)

    def config(self, levels: int, detunings: int) -> dict[str, Any]:
        def from_level(lowest: int) -> str:
            return " + ".join(f"|{n}><{n}|" for n in range(lowest, levels))

        steps, span = range(levels - 1), 2 * np.pi * self.span
        return {
            "spaces": {"atom": {"levels": levels}},
            "parameters": {"v": 0, **{f"Omega{n}": self.rabi(n) for n in steps}},
            "hamiltonian": [
                f"{_WAVENUMBERS[0]} * v * ({from_level(1)})",
                f"({_WAVENUMBERS[1]} * v - Delta) * ({from_level(2)})",
                *(f"Omega{n}/2 * |{n}><{n + 1}| + h.c." for n in steps),
            ],
            "lindblad": [{"rate": self.decay(n), "operator": f"|{n}><{n + 1}|"} for n in steps],
            "observables": {"absorption": "im(rho(0, 1))"},
            "sweep": {"Delta": {"from": -span, "to": span, "points": detunings}},
            "distribution": {"v": {"type": "gaussian", "sigma": self.sigma}},
        }


_USUAL = _Ladder("", (1.5, 6.0), (10.0, 0.5), 0.02, 170.0, 25.0)
_SLOW = _Ladder(" with slower decays", (2.0, 5.0), (5.0, 1.0), 0.01, 169.5, 100.0)


def _against_rydiqule(
    levels: int, detunings: int, least: float, ladder: _Ladder = _USUAL
) -> Iterator[Figure]:
    import rydiqule

    sensor = rydiqule.Sensor(levels, vP=ladder.sigma * np.sqrt(2))
    for n in range(levels - 1):
        detuning = 2 * np.pi * ladder.span * np.linspace(-1, 1, detunings) if n == 1 else 0.0
        shifted = {"kvec": (_WAVENUMBERS[n], 0, 0)} if n < 2 else {}
        sensor.add_coupling((n, n + 1), rabi_frequency=ladder.rabi(n), detuning=detuning, **shifted)
        sensor.add_decoherence((n + 1, n), ladder.decay(n))
    seconds, result = ours(Job(ladder.config(levels, detunings), command="average"))
    theirs, solution = best_of(lambda: rydiqule.solve_doppler_analytic(sensor), REPEAT_SECONDS)
    difference = difference_everywhere(result, {"absorption": solution.rho_ij(1, 0).imag})
    work = f"Doppler average, {levels} levels{ladder.name}, {detunings:,} detunings"
    yield speedup(work, seconds, Peer("rydiqule", theirs, difference), least)


def doppler4() -> Iterator[Figure]:
    return _against_rydiqule(4, 2_001, 3)


def doppler16() -> Iterator[Figure]:
    for ladder in (_USUAL, _SLOW):
        yield from _against_rydiqule(16, 101, 8, ladder)


def doppler_map() -> Iterator[Figure]:
    def square(side: int) -> tuple[float, int]:
        job = Job(_USUAL.config(4, side), {"sweep": {"Omega2": f"1:200:{side}"}}, "average")
        seconds, _, peak = in_fresh_process(job)
        return seconds, peak

    (small, _), (large, peak) = square(300), square(949)
    work = "Doppler average, 4 levels, 949 by 949 map"
    yield cost(work, large, Peer("a tenth of the points", small), 4)
    yield memory(work, large, peak, 500e6)
