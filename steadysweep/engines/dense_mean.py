"""Averages on the dense engine, with their errors and first derivatives.

Both come from one formula. A residual r(u) changes a functional by y(u) . r(u), which is a sum
of terms g_i and g_i g_j, and those have closed means over the law's whole line, tails included.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from steadysweep.arrays import EPS, TINY, Array
from steadysweep.engines.averaging import Placed, PoleMeans
from steadysweep.engines.dense import DenseExpansion, real_times
from steadysweep.engines.system import Weights, noise
from steadysweep.engines.taylor import Reading

_SAFETY = 10.0
_BLOCK_ENTRIES = 1_000_000


@dataclass(frozen=True)
class _Effect:
    """What a residual does, column by column of (1, g_1, g_2, ...)."""

    plain: Array  # (stack, functional, 1 + poles): its effect through A0^-1
    coupled: Array  # (stack, rows of A1, 1 + poles): what it feeds into the poles


def mean(
    expansion: DenseExpansion, placed: Placed, functionals: Array, means: PoleMeans
) -> Reading:
    projected = expansion.project(functionals)
    value, summing = means.of(projected)
    effect, floor = _own_effect(expansion, functionals)
    probes, few = placed.probed(projected.poles)
    change = _mean_change(expansion, effect, few, functionals, means if few is placed else None)
    # The model's own rounding, as it is at the base, in proportion where the mean is smaller.
    floor = floor * np.minimum(1, abs(value) / (abs(projected.constant[:, None]) + TINY))
    return Reading(value, _SAFETY * probes.spread(abs(change)) + summing + floor, floor)


def mean_derivative(
    expansion: DenseExpansion, placed: Placed, functionals: Array, offset: Weights, slope: Weights
) -> Array:
    """The derivative of the mean, given those of the pencil's offset and slope."""
    response, terms = expansion.response, expansion.pencil.system.terms
    vectors = np.concatenate([-response.constant[:, None], response.modes], axis=1)
    at_base = offset.value + response.base[:, None] * slope.value
    whole = terms.apply(at_base[:, None], vectors).mT
    growing = terms.apply(slope.value[:, None], vectors).mT[:, expansion.rows]
    effect = _Effect(
        real_times(functionals @ expansion.inverse, whole),
        growing - real_times(expansion.coupled_inverse, whole),
    )
    return _mean_change(expansion, effect, placed, functionals).real


def _own_effect(e: DenseExpansion, functionals: Array) -> tuple[_Effect, Array]:
    """The effect of the pole sum's residual, and the rounding of the functionals at the base.

    The residual is itself rounded, so it is one random draw. Its imaginary part is a second.
    """
    count, rank = len(functionals), len(e.rows)
    solved = np.concatenate([e.start[..., None], e.columns], axis=2)
    excess = e.matrix @ solved
    excess[:, :, 0] -= e.pencil.rhs.value
    excess[:, e.rows, 1 + np.arange(rank)] -= 1.0
    sizes = e.pencil.system.sizes.dense(e.pencil.at(e.base[:, None]).size[:, 0])
    rounding = sizes @ np.abs(solved, out=solved)
    readers = np.concatenate([functionals @ e.inverse, e.coupled_inverse], axis=1)
    floor = (EPS / 2) * (abs(readers[:, :count]) @ rounding[:, :, :1]).mT
    rounding *= (EPS / 4) * noise(*rounding.shape[1:])

    seen = np.empty((len(solved), count + rank, 1 + rank), complex)
    seen.real, seen.imag = readers @ excess, readers @ rounding
    seen[:, count:, 1:] -= e.reduced
    # The products with A1 are rounded too. Without a pole to end it, that error grows as u.
    seen.imag[:, count:] += (abs(e.coupling) @ solved) * (EPS / 2 * noise(rank, 1 + rank, seed=1))
    amplitudes = e.vectors * e.amplitudes.mT
    seen[:, :, 1:] = seen[:, :, 1:] @ amplitudes
    plain, coupled = seen[:, :count], seen[:, count:]
    plain[:, :, 0] *= -1
    coupled[:, :, :1] += e.vectors @ e.amplitudes - e.source
    coupled[:, :, 1:] = -coupled[:, :, 1:] - amplitudes * e.eigenvalues[:, None]
    return _Effect(plain, coupled), floor


def _mean_change(
    e: DenseExpansion,
    effect: _Effect,
    placed: Placed,
    functionals: Array,
    means: PoleMeans | None = None,
) -> Array:
    """The mean of y(u) . r(u), as (stack, count, functional)."""
    plain, mixed = effect.plain.mT, e.covectors @ effect.coupled
    weights = e.weights(functionals)
    count, changes = placed.center.shape[1], []
    step = max(1, _BLOCK_ENTRIES // max(1, mixed.size))
    for start in range(0, count, step):
        if means is None or step < count:
            means = PoleMeans(e.project(functionals), placed[:, start : start + step])
        paired = np.einsum("pnij,pij->pni", means.pairs(), mixed[:, :, 1:])
        through = means.single * mixed[:, None, :, 0] + paired
        changes.append(plain[:, :1] + means.single @ plain[:, 1:] + through @ weights)
    return np.concatenate(changes, axis=1)
