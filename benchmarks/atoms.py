"""Real atoms by name, against the same physics typed by hand and against rydiqule."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from qutip import clebsch
from scipy import constants
from scipy.optimize import least_squares

import steadysweep as ss
from benchmarks.alkali import MHZ, DLine, PumpAndProbe, VoigtSum, density
from benchmarks.figures import Figure, Peer, memory, speedup
from benchmarks.measure import REPEAT_SECONDS, Job, difference_everywhere, in_fresh_process, ours
from steadysweep.bench.baselines.timing import best_of, timed
from steadysweep.bench.tables import duration, number
from steadysweep.species.from_arc import extended
from steadysweep.species.records import State
from steadysweep.species.table import ELEMENTS

_LENGTH, _KELVINS = 0.05, 300.0
_CELL = {"temperature": f"{_KELVINS} K", "length": f"{_LENGTH} m"}
_PROBE = {"couples": ["g", "e"], "detuning": "Delta MHz", "weak": True}


def _within(work: str, seconds: float, peer: Peer, times: float, plus: float) -> Figure:
    return Figure(
        work,
        duration(seconds),
        str(peer),
        peer.checked(1e-6),
        f"{number(seconds / peer.seconds)} times as long",
        f"at most {times:g}, plus {plus:g} s",
        seconds <= times * peer.seconds + plus,
    )


def _weak_probe(species: Any, upper: str, gauss: Any, cell: dict[str, str]) -> dict[str, Any]:
    atom = {"species": species, "levels": {"g": "5S1/2", "e": upper}}
    return {
        "atom": atom | ({"magnetic_field": {"z": f"{gauss} G"}} if gauss else {}),
        "beams": {"probe": dict(_PROBE)},
        "cell": cell,
        "observables": {"signal": "transmission(probe)"},
    }


def weak_probe() -> Iterator[Figure]:
    detunings = np.linspace(-6000, 7000, 10_000)
    for gauss in (0, 300):
        config = _weak_probe("Rb", "5P3/2", gauss, _CELL) | {"sweep": {"Delta": detunings}}
        seconds, result = ours(Job(config))
        by_hand = VoigtSum(ELEMENTS["Rb"].abundances, "5P3/2", _LENGTH, 0.0)
        theirs, signal = best_of(
            lambda: by_hand.transmission(MHZ * detunings, gauss, _KELVINS),  # noqa: B023
            REPEAT_SECONDS,
        )
        peer = Peer("Voigt sum", theirs, difference_everywhere(result, {"signal": signal}))
        work = f"Weak probe, natural Rb D2 at {gauss} G, 10,000 detunings"
        yield _within(work, seconds, peer, 3, 0.1)


def vapour_fit() -> Iterator[Figure]:
    """The field, the temperature and the laser's offset, from 661 rows with 0.4 % of scatter."""
    shares, detunings = {"Rb85": 0.01, "Rb87": 0.99}, np.linspace(-15e3, 18e3, 661)
    by_hand = VoigtSum(shares, "5P1/2", 1e-3, MHZ * 30)

    def signal(values: Any) -> Any:
        gauss, kelvins, offset = values
        return by_hand.transmission(MHZ * (detunings + offset), gauss, kelvins)

    data = signal((950, 400, 10)) + 0.004 * np.random.default_rng(0).standard_normal(661)
    guess = {"B": 980.0, "T": 396.0, "offset": 30.0}
    cell = {"temperature": "T K", "length": "1 mm", "broadening": "30 MHz"}
    config = _weak_probe(shares, "5P1/2", "B", cell) | {"parameters": guess}
    config["beams"]["probe"]["detuning"] = "(Delta + offset) MHz"
    config["sweep"] = {"Delta": detunings}
    table = {"Delta": detunings, "signal": data}
    seconds, found = best_of(lambda: ss.fit(ss.load(config), table, [*guess]), REPEAT_SECONDS)
    theirs, best = best_of(
        lambda: least_squares(lambda x: signal(x) - data, [*guess.values()]), REPEAT_SECONDS
    )
    difference = abs(signal([found.values[name] for name in guess]) - signal(best.x)).max()
    peer = Peer("`least_squares` on a Voigt sum", theirs, difference)
    yield _within("Fit of a Rb D1 spectrum at 1 kG, three parameters", seconds, peer, 3, 1)


def rydberg_eit() -> Iterator[Figure]:
    """Rb87 from F = 2 through 3 to 4, in pi light, where rydiqule's jumps are the same as ours."""
    import rydiqule

    detunings, transit, lifetime = np.linspace(-20, 20, 101), 0.2, 65.0
    rabis, names, hyperfine = (2.0, 10.0), ("5S1/2", "5P3/2", "50D5/2"), (2, 3, 4)
    levels = {n: {"state": s, "F": F} for n, s, F in zip("ger", names, hyperfine, strict=True)}
    levels["r"]["lifetime"] = f"{lifetime} us"
    probe = {"couples": ["g", "e"], "line": {"g": 2, "e": 3}, "rabi": f"{rabis[0]} MHz"}
    coupling = {"couples": ["e", "r"], "line": {"e": 3}, "rabi": f"{rabis[1]} MHz"}
    config = {
        "atom": {"species": "Rb87", "levels": levels},
        "beams": {
            "probe": probe,
            "coupling": coupling | {"direction": "-z", "detuning": "Delta MHz"},
        },
        "cell": _CELL | {"transit": f"{transit} MHz"},
        "observables": {"excited": "population(e)", "rydberg": "population(r)"},
        "sweep": {"Delta": detunings},
    }
    seconds, result = ours(Job(config))

    line = DLine("Rb87", "5P3/2")
    rydberg = extended("Rb87", [State.written(name) for name in names], (), False)
    energies = [np.linalg.eigvalsh(level[0])[-1] / (MHZ * 1e-6) for level in line.levels]
    hertz = np.diff([energies[0], line.frequency + energies[1], rydberg.terms[names[2]].frequency])
    w = 2 * np.pi * (rydberg.terms[names[2]].frequency - line.frequency)
    dipole = rydberg.dipoles["5P3/2 50D5/2"] * constants.e * constants.value("Bohr radius")
    einstein = w**3 * dipole**2 / (18 * np.pi * constants.epsilon_0 * constants.hbar)
    rates = line.decay, 1e-6 * einstein / constants.c**3

    states = [(F, m) for F in hyperfine for m in range(-F, F + 1)]
    sensor = rydiqule.Sensor(states, vP=np.sqrt(2) * line.speed(_KELVINS))
    for (F, m), (G, n) in product(states, repeat=2):
        step = F - 2
        share = float(clebsch(F, 1, G, m, n - m, n)) if G == F + 1 and abs(n - m) <= 1 else 0.0
        if share and m == n:
            sensor.add_coupling(
                ((F, m), (G, n)),
                rabi_frequency=MHZ * rabis[step] * share,
                detuning=MHZ * detunings if step else 0.0,
                kvec=((-1) ** step * 2e-6 * np.pi * hertz[step] / constants.c, 0, 0),
                label=f"{F} {m}",
            )
        rate = rates[step] * share**2 if share else 0.0
        if F == 2:
            rate += (MHZ * transit + (G == 4) * (1 / lifetime - rates[1])) / 5
        if rate:
            sensor.add_decoherence(((G, n), (F, m)), rate)
    sensor.zip_parameters({((3, m), (4, m)): "detuning" for m in range(-3, 4)})
    theirs, solution = timed(lambda: rydiqule.solve_doppler_analytic(sensor))
    populations = np.einsum("dii->di", solution.complex_rho).real
    values = {"excited": populations[:, 5:12].sum(axis=1), "rydberg": populations[:, 12:].sum(1)}
    peer = Peer("rydiqule", theirs, difference_everywhere(result, values))
    work = "Doppler-averaged Rydberg EIT, 21 sublevels, 101 detunings"
    yield speedup(work, seconds, peer, 10, equal_to=1e-6)


def saturated_absorption() -> Iterator[Figure]:
    """The peer is timed on 1,001 velocities. To give our digits it needs 8,001, crowded at zero."""
    detunings, rabi, transit = np.linspace(-3000, -2200, 1000), 7.0, 0.1
    pump = {"couples": ["g", "e"], "detuning": "Delta MHz", "direction": "-z"}
    config = _weak_probe("Rb87", "5P3/2", 0, _CELL | {"transit": f"{transit} MHz"})
    config["beams"]["pump"] = pump | {"rabi": f"{rabi} MHz"}
    config |= {"observables": {"depth": "optical_depth(probe)"}, "sweep": {"Delta": detunings}}
    seconds, result, peak = in_fresh_process(Job(config))

    line = DLine("Rb87", "5P3/2")
    by_hand = PumpAndProbe(line, MHZ * rabi, MHZ * transit)
    doppler = MHZ * 1e-6 * line.frequency / constants.c * line.speed(_KELVINS)

    def depth(point: int, velocities: int) -> float:
        u = np.linspace(-5.5, 5.5, velocities)
        x = np.sinh(u) / 20
        each = by_hand.absorption(MHZ * detunings[point], doppler * x)
        mean = np.average(each, weights=np.exp(-(x**2) / 2) * np.cosh(u))
        return mean * line.cross_section * density(_KELVINS) * _LENGTH

    one, _ = best_of(lambda: depth(0, 1001), REPEAT_SECONDS)
    difference = max(abs(depth(k, 8001) / result["depth"][k] - 1) for k in (250, 620))
    peer = Peer("LAPACK at 1,001 velocities", one * len(detunings), difference, scaled=True)
    work = "Saturated absorption, Rb87 D2, 1,000 detunings"
    yield speedup(work, seconds, peer, 20, equal_to=1e-6)
    yield memory(work, seconds, peak, 2e9)
