"""Where the elements of a density matrix lie among its real unknowns.

A Hermitian d x d matrix is stored as d^2 real "unknowns", laid out like the matrix itself. For i <=
j, unknown i d + j is Re rho[i, j]. For i < j, unknown j d + i is Im rho[i, j].

The basis may fall into "sectors" between which the state has no coherence, such as the total spins
of identical emitters. Then only the square of each sector is stored, one after the other.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from steadysweep.arrays import Array, Sparse, ranks_within
from steadysweep.model.hilbert.operators import Matrix, entries, require_dense_room
from steadysweep.model.hilbert.product import Hilbert


@dataclass(frozen=True, eq=False)
class Layout:
    sectors: Array  # of each basis state, numbered from 0 with none left out: shape (d,)
    # How many states of the full tensor product each basis state stands for, alike within a sector.
    # The true state is then that many equal blocks, and their sum is stored. None is one each.
    degeneracies: Array | None = None
    # The unknowns that exist at all, as a mask of shape (size,). The others have no equation, and
    # stay zero. None is all.
    live: Array | None = None
    # Conserved charges of each basis state by which the sectors are not cut, shape (charge, d).
    charges: Array | None = None

    @staticmethod
    @lru_cache(maxsize=8)
    def whole(dimension: int) -> Layout:
        """That of one sector, with d^2 unknowns."""
        return Layout(np.zeros(dimension, int))

    def split_by(self, *labels: Array) -> Layout:
        """With each sector cut up by some labels of the basis states, each of shape (d,)."""
        rows = np.stack([self.sectors, *labels], axis=1)
        return Layout(np.unique(rows, axis=0, return_inverse=True)[1].ravel(), self.degeneracies)

    @classmethod
    def of(cls, hilbert: Hilbert) -> Layout:
        """With a sector for each total spin of the identical emitters, if there are any."""
        if hilbert.multiplets is None:
            return cls.whole(hilbert.size)
        return cls(*hilbert.multiplets)

    @property
    def dimension(self) -> int:
        return len(self.sectors)

    @cached_property
    def lengths(self) -> Array:
        """The number of basis states in each sector."""
        return np.bincount(self.sectors)

    @property
    def is_whole(self) -> bool:
        return len(self.lengths) == 1

    @cached_property
    def size(self) -> int:
        """The number of unknowns."""
        return int(self.lengths @ self.lengths)

    @cached_property
    def _rows(self) -> tuple[Array, Array]:
        """For each basis state, where its row starts, and its rank within its sector."""
        lengths, order = self.lengths[self.sectors], np.argsort(self.sectors, kind="stable")
        starts, ranks = np.empty((2, self.dimension), int)
        starts[order] = np.cumsum(lengths[order]) - lengths[order]
        ranks[order] = ranks_within(self.lengths)
        return starts, ranks

    def place(self, row: Array, column: Array) -> Array:
        """The unknown that lies where rho[row, column] would. Both must be in one sector."""
        starts, ranks = self._rows
        return starts[row] + ranks[column]

    @cached_property
    def elements(self) -> tuple[Array, Array]:
        """The inverse of `place`: the row and the column of each unknown, both of shape (size,)."""
        order = np.argsort(self.sectors, kind="stable")
        rows, columns = self.in_one_sector(order, order)
        return order[rows], order[columns]

    def in_one_sector(self, first: Array, second: Array) -> tuple[Array, Array]:
        """All (a, b) for which the basis states first[a] and second[b] share a sector."""
        order = np.argsort(self.sectors[second], kind="stable")
        counts = np.bincount(self.sectors[second], minlength=len(self.lengths))
        own = self.sectors[first]
        a = np.repeat(np.arange(len(first)), counts[own])
        return a, order[(np.cumsum(counts) - counts)[own][a] + ranks_within(counts[own])]

    def count_in_one_sector(self, first: Array, second: Array) -> int:
        """How many pairs `in_one_sector` would give."""
        if self.is_whole:
            return len(first) * len(second)
        a, b = (np.bincount(self.sectors[s], minlength=len(self.lengths)) for s in (first, second))
        return int(a @ b)

    @cached_property
    def populations(self) -> Array:
        """Where the diagonal of rho lies, shape (d,)."""
        return self.place(np.arange(self.dimension), np.arange(self.dimension))

    def existing(self, unknowns: Array) -> Array:
        """Those of the unknowns that are `live`. They may run on through further blocks."""
        return unknowns if self.live is None else unknowns[self.live[unknowns % self.size]]

    def of_equal_charge(self, unknowns: Array) -> Array:
        """Those of the unknowns in which a second steady state would show: see `charges`."""
        if self.charges is None:
            return unknowns
        i, j = (each[unknowns % self.size] for each in self.elements)
        return unknowns[np.all(self.charges[:, i] == self.charges[:, j], axis=0)]

    def multiplicities(self) -> Array:
        """The weights w, shape (size,), with Tr(A B) = sum of w * unknowns of A * unknowns of B."""
        weights = np.full(self.size, 2.0)
        weights[self.populations] = 1.0
        return weights

    def overlap_weights(self) -> Array:
        """As `multiplicities`, for two states: each copy of a sector holds an equal share."""
        if self.degeneracies is None:
            return self.multiplicities()
        return self.multiplicities() / self.degeneracies[self.elements[0]]

    def to_elements(self) -> Sparse:
        """The complex matrix (size, size) that takes the unknowns to rho[elements]."""
        (row, column), every = self.elements, np.arange(self.size)
        low, high = np.minimum(row, column), np.maximum(row, column)
        places = np.r_[every, every], np.r_[self.place(low, high), self.place(high, low)]
        values = np.r_[np.ones(self.size), 1j * np.sign(column - row)]
        return sparse.csr_array((values, places), (self.size, self.size))

    def to_unknowns(self, hermitian: Matrix) -> Array:
        """The unknowns of a Hermitian matrix, shape (size,). What joins two sectors is left out."""
        i, j, values = entries(hermitian)
        kept = (i <= j) & (self.sectors[i] == self.sectors[j])
        unknowns = np.zeros(self.size)
        unknowns[self.place(j[kept], i[kept])] = values[kept].imag
        unknowns[self.place(i[kept], j[kept])] = values[kept].real
        return unknowns

    def to_matrices(self, unknowns: Array) -> Array:
        """The matrices of unknowns: shape (..., d, d) from (..., size). Those may be complex."""
        shape = (*unknowns.shape[:-1], self.dimension, self.dimension)
        if self.is_whole:
            square = unknowns.reshape(shape)
        else:
            require_dense_room(self.dimension)
            square = np.zeros(shape, unknowns.dtype)
            square[..., *self.elements] = unknowns
        upper, lower = np.triu(square, 1), np.tril(square, -1)
        matrices = (lower.mT - lower) * 1j
        matrices += np.triu(square)
        matrices += upper.mT
        return matrices
