"""What all the matrices of one system share, worked out once: their pattern and its elimination."""

from __future__ import annotations

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from steadysweep.arrays import Array, Sparse
from steadysweep.linalg.lu.elimination import Elimination
from steadysweep.linalg.lu.ordering import minimum_degree, nested_dissection
from steadysweep.linalg.system import System, Terms

_DISSECTED_FROM = 4e8  # operations; a smaller LU cannot win back the time of a second ordering


class Pattern:
    """The places at which any term has an entry, column by column."""

    def __init__(self, system: System) -> None:
        from scipy import sparse

        n = self.size = system.size
        listed = [matrix.tocoo() for matrix in system.terms.matrices]
        keys = np.concatenate([each.col.astype(np.int64) * n + each.row for each in listed])
        places, which = np.unique(keys, return_inverse=True)
        self.columns, self.rows = np.divmod(places, n)
        self._column_starts = np.searchsorted(self.columns, np.arange(n + 1))
        starts = np.cumsum([0] + [each.nnz for each in listed])
        values = np.concatenate([each.data for each in listed])
        self._by_term = sparse.csc_array((values, which, starts), (len(places), len(listed)))
        labels = np.arange(n) if system.partners is None else system.partners
        _, self._group, self._widths = np.unique(labels, return_inverse=True, return_counts=True)
        # A trace would tie all the populations together, so it is left out of the graph until last.
        self._is_last = np.isin(self._group, self._group[list(system.constraints)])

    def entries(self, weights: Array, scales: Array) -> Array:
        """The matrix's entries at these weights of the terms, each row divided by its scale."""
        return (self._by_term @ weights) / scales[self.rows]

    def matrix(self, weights: Array) -> Sparse:
        """The matrix at these weights of the terms."""
        from scipy import sparse

        places = self.rows.astype(np.int32), self._column_starts.astype(np.int32)
        matrix = sparse.csc_array((self._by_term @ weights, *places), (self.size, self.size))
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def by_minimum_degree(self) -> Elimination:
        return self._plan(minimum_degree(self._graph))

    @cached_property
    def elimination(self) -> Elimination:
        """The quickest plan."""
        plans = [self.by_minimum_degree]
        if plans[0].operations > _DISSECTED_FROM:
            plans.append(self._plan(nested_dissection(self._graph, self._widths)))
        return min(plans, key=lambda plan: plan.seconds)

    @cached_property
    def _graph(self) -> Sparse:
        """Ones between the groups of partners that an entry links, and on the diagonal."""
        from scipy import sparse

        inner = ~(self._is_last[self.rows] | self._is_last[self.columns])
        one, other = self._group[self.rows[inner]], self._group[self.columns[inner]]
        own = np.arange(len(self._widths))
        ends = np.r_[one, other, own].astype(np.int32), np.r_[other, one, own].astype(np.int32)
        return sparse.csr_array((np.ones(len(ends[0]), bool), ends)).astype(float)

    def _plan(self, steps: Array) -> Elimination:
        steps = np.where(self._is_last, steps.max() + 1, steps[self._group])
        # A population has no partner. It follows the coherences of its front, since only their
        # elimination gives a pivot to a level that does not decay.
        order = np.lexsort((self._group, steps, -self._widths[self._group], self._is_last))
        return Elimination(self.rows, self.columns, steps, self._group, np.argsort(order))


_KNOWN: WeakKeyDictionary[Terms, Pattern] = WeakKeyDictionary()


def pattern_of(system: System) -> Pattern:
    """Kept for as long as the system's terms are."""
    if system.terms not in _KNOWN:
        _KNOWN[system.terms] = Pattern(system)
    return _KNOWN[system.terms]
