"""Follows a matrix's eigenvalues along a power series in one step h.

A series is an array (power, draw, row, column). Draw 0 is the matrix itself; the others are moved
by its rounding, so that their spread is the error of whatever is computed from it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from steadysweep.arrays import Array
from steadysweep.linalg.spectral.schur import schur

_NEAR = 1e-5  # of the matrix's size: eigenvalues this close are taken out together
_REFINEMENTS = 3


@dataclass(frozen=True)
class Spectrum:
    series: Array

    @cached_property
    def _schur(self) -> tuple[Array, Array]:
        from scipy.linalg import rsf2csf

        matrix = self.series[0, 0]
        form = schur(matrix)
        return form if np.iscomplexobj(matrix) else rsf2csf(*form, check_finite=False)

    @property
    def eigenvalues(self) -> Array:
        """First values, good to about `reach` however small they are."""
        return np.diagonal(self._schur[0])

    @cached_property
    def _centres(self) -> Array:
        return np.trace(self.series[0], axis1=1, axis2=2) / self.series.shape[-1]

    @cached_property
    def _sizes(self) -> Array:
        """How far each draw is from a multiple of the identity."""
        one = np.eye(self.series.shape[-1])
        pairs = zip(self.series[0], self._centres, strict=True)
        return np.array([np.linalg.norm(matrix - centre * one) for matrix, centre in pairs])

    @cached_property
    def _noise(self) -> float:
        return 4 * max(float(np.linalg.norm(m - self.series[0, 0])) for m in self.series[0, 1:])

    @property
    def reach(self) -> float:
        return max(_NEAR * float(self._sizes[0]), self._noise)

    def branches(self, wanted: Array | None = None) -> Array:
        """The series (branch, power, draw) of the wanted eigenvalues, and of those near them."""
        size = self.series.shape[-1]
        if size == 1:
            return self.series[None, ..., 0, 0] + 0j
        if not np.isfinite(self.series[0]).all():
            return np.full((size, *self.series.shape[:2]), np.nan + 0j)
        if self._sizes[0] <= self._noise:
            return self._degenerate()
        found = []
        left = np.ones(size, bool) if wanted is None else wanted.copy()
        while left.any():
            cluster = self._cluster(int(left.argmax()))
            if cluster.all():
                return self._defective()
            found.append(Spectrum(self._reduced(cluster)).branches())
            left &= ~cluster
        return np.concatenate(found)

    def _cluster(self, first: int) -> Array:
        values = self.eigenvalues
        members = np.arange(len(values)) == first
        while True:
            grown = (abs(values[:, None] - values[members]) <= self.reach).any(axis=1)
            if np.array_equal(grown, members):
                return members
            members = grown

    def _degenerate(self) -> Array:
        """A multiple of the identity: the next power is the one that may split it."""
        found = np.empty((self.series.shape[-1], *self.series.shape[:2]), complex)
        found[:, 0] = self._centres
        found[:, 0, 1:] += self._sizes[1:]
        if len(self.series) > 1:
            found[:, 1:] = Spectrum(self.series[1:]).branches()
        return found

    def _defective(self) -> Array:
        """An exceptional point. The eigenvalues move as a root of h, and of the rounding."""
        moves = np.nan if self.series[1:].any() else 0.0
        found = np.full((self.series.shape[-1], *self.series.shape[:2]), moves + 0j)
        drawn = np.linalg.eigvals(self.series[0])
        # Rounding may split them along either axis, so the distance counts for the real part.
        distances = abs(drawn[:, :, None] - drawn[0]).min(axis=2).max(axis=1)
        found[:, 0] = drawn[0, :, None] + 2 * distances
        return found

    def _reduced(self, cluster: Array) -> Array:
        """The series M of A X = X M on a cluster's invariant subspace.

        Each power is refined on its own residual, so that a slow mode keeps its digits beside
        fast ones.
        """
        from scipy.linalg.lapack import ztrsen, ztrsyl

        t, z, *_ = ztrsen(cluster, *self._schur, job="N")
        k, (powers, draws, size, _) = cluster.sum(), self.series.shape
        own, coupling, rest, back = t[:k, :k], t[:k, k:], np.asfortranarray(t[k:, k:]), z.conj().T
        x, m = np.zeros((powers, draws, size, k), complex), np.zeros((powers, draws, k, k), complex)
        x[0], m[0] = z[:, :k], own
        for n in range(powers):
            for _ in range(_REFINEMENTS):
                shares = (self.series[a] @ x[n - a] - x[a] @ m[n - a] for a in range(n + 1))
                residual = back @ sum(shares)
                solved = (ztrsyl(rest, own, -each[k:], isgn=-1) for each in residual)
                step = np.array([part / scale for part, scale, _ in solved])
                change = residual[:, :k] + coupling @ step
                x[n] += z[:, k:] @ step
                m[n] += change
            m[n, 1] += 2 * change[0]  # so that a refinement that has not settled shows as error
        return m
