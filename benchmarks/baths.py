"""Bloch-Redfield baths, against QuTiP's tensor and steady state at each point."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from math import expm1
from time import process_time
from timeit import repeat
from typing import Any

import numpy as np
import yaml

from benchmarks.figures import Figure, Peer, speedup
from benchmarks.measure import CONFIGS, Job, ours
from steadysweep.bench.baselines.timing import best_of
from steadysweep.bench.baselines.values import largest_difference

_COUPLINGS = 200
_FOCK_STATES = 16


def rabi_baths() -> Iterator[Figure]:
    """The bundled example, with the secular approximation and without."""
    config = yaml.safe_load((CONFIGS / "ultrastrong.yaml").read_text())
    config["spaces"]["cavity"]["boson"] = _FOCK_STATES
    config["sweep"]["g"] = {"from": 0.1, "to": 1, "points": _COUPLINGS}
    config["observables"] = {"photons": "dag(a)*a", "z": "sigmaz(qubit)"}
    for secular, every in ((True, 5), (False, 20)):
        for bath in config["baths"].values():
            bath["secular"] = secular
        seconds, result = ours(Job(config))
        points = np.arange(0, _COUPLINGS, every)
        solve = partial(_by_qutip, config["parameters"], secular)
        settings = product(("sparse", "dense"), ("csr", "dense"))
        best = min(settings, key=lambda each: _processor_time(partial(solve, [0.5], *each)))
        theirs, values = best_of(partial(solve, result.axes["g"][points], *best), 6.0)
        difference = largest_difference(result, points, values)
        peer = Peer(f"QuTiP ({best[0]} tensor, {best[1]} solve)", theirs * every, difference, True)
        work = f"Rabi model of {2 * _FOCK_STATES} levels, {_COUPLINGS} couplings"
        yield speedup(f"{work}, {'secular' if secular else 'not secular'}", seconds, peer, 20)


def _processor_time(work: Callable[[], Any]) -> float:
    """Other work on the machine must not make a slow setting look the fastest."""
    return min(repeat(work, timer=process_time, number=1, repeat=3))


def _by_qutip(
    given: dict[str, float], secular: bool, couplings: Any, method: str, storage: str
) -> dict[str, Any]:
    """The terms are summed in the eigenbasis, ten times as fast as by `bloch_redfield_tensor`."""
    import qutip
    from qutip.core.blochredfield import brterm

    def ohmic(slope: float, temperature: float) -> Any:
        def spectrum(t: float, w: float) -> float:
            return slope * (w / -expm1(-w / temperature) if w else temperature)

        return qutip.coefficient(spectrum, args={"w": 0})

    a = qutip.tensor(qutip.destroy(_FOCK_STATES), qutip.qeye(2))
    x, z = (qutip.tensor(qutip.qeye(_FOCK_STATES), s) for s in (qutip.sigmax(), qutip.sigmaz()))
    photons, coupling = a.dag() * a, x * (a + a.dag())
    bare = photons + given["w_q"] / 2 * z
    baths = [
        (a + a.dag(), ohmic(given["kappa"], given["T_line"])),
        (x, ohmic(given["gamma"], given["T_substrate"])),
    ]
    cutoff, found = 1e-9 if secular else -1, []
    for g in couplings:
        h = bare + g * coupling
        tensor = qutip.liouvillian(qutip.qdiags(h.eigenenergies(), 0, dims=h.dims)).to("csr")
        for bath in baths:
            term, basis = brterm(h, *bath, sec_cutoff=cutoff, br_computation_method=method)
            tensor += term
        state = qutip.steadystate(tensor.to(storage))
        found.append(qutip.expect([photons, z], basis * state * basis.dag()))
    return dict(zip(("photons", "z"), np.real(found).T, strict=True))
