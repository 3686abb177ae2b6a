"""Numbers the operators and superoperators that observables refer to.

An expression cannot hold a matrix, so it holds a number in this catalogue. An expectation value
Tr(A rho) is a "functional": a row vector times the unknowns of the state.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Expect, Node
from steadysweep.arrays import Array, Sparse
from steadysweep.model.hilbert.operators import Matrix, Operator, dense
from steadysweep.model.lindblad import floquet
from steadysweep.model.lindblad.equations import Equations
from steadysweep.model.lindblad.superoperators import Entries, multiplicities, to_unknowns


class Catalogue:
    """Functional number k reads block k % blocks of the state with operator k // blocks.

    `variables` are those that the state depends on. `sources` are superoperators of shape (d^2,
    d^2), which a correlation function applies to the state.
    """

    def __init__(self, equations: Equations, variables: frozenset[str]) -> None:
        self.equations, self.variables = equations, variables
        self._numbers: dict[bytes, int] = {}
        self._vectors: list[tuple[Array, Array]] = []  # the places and values that are not zero
        self.sources: list[Sparse] = []

    def functional(self, hermitian: Matrix) -> tuple[int, float]:
        """A number and a factor, with Tr(hermitian x_b) = factor * functional (number + b)."""
        vector = to_unknowns(dense(hermitian)) * multiplicities(self.equations.dimension)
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
        self.sources.append(entries.matrix(self.equations.dimension**2))
        return len(self.sources) - 1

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
            row[block * self.equations.dimension**2 + where] = values
        return rows

    def matrix(self, numbers: Sequence[int]) -> Array:
        """The functionals as rows over the unknowns that are solved for: shape (numbers, kept)."""
        return self.whole(numbers)[:, self.equations.kept]

    def groups(self, numbers: Sequence[int]) -> Array:
        """A label for each, shared by the harmonics of one operator."""
        return np.array(numbers, int) // self.equations.blocks
