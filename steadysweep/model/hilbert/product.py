"""The Hilbert space as a tensor product of sites, and one site's operators on the whole of it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from math import prod
from operator import matmul

import numpy as np

from steadysweep.arrays import Array
from steadysweep.model.hilbert.operators import Matrix, entries, from_entries
from steadysweep.spaces.base import Elements, Site
from steadysweep.spaces.registry import require_offered


@dataclass(frozen=True)
class Hilbert:
    """The last site's index runs fastest, as in `numpy.kron` and `qutip.tensor`.

    Every matrix that comes back has shape (size, size).
    """

    sites: tuple[Site, ...]

    @property
    def size(self) -> int:
        """The dimension d."""
        return prod(site.size for site in self.sites)

    def site_operator(self, name: str, site: Site) -> Matrix:
        """An operator that the site's kind offers, such as `destroy`; else an InputError."""
        require_offered(name, site)
        factors = site.kind.factors(name, site, self.sites)
        return reduce(matmul, (self.embed(*factor) for factor in factors.items()))

    def embed(self, site: Site, elements: Elements) -> Matrix:
        """The operator with these elements on one site, and the identity on the others."""
        rows, columns = np.array(list(elements), int).reshape(-1, 2).T
        return self._embed(site, rows, columns, np.array(list(elements.values()), complex))

    def embed_matrix(self, site: Site, matrix: Matrix) -> Matrix:
        """As `embed`, for a matrix of shape (site.size, site.size)."""
        return self._embed(site, *entries(matrix))

    def _embed(self, site: Site, rows: Array, columns: Array, values: Array) -> Matrix:
        after = prod(other.size for other in self.sites[self.sites.index(site) + 1 :])
        before = self.size // (after * site.size)
        # The basis states in which this site is in its first state.
        others = (np.arange(before)[:, None] * site.size * after + np.arange(after)).ravel()
        rows, columns = (np.add.outer(after * i, others).ravel() for i in (rows, columns))
        return from_entries(rows, columns, np.repeat(values, len(others)), self.size)
