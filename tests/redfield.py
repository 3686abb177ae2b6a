"""Models with baths for the tests, and their master equation from QuTiP's Bloch-Redfield tensor."""

import numpy as np
import qutip


def rabi(secular, levels=5, **more):
    """A qubit and a cavity between a warm and a cold ohmic bath. `secular` is one flag for each."""
    line = {"operator": "a + dag(a)", "density": "kappa * w", "temperature": "T"}
    qubit = {"operator": "sigmax(q) + 0.4 * sigmaz(q)", "density": "0.01 * w / (1 + w^2)"}
    return {
        "spaces": {"c": {"boson": levels}, "q": {"spin": 0.5}},
        "operators": {"a": "destroy(c)"},
        "parameters": {"g": 0.3, "T": 0.45, "kappa": 0.02, "bias": 0},
        "hamiltonian": [
            "dag(a)*a + 0.415 * sigmaz(q)",
            "g * sigmax(q) * (a + dag(a)) + bias * sigmay(q)",
        ],
        "baths": {
            "line": {**line, "secular": secular[0]},
            "qubit": {**qubit, "temperature": 0.15, "secular": secular[1]},
        },
        "observables": {"n": "dag(a)*a", "flow": "heat(qubit)"},
        **more,
    }


def power_spectrum(over_w, temperature):
    """What QuTiP takes, for the density w * over_w(w)."""

    def spectrum(t, w):
        thermal = temperature if abs(w) < 1e-12 else w / -np.expm1(-w / temperature)
        return over_w(abs(w)) * thermal

    return qutip.coefficient(spectrum, args={"w": 0})


def dissipator(h, operator, spectrum, secular):
    if not secular and h.full().imag.any():
        return by_definition(h, operator, spectrum)
    cutoff = 1e-9 if secular else -1
    whole = qutip.bloch_redfield_tensor(
        h, [(operator, spectrum)], sec_cutoff=cutoff, fock_basis=True
    )
    return whole - qutip.liouvillian(h)


def by_definition(h, a, spectrum):
    """For complex eigenvectors, with which QuTiP 5.3's whole tensor depends on the basis."""
    energies, u = np.linalg.eigh(h.full())
    rates = np.vectorize(lambda w: spectrum(0, w=w))(energies - energies[:, None])
    k = qutip.Qobj(u @ (u.conj().T @ a.full() @ u * rates / 2) @ u.conj().T, dims=h.dims)
    gain = qutip.sprepost(k, a) + qutip.sprepost(a, k.dag())
    return gain - qutip.spre(a * k) - qutip.spost(k.dag() * a)


class Rabi:
    """The model of `rabi` in QuTiP, with a jump sqrt(pump) sigma+ if asked."""

    def __init__(self, secular, levels=5, g=0.3, T=0.45, kappa=0.02, bias=0.0, pump=0.0):
        self.a = a = qutip.tensor(qutip.destroy(levels), qutip.qeye(2))
        x, y, z = (qutip.tensor(qutip.qeye(levels), 2 * each) for each in qutip.jmat(0.5))
        self.h = h = a.dag() * a + 0.415 * z + g * x * (a + a.dag()) + bias * y
        self.jump = pump**0.5 * (x + 1j * y) / 2
        line = dissipator(h, a + a.dag(), power_spectrum(lambda w: kappa, T), secular[0])
        cold = power_spectrum(lambda w: 0.01 / (1 + w * w), 0.15)
        qubit = dissipator(h, x + 0.4 * z, cold, secular[1])
        self.generator = (qutip.liouvillian(h, [self.jump]) + line + qubit).to("dense")
        self.rho = qutip.steadystate(self.generator)
        self.n = qutip.expect(a.dag() * a, self.rho)
        self.flow = -(h * qubit(self.rho)).tr().real

    def correlated(self, later, source, w):
        """Tr(later (i w - L)^-1 fluctuation of the operator `source`)."""
        rho, d = self.rho.full().ravel("F"), self.rho.shape[0]
        shifted = 1j * w * np.eye(d * d) - self.generator.full() + np.outer(rho, np.eye(d).ravel())
        y = np.linalg.solve(shifted, source.full().ravel("F") - source.tr() * rho)
        return np.trace(later.full() @ y.reshape(d, d, order="F"))
