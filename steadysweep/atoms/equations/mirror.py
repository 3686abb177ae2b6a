"""The reflection y -> -y, which halves the unknowns in linear light and no magnetic field.

It takes |F m> to (-1)^(L + F - m) |F -m>. A beam that is polarized along y changes its sign, which
a sign for each level behind that beam undoes. The steady state is then its own mirror image, and
of two unknowns that are each other's images only their sum need be solved for.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from steadysweep.arrays import EPS, Array
from steadysweep.atoms.structure.laboratory import Light
from steadysweep.atoms.structure.vapour import Vapour
from steadysweep.atoms.structure.vectors import Vector
from steadysweep.model.lindblad.layout import Layout
from steadysweep.model.lindblad.superoperators import Entries

# By how many roundings an entry may differ from its image, as the two are summed in other orders.
_ROUNDINGS = 16


@dataclass(frozen=True)
class Fold:
    """Unknown k of a block is shares[k] times the folded unknown targets[k]. Both are (size,)."""

    targets: Array
    shares: Array

    @classmethod
    def none(cls, size: int) -> Fold:
        return cls(np.arange(size), np.ones(size))

    @property
    def kept(self) -> Array:
        """A mask of the folded unknowns."""
        return (self.targets == np.arange(len(self.targets))) & (self.shares != 0)

    def of(self, term: Entries) -> Entries:
        """The term on the folded unknowns: rows are summed, and columns averaged."""
        size = len(self.targets)
        row, column = term.rows % size, term.columns % size
        factors = np.sign(self.shares[row]) * self.shares[column]
        return Entries(
            term.rows - row + self.targets[row],
            term.columns - column + self.targets[column],
            factors * term.values,
            abs(factors) * term.sizes,
        ).where(factors != 0)


def mirror_fold(
    vapour: Vapour, probes: Sequence[tuple[Light, Vector]], layout: Layout, terms: Iterable[Entries]
) -> Fold | None:
    """None unless each term is its own image. `probes` has the beam and the mode of each X."""
    images, signs = _of_basis(vapour, probes)
    row, column = layout.elements
    flips = (row > column) != (images[row] > images[column])  # the part of rho_ij, or of rho_ji
    places = np.where(
        flips, layout.place(images[column], images[row]), layout.place(images[row], images[column])
    )
    signs = signs[row] * signs[column] * np.where(flips & (row > column), -1, 1)
    if not all(_is_own_image(term, places, signs) for term in terms):
        return None
    every = np.arange(layout.size)
    shares = np.where(places == every, signs > 0, np.where(places < every, signs, 1) / 2)
    return Fold(np.minimum(places, every), shares)


def _of_basis(vapour: Vapour, probes: Sequence[tuple[Light, Vector]]) -> tuple[Array, Array]:
    """The image and the sign of each state of the larger basis of `weak`."""
    lab, listed = vapour.lab, vapour.sublevels.listed

    def sign_of(polarization: Vector) -> int:
        parts = polarization.turned(vapour.symmetry.axes).terms.values()
        return -1 if any(part[1] for part in parts) else 1

    turned: Mapping[str, int] = {
        level: prod(sign_of(lab.lights[name].polarization) for name in path)
        for level, path in vapour.frames.paths.items()
    }
    place = {each: k for k, each in enumerate(listed)}
    images = np.array([place[each._replace(m=-each.m)] for each in listed])
    signs = [
        turned[each.level] * (-1) ** int(lab.atom.levels[each.level].state.L + each.F - each.m)
        for each in listed
    ]
    own = (sign_of(mode) * prod(map(turned.__getitem__, of.given.couples)) for of, mode in probes)
    blocks = np.array([1, *own])
    offsets = len(listed) * np.arange(len(blocks))
    return np.add.outer(offsets, images).ravel(), np.outer(blocks, signs).ravel()


def _is_own_image(term: Entries, places: Array, signs: Array) -> bool:
    size = len(places)
    row, column = term.rows % size, term.columns % size
    image = Entries(
        term.rows - row + places[row],
        term.columns - column + places[column],
        -signs[row] * signs[column] * term.values,
        term.sizes,
    )
    both = Entries.joined([term, image])
    span = both.columns.max(initial=0) + 1
    _, slots = np.unique(both.rows * span + both.columns, return_inverse=True)
    left, sizes = np.bincount(slots, both.values), np.bincount(slots, both.sizes)
    return bool(np.all(abs(left) <= _ROUNDINGS * EPS * sizes))
