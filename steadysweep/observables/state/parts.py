"""The matrices that are made of a state's elements: its partial traces and partial transposes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from steadysweep.arrays import Array, Sparse, distinct_rows
from steadysweep.config.expr import syntax
from steadysweep.errors import InputError
from steadysweep.model.hilbert.operators import require_dense_room
from steadysweep.model.hilbert.product import Hilbert
from steadysweep.model.language.observable_scope import ObservableScope
from steadysweep.model.lindblad.equations import Equations
from steadysweep.spaces.base import Site


@dataclass(frozen=True, eq=False, repr=False)
class Part:
    """A Hermitian matrix that is linear in the state, by the entries that may differ from zero."""

    name: str  # tells it from the model's other parts
    rows: Array  # (entry,)
    columns: Array
    sums: Sparse  # (entry, unknown), for one block of unknowns
    # (row,). On a Dicke space the true matrix has so many equal blocks, of which this is the sum.
    copies: Array

    def __repr__(self) -> str:
        """The same in every process, as a node's digest asks."""
        return self.name

    @cached_property
    def gain(self) -> float:
        """How much longer, at most, the entries are than the unknowns that they are made of."""
        return float(2 * np.diff(self.sums.indptr).max()) ** 0.5

    @cached_property
    def _blocks(self) -> list[tuple[Array, Array]]:
        """For each size of diagonal block: their rows (block, row), and their entries' places."""
        from scipy.sparse.csgraph import connected_components

        size, numbers = len(self.copies), np.arange(1, len(self.rows) + 1)
        places = sparse.csr_array((numbers, (self.rows, self.columns)), (size, size))
        labels = connected_components(places, directed=False)[1]
        order, lengths = np.argsort(labels, kind="stable"), np.bincount(labels)
        require_dense_room(int(lengths.max()))
        found = []
        for length in np.unique(lengths).tolist():
            rows = order[lengths[labels[order]] == length].reshape(-1, length)
            pairs = np.repeat(rows, length, axis=1).ravel(), np.tile(rows, length).ravel()
            found.append((rows, places[pairs].reshape(-1, length, length)))
        return found

    @cached_property
    def held(self) -> int:
        """The number of entries in its diagonal blocks."""
        return sum(places.size for _, places in self._blocks)

    def blocks(self, entries: Array) -> Iterator[tuple[Array, Array]]:
        """Its diagonal blocks of each size, (point, block, n, n), and their `copies` (block, 1)."""
        padded = np.pad(entries, ((0, 0), (1, 0)))  # place 0 is for what is always zero
        for rows, places in self._blocks:
            yield padded[:, places], self.copies[rows[:, :1]]


def named_sites(scope: ObservableScope, given: Sequence[syntax.Expression]) -> tuple[Site, ...]:
    """The sites that arguments name, in the model's order. A bare name takes all its copies."""
    found: list[Site] = []
    for each in given:
        named = each.name if isinstance(each, syntax.Name) else None
        for site in [s for s in scope.hilbert.sites if s.space == named] or [scope.site(each)]:
            if site in found:
                raise InputError(f"'{site.name}' is named twice", each.at, "Name each space once.")
            found.append(site)
    return tuple(site for site in scope.hilbert.sites if site in found)


@lru_cache(maxsize=64)
def reduced(hilbert: Hilbert, equations: Equations, kept: tuple[Site, ...]) -> Part:
    """The state with all but these sites traced out. For one site, its rows are its own levels."""
    i, j, values, unknowns = _elements(equations)
    inside, outside = _split(hilbert, kept)
    signs, traced = _reordering(hilbert, kept), outside[i] == outside[j]
    copies = np.ones(inside.max() + 1)
    for site in kept:
        lengths, counts = zip(*site.kind.multiplets(site), strict=True)
        copies[inside] *= np.repeat(np.array(counts, float), lengths)[hilbert.levels(site)]
    listed = (inside[i], inside[j], values * signs[i] * signs[j], unknowns)
    return _part(equations, "reduced", kept, copies, [each[traced] for each in listed])


@lru_cache(maxsize=64)
def transposed(hilbert: Hilbert, equations: Equations, sites: tuple[Site, ...]) -> Part:
    """The state's partial transpose, which under `excitations` has rows that the state lacks."""
    i, j, values, unknowns = _elements(equations)
    inside, outside = _split(hilbert, sites)
    pairs = np.r_[inside[j], inside[i]] * (outside.max() + 1) + np.r_[outside[i], outside[j]]
    states, numbers = np.unique(pairs, return_inverse=True)
    listed = [*numbers.reshape(2, -1), values, unknowns]
    return _part(equations, "transposed", sites, np.ones(len(states)), listed)


def _part(
    equations: Equations, kind: str, sites: Sequence[Site], copies: Array, listed: Sequence[Array]
) -> Part:
    """From four arrays like those of `_elements`."""
    rows, columns, values, unknowns = listed
    places, entries = np.unique(rows * len(copies) + columns, return_inverse=True)
    sums = sparse.csr_array((values, (entries, unknowns)), (len(places), equations.layout.size))
    rows, columns = np.divmod(places, len(copies))
    return Part(" ".join([kind, *(site.name for site in sites)]), rows, columns, sums, copies)


def _elements(equations: Equations) -> tuple[Array, Array, Array, Array]:
    """Four arrays i, j, value and k, for which rho[i, j] is the sum of value * unknown k."""
    unknowns = np.unique(equations.kept % equations.layout.size)
    i, j = (each[unknowns] for each in equations.layout.elements)
    values, off = np.where(i <= j, 1, -1j), i != j
    mirrored = (j[off], i[off], values[off].conj(), unknowns[off])
    i, j, values, unknowns = map(
        np.concatenate, zip((i, j, values, unknowns), mirrored, strict=True)
    )
    return i, j, values, unknowns


def _split(hilbert: Hilbert, sites: tuple[Site, ...]) -> tuple[Array, Array]:
    """For each basis state, a number for its levels on these sites, and one for the others'."""

    def numbered(some: Sequence[Site]) -> Array:
        if len(some) == 1:
            return hilbert.levels(some[0])
        return distinct_rows(np.column_stack([np.zeros(hilbert.size), *map(hilbert.levels, some)]))[
            1
        ]

    return numbered(sites), numbered([site for site in hilbert.sites if site not in sites])


def _reordering(hilbert: Hilbert, kept: tuple[Site, ...]) -> Array:
    """The sign (d,) that each basis state takes when the kept fermion modes are moved to the front.

    Only there is the plain partial trace the state that gives every mean of those modes (Friis,
    Lee and Bruschi, Phys. Rev. A 87, 022338, 2013).
    """
    passed, swaps = np.zeros((2, hilbert.size), int)
    for site in hilbert.sites:
        if site.kind.anticommutes and site in kept:
            swaps += passed * hilbert.levels(site)
        elif site.kind.anticommutes:
            passed += hilbert.levels(site)
    return 1 - 2 * (swaps % 2)
