"""Decay in which operators interfere, as that of close atoms or of an atom in squeezed light does.

    D rho = sum over i, j of rates[i, j] (A_i rho A_j^dagger - {A_j^dagger A_i, rho} / 2)

It keeps every state positive only if the rates, written in a basis of independent operators, form a
positive semidefinite matrix (Gorini, Kossakowski and Sudarshan, J. Math. Phys. 17, 821, 1976).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import sparse

from steadysweep.algebra import build
from steadysweep.algebra.nodes import LeastEigenvalue, Node
from steadysweep.algebra.parts import conjugate, parts
from steadysweep.arrays import Array
from steadysweep.errors import Position
from steadysweep.model.hilbert.operators import Matrix, Operator, entries
from steadysweep.model.lindblad.generator import Jump
from steadysweep.model.lindblad.guards import Guard

_ROUNDING = 1e-13  # of the largest entry or eigenvalue: some hundreds of operations


class RateTable:
    """Terms with an operator and a partner, as matrices of rates over the distinct operators."""

    def __init__(self, size: int) -> None:
        self.size = size  # d
        self.operators: list[Matrix] = []
        self._numbers: dict[bytes, int] = {}
        # For each real coefficient, what it adds to rates[i, j].
        self._rates: dict[Node, dict[tuple[int, int], complex]] = defaultdict(dict)

    def add(self, rate: Node, operator: Operator, partner: Operator) -> None:
        for (a, left), (b, right) in product(operator.terms.items(), partner.terms.items()):
            place = self._number(left), self._number(right)
            split = parts(build.multiply(rate, a, conjugate(b)))
            for unit, part in zip((1, 1j), split, strict=True):
                for node, number in build.terms_of(part):
                    if number != 0:
                        self._rates[node][place] = self._rates[node].get(place, 0) + unit * number

    def _number(self, matrix: Matrix) -> int:
        key = b"".join(part.tobytes() for part in entries(matrix))
        if key not in self._numbers:
            self._numbers[key] = len(self.operators)
            self.operators.append(matrix)
        return self._numbers[key]

    def jumps(self, name: str | None) -> Iterator[Jump]:
        """The same sum as one jump for each operator, whose partner holds its row of rates."""
        rows: dict[int, list[tuple[Node, Matrix]]] = defaultdict(list)
        for node, rates in self._rates.items():
            for (i, j), number in rates.items():
                rows[i].append((node, number.conjugate() * self.operators[j]))
        for i, row in rows.items():
            partner = Operator.sum_of(row, self.size)
            yield Jump(name, build.ONE, Operator.fixed(self.operators[i]), partner=partner)

    def guards(self, at: Position) -> Iterator[Guard]:
        """That the matrix of rates is Hermitian, and has no negative eigenvalue."""
        if not (rates := self._in_orthonormal_basis()).size:
            return
        hermitian, rest = (rates + rates.conj().mT) / 2, (rates - rates.conj().mT) / 2j
        rest[abs(rest) <= _ROUNDING * abs(rates).max(axis=(1, 2), keepdims=True)] = 0
        cause = "the rates are not Hermitian, and so not positive semidefinite"
        remedy = (
            "rates[j][i] must be the conjugate of rates[i][j]. No adjoint is added to a term with "
            "a `partner`: write the one with the two operators exchanged as well."
        )
        for signed in (rest, -rest) if rest.any() else ():
            yield Guard(self._least(signed), "semidefinite", cause, at, remedy)
        cause = "the rates are not positive semidefinite"
        remedy = (
            "Some combination of the operators would decay at a negative rate. For two of them, "
            "|rates[i][j]|^2 can be at most rates[i][i] * rates[j][j]."
        )
        yield Guard(self._least(hermitian), "semidefinite", cause, at, remedy)

    def _least(self, matrices: Array) -> Node:
        return LeastEigenvalue(tuple(self._rates), matrices.astype(complex).tobytes())

    def _in_orthonormal_basis(self) -> Array:
        """The rates as (coefficient, n, n), for n operators that are orthonormal in the trace."""
        rates = np.zeros((len(self._rates), *2 * [len(self.operators)]), complex)
        if not rates.size:
            return rates
        for matrix, own in zip(rates, self._rates.values(), strict=True):
            matrix[tuple(np.array(list(own)).T)] = list(own.values())
        flat = sparse.vstack([sparse.coo_array(m).reshape(1, -1) for m in self.operators]).tocoo()
        used, columns = np.unique(flat.col, return_inverse=True)
        flat = sparse.csr_array((flat.data, (flat.row, columns)), (flat.shape[0], len(used)))
        overlaps = (flat.conj() @ flat.T).toarray()
        lengths = np.sqrt(overlaps.diagonal().real)
        divisors = np.where(lengths > 0, lengths, 1.0)
        weights, directions = np.linalg.eigh(overlaps / np.outer(divisors, divisors))
        kept = weights > _ROUNDING * weights.max()
        # Operator k is the sum over a of coordinates[a, k] times the a-th of the basis.
        coordinates = np.sqrt(weights[kept, None]) * directions[:, kept].conj().T * lengths
        return coordinates @ rates @ coordinates.conj().T
