"""What all the matrices of one system share, worked out once: their pattern and its elimination."""

from __future__ import annotations

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from steadysweep.arrays import Array
from steadysweep.linalg.lu.elimination import Elimination
from steadysweep.linalg.system import System, Terms


class Pattern:
    """The places at which any term has an entry, row by row."""

    def __init__(self, system: System) -> None:
        from scipy import sparse

        n = self.size = system.size
        listed = [matrix.tocoo() for matrix in system.terms.matrices]
        keys = np.concatenate([each.row.astype(np.int64) * n + each.col for each in listed])
        places, which = np.unique(keys, return_inverse=True)
        self.rows, self.columns = np.divmod(places, n)
        starts = np.cumsum([0] + [each.nnz for each in listed])
        values = np.concatenate([each.data for each in listed])
        self._by_term = sparse.csc_array((values, which, starts), (len(places), len(listed)))
        self._groups = np.arange(n) if system.partners is None else system.partners
        self._dense_rows = np.array(system.constraints, int)

    def entries(self, weights: Array, scales: Array) -> Array:
        """The matrix's entries at these weights of the terms, each row divided by its scale."""
        return (self._by_term @ weights) / scales[self.rows]

    @cached_property
    def elimination(self) -> Elimination:
        return Elimination(self.rows, self.columns, self._groups, self._dense_rows)


_KNOWN: WeakKeyDictionary[Terms, Pattern] = WeakKeyDictionary()


def pattern_of(system: System) -> Pattern:
    """Kept for as long as the system's terms are."""
    if system.terms not in _KNOWN:
        _KNOWN[system.terms] = Pattern(system)
    return _KNOWN[system.terms]
