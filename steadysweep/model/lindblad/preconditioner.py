"""Inverts the Lindbladian without its jumps, X -> G X + X G^dagger, in O(d^3).

G is the drift of `generator`. In its eigenbasis, with eigenvalues g, this map multiplies X[i, j] by
g[i] + conj(g[j]). The inverse need only be rough, as it preconditions GMRES.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from steadysweep.arrays import Array, noise
from steadysweep.linalg.solvers import inverses
from steadysweep.model.hilbert.operators import Matrix, dense, identity
from steadysweep.model.lindblad.layout import Layout

_Inverse: TypeAlias = Callable[[Array, bool], Array]

MOST_SECTORS = 300  # each costs some calls at every step; a layout with more is left to LU
_WORST_CONDITION = 100.0  # of an eigenvalue: it enters twice, and single precision has 7 digits
_PERTURBATIONS = (0.0, 3e-3, 0.03, 0.3, 3.0)  # in decay rates: the least that serves is taken
_SINGLE_UP_TO = 3e3  # decay rates; beyond it, single precision would blur the slow modes
_SHIFT = 0.02  # of the typical decay rate: G is singular where there is a dark state


@dataclass(frozen=True)
class DriftInverse:
    """The `linalg.system.Preconditioner` of a steady state under a constant drive."""

    drifts: list[list[tuple[float, Matrix]]]  # for each term of the system, its share of G
    unknowns: Array  # which of the layout's unknowns the system has, in rising order
    layout: Layout

    @cached_property
    def _sectors(self) -> list[_Sector]:
        """Those that hold any of the unknowns. G joins no two of them."""
        layout, found = self.layout, []
        starts = np.r_[0, np.cumsum(layout.lengths**2)]
        cuts: Array = np.asarray(np.searchsorted(self.unknowns, starts))
        for k in np.flatnonzero(np.diff(cuts)).tolist():
            share, states = slice(cuts[k], cuts[k + 1]), np.flatnonzero(layout.sectors == k)
            found.append(_Sector(states, share, self.unknowns[share] - starts[k]))
        return found

    def __call__(self, weights: Array) -> _Inverse:
        """The inverse at weights of shape (terms,), as a function of (vector, transpose)."""
        d, listed = self.layout.dimension, zip(weights, self.drifts, strict=True)
        drift: Matrix = sum((w * n * m for w, own in listed for n, m in own), 0 * identity(d))
        rate = -drift.diagonal().real.mean() or abs(drift).max() or 1.0
        parts = [
            (each.share, each.inverse(dense(drift[each.states][:, each.states]), rate))
            for each in self._sectors
        ]
        return lambda vector, transpose: np.concatenate(
            [inverse(vector[share], transpose) for share, inverse in parts]
        )


@dataclass(frozen=True)
class _Sector:
    """One square block of the state."""

    states: Array  # its basis states, shape (d,)
    share: slice  # of the system's unknowns
    unknowns: Array  # which of the block's d^2 unknowns those are

    @cached_property
    def _places(self) -> tuple[Array, Array, Array]:
        """Where each unknown lies in a complex matrix that is viewed as 2 d^2 real numbers.

        Gives its place in the upper triangle, its place in the lower one, and its sign there.
        """
        d = len(self.states)
        row, column = np.divmod(self.unknowns, d)
        low, high, imaginary = np.minimum(row, column), np.maximum(row, column), row > column
        upper, lower = (2 * (a * d + b) + imaginary for a, b in ((low, high), (high, low)))
        return upper, lower, np.where(imaginary, -1, 1).astype(np.float32)

    def inverse(self, drift: Array, rate: float) -> _Inverse:
        """For this block of G, shape (d, d). `rate` is the typical decay rate."""
        d, (upper, lower, signs) = len(self.states), self._places
        values, right, left = _diagonalize(drift / rate)
        values = np.minimum(values.real, 0) + 1j * values.imag  # no mode of G can grow
        inverse = 1 / (values[:, None] + values.conj() - _SHIFT)
        # Single precision is twice as fast, and a flexible GMRES does not mind.
        left, right, inverse = (each.astype(np.complex64) for each in (left, right, inverse))
        forward = left, left.conj().T, inverse, right, right.conj().T
        backward = forward[4], right, inverse.conj(), forward[1], left
        twice = np.where(upper == lower, 1.0, 2.0)

        def apply(vector: Array, transpose: bool) -> Array:
            into, into_adjoint, factors, back, back_adjoint = backward if transpose else forward
            size = abs(vector).max() or 1.0
            parts = np.zeros(2 * d * d, np.float32)
            parts[upper] = scaled = (vector / (size * twice if transpose else size)).astype(
                np.float32
            )
            parts[lower] = scaled * signs
            matrix = into @ parts.view(np.complex64).reshape(d, d) @ into_adjoint
            matrix = back @ (matrix * factors) @ back_adjoint
            found = matrix.view(np.float32).ravel()[upper].astype(float)
            return found * (size / rate * (twice if transpose else 1.0))

        return apply


def _diagonalize(drift: Array) -> tuple[Array, Array, Array]:
    """The eigenvalues (d,), the right eigenvectors as columns (d, d), and their inverse.

    A G that is far from normal is perturbed until its eigenvectors are fit to compute with.
    """
    from scipy.linalg import eig

    d = len(drift)
    # A common energy drops out of G X + X G^dagger, and would only use up digits.
    drift = drift - 1j * drift.diagonal().imag.mean() * np.eye(d)
    precision = np.complex64 if abs(drift).max() < _SINGLE_UP_TO else np.complex128
    for strength in _PERTURBATIONS:
        perturbed = drift + strength * noise(d, d) / np.sqrt(d) if strength else drift
        values, right = eig(perturbed.astype(precision), overwrite_a=True, check_finite=False)
        left = inverses(right[None])[0]
        if np.linalg.norm(left, axis=1).max() < _WORST_CONDITION:
            break
    return values.astype(complex), right, left
