"""Many identical emitters, and a long chain with one excitation."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from benchmarks.figures import Figure, Peer, memory, speedup
from benchmarks.measure import Job, baseline, in_fresh_process, ours
from steadysweep.arrays import Array, Sparse
from steadysweep.bench.baselines.solvers import ORDERINGS, SPARSE_LU
from steadysweep.bench.baselines.timing import best_of

_POINTS, _EVERY = 200, 10  # the peer solves every tenth point
_DECAY, _DEPHASING = 0.375, 0.125
_PIQS_EQUAL_TO = 1e-5  # its entries have single precision


def _laser(count: int) -> Job:
    jumps = {"sigmap(s)": "pump", "sigmam(s)": _DECAY, "sigmaz(s)": _DEPHASING}
    each = [{"rate": rate, "operator": name, "each": True} for name, rate in jumps.items()]
    config = {
        "spaces": {"s": {"dicke": count}},
        "lindblad": ["Jm(s)", *each],
        "observables": {"power": "Jp(s) * Jm(s)"},
        "sweep": {"pump": {"from": 0.1, "to": 2 * count, "points": _POINTS, "scale": "log"}},
    }
    return Job(config)


def superradiant_laser() -> Iterator[Figure]:
    from qutip import piqs

    count = 50
    seconds, result = ours(_laser(count))
    rest = piqs.Dicke(count, emission=_DECAY, dephasing=4 * _DEPHASING, collective_emission=1)
    terms = [each.lindbladian().data.as_scipy() for each in (rest, piqs.Dicke(count, pumping=1))]
    power = (piqs.jspin(count, "+") * piqs.jspin(count, "-")).full().ravel().real
    diagonal = np.eye(piqs.num_dicke_states(count)).ravel()
    for cut, kept, least in (
        ("its blocks", np.flatnonzero(piqs.block_matrix(count).toarray()), 20),
        ("its populations", np.flatnonzero(diagonal), None),
    ):
        parts = [sparse.csr_array(term)[kept][:, kept].real for term in terms]
        pumps, values = result["pump"][::_EVERY], result["power"][::_EVERY]
        theirs, states = _tuned_lu(parts, diagonal[kept], pumps)
        difference = float(abs(states @ power[kept] / values - 1).max())
        name = f"PIQS's matrix cut to {cut}, tuned sparse LU"
        peer, work = Peer(name, theirs * _EVERY, difference, True), f"{count} emitters, 200 points"
        yield speedup(f"Superradiant laser of {work}", seconds, peer, least, _PIQS_EQUAL_TO)
    seconds, _, peak = in_fresh_process(_laser(200))
    yield memory("The same with 200 emitters", seconds, peak, 2e9)


def _tuned_lu(terms: list[Sparse], trace: Array, pumps: Array) -> tuple[float, Array]:
    """The seconds and the states of L0 + pump L1, with SuperLU's best settings."""
    first = np.arange(len(trace)) == 0
    offset, slope = (sparse.diags_array(~first * 1.0) @ term for term in terms)
    offset, slope = (
        (offset + sparse.csr_array(first[:, None] * 1.0) @ sparse.csr_array([trace])).tocsc(),
        slope.tocsc(),
    )

    def states(values: Array, settings: dict[str, Any]) -> Array:
        return np.array([splu(offset + v * slope, **settings).solve(first * 1.0) for v in values])

    def trial(settings: dict[str, Any]) -> float:
        return best_of(lambda: states(pumps[len(pumps) // 2 :][:1], settings), 0.5)[0]

    best = min(ORDERINGS.values(), key=trial)
    return best_of(lambda: states(pumps, best), 3.0)


def excitation_chain() -> Iterator[Figure]:
    sites = {"for": "i in range(n)"}
    config = {
        "spaces": {"q": {"spin": 0.5, "copies": "n"}},
        "excitations": 1,
        "parameters": {"n": 100},
        "hamiltonian": [
            "sum(cos(3.883*i) * sigmap(q[i]) * sigmam(q[i]) for i in range(n))",
            "sum(sigmam(q[i]) * sigmap(q[i+1]) for i in range(n - 1)) + h.c.",
        ],
        "lindblad": {
            "source": {"rate": 0.3, "operator": "sigmap(q[0])"},
            "sink": {"rate": 1.5, "operator": "sigmam(q[n-1])"},
            "lost": {"rate": 0.001, "operator": "sigmam(q[i])", **sites},
            "scatter": {"rate": "dephasing", "operator": "sigmaz(q[i])", **sites},
        },
        "observables": {"I": "current(sink)"},
        "sweep": {"dephasing": {"from": 0.001, "to": 10, "points": _POINTS, "scale": "log"}},
    }
    seconds, result = ours(job := Job(config))
    peer = baseline(SPARSE_LU, job, result)
    yield speedup("Chain of 100 sites with one excitation, 200 points", seconds, peer, 20)
