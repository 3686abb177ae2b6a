"""A solution's dependence on v through a Schur form, for poles that are too ill-conditioned to sum.

Where a matrix K is far from normal, its eigenvectors are nearly parallel, and the terms of a sum of
poles are huge and cancel. The Schur form K = Z T Z^dagger has a unitary Z and a triangular T, so
(1 + u K)^-1 can be applied stably. Each point then costs the square of the number of poles.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from steadysweep.arrays import EPS, Array
from steadysweep.engines.pole_sum import poles_of
from steadysweep.linalg.spectral.schur import schur

_ROWS_AT_ONCE = 32  # of T, whose products with the known unknowns are taken in one call to BLAS
_BLOCK_ENTRIES = 200_000  # poles times points: a block that stays in the cache


def complex_schur(matrix: Array) -> tuple[Array, Array]:
    """T and Z, both NaN if the matrix is not finite."""
    from scipy.linalg import rsf2csf

    if not np.isfinite(matrix).all():
        return np.full(matrix.shape, np.nan + 0j), np.full(matrix.shape, np.nan + 0j)
    form = schur(matrix)
    return form if np.iscomplexobj(matrix) else rsf2csf(*form, check_finite=False)


@dataclass(frozen=True)
class SchurForm:
    """With u = v - base and w = (1 + u triangle)^-1 source, x(v) = constant - u w @ rows.

    Or, with no constant, x(v) = w @ rows. It is read like a PoleSum that holds one pencil.
    """

    base: Array  # (1,)
    triangle: Array  # (pole, pole), upper
    source: Array  # (pole,)
    rows: Array  # (pole, n)
    constant: Array | None  # (n,)
    real: bool

    @classmethod
    def of_resolvent(cls, base: float, triangle: Array, turn: Array, start: Array) -> SchurForm:
        """(1 + u K)^-1 start, where K = turn triangle turn^dagger."""
        return cls(
            np.array([base]), triangle, start @ turn.conj(), turn.T, None, np.isrealobj(start)
        )

    @property
    def poles(self) -> Array:
        return poles_of(self.base, np.diagonal(self.triangle)[None])

    def project(self, functionals: Array) -> SchurForm:
        constant = None if self.constant is None else functionals @ self.constant
        return replace(self, rows=self.rows @ functionals.T, constant=constant)

    def magnitudes(self) -> SchurForm:
        """With every term at its size, for `cancellation` after a projection."""
        constant = None if self.constant is None else abs(self.constant)
        return replace(self, rows=abs(self.rows), constant=constant)

    def taylor(self, v: Array, order: int = 0) -> Array:
        """The Taylor coefficient of that order at the points (1, point), as (1, point, n)."""
        blocks = np.array_split(v[0], 1 + v.size * len(self.source) // _BLOCK_ENTRIES)
        found = np.concatenate([self._weights(block, order).T @ self.rows for block in blocks])
        if self.constant is not None:
            found = (order == 0) * self.constant - found
        return (found.real.copy() if self.real else found)[None]

    def cancellation(self, v: Array, order: int, all_points: Array) -> Array:
        """A bound on the rounding in the last sum of `taylor`. A residual shows the rest."""
        sizes = abs(self._weights(v[0], order).T) @ abs(self.rows)
        if self.constant is not None and not order:
            sizes += abs(self.constant)
        return (order + 1) * EPS * sizes[None]

    def _weights(self, v: Array, order: int) -> Array:
        """A Taylor coefficient of w, or of u w if there is a constant, as (pole, point)."""
        u = v - self.base[0]
        found = shifted_solve(self.triangle, u, self.source[:, None])
        if self.constant is not None and not order:
            return found * u
        for step in range(order):
            first = self.constant is not None and not step  # the slope of u w is (1 + u T)^-1 w
            found = shifted_solve(self.triangle, u, found if first else -self.triangle @ found)
        return found


def transposed_schur(triangle: Array, turn: Array) -> tuple[Array, Array]:
    """The Schur form of the transpose. Reversing the order makes its triangle upper again."""
    return np.ascontiguousarray(triangle.T[::-1, ::-1]), turn.conj()[:, ::-1]


def shifted_solve(triangle: Array, u: Array, rhs: Array) -> Array:
    """The solutions (row, point) of (1 + u triangle) w = rhs, by back substitution."""
    size = len(triangle)
    solution = np.empty((size, len(u)), complex)
    inverses = 1 / (1 + np.diagonal(triangle)[:, None] * u)
    free, weights = rhs * inverses, u * inverses
    for stop in range(size, 0, -_ROWS_AT_ONCE):
        start = max(0, stop - _ROWS_AT_ONCE)
        known = triangle[start:stop, stop:] @ solution[stop:]
        for row in reversed(range(start, stop)):
            later = known[row - start] + triangle[row, row + 1 : stop] @ solution[row + 1 : stop]
            solution[row] = free[row] - weights[row] * later
    return solution
