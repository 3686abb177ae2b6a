"""Eigendecompositions of many matrices at once."""

from __future__ import annotations

import numpy as np

from steadysweep.arrays import Array


def eigendecomposition(matrices: Array) -> tuple[Array, Array]:
    """Eigenvalues (count, n) and eigenvectors (count, n, n), in columns, of matrices (count, n, n).

    Both are complex, and NaN for a matrix on which LAPACK fails.
    """
    try:
        values, vectors = np.linalg.eig(matrices)
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.full(matrices.shape[:2], np.nan, complex), np.full(
                matrices.shape, np.nan, complex
            )
        # One bad matrix fails the whole call, so it is found by halving.
        halves = map(eigendecomposition, np.array_split(matrices, 2))
        values, vectors = map(np.concatenate, zip(*halves, strict=True))
    return values.astype(complex, copy=False), vectors.astype(complex, copy=False)


def real_times(matrix: Array, other: Array) -> Array:
    """matrix @ other, at half the cost where the first is real and the second complex."""
    if np.iscomplexobj(matrix) or not np.iscomplexobj(other):
        return matrix @ other
    return (matrix @ np.ascontiguousarray(other).view(float)).view(complex)
