"""Preconditioned GMRES, for systems whose LU factors would fill in."""

from __future__ import annotations

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from steadysweep.arrays import Array
from steadysweep.engines.system import System, Weights, noise

RESTART = 150
_CYCLES = 8
_BEST_ACCURACY = 1e-13


class Gmres:
    exact = False

    def __init__(self, system: System, weights: Weights) -> None:
        assert system.preconditioner is not None
        self._matrix = system.terms.sparse(weights.value[0])
        self._precondition = system.preconditioner(weights.value[0])

    def solve(self, rhs: Array, transpose: bool = False, accuracy: float = 0.0) -> Array:
        accuracy = max(accuracy, _BEST_ACCURACY)
        return np.array([[self._solve_one(vector, transpose, accuracy) for vector in rhs[0]]])

    def _solve_one(self, rhs: Array, transpose: bool, accuracy: float) -> Array:
        matrix = self._matrix.T if transpose else self._matrix
        if not np.isfinite(rhs).all():
            return np.full(len(rhs), np.nan)
        # Preconditioned on the right, so that GMRES minimizes the true residual.
        operator = LinearOperator(
            matrix.shape, lambda x: matrix @ self._precondition(x, transpose), dtype=matrix.dtype
        )
        inner, _ = gmres(operator, rhs, rtol=accuracy, restart=RESTART, maxiter=_CYCLES)
        solution = self._precondition(inner, transpose)
        reached = np.linalg.norm(rhs - matrix @ solution) <= max(
            10 * accuracy, 1e-9
        ) * np.linalg.norm(rhs)
        return solution if reached else np.full(len(rhs), np.nan)

    def is_singular(self) -> Array:
        """A random right-hand side lies outside the range of a singular matrix."""
        return np.isnan(self.solve(noise(1, 1, self._matrix.shape[0]), accuracy=1e-9)).any(
            axis=(1, 2)
        )
