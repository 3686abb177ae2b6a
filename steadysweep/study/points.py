"""Reads a family at a frame's points from its pole sums, wherever those serve."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.nodes import Order
from steadysweep.arrays import Array, unravel
from steadysweep.engines import costs, taylor
from steadysweep.engines.krylov import KrylovExpansion
from steadysweep.engines.system import Weights
from steadysweep.engines.taylor import Reading
from steadysweep.model.equations import Family
from steadysweep.study.direct_points import solve_directly
from steadysweep.study.expansions import Expansion, bases_among
from steadysweep.study.frames import Frame
from steadysweep.study.pencils import Form, Stack, form_in
from steadysweep.study.readout import Readout, Sampled
from steadysweep.study.result import Status
from steadysweep.study.sampler import Sampler


def sample_points(
    sampler: Sampler,
    family: Family,
    frame: Frame,
    orders: Iterable[Order],
    readout: Readout,
    rhs: Mapping[Order, Weights] | None = None,
) -> Sampled:
    """`rhs` replaces the family's own. If it has any derivative, no pole sum is made."""
    needed = taylor.closure(orders)
    along_axis = all(set(order) <= {frame.axis} for order in needed) and len(rhs or ()) <= 1
    form = form_in(family.coefficients, frame.axis)
    if form is None or not along_axis or sampler.engine == "direct":
        return solve_directly(sampler, family, frame, needed, readout, rhs)
    stack = Stack(family, form, frame, rhs[()] if rhs else None)
    v = stack.arrange(frame.value_of(form.coordinate))
    engine = sampler.pick(family, form, frame, v.shape[1])
    if engine == "direct" or not np.isfinite(v).all():
        return solve_directly(sampler, family, frame, needed, readout, rhs)

    proven = family.system.regular or sampler.proven_unique(frame)
    bases = bases_among(v, sampler.attempt)
    expansions = sampler.expansions.of(
        engine, stack.pencil, bases, form.rows(family), sampler.attempt, proven
    )
    kept = sampler.responses if frame.reported and family is sampler.main else None
    watch, pieces = frame.reported and not proven, []
    for rows, expansion in expansions:
        pieces.append(_read(sampler, expansion, v[rows], len(needed) - 1, readout, watch, family))
        if kept is not None:
            fits = not expansion.singular.all() and expansion.pole_count <= sampler.most_poles
            kept.append(expansion.response if fits else None)
    sampler.used.add(engine)
    singular, suspect, *parts = (stack.restore(_joined(part)) for part in zip(*pieces, strict=True))
    readings = [Reading(*parts[first : first + 3]) for first in range(0, len(parts), 4)]
    rest = parts[3::4]
    if len(needed) > 1 and not form.linear:
        readings, rest = _through_coordinate(frame, form, needed, readings, rest)

    # Singular at three bases is singular everywhere, unless it was an iteration that failed.
    final = not proven and sampler.model.equations.start is None
    hopeless = singular & (final and costs.can_factorize(family.system, sampler.expansions.memory))
    status = np.where(hopeless, np.int8(Status.NOT_UNIQUE), np.int8(Status.POLE_SUM))
    checked = dict(zip(needed, readings, strict=True))
    sampled = Sampled(checked, dict(zip(needed, rest, strict=True)), status)
    if len(again := np.flatnonzero((suspect | singular) & ~hopeless)):
        sources = rhs and {o: w.map(lambda a: _column(a, frame, again)) for o, w in rhs.items()}
        solved = solve_directly(sampler, family, frame.take(again), needed, readout, sources)
        sampled.put(again, solved)
    return sampled


def _read(
    sampler: Sampler,
    expansion: Expansion,
    v: Array,
    top: int,
    readout: Readout,
    watch: bool,
    family: Family,
) -> list[Array]:
    """Singular and suspect points; then for each order the value, error, floor and the rest."""
    singular = np.repeat(expansion.singular[:, None], v.shape[1], axis=1)
    kind = family.system.terms.dtype
    others = family.system.size if readout.unchecked is None else len(readout.unchecked)
    if expansion.singular.all():
        layout = [(len(readout.checked), each) for each in (kind, float, float)] + [(others, kind)]
        blanks = [np.full((*v.shape, count), np.nan, each) for count, each in layout * (top + 1)]
        return [singular, singular, *blanks]
    if isinstance(expansion, KrylovExpansion):
        found, suspect = expansion.sample(v, top, readout.checked, watch, sampler.goal(readout))
    else:
        found, suspect = expansion.sample(v, top, readout.checked, watch)
    parts, rest = [singular, suspect], readout.rest_of(expansion) if others else None
    for order, reading in enumerate(found):
        if rest is not None and (order == 0 or readout.unchecked is None):
            parts += [*reading, rest.taylor(v, order)]
        else:
            parts += [*reading, np.zeros((*v.shape, others), kind)]
    return parts


def _joined(arrays: tuple[Array, ...]) -> Array:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _column(array: Array, frame: Frame, points: Array) -> Array:
    rows, columns = unravel(points, frame.shape)
    return np.broadcast_to(array, (*frame.shape, array.shape[2]))[rows, columns, None]


def _through_coordinate(
    frame: Frame, form: Form, orders: list[Order], readings: list[Reading], rest: list[Array]
) -> tuple[list[Reading], list[Array]]:
    """From Taylor coefficients in the coordinate to those in the variable that it depends on."""
    steps = [
        frame.value_of(derivative(form.coordinate, o))[..., None] / taylor.order_factorial(o)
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

    values, errors, floors = map(list, zip(*readings, strict=True))
    higher = [
        Reading(composed(values, n), composed(errors, n, True), composed(floors, n, True))
        for n in range(1, top + 1)
    ]
    return [readings[0], *higher], [rest[0], *(composed(rest, n) for n in range(1, top + 1))]
