"""Preconditioned flexible GMRES, for systems whose LU factors would fill in.

The method is that of Saad, SIAM J. Sci. Comput. 14, 461 (1993), restarted.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from steadysweep.arrays import Array, Sparse, noise
from steadysweep.linalg.system import System, Weights

_RESTART = 100  # steps in a cycle; each keeps two vectors of the unknowns
_CYCLES = 6  # with more steps than these, the solve counts as failed
_BEST_ACCURACY = 1e-13  # a relative residual; rounding keeps the iteration from going much lower
_USABLE_RESIDUAL = 1e-9  # a solve that stalls below this is kept, and its error is estimated
_STALLED = 0.9  # a cycle that leaves this share of the residual is the last
# One pass of Gram-Schmidt holds for about eight digits; the next cycle goes on from there.
_CYCLE_GAIN = 1e-8
_SINGULARITY_TEST = 1e-7  # far below the share of a random vector along any one direction
_NEAR_MISS = 10  # a residual this many times the target is still kept


class Gmres:
    """A `Solver` for the real system at one row of weights (1, term)."""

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
        """The solutions for rhs (1, count, unknown), in that shape; NaN where GMRES fails.

        `accuracy` is the relative residual to aim at.
        """
        accuracy = max(accuracy, _BEST_ACCURACY)
        vectors = rhs[0] if transpose else rhs[0] * self._scales
        found = np.array([[self._solve_one(vector, transpose, accuracy) for vector in vectors]])
        return found * self._scales if transpose else found

    def _solve_one(self, rhs: Array, transpose: bool, accuracy: float) -> Array:
        matrix, size = self._matrix.T if transpose else self._matrix, np.linalg.norm(rhs)
        if not 0 < size < np.inf:
            return rhs * size
        solution, residual, norm = np.zeros(len(rhs)), rhs / size, 1.0
        for _ in range(_CYCLES):
            solution += _cycle(
                matrix, lambda x: self._precondition(x, transpose), residual, accuracy
            )
            residual = rhs / size - matrix @ solution
            norm, before = float(np.linalg.norm(residual)), norm
            if not accuracy < norm < _STALLED * before:
                break
        usable = norm <= max(_NEAR_MISS * accuracy, _USABLE_RESIDUAL)
        return solution * size if usable else np.full(len(rhs), np.nan)

    def is_singular(self) -> Array:
        """One flag, as (1,). A random right-hand side is outside a singular matrix's range."""
        return np.isnan(self._solve_one(noise(len(self._scales)), False, _SINGULARITY_TEST)[:1])


def _cycle(
    matrix: Sparse, precondition: Callable[[Array], Array], residual: Array, target: float
) -> Array:
    """The correction (unknown,) that one cycle of flexible GMRES adds to the solution.

    Arnoldi's process builds an orthonormal basis, and Givens rotations keep its Hessenberg matrix
    triangular. The last entry of the rotated right-hand side is then the norm of the residual.

    SciPy has a flexible GMRES only inside `gcrotmk`, where half of the time goes to overhead.
    """
    basis, steps = np.empty((2, _RESTART + 1, len(residual)))
    triangle, rotations = np.zeros((_RESTART, _RESTART)), list[tuple[float, float]]()
    rotated_rhs = [float(np.linalg.norm(residual))]
    basis[0] = residual / rotated_rhs[0]
    enough = max(target, _CYCLE_GAIN * rotated_rhs[0])
    for k in range(_RESTART):
        steps[k] = precondition(basis[k])
        image, known = matrix @ steps[k], basis[: k + 1]
        overlaps = known @ image
        image -= overlaps @ known
        length, column = math.sqrt(image @ image), overlaps.tolist()
        for i, (cosine, sine) in enumerate(rotations):
            above, below = column[i : i + 2]
            column[i : i + 2] = cosine * above + sine * below, cosine * below - sine * above
        if not 0 < (diagonal := math.hypot(column[k], length)) < math.inf:
            break
        cosine, sine = column[k] / diagonal, length / diagonal
        rotations.append((cosine, sine))
        triangle[: k + 1, k] = [*column[:k], diagonal]
        rotated_rhs[k:] = cosine * rotated_rhs[k], -sine * rotated_rhs[k]
        if abs(rotated_rhs[-1]) <= enough:
            break
        basis[k + 1] = image / length
    count = len(rotations)
    return np.linalg.solve(triangle[:count, :count], rotated_rhs[:count]) @ steps[:count]
