"""Chooses the axis of quantization, about which the equations fall into the smallest blocks.

A field along the axis keeps m, and a beam of one spherical polarization q changes it by a fixed
step. Then m less the steps to each level is conserved. A beam with q = 1 and -1 still leaves the
parity of that number conserved. Decay treats all directions alike, and breaks neither.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from steadysweep.algebra import build
from steadysweep.arrays import Array
from steadysweep.atoms.structure.angular import SPHERICAL, cleaned
from steadysweep.atoms.structure.frames import Frames
from steadysweep.atoms.structure.laboratory import Laboratory, Light
from steadysweep.atoms.structure.vectors import Vector

# Steps in m matter only modulo one of these. A loop of beams adds up to far less than the first.
AXIAL, TWOFOLD, NONE = 1000, 2, 1


@dataclass(frozen=True)
class Symmetry:
    axes: Array  # (3, 3): the atom's x, y and z in rows, in the laboratory's axes
    modulus: int

    def sectors(self, vector: Vector) -> set[int]:
        """The steps in m that a polarization drives, as far as the symmetry tells them apart."""
        found = set()
        for part in vector.turned(self.axes).terms.values():
            shares = cleaned(SPHERICAL.conj() @ part)
            found |= {int(q - 1) % self.modulus for q in np.flatnonzero(shares)}
        return found

    def separates(self, first: Vector, second: Vector) -> bool:
        """Whether light of one polarization cannot make the atoms radiate the other."""
        return self.sectors(first).isdisjoint(self.sectors(second))

    def modes(self, light: Light, modulated: bool) -> list[Vector]:
        """Orthonormal polarizations that hold the beam all through the cell; unmixed if any are.

        A `modulated` polarization is a mode itself, so that the atoms follow it with their delay.
        """
        own, other = light.polarization, light.other_polarization
        if self.separates(own, other):
            return [own]
        if modulated:
            return [own, other]
        z = Vector.fixed(self.axes[2])
        circular = [Vector.fixed(SPHERICAL[q] @ self.axes) for q in (0, 2)]
        if not light.direction.cross(z).terms and self.separates(*circular):
            return circular
        if build.is_zero(light.direction.overlap(z)):
            return [z, light.direction.cross(z)]
        return [own, other]


UNKNOWN = Symmetry(np.eye(3), NONE)  # where a config adds terms of its own


def best_symmetry(lab: Laboratory, frames: Frames) -> Symmetry:
    """The highest that the field and the strong beams leave; then the best for the weak ones."""
    found = [
        symmetry
        for axis in _candidates(lab)
        for modulus in (AXIAL, TWOFOLD)
        if _holds(symmetry := Symmetry(_axes_about(axis), modulus), lab, frames)
    ]

    def merit(symmetry: Symmetry) -> tuple[int, int]:
        sectors = (len(symmetry.sectors(light.polarization)) for light in lab.lights.values())
        return symmetry.modulus, -sum(sectors)

    return max(found, key=merit, default=UNKNOWN)


def _holds(symmetry: Symmetry, lab: Laboratory, frames: Frames) -> bool:
    steps = {name: symmetry.sectors(light.polarization) for name, light in lab.strong.items()}
    if symmetry.sectors(lab.magnetic_field) - {0} or any(len(s) > 1 for s in steps.values()):
        return False
    around = (
        sum(n * min(steps[name]) for name, n in each.items()) for each in frames.loops.values()
    )
    return all(total % symmetry.modulus == 0 for total in around)


def _candidates(lab: Laboratory) -> Iterator[Array]:
    """Real vectors that may be an axis of symmetry, with the laboratory's z first."""
    yield from np.eye(3)[[2, 0, 1]]
    vectors = [lab.magnetic_field]
    for light in lab.lights.values():
        vectors += [light.polarization, light.direction]
    for part in (part for vector in vectors for part in vector.terms.values()):
        yield part.real if part.real.any() else part.imag


def _axes_about(axis: Array) -> Array:
    z = axis / np.linalg.norm(axis)
    x = np.eye(3)[np.argmin(abs(z))]
    x = x - (x @ z) * z
    x /= np.linalg.norm(x)
    return np.array([x, np.cross(z, x), z])
