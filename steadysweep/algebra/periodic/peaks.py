"""The highest point of a periodic quantity."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from steadysweep.algebra.nodes import PHASE, Function, Node, Peak, Product, Sum
from steadysweep.algebra.periodic import stretches
from steadysweep.algebra.periodic.features import AtPhases, Features
from steadysweep.algebra.periodic.period import grid
from steadysweep.algebra.periodic.waves import waves_in
from steadysweep.arrays import EPS, Array
from steadysweep.numerics.estimate import Estimate

_CANDIDATES = 12  # local maxima that are polished, taking the most promising first
_SAMPLES_A_WAVE = 16  # of the highest harmonic, so that each maximum has samples on both slopes
_SAMPLES_A_STRETCH = 8  # between two cuts, where the even grid gives fewer
_DECOYS = (1.1, 2.7)  # radians from a peak, and no simple fraction of the period
_CLEAR_OF_ZERO = 32 * EPS  # a few roundings of a phase as large as 2 pi
_REPEATS_WITHIN = 0.1  # radians over which the padding of a list may be spread
# Values at tied peaks differ if they are further apart than so many errors plus this share, which
# allows for the doubt in the peaks' phases.
_TIE_ERRORS, _TIE_SHARE = 4, 1e-6
_POLISHED = 1e-11  # of the gap between samples; the error in a smooth peak's height is its square
_MOST_STEPS = 60  # more than bisection alone needs for that
_MOST_HARMONICS = 20_000  # that the grid of samples is made to resolve


def peak(node: Peak, at_phases: AtPhases, features: Features) -> Estimate:
    """The phases of the peaks that tie for highest: shape (peaks, rows, columns), NaN if unknown.

    It samples finely, then polishes every local maximum that might be the highest.
    """
    harmonics = int(max(node.harmonics, waves_in(node.body).degree))
    count = _SAMPLES_A_WAVE * (min(harmonics, _MOST_HARMONICS) + 1)
    phases, low, high = _brackets(count, features)
    (samples,) = stretches.in_blocks(lambda part: [_value(node.body, at_phases(part))], phases)
    before = np.where(low < phases, np.roll(samples, 1, axis=0), samples)
    after = np.where(high > phases, np.roll(samples, -1, axis=0), samples)
    # The most that a peak can add between samples, from the slope on either side.
    left, right = phases - low, high - phases
    gains = (samples - before) * right / left, (samples - after) * left / right
    reach = samples + np.nan_to_num(np.fmax(*gains))
    at_edge = (left == 0) != (right == 0)  # one neighbour says too little of what lies between
    hopeful = (samples >= before) & (samples >= after) & (at_edge | (reach >= samples.max(axis=0)))
    kept = int(np.clip(hopeful.sum(axis=0).max(), 1, _CANDIDATES))
    best = np.argsort(np.where(hopeful, -reach, np.inf), axis=0)[:kept]
    starts = (np.take_along_axis(part, best, axis=0) for part in (phases, low, high))
    phase = _polish(node, at_phases, *starts)
    # Two phases that are no peak: if even they tie, the body is flat and every phase is one.
    phase = np.concatenate([phase, *(phase[:1] + decoy for decoy in _DECOYS)])
    heights = at_phases(phase)(node.body)
    ranked = np.argsort(-heights.value, axis=0)
    phase, height, error = (
        np.take_along_axis(np.broadcast_to(part, phase.shape), ranked, axis=0)
        for part in (phase, heights.value, heights.error)
    )
    tied = np.where(height[0] - height <= error[0] + error, phase, phase[0])
    unknown = np.isnan(samples).any(axis=0) | features.lost | (harmonics > _MOST_HARMONICS)
    return Estimate(np.where(unknown, np.nan, tied))


def _value(node: Node, at: Callable[[Node], Estimate]) -> Array:
    """at(node).value. The terms of a Fourier series skip their errors, which cost the most."""
    if not (isinstance(node, Sum) and PHASE in node.free):
        return at(node).value
    total = np.asarray(node.constant)
    for term, weight in node.terms:
        factors = term.factors if isinstance(term, Product) else [(term, 1)]
        values = (np.asarray(at(base).value) ** power for base, power in factors)
        total = total + math.prod(values, start=weight)
    return total


def _sides(low: Array, high: Array) -> tuple[Array, Array]:
    """Phases just far enough from a zero that their side of it is sure."""
    margin = (high - low) / 2 + _CLEAR_OF_ZERO
    return low - margin, high + margin


def slopes_at_edges(phase: Array, features: Features) -> dict[Node, Estimate]:
    """The derivatives of jumps and kinks at these peaks: unknown where a peak sits on one."""
    held: dict[Node, Estimate] = {}
    for switch, ends in features.zeros.items():
        before, after = (side[:, None] for side in _sides(*ends))
        away = abs((phase - (before + after) / 2 + np.pi) % (2 * np.pi) - np.pi)
        error = np.where((away <= after - before).any(axis=0), np.inf, 0.0)
        unknown = Estimate(np.zeros_like(error), error, error)
        held |= {Function(name, switch): unknown for name in ("impulse", "kink")}
    return held


def _brackets(count: int, features: Features) -> tuple[Array, Array, Array]:
    """Rising phases that show every feature, and the neighbours of each on its side of a jump."""
    lists = [grid(count)]
    if features.zeros or features.narrowest < _SAMPLES_A_STRETCH * 2 * np.pi / count:
        lists.append(features.samples(_SAMPLES_A_STRETCH))
    sides = [_sides(*ends) for ends in features.zeros.values()]
    lists += [stretches.filled(side) % (2 * np.pi) for pair in sides for side in pair]
    phases = stretches.in_order(lists)
    # Padding repeats a phase. Spread the repeats over the gap that follows them.
    index = np.arange(len(phases))[:, None, None]
    fresh = np.diff(phases, axis=0, prepend=-1.0) > 0
    repeat = index - np.maximum.accumulate(np.where(fresh, index, 0), axis=0)
    phases = np.sort(phases + repeat * (_REPEATS_WITHIN / len(phases)), axis=0)
    low, high = np.roll(phases, 1, axis=0), np.roll(phases, -1, axis=0)
    low[0] -= 2 * np.pi
    high[-1] += 2 * np.pi
    for before, after in sides:
        for zero in (before + after) / 2:
            ahead = (zero - phases) % (2 * np.pi)
            high = np.where(ahead < high - phases, phases, high)
            low = np.where(2 * np.pi - ahead < phases - low, phases, low)
    return phases, low, high


def at_peaks(found: Estimate) -> Estimate:
    """One value from those at tied peaks: NaN where they differ, as slopes do at a kink."""
    if np.ndim(found.value) < 3:
        return found
    spread = abs(found.value - found.value[0]).max(axis=0)
    worst = found.map(lambda part: part.max(axis=0))
    differ = spread > _TIE_ERRORS * worst.error + _TIE_SHARE * abs(found.value[0])
    return Estimate(np.where(differ, np.nan, found.value[0]), worst.error + spread, worst.roundoff)


def _polish(node: Peak, at_phases: AtPhases, phase: Array, low: Array, high: Array) -> Array:
    """The phase of the maximum between `low` and `high`, starting from `phase`.

    Newton's method on the slope falls back on bisection, which also finds a kink.
    """
    precision = _POLISHED * (high - low)
    for _ in range(_MOST_STEPS):
        at = at_phases(phase)
        slope, curvature = at(node.slope).value, _value(node.curvature, at)
        roundoff = np.nan_to_num(at(node.slope).roundoff, posinf=0)  # it is infinite on a jump
        flat = ~(abs(slope) > roundoff)
        low, high = np.where(slope > 0, phase, low), np.where(slope < 0, phase, high)
        newton = phase - slope / curvature
        trusted = (curvature < 0) & (newton >= low) & (newton <= high)
        phase, earlier = np.where(flat, phase, np.where(trusted, newton, (low + high) / 2)), phase
        if not np.any(abs(phase - earlier) > precision):
            break
    return phase
