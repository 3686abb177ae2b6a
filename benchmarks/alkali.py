"""What one would type by hand for an alkali atom, in NumPy. Frequencies are in rad/us."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qutip import clebsch, jmat
from scipy import constants
from scipy.linalg import block_diag
from scipy.special import wofz

from steadysweep.arrays import Array
from steadysweep.species.table import ELEMENTS, ISOTOPES

MHZ = 2 * np.pi
_GAUSS = constants.value("Bohr magneton") / constants.hbar * 1e-10


def density(kelvins: float) -> float:
    """Of rubidium's saturated vapour, in 1/m^3."""
    element = ELEMENTS["Rb"]
    a, b = element.liquid if kelvins > element.melting else element.solid
    return constants.atm * 10 ** (a - b / kelvins) / (constants.k * kelvins)


def _projections(j: float) -> Array:
    return np.arange(j, -j - 1, -1)


class DLine:
    """One isotope's D line in the basis |mJ mI>. All that no parameter changes is made once."""

    def __init__(self, isotope: str, upper: str) -> None:
        self.isotope, j = ISOTOPES[isotope], int(upper[2]) / 2
        self.terms = self.isotope.terms["5S1/2"], self.isotope.terms[upper]
        self.decay, self.frequency = 1e-6 * self.terms[1].decay, self.terms[1].frequency
        self.levels = [self._level(0, 0.5), self._level(1, j)]
        nucleus = np.eye(round(2 * self.isotope.spin + 1))
        self.raising = {  # (upper, lower) for each q; that of a cycling transition is one
            q: np.kron(
                [[clebsch(0.5, 1, j, m, q, n) for m in (0.5, -0.5)] for n in _projections(j)],
                nucleus,
            )
            for q in (-1, 0, 1)
        }

    def _level(self, which: int, j: float) -> tuple[Array, Array, Array]:
        """The hyperfine Hamiltonian, the Zeeman one for a gauss along z, and each state's mF."""
        term, spin = self.terms[which], self.isotope.spin
        dot = sum(np.kron(jmat(j, x).full(), jmat(spin, x).full()) for x in "xyz").real
        energy = term.A * dot
        if j > 0.5:
            tensor = 3 * dot @ dot + 1.5 * dot - spin * (spin + 1) * j * (j + 1) * np.eye(len(dot))
            energy += term.B * tensor / (2 * spin * (2 * spin - 1) * j * (2 * j - 1))
        m_j, m_i = (x.ravel() for x in np.meshgrid(*map(_projections, (j, spin)), indexing="ij"))
        zeeman = _GAUSS * np.diag(term.gJ * m_j + self.isotope.gI * m_i)
        return MHZ * 1e-6 * energy, zeeman, m_j + m_i

    def speed(self, kelvins: float) -> float:
        return np.sqrt(constants.k * kelvins / (self.isotope.mass * constants.atomic_mass))

    @property
    def cross_section(self) -> float:
        """Of the cycling transition on resonance, in m^2."""
        return 3 * (constants.c / self.frequency) ** 2 / (2 * np.pi)

    def lines(self, q: int, gauss: float) -> tuple[Array, Array]:
        """The positions and strengths of the allowed lines. Those that coincide are merged."""
        (low, below), (high, above) = (np.linalg.eigh(h + gauss * z) for h, z, _ in self.levels)
        strengths = (above.T @ self.raising[q] @ below).ravel() ** 2 / len(low)
        allowed = strengths > 1e-20
        positions = np.subtract.outer(high, low).ravel()[allowed]
        _, first, same = np.unique(positions.round(6), return_index=True, return_inverse=True)
        return positions[first], np.bincount(same, strengths[allowed])


class VoigtSum:
    """A weak, linearly polarized probe along the field of a rubidium cell."""

    def __init__(self, shares: dict[str, float], upper: str, length: float, width: float) -> None:
        self._lines = {DLine(name, upper): share for name, share in shares.items()}
        self._length, self._width = length, width
        natural = ELEMENTS["Rb"].abundances
        self._centre = sum(share * DLine(n, upper).frequency for n, share in natural.items())

    def transmission(self, detunings: Array, gauss: float, kelvins: float) -> Array:
        circular = (-1, 1) if gauss else (0,)
        depths = [self._depth(detunings, q, gauss, kelvins) for q in circular]
        return np.mean(np.exp(-np.array(depths)), axis=0)

    def _depth(self, detunings: Array, q: int, gauss: float, kelvins: float) -> Array:
        total = np.zeros(len(detunings))
        for line, share in self._lines.items():
            positions, strengths = line.lines(q, gauss)
            positions = positions + MHZ * 1e-6 * (line.frequency - self._centre)
            doppler = np.sqrt(2) * MHZ * 1e-6 * self._centre / constants.c * line.speed(kelvins)
            z = np.subtract.outer(detunings, positions) + 0.5j * (line.decay + self._width)
            area = share * line.cross_section * line.decay / 2 * self._centre / line.frequency
            total += area * np.sqrt(np.pi) / doppler * (wofz(z / doppler).real @ strengths)
        return total * density(kelvins) * self._length


@dataclass
class PumpAndProbe:
    """Opposed beams of one laser, both polarized along z, so that no coherence changes m.

    For each velocity there is a real solve for the pumped state, and a complex one for its
    response to the probe at the beat frequency 2 k v.
    """

    line: DLine
    rabi: float
    transit: float

    @cached_property
    def _parts(self) -> dict[str, Array]:
        (ground, _, m_g), (excited, _, m_e) = self.line.levels
        low, m = len(m_g), np.concatenate([m_g, m_e])
        one, kept = np.eye(len(m)), np.flatnonzero(m[:, None] == m)
        up = {q: np.pad(d, ((low, 0), (0, len(m_e)))) for q, d in self.line.raising.items()}
        upper = np.diag(np.arange(len(m)) >= low) * 1.0

        def commutator(h: Array) -> Array:
            return -1j * (np.kron(h, one) - np.kron(one, h.T))

        fixed = commutator(block_diag(ground, excited) - self.rabi / 2 * (up[0] + up[0].T))
        jumps = sum(np.kron(d.T, d.T) for d in up.values())
        fixed += self.line.decay * (jumps - (np.kron(upper, one) + np.kron(one, upper)) / 2)
        fixed -= self.transit * np.eye(len(fixed))
        # Re rho + Im rho is real and holds all of a Hermitian rho.
        swap = np.searchsorted(kept, kept % len(m) * len(m) + kept // len(m))
        real = ((1 - 1j) * np.eye(len(kept)) + (1 + 1j) * np.eye(len(kept))[swap]) / 2
        terms = {"fixed": fixed, "detuning": commutator(-upper), "probe": commutator(-up[0] / 2)}
        parts = {name: real @ x[np.ix_(kept, kept)] @ real.conj().T for name, x in terms.items()}
        parts |= {name: parts[name].real.copy() for name in ("fixed", "detuning")}
        parts["fresh"] = self.transit * (one - upper).ravel()[kept] / low
        return parts | {"reading": up[0].ravel()[kept] @ real.conj().T}

    def absorption(self, detuning: float, shifts: Array) -> Array:
        """In units of the cycling cross section, for each Doppler shift k v of the probe."""
        parts, found = self._parts, []
        for kv in np.array_split(shifts, len(shifts) // 16):  # a stack that stays in the cache
            matrices = parts["fixed"] + np.multiply.outer(detuning + kv, parts["detuning"])
            states = np.linalg.solve(matrices, -parts["fresh"])
            beating = matrices + np.multiply.outer(-2j * kv, np.eye(len(parts["fresh"])))
            responses = np.linalg.solve(beating, -(states @ parts["probe"].T)[..., None])
            found.append(self.line.decay * (responses[..., 0] @ parts["reading"]).imag)
        return np.concatenate(found)
