"""Solves with L - shift, and what they cost."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from steadysweep.arrays import TINY, Array, Sparse
from steadysweep.linalg.costs import by_fronts, lu_cost, solve_seconds
from steadysweep.linalg.lu.pattern import pattern_of
from steadysweep.linalg.slow_modes.arnoldi import Search, Unvouched
from steadysweep.linalg.solvers import Solver, SparseLU
from steadysweep.linalg.system import System, Terms

COMPLEX = 2.0  # times the work and the memory of real arithmetic
_FRONTS_FROM = 40  # solves that a factorization costs; below this, SuperLU's quicker solves win
_BACKWARD_ERROR = 1e-13  # factors that leave more are made again with freer pivots


def shiftable(system: System) -> System:
    """The system with the identity as a last term. Its elimination serves every shift and point."""
    one = sparse.eye_array(system.size, format="csr")
    terms, sizes = (Terms([*each.matrices, one]) for each in (system.terms, system.sizes))
    return replace(system, terms=terms, sizes=sizes)


class Factoring:
    """The resolvents of L, which is a `shiftable` system at some weights."""

    def __init__(self, system: System, weights: Array) -> None:
        self._system, self._weights = system, weights
        self.factor_seconds, self.solve_seconds = lu_cost(system).seconds, solve_seconds(system)

    def resolvent(self, search: Search, shift: complex) -> Callable[..., Array]:
        """(L - shift)^-1, or its transpose, on vectors (..., unknown). Real if the shift is."""
        work, shift = (COMPLEX, shift) if shift.imag else (1.0, shift.real)
        shifted = search.matrix - shift * self._system.terms.matrices[-1]
        scales = np.maximum(abs(shifted).sum(axis=1), TINY)

        def solve(vectors: Array, transpose: bool = False) -> Array:
            search.spend(work * self.solve_seconds)
            stack = vectors.reshape(1, -1, search.size)
            return factors.solve(stack, transpose).reshape(vectors.shape)

        trial = search.random(1, not shift.imag)[0]
        for factors in self._factorizations(shift, shifted, scales):  # noqa: B007
            search.spend(work * self.factor_seconds)
            solved = solve(trial * scales)
            if abs(shifted @ solved / scales - trial).max() <= _BACKWARD_ERROR * abs(solved).max():
                return solve
        raise Unvouched

    def _factorizations(self, shift: complex, shifted: Sparse, scales: Array) -> Iterator[Solver]:
        """From the quickest to the one with the freest choice of pivots."""
        if by_fronts(self._system) and self.factor_seconds > _FRONTS_FROM * self.solve_seconds:
            from steadysweep.linalg.lu.frontal import FrontalLU, NoSoundPivots

            pattern = pattern_of(self._system)
            entries = pattern.entries(np.append(self._weights, -shift), scales)
            with suppress(NoSoundPivots):
                yield FrontalLU(pattern.elimination, entries, scales)
        for pivot_threshold in (1e-3, 1.0):
            yield SparseLU(shifted, scales, pivot_threshold)
