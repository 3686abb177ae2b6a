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
class _Residual:
    """r(u) = whole . (1, g_1, g_2, ...) + u E coupled . (1, g_1, g_2, ...)."""

    whole: Array  # (stack, n, 1 + poles)
    coupled: Array  # (stack, rows of A1, 1 + poles)


def mean(
    expansion: DenseExpansion, placed: Placed, functionals: Array, means: PoleMeans
) -> Reading:
    response = expansion.response
    projected = response.project(functionals)
    value, summing = means.of(projected)
    size = expansion.pencil.at(response.base[:, None]).size
    vectors = np.concatenate([response.constant[:, None], expansion.columns.mT], axis=1)
    rounding = EPS * expansion.pencil.system.sizes.apply(size, abs(vectors)).mT
    residual = _own_residual(expansion, rounding)
    probes, few = placed.probed(response.poles)
    change = _mean_change(expansion, residual, few, functionals, means if few is placed else None)
    change = probes.spread(abs(change))
    # The model's own rounding, as it is at the base, in proportion where the mean is smaller.
    floor = (abs(functionals @ expansion.inverse) @ rounding[:, :, :1]).mT
    floor = floor * np.minimum(1, abs(value) / (abs(projected.constant[:, None]) + TINY))
    return Reading(value, _SAFETY * change + summing + floor, floor)


def mean_derivative(
    expansion: DenseExpansion, placed: Placed, functionals: Array, offset: Weights, slope: Weights
) -> Array:
    """The derivative of the mean, given those of the pencil's offset and slope."""
    response, terms = expansion.response, expansion.pencil.system.terms
    vectors = np.concatenate([-response.constant[:, None], response.modes], axis=1)
    at_base = offset.value + response.base[:, None] * slope.value
    residual = _Residual(
        terms.apply(at_base[:, None], vectors).mT,
        terms.apply(slope.value[:, None], vectors).mT[:, expansion.rows],
    )
    return _mean_change(expansion, residual, placed, functionals).real


def _own_residual(e: DenseExpansion, rounding: Array) -> _Residual:
    """The residual of the pole sum. Its imaginary part is a second sample, of rounding alone."""
    start = e.response.constant[..., None]
    missed = -e.matrix @ np.concatenate([start, e.columns], axis=2)
    missed[:, :, 0] += e.pencil.rhs.value
    missed[:, e.rows, 1 + np.arange(len(e.rows))] += 1.0
    missed = missed + 0.25j * rounding * noise(*rounding.shape[1:])
    amplitudes = e.vectors * e.amplitudes.mT
    blurred = e.reduced + 0.25j * EPS * (abs(e.coupling) @ abs(e.columns)) * noise(
        *e.reduced.shape[1:]
    )
    return _Residual(
        np.concatenate([missed[:, :, :1], -missed[:, :, 1:] @ amplitudes], axis=2),
        np.concatenate(
            [
                amplitudes.sum(axis=2, keepdims=True) - e.source,
                blurred @ amplitudes - amplitudes * e.response.eigenvalues[:, None],
            ],
            axis=2,
        ),
    )


def _mean_change(
    e: DenseExpansion,
    residual: _Residual,
    placed: Placed,
    functionals: Array,
    means: PoleMeans | None = None,
) -> Array:
    """The mean of y(u) . r(u), as (stack, count, functional)."""
    plain = real_times(functionals @ e.inverse, residual.whole).mT
    mixed = e.covectors @ (residual.coupled - real_times(e.coupled_inverse, residual.whole))
    weights = e.right @ functionals.T
    count, changes = placed.center.shape[1], []
    step = max(1, _BLOCK_ENTRIES // max(1, mixed.size))
    for start in range(0, count, step):
        if means is None or step < count:
            means = PoleMeans(e.response, placed[:, start : start + step])
        paired = np.einsum("pnij,pij->pni", means.pairs(), mixed[:, :, 1:])
        through = means.single * mixed[:, None, :, 0] + paired
        changes.append(plain[:, :1] + means.single @ plain[:, 1:] + through @ weights)
    return np.concatenate(changes, axis=1)
