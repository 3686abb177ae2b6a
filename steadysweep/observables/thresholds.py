"""Finds where a function of the state turns sharply, along a parameter or within a period.

The state has no formula to take bounds or slopes from, so the arguments are sampled, on stretches
over which the state itself is smooth.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from steadysweep.algebra.intervals import can_bound
from steadysweep.algebra.nodes import PHASE, Node, is_arithmetic
from steadysweep.algebra.periodic import stretches
from steadysweep.algebra.periodic.features import AtPhases, Features
from steadysweep.algebra.turning import SAMPLES, Argument, arguments_in, may_turn_between
from steadysweep.arrays import Array
from steadysweep.observables.base import Evaluate
from steadysweep.solver.points import ParameterPoints

_STRETCHES_A_HARMONIC = 4  # so a product of two states has half a wave in each, at most


def arguments_of_state(bodies: Sequence[Node]) -> list[Argument]:
    """The arguments that read the state, and have a value at each point of the bodies."""
    return [each for each in arguments_in(bodies, is_arithmetic) if each[0].reads_state]


def may_pass_threshold(
    evaluate: Evaluate,
    points: ParameterPoints,
    variable: str,
    ends: Array,
    arguments: Sequence[Argument],
) -> Array:
    """For each of a column of points, whether a function may turn between its `ends` (point, 2)."""
    positions = ends[:, :1] + SAMPLES * np.diff(ends)
    found, _ = evaluate(points.along(variable, positions), [node for node, _ in arguments])
    turns = np.zeros(len(ends), bool)
    for samples, (_, scale_free) in zip(found, arguments, strict=True):
        turns |= may_turn_between(samples, positions, scale_free)
    return turns


def with_thresholds(node: Node, at_phases: AtPhases, known: Features, harmonics: int) -> Features:
    """The `known` features of a periodic node, with cuts for those that no bounds could show.

    `harmonics` is the highest one in the state, or 0 if the known cuts resolve the state.
    """
    arguments = [each for each in arguments_of_state([node]) if not can_bound(each[0], PHASE)]
    if not arguments:
        return known

    def turns(low: Array, high: Array) -> list[Array]:
        phases = stretches.filled(low + SAMPLES[:, None, None, None] * (high - low))
        at = at_phases(phases.reshape(-1, *low.shape[1:]))

        def by_stretch(part: Array) -> Array:
            return np.moveaxis(part.reshape(len(SAMPLES), len(low), *part.shape[-2:]), 0, -1)

        # Counted from a period earlier, so that stretches at zero get no finer than others.
        positions, found = by_stretch(phases) + 2 * np.pi, np.zeros(low.shape, bool)
        for argument, scale_free in arguments:
            found = found | may_turn_between(at(argument).map(by_stretch), positions, scale_free)
        return [found]

    even, _ = stretches.even(max(1, _STRETCHES_A_HARMONIC * harmonics))
    cuts = [stretches.in_order([known.cuts, even])]
    low, high = cuts[0][:-1], cuts[0][1:]
    while len(low) and not stretches.too_many(low):
        (wanted,) = stretches.in_blocks(turns, low, high, cost=len(SAMPLES))
        low, high = stretches.split(wanted, low, high, 2)
        cuts.append(high[: len(high) // 2])
    phases = stretches.in_order(cuts)
    if len(phases) == len(cuts[0]) and not len(low):
        return known
    (phases,) = stretches.chosen(np.diff(phases, axis=0, prepend=-1.0) > 0, phases)
    return replace(known, cuts=phases, lost=known.lost | np.isfinite(low).any(axis=0))
