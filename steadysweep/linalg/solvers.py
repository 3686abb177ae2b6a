"""Factorizations of a system at given weights, behind one interface."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Protocol

import numpy as np

from steadysweep.arrays import EPS, TINY, Array, Sparse, noise
from steadysweep.linalg.costs import STACKED_UP_TO, by_fronts
from steadysweep.linalg.lu.pattern import pattern_of
from steadysweep.linalg.substitution import BlockSubstitution
from steadysweep.linalg.system import System, Terms, Weights


class Solver(Protocol):
    """Solves a stack of systems for vectors of shape (stack, count, unknowns)."""

    exact: bool  # a factorization, whose solves are cheap and all alike in accuracy

    def solve(self, rhs: Array, transpose: bool = False, accuracy: float = 0.0) -> Array: ...


def inverses(stack: Array) -> Array:
    """The inverse of each matrix, and NaN for one that is exactly singular."""
    return solutions(stack, None)


def solutions(stack: Array, rhs: Array | None) -> Array:
    """Each matrix's solution, or its inverse; NaN where the matrix is exactly singular."""
    try:
        return np.linalg.inv(stack) if rhs is None else np.linalg.solve(stack, rhs)
    except np.linalg.LinAlgError:
        singular = ~np.isfinite(np.linalg.slogdet(stack).logabsdet)[:, None, None]
        return np.where(
            singular, np.nan, solutions(np.where(singular, np.eye(stack.shape[1]), stack), rhs)
        )


def row_scales(system: System, weights: Weights) -> Array:
    """Each row's summed size. No threshold may be absolute, so all are taken against this."""
    sums = system.sizes.apply(weights.size, np.ones(system.size))
    return np.where(sums > 0, np.maximum(sums, TINY), 1.0)


class StackedInverse:
    exact = True

    def __init__(self, system: System, weights: Weights) -> None:
        self.matrices = system.terms.dense(weights.value)
        scales = row_scales(system, weights)
        self.inverse = inverses(self.matrices / scales[:, :, None])
        self.condition = (abs(self.inverse) @ np.ones(system.size)).max(axis=1)
        self.inverse /= scales[:, None, :]

    def solve(self, rhs: Array, transpose: bool = False, accuracy: float = 0.0) -> Array:
        return rhs @ (self.inverse if transpose else self.inverse.mT)


class SparseLU:
    exact = True

    def __init__(self, matrix: Sparse, scales: Array, pivot_threshold: float) -> None:
        from scipy.sparse.linalg import splu

        self._scales, self._dtype = scales, matrix.dtype
        scaled = matrix.tocsc(copy=True)
        scaled.data /= scales[scaled.indices]
        try:
            with _superlu_memory():
                # The pattern is nearly symmetric, and this ordering holds only if pivots stay put.
                self._factors = splu(
                    scaled,
                    permc_spec="MMD_AT_PLUS_A" if pivot_threshold < 1 else "COLAMD",
                    diag_pivot_thresh=pivot_threshold,
                    relax=1,
                    panel_size=8,
                    options={"SymmetricMode": pivot_threshold < 1},
                )
        except RuntimeError:  # a pivot of exactly zero
            self._factors = None

    def solve(self, rhs: Array, transpose: bool = False, accuracy: float = 0.0) -> Array:
        if self._factors is None:
            return np.full(rhs.shape, np.nan, self._dtype)
        with _superlu_memory():
            if transpose:
                solved = self._factors.solve(rhs[0].T.astype(self._dtype), "T")
                return (solved.T / self._scales)[None]
            return self._factors.solve((rhs[0] / self._scales).T.astype(self._dtype)).T[None]


@contextmanager
def _superlu_memory() -> Iterator[None]:
    """Raise MemoryError where SuperLU runs out of memory, which SciPy reports in other ways too.

    A failed allocation is a RuntimeError, as a zero pivot is. Past 2 GB the count of bytes in
    SuperLU's status overflows, and SciPy takes the negative status for an invalid argument.
    """
    try:
        yield
    except (RuntimeError, SystemError) as error:
        if re.search("malloc|memory|gstrf was called with invalid", str(error), re.IGNORECASE):
            raise MemoryError("a sparse LU factorization ran out of memory") from error
        raise


def factorize(system: System, weights: Weights, iterative: bool = False) -> tuple[Solver, Array]:
    """A solver, and which of the systems it found singular.

    Past STACKED_UP_TO unknowns the stack must hold one system.
    """
    if system.triangle:
        diagonal = system.triangle.diagonal
        inner, singular = factorize(diagonal, weights[:, : len(diagonal.terms.matrices)])
        return BlockSubstitution(system, weights, inner), singular
    if iterative:
        from steadysweep.linalg.gmres import Gmres

        gmres = Gmres(system, weights)
        return gmres, np.zeros(1, bool) if system.regular else gmres.is_singular()
    if system.size <= STACKED_UP_TO:
        stacked = StackedInverse(system, weights)
        return stacked, singular_in_stack(system, weights, stacked)
    for solver in _factorizations(system, weights, row_scales(system, weights)[0]):
        contraction = _contraction(system, weights, solver)
        if contraction[0] < 1e-6:
            break
    return solver, ~(contraction < _SINGULAR_FROM)


# The share of a column's largest entry at which SuperLU still takes the diagonal as its pivot.
_PIVOT_THRESHOLDS = 1e-3, 1.0


def _factorizations(system: System, weights: Weights, scales: Array) -> Iterator[Solver]:
    """From the quickest to the one with the freest choice of pivots, on rows of these scales."""
    pattern = pattern_of(system)
    if by_fronts(system):
        from steadysweep.linalg.lu.frontal import FrontalLU, NoSoundPivots

        with suppress(NoSoundPivots):
            yield FrontalLU(pattern.elimination, pattern.entries(weights.value[0], scales), scales)
    matrix = pattern.matrix(weights.value[0])
    for pivot_threshold in _PIVOT_THRESHOLDS:
        yield SparseLU(matrix, scales, pivot_threshold)


_SINGULAR_FROM = 0.02


def singular_in_stack(system: System, weights: Weights, solver: StackedInverse) -> Array:
    doubtful = ~(EPS * solver.condition < 1e-6)
    if doubtful.any():
        doubtful &= ~(_contraction(system, weights, solver) < _SINGULAR_FROM)
    return doubtful


def _contraction(system: System, weights: Weights, solver: Solver) -> Array:
    """The factor by which a step of iterative refinement shrinks an error, under rounding.

    A null vector never shrinks. A slow mode does, however slow, if rounding cannot hide it; and
    unlike a condition number this does not depend on how rows and unknowns are scaled.
    """
    weights = weights[:, None]
    errors = np.broadcast_to(noise(2, system.size), (len(weights.value), 2, system.size))
    factors = []
    for step in range(1, 5):
        rounding = 2 * EPS * system.sizes.apply(weights.size, abs(errors))
        image = system.terms.apply(weights.value, errors) + rounding * noise(
            2, system.size, seed=step
        )
        errors = errors - solver.solve(image)
        size = abs(errors).max(axis=(1, 2))
        if step == 1 and np.all(size < 1e-7):
            return size
        factors.append(size)
        errors = errors / np.maximum(size, TINY)[:, None, None]
    return np.prod(factors[1:], axis=0) ** (1 / 3)


_MOST_REFINEMENTS = 8


def refined(terms: Terms, sizes: Terms, solver: Solver, weights: Weights, rhs: Array) -> Array:
    """Refine until every equation holds to its own rounding, so that tiny entries are right too."""
    solution, earlier = solver.solve(rhs), np.inf
    for _ in range(_MOST_REFINEMENTS if solver.exact else 0):
        residual = rhs - terms.apply(weights.value[:, None], solution)
        scale = abs(rhs) + sizes.apply(weights.size[:, None], abs(solution)) + TINY
        # Summed in digits: one equation that cannot improve must not stop the others.
        backward = np.log10(np.maximum(abs(residual) / scale, 2 * EPS) / (2 * EPS)).sum(axis=(1, 2))
        if not np.any((backward > 0.3) & (backward < earlier - 0.3)):
            break
        solution, earlier = solution + solver.solve(residual), backward
    return solution


_STALLED_FROM = 1e-12  # of an equation's own terms; refinement that succeeds ends near 1e-16
_DEEPEST = 1e-150  # of the largest unknown; scaling by less would risk overflow


def remedies(
    system: System, solver: Solver, weights: Weights, rhs: Array, solution: Array
) -> Iterator[Solver]:
    """Other factorizations to try, if refinement with a sparse LU stalled at this `solution`.

    It stalls where a pivot took a tiny unknown from an equation between large ones. Such pivots
    lose once each row is scaled by the size of its terms at the solution (Skeel, J. ACM 26, 494,
    1979). Those factors suit this right-hand side alone. The arrays are (1, 1, unknown).
    """
    if system.size <= STACKED_UP_TO or system.triangle or not solver.exact or not rhs.any():
        return
    floored = np.maximum(abs(solution), _DEEPEST * abs(solution).max())
    scales = (abs(rhs) + system.sizes.apply(weights.size, floored) + TINY)[0, 0]
    if not (abs(rhs - system.terms.apply(weights.value, solution)) / scales).max() > _STALLED_FROM:
        return
    yield next(_factorizations(system, weights, scales))
    if not isinstance(solver, SparseLU):  # which holds on to the diagonal more firmly
        matrix = pattern_of(system).matrix(weights.value[0])
        yield SparseLU(matrix, row_scales(system, weights)[0], _PIVOT_THRESHOLDS[0])
