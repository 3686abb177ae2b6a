"""A linear system whose matrix is a weighted sum of fixed matrices: A = sum of w_j A_j.

The fixed matrices A_j are the `Terms`, and the numbers w_j are the `Weights`. Parameters enter only
through the weights, so no matrix is built again from one point of a sweep to the next.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from steadysweep.arrays import Array, Sparse

# Given the weights, an approximate inverse: called with a vector and whether to transpose.
Preconditioner: TypeAlias = Callable[[Array], Callable[[Array, bool], Array]]

_DENSE_PRODUCTS_UP_TO = 80  # unknowns; up to here a sparse product's overhead outweighs its gain


@dataclass(frozen=True)
class Weights:
    """Values, as (..., term) or (..., unknown), and the scale of their rounding.

    `size` is the summed magnitude of whatever was added up to make `value`, and has its shape. EPS
    times it bounds the rounding, also where the sum has cancelled.
    """

    value: Array
    size: Array

    @classmethod
    def plain(cls, value: Array) -> Weights:
        """Weights in which nothing has cancelled."""
        return cls(value, abs(value))

    def map(self, change: Callable[[Array], Array]) -> Weights:
        """The same reshaping or selection of both arrays."""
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
    def _as_dense(self) -> Array:
        """The matrices, as (term, row, column)."""
        return np.array([matrix.toarray() for matrix in self.matrices], dtype=self.dtype)

    @cached_property
    def transposed(self) -> Terms:
        return Terms([matrix.T for matrix in self.matrices])

    @cached_property
    def _entries(self) -> list[tuple[Array, Array, Array]]:
        """For each matrix, the rows, columns and values of its entries that are not zero."""
        listed = ((matrix.tocoo(), matrix.data != 0) for matrix in self.matrices)
        return [(m.row[kept].astype(np.int64), m.col[kept], m.data[kept]) for m, kept in listed]

    @cached_property
    def _filled(self) -> Array:
        """(term, row). Equal shifts of two levels cancel in their coherence, and store a zero."""
        counts = [np.r_[0, np.cumsum(matrix.data != 0)][matrix.indptr] for matrix in self.matrices]
        return np.diff(counts) > 0

    def apply(self, weights: Array, vectors: Array) -> Array:
        """A @ x for weights (..., term) and vectors (..., unknown), whose other axes broadcast."""
        flat = vectors.reshape(-1, self.size)
        if weights.size == len(self.matrices) and self.size > _DENSE_PRODUCTS_UP_TO:
            leading = (1,) * (weights.ndim - vectors.ndim)
            return self._apply_one(weights.ravel(), flat).reshape(*leading, *vectors.shape)
        shape = np.broadcast_shapes((*weights.shape[:-1], 1), vectors.shape)
        total = np.zeros(shape, np.result_type(self.dtype, vectors))
        small = self.size <= _DENSE_PRODUCTS_UP_TO
        for j in used_terms(weights):
            image = flat @ self._as_dense[j].T if small else (self.matrices[j] @ flat.T).T
            total += weights[..., j, None] * image.reshape(vectors.shape)
        return total

    def _apply_one(self, weights: Array, vectors: Array) -> Array:
        """A @ x for weights (term,) and vectors (count, unknown), with no time spent on shapes."""
        columns = vectors[0] if len(vectors) == 1 else np.ascontiguousarray(vectors.T)
        total = np.zeros(columns.shape, np.result_type(self.dtype, weights, vectors))
        for weight, matrix in zip(weights.tolist(), self.matrices, strict=True):
            if weight:
                total += weight * (matrix @ columns)
        return np.ascontiguousarray(total.T)

    def dense(self, weights: Array, rows: Array | None = None) -> Array:
        """A for each row of weights (count, term), as (count, row, column).

        With `rows`, only those rows come back. They must ascend, and hold every row that the
        weighted terms fill.
        """
        count, n = len(weights), self.size
        height = n if rows is None else len(rows)
        if n <= _DENSE_PRODUCTS_UP_TO:
            small = self._as_dense if rows is None else self._as_dense[:, rows]
            return (weights @ small.reshape(len(small), height * n)).reshape(count, height, n)
        matrices = np.zeros((count, height * n), self.dtype)
        for j in used_terms(weights):
            row, column, entries = self._entries[j]
            row = row if rows is None else np.searchsorted(rows, row)
            matrices[:, row * n + column] += weights[:, j, None] * entries
        return matrices.reshape(count, height, n)

    def sparse(self, weights: Array) -> Sparse:
        """A for one row of weights (term,), as a sparse matrix."""
        first = (weights[0] * self.matrices[0]).astype(self.dtype)
        return sum((weights[j] * self.matrices[j] for j in used_terms(weights) if j), first)

    def rows(self, weights: Array) -> Array:
        """The rows in which a term with any weight has an entry that is not zero."""
        return np.flatnonzero(self._filled[used_terms(weights)].any(axis=0))


def used_terms(weights: Array) -> Array:
    """The indices of the terms whose weight is not zero somewhere in (..., term)."""
    return np.flatnonzero(weights.reshape(-1, weights.shape[-1]).any(axis=0))


@dataclass(frozen=True, eq=False)
class Triangle:
    """The form of a block lower triangular system with one matrix all along its diagonal."""

    diagonal: System  # its terms make the first terms of the whole
    stages: tuple[int, ...]  # the lengths of the runs of blocks that do not depend on each other


@dataclass(frozen=True, eq=False)
class System:
    """The linear system A x = rhs, where A is the sum over k of weights[k] * terms[k].

    It holds what all the points of a sweep share: the fixed matrices, of shape (size, size), and
    the right-hand side, of shape (size,). Each point brings its own weights, of which the first is
    always one. It knows nothing of parameters or of physics; a `ParametricSystem` adds the
    expression for each weight.
    """

    terms: Terms
    sizes: Terms  # entry by entry, what was summed to make the terms: the scale of their rounding
    rhs: Array
    regular: bool = False  # proven to have one solution, at all the weights that will be used
    preconditioner: Preconditioner | None = None
    constraints: tuple[int, ...] = ()  # rows that normalize the solution, on a scale of their own
    pinned: tuple[int, ...] = ()  # rows that hold a conserved quantity at its initial value
    # A label for each unknown, shared by those that a frequency turns into each other, such as the
    # two parts of a coherence. They are each other's best pivots, so an LU keeps them together.
    partners: Array | None = None
    triangle: Triangle | None = None  # if it has that form, its diagonal alone is factorized

    @property
    def size(self) -> int:
        return self.terms.size


@dataclass(frozen=True)
class Pencil:
    """A batch of problems (A0 + v A1) x = rhs, each a matrix pencil in the number v.

    Row p of `offset` holds the weights of the p-th A0, and row p of `slope` those of its A1.
    """

    system: System
    offset: Weights  # (pencil, term)
    slope: Weights  # (pencil, term)
    rhs: Weights  # (pencil, unknown)
    slope_rows: Array  # the rows in which A1 may have entries

    def __len__(self) -> int:
        return len(self.offset.value)

    def __getitem__(self, rows: Any) -> Pencil:
        return replace(self, offset=self.offset[rows], slope=self.slope[rows], rhs=self.rhs[rows])

    def at(self, v: Array) -> Weights:
        """The weights of A0 + v A1 at points v (pencil, point), as (pencil, point, term)."""
        v = v[..., None]
        return Weights(
            self.offset.value[:, None] + v * self.slope.value[:, None],
            self.offset.size[:, None] + abs(v) * self.slope.size[:, None],
        )
