"""Preconditioned flexible GMRES, for systems whose LU factors would fill in."""

from __future__ import annotations

import numpy as np
from scipy.sparse.linalg import LinearOperator, gcrotmk

from steadysweep.arrays import Array
from steadysweep.engines.system import System, Weights, noise

_RESTART = 100
_RECYCLED = 10
_CYCLES = 6
_BEST_ACCURACY = 1e-13
_USABLE_RESIDUAL = 1e-9  # a solve that stalls below this is kept, and its error is estimated


class Gmres:
    exact = False

    def __init__(self, system: System, weights: Weights) -> None:
        assert system.preconditioner is not None
        matrix = system.terms.sparse(weights.value[0])
        # The trace has no unit while the other rows have; one scale must serve for all of them.
        self._scales = np.ones(system.size)
        self._scales[list(system.constraints)] = abs(matrix.diagonal()).mean() or 1.0
        matrix.data *= np.repeat(self._scales, np.diff(matrix.indptr))
        self._matrix = matrix
        self._precondition = system.preconditioner(weights.value[0])

    def solve(self, rhs: Array, transpose: bool = False, accuracy: float = 0.0) -> Array:
        accuracy = max(accuracy, _BEST_ACCURACY)
        vectors = rhs[0] if transpose else rhs[0] * self._scales
        found = np.array([[self._solve_one(vector, transpose, accuracy) for vector in vectors]])
        return found * self._scales if transpose else found

    def _solve_one(self, rhs: Array, transpose: bool, accuracy: float) -> Array:
        matrix, size = self._matrix.T if transpose else self._matrix, np.linalg.norm(rhs)
        if not 0 < size < np.inf:
            return rhs * size
        inverse = LinearOperator(
            matrix.shape, lambda x: self._precondition(x, transpose), dtype=float
        )
        solution, _ = gcrotmk(
            matrix, rhs, rtol=accuracy, M=inverse, m=_RESTART, k=_RECYCLED, maxiter=_CYCLES
        )
        left = np.linalg.norm(rhs - matrix @ solution) / size
        return (
            solution if left <= max(10 * accuracy, _USABLE_RESIDUAL) else np.full(len(rhs), np.nan)
        )

    def is_singular(self) -> Array:
        """A random right-hand side lies outside the range of a singular matrix."""
        return np.isnan(self._solve_one(noise(len(self._scales)), False, 1e-7)[:1])
