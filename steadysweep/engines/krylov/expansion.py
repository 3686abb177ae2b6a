"""The expansion of one large pencil in a subspace that grows on demand.

It adds vectors where the error bound is worst, until the functionals meet their goal over the
points, or over the whole of the law.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias, TypeVar

import numpy as np

from steadysweep.arrays import EPS, Array, noise, unravel
from steadysweep.distributions.location_scale import LocationScale
from steadysweep.engines.base import Budget, Expansion, Functionals
from steadysweep.engines.krylov.basis import Subspace
from steadysweep.engines.krylov.estimator import Bounds, ErrorEstimator
from steadysweep.engines.krylov.race import Race, Stragglers
from steadysweep.engines.krylov.shifts import closest_call, far_point, worst_points
from steadysweep.engines.krylov.singularity import SingularityTest
from steadysweep.engines.krylov.stopping import Progress, allowed_errors, most_vectors
from steadysweep.engines.pole_means import means_of
from steadysweep.engines.pole_sum import PoleSum
from steadysweep.engines.probes import Probes, probed_laws, refine_edges
from steadysweep.engines.schur_form import SchurForm
from steadysweep.linalg.solvers import factorize
from steadysweep.linalg.spectral.eigen import real_times
from steadysweep.linalg.system import Pencil
from steadysweep.numerics.estimate import Estimate

Found = TypeVar("Found")
# Gives ascending points, their errors over what is allowed, and the result so far.
Assess: TypeAlias = Callable[[ErrorEstimator], tuple[Array, Array, Found]]

_HUGE = 1e300  # stands for a ratio that is not finite
_POLE_ACCURACY = 1e-6  # enough to have found every line, and where it lies
_SPARSE_PROBES = 4  # points for each probe, from which a zero may lie between two
_FINEST_EDGE = 1e-9  # of the law's width: a real pole would have the edges crowd for ever
_CANCELLING = 1e3  # times the rounding that a sum of the coordinates has anyway
_FEW_SPOILT = 0.05  # of the probes: fewer are cheaper to solve again than to give up the poles
_MINOR_SHARE = 1e-3  # a stretch with less of the error, and of the law, needs no anchor


class KrylovExpansion(Expansion):
    def __init__(
        self, pencil: Pencil, bases: list[Array], iterative: bool, start: Array | None
    ) -> None:
        """Expand about the first of `bases` at which the pencil, a stack of one, is regular.

        The vectors of `start` are checked like any others, and added to if need be.
        """
        self._estimator: ErrorEstimator | None = None
        self._unknowns = pencil.system.size
        for base in bases:
            weights = pencil.at(base[:, None])[:, 0]
            solver, self.singular = factorize(pencil.system, weights, iterative)
            if not self.singular[0]:
                self.space = Subspace(pencil, float(base[0]), solver)
                break
        if start is not None and not self.singular[0]:
            for vector in (self.space.target, *start) if solver.exact else start:
                self.space.add(vector)
            self.space.project()

    @property
    def unknowns(self) -> int:
        return self._unknowns

    @property
    def pole_count(self) -> int:
        return 0 if self.singular[0] else self.space.count

    def pole_sum(self, rows: Array | None = None) -> PoleSum:
        small, basis = self.space.small.pole_sum, self.space.basis
        if rows is not None:
            return small.project(rows @ basis.T)
        modes = real_times(basis.T, small.modes[0].T).T
        return PoleSum(small.base, small.eigenvalues, small.constant @ basis, modes[None])

    def values(self, rows: Array | None, v: Array, order: int = 0) -> Array:
        if rows is not None:
            return self._projected(rows).taylor(v, order)
        return self.space.reduced.taylor(v, order) @ self.space.basis

    def mean_values(self, rows: Array | None, laws: LocationScale) -> Array:
        if rows is not None:
            return super().mean_values(rows, laws)
        return means_of([self.space.small.pole_sum], laws)[0][0] @ self.space.basis

    def poles_along(self, v: Array, budget: Budget) -> PoleSum:
        rows = noise(2, self.unknowns)
        random = Functionals(rows, np.zeros(2), rows[:0])
        self.evaluate(random, v, 0, replace(budget, accuracy=_POLE_ACCURACY), watch=False)
        return self.pole_sum(rows)

    def evaluate(
        self, functionals: Functionals, v: Array, top: int, budget: Budget, watch: bool
    ) -> tuple[list[Estimate], Array]:
        rows, groups = functionals.checked, functionals.groups
        stragglers = Stragglers(self.space, v.shape, budget)

        def allowed_at(at: Array) -> list[Array]:
            projected, skipping = self._projected(rows), v.size > _SPARSE_PROBES * at.size
            values = (projected.taylor(at, order)[0] for order in range(top + 1))
            return [allowed_errors(each, groups, budget.accuracy, skipping) for each in values]

        def assess(estimator: ErrorEstimator) -> tuple[Array, Array, tuple[Probes, list[Bounds]]]:
            probes = self.space.probes(v)
            at = probes.take(v)
            allowed = allowed_at(at)
            if self.space.by_poles and self._sum_cancels(rows, at, v, allowed):
                self.space.by_poles = False
                allowed = allowed_at(at)
            bounds = estimator.bounds(at[0], top)
            ratios = [each.excess / limit for each, limit in zip(bounds, allowed, strict=True)]
            worst = np.max(ratios, axis=(0, 2))
            if stragglers.are_left(probes.spread(~(worst[None] <= 1))):
                worst[~(worst <= 1)] = 0.0
            return at[0], worst, (probes, bounds)

        found = [Estimate(*np.zeros((3, *v.shape, 0)))] * (top + 1)
        if len(rows):
            probes, bounds = self._grow(rows, assess, budget, v.size, top)
            projected, sizes = self._projected(rows), self._sizes(rows)
            for order, (_, error, roundoff) in enumerate(bounds):
                error = error[None] + sizes.cancellation(probes.take(v), order, v)
                value = projected.taylor(v, order)
                found[order] = Estimate(value, probes.spread(error), probes.spread(roundoff[None]))
            self.sum_holds = self.space.by_poles
        if not watch:
            return found, np.zeros(v.shape, bool)
        return found, self._singularity.suspects(v, most_vectors(self.unknowns, budget.memory))

    def mean(self, functionals: Functionals, laws: LocationScale, budget: Budget) -> Estimate:
        """The error is that of the points, weighted by the law's share between them."""
        rows, coarse, self.space.by_poles = functionals.checked, laws.cover(), True
        largest = 2 * abs(rows).sum(axis=1)  # no unknown of a true solution exceeds one

        def assess(estimator: ErrorEstimator) -> tuple[Array, Array, Estimate]:
            projected = self.pole_sum(rows)
            sizes = self.space.small.pole_sum.magnitudes().project(abs(rows @ self.space.basis.T))
            (value, _), (_, summing) = means_of([projected, sizes], laws)
            inside = np.clip(self.space.between_shifts, coarse[0], coarse[-1])
            finest = _FINEST_EDGE * laws.scale.max()
            edges = refine_edges(np.union1d(coarse, inside), projected.poles[0], finest)
            at_most = largest + abs(projected.taylor(edges[None]))
            bounds = np.fmin(estimator.bounds(edges, 0)[0], at_most)
            excess, error, roundoff = np.maximum(bounds[:, 1:], bounds[:, :-1])
            probes, few = probed_laws(laws, projected.poles)
            shares = few.shares(edges)  # (1, probed law, stretch)
            allowed = allowed_errors(value[0], functionals.groups, budget.accuracy)
            ratios = np.nan_to_num(shares[0] @ excess / probes.take(allowed[None])[0], nan=np.inf)
            worst, functional = unravel(np.argmax(ratios), ratios.shape)
            # The stretch that adds most to the worst mean's error takes its whole ratio.
            blame = shares[0, worst] * excess[:, functional]
            blame = blame * (ratios.max() / blame.max()) if ratios.max() > 0 else shares[0, worst]
            error, roundoff = probes.spread(shares @ error), probes.spread(shares @ roundoff)
            matters = (blame >= _MINOR_SHARE * blame.max()) | (shares[0, worst] > _MINOR_SHARE)
            middles = (edges[1:] + edges[:-1]) / 2
            return middles[matters], blame[matters], Estimate(value, error + summing, roundoff)

        return self._grow(rows, assess, budget, laws.center.size, averaged=True)

    @cached_property
    def _singularity(self) -> SingularityTest:
        return SingularityTest(self.space)

    def _projected(self, rows: Array) -> PoleSum | SchurForm:
        return self.space.reduced.project(rows @ self.space.basis.T)

    def _sizes(self, rows: Array) -> PoleSum | SchurForm:
        """The projected sum with every term at its size, which is the scale of its rounding."""
        return self.space.reduced.magnitudes().project(abs(rows @ self.space.basis.T))

    def _sum_cancels(self, rows: Array, at: Array, v: Array, allowed: list[Array]) -> bool:
        """Whether rounding in the sum of poles would alone keep many probes from their goal."""
        rounding = self._sizes(rows).cancellation(at, 0, v)[0]
        inherent = EPS * abs(self.space.reduced.taylor(at)[0]) @ abs(rows @ self.space.basis.T).T
        spoilt = ~(rounding <= np.maximum(allowed[0], _CANCELLING * inherent))
        return bool(spoilt.any(axis=1).mean() > _FEW_SPOILT)

    def _grow(
        self,
        rows: Array,
        assess: Assess[Found],
        budget: Budget,
        count: int,
        top: int = 0,
        averaged: bool = False,
    ) -> Found:
        """Add vectors until `assess` is content, or they stop helping. Gives its last result.

        `count` is the number of points or laws that are asked for.
        """
        space, race = self.space, Race(self.space, count, averaged, budget)
        if not space.count:
            if not space.extend(space.solver, space.base):  # the solution is zero
                space.add(np.ones(space.size))
            space.project()
        if self._estimator is None or not np.array_equal(rows, self._estimator.functionals):
            self._estimator = ErrorEstimator(space, rows)
        estimator, progress, spent, tested = (
            self._estimator,
            Progress(budget.accuracy),
            set[float](),
            False,
        )
        while True:
            points, ratios, found = assess(estimator)
            ratios = np.nan_to_num(ratios, nan=_HUGE, posinf=_HUGE)
            # Points that are left can be solved one by one. A mean has no such cheap way out.
            progress.note(ratios, patient=averaged and len(spent) < len(space.shifts) / 2)
            self.seconds = race.spent
            open_share = float(np.mean(ratios > 1))
            ratios[np.isin(points, list(spent))] = 0
            if not (shifts := worst_points(points, ratios, space.shifts_at_once)):
                # The bound holds everywhere. Before it is believed, it is tried where it is weak.
                if self._anchor(estimator, far_point(points, estimator.places)):
                    continue
                close = closest_call(points, ratios, estimator.places)
                if tested or not space.solver.exact or not self._anchor(estimator, close):
                    return found
                tested = True
                continue
            tested = False
            if progress.stalled or space.count >= most_vectors(space.size, budget.memory):
                return found
            # A mean that loses leaves nothing to keep, and the next line's would lose as well.
            is_hopeless = averaged and self.follows_loser and budget.races
            self.gave_up = race.is_lost(1.0 if averaged else open_share) or is_hopeless
            if self.gave_up:
                return found
            for v in shifts:
                solver = space.solver_at(v)
                digits = np.inf if averaged else np.log10(ratios[points == v].max())
                if solver is None or not space.extend(solver, v, top, digits):
                    spent.add(v)
                if solver is not None and estimator.wants_anchor(v):
                    estimator.anchor(solver, v)
            space.project()

    def _anchor(self, estimator: ErrorEstimator, v: float | None) -> bool:
        """Solve for the adjoints at v. Says whether that could be done."""
        if v is None or (solver := self.space.solver_at(v)) is None:
            return False
        estimator.anchor(solver, v)
        return True
