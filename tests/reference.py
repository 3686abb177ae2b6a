"""Solvers that share nothing with steadysweep, and the atom that many tests start from."""

import numpy as np
import qutip
from scipy.integrate import quad_vec, solve_ivp

ENGINES = ("auto", "dense", "krylov", "direct")
LOWER = np.array([[0.0, 1], [0, 0]])  # |g><e|
EXCITED = np.diag([0.0, 1])


def atom(**changes):
    """A driven two-level atom. `parameters` adds to its own; any other key replaces."""
    parameters = {"Delta": 0.3, "Omega": 0.8, "gamma": 1} | changes.pop("parameters", {})
    return {
        "spaces": {"atom": {"levels": ["g", "e"]}},
        "parameters": parameters,
        "hamiltonian": ["-Delta * |e><e|", "Omega / 2 * |g><e| + h.c."],
        "lindblad": ["sqrt(gamma) * |g><e|"],
        "observables": {"excited": "|e><e|", "coherence": "rho(g, e)"},
    } | changes


def excited(Delta=0.3, Omega=0.8, gamma=1):
    return Omega**2 / (4 * Delta**2 + gamma**2 + 2 * Omega**2)


def coherence(Delta=0.3, Omega=0.8, gamma=1):
    """<g|rho|e> of `atom`."""
    return Omega * (2 * Delta + 1j * gamma) / (4 * Delta**2 + gamma**2 + 2 * Omega**2)


def assert_promised(found, exact, tolerance=1e-8):
    """Each value is within the tolerance of its size, or of a thousandth of the largest."""
    exact = np.broadcast_to(exact, np.shape(found))
    scale = np.maximum(abs(exact), 1e-3 * abs(exact).max())
    np.testing.assert_array_less(abs(found - exact), tolerance * scale + 1e-300)


def random_matrix(random, size, hermitian=False):
    matrix = random.normal(size=(size, size)) + 1j * random.normal(size=(size, size))
    return (matrix + matrix.conj().T if hermitian else matrix) / size**0.5


def matrix_config(size, matrices, **keys):
    operators = {name: {"matrix": matrix} for name, matrix in matrices.items()}
    return {"spaces": {"q": {"levels": size}}, "operators": operators, **keys}


def generator(hamiltonian, jumps):
    """QuTiP's Lindbladian, which acts on stacked columns."""
    return qutip.liouvillian(qutip.Qobj(hamiltonian), [qutip.Qobj(c) for c in jumps]).full()


def steady_state(hamiltonian, jumps):
    lindbladian = qutip.liouvillian(qutip.Qobj(hamiltonian), [qutip.Qobj(c) for c in jumps])
    return qutip.steadystate(lindbladian.to("dense")).full()


def relaxed_state(hamiltonian, jumps, start):
    """The long-time mean from `start`: its projection on the kernel, along the range."""
    left, values, right = np.linalg.svd(generator(hamiltonian, jumps))
    null = values < 1e-12 * values[0]
    invariants, states = left[:, null].conj().T, right[null].conj().T
    shares = np.linalg.solve(invariants @ states, invariants @ np.ravel(start, "F"))
    return (states @ shares).reshape(np.shape(start), order="F") / np.trace(start)


def periodic_state(model_at, frequency, count=64):
    """rho at `count` even times of a period, by integrating the master equation.

    `model_at(t)` gives the Hamiltonian and the jumps.
    """
    size, period = len(model_at(0)[0]), 2 * np.pi / frequency

    def change(t, flat):
        (hamiltonian, jumps), rho = model_at(t), flat.reshape(-1, size, size)
        drift = -1j * hamiltonian - sum(c.conj().T @ c for c in jumps) / 2
        return (
            drift @ rho + rho @ drift.conj().T + sum(c @ rho @ c.conj().T for c in jumps)
        ).ravel()

    times, one = np.linspace(0, period, count + 1), np.eye(size**2, dtype=complex)
    solved = solve_ivp(change, (0, period), one.ravel(), "DOP853", times, rtol=1e-13, atol=1e-14)
    maps = solved.y.reshape(size**2, size**2, -1).T
    equations = np.r_[np.eye(size).reshape(1, -1), (maps[-1] - one)[1:]]
    return (maps[:-1] @ np.linalg.solve(equations, one[0])).reshape(count, size, size)


def harmonic(values, m):
    """The coefficient of exp(+i m w t), from even times of a period along the first axis."""
    return np.fft.fft(values, axis=0)[m] / len(values)


def mean_over(function, law):
    """The mean under a frozen law of scipy.stats."""
    return quad_vec(lambda x: function(x) * law.pdf(x), *law.support(), epsrel=1e-12)[0]


def from_eigenbasis(basis, v):
    """The documented pole sum at each v, after the other axes."""
    lead = basis.base.shape
    u = (v - basis.base[..., None])[..., None]
    factors = u / (1 + u * basis.eigenvalues[..., None, :])
    flat = basis.rho0.reshape(*lead, 1, -1) - factors @ basis.modes.reshape(
        *basis.eigenvalues.shape, -1
    )
    return flat.reshape(*lead, len(v), *basis.rho0.shape[len(lead) :])


def full_product(count, others=()):
    """The Pauli matrices (lowering, z) of each emitter, with spaces of these sizes after them."""

    def on(i, matrix):
        factors = [matrix if k == i else qutip.qeye(2) for k in range(count)]
        return qutip.tensor(*factors, *map(qutip.qeye, others))

    return [[on(i, m) for i in range(count)] for m in (qutip.sigmam(), qutip.sigmaz())]
