"""The Lindbladian, or generator of the master equation, as real matrices times real coefficients.

    L rho = -i [H, rho] + sum over jumps c of (c rho c^dagger - {c^dagger c, rho} / 2)
          = G rho + rho G^dagger + sum over jumps c of c rho c^dagger

(Lindblad, Commun. Math. Phys. 48, 119, 1976.) The "drift" G = -iH - sum of c^dagger c / 2 is -i
times the effective Hamiltonian, which gives the evolution between jumps.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations_with_replacement

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Function, Node, find
from steadysweep.algebra.parts import conjugate, parts
from steadysweep.errors import InputError, Position
from steadysweep.model.hilbert.operators import Matrix, Operator, adjoint
from steadysweep.model.lindblad.guards import Guard
from steadysweep.model.lindblad.superoperators import Entries, drift_pairs, sandwich


@dataclass(frozen=True)
class Jump:
    """The jump operator sqrt(rate) * operator. A config may name it, to count its jumps."""

    name: str | None
    rate: Node
    operator: Operator

    def pieces(self) -> Iterator[tuple[Node, list[tuple[Matrix, Matrix]]]]:
        """X -> rate c X c^dagger, as pairs of a real coefficient and a list of (left, right).

        The map is the sum of coefficient * left X right. Each piece keeps X Hermitian.
        """
        for (a, left), (b, right) in combinations_with_replacement(self.operator.terms.items(), 2):
            real, imaginary = parts(build.multiply(self.rate, a, conjugate(b)))
            if a is b:
                yield real, [(left, adjoint(left))]
                continue
            for coefficient, turned in ((real, left), (imaginary, 1j * left)):
                if not build.is_zero(coefficient):
                    yield coefficient, [(turned, adjoint(right)), (right, adjoint(turned))]


@dataclass
class Generator:
    """The Lindbladian while it is assembled: the sum of coefficient * terms[coefficient].

    Each term is a list of real (d^2, d^2) matrices that add up. No coefficient is a sum, and ONE is
    the first.
    """

    size: int  # d
    terms: dict[Node, list[Entries]] = field(
        default_factory=lambda: defaultdict(list, {build.ONE: []})
    )
    drifts: list[tuple[Node, Matrix]] = field(default_factory=list)  # add up to G
    jumps: list[Jump] = field(default_factory=list)
    guards: list[Guard] = field(default_factory=list)
    places: dict[Node, Position] = field(default_factory=dict)  # where each coefficient came from

    def add(
        self, coefficient: Node, drift: Matrix, pairs: list[tuple[Matrix, Matrix]], at: Position
    ) -> None:
        """Adds coefficient * (drift X + X drift^dagger + sum of left X right over the pairs)."""
        if build.is_zero(coefficient):
            return
        piece = sandwich(drift_pairs(drift) + pairs)
        for node, number in build.terms_of(coefficient):
            self.terms[node].append(piece.scaled(number))
            self.places.setdefault(node, at)
            if not np.isfinite(self.terms[node][-1].sizes).all():
                raise InputError(
                    "this term is too large for double precision",
                    at,
                    "Use a larger unit of frequency.",
                )
        self.drifts.append((coefficient, drift))

    def guard_domain(self, coefficients: list[Node], at: Position) -> None:
        """Adds the guards that the coefficients are finite, with no root of a negative number."""
        for root in find(coefficients, Function):
            if root.name == "sqrt" and root.real:
                cause = "the value under sqrt is negative"
                remedy = (
                    "A rate or a power cannot be negative: narrow the sweep or the distribution."
                )
                self.guards.append(Guard(root.argument, "not negative", cause, at, remedy))
        remedy = (
            "Keep the sweep away from a division by zero, an overflow or the log of a negative."
        )
        self.guards += [
            Guard(c, "finite", "a coefficient is not finite", at, remedy)
            for c in coefficients
            if c.free
        ]
