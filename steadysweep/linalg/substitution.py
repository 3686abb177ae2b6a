"""Block substitution, for a triangular system with one matrix all along its diagonal."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from steadysweep.arrays import Array
from steadysweep.linalg.system import System, Weights

if TYPE_CHECKING:
    from steadysweep.linalg.solvers import Solver


class BlockSubstitution:
    """Solves a stack of one such system, given a solver for the matrix on its diagonal."""

    def __init__(self, system: System, weights: Weights, diagonal: Solver) -> None:
        assert system.triangle is not None
        self._diagonal, self._block = diagonal, system.triangle.diagonal.size
        self.exact = diagonal.exact
        couplings = weights.value[0].copy()
        couplings[: len(system.triangle.diagonal.terms.matrices)] = 0.0
        below = system.terms.sparse(couplings)
        edges = self._block * np.cumsum([0, *system.triangle.stages])
        stages = [slice(start, stop) for start, stop in pairwise(edges)]
        self._forward = [(rows, below[rows]) for rows in stages]
        self._backward = [(rows, below[:, rows].T) for rows in reversed(stages)]

    def solve(self, rhs: Array, transpose: bool = False, accuracy: float = 0.0) -> Array:
        solution = np.zeros(rhs.shape[1:], np.result_type(rhs, float))
        for rows, coupling in self._backward if transpose else self._forward:
            known = rhs[0, :, rows] - (coupling @ solution.T).T
            found = self._diagonal.solve(known.reshape(1, -1, self._block), transpose, accuracy)
            solution[:, rows] = found.reshape(known.shape)
        return solution[None]
