"""Superoperators, or linear maps of density matrices, as real matrices on the unknowns of `layout`.

Their shape is (d^2, d^2), unless the state is known to have no coherence between some sectors.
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
from steadysweep.model.lindblad.layout import Layout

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


def has_room(count: float) -> bool:
    """Whether that many entries can be assembled in memory."""
    return count * _BYTES_AN_ENTRY <= memory.budget()


def too_large(count: float) -> InputError:
    """The refusal of more entries than there is room for."""
    needed, room = count * _BYTES_AN_ENTRY, memory.budget()
    percent = max(1, int(100 * (room / needed) ** 0.5))  # rounded down, so never 100
    return InputError(
        f"the Lindbladian would take {memory.in_words(needed)}, "
        f"past the memory limit of {memory.in_words(room)}",
        remedy=f"Shrink the dimension to about {percent}% of what it is, or use sparser operators.",
    )


def require_room(count: float) -> None:
    """Raises an InputError unless that many entries can be assembled in memory."""
    if not has_room(count):
        raise too_large(count)


def count_products(pairs: Sequence[tuple[Matrix, Matrix]], layout: Layout) -> int:
    """How many products of two entries the `sandwich` of these pairs sums."""
    return sum(layout.count_in_one_sector(entries(a)[1], entries(b)[0]) for a, b in pairs)


def sandwich(pairs: Sequence[tuple[Matrix, Matrix]], layout: Layout) -> Entries:
    """The map X -> sum of left X right, which must take Hermitian matrices to Hermitian ones."""
    n, listed = layout.size, [(entries(left), entries(right)) for left, right in pairs]
    require_room(sum(layout.count_in_one_sector(left[1], right[0]) for left, right in listed))
    # Element (i, j) of the image gains left[i, k] X[k, m] right[m, j].
    pieces = []
    for (i, k, left), (m, j, right) in listed:
        if layout.is_whole:
            a, b = np.nonzero(i[:, None] <= j)  # the lower triangle follows from the upper
        else:
            a, b = layout.in_one_sector(k, m)
            if np.any(layout.sectors[i[a]] != layout.sectors[j[b]]):
                raise InputError("this would give the state a coherence that it cannot hold")
            a, b = np.compress(i[a] <= j[b], [a, b], axis=1)
        pieces.append((i[a], j[b], k[a], m[b], left[a] * right[b]))
    i, j, k, m, value = map(np.concatenate, zip(*pieces, strict=True))
    # X[k, m] is a real unknown plus 1j * side * another, so each gain makes four real entries.
    # A place is row * n + column.
    low, high, side = np.minimum(k, m), np.maximum(k, m), np.sign(m - k)
    real_in, imaginary_in = layout.place(low, high), layout.place(high, low)
    real_out, imaginary_out, off = layout.place(i, j) * n, layout.place(j, i) * n, i < j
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
    rows, columns = np.divmod(places[kept], n)
    # Half of the summed sizes: a difference of two energies is rounded on the scale of one.
    return Entries(rows, columns, totals[kept], np.maximum(abs(totals), sizes / 2)[kept])


def drift_pairs(drift: Matrix) -> list[tuple[Matrix, Matrix]]:
    """The pairs of X -> drift X + X drift^dagger."""
    one = identity(drift.shape[0])
    return [(drift, one), (one, adjoint(drift))]


def left_product(matrix: Matrix, layout: Layout) -> Entries:
    """The map X -> matrix X. It is complex, as the product is not Hermitian."""
    real, imaginary = (sandwich(drift_pairs(factor * matrix), layout) for factor in (0.5, -0.5j))
    return Entries.joined([real, imaginary.scaled(1j)])
