"""Maps and sweeps as people in the field write them, against a tuned sparse LU at each point."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from benchmarks.figures import Figure, Peer, cost, memory, speedup
from benchmarks.measure import REPEAT_SECONDS, Job, baseline, in_fresh_process, ours
from steadysweep.bench.baselines.solvers import SPARSE_LU

_TWO_MODES = {"a": "destroy(first)", "b": "destroy(second)"}


def _two_modes(first: int, second: int, **keys: Any) -> dict[str, Any]:
    spaces = {"first": {"boson": first}, "second": {"boson": second}}
    return {"spaces": spaces, "operators": _TWO_MODES, **keys}


def _cooling(drives: int, detunings: int) -> Job:
    """A cavity a pushes on a mirror b."""
    return Job(
        _two_modes(
            5,
            11,
            hamiltonian=["10*dag(b)*b - dag(a)*a * (Delta + b + dag(b))", "drive * (a + dag(a))"],
            lindblad=["a", {"rate": 0.045, "operator": "b"}, {"rate": 0.03, "operator": "dag(b)"}],
            observables={"phonons": "dag(b)*b"},
        ),
        {"sweep": {"drive": f"0.1:2:{drives}", "Delta": f"-18:-6:{detunings}"}},
    )


def _transmon(qubits: int, probes: int) -> Job:
    """A probed resonator a, and a transmon b that is tuned through it."""
    return Job(
        _two_modes(
            6,
            4,
            hamiltonian=[
                "qubit * dag(b)*b - probe * (dag(a)*a + dag(b)*b) - 100 * dag(b)^2 * b^2",
                "(50*dag(b) + 2) * a + h.c.",
            ],
            lindblad=["2 * a", "sqrt(0.5) * b", "sqrt(0.4) * dag(b)*b"],
            observables={"amplitude": "abs(expect(a))"},
        ),
        {"sweep": {"qubit": f"-200:200:{qubits}", "probe": f"-120:120:{probes}"}},
    )


def _against_lu(work: str, job: Job, least: float) -> Iterator[Figure]:
    seconds, result, peak = in_fresh_process(job, REPEAT_SECONDS)
    yield speedup(work, seconds, baseline(SPARSE_LU, job, result), least)
    yield memory(work, seconds, peak, 1e9)


def optomechanics_map() -> Iterator[Figure]:
    return _against_lu("optomechanics, d = 55, 100 by 200 map", _cooling(100, 200), 60)


def transmon_map() -> Iterator[Figure]:
    return _against_lu("transmon and resonator, d = 24, 101 by 201 map", _transmon(101, 201), 8)


def map_scaling() -> Iterator[Figure]:
    jobs: Mapping[str, tuple[Job, Job]] = {
        "optomechanics, 316 by 633 map": (_cooling(100, 200), _cooling(316, 633)),
        "transmon, 319 by 636 map": (_transmon(101, 201), _transmon(319, 636)),
    }
    for work, (coarse, fine) in jobs.items():
        short, (long, _, peak) = ours(coarse, 0.0)[0], in_fresh_process(fine)
        yield cost(work, long, Peer("a tenth of the points", short), 4)
        yield memory(work, long, peak, 1e9)


def single_atom_laser() -> Iterator[Figure]:
    laser: dict[str, Any] = {
        "spaces": {"field": {"boson": 60}, "atom": {"levels": ["g", "e"]}},
        "operators": {"a": "destroy(field)"},
        "hamiltonian": "pi/10 * |e><g| * a + h.c.",
        "lindblad": ["0.2 * a", "sqrt(pump) * |e><g|"],
        "observables": {"photons": "dag(a)*a", "g2": "expect(dag(a)^2 * a^2) / photons^2"},
        "sweep": {"pump": {"from": 0.04, "to": 20, "points": 500}},
    }
    work, job = "single-atom laser, d = 120, 500 pump rates", Job(laser)
    seconds, result, peak = in_fresh_process(job, REPEAT_SECONDS)
    # A gap needs every unknown, so that model is not cut by its symmetry. No baseline computes it.
    whole = Job({**laser, "observables": {**laser["observables"], "gap": "gap()"}})
    yield speedup(work, seconds, baseline(SPARSE_LU, whole, result), 40)
    cut = baseline(SPARSE_LU, job, result)
    yield speedup(work, seconds, replace(cut, name=f"on its symmetry block alone, {cut.name}"))
    yield memory(work, seconds, peak, 1e9)


def phonon_moments() -> Iterator[Figure]:
    moments = {f"g{k}": f"expect(dag(b)^{k} * b^{k}) / phonons^{k}" for k in (2, 4)}
    hot_mirror = _two_modes(
        3,
        24,
        hamiltonian=["5*dag(b)*b - dag(a)*a * (Delta + 0.3*(b + dag(b)))", "0.3 * (a + dag(a))"],
        lindblad=["a", "sqrt(2.5e-4) * b", "sqrt(1.5e-4) * dag(b)"],
        observables={"phonons": "dag(b)*b", **moments},
        sweep={"Delta": {"from": -8, "to": -1, "points": 71}},
    )
    return _against_lu("moments of a hot mirror, d = 72, 71 detunings", Job(hot_mirror), 3)
