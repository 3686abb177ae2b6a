"""A strong beam on its way through the cell, as it is absorbed and turned.

Its field is E0 exp(x) u, with u a unit vector over its modes. Along s = z / L the field changes by
G = (i k L / 2) chi u times its size. The part of G along u changes x, and the rest turns u. With
the logarithm x, an opaque cell takes no more steps than a clear one. The common phase is left out
of u, unless it matters: in a loop of beams, and when it is modulated, which detunes the light.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node, Var
from steadysweep.algebra.parts import conjugate, parts, squared_modulus
from steadysweep.atoms.structure.vectors import Vector
from steadysweep.observables.flow import Flow

# The atoms never feel less than this share of the intensity at the entrance, so that their response
# stays clear of rounding. That moves a transmission by at most this times the optical depth.
_DIMMEST = 1e-12


@dataclass(frozen=True)
class Passage:
    """Its variables are zero at the entrance, where everything else reads the atoms."""

    beam: str
    modes: Sequence[Vector]
    entrance: Sequence[Node]  # u there
    has_phase: bool

    @cached_property
    def variables(self) -> list[str]:
        """x, and then the change of u: the phase of a lone mode, or real and imaginary parts."""
        count = 1 + (2 * len(self.modes) if len(self.modes) > 1 else self.has_phase)
        return [f"<field {k} of {self.beam}>" for k in range(count)]

    @cached_property
    def size(self) -> Node:
        """exp(x), as the atoms feel it."""
        left = build.function("exp", build.scale(2.0, Var(self.variables[0])))
        return build.function("sqrt", build.combine((left, 1 - _DIMMEST), (build.ONE, _DIMMEST)))

    @cached_property
    def field(self) -> Vector:
        """The field over E0, for the Hamiltonian."""
        shares = self._shares([Var(name) for name in self.variables])
        each = (mode.scaled(share) for mode, share in zip(self.modes, shares, strict=True))
        return sum(each, Vector({})).scaled(self.size)

    def leaving(self, radiated: Sequence[Node]) -> tuple[Node, list[Node]]:
        """x and u at the exit. `radiated` is (i k L / 2) chi times `field`, for each mode."""
        growth = [build.divide(each, self.size) for each in radiated]
        u = self._shares([Var(name) for name in self.variables])
        along = build.add(*map(build.multiply, map(conjugate, u), growth))
        along = build.divide(along, build.add(*map(squared_modulus, u)))
        rates = [parts(along)[0]]
        if len(self.variables) == 2:
            rates.append(parts(along)[1])
        elif len(self.variables) > 2:
            common = rates[0] if self.has_phase else along
            for share, own in zip(u, growth, strict=True):
                rates += parts(build.subtract(own, build.multiply(common, share)))
        ends = Flow.ends(dict(zip(self.variables, rates, strict=True)))
        return ends[0], self._shares(ends)

    def _shares(self, values: Sequence[Node]) -> list[Node]:
        """u, from the values of the variables."""
        if len(values) == 1:
            return list(self.entrance)
        if len(values) == 2:
            return [
                build.multiply(self.entrance[0], build.function("exp", build.scale(1j, values[1])))
            ]
        changes = zip(self.entrance, values[1::2], values[2::2], strict=True)
        return [build.combine((start, 1.0), (a, 1.0), (b, 1j)) for start, a, b in changes]
