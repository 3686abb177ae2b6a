"""Superoperators, or linear maps of density matrices, as real matrices of shape (d^2, d^2).

A Hermitian d x d matrix is stored as d^2 real "unknowns", laid out like the matrix itself. For i <=
j, unknown i d + j is Re rho[i, j]. For i < j, unknown j d + i is Im rho[i, j].
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from steadysweep import memory
from steadysweep.arrays import EPS, Array, Sparse
from steadysweep.errors import InputError
from steadysweep.model.hilbert.operators import Matrix, adjoint, entries, identity

_BYTES_AN_ENTRY = 250  # at the peak of assembly
_TILING_SAVES = 3  # a copied entry takes that much less memory than an assembled one


@dataclass(frozen=True)
class Entries:
    """A sparse matrix as four arrays of one length. Entries in the same place add up.

    `sizes` has the magnitude of what was summed to make each value, so that EPS times it is the
    scale of that value's rounding error.
    """

    rows: Array
    columns: Array
    values: Array
    sizes: Array

    @classmethod
    def exact(cls, rows: Array, columns: Array, values: Array) -> Entries:
        """Entries in which nothing has cancelled, so that each is its own size."""
        return cls(rows, columns, values, abs(values))

    @classmethod
    def joined(cls, pieces: Iterable[Entries]) -> Entries:
        """The sum of the matrices."""
        listed = [(p.rows, p.columns, p.values, p.sizes) for p in pieces]
        nothing = (np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0))
        return cls(*map(np.concatenate, zip(nothing, *listed, strict=True)))

    def where(self, kept: Array) -> Entries:
        """The entries that a mask selects."""
        return Entries(self.rows[kept], self.columns[kept], self.values[kept], self.sizes[kept])

    def scaled(self, factor: complex) -> Entries:
        return Entries(self.rows, self.columns, factor * self.values, abs(factor) * self.sizes)

    def tiled(self, pattern: Array, size: int) -> Entries:
        """The Kronecker product of a small dense `pattern` with this matrix of `size` rows."""
        i, j = np.nonzero(pattern)
        require_room(len(i) * len(self.rows) / _TILING_SAVES)
        return Entries(
            np.add.outer(i * size, self.rows).ravel(),
            np.add.outer(j * size, self.columns).ravel(),
            np.outer(pattern[i, j], self.values).ravel(),
            np.outer(abs(pattern[i, j]), self.sizes).ravel(),
        )

    def matrix(self, size: int, data: Array | None = None) -> Sparse:
        """The CSR matrix of shape (size, size), with `data` in place of the values if given."""
        where = (self.rows.astype(np.int32), self.columns.astype(np.int32))
        return sparse.csr_array((self.values if data is None else data, where), (size, size))


def require_room(count: float) -> None:
    """Raises an InputError unless that many entries can be assembled in memory."""
    if (needed := count * _BYTES_AN_ENTRY) > (room := memory.budget()):
        raise InputError(
            f"the Lindbladian would take {memory.in_words(needed)}, "
            f"past the memory limit of {memory.in_words(room)}",
            remedy=f"Shrink the dimension to about {(room / needed) ** 0.5:.0%} of what it is, "
            "or use sparser operators.",
        )


def sandwich(pairs: Sequence[tuple[Matrix, Matrix]]) -> Entries:
    """The map X -> sum of left X right, which must take Hermitian matrices to Hermitian ones."""
    d = pairs[0][0].shape[0]
    listed = [(entries(left), entries(right)) for left, right in pairs]
    require_room(sum(len(left[0]) * len(right[0]) for left, right in listed))
    # Element (i, j) of the image gains left[i, k] X[k, m] right[m, j].
    pieces = []
    for (i, k, left), (m, j, right) in listed:
        a, b = np.nonzero(i[:, None] <= j)  # the lower triangle follows from the upper
        pieces.append((i[a], j[b], k[a], m[b], left[a] * right[b]))
    i, j, k, m, value = map(np.concatenate, zip(*pieces, strict=True))
    # X[k, m] is a real unknown plus 1j * side * another, so each gain makes four real entries.
    # A place is row * d^2 + column.
    low, high, side = np.minimum(k, m), np.maximum(k, m), np.sign(m - k)
    real_in, imaginary_in = low * d + high, high * d + low
    real_out, imaginary_out, off = (i * d + j) * d**2, (j * d + i) * d**2, i < j
    places = np.concatenate(
        [
            real_out + real_in,
            real_out + imaginary_in,
            imaginary_out + real_in,
            imaginary_out + imaginary_in,
        ]
    )
    values = np.concatenate(
        [value.real, -side * value.imag, off * value.imag, off * side * value.real]
    )
    places, slots = np.unique(places[values != 0], return_inverse=True)
    values = values[values != 0]
    totals, sizes = (np.bincount(slots, part, len(places)) for part in (values, abs(values)))
    kept = ~(abs(totals) <= 2 * EPS * sizes)  # what cancels to rounding is zero; NaN is kept
    rows, columns = np.divmod(places[kept], d**2)
    # Half of the summed sizes: a difference of two energies is rounded on the scale of one.
    return Entries(rows, columns, totals[kept], np.maximum(abs(totals), sizes / 2)[kept])


def drift_pairs(drift: Matrix) -> list[tuple[Matrix, Matrix]]:
    """The pairs of X -> drift X + X drift^dagger."""
    one = identity(drift.shape[0])
    return [(drift, one), (one, adjoint(drift))]


def left_product(matrix: Matrix) -> Entries:
    """The map X -> matrix X. It is complex, as the product is not Hermitian."""
    real, imaginary = (sandwich(drift_pairs(factor * matrix)) for factor in (0.5, -0.5j))
    return Entries.joined([real, imaginary.scaled(1j)])


def to_unknowns(hermitian: Array) -> Array:
    """The real unknowns of a Hermitian matrix: shape (d^2,) from (d, d)."""
    return (np.triu(hermitian.real) + np.triu(hermitian.imag, 1).T).ravel()


def to_matrices(unknowns: Array, d: int) -> Array:
    """The matrices of unknowns: shape (..., d, d) from (..., d^2). Those may be complex too."""
    square = unknowns.reshape(*unknowns.shape[:-1], d, d)
    upper, lower = np.triu(square, 1), np.tril(square, -1)
    matrices = (lower.mT - lower) * 1j
    matrices += np.triu(square)
    matrices += upper.mT
    return matrices


def multiplicities(d: int) -> Array:
    """The weights w, shape (d^2,), with Tr(A B) = sum of w * unknowns of A * unknowns of B."""
    return (2 - np.eye(d)).ravel()
