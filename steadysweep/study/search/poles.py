"""Cuts lines into stretches that are short beside their distance from any pole.

Every pole counts, with weight in the state or without: a derivative in another parameter, or a
spectrum, can have a line where the state itself has none.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from steadysweep.algebra.nodes import StateLeaf, find
from steadysweep.algebra.turning import sudden_arguments_in
from steadysweep.arrays import Array
from steadysweep.engines.registry import AUTO
from steadysweep.linalg.system import Pencil, Weights
from steadysweep.model.lindblad.equations import ParametricSystem
from steadysweep.numerics.quadrature import Panels, split_where
from steadysweep.observables.base import own_systems
from steadysweep.observables.evaluation import evaluate
from steadysweep.observables.thresholds import may_pass_threshold
from steadysweep.solver.baths.lines import may_hide_line
from steadysweep.solver.context import SolveContext
from steadysweep.solver.from_poles.resonances import poles_along, with_random_source
from steadysweep.solver.members import at_quantile, laws_in
from steadysweep.solver.propagator.lines import propagated_test
from steadysweep.study.search.lines import Lines

_CHORDS_UP_TO = 300  # unknowns, as it takes a decomposition for each stretch
_MOST_MEMBERS = 64  # of a list of samples, whose poles are each looked for
_FINEST = 2e-15  # of the position: a few roundings

Test = Callable[[Panels], Array]
_STRAIGHT = 1e-12  # of a weight's size: a path that bends less is straight but for rounding


def pole_mesh(lines: Lines, knots: Array) -> tuple[Array, Array, bool]:
    """The points' owners and positions, and whether these poles are all that the state has."""
    owners = np.repeat(np.arange(lines.count), len(knots) - 1)
    panels = Panels(owners, np.tile(knots[:-1], lines.count), np.tile(knots[1:], lines.count))
    complete = not lines.landscape.pointwise.model.spreads
    with np.errstate(all="ignore"):
        if lines.landscape.pointwise.model.equations.propagated:
            panels, complete = split_where(panels, partial(_divisible, _propagated(lines))), False
        if lines.landscape.pointwise.model.environment:
            panels, complete = split_where(panels, partial(_divisible, _under_baths(lines))), False
        for parametric in _systems(lines):
            for share in _members(lines):
                if (test := _Path(lines, parametric, share).test(knots)) is None:
                    complete = False
                else:
                    panels = split_where(panels, partial(_divisible, test))
        if at_threshold := _at_thresholds(lines):
            panels = split_where(panels, at_threshold)
    ends = np.arange(lines.count), np.full(lines.count, knots[-1])
    return np.r_[panels.owners, ends[0]], np.r_[panels.low, ends[1]], complete


def _divisible(test: Test, panels: Panels) -> Array:
    return test(panels) & (panels.high - panels.low > _FINEST * abs(panels.high))


def _propagated(lines: Lines) -> Test:
    """For a state that comes from the propagator, and so has no poles."""
    pointwise, owners = lines.landscape.pointwise, np.arange(lines.count)[:, None]
    starts = pointwise.parameter_points(lines.points(owners, np.full(owners.shape, lines.span.low)))
    test = propagated_test(pointwise.model, starts, lines.axis)
    return lambda panels: test(panels.owners, np.stack([panels.low, panels.high], axis=1))


def _under_baths(lines: Lines) -> Test:
    pointwise = lines.landscape.pointwise

    def test(panels: Panels) -> Array:
        at = lines.points(panels.owners[:, None], panels.points(np.array([-1.0, 0.0, 1.0])))
        ends = at_quantile(pointwise.model, pointwise.parameter_points(at), 0.5)
        return may_hide_line(pointwise.context, ends, _leaves(lines))

    return test


def _at_thresholds(lines: Lines) -> Test | None:
    """For the objective's own functions, which can make a line where the state has none."""
    pointwise = lines.landscape.pointwise
    found = sudden_arguments_in(pointwise.model.observables[lines.landscape.name])
    arguments = [each for each in found if lines.axis in each[0].free]

    def test(panels: Panels) -> Array:
        ends = np.c_[panels.low, panels.high]
        starts = pointwise.parameter_points(lines.points(panels.owners[:, None], ends[:, :1]))
        read = partial(evaluate, pointwise.context)
        return may_pass_threshold(read, starts, lines.axis, ends, arguments)

    return test if arguments else None


def _leaves(lines: Lines) -> list[StateLeaf]:
    landscape = lines.landscape
    return find([landscape.pointwise.model.observables[landscape.name]], StateLeaf)


def _systems(lines: Lines) -> Iterator[ParametricSystem]:
    """The linear systems that the objective reads: the state's, and those of its spectra."""
    context, leaves = lines.landscape.pointwise.context, _leaves(lines)
    if context.model.environment:  # those would leave the baths out
        return
    if leaves and not context.model.equations.propagated:
        yield context.main
    yield from own_systems(leaves, context.model.equations)


def _members(lines: Lines) -> Array:
    """The quantiles of an ensemble whose poles count: each of a few samples, or the median."""
    pointwise, count = lines.landscape.pointwise, 1
    if len(spreads := pointwise.model.spreads) == 1:
        points = pointwise.parameter_points(lines.points(np.zeros(1, int), lines.span.points[:1]))
        if (atoms := laws_in(spreads[0], points)[0][2].law.atoms) is not None:
            count = min(len(atoms), _MOST_MEMBERS)
    return (np.arange(count) + 0.5) / count


class _Path:
    """The path that a system's weights take along the lines, for one member of an ensemble."""

    def __init__(self, lines: Lines, parametric: ParametricSystem, share: float) -> None:
        self._lines, self._parametric, self._share = lines, parametric, share

    def test(self, knots: Array) -> Test | None:
        """Tells the stretches that are too long. None where that would cost too much."""
        rows = np.arange(self._lines.count)
        weights = self._weights(rows, np.tile(knots, (len(rows), 1)))
        change = np.ptp(weights, axis=1) / abs(weights).max(axis=1)
        pivot = np.nan_to_num(change).argmax(axis=1)
        if not np.nan_to_num(change).any():
            return lambda panels: np.zeros(len(panels), bool)
        # On a straight path one weight serves as the coordinate of a single pencil.
        s = weights[rows, :, pivot]
        low, high, near = (weights[rows, k] for k in (s.argmin(1), s.argmax(1), abs(s).argmin(1)))
        slope = np.nan_to_num((high - low) / np.ptp(s, axis=1, keepdims=True))
        origin = near[rows, pivot]
        s = s - origin[:, None]
        bend = abs(near[:, None] + s[..., None] * slope[:, None] - weights)
        if np.any(bend > _STRAIGHT * abs(weights).max(axis=1, keepdims=True)):
            return self._by_chords if self._parametric.system.size <= _CHORDS_UP_TO else None
        poles = self._poles(near, slope, s) + origin[:, None]

        def by_pencil(panels: Panels) -> Array:
            owners, at = panels.owners, panels.points(np.array([-1.0, 0.0, 1.0]))
            s = self._weights(owners, at)[np.arange(len(panels)), :, pivot[owners]]
            return 2 * np.ptp(s, axis=1) > abs(s[:, 1:2] - poles[owners]).min(axis=1)

        return by_pencil

    def _by_chords(self, panels: Panels) -> Array:
        """Flags the stretches whose chord has a pole within two lengths of its middle."""
        ends = self._weights(panels.owners, np.stack([panels.low, panels.high], axis=1))
        s = np.tile([0.0, 1.0], (len(panels), 1))
        return abs(self._poles(ends[:, 0], ends[:, 1] - ends[:, 0], s) - 0.5).min(axis=1) < 2

    def _weights(self, owners: Array, x: Array) -> Array:
        """For positions as (owner, point), the weights as (owner, point, term)."""
        pointwise = self._lines.landscape.pointwise
        points = pointwise.parameter_points(self._lines.points(owners[:, None], x))
        found = at_quantile(pointwise.model, points, self._share).weights(
            self._parametric.coefficients
        )
        return np.broadcast_to(found.value, (*x.shape, found.value.shape[2]))

    def _poles(self, offset: Array, slope: Array, s: Array) -> Array:
        """The poles in s of each pencil offset + s * slope: (pencil, pole), padded with inf."""
        system, context = self._parametric.system, self._lines.landscape.pointwise.context
        weights = map(Weights.plain, (offset, slope, np.tile(system.rhs, (len(s), 1))))
        pencil = Pencil(
            system, next(weights), next(weights), next(weights), system.terms.rows(slope)
        )
        # A Krylov space holds only the poles that its right-hand side excites.
        others = any(set(leaf.order) - {self._lines.axis} for leaf in _leaves(self._lines))
        if others or not system.rhs.any():
            pencil = with_random_source(pencil, s)
        apart = SolveContext.of(context.model, AUTO, context.budget.memory)
        poles = poles_along(apart, pencil, s, lambda pole_sum: pole_sum.poles)
        return np.where(np.isfinite(poles), poles, np.inf)
