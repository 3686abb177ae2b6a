"""Eigendecompositions of stacks of matrices."""

from __future__ import annotations

import numpy as np

from steadysweep.arrays import Array


def eigendecomposition(stack: Array) -> tuple[Array, Array]:
    """Complex eigenvalues and eigenvectors of each matrix; NaN where LAPACK finds none."""
    try:
        values, vectors = np.linalg.eig(stack)
    except np.linalg.LinAlgError:
        if len(stack) == 1:
            return np.full(stack.shape[:2], np.nan, complex), np.full(stack.shape, np.nan, complex)
        halves = map(eigendecomposition, np.array_split(stack, 2))
        values, vectors = map(np.concatenate, zip(*halves, strict=True))
    return values.astype(complex, copy=False), vectors.astype(complex, copy=False)


def real_times(matrix: Array, other: Array) -> Array:
    """matrix @ other, at half the cost where the first is real and the second complex."""
    if np.iscomplexobj(matrix) or not np.iscomplexobj(other):
        return matrix @ other
    return (matrix @ np.ascontiguousarray(other).view(float)).view(complex)
