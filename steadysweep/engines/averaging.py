"""Means of a pole sum over a law, in closed form."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from steadysweep.arrays import EPS, Array
from steadysweep.engines.kronrod import KRONROD_WEIGHTS, NODES
from steadysweep.engines.laws.base import Law
from steadysweep.engines.probes import Probes
from steadysweep.engines.response import Response

_NEAR = 3e-5  # balances rounding in a difference quotient against the error of the mean slope
_BLOCK_ENTRIES = 50_000  # laws times poles; each takes some twenty complex numbers on the way


def law_nodes(law: Law, edges: Array | None = None) -> tuple[Array, Array]:
    """Ascending values of xi and their probabilities, on the law's own panels or on others."""
    if law.atoms is not None:
        return np.sort(law.atoms), np.full(len(law.atoms), 1 / len(law.atoms))
    edges = law.edges if edges is None else edges
    half = np.diff(edges)[:, None] / 2
    rising = np.argsort(NODES)
    xi, density = law.chart(edges[:-1, None] + half * (1 + NODES[rising]))
    return xi.ravel(), (density * half * KRONROD_WEIGHTS[rising]).ravel()


@dataclass(frozen=True)
class Placed:
    """The laws of v = center + scale * xi, for arrays of shape (stack, count)."""

    law: Law
    center: Array
    scale: Array

    def __getitem__(self, index: Any) -> Placed:
        return Placed(self.law, self.center[index], self.scale[index])

    @cached_property
    def _cumulative(self) -> tuple[Array, Array]:
        xi, weights = law_nodes(self.law)
        return xi, np.cumsum(weights) - weights / 2

    def quantile(self, share: float | Array) -> Array:
        """Roughly, the v below which that share of each law lies."""
        xi, below = self._cumulative
        rough = np.interp(share, below, xi)
        return self.center + self.scale * np.where(np.abs(rough) < 1e-9, 0.0, rough)

    def cover(self) -> Array:
        """Some ascending values of v that reach over all the laws, tails included."""
        xi = self._cumulative[0]
        xi = xi[np.linspace(0, len(xi) - 1, min(len(xi), 41)).astype(int)]
        centers, scales = (
            np.quantile(self.center, [0, 0.5, 1]),
            (self.scale.min(), self.scale.max()),
        )
        inner = np.unique([center + scale * xi for center in centers for scale in scales])
        margin = 4 * EPS * abs(inner).max() + 1e-290
        return np.r_[inner[0] - margin, inner, inner[-1] + margin]

    def probed(self, poles: Array) -> tuple[Probes, Placed]:
        """A few of the laws, whose errors stand for all: a mean is smooth in the centre."""
        count = self.center.shape[1]
        if np.any(self.scale != self.scale[:, :1]):
            return Probes(np.arange(count), None, count), self
        probes = Probes.choose(self.center, poles, self.scale[:, :1] / 2)
        if len(probes.ranks) == count and probes.order is None:
            return probes, self
        return probes, Placed(self.law, probes.take(self.center), probes.take(self.scale))

    def shares(self, edges: Array) -> Array:
        """Roughly, each law's probability between neighbouring values of v."""
        scale = np.maximum(self.scale, EPS * abs(self.center) + 1e-300)[..., None]
        return np.diff(np.interp((edges - self.center[..., None]) / scale, *self._cumulative, 0, 1))


class PoleMeans:
    """Means of g = u / (1 + u eigenvalue) for every law and pole, as (stack, count, poles)."""

    def __init__(self, response: Response, placed: Placed) -> None:
        self._law, self._eigenvalues = placed.law, response.eigenvalues[:, None]
        center, scale = (placed.center - response.base[:, None])[..., None], placed.scale[..., None]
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
        doubt = np.where(unbounded, 30.0, 0.0)
        real = (self._standard.imag == 0) & (self._standard != 0)
        if real.any() and self._law.atoms is None:
            xi = -1 / self._standard[real].real
            doubt[real] = 30 * xi**2 * self._law.tail(xi) / (1 + abs(xi))
        return doubt

    def pairs(self) -> Array:
        """Means of g_i g_j: minus the divided differences of `single` in the eigenvalue."""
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

    def of(self, response: Response) -> tuple[Array, Array]:
        """The mean of a response with these poles, and the error of summing it."""
        constant = response.constant[:, None]
        return constant - response.summed(self.single), self.error @ abs(
            response.modes
        ) + EPS * abs(constant)


def means_of(responses: Sequence[Response], placed: Placed) -> list[tuple[Array, Array]]:
    """`PoleMeans.of` each of some responses with the same poles, a block of laws at a time."""
    step, pieces = max(1, _BLOCK_ENTRIES // max(1, responses[0].eigenvalues.size)), []
    for start in range(0, placed.center.shape[1], step):
        means = PoleMeans(responses[0], placed[:, start : start + step])
        pieces.append([means.of(response) for response in responses])
    return [
        (np.hstack([value for value, _ in own]), np.hstack([error for _, error in own]))
        for own in zip(*pieces, strict=True)
    ]
