"""Maps of density matrices, as real matrices.

A Hermitian d x d matrix is stored as d^2 real unknowns, laid out like the matrix itself: the
diagonal and the real parts of the upper triangle in place, and each imaginary part in the
mirror position below.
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


@dataclass(frozen=True)
class Entries:
    """A sparse matrix as lists; repeats add up. `sizes` is the scale of each entry's rounding."""

    rows: Array
    columns: Array
    values: Array
    sizes: Array

    @classmethod
    def exact(cls, rows: Array, columns: Array, values: Array) -> Entries:
        return cls(rows, columns, values, abs(values))

    @classmethod
    def joined(cls, pieces: Iterable[Entries]) -> Entries:
        listed = [(p.rows, p.columns, p.values, p.sizes) for p in pieces]
        nothing = (np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0))
        return cls(*map(np.concatenate, zip(nothing, *listed, strict=True)))

    def where(self, kept: Array) -> Entries:
        return Entries(self.rows[kept], self.columns[kept], self.values[kept], self.sizes[kept])

    def scaled(self, factor: complex) -> Entries:
        return Entries(self.rows, self.columns, factor * self.values, abs(factor) * self.sizes)

    def tiled(self, pattern: Array, size: int) -> Entries:
        """The Kronecker product of a small pattern with this matrix of `size` rows."""
        i, j = np.nonzero(pattern)
        require_room(len(i) * len(self.rows) / 3)
        return Entries(
            np.add.outer(i * size, self.rows).ravel(),
            np.add.outer(j * size, self.columns).ravel(),
            np.outer(pattern[i, j], self.values).ravel(),
            np.outer(abs(pattern[i, j]), self.sizes).ravel(),
        )

    def matrix(self, size: int, data: Array | None = None) -> Sparse:
        where = (self.rows.astype(np.int32), self.columns.astype(np.int32))
        return sparse.csr_array((self.values if data is None else data, where), (size, size))


def require_room(count: float) -> None:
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
    pieces = []
    for (i, k, left), (m, j, right) in listed:
        a, b = np.nonzero(i[:, None] <= j)  # the lower triangle follows from the upper
        pieces.append((i[a], j[b], k[a], m[b], left[a] * right[b]))
    i, j, k, m, value = map(np.concatenate, zip(*pieces, strict=True))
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
    kept = ~(abs(totals) <= 2 * EPS * sizes)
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
    return (np.triu(hermitian.real) + np.triu(hermitian.imag, 1).T).ravel()


def to_matrices(unknowns: Array, d: int) -> Array:
    """The matrices of unknowns along the last axis. It is linear over complex numbers too."""
    square = unknowns.reshape(*unknowns.shape[:-1], d, d)
    upper, lower = np.triu(square, 1), np.tril(square, -1)
    matrices = (lower.mT - lower) * 1j
    matrices += np.triu(square)
    matrices += upper.mT
    return matrices


def multiplicities(d: int) -> Array:
    """Tr(A B) is the sum of these times the unknowns of A times those of B."""
    return (2 - np.eye(d)).ravel()
