"""The mean and the highest point of a periodic quantity."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from steadysweep.algebra.estimate import Estimate
from steadysweep.algebra.nodes import Node, Peak, PeriodMean
from steadysweep.arrays import EPS, Array

AtPhases: TypeAlias = Callable[[Array], Callable[[Node], Estimate]]

# Primes, each with its own offset, so that no two grids alias a harmonic to the same constant.
_GRID_SIZES = (23, 47, 97, 199, 401, 809, 1619, 6473, 25903, 103613)
_BLOCK = 500_000  # values held at once
_CANDIDATES = 12


def _grid(count: int) -> Array:
    return (2 * np.pi * (np.arange(count) + count**0.5 % 1) / count)[:, None, None]


def _blocks(phases: Array, points: int) -> list[Array]:
    return np.array_split(phases, min(len(phases), 1 + len(phases) * points // _BLOCK))


def mean(node: PeriodMean, at_phases: AtPhases) -> Estimate:
    """The trapezoidal rule, which converges exponentially on a smooth periodic function."""
    points, earlier = 1, None
    for count in _GRID_SIZES:
        totals = []
        for phases in _blocks(_grid(count), points):
            samples = at_phases(phases)(node.body)
            total = samples.map(lambda part: part.sum(axis=-3))
            totals.append((total.value, total.error, total.floor, abs(samples.value).sum(axis=-3)))
        value, error, floor, size = (sum(part) / count for part in zip(*totals, strict=True))
        points, rounding = np.size(value), 4 * EPS * size
        if earlier is not None:
            change = abs(value - earlier)
            if not np.any(change > np.maximum(4 * rounding, error)):
                break
        earlier = value
    return Estimate(value, error + rounding + change, floor + rounding)


def peak(node: Peak, at_phases: AtPhases) -> Estimate:
    """Sample finely, then polish every local maximum that might be the highest.

    The phases of all the peaks that tie for highest lie along the first axis.
    """
    count = 16 * (node.harmonics + 1)
    grid, step = _grid(count), 2 * np.pi / count
    points = at_phases(grid[:1])(node.body).value.size
    samples = np.concatenate([at_phases(part)(node.body).value for part in _blocks(grid, points)])
    before, after = np.roll(samples, 1, axis=0), np.roll(samples, -1, axis=0)
    reach = 2 * samples - np.minimum(before, after)  # the most that a peak can add between samples
    hopeful = (samples >= before) & (samples >= after) & (reach >= samples.max(axis=0))
    kept = int(np.clip(hopeful.sum(axis=0).max(), 1, _CANDIDATES))
    best = np.argsort(np.where(hopeful, -reach, np.inf), axis=0)[:kept]
    phase = _polish(node, at_phases, grid[best, 0, 0], step)
    # Two phases that are no peak: if even they tie, the body is flat and every phase is one.
    phase = np.concatenate([phase, phase[:1] + 1.1, phase[:1] + 2.7])
    heights = at_phases(phase)(node.body)
    ranked = np.argsort(-heights.value, axis=0)
    phase, height, error = (
        np.take_along_axis(np.broadcast_to(part, phase.shape), ranked, axis=0)
        for part in (phase, heights.value, heights.error)
    )
    tied = np.where(height[0] - height <= error[0] + error, phase, phase[0])
    return Estimate(np.where(np.isnan(samples).any(axis=0), np.nan, tied))


def at_peaks(found: Estimate) -> Estimate:
    """One value from those at tied peaks. None where they differ, as slopes do at a kink."""
    if np.ndim(found.value) < 3:
        return found
    spread = abs(found.value - found.value[0]).max(axis=0)
    worst = found.map(lambda part: part.max(axis=0))
    differ = spread > 4 * worst.error + 1e-6 * abs(found.value[0])
    return Estimate(np.where(differ, np.nan, found.value[0]), worst.error + spread, worst.floor)


def _polish(node: Peak, at_phases: AtPhases, phase: Array, step: float) -> Array:
    """Newton's method on the slope, falling back on bisection, which also finds a kink."""
    low, high = phase - step, phase + step
    for _ in range(60):
        at = at_phases(phase)
        slope, curvature = at(node.slope).value, at(node.curvature).value
        flat = ~(abs(slope) > at(node.slope).floor)
        low, high = np.where(slope > 0, phase, low), np.where(slope < 0, phase, high)
        newton = phase - slope / curvature
        trusted = (curvature < 0) & (newton >= low) & (newton <= high)
        phase, earlier = np.where(flat, phase, np.where(trusted, newton, (low + high) / 2)), phase
        if not np.any(abs(phase - earlier) > 1e-12):
            break
    return phase
