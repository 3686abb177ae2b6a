"""The Lindbladian, or generator of the master equation, as real matrices times real coefficients.

    L rho = -i [H, rho] + sum over jumps c of (c rho c^dagger - {c^dagger c, rho} / 2)
          = G rho + rho G^dagger + sum over jumps c of c rho c^dagger

(Lindblad, Commun. Math. Phys. 48, 119, 1976.) The "drift" G = -iH - sum of c^dagger c / 2 is -i
times the effective Hamiltonian, which gives the evolution between jumps.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Function, Node, find
from steadysweep.algebra.parts import conjugate, parts
from steadysweep.arrays import Array
from steadysweep.errors import InputError, Position
from steadysweep.model.hilbert.operators import (
    DENSE_UP_TO,
    Matrix,
    Operator,
    adjoint,
    entries,
    from_entries,
)
from steadysweep.model.lindblad.guards import Guard
from steadysweep.model.lindblad.layout import Layout
from steadysweep.model.lindblad.parity import graded, require_even
from steadysweep.model.lindblad.superoperators import (
    Entries,
    count_products,
    drift_pairs,
    has_room,
    sandwich,
    too_large,
)

_MANY_TERMS = 10  # of one jump: an operator with one or two varying parts gives fewer


@dataclass(frozen=True)
class Jump:
    """The jump operator sqrt(rate) * operator. A config may name it, to count its jumps.

    With a `partner` B, it is the Hermitian part of X -> rate c X B^dagger: see `correlated`.
    """

    name: str | None
    rate: Node
    operator: Operator
    partner: Operator | None = None

    def thinned(self) -> Jump:
        """A jump with the same dissipator and fewer entries, which is quicker to assemble.

        Adding a real number to a Hermitian jump changes nothing. So sigma_z of one site among many
        can become twice the projector on its excited state, which has few entries.
        """
        if self.partner is not None or len(self.operator.terms) != 1:
            return self
        ((node, matrix),), size = self.operator.terms.items(), self.operator.size
        rows, columns, values = entries(matrix)
        if size <= DENSE_UP_TO or len(rows) < size or np.any(rows != columns) or values.imag.any():
            return self
        if 2 * (differs := values != (usual := np.median(values.real))).sum() > size:
            return self
        few = from_entries(rows[differs], rows[differs], values[differs] - usual, size)
        return replace(self, operator=Operator({node: few}, size))

    def pieces(self) -> Iterator[tuple[Node, list[tuple[Matrix, Matrix]]]]:
        """X -> rate c X c^dagger, as pairs of a real coefficient and a list of (left, right).

        The map is the sum of coefficient * left X right. Each piece keeps X Hermitian.
        """
        own = self.operator.terms.items()
        pairs: Iterable[Any] = combinations_with_replacement(own, 2)
        if self.partner is not None:
            pairs = product(own, ((b, right / 2) for b, right in self.partner.terms.items()))
        for (a, left), (b, right) in pairs:
            real, imaginary = parts(build.multiply(self.rate, a, conjugate(b)))
            if a is b and self.partner is None:
                yield real, [(left, adjoint(left))]
                continue
            for coefficient, turned in ((real, left), (imaginary, 1j * left)):
                if not build.is_zero(coefficient):
                    yield coefficient, [(turned, adjoint(right)), (right, adjoint(turned))]


@dataclass
class Generator:
    """The Lindbladian while it is assembled: the sum of coefficient * terms[coefficient].

    `add` collects the maps, and `assemble` turns them into terms once the layout is settled. Each
    term is a list of real matrices that add up. No coefficient is a sum, and ONE is the first.
    """

    layout: Layout
    parity: Array | None = None  # of each basis state, where there are fermions: see `parity`
    terms: dict[Node, list[Entries]] = field(
        default_factory=lambda: defaultdict(list, {build.ONE: []})
    )
    drifts: list[tuple[Node, Matrix]] = field(default_factory=list)  # add up to G
    jumps: list[Jump] = field(default_factory=list)
    guards: list[Guard] = field(default_factory=list)
    places: dict[Node, Position] = field(default_factory=dict)  # where each coefficient came from
    # What has been added and not yet assembled: coefficient * sum of left X right, and its place.
    maps: list[tuple[Node, list[tuple[Matrix, Matrix]], Position]] = field(default_factory=list)

    @property
    def size(self) -> int:
        """The dimension d."""
        return self.layout.dimension

    def add(
        self, coefficient: Node, drift: Matrix, pairs: list[tuple[Matrix, Matrix]], at: Position
    ) -> None:
        """Adds coefficient * (drift X + X drift^dagger + sum of left X right over the pairs)."""
        if build.is_zero(coefficient):
            return
        if self.parity is not None:
            pairs = [graded(self.parity, *pair, at) for pair in pairs]
            require_even(self.parity, drift, "a term of the Hamiltonian", at)
        self.maps.append((coefficient, drift_pairs(drift) + pairs, at))
        self.drifts.append((coefficient, drift))

    def add_jump(self, jump: Jump, at: Position) -> None:
        """Adds its dissipator."""
        self.jumps.append(jump)
        for coefficient, pairs in jump.thinned().pieces():
            self.add(coefficient, sum(right @ left for left, right in pairs) * -0.5, pairs, at)

    def assemble(self) -> None:
        """Turns the maps that have been added into terms."""
        stored = 0.0
        for done, (coefficient, pairs, at) in enumerate(self.maps, 1):
            piece, shares = sandwich(pairs, self.layout), list(build.terms_of(coefficient))
            # A finished entry and its copies take half of the peak of assembly.
            stored += len(shares) * len(piece.rows) / 2
            if not has_room(stored):
                raise self._refusal(stored, done)
            for node, number in shares:
                self.terms[node].append(piece.scaled(number))
                self.places.setdefault(node, at)
                if not np.isfinite(self.terms[node][-1].sizes).all():
                    raise InputError(
                        "this term is too large for double precision",
                        at,
                        "Use a larger unit of frequency.",
                    )
        self.maps.clear()

    def _refusal(self, stored: float, done: int) -> InputError:
        """The error for all the maps, from what the first `done` take, at the largest's place."""
        counts = [
            len(list(build.terms_of(coefficient))) * count_products(pairs, self.layout)
            for coefficient, pairs, _ in self.maps
        ]
        error = too_large(stored * sum(counts) / sum(counts[:done]))
        by_place: Counter[Position] = Counter()
        for count, (_, _, at) in zip(counts, self.maps, strict=True):
            by_place[at] += count
        ((largest, _),) = by_place.most_common(1)
        varying = {c for c, _, at in self.maps if at == largest and c.free}
        remedy = error.remedy
        if len(varying) >= _MANY_TERMS:
            remedy = (
                f"The parameters that vary here make {len(varying):,} terms of it. Give them one "
                "value for each run, with --set, or use a smaller space."
            )
        return InputError(error.cause, largest, remedy)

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
