"""A linear system whose matrix is a weighted sum of fixed matrices."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from steadysweep.arrays import Array, Sparse

# Given the weights, an approximate inverse: called with a vector and whether to transpose.
Preconditioner: TypeAlias = Callable[[Array], Callable[[Array, bool], Array]]

_DENSE_PRODUCTS_UP_TO = 80


@dataclass(frozen=True)
class Weights:
    """Numbers along the last axis. `size` times EPS bounds the rounding in each."""

    value: Array
    size: Array

    @classmethod
    def plain(cls, value: Array) -> Weights:
        return cls(value, abs(value))

    def map(self, change: Callable[[Array], Array]) -> Weights:
        return Weights(change(self.value), change(self.size))

    def __getitem__(self, index: Any) -> Weights:
        return Weights(self.value[index], self.size[index])


class Terms:
    """Fixed square matrices, to be summed with weights."""

    def __init__(self, matrices: list[Sparse]) -> None:
        self.matrices = matrices
        self.size: int = matrices[0].shape[0]
        self.dtype = np.result_type(*(matrix.dtype for matrix in matrices))

    @cached_property
    def _small(self) -> Array:
        return np.array([matrix.toarray() for matrix in self.matrices], dtype=self.dtype)

    @cached_property
    def transposed(self) -> Terms:
        return Terms([matrix.T for matrix in self.matrices])

    @cached_property
    def _entries(self) -> list[tuple[Array, Array, Array]]:
        listed = (matrix.tocoo() for matrix in self.matrices)
        return [(m.row.astype(np.int64), m.col, m.data) for m in listed]

    def apply(self, weights: Array, vectors: Array) -> Array:
        """The sum times vectors along the last axis. The other axes broadcast with the weights'."""
        flat = vectors.reshape(-1, self.size)
        shape = np.broadcast_shapes((*weights.shape[:-1], 1), vectors.shape)
        total = np.zeros(shape, np.result_type(self.dtype, vectors))
        small = self.size <= _DENSE_PRODUCTS_UP_TO
        for j in used_terms(weights):
            image = flat @ self._small[j].T if small else (self.matrices[j] @ flat.T).T
            total += weights[..., j, None] * image.reshape(vectors.shape)
        return total

    def dense(self, weights: Array, rows: Array | None = None) -> Array:
        """A stack of dense matrices, one for each row of weights.

        `rows` may name all those that the weighted terms fill; the others are then left out.
        """
        count, n = len(weights), self.size
        height = n if rows is None else len(rows)
        if n <= _DENSE_PRODUCTS_UP_TO:
            small = self._small if rows is None else self._small[:, rows]
            return (weights @ small.reshape(len(small), height * n)).reshape(count, height, n)
        stack = np.zeros((count, height * n), self.dtype)
        for j in used_terms(weights):
            row, column, entries = self._entries[j]
            row = row if rows is None else np.searchsorted(rows, row)
            stack[:, row * n + column] += weights[:, j, None] * entries
        return stack.reshape(count, height, n)

    def sparse(self, weights: Array) -> Sparse:
        first = (weights[0] * self.matrices[0]).astype(self.dtype)
        return sum((weights[j] * self.matrices[j] for j in used_terms(weights) if j), first)

    def rows(self, weights: Array) -> Array:
        """The rows in which a term with any weight has an entry."""
        filled = np.zeros(self.size, bool)
        for j in used_terms(weights):
            filled |= np.diff(self.matrices[j].indptr) > 0
        return np.flatnonzero(filled)


def used_terms(weights: Array) -> Array:
    return np.flatnonzero(weights.reshape(-1, weights.shape[-1]).any(axis=0))


@dataclass(frozen=True, eq=False)
class System:
    """A x = rhs. The first term always has weight one."""

    terms: Terms
    sizes: Terms  # entry by entry, what was summed to make the terms: the scale of their rounding
    rhs: Array
    regular: bool = False  # proven to have one solution, at all the weights that will be used
    preconditioner: Preconditioner | None = None
    constraints: tuple[int, ...] = ()  # rows that normalize the solution, on a scale of their own

    @property
    def size(self) -> int:
        return self.terms.size


@dataclass(frozen=True)
class Pencil:
    """A stack of problems (A0 + v A1) x = rhs. Row p of `offset` and `slope` makes the p-th."""

    system: System
    offset: Weights
    slope: Weights
    rhs: Weights
    slope_rows: Array  # the rows in which A1 may have entries

    def __len__(self) -> int:
        return len(self.offset.value)

    def __getitem__(self, rows: Any) -> Pencil:
        return replace(self, offset=self.offset[rows], slope=self.slope[rows], rhs=self.rhs[rows])

    def at(self, v: Array) -> Weights:
        """The weights at points v of shape (stack, points)."""
        v = v[..., None]
        return Weights(
            self.offset.value[:, None] + v * self.slope.value[:, None],
            self.offset.size[:, None] + abs(v) * self.slope.size[:, None],
        )
