"""Solves (1 + u K) z = r for many real u, from one reduction of K to Hessenberg form.

The reduction costs a quarter of an eigendecomposition, and needs no eigenvectors, however
ill-conditioned. With r as its first vector, Hyman's recurrence then gives each solution in
k^2 steps, and is backward stable (Wilkinson, The Algebraic Eigenvalue Problem, chapter 7).
"""

from __future__ import annotations

import numpy as np

from steadysweep.arrays import EPS, Array

_ROWS_AT_ONCE = 32  # whose products with the known unknowns are taken in one call to BLAS
_SMALLEST_SHIFT = 1e-30  # times 1 / |K|; it stands for u = 0, as the recurrence divides by u
# A step grows by at most 1 / (_SMALLEST_SHIFT * EPS) = 1e46, so four steps cannot overflow this.
_RESCALED_FROM, _STEPS_UNCHECKED = 1e100, 4


class ShiftedSystems:
    """K = Q H Q^T, where H is upper Hessenberg and the first column of Q lies along r."""

    def __init__(self, matrix: Array, rhs: Array) -> None:
        """`matrix` is K, of shape (k, k), and `rhs` is r. Both are real."""
        from scipy.linalg.lapack import dgehrd, dgehrd_lwork

        # With r as a first column before K, LAPACK's first reflection is the one that is wanted.
        size = len(rhs)
        bordered = np.zeros((size + 1, size + 1), order="F")
        bordered[1:, 0], bordered[1:, 1:] = rhs, matrix
        work = int(dgehrd_lwork(size + 1)[0])
        packed, self._scales, _ = dgehrd(bordered, lwork=work, overwrite_a=True)
        self._reflections, self._first = packed[1:, :-1], packed[1, 0]
        self._hessenberg = np.triu(np.ascontiguousarray(packed[1:, 1:]), -1)
        self._norm = float(abs(self._hessenberg).max()) or 1.0
        self._hessenberg /= self._norm

    def turned(self, rows: Array) -> Array:
        """rows @ Q, for rows (row, k): functionals of z, as functionals of Q^T z."""
        return self._reflected(rows.T, "T").T

    def turned_back(self, solutions: Array) -> Array:
        """Q @ solutions, for the columns (k, point) that `solve` gives."""
        return self._reflected(solutions, "N")

    def _reflected(self, columns: Array, transpose: str) -> Array:
        from scipy.linalg.lapack import dormqr

        work = 64 * (columns.shape[1] + 65)
        return dormqr("L", transpose, self._reflections, self._scales, columns, work)[0]

    def solve(self, u: Array) -> tuple[Array, Array]:
        """Q^T z as (k, point), and log |det(1 + u K)| but for a constant, as (point,)."""
        h, scaled = self._hessenberg, u * self._norm
        shifts = 1 / np.where(abs(scaled) > _SMALLEST_SHIFT, scaled, _SMALLEST_SHIFT)
        # Below a zero on the subdiagonal lie unknowns that r does not reach.
        size = 1 + int(np.argmax(np.r_[abs(np.diagonal(h, -1)) <= EPS, True]))
        z, logs = np.zeros((len(h), len(u))), np.zeros(len(u))
        z[size - 1] = 1.0
        for stop in range(size, 1, -_ROWS_AT_ONCE):
            start = max(1, stop - _ROWS_AT_ONCE)
            known = h[start:stop, stop:size] @ z[stop:size]
            for i in reversed(range(start, stop)):
                row = h[i, i:stop] @ z[i:stop]
                row += known[i - start]
                row += shifts * z[i]
                np.multiply(row, -1 / h[i, i - 1], out=z[i - 1])
                if not i % _STEPS_UNCHECKED and abs(z[i - 1]).max() > _RESCALED_FROM:
                    sizes = np.maximum(abs(z[i - 1]), 1.0)
                    z[i - 1 : size] /= sizes
                    known /= sizes
                    logs += np.log(sizes)
        first_row = (h[0] @ z + shifts * z[0]) / shifts
        z *= self._first / first_row
        return z, logs + np.log(abs(first_row)) - (size - 1) * np.log(abs(shifts))

    def adjoints(self, u: Array, turned_rows: Array) -> Array:
        """The solutions of (1 + u H)^T y = c for rows (row, k) of `turned`, as (point, row, k)."""
        from scipy.linalg.lapack import dgbtrf, dgbtrs

        size = len(self._hessenberg)
        # In LAPACK's band storage with one subdiagonal, entry (i, j) lies in row size + i - j.
        flat = np.zeros((size + 2) * (size + 1))
        flat[size : size + (size + 1) * size].reshape(size, size + 1)[:, :size] = self._hessenberg.T
        band = flat[: (size + 2) * size].reshape(size, size + 2).T
        found = np.empty((len(u), *turned_rows.shape))
        for k, shift in enumerate(u * self._norm):
            matrix = shift * band
            matrix[size] += 1.0
            factors, pivots, _ = dgbtrf(matrix, 1, size - 1, overwrite_ab=True)
            found[k] = dgbtrs(factors, 1, size - 1, turned_rows.T, pivots, trans=1)[0].T
        return found
