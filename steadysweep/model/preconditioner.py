"""Inverts the Lindbladian without its jumps, X -> G X + X G^dagger, in O(d^3)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from steadysweep.arrays import Array
from steadysweep.engines.system import noise
from steadysweep.model.operators import Matrix, dense
from steadysweep.model.superoperators import multiplicities, to_matrices, to_unknowns

_WORST_CONDITION = 300.0
_SHIFT = 0.02  # of the typical decay rate: G is singular where there is a dark state


@dataclass(frozen=True)
class DriftInverse:
    drifts: list[list[tuple[float, Matrix]]]  # for each term of the system, its share of G
    unknowns: Array  # which of the d^2 unknowns the system has
    size: int

    def __call__(self, weights: Array) -> Callable[[Array, bool], Array]:
        d = self.size
        shares = (
            w * n * dense(m) for w, own in zip(weights, self.drifts, strict=True) for n, m in own
        )
        drift = sum(shares, np.zeros((d, d), complex))
        rate = -drift.diagonal().real.mean() or abs(drift).max() or 1.0
        values, right, left = _diagonalize(drift, rate)
        values = np.minimum(values.real, 0) + 1j * values.imag
        inverse = 1 / (values[:, None] + values.conj() - _SHIFT * rate)
        ways = {
            False: (left, left.conj().T, inverse, right, right.conj().T),
            True: (right.conj().T, right, inverse.conj(), left.conj().T, left),
        }
        twice = multiplicities(d)

        def apply(vector: Array, transpose: bool) -> Array:
            before, before_adjoint, factors, after, after_adjoint = ways[transpose]
            whole = np.zeros(d * d)
            whole[self.unknowns] = vector
            matrix = to_matrices(whole / twice if transpose else whole, d)
            whole = to_unknowns(
                after @ (before @ matrix @ before_adjoint * factors) @ after_adjoint
            )
            return (whole * twice if transpose else whole)[self.unknowns]

        return apply


def _diagonalize(drift: Array, rate: float) -> tuple[Array, Array, Array]:
    """A G that is far from normal is blurred until its eigenvectors are fit to compute with."""
    d = len(drift)
    for blur in (0.0, 1e-3, 1e-2, 0.1, 1.0):
        values, right = np.linalg.eig(drift + blur * rate * noise(d, d) / np.sqrt(d))
        if np.linalg.cond(right) < _WORST_CONDITION:
            break
    return values, right, np.linalg.pinv(right)
