"""The Krylov engine: finds only the poles that carry weight, for one large pencil.

It adds vectors where the error bound is worst, until the functionals meet their goal over the
points, or over the whole of the law.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from steadysweep.arrays import TINY, Array, unravel
from steadysweep.engines.averaging import Placed, means_of
from steadysweep.engines.bounds import Bounds, Gauge
from steadysweep.engines.probes import Probes, refine_edges
from steadysweep.engines.response import Response
from steadysweep.engines.sentinel import Sentinel
from steadysweep.engines.solvers import factorize
from steadysweep.engines.subspace import Subspace, worst_points
from steadysweep.engines.system import Pencil
from steadysweep.engines.taylor import Reading

Found = TypeVar("Found")

_MOST_VECTORS = 1_500
_PATIENCE = 6  # rounds without progress before the rest is left to direct solves


@dataclass(frozen=True)
class Goal:
    """The relative error to reach. Functionals of one group are judged on a common scale."""

    accuracy: float
    groups: Array
    memory: int  # bytes that the subspace may take

    def allowed(self, values: Array, skipping: bool = False) -> Array:
        """With `skipping` there are points between these, which may fall on a zero."""
        sizes = np.nan_to_num(abs(values), posinf=0)
        if skipping and not np.iscomplexobj(values):
            crosses = values[1:] * values[:-1] < 0
            sizes[1:][crosses] = sizes[:-1][crosses] = 0.0
        together = self.groups[:, None] == self.groups[None, :]
        sizes = np.stack([sizes[:, members].max(axis=1) for members in together], axis=1)
        # A spurious pole may spike at one probe; the largest value must not come from that.
        return self.accuracy * np.maximum(sizes, 1e-3 * np.quantile(sizes, 0.95, axis=0)) + TINY

    def most_vectors(self, unknowns: int) -> int:
        return min(_MOST_VECTORS, self.memory // (64 * unknowns))


class KrylovExpansion:
    def __init__(self, pencil: Pencil, bases: list[Array], iterative: bool) -> None:
        """Expand about the first of `bases` at which the pencil, a stack of one, is regular."""
        self._gauge: Gauge | None = None
        for base in bases:
            weights = pencil.at(base[:, None])[:, 0]
            solver, self.singular = factorize(pencil.system, weights, iterative)
            if not self.singular[0]:
                self.space = Subspace(pencil, float(base[0]), solver)
                break

    @property
    def response(self) -> Response:
        return self.space.response()

    @property
    def pole_count(self) -> int:
        return self.space.count

    @cached_property
    def _sentinel(self) -> Sentinel:
        return Sentinel(self.space)

    def project(self, functionals: Array) -> Response:
        return self.space.reduced.project(functionals @ self.space.basis.T)

    def _sizes(self, functionals: Array) -> Response:
        """The projected sum with every term at its size, which is the scale of its rounding."""
        small = self.space.reduced
        sizes = replace(small, constant=abs(small.constant), modes=abs(small.modes))
        return sizes.project(abs(functionals @ self.space.basis.T))

    def seed(self, vectors: Array) -> None:
        """Start from a basis found earlier. It is checked like any other, and grown if need be."""
        for vector in (self.space.target, *vectors) if self.space.solver.exact else vectors:
            self.space.add(vector)
        self.space.project()

    def sample(
        self, v: Array, top: int, functionals: Array, watch: bool, goal: Goal
    ) -> tuple[list[Reading], Array]:
        """Taylor coefficients up to order `top`, and with `watch` where A may be singular."""

        def assess(gauge: Gauge) -> tuple[Array, Array, tuple[Probes, list[Bounds]]]:
            probes = self.space.probes(v)
            at, projected = probes.take(v), self.project(functionals)
            bounds = gauge.bounds(at[0], top)
            values = (projected.taylor(at, order)[0] for order in range(top + 1))
            allowed = (goal.allowed(each, skipping=v.size > 4 * at.size) for each in values)
            ratios = [each.excess / limit for each, limit in zip(bounds, allowed, strict=True)]
            return at[0], np.max(ratios, axis=(0, 2)), (probes, bounds)

        readings = [Reading(*np.zeros((3, *v.shape, 0)))] * (top + 1)
        if len(functionals):
            probes, bounds = self._grow(functionals, assess, goal, top)
            projected, sizes = self.project(functionals), self._sizes(functionals)
            for order, (_, error, floor) in enumerate(bounds):
                error = error[None] + sizes.cancellation(probes.take(v), order, v)
                value = projected.taylor(v, order)
                readings[order] = Reading(value, probes.spread(error), probes.spread(floor[None]))
        if not watch:
            return readings, np.zeros(v.shape, bool)
        return readings, self._sentinel.suspects(v, goal.most_vectors(self.space.size))

    def mean(self, placed: Placed, functionals: Array, goal: Goal) -> Reading:
        coarse = placed.cover()
        largest = 2 * abs(functionals).sum(axis=1)  # no unknown of a true solution exceeds one

        def assess(gauge: Gauge) -> tuple[Array, Array, Reading]:
            projected = self.project(functionals)
            (value, _), (_, summing) = means_of([projected, self._sizes(functionals)], placed)
            inside = np.clip(self.space.between_shifts, coarse[0], coarse[-1])
            edges = refine_edges(
                np.union1d(coarse, inside), projected.poles[0], 1e-9 * placed.scale.max()
            )
            bounds = np.fmin(
                gauge.bounds(edges, 0)[0], largest + abs(projected.taylor(edges[None]))
            )
            excess, error, floor = np.maximum(bounds[:, 1:], bounds[:, :-1])
            probes, few = placed.probed(projected.poles)
            shares = few.shares(edges)
            allowed = probes.take(goal.allowed(value[0])[None])[0]
            ratios = np.nan_to_num(shares[0] @ excess / allowed, nan=np.inf)
            worst, functional = unravel(np.argmax(ratios), ratios.shape)
            # The stretch that adds most to the worst mean's error takes its whole ratio.
            blame = shares[0, worst] * excess[:, functional]
            blame = blame * (ratios.max() / blame.max()) if ratios.max() > 0 else shares[0, worst]
            error, floor = probes.spread(shares @ error), probes.spread(shares @ floor)
            matters = (blame >= 1e-3 * blame.max()) | (shares[0, worst] > 1e-3)
            middles = (edges[1:] + edges[:-1]) / 2
            return middles[matters], blame[matters], Reading(value, error + summing, floor)

        return self._grow(functionals, assess, goal)

    def _grow(
        self,
        functionals: Array,
        assess: Callable[[Gauge], tuple[Array, Array, Found]],
        goal: Goal,
        top: int = 0,
    ) -> Found:
        """`assess` gives points, their errors over what is allowed, and the result so far."""
        space = self.space
        if not space.count:
            if not space.extend(space.solver, space.base):  # the solution is zero
                space.add(np.ones(space.size))
            space.project()
        if self._gauge is None or not np.array_equal(functionals, self._gauge.functionals):
            self._gauge = Gauge(space, functionals)
        gauge, best, stalled, spent = self._gauge, np.inf, 0, set[float]()
        tested = False
        while True:
            points, ratios, found = assess(gauge)
            ratios = np.nan_to_num(ratios, nan=1e300, posinf=1e300)
            progress = np.log(np.maximum(ratios, 1)).mean()
            best, stalled = (progress, 0) if progress < 0.85 * best else (best, stalled + 1)
            ratios[np.isin(points, list(spent))] = 0
            shifts = worst_points(points, ratios, space.shifts_at_once)
            if not shifts and self._anchor_far_point(gauge, points):
                continue
            if not shifts and not tested and self._anchor_closest_call(gauge, points, ratios):
                tested = True
                continue
            tested = False
            if not shifts or stalled > _PATIENCE or space.count >= goal.most_vectors(space.size):
                return found
            for v in shifts:
                solver = space.solver_at(v)
                if solver is None or not space.extend(solver, v, top):
                    spent.add(v)
                if solver is not None and gauge.wants_anchor(v):
                    gauge.anchor(solver, v)
            space.project()

    def _anchor_closest_call(self, gauge: Gauge, points: Array, ratios: Array) -> bool:
        """Test a bound that passed narrowly against a solve, where that costs one factorization."""
        if not self.space.solver.exact or ratios.max(initial=0.0) < 1e-3:
            return False
        v = float(points[np.argmax(ratios)])
        if v in gauge.places or (solver := self.space.solver_at(v)) is None:
            return False
        gauge.anchor(solver, v)
        return True

    def _anchor_far_point(self, gauge: Gauge, points: Array) -> bool:
        """Adjoints say little about points far beyond the anchors, or decades away from them."""
        places = gauge.places
        beyond = np.maximum(places[0] - points, points - places[-1])
        remoteness = beyond / (0.3 * np.ptp(places) + TINY)
        if np.all(points > 0) or np.all(points < 0):
            decades = abs(np.log10(abs(points[:, None] / places))).min(axis=1)
            remoteness = np.fmax(remoteness, np.where(np.isfinite(decades), decades, 0.0))
        if not remoteness.max(initial=0.0) > 1:
            return False
        v = float(points[np.argmax(remoteness)])
        if (solver := self.space.solver_at(v)) is not None:
            gauge.anchor(solver, v)
        return solver is not None
