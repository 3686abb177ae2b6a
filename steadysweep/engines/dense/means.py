"""Averages on the dense engine, with their errors and first derivatives.

Both come from one formula. A residual r(u) changes a functional by y(u) . r(u), which is a sum
of terms g_i and g_i g_j, and those have closed means over the law's whole line, tails included.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from steadysweep.arrays import EPS, TINY, Array, noise
from steadysweep.distributions.location_scale import LocationScale
from steadysweep.engines.base import PencilChange
from steadysweep.engines.dense.diagonalization import Diagonalization
from steadysweep.engines.pole_means import PoleMeans
from steadysweep.engines.probes import clearance, probed_laws
from steadysweep.linalg.spectral.eigen import real_times
from steadysweep.linalg.system import Weights
from steadysweep.numerics.estimate import Estimate

_SAFETY = 10.0  # the estimate is one random draw of the rounding, and may happen to be small
_BLOCK_ENTRIES = 1_000_000  # laws times pairs of poles that are held at once
_TWIN_STEP = 0.3719  # of the way to the nearest pole: well clear of it, and no round number


@dataclass(frozen=True)
class _Effect:
    """What a residual does, column by column of (1, g_1, g_2, ...)."""

    plain: Array  # (stack, functional, 1 + poles): its effect through A0^-1
    coupled: Array  # (stack, rows of A1, 1 + poles): what it feeds into the poles


def mean(
    expansion: Diagonalization, laws: LocationScale, functionals: Array, means: PoleMeans
) -> Estimate:
    """The functionals' means, as (stack, law, functional). `means` are those of the poles."""
    projected = expansion.project(functionals)
    value, summing = means.of(projected)
    effect, roundoff = _own_effect(expansion, functionals)
    probes, few = probed_laws(laws, projected.poles)
    change = _mean_change(expansion, effect, few, functionals, means if few is laws else None)
    # The model's own rounding, as it is at the base, in proportion where the mean is smaller.
    roundoff = roundoff * np.minimum(1, abs(value) / (abs(projected.constant[:, None]) + TINY))
    return Estimate(value, _SAFETY * probes.spread(abs(change)) + summing + roundoff, roundoff)


def mean_slopes(
    expansion: Diagonalization,
    laws: LocationScale,
    functionals: Array,
    changes: Sequence[PencilChange],
) -> list[Estimate]:
    """The derivative of the mean under each change, as (stack, law, functional).

    Its error is the difference from a twin about a nearby base, in which all rounding differs.
    """
    base, width = expansion.base, laws.scale.max(axis=1)
    room = clearance(base[:, None], expansion.whole.poles)[:, 0]
    room = np.nan_to_num(np.where(width > 0, np.minimum(room, width), room), posinf=1.0)
    twin = Diagonalization(expansion.pencil, [base + _TWIN_STEP * room])

    def slope(each: Diagonalization, change: PencilChange) -> Array:
        plain = _mean_derivative(each, laws, functionals, change.offset, change.slope)
        if not change.stretched:
            return plain
        times_v = _mean_derivative(each, laws, functionals, change.slope, change.offset)
        return (times_v - laws.center[..., None] * plain) / laws.scale[..., None]

    found = []
    for change in changes:
        first = slope(expansion, change)
        second = np.where(twin.singular[:, None, None], np.nan, slope(twin, change))
        roundoff = _SAFETY * EPS * abs(first)
        found.append(Estimate(first, _SAFETY * abs(first - second) + roundoff, roundoff))
    return found


def _mean_derivative(
    expansion: Diagonalization,
    laws: LocationScale,
    functionals: Array,
    offset: Weights,
    slope: Weights,
) -> Array:
    """The derivative of the mean, given those of the pencil's offset and slope."""
    response, terms = expansion.whole, expansion.pencil.system.terms
    vectors = np.concatenate([-response.constant[:, None], response.modes], axis=1)
    at_base = offset.value + response.base[:, None] * slope.value
    whole = terms.apply(at_base[:, None], vectors).mT
    growing = terms.apply(slope.value[:, None], vectors).mT[:, expansion.rows]
    effect = _Effect(
        real_times(functionals @ expansion.inverse, whole),
        growing - real_times(expansion.coupled_inverse, whole),
    )
    return _mean_change(expansion, effect, laws, functionals).real


def _own_effect(e: Diagonalization, functionals: Array) -> tuple[_Effect, Array]:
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
    roundoff = (EPS / 2) * (abs(readers[:, :count]) @ rounding[:, :, :1]).mT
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
    return _Effect(plain, coupled), roundoff


def _mean_change(
    e: Diagonalization,
    effect: _Effect,
    laws: LocationScale,
    functionals: Array,
    means: PoleMeans | None = None,
) -> Array:
    """The mean of y(u) . r(u), as (stack, count, functional)."""
    plain, mixed = effect.plain.mT, e.covectors @ effect.coupled
    weights = e.weights(functionals)
    count, changes = laws.center.shape[1], []
    step = max(1, _BLOCK_ENTRIES // max(1, mixed.size))
    for start in range(0, count, step):
        if means is None or step < count:
            means = PoleMeans(e.project(functionals), laws[:, start : start + step])
        paired = np.einsum("pnij,pij->pni", means.pairs(), mixed[:, :, 1:])
        through = means.single * mixed[:, None, :, 0] + paired
        changes.append(plain[:, :1] + means.single @ plain[:, 1:] + through @ weights)
    return np.concatenate(changes, axis=1)
