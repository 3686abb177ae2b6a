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
from steadysweep.linalg.system import Pencil, Weights
from steadysweep.model.lindblad.equations import ParametricSystem
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.stencils import SHORTEST_LINE, Lines, Samples, interpolated_along
from steadysweep.results import Status
from steadysweep.solver.context import SAVED_ROW, SolveContext
from steadysweep.solver.members import GENERIC_SHARE
from steadysweep.solver.pencils import AffineDecomposition, PencilBatch, affine_in, work_on
from steadysweep.solver.points import ParameterPoints

# Quantiles of the law at which to try a base. Only the first is round: it is best if it serves.
_FIRST_BASES, _LATER_BASES = (0.5, 0.5419, 0.3883), (0.5071, 0.4377, 0.6619)
# So many means of so few poles take most of the time, and are no dearer than a polynomial.
_MANY_LAWS, _FEW_POLES = 100, 8


class Means(NamedTuple):
    """Each array is (rows, columns, functional), and the status (rows, columns)."""

    checked: Estimate
    unchecked: Array
    slopes: list[Estimate]
    status: Array


class _Stack(NamedTuple):
    """What is to be expanded, and what is read from it."""

    pencil: Pencil
    functionals: Functionals
    bases: list[Array]
    changes: list[PencilChange]
    small: Condensed | None  # where the pencil and the functionals are those of a condensed stack
    proven: bool  # to have one steady state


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
        cls,
        context: SolveContext,
        points: ParameterPoints,
        spread: Spread,
        laws: LocationScale,
        system: ParametricSystem | None = None,
    ) -> ClosedMean | None:
        """None where there is no closed form, or quadrature is quicker. `laws` are by point.

        `system` replaces the steady state's own, and must be regular wherever that is.
        """
        main = system or context.main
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
        stack = _Stack(pencil, functionals, bases, changes, small, proven)
        lines = self._lines(changes) if first else None
        found = self._interpolated(stack, lines) if lines else self._solved(stack)
        context.record.engines.add(engine.name)

        status = np.zeros(batch.points.shape, np.int8)
        # A law of no width is one point, whose uniqueness no mean has tested.
        status[(batch.restore(self._laws.scale) == 0) & (not proven)] = Status.FAILED
        may_yet_solve = context.model.equations.start is not None or proven or small
        status[batch.restore(found.status)] = Status.FAILED if may_yet_solve else Status.NOT_UNIQUE
        means = found.checked
        if small:  # its rounding is not the model's own, so it must not excuse an error
            means = Estimate(means.value, means.error, np.zeros(means.error.shape))
        each = [slope.map(batch.restore) for slope in found.slopes]
        return Means(
            means.map(batch.restore),
            batch.restore(found.unchecked),
            [_weighted_sum(each, own) for own in shares_of_changes],
            status,
        )

    def _lines(self, changes: list[PencilChange]) -> Lines | None:
        """The straight lines among the pencils and their laws, if means may be interpolated."""
        pencil, laws = self._batch.pencil, self._laws
        if not (self.engine.indicates_lines and laws.law.analytic and self._batch.points.reported):
            return None
        if len(pencil) < SHORTEST_LINE or pencil.system.terms.dtype.kind != "f":
            return None
        if laws.center.shape[1] > _MANY_LAWS and len(pencil.slope_rows) < _FEW_POLES:
            return None
        coordinates = [pencil.offset.value, pencil.slope.value, laws.center, laws.scale]
        coordinates += [each.value for change in changes for each in (change.offset, change.slope)]
        return Lines.among(np.concatenate(coordinates, axis=1))

    def _interpolated(self, stack: _Stack, lines: Lines) -> Means:
        """As `_solved` for the whole stack, from as few of its pencils as will do."""
        count, laws = self._laws.center.shape
        # The means and each of their slopes are columns of one table, with scales of their own.
        shape = count, 1 + len(stack.changes), laws, len(stack.functionals.checked)
        labels = np.unique(stack.functionals.groups, return_inverse=True)[1]
        groups = (labels + shape[3] * np.arange(shape[1] * laws)[:, None]).ravel()
        # An interpolated point keeps a roundoff of zero, as its own solve could do better.
        roundoff, singular = np.zeros(shape), np.zeros((count, laws), bool)

        def solve(pencils: Array) -> Samples:
            indicators: list[Array] = []
            found = self._solved(stack, pencils, indicators)
            value, error, roundoff[pencils] = (
                np.stack(parts, axis=1) for parts in zip(found.checked, *found.slopes, strict=True)
            )
            singular[pencils] = found.status
            flat = [part.reshape(len(pencils), -1) for part in (value, found.unchecked, error)]
            return Samples(np.hstack(flat[:2]), flat[2], np.concatenate(indicators))

        found = interpolated_along(lines, solve, self._context.budget.accuracy, groups)
        value, others = np.split(found.value, [len(groups)], axis=1)
        parts = value.reshape(shape), found.error.reshape(shape), roundoff
        means, *slopes = (Estimate(*(part[:, k] for part in parts)) for k in range(shape[1]))
        return Means(means, others.reshape(count, laws, -1), slopes, singular)

    def _solved(
        self,
        stack: _Stack,
        pencils: Array | None = None,
        indicators: list[Array] | None = None,
    ) -> Means:
        """An expansion of each of those pencils, or of all. `indicators`, if a list, gets theirs.

        Arrays are (pencil, law, functional). The singular pencils are marked in place of a status.
        """
        context, starts, pieces = self._context, self._saved_bases(), []
        pencils = np.arange(len(stack.pencil)) if pencils is None else pencils
        bases = [base[pencils] for base in stack.bases]
        for some, expansion in context.expansions(
            self.engine, stack.pencil[pencils], bases, stack.proven, starts
        ):
            before, laws = expansion.pole_count, self._laws[pencils[some]]
            changes = [change[pencils[some]] for change in stack.changes]
            pieces.append(self._read(expansion, stack.functionals, laws, changes))
            if indicators is not None:
                indicators.append(expansion.line_indicators(laws))
            if starts:
                grown = expansion.pole_count > before
                context.record.saved_bases.add("extended" if grown else "reused")
            self._keep_witness(expansion, pencils[some], stack.small)
        checked, unchecked, slopes, singular = zip(*pieces, strict=True)
        return Means(
            _joined(checked),
            np.concatenate(unchecked),
            [_joined(slope) for slope in zip(*slopes, strict=True)],
            np.concatenate(singular),
        )

    def _read(
        self,
        expansion: Expansion,
        functionals: Functionals,
        laws: LocationScale,
        changes: list[PencilChange],
    ) -> Means:
        singular = np.broadcast_to(expansion.singular[:, None], laws.center.shape)
        if expansion.singular.all():
            blank = Estimate(*np.full((3, *singular.shape, len(functionals.checked)), np.nan))
            others = np.full((*singular.shape, functionals.unchecked_count), np.nan)
            return Means(blank, others, [blank] * len(changes), singular)
        checked = expansion.mean(functionals, laws, self._context.budget)
        unchecked = expansion.mean_values(functionals.unchecked, laws)
        slopes = expansion.mean_slopes(functionals, laws, changes) if changes else []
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

    def _keep_witness(self, expansion: Expansion, pencils: Array, small: Condensed | None) -> None:
        witness, points = self._context.witness, self._batch.points
        if not witness or expansion.singular.all() or (index := witness.index_in(points)) is None:
            return
        pencil, column = self._batch.place_of(index)
        if pencil not in pencils:
            return
        law = self._laws[pencils, column : column + 1]
        xi = LocationScale(law.law, np.zeros((1, 1)), np.ones((1, 1))).quantile(GENERIC_SHARE)
        member = expansion.values(None, law.center + law.scale * xi)
        both = np.concatenate([member, expansion.mean_values(None, law)], axis=1)
        (both,) = both[pencils == pencil]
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


def _joined(pieces: Sequence[Estimate]) -> Estimate:
    return Estimate(*map(np.concatenate, zip(*pieces, strict=True)))
