"""The increment P - 1 of the propagator over any interval within a stretch of the period."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from steadysweep.arrays import EPS, Array, noise
from steadysweep.linalg.system import Terms
from steadysweep.model.lindblad.equations import Equations
from steadysweep.solver.propagator.exponentials import GAUSS_NODES, Series, norm
from steadysweep.solver.propagator.timeline import Timeline

BATCH_ENTRIES = 200_000  # of the matrices in one array: a few such fit in the processor's cache
MOST_STEPS = 2**16  # in one stretch
_OF_A_BOUND = 0.25  # a weight is moved by this share of the bound on its error
_JITTER = 1.5 * EPS  # and an entry by this share of its size: enough to outlast its own rounding
_ROUNDINGS = 8  # for each step and each radian, by which two propagators differ from rounding alone
_STILL_ROUGH = 1e-6  # two propagators that differ by more say nothing of each other's error


@dataclass(frozen=True, eq=False)
class Stepper:
    """Propagates some of the unknowns, and after them any integrals over time that are wanted.

    An integral is one more row of a larger G (Van Loan, IEEE Trans. Autom. Control 23, 395, 1978).
    """

    timeline: Timeline
    series: Series
    whole: bool  # all the unknowns are propagated, and not only the kept ones
    integrals: Array  # (integral, unknown + integral): those rows
    seed: int = 0  # if not zero, G is moved at random by about its rounding

    @cached_property
    def unknowns(self) -> Array:
        equations = self.timeline.equations
        return np.arange(equations.size) if self.whole else equations.kept

    @property
    def size(self) -> int:
        return len(self.unknowns) + len(self.integrals)

    def of(self, some: Array | slice) -> Stepper:
        """For some of the points."""
        return replace(self, timeline=self.timeline[some])

    def matrices(self, weights: Array, errors: Array, lengths: Array) -> Array:
        """length * G as (order, ..., size, size), from its weights (order, ..., term)."""
        terms, sizes = _terms(self.timeline.equations, self.whole)
        n, flat = terms.size, (-1, weights.shape[-1])
        if self.seed:
            weights = weights + errors * _OF_A_BOUND * _random_signs(self.seed, weights.shape[-1])
        found = terms.dense(weights.reshape(flat))
        if self.seed:
            found += sizes.dense(abs(weights).reshape(flat)) * (
                _JITTER * _random_signs(self.seed, n, n)
            )
        found = found.reshape(*weights.shape[:-1], n, n)
        if not len(self.integrals):
            return found
        larger = np.zeros((*found.shape[:-2], self.size, self.size))
        larger[..., :n, :n] = found
        larger[0, ..., n:, :] = lengths[..., None, None] * self.integrals
        return larger

    def generators(self, owners: Array, u: Array, lengths: Array) -> Array:
        """length * G at the times u of the points `owners`. The three broadcast together."""
        found = self.timeline.weights(self.series.orders, owners, u)
        scale = lengths[..., None]
        return self.matrices(found.value * scale, found.error * scale, lengths)

    def over(self, owners: Array, low: Array, lengths: Array, steps: Array) -> Array:
        """The increments (order, interval, size, size). The arguments have shape (interval,).

        `steps` are powers of two, or zero where G is constant.
        """
        found = np.empty((len(self.series), len(owners), self.size, self.size))
        room = max(1, BATCH_ENTRIES // (len(self.series) * self.size**2))
        for count in np.unique(steps).tolist():
            chosen, together = np.flatnonzero(steps == count), max(1, room // max(count, 1))
            for start in range(0, len(chosen), together):
                some = chosen[start : start + together]
                found[:, some] = self._stepped(owners[some], low[some], lengths[some], count, room)
        return found

    def _stepped(self, owners: Array, low: Array, lengths: Array, count: int, room: int) -> Array:
        series = self.series
        if not count:
            return series.expm1(self.generators(owners, low + lengths / 2, lengths))
        total, step = None, lengths / count
        for first in range(0, count, room):
            places = np.arange(first, min(first + room, count))[:, None]
            u = low + step * (places + GAUSS_NODES[:, None, None])  # (node, step, interval)
            samples = np.moveaxis(self.generators(owners, u, step), 1, 0)
            part = series.in_turn(series.expm1(series.magnus(*samples)))
            total = part if total is None else series.chained(total, part)
        assert total is not None
        return total

    def stretches(self, steps: Array) -> Array:
        """The increments (order, stretch, point, size, size), for steps (stretch, point)."""
        line = self.timeline
        found = np.zeros((len(self.series), *steps.shape, self.size, self.size))
        at = which, owners = np.nonzero(~line.is_edge & (line.lengths > 0))
        found[:, which, owners] = self.over(owners, line.cuts[at], line.lengths[at], steps[at])
        if line.is_edge.any():
            weights, errors = line.edge_weights(self.series.orders)
            edges = self.matrices(weights, errors, line.lengths[line.is_edge])
            found[:, line.is_edge] = self.series.expm1(edges)
        return found

    def converged(self, goal: float) -> Stepped:
        """Doubles the steps of each stretch until that changes its propagator by under `goal`."""
        line = self.timeline
        varies = line.varies(self.series.orders)
        # A step spans under two radians of any wave, so that two counts cannot both miss one.
        least = np.clip(line.highest_wave * line.lengths / 2, 1, MOST_STEPS / 2)
        steps = np.where(varies, 2 ** np.ceil(np.log2(least)), 0).astype(int)
        fine, failed = self.stretches(steps), line.lost.copy()
        coarse = fine.copy() if varies.any() else fine
        which, owners = np.nonzero(varies)
        rounding = self._rounding(which, owners)
        while len(which):
            at = which, owners
            steps[at] *= 2
            before = coarse[:, *at] = fine[:, *at]
            after = fine[:, *at] = self.over(owners, line.cuts[at], line.lengths[at], steps[at])
            # A derivative has a unit of its own; a propagator is about one in size.
            scale = np.maximum(norm(after), (np.arange(len(after)) == 0)[:, None])
            change = np.where(scale == 0, 0.0, norm(after - before) / scale).max(axis=0)
            open_ = ~(change <= goal + rounding + _ROUNDINGS * EPS * steps[at] ** 0.5)
            ends = open_ & ((steps[at] >= MOST_STEPS) | ~np.isfinite(rounding))
            failed[owners[ends & ~(change <= _STILL_ROUGH)]] = True
            going = open_ & ~ends & ~failed[owners]
            which, owners, rounding = which[going], owners[going], rounding[going]
        return Stepped(steps, fine, coarse, failed)

    def _rounding(self, which: Array, owners: Array) -> Array:
        """How far rounding alone may move the propagators of these stretches."""
        line, (_, sizes) = self.timeline, _terms(self.timeline.equations, self.whole)
        lengths = line.lengths[which, owners]
        u = line.cuts[which, owners] + lengths * GAUSS_NODES[:, None]
        found = line.weights(self.series.orders, owners, u)
        norms = np.array([matrix.sum(axis=0).max() for matrix in sizes.matrices])
        errors = found.error[0] + _ROUNDINGS * EPS * abs(found.value[0])
        finite = np.isfinite(found.value).all(axis=(0, 1, 3))
        return np.where(finite, lengths * (errors @ norms).max(axis=0, initial=0.0), np.nan)


@dataclass(frozen=True)
class Stepped:
    steps: Array  # (stretch, point)
    fine: Array  # (order, stretch, point, size, size)
    coarse: Array  # the same with half the steps
    failed: Array  # (point,)


def _random_signs(seed: int, *shape: int) -> Array:
    """Numbers of either sign and of size one or somewhat more, so that nothing is left unmoved."""
    draws = noise(*shape, seed=seed)
    return np.sign(draws) + draws / 2


@lru_cache(maxsize=2)
def _terms(equations: Equations, whole: bool) -> tuple[Terms, Terms]:
    return equations.terms_on(np.arange(equations.size) if whole else equations.kept)
