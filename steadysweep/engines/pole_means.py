"""Means of a pole sum over a probability distribution, in closed form.

With u = center + scale * xi and R = 1 / (1 + center * eigenvalue), a pole's factor is

    u / (1 + u eigenvalue) = center R + scale R^2 xi / (1 + xi scale R eigenvalue),

so a `Law` need only know the mean of the last fraction, for its standard variable xi.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from steadysweep.arrays import EPS, Array
from steadysweep.distributions.location_scale import LocationScale
from steadysweep.engines.pole_sum import PoleSum

_NEAR = 3e-5  # balances rounding in a difference quotient against the error of the mean slope
_BLOCK_ENTRIES = 50_000  # laws times poles; each takes some twenty complex numbers on the way
# Stands for a logarithmic divergence that is cut off at rounding, about -log(EPS).
_DIVERGENT = 30.0


class PoleMeans:
    """Means of g = u / (1 + u eigenvalue) for every distribution and pole.

    `single` holds the means and `error` their errors, both as (pencil, law, pole).
    """

    def __init__(self, pole_sum: PoleSum, laws: LocationScale) -> None:
        self._law, self._eigenvalues = laws.law, pole_sum.eigenvalues[:, None]
        center, scale = (laws.center - pole_sum.base[:, None])[..., None], laws.scale[..., None]
        resolvent = 1 / (1 + center * self._eigenvalues)
        at_center, stretch = center * resolvent, scale * resolvent**2
        self._standard = scale * resolvent * self._eigenvalues
        first, second = self._law.pole_means(self._standard)
        # A law with no mean: a term that grows as u has none either, and counts as error.
        unbounded = (self._standard == 0) & ~np.isfinite(first)
        first = np.where(unbounded, 0, first)
        second = np.where(np.isfinite(second), second, 0)
        self.single = at_center + stretch * first
        self._square = at_center * (at_center + 2 * stretch * first) + stretch**2 * second
        self._reach = abs(center) + scale
        far = abs(first - 1 / self._standard)  # far from a pole, first is 1 / eigenvalue exactly
        inexact = self._law.accuracy * np.fmin(
            np.maximum(abs(first), abs(second) ** 0.5), far
        ) + 4 * EPS * abs(first)
        self.error = 4 * EPS * abs(at_center) + abs(stretch) * (
            inexact + self._undefined(unbounded)
        )

    def _undefined(self, unbounded: Array) -> Array:
        """How much of the standard mean is in doubt because a pole lies on the support."""
        doubt = np.where(unbounded, _DIVERGENT, 0.0)
        real = (self._standard.imag == 0) & (self._standard != 0)
        if real.any() and self._law.atoms is None:
            xi = -1 / self._standard[real].real
            doubt[real] = _DIVERGENT * xi**2 * self._law.tail(xi) / (1 + abs(xi))
        return doubt

    def pairs(self) -> Array:
        """Means of g_i g_j, as (pencil, law, pole, pole).

        They are minus the divided differences of `single` in the eigenvalue.
        """
        each = self._eigenvalues
        apart = each[..., :, None] - each[..., None, :]
        side = np.sign(each.imag)
        # The means vary over the larger of an eigenvalue's own size and one over the law's reach.
        span = _NEAR * np.maximum(abs(each), 1 / self._reach)
        near = (abs(apart) <= span[..., None]) & (side[..., :, None] == side[..., None, :])
        pairs = (self.single[..., None, :] - self.single[..., :, None]) / np.where(near, 1, apart)
        *lead, i, j = np.nonzero(near)
        pairs[near] = (self._square[(*lead, i)] + self._square[(*lead, j)]) / 2
        return pairs

    def of(self, pole_sum: PoleSum) -> tuple[Array, Array]:
        """The mean of a sum with these poles, and its error, as (pencil, law, functional)."""
        constant = pole_sum.constant[:, None]
        return constant - pole_sum.summed(self.single), self.error @ abs(
            pole_sum.modes
        ) + EPS * abs(constant)


def means_of(pole_sums: Sequence[PoleSum], laws: LocationScale) -> list[tuple[Array, Array]]:
    """`PoleMeans.of` for each of some sums with the same poles, in blocks that bound the memory."""
    step, pieces = max(1, _BLOCK_ENTRIES // max(1, pole_sums[0].eigenvalues.size)), []
    for start in range(0, laws.center.shape[1], step):
        means = PoleMeans(pole_sums[0], laws[:, start : start + step])
        pieces.append([means.of(pole_sum) for pole_sum in pole_sums])
    return [
        (np.hstack([value for value, _ in own]), np.hstack([error for _, error in own]))
        for own in zip(*pieces, strict=True)
    ]
