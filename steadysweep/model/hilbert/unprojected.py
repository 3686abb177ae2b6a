"""Operators on a tensor product that is too large to build, as sums and products of small ones.

A model with few excitations needs P A P, where P projects on the states that it keeps. That is not
the product of the projected factors: a a^dagger passes through a state that P removes. So an
operator is kept as it was written, and is applied to the kept states when it is complete.
"""

from __future__ import annotations

import cmath
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from steadysweep import memory
from steadysweep.arrays import Array, ranks_within
from steadysweep.errors import InputError

_MOST_FACTORS = 1_000_000  # in one operator, written out: to apply one takes some 50 microseconds
_COPIES = 6  # of a set of kets, while equal ones are merged


@dataclass(frozen=True)
class Kets:
    """The entries of a sparse matrix whose rows are named by the level of every site."""

    levels: Array  # (entry, site), as big-endian whole numbers, so that their bytes sort as they do
    quanta: Array  # (entry,): the excitations in those levels
    columns: Array  # (entry,)
    values: Array  # (entry,)

    def take(self, which: Array) -> Kets:
        return Kets(self.levels[which], self.quanta[which], self.columns[which], self.values[which])

    def merged(self) -> Kets:
        """With the entries in one place added up."""
        _, rows = np.unique(keys_of(self.levels), return_inverse=True)
        places = self.columns * len(rows) + rows
        _, first, slots = np.unique(places, return_index=True, return_inverse=True)
        totals = np.zeros(len(first), complex)
        np.add.at(totals, slots, self.values)
        return replace(self.take(first), values=totals).take(totals != 0)

    def require_room(self, count: int) -> None:
        """Raises an InputError unless so many entries like these fit in memory."""
        needed = _COPIES * count * (self.levels.shape[1] * self.levels.itemsize + 32)
        if needed > memory.NEGLIGIBLE and needed > memory.budget():
            raise InputError(
                "this operator passes through more states than the memory limit allows",
                remedy="Write its lowering operators on the right, or use a lower power.",
            )


def keys_of(levels: Array) -> Array:
    """Each row as one value that sorts in the order of the tensor product: shape (entry,)."""
    width = levels.shape[1] * levels.itemsize
    return np.ascontiguousarray(levels).view(np.dtype((np.void, width)))[:, 0]


class Unprojected(ABC):
    """Stands for a matrix in an `Operator`: it can be added, scaled and multiplied."""

    __array_ufunc__ = None  # so that a NumPy number leaves a product to __rmul__
    sites: frozenset[int]  # the places of those that it acts on or looks at
    lowers: int  # the most excitations that it can remove
    factors: int  # how many it has when written out
    is_finite: bool

    @abstractmethod
    def applied_to(self, kets: Kets, ceiling: float) -> Kets:
        """The operator times the kets, without the entries of more than `ceiling` excitations."""

    @property
    @abstractmethod
    def adjoint(self) -> Unprojected: ...

    def __add__(self, other: Unprojected) -> Unprojected:
        return _Sum(*_weighted(self), *_weighted(other))

    def __rmul__(self, number: complex) -> Unprojected:
        return _Sum((number, self))

    def __neg__(self) -> Unprojected:
        return -1 * self

    def __matmul__(self, other: Unprojected) -> Unprojected:
        return _Product(self, other)


@dataclass(frozen=True)
class Support:
    """Some sites, as the small tensor product that a `Local` acts on."""

    places: tuple[int, ...]  # among all the sites
    levels: Array  # (state, len(places)): each basis state of that product, in its order
    quanta: Array  # (state,)
    strides: Array  # (len(places),): levels @ strides numbers the states


class Local(Unprojected):
    """A matrix on a few sites, given by its entries.

    One that is not diagonal takes a sign for each fermion in the modes at the places `string`.
    """

    def __init__(
        self,
        support: Support,
        entries: tuple[Array, Array, Array],
        string: tuple[int, ...] = (),
    ) -> None:
        order = np.argsort(entries[1], kind="stable")
        self._rows, self._columns, self._values = (part[order] for part in entries)
        self._counts = np.bincount(self._columns, minlength=len(support.quanta))
        self._starts = np.cumsum(self._counts) - self._counts
        self._gains = support.quanta[self._rows] - support.quanta[self._columns]
        self._support, self._string = support, string if np.any(entries[0] != entries[1]) else ()
        self.sites = frozenset((*support.places, *self._string))
        self.lowers, self.factors = -int(self._gains.min(initial=0)), 1
        self.is_finite = bool(np.isfinite(self._values).all())

    @cached_property
    def adjoint(self) -> Unprojected:
        return Local(self._support, (self._columns, self._rows, self._values.conj()), self._string)

    def applied_to(self, kets: Kets, ceiling: float) -> Kets:
        places = list(self._support.places)
        before = kets.levels[:, places] @ self._support.strides
        counts = self._counts[before]
        kets.require_room(counts.sum())
        source = np.repeat(np.arange(len(counts)), counts)
        entry = self._starts[before][source] + ranks_within(counts)
        quanta = kets.quanta[source] + self._gains[entry]
        source, entry, quanta = (each[quanta <= ceiling] for each in (source, entry, quanta))
        levels, values = kets.levels[source], kets.values[source] * self._values[entry]
        if self._string:
            odd = levels[:, list(self._string)].sum(axis=1) % 2 == 1
            values[odd & (self._rows[entry] != self._columns[entry])] *= -1
        levels[:, places] = self._support.levels[self._rows[entry]]
        return Kets(levels, quanta, kets.columns[source], values)


class _Sum(Unprojected):
    def __init__(self, *weighted: tuple[complex, Unprojected]) -> None:
        self.weighted = weighted

    # Worked out on demand, as a long sum is built up through all its shorter ones.
    @cached_property
    def sites(self) -> frozenset[int]:  # type: ignore[override]
        return frozenset().union(*(term.sites for _, term in self.weighted))

    @cached_property
    def lowers(self) -> int:  # type: ignore[override]
        return max(term.lowers for _, term in self.weighted)

    @cached_property
    def factors(self) -> int:  # type: ignore[override]
        return sum(term.factors for _, term in self.weighted)

    @cached_property
    def is_finite(self) -> bool:  # type: ignore[override]
        return all(cmath.isfinite(weight) and term.is_finite for weight, term in self.weighted)

    @cached_property
    def adjoint(self) -> Unprojected:
        return _Sum(*((weight.conjugate(), term.adjoint) for weight, term in self.weighted))

    def applied_to(self, kets: Kets, ceiling: float) -> Kets:
        parts, count = [], 0
        for weight, term in self.weighted:
            image = term.applied_to(kets, ceiling)
            kets.require_room(count := count + len(image.values))
            parts.append((image.levels, image.quanta, image.columns, weight * image.values))
        levels, *others = zip(*parts, strict=True)
        return Kets(np.concatenate(levels, dtype=kets.levels.dtype), *map(np.concatenate, others))


class _Product(Unprojected):
    def __init__(self, left: Unprojected, right: Unprojected) -> None:
        self._left, self._right = left, right
        self.sites, self.lowers = left.sites | right.sites, left.lowers + right.lowers
        self.factors = left.factors + right.factors
        self.is_finite = left.is_finite and right.is_finite
        if self.factors > _MOST_FACTORS:
            cause = f"this product has more than the limit of {_MOST_FACTORS:,} factors"
            raise InputError(cause, remedy="Use a lower power.")

    @cached_property
    def adjoint(self) -> Unprojected:
        return _Product(self._right.adjoint, self._left.adjoint)

    def applied_to(self, kets: Kets, ceiling: float) -> Kets:
        between = self._right.applied_to(kets, ceiling + self._left.lowers)
        # Unless equal entries are merged, their number grows as a power of the factors.
        grown = len(between.values) > len(kets.values)
        return self._left.applied_to(between.merged() if grown else between, ceiling)


def _weighted(operator: Unprojected) -> tuple[tuple[complex, Unprojected], ...]:
    return operator.weighted if isinstance(operator, _Sum) else ((1, operator),)
