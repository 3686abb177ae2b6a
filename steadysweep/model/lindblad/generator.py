"""The Lindbladian as real matrices times real coefficients."""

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
    name: str | None
    rate: Node
    operator: Operator

    def pieces(self) -> Iterator[tuple[Node, list[tuple[Matrix, Matrix]]]]:
        """X -> rate c X c^dagger, as real coefficients times sums of left X right."""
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
    """L = sum of coefficient * terms[coefficient]. No coefficient is a sum; ONE is the first."""

    size: int
    terms: dict[Node, list[Entries]] = field(
        default_factory=lambda: defaultdict(list, {build.ONE: []})
    )
    drifts: list[tuple[Node, Matrix]] = field(default_factory=list)  # -iH - c^dagger c / 2
    jumps: list[Jump] = field(default_factory=list)
    guards: list[Guard] = field(default_factory=list)
    places: dict[Node, Position] = field(default_factory=dict)  # where each coefficient came from

    def add(
        self, coefficient: Node, drift: Matrix, pairs: list[tuple[Matrix, Matrix]], at: Position
    ) -> None:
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
        for root in find(coefficients, Function):
            if root.name == "sqrt" and root.real:
                remedy = (
                    "A rate or a power cannot be negative: narrow the sweep or the distribution."
                )
                self.guards.append(
                    Guard(
                        root.argument,
                        "not negative",
                        "the value under sqrt is negative",
                        at,
                        remedy,
                    )
                )
        remedy = (
            "Keep the sweep away from a division by zero, an overflow or the log of a negative."
        )
        self.guards += [
            Guard(c, "finite", "a coefficient is not finite", at, remedy)
            for c in coefficients
            if c.free
        ]
