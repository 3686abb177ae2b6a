"""Observables with an axis of their own: a delay, a frequency, or the plane of a Wigner map."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from benchmarks.figures import Figure, Peer, Unequal, cost, speedup
from benchmarks.measure import REPEAT_SECONDS, Job, ours
from steadysweep.arrays import Array
from steadysweep.bench.baselines.timing import best_of

_EQUAL_TO = 1e-8  # of the largest value
_STRIDE = 50  # between the frequencies that are timed, where the peer solves at each


def _cavity_and_atom(photons: int, observable: str, **sweep: tuple[float, float, int]) -> Job:
    """A driven cavity with an atom in it, in units of the cavity's decay rate."""
    return Job({
        "spaces": {"mode": {"boson": photons}, "atom": {"levels": ["g", "e"]}},
        "operators": {"a": "destroy(mode)", "s": "|g><e|"},
        "parameters": {"drive": photons**0.5 / 3},
        "hamiltonian": ["dag(a)*a + dag(s)*s", "2 * dag(a)*s + drive * a + h.c."],
        "lindblad": {"out": "a", "side": "s / 2"},
        "observables": {"y": observable},
        "sweep": {name: {"from": a, "to": b, "points": n} for name, (a, b, n) in sweep.items()},
    })  # fmt: skip


def _in_qutip(photons: int) -> tuple[Any, list[Any]]:
    """The same model's Hamiltonian and jumps. The first jump is the cavity's `a`."""
    import qutip

    a, s = qutip.destroy(photons) & qutip.qeye(2), qutip.qeye(photons) & qutip.destroy(2)
    half = (2 * a.dag() * s + photons**0.5 / 3 * a).to("csr")
    return a.dag() * a + s.dag() * s + half + half.dag(), [a.to("csr"), s.to("csr") / 2]


def _fastest(name: str, ways: Mapping[str, Callable[[], Array]], right: Array) -> Peer:
    """The quickest of the peer's settings that gives our values."""
    peers = []
    for settings, way in ways.items():
        seconds, values = best_of(way, REPEAT_SECONDS / 2)
        difference = np.abs(values - right).max() / np.abs(right).max()
        if difference <= _EQUAL_TO:
            peers.append(Peer(f"QuTiP's {name} ({settings})", seconds, difference))
    if not peers:
        raise Unequal(f"QuTiP's {name} differs from us with each of its settings")
    return min(peers, key=lambda peer: peer.seconds)


def delayed_g2() -> Iterator[Figure]:
    import qutip

    g2 = "correlation(dag(a), dag(a)*a, a, tau) / expect(dag(a)*a)^2"
    seconds, result = ours(_cavity_and_atom(30, g2, tau=(0, 20, 2_000)))
    hamiltonian, jumps = _in_qutip(30)
    a, n = jumps[0], jumps[0].dag() * jumps[0]

    def theirs(**options: Any) -> Array:
        rho = qutip.steadystate(hamiltonian, jumps)
        found = qutip.correlation_3op_1t(
            hamiltonian, rho, result["tau"], jumps, a.dag(), n, a, options=options
        )
        return found / qutip.expect(n, rho) ** 2

    ways = {
        f"{method}, rtol {rtol:g}": partial(theirs, method=method, rtol=rtol, atol=rtol / 100)
        for method in ("adams", "vern7", "tsit5")
        for rtol in (1e-7, 1e-8, 1e-10)
    }
    peer = _fastest("`correlation_3op_1t`", ways, result["y"])
    yield speedup("g2 of a cavity and an atom, d = 60, 2,000 delays", seconds, peer, 3)


def noise_spectrum() -> Iterator[Figure]:
    yield from map(_noise, (4, 15))


def _noise(photons: int) -> Figure:
    import qutip

    seconds, result = ours(_cavity_and_atom(photons, "noise(out, w)", w=(0.01, 10, 2_000)))
    hamiltonian, jumps = _in_qutip(photons)
    lindbladian, rho = qutip.liouvillian(hamiltonian, jumps), qutip.steadystate(hamiltonian, jumps)
    w, right = result["w"][::_STRIDE], result["y"][::_STRIDE]

    def theirs(form: str) -> Array:
        # The state's form decides whether QuTiP's solves are sparse.
        return qutip.countstat_current_noise(lindbladian, jumps[:1], w, rho.to(form))[1][0, 0]

    ways = {form: partial(theirs, form) for form in ("csr", "dense")}
    peer = _fastest("`countstat_current_noise`", ways, right)
    peer = replace(peer, seconds=peer.seconds * _STRIDE, scaled=True)
    work = f"noise of a cavity and an atom, d = {2 * photons}, 2,000 frequencies"
    return speedup(work, seconds, peer, 20)


def wigner_map() -> Iterator[Figure]:
    import qutip

    plane = {"x": (-6, 6, 201), "p": (-6, 6, 201)}
    seconds, result = ours(_cavity_and_atom(30, "wigner(mode, x, p)", **plane))
    hamiltonian, jumps = _in_qutip(30)

    def theirs(method: str) -> Array:
        rho = qutip.steadystate(hamiltonian, jumps).ptrace(0)
        return qutip.wigner(rho, result["x"], result["p"], method).T

    ways = {method: partial(theirs, method) for method in ("clenshaw", "iterative")}
    peer = _fastest("`steadystate` and `wigner`", ways, result["y"])
    yield speedup("Wigner map of a cavity beside an atom, d = 60, 201 by 201", seconds, peer, 1)


def transfer() -> Iterator[Figure]:
    for photons in (4, 15, 30):
        gain = "transfer(dag(a)*a, drive, w)"
        seconds, many = ours(_cavity_and_atom(photons, gain, w=(0, 9.995, 2_000)))
        fewer, few = ours(_cavity_and_atom(photons, gain, w=(0, 9.5, 20)))
        difference = np.abs(many["y"][::100] - few["y"]).max() / np.abs(few["y"]).max()
        work = f"transfer of a cavity and an atom, d = {2 * photons}, 2,000 frequencies"
        yield cost(work, seconds, Peer("20 frequencies", fewer, difference), 3)
