"""An alkali D line typed out in QuTiP, in the basis |mJ mI>, and configs to set beside it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import qutip as qt
from scipy import constants
from scipy.special import wofz

from steadysweep.species.table import ISOTOPES

MHZ = 2 * np.pi
GAUSS = constants.value("Bohr magneton") / constants.hbar * 1e-10  # rad/us
X, Y, Z = np.eye(3)
PLUS = -(X + 1j * Y) / np.sqrt(2)


def config(beams, observables, species="Rb87", upper="5P3/2", field=None, levels=None, **more):
    """Each beam couples g and e unless it says otherwise."""
    atom = {"species": species, "levels": levels or {"g": f"{upper[0]}S1/2", "e": upper}}
    return {
        "atom": atom | ({"magnetic_field": field} if field else {}),
        "beams": {name: {"couples": ["g", "e"]} | beam for name, beam in beams.items()},
        "observables": observables,
    } | more


def cell(**changes):
    return {"temperature": "300 K", "length": "10 mm", "density": "1e10 cm^-3"} | changes


def written(vector):
    return [repr(complex(entry)).strip("()") for entry in vector]


@dataclass
class Line:
    """Frequencies are in rad/us from the centroid, fields in gauss, and the density is `cell`'s."""

    isotope: str = "Rb87"
    upper: str = "5P3/2"

    def __post_init__(self):
        self.constants = ISOTOPES[self.isotope]
        self.terms = self.constants.terms[f"{self.upper[0]}S1/2"], self.constants.terms[self.upper]
        self.spin, self.j = self.constants.spin, int(self.upper[2]) / 2
        self.decay = self.terms[1].decay * 1e-6
        self.k = 2 * np.pi * self.terms[1].frequency / constants.c
        self.sizes = [round((2 * j + 1) * (2 * self.spin + 1)) for j in (0.5, self.j)]
        # chi for each unit of Tr(D^dagger rho) / rabi, from the cross section 3 lambda^2 / (2 pi).
        self.scale = 1e16 * 6 * np.pi * self.decay / self.k**3

    def level(self, which, field):
        term, j, spin = self.terms[which], (0.5, self.j)[which], self.spin
        J = [qt.tensor(each, qt.qeye(round(2 * spin + 1))).full() for each in qt.jmat(j)]
        nucleus = [qt.tensor(qt.qeye(round(2 * j + 1)), each).full() for each in qt.jmat(spin)]
        dot = sum(a @ b for a, b in zip(J, nucleus, strict=True))
        energy = term.A * dot
        if j > 0.5:
            tensor = 3 * dot @ dot + 1.5 * dot - spin * (spin + 1) * j * (j + 1) * np.eye(len(dot))
            energy = energy + term.B * tensor / (2 * spin * (2 * spin - 1) * j * (2 * j - 1))
        moment = term.gJ * np.array(J) + self.constants.gI * np.array(nucleus)
        return MHZ * 1e-6 * energy + GAUSS * np.tensordot(field, moment, 1)

    @cached_property
    def raising(self):
        """The Cartesian parts of D, (3, upper, lower), in which a cycling transition has one."""
        spherical = {
            q: np.kron(
                [
                    [qt.clebsch(0.5, 1, self.j, m, q, n) for m in (0.5, -0.5)]
                    for n in np.arange(self.j, -self.j - 1, -1)
                ],
                np.eye(round(2 * self.spin + 1)),
            )
            for q in (-1, 0, 1)
        }
        x, y = spherical[-1] - spherical[1], 1j * (spherical[-1] + spherical[1])
        return np.array([x / np.sqrt(2), y / np.sqrt(2), spherical[0]])

    def weak_tensor(self, detunings, field, half_width=0.0, kelvins=300.0):
        """chi of the unpolarized vapour as a sum of Voigt profiles: (detuning, 3, 3)."""
        (ground, lower), (excited, upper) = (np.linalg.eigh(self.level(n, field)) for n in (0, 1))
        elements = (upper.conj().T @ self.raising @ lower).reshape(3, -1)
        speed = np.sqrt(constants.k * kelvins / (self.constants.mass * constants.atomic_mass))
        width = np.sqrt(2) * self.k * speed * 1e-6
        z = np.subtract.outer(detunings, (excited[:, None] - ground).ravel())
        profiles = 1j * np.sqrt(np.pi) * wofz((z + 1j * (self.decay / 2 + half_width)) / width)
        total = np.einsum("al,bl,dl->dab", elements.conj(), elements, profiles / width)
        return self.scale * total / (2 * self.sizes[0])

    def _whole(self, block):
        whole = np.zeros((sum(self.sizes),) * 2, complex)
        whole[self.sizes[0] :, : self.sizes[0]] = block
        return whole

    def driven(self, rabi, detuning, field, transit, broadening=0.0):
        """For an atom at rest in a vector of Rabi frequencies: chi . rabi, and rho."""
        from scipy.linalg import block_diag

        low, high = self.sizes
        drive = self._whole(np.tensordot(rabi, self.raising, 1))
        energies = block_diag(self.level(0, field), self.level(1, field) - detuning * np.eye(high))
        ground = np.diag(np.arange(low + high) < low) * 1.0
        jumps = [np.sqrt(self.decay) * self._whole(part).conj().T for part in self.raising]
        jumps = [qt.Qobj(jump) for jump in [*jumps, np.sqrt(broadening) * ground]]
        matrix = qt.liouvillian(qt.Qobj(energies - (drive + drive.conj().T) / 2), jumps).full()
        rho = np.linalg.solve(
            transit * np.eye(len(matrix)) - matrix, transit * ground.ravel() / low
        )
        rho = rho.reshape(low + high, -1).T
        return self.scale * np.einsum("aeg,eg->a", self.raising.conj(), rho[low:, :low]), rho
