"""The terms of an atom's master equation: its Hamiltonian, its jumps, and its returns to ground.

With D the part of the dipole that leads from a beam's lower level to its upper one,

    H = hyperfine shifts - detunings + mu_B (gJ J + gI I) . B - sum of (E0 e . D + h.c.) / (2 hbar).
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.arrays import Array
from steadysweep.atoms.structure.angular import SPHERICAL, cleaned
from steadysweep.atoms.structure.decay import Decay
from steadysweep.atoms.structure.frames import (
    Frames,
    Path,
    detuning_along,
    wavevector_along,
    zero_of_energy,
)
from steadysweep.atoms.structure.laboratory import Laboratory, Light
from steadysweep.atoms.structure.motion import Motion
from steadysweep.atoms.structure.sublevels import PER_HERTZ, Sublevels, hyperfine_shift
from steadysweep.atoms.structure.symmetry import Symmetry
from steadysweep.atoms.structure.vectors import Vector
from steadysweep.model.hilbert.operators import Operator, as_matrix
from steadysweep.model.lindblad.generator import Jump


class Return(NamedTuple):
    """Each sublevel of an isotope empties at rate * share, into its unpolarized ground state."""

    isotope: str
    rate: Node
    shares: Array  # (d,)


def diagonal(weights: Array, coefficient: Node = build.ONE) -> Operator:
    return Operator.sum_of([(coefficient, as_matrix(np.diag(weights * 1.0)))], len(weights))


def total(operators: Iterator[Operator] | list[Operator], size: int) -> Operator:
    return Operator.sum_of((term for each in operators for term in each.terms.items()), size)


@dataclass(frozen=True, eq=False)
class Vapour:
    """One atom of each isotope, at the velocity of one member of the ensemble."""

    lab: Laboratory
    sublevels: Sublevels
    frames: Frames
    symmetry: Symmetry
    motion: Motion

    @cached_property
    def decays(self) -> Mapping[str, Decay]:
        return {isotope: Decay(self.lab, isotope) for isotope in self.lab.abundances}

    @property
    def at_rest(self) -> bool:
        """Whether no strong beam touches the ground state, which then stays unpolarized."""
        ground = self.sublevels.ground_levels
        return not any(light.given.couples[0] in ground for light in self.lab.strong.values())

    def dipole(self, isotope: str, light: Light, polarization: Vector) -> Operator:
        """e . D over the reduced element, for a polarization in the laboratory's axes."""
        raising = self.sublevels.dipole(isotope, *light.given.couples)
        return polarization.turned(self.symmetry.axes).dot(raising)

    def hamiltonian(self, fields: Mapping[str, Vector]) -> Operator:
        """`fields` has each strong beam's polarization times the share of E0 that is left."""
        moment = self.sublevels.magnetic_moment
        parts = [self.lab.magnetic_field.turned(self.symmetry.axes).dot(moment)]
        for isotope, decay in self.decays.items():
            parts += self.energies(isotope)
            for name, light in self.lab.strong.items():
                half = build.scale(-0.5, decay.coupling(light))
                drive = self.dipole(isotope, light, fields[name]).scaled(half)
                parts += [drive, drive.adjoint()]
        return total(parts, self.sublevels.size)

    def beat(self, isotope: str, name: str) -> Node:
        """The frequency at which a weak beam turns in the frames of its two levels."""
        light, roots = self.lab.lights[name], self.frames.roots
        lines, rest = self._seen(isotope, self.frames.beat(name, light))
        lower, upper = (
            zero_of_energy(self.sublevels, isotope, roots[level]) for level in light.given.couples
        )
        return build.add(build.const(PER_HERTZ * float(lines + lower - upper)), rest)

    def _seen(self, isotope: str, path: Path) -> tuple[Fraction, Node]:
        """As `detuning_along`, for the moving atom."""
        lines, rest = detuning_along(self.lab, isotope, path)
        shift = self.motion.doppler_shift(isotope, wavevector_along(self.lab, path))
        return lines, build.subtract(rest, shift)

    def energies(self, isotope: str) -> Iterator[Operator]:
        """For each level in its frame: the hyperfine energies, and then the detunings."""
        sublevels, constants = self.sublevels, self.lab.atom.constants[isotope]
        for name, level in self.lab.atom.levels.items():
            lines, rest = self._seen(isotope, self.frames.paths[name])
            zero = lines + zero_of_energy(sublevels, isotope, self.frames.roots[name])
            energies = np.zeros(sublevels.size)
            for F in sublevels.hyperfine_levels(isotope, name):
                shift = hyperfine_shift(constants, level.state, F) - zero
                energies[sublevels.where(isotope, name, F=F)] = PER_HERTZ * float(shift)
            yield diagonal(energies)
            yield diagonal(sublevels.where(isotope, name), build.scale(-1.0, rest))

    def jumps(self) -> Iterator[Jump]:
        """One for each pair of levels and each polarization, and that of the broadening.

        Finer jumps would depend on the axis of quantization. Coarser ones would join levels that
        lie in different rotating frames, whose cross terms turn too fast to count.
        """
        for isotope, decay in self.decays.items():
            for upper in self.lab.atom.levels:
                for lower in decay.below(upper):
                    rate = decay.radiative(upper, self.lab.atom.levels[lower].state)
                    for emission in filter(np.any, self._emissions(isotope, lower, upper)):
                        yield Jump(f"{upper}_to_{lower}", rate, Operator.fixed(as_matrix(emission)))
        if not build.is_zero(self.lab.broadening):
            ground = self.sublevels.where(None, *self.sublevels.ground_levels)
            yield Jump(None, self.lab.broadening, diagonal(ground))

    def returns(self) -> Iterator[Return]:
        """Transit, and the decay to states and to values of F that are not listed."""
        levels = self.lab.atom.levels
        for isotope, decay in self.decays.items():
            yield Return(isotope, self.lab.transit, self.sublevels.where(isotope) * 1.0)
            for upper in levels:
                own = self.sublevels.where(isotope, upper) * 1.0
                yield Return(isotope, decay.unlisted(upper), own)
                missing = {levels[lower].state: own.copy() for lower in decay.below(upper)}
                for lower in decay.below(upper):
                    emitted = abs(self._emissions(isotope, lower, upper)) ** 2
                    missing[levels[lower].state] -= emitted.sum(axis=(0, 1))
                for state, shares in missing.items():
                    yield Return(isotope, decay.radiative(upper, state), cleaned(shares, 1).real)

    def _emissions(self, isotope: str, lower: str, upper: str) -> Array:
        """The three jumps, (q, d, d). To a whole state, their c^dagger c add up to one."""
        raising = np.tensordot(SPHERICAL, self.sublevels.dipole(isotope, lower, upper), 1)
        weight = float(2 * self.lab.atom.levels[upper].state.J + 1) ** 0.5
        return weight * cleaned(raising, 1).conj().mT
