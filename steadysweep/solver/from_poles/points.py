"""Solves a system at some points from expansions, wherever those serve."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from steadysweep.algebra.derivative import derivative
from steadysweep.arrays import Array, unravel
from steadysweep.engines.base import Expansion, Functionals, Responses
from steadysweep.linalg.costs import can_factorize
from steadysweep.linalg.system import Weights
from steadysweep.model.lindblad.equations import ParametricSystem
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order, closure, order_factorial
from steadysweep.results import Status
from steadysweep.solver.context import SolveContext
from steadysweep.solver.each_point import solve_each_point
from steadysweep.solver.from_poles.responses import Lines, disagree, taylor_series
from steadysweep.solver.pencils import AffineDecomposition, PencilBatch, affine_in, work_on
from steadysweep.solver.points import ParameterPoints
from steadysweep.solver.solution import Solution

# Quantiles of a pencil's points at which to try a base. None is a round number, since the middle
# of a sweep is often a special point.
_FIRST_BASES, _LATER_BASES, _GENERIC_BASE = (0.4713, 0.6137), (0.5209, 0.3319), 0.2917
_SAMPLED_POINTS = 1_000  # enough for a quantile


class _Reading(NamedTuple):
    """What one expansion gave. Arrays are (pencil, point) or (pencil, point, functional)."""

    singular: Array
    suspect: Array
    checked: list[Estimate]  # by order
    unchecked: list[Array]

    def with_higher(self, found: Responses) -> _Reading:
        """This reading of order zero, followed by the higher orders that were found."""
        higher = range(1, found.checked.value.shape[2])
        checked = [Estimate(*(part[:, :, k] for part in found.checked)) for k in higher]
        unread = np.zeros_like(self.unchecked[0])
        rest = [unread.copy() if found.whole is None else found.whole[:, :, k] for k in higher]
        lost = np.isnan(found.checked.error).any(axis=(2, 3))
        # They rest on an order zero of their own, which must be this one.
        lost |= disagree(self.checked[0], found.checked.map(lambda p: p[:, :, 0])).any(axis=2)
        return _Reading(
            self.singular, self.suspect | lost, self.checked + checked, self.unchecked + rest
        )


def solve_at(
    context: SolveContext,
    parametric: ParametricSystem,
    points: ParameterPoints,
    orders: Iterable[Order],
    functionals: Functionals,
    rhs: Mapping[Order, Weights] | None = None,
    perturbed: ParametricSystem | None = None,
) -> Solution:
    """The functionals' Taylor coefficients of these orders, and of all that they rest on.

    `rhs` replaces the system's own. `perturbed` is the system with further terms, whose weights
    are zero at the points but have derivatives.

    Derivatives along the points' axis are the expansion's own, up to the order `top`. Any others
    are read through a `series` (see `responses.py`). A plain sweep has neither.
    """
    needed = closure(orders)
    each_point = partial(solve_each_point, context, perturbed or parametric)
    along_axis = all(set(order) <= {points.axis} for order in needed) and len(rhs or ()) <= 1
    affine = affine_in(parametric.coefficients, points.axis)
    series = None
    if affine and context.expands and not (along_axis or rhs):
        series = taylor_series(perturbed or parametric, points.axis, tuple(needed))
    if affine is None or not (along_axis or series) or not context.expands:
        return each_point(points, needed, functionals, rhs)
    coordinate, source = points.value_of(affine.coordinate), rhs[()] if rhs else None
    merges = context.merges and (series is None or series.bears_shift)
    further, responses = (series.nodes, series.orders[1:]) if series else ([], ())
    batch = PencilBatch(parametric, affine, points, source, coordinate if merges else None, further)
    v = batch.placed(coordinate)
    work = replace(work_on(parametric, affine, v.shape[1]), responses=responses)
    engine = context.engine_for(parametric, work, points)
    if engine is None or not np.isfinite(v).all():
        return each_point(points, needed, functionals, rhs)

    proven = parametric.system.regular or context.proven_unique(points)
    # Unless the jumps rule it out, the engine must watch for a second steady state.
    bases, watch = bases_among(v, context.shelf.is_first), points.reported and not proven
    readings, top = [], 0 if series else len(needed) - 1
    for some, expansion in context.expansions(engine, batch.pencil, bases, proven):
        reading = _read(context, expansion, v[some], top, functionals, watch, parametric)
        if parametric is context.main:
            _keep(context, batch, v, some, expansion)
        if series:
            lines = Lines(batch.pencil, batch.further, v, bases).part(some)
            higher = series.read(context, engine, expansion, lines, functionals)
            reading = reading.with_higher(higher)
        readings.append(reading)
    context.record.engines.add(engine.name)
    singular = batch.gathered([each.singular for each in readings])
    suspect = batch.gathered([each.suspect for each in readings])
    by_order = range(len(needed))
    checked = [batch.gathered_estimate([each.checked[k] for each in readings]) for k in by_order]
    unchecked = [batch.gathered([each.unchecked[k] for each in readings]) for k in by_order]
    if top and not affine.linear:
        checked, unchecked = _through_coordinate(points, affine, needed, checked, unchecked)

    # Singular at three bases is singular everywhere, unless it was an iteration that failed.
    final = not proven and context.model.equations.start is None
    hopeless = singular & (final and can_factorize(parametric.system, context.budget.memory))
    solution = Solution(
        dict(zip(needed, checked, strict=True)),
        dict(zip(needed, unchecked, strict=True)),
        np.where(hopeless, np.int8(Status.NOT_UNIQUE), np.int8(Status.POLE_SUM)),
    )
    # Only a solve at the point itself can tell whether the state there is unique.
    if len(doubted := np.flatnonzero((suspect | singular) & ~hopeless)):
        sources = rhs and {o: w.map(lambda a: _column(a, points, doubted)) for o, w in rhs.items()}
        solution.put(doubted, each_point(points.take(doubted), needed, functionals, sources))
    return solution


def bases_among(v: Array, first: bool = True) -> list[Array]:
    """Values (pencil,) to expand about, best first, for the points v (pencil, point)."""
    sample = v[:, :: 1 + v.shape[1] // _SAMPLED_POINTS]
    low, high = v.min(axis=1), v.max(axis=1)
    best, second = np.quantile(sample, _FIRST_BASES if first else _LATER_BASES, axis=1)
    if first:  # resonances cluster about zero, and a sum is best near its base
        best = np.where((low < 0) & (high > 0), 0.0, best)
    return [best, second, low + _GENERIC_BASE * (high - low)]


def _read(
    context: SolveContext,
    expansion: Expansion,
    v: Array,
    top: int,
    functionals: Functionals,
    watch: bool,
    parametric: ParametricSystem,
) -> _Reading:
    singular = np.repeat(expansion.singular[:, None], v.shape[1], axis=1)
    kind, others = parametric.system.terms.dtype, (*v.shape, functionals.unchecked_count)
    if expansion.singular.all():
        shape, orders = (*v.shape, len(functionals.checked)), range(top + 1)
        blanks = [
            Estimate(*(np.full(shape, np.nan, t) for t in (kind, float, float))) for _ in orders
        ]
        return _Reading(singular, singular, blanks, [np.full(others, np.nan, kind) for _ in orders])
    checked, suspect = expansion.evaluate(functionals, v, top, context.budget, watch)
    rows = functionals.unchecked
    unchecked = [
        expansion.values(rows, v, order)
        if rows is None or (len(rows) and not order)
        else np.zeros(others, kind)
        for order in range(top + 1)
    ]
    return _Reading(singular, suspect, checked, unchecked)


def _keep(
    context: SolveContext, batch: PencilBatch, v: Array, some: slice, expansion: Expansion
) -> None:
    """Hand the steady state's expansion to the eigenbasis and the witness, if they want it."""
    solved = not expansion.singular.all()
    if context.pole_sums is not None and batch.points.reported:
        fits = solved and expansion.sum_holds and expansion.pole_count <= context.most_poles
        context.pole_sums.append(expansion.pole_sum() if fits else None)
    if solved and context.witness and (index := context.witness.index_in(batch.points)) is not None:
        pencil, column = batch.place_of(index)
        if some.start <= pencil < some.stop:
            wanted = np.where(np.arange(len(v)) == pencil, v[:, column], np.nan)[some, None]
            state = expansion.values(None, wanted)[pencil - some.start, 0]
            context.witness.keep(state, batch.points, index, context.model.spreads)


def _column(array: Array, points: ParameterPoints, indices: Array) -> Array:
    """Of an array (rows, columns, n), the points with these flat indices as (point, 1, n)."""
    rows, columns = unravel(indices, points.shape)
    return np.broadcast_to(array, (*points.shape, array.shape[2]))[rows, columns, None]


def _through_coordinate(
    points: ParameterPoints,
    affine: AffineDecomposition,
    orders: list[Order],
    readings: list[Estimate],
    rest: list[Array],
) -> tuple[list[Estimate], list[Array]]:
    """From Taylor coefficients in the coordinate to those in the variable that it depends on.

    This is the chain rule for power series (Faa di Bruno's formula).
    """
    steps = [
        points.value_of(derivative(affine.coordinate, o))[..., None] / order_factorial(o)
        for o in orders
    ]
    top = len(orders) - 1
    # The n-th coefficient of the step's k-th power.
    powers: dict[tuple[int, int], Any] = {(1, n): steps[n] for n in range(1, top + 1)}
    for k in range(2, top + 1):
        for n in range(k, top + 1):
            powers[k, n] = sum(powers[k - 1, n - j] * steps[j] for j in range(1, n - k + 2))

    def composed(series: list[Array], n: int, bound: bool = False) -> Any:
        return sum(
            (abs(powers[k, n]) if bound else powers[k, n]) * series[k] for k in range(1, n + 1)
        )

    values, errors, roundoffs = map(list, zip(*readings, strict=True))
    higher = [
        Estimate(composed(values, n), composed(errors, n, True), composed(roundoffs, n, True))
        for n in range(1, top + 1)
    ]
    return [readings[0], *higher], [rest[0], *(composed(rest, n) for n in range(1, top + 1))]
