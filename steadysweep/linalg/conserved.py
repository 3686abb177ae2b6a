"""Picks one solution of a singular system: the one that shares its invariants with a start.

A left null vector w of the Lindbladian is a conserved quantity: w . x never changes in time. The
steady state that a start relaxes to is the one with the same value of each. See Albert and Jiang,
Phys. Rev. A 89, 022118 (2014).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.linalg import qr

from steadysweep.arrays import EPS, Array, Sparse, noise
from steadysweep.linalg.solvers import SparseLU, row_scales
from steadysweep.linalg.system import System, Terms, Weights

_WHOLE_SVD_UP_TO = 600  # unknowns; a dense SVD costs their cube, so larger systems are iterated
NULL_BELOW = 100 * EPS  # a singular value of the row-scaled matrix that rounding can explain
_FIRST_BLOCK = 8  # trial vectors; the block grows until at most half of it is null
_SHIFT = 1e-10  # makes the matrix regular, and leaves its null vectors the nearest by far
_INVERSE_ITERATIONS = 5  # each shrinks a mode of rate r by _SHIFT / r
_LEAK_BELOW = 1e-6  # the largest entry that a symmetry-breaking coupling is taken to leave
_LEAK_JUMP = 1e5  # how far below all the larger entries such an entry must lie


def pin_invariants(system: System, weights: Weights, start: Array, everywhere: bool) -> System:
    """The system with a redundant equation replaced by w . x = w . start, for each invariant w.

    The w are the left null vectors at `weights` (1, term); with `everywhere`, only those that every
    term shares. `start` has shape (unknown,). The system comes back as it is where there are none.
    """
    scales = row_scales(system, weights)[0]
    # An empty row has no scale of its own, and must not take one from the unit of time.
    rates = system.sizes.rows(weights.value[0])
    rates = np.setdiff1d(rates, system.constraints)
    scales[np.setdiff1d(np.arange(system.size), [*rates, *system.constraints])] = (
        scales[rates].max(initial=0.0) or 1.0
    )
    unscale = sparse.diags_array(1 / scales)
    null, gap = _left_null_space(unscale @ system.terms.sparse(weights.value[0]))
    if everywhere and len(null):
        images = [
            (unscale @ m).T @ null.T / abs(unscale @ m).max()
            for m in system.terms.matrices
            if m.nnz
        ]
        _, values, combinations = np.linalg.svd(np.concatenate(images), full_matrices=False)
        null = combinations[values < NULL_BELOW / gap] @ null
    if not len(null):
        return system
    rows = qr(null, mode="r", pivoting=True)[1][: len(null)]
    # Each invariant then names one of the replaced rows alone, and is as sparse as it can be.
    null = np.linalg.solve(null[:, rows], null)
    null[abs(null) < EPS] = 0.0
    if _shows_a_leak(null, gap):
        return system
    invariants = null * (scales[rows, None] / scales)
    sizes = abs(invariants) + (null != 0) / gap * (scales[rows, None] / scales)
    rhs = system.rhs.copy()
    rhs[rows] = invariants @ start
    return replace(
        system,
        terms=with_rows(system.terms, rows, invariants),
        sizes=with_rows(system.sizes, rows, sizes),
        rhs=rhs,
        preconditioner=None,
        pinned=(*system.pinned, *rows.tolist()),
    )


def _shows_a_leak(null: Array, gap: float) -> bool:
    """Whether the vectors look like those of a slow mode, not of an invariant.

    A coupling of 1e-8 that breaks a symmetry relaxes at 1e-16, which no singular value shows. It
    does leave entries of its own size, far above rounding and far below all the others.
    """
    sizes = np.sort(abs(null[abs(null) > NULL_BELOW / gap]))
    return bool(np.any((sizes[:-1] < _LEAK_BELOW) & (sizes[1:] > _LEAK_JUMP * sizes[:-1])))


def with_rows(terms: Terms, rows: Array, replacements: Array) -> Terms:
    """The terms with these rows cleared, and the replacements put in the first term."""
    kept = np.ones(terms.size)
    kept[rows] = 0.0
    cleared = [(sparse.diags_array(kept) @ matrix).tocsr() for matrix in terms.matrices]
    which, columns = np.nonzero(replacements)
    added = sparse.csr_array(
        (replacements[which, columns], (rows[which], columns)), cleared[0].shape
    )
    return Terms([cleared[0] + added, *cleared[1:]])


def _left_null_space(matrix: Sparse) -> tuple[Array, float]:
    """Orthonormal left null vectors (vector, unknown), and the least singular value above them.

    That gap sets their error, which is about EPS / gap. A large matrix is first reduced to the span
    of its slowest modes, by inverse iteration on a block of random vectors.
    """
    n, count = matrix.shape[0], _FIRST_BLOCK
    shifted = None
    while True:
        if n <= max(_WHOLE_SVD_UP_TO, 2 * count):
            trial = np.eye(n)
        else:
            nudged = (matrix - _SHIFT * sparse.eye_array(n)).tocsr()
            shifted = shifted or SparseLU(nudged, np.ones(n), 1.0)
            trial = noise(n, count)
            for _ in range(_INVERSE_ITERATIONS):
                trial = np.linalg.qr(shifted.solve(trial.T[None], True)[0].T).Q
        _, values, combinations = np.linalg.svd(matrix.T @ trial, full_matrices=False)
        null = values < NULL_BELOW
        if trial.shape[1] == n or 2 * null.sum() <= count:
            return combinations[null] @ trial.T, float(values[~null].min(initial=1.0))
        count *= 4
