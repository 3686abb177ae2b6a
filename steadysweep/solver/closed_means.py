"""Averages functionals of the state over one law, in closed form from the poles."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from steadysweep.algebra.build import ZERO
from steadysweep.algebra.nodes import Spread
from steadysweep.arrays import Array
from steadysweep.distributions.location_scale import LocationScale
from steadysweep.engines.base import Engine, Expansion, Functionals, PencilChange
from steadysweep.engines.registry import allowed_by
from steadysweep.linalg.condensing import Condensed
from steadysweep.linalg.system import Weights
from steadysweep.numerics.estimate import Estimate
from steadysweep.results import Status
from steadysweep.solver.context import SAVED_ROW, SolveContext
from steadysweep.solver.members import GENERIC_SHARE
from steadysweep.solver.pencils import AffineDecomposition, PencilBatch, affine_in, work_on
from steadysweep.solver.points import ParameterPoints

# Quantiles of the law at which to try a base. Only the first is round: it is best if it serves.
_FIRST_BASES, _LATER_BASES = (0.5, 0.5419, 0.3883), (0.5071, 0.4377, 0.6619)


class Means(NamedTuple):
    """Each array is (rows, columns, functional), and the status (rows, columns)."""

    checked: Estimate
    unchecked: Array
    slopes: list[Estimate]
    status: Array


class ClosedMean:
    """The average at some points over a variable that enters linearly."""

    def __init__(
        self,
        context: SolveContext,
        batch: PencilBatch,
        affine: AffineDecomposition,
        spread: Spread,
        laws: LocationScale,
        engine: Engine,
    ) -> None:
        self._context, self._batch, self._affine = context, batch, affine
        self._spread, self._laws, self.engine = spread, laws, engine

    @classmethod
    def at(
        cls, context: SolveContext, points: ParameterPoints, spread: Spread, laws: LocationScale
    ) -> ClosedMean | None:
        """None where there is no closed form, or quadrature is quicker. `laws` are by point."""
        main = context.main
        affine = affine_in(main.coefficients, spread.variable)
        # Where single values of v have weight, a point with another steady state counts.
        discrete = laws.law.atoms is not None and not context.proven_unique(points)
        if not (affine and affine.linear and context.expands) or discrete:
            return None
        batch = PencilBatch(main, affine, points, None, laws.center if context.merges else None)
        laws = LocationScale(laws.law, batch.placed(laws.center), batch.arrange(laws.scale))
        engine = context.engine_for(main, work_on(main, affine, laws.center.shape[1], True), points)
        if context.saved_bases:
            engine = next(each for each in allowed_by(context.engine) if each.grows)
        return None if engine is None else cls(context, batch, affine, spread, laws, engine)

    def of(self, functionals: Functionals, slopes: Sequence[tuple[str, bool]] = ()) -> Means:
        """The means, and for each of `slopes` those of a first derivative.

        A slope names its variable, and says whether it is weighted by the standard variable.
        """
        context, batch, engine = self._context, self._batch, self.engine
        first, proven = context.shelf.is_first, context.proven_unique(batch.points)
        changes, shares_of_changes = self._changes_for(slopes)
        shares = _FIRST_BASES if first else _LATER_BASES
        bases = [np.median(self._laws.quantile(share), axis=1) for share in shares]
        pencil, small = batch.pencil, None
        if first and not changes and functionals.unchecked is not None:
            rows = np.concatenate([functionals.checked, functionals.unchecked])
            if small := engine.condense(pencil, bases[0], rows):
                checked, unchecked = np.split(small.functionals, [len(functionals.checked)])
                pencil, functionals = (
                    small.pencil,
                    Functionals(checked, functionals.groups, unchecked),
                )
        starts = self._saved_bases()
        pieces = []
        for some, expansion in context.expansions(engine, pencil, bases, proven, starts):
            before = expansion.pole_count
            pieces.append(self._read(expansion, functionals, some, changes))
            if starts:
                grown = expansion.pole_count > before
                context.record.saved_bases.add("extended" if grown else "reused")
            self._keep_witness(expansion, some, small)
        context.record.engines.add(engine.name)

        status = np.zeros(batch.points.shape, np.int8)
        # A law of no width is one point, whose uniqueness no mean has tested.
        status[(batch.restore(self._laws.scale) == 0) & (not proven)] = Status.FAILED
        may_yet_solve = context.model.equations.start is not None or proven or small
        singular = batch.gathered([piece.status for piece in pieces])
        status[singular] = Status.FAILED if may_yet_solve else Status.NOT_UNIQUE
        each = [batch.gathered_estimate([p.slopes[k] for p in pieces]) for k in range(len(changes))]
        return Means(
            batch.gathered_estimate([piece.checked for piece in pieces]),
            batch.gathered([piece.unchecked for piece in pieces]),
            [_weighted_sum(each, own) for own in shares_of_changes],
            status,
        )

    def _read(
        self,
        expansion: Expansion,
        functionals: Functionals,
        some: slice,
        changes: list[PencilChange],
    ) -> Means:
        """As (pencil, law, functional), with the singular pencils marked in place of a status."""
        laws = self._laws[some]
        singular = np.broadcast_to(expansion.singular[:, None], laws.center.shape)
        if expansion.singular.all():
            blank = Estimate(*np.full((3, *singular.shape, len(functionals.checked)), np.nan))
            others = np.full((*singular.shape, functionals.unchecked_count), np.nan)
            return Means(blank, others, [blank] * len(changes), singular)
        checked = expansion.mean(functionals, laws, self._context.budget)
        unchecked = expansion.mean_values(functionals.unchecked, laws)
        own = [change[some] for change in changes]
        slopes = expansion.mean_slopes(functionals, laws, own) if changes else []
        return Means(checked, unchecked, slopes, singular)

    def _saved_bases(self) -> list[Array]:
        if not (saved := self._context.saved_bases):
            return []
        rows = self._batch.arrange(self._batch.points.values[SAVED_ROW])[:, 0]
        return [saved[int(row)] for row in rows]

    def _changes_for(
        self, slopes: Sequence[tuple[str, bool]]
    ) -> tuple[list[PencilChange], list[dict[int, Array]]]:
        """The changes of the pencils, and each one's share (rows, columns) in each slope.

        A variable changes the pencil, or shifts the law along it, or both.
        """
        batch, whole = self._batch, np.ones((1, 1))
        along = batch.points.weights([*self._affine.slopes, *[ZERO] * len(self._affine.slopes)])
        needed: dict[tuple[str, bool], Weights] = {}
        shares: list[dict[tuple[str, bool], Array]] = []
        for variable, stretched in slopes:
            moving, own = (self._spread.variable, stretched), (variable, stretched)
            weights, drift = (along, 0 * whole) if own == moving else batch.changes_in(variable)
            shares.append({})
            if drift.any():
                needed[moving], shares[-1][moving] = along, drift
            if weights.value.any() or not drift.any():
                needed[own], shares[-1][own] = weights, whole
        changes = [PencilChange(*self._by_pencil(w), key[1]) for key, w in needed.items()]
        return changes, [{list(needed).index(key): s for key, s in own.items()} for own in shares]

    def _by_pencil(self, weights: Weights) -> tuple[Weights, Weights]:
        """The derivatives of each pencil's offset and slope (pencil, term), from the points'."""
        batch, terms = self._batch, len(self._affine.slopes)
        weights = weights.map(
            lambda w: np.stack([batch.arrange(c) for c in np.moveaxis(w, 2, 0)], 2)
        )
        # Points that share a pencil may differ in its derivative; they are then left to quadrature.
        alike = (weights.value == weights.value[:, :1]).all(axis=1)
        weights = weights.map(lambda w: np.where(alike, w[:, 0], np.nan))
        return weights[:, :terms], weights[:, terms:]

    def _keep_witness(self, expansion: Expansion, some: slice, small: Condensed | None) -> None:
        witness, points = self._context.witness, self._batch.points
        if not witness or expansion.singular.all() or (index := witness.index_in(points)) is None:
            return
        pencil, column = self._batch.place_of(index)
        if not some.start <= pencil < some.stop:
            return
        law = self._laws[some, column : column + 1]
        xi = LocationScale(law.law, np.zeros((1, 1)), np.ones((1, 1))).quantile(GENERIC_SHARE)
        member = expansion.values(None, law.center + law.scale * xi)
        both = np.concatenate([member, expansion.mean_values(None, law)], axis=1)[
            pencil - some.start
        ]
        state, mean = small.widened(both) if small else both
        standard = {self._spread.standard: xi}
        witness.keep(state, points.with_values(standard), index, self._context.model.spreads)
        witness.mean = mean if points.reported else witness.mean


def _weighted_sum(parts: Sequence[Estimate], shares: Mapping[int, Array]) -> Estimate:
    """The sum of some of the parts (rows, columns, functional), each times its share."""
    value, error, roundoff = np.zeros((3, 1))
    for k, share in shares.items():
        value = value + share[..., None] * parts[k].value
        error = error + abs(share[..., None]) * parts[k].error
        roundoff = roundoff + abs(share[..., None]) * parts[k].roundoff
    return Estimate(value, error, roundoff)
