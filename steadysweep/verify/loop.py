"""The one loop that solves points by each strategy in turn, until their values stand."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from steadysweep.algebra.nodes import Node
from steadysweep.arrays import Array, scattered
from steadysweep.engines.registry import fitting_threads
from steadysweep.numerics.estimate import Estimate
from steadysweep.observables.evaluation import evaluate
from steadysweep.results import Status, worse
from steadysweep.solver.context import SolveContext
from steadysweep.solver.points import ParameterPoints
from steadysweep.solver.strategies import STRATEGIES, Refine, SolveEachPoint
from steadysweep.verify.criteria import improvable, proves_zero, scale_of, typical_of_zero
from steadysweep.verify.uniqueness import second_states

_ZERO_PROBES = 5  # direct solves that tell a zero from a small value
_GAIN = 0.8  # a round that leaves more than this share of its points open has stalled


@dataclass(frozen=True)
class Verified:
    """Values over the points in one flat axis. A whole state has its unknowns before that axis."""

    estimates: list[Estimate]
    status: Array
    vanishing: Array  # for each node: it is within its rounding of zero at every point
    all_within: Array  # for each node: every point meets the tolerance itself
    repaired: int  # points at which the first strategy turned out to be off


def verified(
    context: SolveContext,
    points: ParameterPoints,
    nodes: Sequence[Node],
    unchecked: Sequence[Node] = (),
) -> Verified:
    """The values of `nodes` to the model's tolerance, and after them those of `unchecked`."""
    threads = fitting_threads(len(context.model.equations.kept), context.engine, context.planned)
    with np.errstate(all="ignore"), threads:
        first, *later = STRATEGIES
        tried = _Trial(first.prepare(context), points, nodes, unchecked)
        open_ = doubted = tried.open_points(testing_for_zero=True)
        if not len(open_):
            return tried.outcome(0)
        before = [found.value[..., doubted] for found in tried.estimates[: len(nodes)]]
        stalled = False
        for strategy in later:
            for round_ in range(strategy.rounds):
                if not len(taken := open_[strategy.takes(context, tried.status[open_], stalled)]):
                    break
                tried.solve_again(strategy.prepare(context, round_), taken)
                count, open_ = len(open_), tried.open_points()
                if stalled := len(open_) > _GAIN * count:
                    break
        tried.open_points(testing_for_zero=True)
        return tried.outcome(tried.changed(doubted, before))


def flat_values(
    context: SolveContext, points: ParameterPoints, nodes: Sequence[Node]
) -> tuple[list[Estimate], Array]:
    """As `evaluate`, into writable arrays with one axis of points.

    What `evaluate` gives has the axes ([unknown,] [phase,] rows, columns). No reported node depends
    on the phase, so that axis has length one if it is there. Only a whole state has the first.
    """
    found, status = evaluate(context, points, nodes)
    flat = []
    for node, each in zip(nodes, found, strict=True):
        lead = np.shape(each.value)[:-3]
        value = np.broadcast_to(each.value, (*lead, 1, *points.shape))
        value = np.array(value, float if node.real else complex).reshape(*lead, points.size)
        error, roundoff = np.zeros((2, points.size))
        if each.tracked:
            for whole, bound in ((error, each.error), (roundoff, each.roundoff)):
                of_point = bound.max(axis=0) if np.ndim(bound) == 4 else bound
                whole.reshape(1, *points.shape)[:] = of_point
        flat.append(Estimate(value, error, roundoff))
    return flat, points.full(status).flatten()


class _Trial:
    """The best values so far at some points."""

    def __init__(
        self,
        context: SolveContext,
        points: ParameterPoints,
        nodes: Sequence[Node],
        unchecked: Sequence[Node],
    ) -> None:
        self._context, self._points = context, points
        self._nodes, self._everything = nodes, [*nodes, *unchecked]
        self.estimates, status = flat_values(context, points, self._everything)
        self.status = worse(status, second_states(context, points))
        self._vanishing, self._within = np.zeros((2, len(nodes)), bool)

    def outcome(self, repaired: int) -> Verified:
        return Verified(self.estimates, self.status, self._vanishing, self._within, repaired)

    def open_points(self, testing_for_zero: bool = False) -> Array:
        """The flat indices of the points that another solve might improve."""
        wanting, solved = self.status == Status.FAILED, self.status <= Status.DIRECT
        for k, (node, found) in enumerate(zip(self._nodes, self.estimates, strict=False)):
            missed, self._within[k] = improvable(found, solved, self._context.model.tolerance)
            if testing_for_zero and missed.any() and not self._vanishing[k]:
                self._vanishing[k] = self._vanishes(node, found)
            wanting |= missed & ~typical_of_zero(found) if self._vanishing[k] else missed
        return np.flatnonzero(wanting)

    def solve_again(self, context: SolveContext, indices: Array) -> None:
        some = self._points.take(indices)
        better, self.status[indices] = flat_values(context, some, self._everything)
        for old, new in zip(self.estimates, better, strict=True):
            old.value[..., indices] = new.value
            old.error[indices], old.roundoff[indices] = new.error, new.roundoff

    def changed(self, indices: Array, before: list[Array]) -> int:
        """At how many of these points an earlier value was off by more than the tolerance."""
        off, solved = np.zeros(len(indices), bool), self.status <= Status.DIRECT
        for value, found in zip(before, self.estimates, strict=False):
            allowed = (self._context.model.tolerance * scale_of(found, solved) + found.error)[
                indices
            ]
            change = np.atleast_2d(abs(value - found.value[..., indices])).max(axis=0)
            off |= ~(change <= allowed) & np.isfinite(allowed)
        return int(off.sum())

    def _vanishes(self, node: Node, found: Estimate) -> bool:
        """Whether a value that is nowhere clear of its error is zero, and not merely small.

        No relative tolerance can be met then. A few direct solves, which keep the digits of small
        values, tell the two apart.
        """
        known = np.flatnonzero((self.status <= Status.DIRECT) & np.isfinite(found.error))
        if found.value.ndim > 1 or not len(known):
            return False
        if np.any(abs(found.value[known]) > found.error[known]):
            return False
        largest = known[np.argmax(abs(found.value[known]))]
        probes = np.unique([*known[scattered(_ZERO_PROBES - 1, len(known))], largest])
        context, some = self._context, self._points.take(probes)
        if context.model.spreads and context.expands:  # far cheaper than a quadrature, if it tells
            (again,), _ = flat_values(Refine().prepare(context), some, [node])
            if np.any(abs(again.value) > again.error):
                return False
        each = replace(SolveEachPoint().prepare(context), budget=context.budget)
        (value, state), status = flat_values(each, some, [node, each.model.state])
        return bool(np.all(proves_zero(value, state) & (status <= Status.DIRECT)))
