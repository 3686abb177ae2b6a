"""Numbers the operators and superoperators that observables refer to.

An expression cannot hold a matrix, so it holds a number in this catalogue. An expectation value
Tr(A rho) is a "functional": a row vector times the unknowns of the state.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy

import numpy as np
from scipy import sparse

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Expect, Node
from steadysweep.algebra.parts import parts
from steadysweep.arrays import Array, Sparse
from steadysweep.model.hilbert.operators import Matrix, Operator
from steadysweep.model.lindblad import floquet
from steadysweep.model.lindblad.equations import Equations
from steadysweep.model.lindblad.superoperators import Entries


class Catalogue:
    """Functional number k reads block k % blocks of the state with operator k // blocks.

    `variables` are those that the state depends on. `sources` are superoperators on one block,
    or on all of them if `periodic_sources` made them, which a correlation applies to the state.
    """

    def __init__(self, equations: Equations, variables: frozenset[str]) -> None:
        self.equations, self.variables = equations, variables
        self._numbers: dict[bytes, int] = {}
        self._vectors: list[tuple[Array, Array]] = []  # the places and values that are not zero
        self.sources: list[Sparse] = []
        self._part: tuple[Array, Array] | None = None

    def of_part(self, equations: Equations, targets: Array, shares: Array) -> Catalogue:
        """The same functionals on a part. It adds shares[k] times its targets[k] to unknown k."""
        part = copy(self)
        part.equations, part._part = equations, (targets, shares)
        return part

    def functional(self, hermitian: Matrix) -> tuple[int, float]:
        """A number and a factor, with Tr(hermitian x_b) = factor * functional (number + b)."""
        layout = self.equations.layout
        vector = layout.to_unknowns(hermitian) * layout.multiplicities()
        where = np.flatnonzero(vector)
        # A power of two, so that scaling rounds nothing and A and -A are one functional.
        factor = (
            np.sign(vector[where[0]]) * 2.0 ** np.frexp(abs(vector).max())[1] if len(where) else 0.0
        )
        key = where.tobytes() + (vector[where] / factor).tobytes()
        if key not in self._numbers:
            self._numbers[key] = len(self._vectors)
            self._vectors.append((where, vector[where] / factor))
        return self._numbers[key] * self.equations.blocks, float(factor)

    def source(self, entries: Entries) -> int:
        """Adds a superoperator to `sources`, and gives its index there."""
        self.sources.append(entries.matrix(self.equations.layout.size))
        return len(self.sources) - 1

    def periodic_sources(self, weight: Node, source: int) -> list[tuple[Node, int]]:
        """A source times a weight that may depend on time, as constant weights and sources."""
        if self.equations.order is None:
            return [(weight, source)]
        found = []
        for unit, part in zip((1.0, 1j), parts(weight), strict=True):
            for node, pattern in floquet.multiplications(part, self.equations.order):
                found.append((build.scale(unit, node), len(self.sources)))
                self.sources.append(sparse.csr_array(sparse.kron(pattern, self.sources[source])))
        return found

    def expectation(self, operator: Operator) -> list[tuple[Node, Node]]:
        """Tr(operator rho(t)), as pairs of a coefficient and a factor that reads the state."""
        pairs = []
        for unit, terms in zip((1.0, 1j), operator.hermitian_parts(), strict=True):
            for coefficient, matrix in terms.items():
                first, factor = self.functional(matrix)
                blocks = (
                    build.multiply(floquet.block_function(b), Expect(self.variables, (), first + b))
                    for b in range(self.equations.blocks)
                    if self._reads_anything(first + b) or not b
                )
                pairs.append((build.scale(unit * factor, coefficient), build.add(*blocks)))
        return pairs

    def mean_of(self, operator: Operator) -> Node:
        """Tr(operator rho(t)) of one system, not averaged over an ensemble or a period."""
        return build.add(*(build.multiply(*pair) for pair in self.expectation(operator)))

    def _reads_anything(self, number: int) -> bool:
        return bool(self.matrix([number]).any())

    def whole(self, numbers: Sequence[int]) -> Array:
        """The functionals as rows over all the unknowns: shape (numbers, size)."""
        rows = np.zeros((len(numbers), self.equations.size))
        for row, number in zip(rows, numbers, strict=True):
            operator, block = divmod(number, self.equations.blocks)
            where, values = self._vectors[operator]
            if self._part:
                where, values = self._part[0][where], self._part[1][where] * values
            np.add.at(row, block * self.equations.layout.size + where, values)
        return rows

    def matrix(self, numbers: Sequence[int]) -> Array:
        """The functionals as rows over the unknowns that are solved for: shape (numbers, kept)."""
        return self.whole(numbers)[:, self.equations.kept]

    def groups(self, numbers: Sequence[int]) -> Array:
        """A label for each, shared by the harmonics of one operator."""
        return np.array(numbers, int) // self.equations.blocks
