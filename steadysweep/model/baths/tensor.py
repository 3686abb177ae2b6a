"""The Bloch-Redfield tensor of a stack of points: L as a matrix, or applied to states.

A Hermitian rho is held as the real matrix x = Re rho + Im rho, so that every unknown is real.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from steadysweep.arrays import Array, Sparse, ranks_within
from steadysweep.model.baths.dressing import JITTER, Dressed, dagger, jitters

BYTES_AN_ENTRY = 110  # of `matrix_on`, at its peak


def hermitian(x: Array) -> Array:
    """The matrices rho of x = Re rho + Im rho."""
    return (x + x.mT) / 2 + 0.5j * (x - x.mT)


@dataclass(frozen=True)
class Elements:
    """Some elements (a, b) of the state, as arrays (stack, element).

    First come the d populations, then some coherences with a < b, then those with a and b swapped.
    """

    a: Array
    b: Array
    d: int

    @classmethod
    def least(cls, speeds: Array, count: int) -> Elements:
        """With the `count` pairs of levels that have the least `speeds` (stack, d, d)."""
        stack, d = speeds.shape[:2]
        low, high = np.triu_indices(d, 1)
        chosen = np.argsort(speeds[:, low, high], axis=1, kind="stable")[:, :count]
        levels, low, high = np.tile(np.arange(d), (stack, 1)), low[chosen], high[chosen]
        return cls(np.hstack([levels, low, high]), np.hstack([levels, high, low]), d)

    @cached_property
    def swapped(self) -> Array:
        """For each element, the place of (b, a)."""
        first, second = np.split(np.arange(self.d, self.a.shape[1]), 2)
        return np.r_[np.arange(self.d), second, first]

    @property
    def index(self) -> tuple[Array, Array, Array]:
        """Takes these elements from an array (stack, d, d)."""
        return np.arange(len(self.a))[:, None], self.a, self.b


def golden_rule(dressed: Dressed) -> Array:
    """The rate from each level i to each level f, as (stack, f, i)."""
    shares = ((c.k * c.a.conj()).real for c in dressed.channels)
    return 2 * sum(shares, np.zeros(dressed.bohr.shape))


def matrix_on(dressed: Dressed, elements: Elements) -> Array:
    """L between some elements of x, as (stack, element, element)."""
    a, b, swapped, d = elements.a, elements.b, elements.swapped, elements.d
    stack, count = a.shape
    # Element (a, b) gains K[a, c] rho[c, e] conj(A[b, e]) from element (c, e).
    starts = np.arange(stack)[:, None, None] * d * d
    left, right = (starts + d * side[:, :, None] + side[:, None, :] for side in (a, b))
    w = dressed.bohr[elements.index]
    half = np.where(b[:, :, None] == b[:, None, :], -dressed.loss.take(left), 0.0)
    if any(channel.secular for channel in dressed.channels):
        resonant = abs(w[:, :, None] - w[:, None, :]) <= dressed.same[:, None, None]
    for channel in dressed.channels:
        gain = channel.k.take(left) * channel.a.conj().take(right)
        half = half + (gain * resonant if channel.secular else gain)
    # The adjoint swaps a with b, and c with e.
    matrix = half.real + half.real[:, swapped][:, :, swapped]
    if np.iscomplexobj(half):
        matrix += half.imag[:, :, swapped] - half.imag[:, swapped]
    every = np.arange(count)
    matrix[:, every, swapped] -= dressed.turning[elements.index]
    # Loss and gain may cancel in a coherence. The draws must show if only rounding is left.
    losses = abs(dressed.loss.diagonal(axis1=1, axis2=2))
    sizes = np.take_along_axis(losses, a, 1) + np.take_along_axis(losses, b, 1)
    matrix[:, every, every] += JITTER * sizes * jitters(count)[dressed.draws]
    return matrix


class Action:
    """Applies L to one Hermitian matrix for each model of the stack, in O(d^3)."""

    def __init__(self, dressed: Dressed) -> None:
        self._dressed = dressed
        whole = (channel for channel in dressed.channels if not channel.secular)
        self._pairs = [(c.k, c.a) for c in whole]
        self._drift = -dressed.loss
        self._turning = -1j * dressed.turning
        self._secular = _secular_gain(dressed) if len(self._pairs) < len(dressed.channels) else None

    def __call__(self, rho: Array) -> Array:
        half = _times(self._drift, rho)
        for k, a in self._pairs:
            half += _times(k, np.conjugate(_times(a, rho).mT, order="C"))  # K (A rho)^dagger
        if self._secular is not None:
            half += (self._secular @ rho.ravel()).reshape(rho.shape)
        return half + dagger(half) + self._turning * rho

    def diagonal(self) -> Array:
        """The factor with which L takes each element of rho to itself, as (stack, d, d)."""
        half = np.zeros(self._drift.shape, complex) + self._drift.diagonal(0, 1, 2)[:, :, None]
        for c in self._dressed.channels:
            half += c.k.diagonal(0, 1, 2)[:, :, None] * c.a.diagonal(0, 1, 2).conj()[:, None, :]
        return half + dagger(half) + self._turning


def _times(left: Array, right: Array) -> Array:
    """The product with complex matrices, which takes half the work if `left` is real."""
    if np.iscomplexobj(left):
        return left @ right
    return (left @ np.ascontiguousarray(right).view(float)).view(complex)


def _secular_gain(dressed: Dressed) -> Sparse:
    """The secular channels' rho -> K rho A^dagger, on the whole stack of states as one vector."""
    stack, d = dressed.energies.shape
    channels = [channel for channel in dressed.channels if channel.secular]
    model, f, i = np.nonzero(np.any([channel.a != 0 for channel in channels], axis=0))
    w = dressed.bohr[model, i, f]
    order = np.lexsort((w, model))
    model, f, i, w = model[order], f[order], i[order], w[order]
    # Runs of transitions with one frequency, and all the pairs (first, second) within each run.
    starts = np.r_[True, (np.diff(model) != 0) | ~(np.diff(w) <= dressed.same[model[1:]])][: len(w)]
    run = np.cumsum(starts) - 1
    lengths = np.bincount(run)[run]
    first = np.repeat(np.arange(len(w)), lengths)
    second, own = np.flatnonzero(starts)[run][first] + ranks_within(lengths), model[first]
    values = sum(
        c.k[own, f[first], i[first]] * c.a[own, f[second], i[second]].conj() for c in channels
    )
    rows, columns = ((own * d + side[first]) * d + side[second] for side in (f, i))
    return sparse.csr_array((values, (rows, columns)), (stack * d * d, stack * d * d))


def in_given_basis(dressed: Dressed) -> Array:
    """The baths' part of L for a stack of one, in the basis of the config: (a, b, c, e), complex.

    Element (a, b) of the image gains that much of rho[c, e].
    """
    (w,), (basis,), d = dressed.bohr, dressed.basis, dressed.energies.shape[1]
    half, levels = np.zeros((d, d, d, d), complex), np.arange(d)
    for channel in (each for each in dressed.channels if each.bath is not None):
        gain = channel.k[0][:, None, :, None] * channel.a[0].conj()[None, :, None, :]
        half += (
            gain * (abs(w[:, :, None, None] - w) <= dressed.same[0]) if channel.secular else gain
        )
        half[:, levels, :, levels] -= dressed.kept_by(channel, dagger(channel.a) @ channel.k)[0]
    for factor in (basis, basis.conj(), basis.conj(), basis):
        half = np.tensordot(half, factor, (0, 1))  # turns the first axis, and puts it last
    return half + half.transpose(1, 0, 3, 2).conj()
