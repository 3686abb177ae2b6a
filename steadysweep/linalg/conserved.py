"""Picks one solution of a singular system: the one that shares its invariants with a start."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.linalg import qr

from steadysweep.arrays import EPS, Array, Sparse, noise
from steadysweep.linalg.solvers import SparseLU, row_scales
from steadysweep.linalg.system import System, Terms, Weights

_WHOLE_SVD_UP_TO = 600
_NULL_BELOW = 100 * EPS


def pin_invariants(system: System, weights: Weights, start: Array, everywhere: bool) -> System:
    """Replace redundant equations by w . x = w . start, for each left null vector w.

    The vectors are those at one row of `weights`; with `everywhere`, only those that every term
    shares. The system comes back as it is where there are none.
    """
    scales = row_scales(system, weights)[0]
    # An empty row has no scale of its own, and must not take one from the unit of time.
    rates = system.terms.rows(weights.value[0])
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
        null = combinations[values < _NULL_BELOW / gap] @ null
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
    )


def _shows_a_leak(null: Array, gap: float) -> bool:
    """Whether the vectors look like those of a slow mode, not of an invariant.

    A coupling of 1e-8 that breaks a symmetry relaxes at 1e-16, which no singular value shows. It
    does leave entries of its own size, far above rounding and far below all the others.
    """
    sizes = np.sort(abs(null[abs(null) > 100 * EPS / gap]))
    return bool(np.any((sizes[:-1] < 1e-6) & (sizes[1:] > 1e5 * sizes[:-1])))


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
    """Orthonormal left null vectors as rows, and the smallest singular value above them."""
    n, count = matrix.shape[0], 8
    shifted = None
    while True:
        if n <= max(_WHOLE_SVD_UP_TO, 2 * count):
            trial = np.eye(n)
        else:
            nudged = (matrix - 1e-10 * sparse.eye_array(n)).tocsr()
            shifted = shifted or SparseLU(nudged, np.ones(n), 1.0)
            trial = noise(n, count)
            for _ in range(5):
                trial = np.linalg.qr(shifted.solve(trial.T[None], True)[0].T).Q
        _, values, combinations = np.linalg.svd(matrix.T @ trial, full_matrices=False)
        null = values < _NULL_BELOW
        if trial.shape[1] == n or 2 * null.sum() <= count:
            return combinations[null] @ trial.T, float(values[~null].min(initial=1.0))
        count *= 4
