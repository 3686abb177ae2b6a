"""Operators as fixed matrices times scalar coefficients."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from steadysweep import memory
from steadysweep.algebra.build import ONE, multiply, terms_of
from steadysweep.algebra.nodes import Node
from steadysweep.algebra.parts import conjugate, parts
from steadysweep.arrays import EPS, Array
from steadysweep.config.limits import MAX_DIMENSION
from steadysweep.errors import InputError
from steadysweep.model.hilbert.unprojected import Unprojected
from steadysweep.spaces.base import Elements

# A NumPy array up to DENSE_UP_TO rows, where SciPy's overhead would dominate; CSR above. While an
# expression is worked out in a space with few excitations, it is an `Unprojected` instead.
Matrix: TypeAlias = Any
DENSE_UP_TO = 80
MAX_TERMS = 5_000  # of one product of operators: each costs a product of matrices
_MAX_PRODUCT_STEPS = 2e9  # multiplications in one product of matrices: some seconds
_DENSE_SPEEDUP = 50  # a multiplication costs about this much less in BLAS than in a sparse product
_BYTES_A_DENSE_ENTRY = 100  # in a dense product: three complex matrices, and the result as CSR
# An entry of A - A^dagger is rounding below this share of that entry of A, plus a few roundings
# of the largest entry. The share allows for some hundreds of operations.
_HERMITIAN_WITHIN = 1e-13
_ROUNDINGS_OF_LARGEST = 16


def as_matrix(values: Any) -> Matrix:
    """A dense or sparse square array as a complex `Matrix`."""
    if values.shape[0] > DENSE_UP_TO:
        return sparse.csr_array(values, dtype=complex)
    return np.asarray(values.toarray() if sparse.issparse(values) else values, dtype=complex)


def from_entries(rows: Array, columns: Array, values: Array, size: int) -> Matrix:
    """The `Matrix` of shape (size, size) with these entries, no two of them in one place."""
    if size > DENSE_UP_TO:
        return sparse.csr_array((values, (rows, columns)), (size, size), dtype=complex)
    matrix = np.zeros((size, size), complex)
    matrix[rows, columns] = values
    return matrix


def identity(size: int) -> Matrix:
    return _sparse_identity(size) if size > DENSE_UP_TO else np.eye(size, dtype=complex)


@lru_cache(maxsize=2)  # every term of a Lindbladian asks for it
def _sparse_identity(size: int) -> Matrix:
    return sparse.eye_array(size, format="csr", dtype=complex)


def entries(matrix: Matrix) -> tuple[Array, Array, Array]:
    """Rows, columns and values of the entries that are not zero."""
    if isinstance(matrix, np.ndarray):
        rows, columns = np.nonzero(matrix)
        return rows, columns, matrix[rows, columns]
    if matrix.format not in ("csr", "csc"):
        matrix = matrix.tocsr()
    # As `tocoo` gives them, which takes several times as long on a small matrix.
    kept = matrix.data != 0
    slow = np.repeat(np.arange(len(matrix.indptr) - 1), np.diff(matrix.indptr))[kept]
    fast, values = matrix.indices[kept].astype(np.int64), matrix.data[kept]
    return (slow, fast, values) if matrix.format == "csr" else (fast, slow, values)


def listed(elements: Elements) -> tuple[Array, Array, Array]:
    """As `entries`, for a site's elements."""
    rows, columns = np.array(list(elements), int).reshape(-1, 2).T
    return rows, columns, np.array(list(elements.values()), complex)


def dense(matrix: Matrix) -> Array:
    if isinstance(matrix, np.ndarray):
        return matrix
    require_dense_room(matrix.shape[0])
    return matrix.toarray()


def require_dense_room(size: int) -> None:
    """Raises an InputError unless a few full matrices of that dimension fit in memory."""
    if size > MAX_DIMENSION and (needed := _BYTES_A_DENSE_ENTRY * size**2) > memory.budget():
        raise InputError(
            f"full matrices of dimension {size:,} would take {memory.in_words(needed)}, "
            "past the memory limit",
            remedy="Use smaller spaces, or ask only for expectation values.",
        )


def adjoint(matrix: Matrix) -> Matrix:
    return matrix.adjoint if isinstance(matrix, Unprojected) else matrix.conj().T


def hermitian_parts(matrix: Matrix) -> tuple[Matrix | None, Matrix | None]:
    """Hermitian A and B with matrix = A + iB; None for one that is only rounding."""
    flipped, size = adjoint(matrix), abs(matrix)
    slack = _HERMITIAN_WITHIN * (size + size.T)
    floor = _ROUNDINGS_OF_LARGEST * EPS * size.max()
    halves = (matrix + flipped) / 2, (matrix - flipped) / 2j
    first, second = (half if (abs(half) - slack).max() > floor else None for half in halves)
    return first, second


@dataclass(frozen=True)
class Operator:
    """An operator that may depend on parameters: the sum of coefficient * matrix.

    `Delta * n + 2 * x` has the terms {Delta: n, ONE: 2 x}. No coefficient is a sum, and numbers go
    into the matrices, so that like terms share one. Each matrix has shape (size, size).
    """

    terms: Mapping[Node, Matrix]
    size: int

    @classmethod
    def fixed(cls, matrix: Matrix) -> Operator:
        """The operator that is this matrix, whatever the parameters."""
        return cls({ONE: matrix}, matrix.shape[0])

    @classmethod
    def sum_of(cls, weighted: Iterable[tuple[Node, Matrix]], size: int) -> Operator:
        """The sum of coefficient * matrix over any pairs, with like terms collected."""
        terms: dict[Node, Matrix] = {}
        for coefficient, matrix in weighted:
            for node, number in terms_of(coefficient):
                if number != 0:
                    scaled = matrix if number == 1 else number * matrix
                    terms[node] = terms[node] + scaled if node in terms else scaled
        return cls(terms, size)

    def scaled(self, factor: Node) -> Operator:
        return Operator.sum_of(((multiply(factor, c), m) for c, m in self.terms.items()), self.size)

    def adjoint(self) -> Operator:
        return Operator.sum_of(
            ((conjugate(c), adjoint(m)) for c, m in self.terms.items()), self.size
        )

    def __matmul__(self, other: Operator) -> Operator:
        if len(self.terms) * len(other.terms) > MAX_TERMS:
            raise InputError(
                f"this product has more than the limit of {MAX_TERMS:,} terms with parameters",
                remedy="Use a lower power, or fewer swept parameters inside it.",
            )
        pairs = ((a, b) for a in self.terms.items() for b in other.terms.items())
        return Operator.sum_of(
            ((multiply(a[0], b[0]), _times(a[1], b[1])) for a, b in pairs), self.size
        )

    def power(self, exponent: int) -> Operator:
        """The operator to a power of one or more, by repeated squaring."""
        if exponent == 1:
            return self
        half = self.power(exponent // 2)
        return half @ half @ self if exponent % 2 else half @ half

    def hermitian_parts(self) -> tuple[dict[Node, Matrix], dict[Node, Matrix]]:
        """A and B with self = A + iB, each as real coefficients times Hermitian matrices."""
        split = ((parts(coefficient), matrix) for coefficient, matrix in self.terms.items())
        weighted = (term for (a, b), m in split for term in ((a, m), (b, 1j * m)))
        halves = {
            c: hermitian_parts(m) for c, m in Operator.sum_of(weighted, self.size).terms.items()
        }
        first, second = ({c: h[i] for c, h in halves.items() if h[i] is not None} for i in (0, 1))
        return first, second

    def is_finite(self) -> bool:
        return all(map(_is_finite, self.terms.values()))


def _is_finite(matrix: Matrix) -> bool:
    if isinstance(matrix, Unprojected):
        return matrix.is_finite
    return bool(np.isfinite(matrix if isinstance(matrix, np.ndarray) else matrix.data).all())


def _times(left: Matrix, right: Matrix) -> Matrix:
    """The matrix product. Sparse matrices that are nearly full are multiplied as dense ones."""
    if isinstance(left, np.ndarray | Unprojected):
        return left @ right
    size = left.shape[0]
    if (steps := left.nnz * right.nnz / size) < size**3 / _DENSE_SPEEDUP:
        return left @ right
    if steps > _MAX_PRODUCT_STEPS or _BYTES_A_DENSE_ENTRY * size**2 > memory.budget():
        raise InputError(
            f"this product of full matrices of dimension {size:,} is past the limit",
            remedy="Use a lower power or smaller spaces.",
        )
    return as_matrix(left.toarray() @ right.toarray())
