"""The velocities of the atoms in a vapour, as Gaussian random variables.

Only the components along the beams matter, so there are as many as the k vectors have dimensions.
All isotopes share them: a lighter one just moves faster, by the root of the ratio of the masses.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cache

import numpy as np

from steadysweep import distributions
from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node, Spread, Var
from steadysweep.arrays import Array
from steadysweep.atoms.structure.angular import cleaned
from steadysweep.atoms.structure.laboratory import Laboratory
from steadysweep.atoms.structure.vectors import Vector
from steadysweep.model.language.scope import member, shown

_NORMAL = cache(distributions.Normal)


class Motion:
    def __init__(self, lab: Laboratory, directions: Iterable[Vector]) -> None:
        self._lab = lab
        parts = [part.real for direction in directions for part in direction.terms.values()]
        self._axes = _orthonormal(parts) if lab.moves else []
        suffixes = [""] if len(self._axes) == 1 else [" 1", " 2", " 3"]
        self.variables = [member(f"thermal velocity{n}") for n in suffixes[: len(self._axes)]]
        self._first = next(iter(lab.abundances))
        self._width = self._stretch = build.ONE
        if self._axes:
            speed = lab.thermal_speed(self._first)
            # The width of a law cannot be averaged itself. Then it multiplies a standard variable.
            is_averaged = any(shown(name) != name for name in speed.free)
            self._width, self._stretch = (build.ONE, speed) if is_averaged else (speed, build.ONE)

    @property
    def spreads(self) -> list[Spread]:
        return [Spread(v, "gaussian", _NORMAL, build.ZERO, self._width, ()) for v in self.variables]

    def doppler_shift(self, isotope: str, wavevector: Vector) -> Node:
        """k . v, for one member of the ensemble."""
        constants = self._lab.atom.constants
        faster = math.sqrt(constants[self._first].mass / constants[isotope].mass)
        velocity = Vector.sum_of(zip(map(Var, self.variables), self._axes, strict=True))
        return build.scale(faster, build.multiply(self._stretch, wavevector.overlap(velocity)))


def _orthonormal(vectors: list[Array]) -> list[Array]:
    """A basis of their span, by Gram and Schmidt."""
    basis: list[Array] = []
    for vector in vectors:
        rest = vector
        for axis in 2 * basis:  # twice, as beams may be nearly parallel
            rest = rest - (rest @ axis) * axis
        if (rest := cleaned(rest, abs(vector).max()).real).any():
            basis.append(rest / np.linalg.norm(rest))
    return basis
