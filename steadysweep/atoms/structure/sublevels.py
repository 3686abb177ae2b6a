"""The sublevels |F mF> of an atom, and its operators on them.

The isotopes of a mixture stand side by side in one basis of d states, and no operator joins them.
Vector operators have the shape (3, d, d), in axes whose z is that of mF.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from steadysweep.arrays import Array
from steadysweep.atoms.structure import angular
from steadysweep.config.apparatus import Atom
from steadysweep.model.language.scope import CONSTANTS
from steadysweep.species.records import Isotope, State

PER_HERTZ = 2 * np.pi * 1e-6  # rad/us
MAGNETON = CONSTANTS["mu_B"] / CONSTANTS["hbar"] * 1e-6  # rad/us for each tesla


class Sublevel(NamedTuple):
    isotope: str
    level: str
    F: Fraction
    m: Fraction


def hyperfine_shift(isotope: Isotope, state: State, F: Fraction) -> Fraction:
    """In Hz, from the centroid. It is a fraction, so that shifts of GHz cancel exactly.

    The Casimir formula: see Arimondo, Inguscio and Violino, Rev. Mod. Phys. 49, 31 (1977).
    """
    term, spin, J = isotope.terms[str(state)], Fraction(isotope.spin), state.J
    K = F * (F + 1) - spin * (spin + 1) - J * (J + 1)
    shift = Fraction(term.A or 0) * K / 2
    if Fraction(1, 2) < J:
        quadrupole = 3 * K * (K + 1) / 2 - 2 * spin * (spin + 1) * J * (J + 1)
        shift += Fraction(term.B) * quadrupole / (4 * spin * (2 * spin - 1) * J * (2 * J - 1))
    return shift


@dataclass(frozen=True, eq=False)
class Sublevels:
    atom: Atom

    @cached_property
    def listed(self) -> list[Sublevel]:
        return [
            Sublevel(isotope, level, F, m)
            for isotope, level in product(self.atom.abundances, self.atom.levels)
            for F in self.hyperfine_levels(isotope, level)
            for m in angular.projections(F)
        ]

    @property
    def size(self) -> int:
        return len(self.listed)

    @property
    def labels(self) -> tuple[str, ...]:
        """Such as `g 2 -1`, with the isotope first in a mixture."""
        first = 0 if len(self.atom.abundances) > 1 else 1
        return tuple(" ".join(map(str, each[first:])) for each in self.listed)

    @cached_property
    def ground_levels(self) -> list[str]:
        ground = next(iter(self.atom.levels.values())).state
        return [name for name, level in self.atom.levels.items() if level.state == ground]

    def hyperfine_levels(self, isotope: str, level: str) -> list[Fraction]:
        given = self.atom.levels[level]
        existing = self.atom.constants[isotope].hyperfine_levels(given.state)
        return [F for F in existing if given.kept is None or F in given.kept]

    def where(self, isotope: str | None = None, *levels: str, F: Fraction | None = None) -> Array:
        """A mask of shape (d,). What is not named is not selected by."""
        return np.array(
            [
                isotope in (None, each.isotope)
                and (not levels or each.level in levels)
                and F in (None, each.F)
                for each in self.listed
            ]
        )

    def unpolarized(self, isotope: str) -> Array:
        """Equal populations of the isotope's ground sublevels, which add up to one: shape (d,)."""
        ground = self.where(isotope, *self.ground_levels)
        return ground / ground.sum()

    @cached_property
    def magnetic_moment(self) -> Array:
        """mu_B (gJ J + gI I) in rad/us for each tesla. It does not join two levels of one state."""
        whole = np.zeros((3, self.size, self.size), complex)
        for isotope, level in product(self.atom.abundances, self.atom.levels):
            constants = self.atom.constants[isotope]
            gJ = constants.terms[str(self.atom.levels[level].state)].gJ
            whole += self._weighted_spins(isotope, level, gJ, constants.gI)
        return MAGNETON * whole

    def angular_momentum(self, level: str) -> Array:
        """F = J + I, within a level."""
        return np.sum([self._weighted_spins(each, level, 1, 1) for each in self.atom.abundances], 0)

    def rotation(self, axes: Array) -> Array:
        """The unitary whose columns are the sublevels about other axes, which are given in rows."""
        from scipy.spatial.transform import Rotation  # slow to import, and seldom needed

        F = sum(map(self.angular_momentum, self.atom.levels))
        return expm(-1j * np.tensordot(Rotation.from_matrix(axes.T).as_rotvec(), F, 1))

    def dipole(self, isotope: str, lower: str, upper: str) -> Array:
        """The part of d that takes `lower` to `upper`, over the reduced element <J'||d||J>."""
        levels, nucleus = self.atom.levels, np.eye(int(2 * self.atom.constants[isotope].spin) + 1)
        electronic = angular.unit_dipole(levels[upper].state.J, levels[lower].state.J)
        return self._coupled(isotope, upper, np.kron(electronic, nucleus), lower)

    def _weighted_spins(self, isotope: str, level: str, gJ: float, gI: float) -> Array:
        electron = angular.spin_matrices(self.atom.levels[level].state.J)
        nucleus = angular.spin_matrices(Fraction(self.atom.constants[isotope].spin))
        both = gJ * np.kron(electron, np.eye(nucleus.shape[1]))
        both += gI * np.kron(np.eye(electron.shape[1]), nucleus)
        return self._coupled(isotope, level, both, level)

    def _coupled(self, isotope: str, to: str, vector: Array, source: str) -> Array:
        """A vector operator on the states |mJ>|mI> of two levels, in the whole basis."""
        spin = Fraction(self.atom.constants[isotope].spin)
        left, right = (
            np.hstack(
                [
                    angular.coupled_states(self.atom.levels[level].state.J, spin, F)
                    for F in self.hyperfine_levels(isotope, level)
                ]
            )
            for level in (to, source)
        )
        whole = np.zeros((3, self.size, self.size), complex)
        rows, columns = np.ix_(self.where(isotope, to), self.where(isotope, source))
        whole[:, rows, columns] = angular.cleaned(left.T @ vector @ right, abs(vector).max())
        return whole
