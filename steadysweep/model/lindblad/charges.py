"""Finds the numbers, such as that of excitations, between whose values no coherence can arise.

Take a "charge" Q that is a weighted sum of the sites' excitations. If the Hamiltonian conserves it
and each jump changes it by a fixed amount, the Lindbladian commutes with X -> e^(isQ) X e^(-isQ),
and the blocks of equal charge evolve alone (Buca and Prosen, New J. Phys. 14, 073007, 2012).

No second steady state can hide in the other blocks. The steady states form a matrix algebra, on
which this continuous symmetry acts as a rotation. A rotation leaves a full set of orthogonal
projectors in place, so it leaves two steady states in place if there are two at all. That fails for
a discrete symmetry such as parity, which can swap them.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from steadysweep.arrays import Array, Sparse
from steadysweep.model.hilbert.operators import Matrix, entries
from steadysweep.model.hilbert.product import Hilbert

_FREE_LEVELS = 64  # a site with up to so many may give each level a charge of its own
_MOST_WEIGHTS = 2_000  # their search is an eigenvalue problem of this size
_STEP = 200_000  # entries that are looked at together
# The conditions are whole numbers, so an eigenvalue is zero or far above this share of the largest,
_ZERO = 1e-13
# and two charges are equal or differ by far more than this.
_EQUAL = 1e-7


def conserved_charges(hilbert: Hilbert, pairs: Iterable[tuple[Matrix, Matrix]]) -> list[Array]:
    """Labels (d,) of the basis states, one for each charge that all X -> left X right respect."""
    counts = _counts(hilbert)
    if counts.shape[1] > _MOST_WEIGHTS:
        return []
    steps = np.concatenate([np.zeros((4, 0), int), *(_equal_steps(*pair) for pair in pairs)], 1)
    gram = np.zeros((counts.shape[1],) * 2)
    for start in range(0, steps.shape[1], _STEP):
        a, b, c, d = (counts[states] for states in steps[:, start : start + _STEP])
        conditions = a - b - c + d  # times the weights, each row must be zero
        gram += (conditions.T @ conditions).toarray()
    sizes, weights = np.linalg.eigh(gram)
    return [_numbered(counts @ each) for each in weights.T[sizes <= _ZERO * sizes.max(initial=0)]]


def _numbered(charges: Array) -> Array:
    """A whole number for each distinct value."""
    ordered = np.sort(charges)
    return np.searchsorted(ordered[1:][np.diff(ordered) > _EQUAL], charges, side="right")


def _counts(hilbert: Hilbert) -> Sparse:
    """What a charge may weigh, shape (d, weights): a site's excitations, or each of its levels."""
    columns = []
    for site in hilbert.sites:
        quanta = np.take(site.quanta, hilbert.levels(site))
        if site.kind.takes_labels and site.size <= _FREE_LEVELS:
            columns.append(sparse.csc_array(quanta[:, None] == np.arange(1, site.size)))
        else:
            columns.append(sparse.csc_array(quanta[:, None]))
    return sparse.hstack(columns, "csr", float)


def _equal_steps(left: Matrix, right: Matrix) -> Array:
    """States a, b, c, d, as shape (4, conditions), for which Q(a) - Q(b) must be Q(c) - Q(d)."""
    (i, k, _), (m, j, _) = entries(left), entries(right)
    if not len(i) or not len(j):
        return np.zeros((4, 0), int)
    steps = np.array(np.broadcast_arrays(np.r_[i, j], np.r_[k, m], j[0], m[0]))
    return steps[:, (steps[0] != steps[1]) | (steps[2] != steps[3])]
