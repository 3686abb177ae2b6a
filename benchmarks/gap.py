"""The gap of a large model, against an iteration that looks only near zero."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigs, splu

from benchmarks.figures import Figure, Peer, cost
from benchmarks.measure import Job, ours
from steadysweep.arrays import Sparse
from steadysweep.bench.baselines.timing import best_of
from steadysweep.model.lindblad.layout import Layout
from steadysweep.model.lindblad.superoperators import drift_pairs, sandwich

_LEVELS = 100
_SHIFT = 1e-3  # just off the steady state's zero


def kerr_gap() -> Iterator[Figure]:
    drives = np.linspace(2, 4, 11)
    config = {
        "spaces": {"c": {"boson": _LEVELS}},
        "operators": {"a": "destroy(c)"},
        "hamiltonian": ["-2 * dag(a)*a + 0.05 * dag(a)^2 * a^2", "F * a + h.c."],
        "lindblad": ["a"],
        "observables": {"gap": "gap()"},
        "sweep": {"F": drives.tolist()},
    }
    seconds, result = ours(Job(config))

    a = sparse.diags_array(np.sqrt(np.arange(1.0, _LEVELS)), offsets=1, format="csr")
    number = a.T @ a
    drift = -1j * (-2 * number + 0.05 * a.T @ number @ a) - number / 2
    layout = Layout.whole(_LEVELS)
    undriven = sandwich([*drift_pairs(drift.tocsr()), (a, a.T.tocsr())], layout).matrix(_LEVELS**2)
    drive = sandwich(drift_pairs(-1j * (a + a.T).tocsr()), layout).matrix(_LEVELS**2)
    theirs, gaps = best_of(lambda: [_nearest_rate(undriven + f * drive) for f in drives], 4.0)
    difference = float(abs(result["gap"] / gaps - 1).max())
    peer = Peer("SciPy's shift-invert eigs near zero", theirs, difference)
    yield cost(f"Gap of a Kerr resonator of {_LEVELS} levels, 11 points", seconds, peer, 10)


def _nearest_rate(lindbladian: Sparse) -> float:
    """The decay rate of the mode nearest to zero, from a real matrix and a tuned LU."""
    factors = splu(
        (lindbladian - _SHIFT * sparse.eye_array(_LEVELS**2)).tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=1e-3,
        relax=1,
        panel_size=8,
        options={"SymmetricMode": True},
    )
    inverse = LinearOperator(lindbladian.shape, factors.solve, dtype=float)
    start = np.random.default_rng(0).standard_normal(_LEVELS**2)
    values = eigs(
        lindbladian, 2, sigma=_SHIFT, OPinv=inverse, v0=start, tol=1e-10, return_eigenvectors=False
    )
    return float(-values.real.min())
