"""The states of a tensor product that hold at most so many excitations in all."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import inf, prod

import numpy as np

from steadysweep.arrays import Array
from steadysweep.config.limits import MAX_STATES
from steadysweep.errors import InputError
from steadysweep.model.hilbert.operators import Matrix, Operator, entries, from_entries
from steadysweep.model.hilbert.product import Hilbert
from steadysweep.model.hilbert.unprojected import Kets, Local, Support, Unprojected, keys_of
from steadysweep.spaces.base import Site


@dataclass(frozen=True)
class Restricted(Hilbert):
    """The kept states are in the order that they have in the full product, which is never built.

    Matrices come back `Unprojected`, so that products of them are those of the full operators.
    """

    excitations: int

    @cached_property
    def size(self) -> int:
        """Counted without listing the states, so that too many can be refused."""
        counts = np.ones(1)  # of the states so far, by their excitations
        for site in self.sites:
            counts = np.convolve(counts, np.bincount(site.quanta))[: self.excitations + 1]
            if counts.sum() > MAX_STATES:
                break
        return int(counts.sum())

    @cached_property
    def _basis(self) -> Kets:
        """The identity on the kept states."""
        quanta, steps = np.zeros(1, int), []
        for site in self.sites:  # each state of the sites so far, followed by each level that fits
            own = np.array(site.quanta)
            fitting = [np.flatnonzero(own <= self.excitations - n) for n in range(quanta.max() + 1)]
            chosen = [fitting[n] for n in quanta.tolist()]
            earlier = np.repeat(np.arange(len(quanta)), list(map(len, chosen)))
            steps.append((earlier, level := np.concatenate(chosen)))
            quanta = quanta[earlier] + own[level]
        levels, state = self._blank(len(quanta)), np.arange(len(quanta))
        for place, (earlier, level) in reversed(list(enumerate(steps))):
            levels[:, place], state = level[state], earlier[state]
        return _identity_on(levels, quanta)

    def _blank(self, count: int) -> Array:
        """Room for the levels of so many states, shape (count, sites)."""
        return np.zeros((count, len(self.sites)), self._level_type)

    @cached_property
    def _level_type(self) -> np.dtype:
        return np.min_scalar_type(max(site.size for site in self.sites)).newbyteorder(">")

    def levels(self, site: Site) -> Array:
        return self._basis.levels[:, self.sites.index(site)].astype(int)

    def can_fill(self, site: Site) -> bool:
        return site.quanta[-1] < self.excitations

    def identity(self) -> Matrix:
        return Local(self._support(()), entries(np.ones((1, 1), complex)))

    def _embed(self, site: Site, rows: Array, columns: Array, values: Array) -> Matrix:
        place = self.sites.index(site)
        earlier = range(place if site.kind.anticommutes else 0)
        string = tuple(k for k in earlier if self.sites[k].kind.anticommutes)
        return Local(self._support((place,)), (rows, columns, values), string)

    def embed_whole(self, matrix: Matrix) -> Matrix:
        return Local(self._support(tuple(range(len(self.sites)))), entries(matrix))

    def _support(self, places: tuple[int, ...]) -> Support:
        sizes = [self.sites[k].size for k in places]
        strides = np.array([prod(sizes[k + 1 :]) for k in range(len(sizes))], int)
        levels = np.arange(prod(sizes))[:, None] // strides % np.array(sizes, int)
        quanta = np.zeros(len(levels), int)
        for k, own in zip(places, levels.T, strict=True):
            quanta += np.take(self.sites[k].quanta, own)
        return Support(places, levels, quanta, strides)

    def projected(self, operator: Operator) -> Operator:
        terms = operator.terms.items()
        if not any(isinstance(matrix, Unprojected) for _, matrix in terms):
            return operator
        made = {c: _matrix_on(self._basis, matrix, self.excitations) for c, matrix in terms}
        if not (found := Operator(made, self.size)).is_finite():
            raise InputError("this operator has entries that are not finite")
        return found

    def function_of(self, operator: Operator, function: Callable[[Operator], Operator]) -> Operator:
        """It is taken on the full product of the sites that the operator acts on."""
        places = tuple(sorted(frozenset().union(*(m.sites for m in operator.terms.values()))))
        if prod(self.sites[k].size for k in places) > MAX_STATES:
            raise InputError(
                f"this function needs all the states of {len(places)} sites, "
                f"past the limit of {MAX_STATES:,}",
                remedy="Write it as a product of functions of single sites.",
            )
        support = self._support(places)
        levels = self._blank(len(support.levels))
        levels[:, list(places)] = support.levels
        basis = _identity_on(levels, support.quanta)
        small = {c: _matrix_on(basis, matrix, inf) for c, matrix in operator.terms.items()}
        terms = function(Operator(small, len(levels))).terms
        return Operator({c: Local(support, entries(m)) for c, m in terms.items()}, self.size)


def _identity_on(levels: Array, quanta: Array) -> Kets:
    return Kets(levels, quanta, np.arange(len(levels)), np.ones(len(levels), complex))


def _matrix_on(basis: Kets, operator: Unprojected, ceiling: float) -> Matrix:
    """Its matrix in a basis that holds every state that it can reach below the ceiling."""
    size = len(basis.values)
    with np.errstate(all="ignore"):
        image = operator.applied_to(basis, ceiling)
        rows = np.searchsorted(keys_of(basis.levels), keys_of(image.levels))
        places, slots = np.unique(rows * size + image.columns, return_inverse=True)
        values = np.zeros(len(places), complex)
        np.add.at(values, slots, image.values)
    return from_entries(*np.divmod(places, size), values, size)
