"""The Hilbert space as a product of sites, and the standard operators of each."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from steadysweep.arrays import Array
from steadysweep.errors import InputError, Position
from steadysweep.model.hilbert.operators import Matrix, entries, from_entries

LADDER = ("destroy", "create", "number")
SPIN = ("Jx", "Jy", "Jz", "Jp", "Jm")
PAULI = ("sigmax", "sigmay", "sigmaz", "sigmap", "sigmam")
SITE_OPERATORS = (*LADDER, *SPIN, *PAULI)


@dataclass(frozen=True, eq=False)
class Site:
    """One tensor factor: a space, or one of its copies."""

    name: str  # as a user writes it: `atom`, or `q[2]`
    space: str
    kind: str
    labels: tuple[str, ...]

    @property
    def size(self) -> int:
        return len(self.labels)

    @cached_property
    def places(self) -> dict[str, int]:
        return {label: place for place, label in enumerate(self.labels)}


def spin_labels(size: int) -> tuple[str, ...]:
    doubled = range(size - 1, -size, -2)
    return tuple(f"{m}/2" if m % 2 else str(m // 2) for m in doubled)


@dataclass(frozen=True)
class Hilbert:
    sites: tuple[Site, ...]

    @property
    def size(self) -> int:
        return prod(site.size for site in self.sites)

    def embed(self, site: Site, rows: Array, columns: Array, values: Array) -> Matrix:
        """The operator with these entries on one site, and the identity on the others."""
        after = prod(other.size for other in self.sites[self.sites.index(site) + 1 :])
        before = self.size // (after * site.size)
        others = (np.arange(before)[:, None] * site.size * after + np.arange(after)).ravel()
        rows, columns = (
            np.add.outer(after * np.asarray(i), others).ravel() for i in (rows, columns)
        )
        return from_entries(rows, columns, np.repeat(values, len(others)), self.size)

    def embed_matrix(self, site: Site, matrix: Matrix) -> Matrix:
        return self.embed(site, *entries(matrix))

    def ket_bra(self, site: Site, ket: int, bra: int) -> Matrix:
        return self.embed(site, np.array([ket]), np.array([bra]), np.ones(1))

    def standard(self, name: str, site: Site, at: Position) -> Matrix:
        """One of SITE_OPERATORS."""
        _require_fit(name, site, at)
        index = np.arange(site.size)
        if name in LADDER:
            above, diagonal = np.sqrt(index[1:]), index * 1.0
            name = {"destroy": "p", "create": "m", "number": "z"}[name]
        else:
            unit = 2.0 if name in PAULI and name[-1] in "xyz" else 1.0
            above = unit * np.sqrt(index[1:] * (site.size - index[1:]))
            diagonal = unit * ((site.size - 1) / 2 - index)
        if name[-1] == "z":
            return self.embed(site, index, index, diagonal)
        upper, lower = {"p": (1, 0), "m": (0, 1), "x": (0.5, 0.5), "y": (-0.5j, 0.5j)}[name[-1]]
        rows, columns = np.r_[index[:-1], index[1:]], np.r_[index[1:], index[:-1]]
        values = np.r_[upper * above, lower * above]
        return self.embed(site, rows[values != 0], columns[values != 0], values[values != 0])


def _require_fit(name: str, site: Site, at: Position) -> None:
    if name in LADDER and site.kind == "spin":
        raise InputError(
            f"{name}() is not defined on the spin '{site.name}'", at, "Use Jm, Jp or Jz."
        )
    if name in PAULI and site.size != 2:
        cause = f"{name}() needs two states, but '{site.name}' has {site.size}"
        raise InputError(cause, at, "Use Jx, Jy, Jz, Jp or Jm for a larger spin.")
    if name not in LADDER and site.kind != "spin":
        # For levels [g, e] the spin convention would make sigmam raise, which nobody expects.
        raise InputError(
            f"{name}() needs a spin, but '{site.name}' is a space of {site.kind}",
            at,
            f"Declare it as {{spin: 1/2}}, or write ket-bras such as "
            f"|{site.labels[0]}><{site.labels[-1]}|.",
        )
