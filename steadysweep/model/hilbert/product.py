"""The Hilbert space as a tensor product of sites, and one site's operators on the whole of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from math import prod

import numpy as np

from steadysweep.arrays import Array
from steadysweep.config.limits import MAX_STATES
from steadysweep.errors import InputError, Position
from steadysweep.model.hilbert.operators import (
    Matrix,
    Operator,
    entries,
    from_entries,
    identity,
    listed,
)
from steadysweep.spaces.base import Elements, Site
from steadysweep.spaces.registry import require_offered


@dataclass(frozen=True)
class Hilbert:
    """The last site's index runs fastest, as in `numpy.kron` and `qutip.tensor`.

    Every matrix that comes back has shape (size, size).
    """

    sites: tuple[Site, ...]

    @cached_property
    def size(self) -> int:
        """The dimension d."""
        return prod(site.size for site in self.sites)

    @cached_property
    def sites_of(self) -> dict[str, list[Site]]:
        """The copies of each space, by its name."""
        return {name: list(own) for name, own in groupby(self.sites, lambda site: site.space)}

    def levels(self, site: Site) -> Array:
        """The row of the site's own basis in each basis state: shape (d,)."""
        return np.arange(self.size) // self._after(site) % site.size

    def _after(self, site: Site) -> int:
        return prod(other.size for other in self.sites[self.sites.index(site) + 1 :])

    def can_fill(self, site: Site) -> bool:
        """Whether a truncated site's own size is what cuts it off."""
        return True

    def require_whole(self, what: str, at: Position | None = None) -> None:
        """Raises an InputError if the full product is too large to be listed."""
        if prod(site.size for site in self.sites) > MAX_STATES:
            cause = f"{what} needs the full product of the spaces, which is past the limit"
            raise InputError(f"{cause} of {MAX_STATES:,} states", at, "Use smaller spaces.")

    @cached_property
    def parity(self) -> Array | None:
        """For each basis state, -1 if it has an odd number of fermions; None with no fermions."""
        return self._signs(self.sites) if any(s.kind.anticommutes for s in self.sites) else None

    def _signs(self, counted: tuple[Site, ...]) -> Array:
        """(-1) to the number of fermions on some sites, for each basis state: shape (d,)."""
        modes = (self.levels(site) for site in counted if site.kind.anticommutes)
        return 1.0 - 2 * (sum(modes, np.zeros(self.size, int)) % 2)

    @cached_property
    def multiplets(self) -> tuple[Array, Array] | None:
        """For each basis state, a number for its total spins j and their degeneracy: both (d,).

        None if no site has more than one multiplet.
        """
        labels, degeneracies = np.zeros(self.size, int), np.ones(self.size)
        for site in self.sites:
            if len(own := site.kind.multiplets(site)) > 1:
                which = _multiplet_of(site)[self.levels(site)]
                labels = labels * len(own) + which
                degeneracies *= np.array([float(copies) for _, copies in own])[which]
        return (np.unique(labels, return_inverse=True)[1], degeneracies) if labels.any() else None

    def identity(self) -> Matrix:
        return identity(self.size)

    def projected(self, operator: Operator) -> Operator:
        """A finished operator as plain matrices. In the full product it is that already."""
        return operator

    def function_of(self, operator: Operator, function: Callable[[Operator], Operator]) -> Operator:
        """A function of plain matrices, such as the exponential, applied to the operator."""
        return function(operator)

    def site_operator(self, name: str, site: Site) -> Matrix:
        """An operator that the site's kind offers, such as `destroy`; else an InputError."""
        require_offered(name, site)
        return self.embed(site, site.kind.matrix(name, site))

    def embed(self, site: Site, elements: Elements) -> Matrix:
        """The operator with these elements on one site, and the identity on the others.

        An element that fills or empties a fermion mode takes a sign for each fermion in the earlier
        modes, which makes it anticommute with theirs (Jordan and Wigner, Z. Phys. 47, 631, 1928).
        """
        return self.embed_entries(site, *listed(elements))

    def embed_entries(self, site: Site, rows: Array, columns: Array, values: Array) -> Matrix:
        """As `embed`, for the entries of a matrix of shape (site.size, site.size)."""
        _require_one_multiplet(site, rows, columns)
        return self._embed(site, rows, columns, values)

    def embed_given(self, matrix: Matrix) -> Matrix:
        """As `embed_whole`, for a user's matrix, which may not change a total spin j."""
        rows, columns, _ = entries(matrix)
        for site in self.sites:
            after = self._after(site)
            _require_one_multiplet(site, rows // after % site.size, columns // after % site.size)
        return self.embed_whole(matrix)

    def embed_whole(self, matrix: Matrix) -> Matrix:
        """The operator with this matrix on the full product of the sites."""
        return matrix

    def _embed(self, site: Site, rows: Array, columns: Array, values: Array) -> Matrix:
        after = self._after(site)
        before = self.size // (after * site.size)
        # The basis states in which this site is in its first state.
        others = (np.arange(before)[:, None] * site.size * after + np.arange(after)).ravel()
        rows, columns = (np.add.outer(after * i, others).ravel() for i in (rows, columns))
        values = np.repeat(values, len(others))
        if site.kind.anticommutes:
            signs = self._signs(self.sites[: self.sites.index(site)])
            values = np.where(rows == columns, values, signs[columns] * values)
        return from_entries(rows, columns, values, self.size)


def _multiplet_of(site: Site) -> Array:
    """The number of the multiplet that each of the site's basis states is in."""
    lengths = [length for length, _ in site.kind.multiplets(site)]
    return np.repeat(np.arange(len(lengths)), lengths)


def _require_one_multiplet(site: Site, rows: Array, columns: Array) -> None:
    if len(site.kind.multiplets(site)) > 1:
        multiplet = _multiplet_of(site)
        if np.any(multiplet[rows] != multiplet[columns]):
            raise InputError(
                f"this changes the total spin j of '{site.name}', and so tells its emitters apart",
                remedy="Only a jump with `each: true` can change j.",
            )
