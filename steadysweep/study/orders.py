"""Chooses the order of a Floquet expansion or the propagator, or tests an order that was given."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from steadysweep.algebra.nodes import find
from steadysweep.arrays import Array, scattered, unravel
from steadysweep.config.limits import MAX_FLOQUET_ORDER
from steadysweep.engines import registry
from steadysweep.errors import InputError
from steadysweep.model.lindblad.floquet import PROPAGATED
from steadysweep.numerics.estimate import Estimate
from steadysweep.observables.fluctuations.correlations import Correlation
from steadysweep.results import Status
from steadysweep.solver.context import SolveContext
from steadysweep.solver.members import at_quantile
from steadysweep.solver.points import ParameterPoints
from steadysweep.study.drives import Demands, demands_of, some_of
from steadysweep.sweep.gather import Swept
from steadysweep.sweep.options import Options
from steadysweep.sweep.plan import Plan
from steadysweep.verify.criteria import scale_of, unexplained_change
from steadysweep.verify.loop import verified

_INNER_PILOTS = 4
_TESTED_ALONG = 16  # points of an axis
_SMALL = 200  # unknowns
_SHORT_PULSE = 24  # strong harmonics: the order would near 100, with every block coupled to all
_NOT_STIFF = 100  # photons: the propagator's steps grow with them, and stay in the thousands


def next_order(plan: Plan, demands: Demands) -> int:
    """High enough to couple one more harmonic of the drive, and to hold each that is read."""
    order = plan.model.equations.order or 0
    return max(order, demands.least_order) + max(2, order // 3, demands.gap)


def confirming_order(plan: Plan, demands: Demands) -> int:
    """An order that would also show a narrow multiphoton line just past the present one.

    Neighbouring orders can agree while both miss it. No line lies beyond the widest splitting,
    and its weight falls factorially, so twice the order will do; a small model gets six times.
    """
    equations, order = plan.model.equations, plan.model.equations.order or 0
    # Orders far below the bulk of a pulse all miss it alike.
    least = max(next_order(plan, demands), 0 if demands.obstacle else demands.bulk)
    if (photons := _most_photons(plan)) is None:
        return max(least, min(2 * order, MAX_FLOQUET_ORDER))
    times = 6 if equations.size <= _SMALL and not plan.model.spreads else 2
    reach = min(photons + order * (1 + (photons > order)), times * order, MAX_FLOQUET_ORDER)
    return max(least, math.ceil(reach))


def _most_photons(plan: Plan) -> float | None:
    """The widest splitting of the sweep over the drive's frequency; None if nothing limits it."""
    model, equations = plan.model, plan.model.equations
    ends = ([axis.min(), axis.max()] for axis in list(model.axes.values())[:8])
    corners = np.array(list(itertools.product(*ends)))
    where = {name: axis[:1] for name, axis in model.axes.items()}
    where |= dict(zip(model.axes, corners.T, strict=False))
    points = _frame_at(plan, where)
    # A fit's free parameters have no range, so nothing limits the splitting.
    members = {spread.variable for spread in model.spreads}
    named = model.catalogue.variables.union(*(spread.free for spread in model.spreads))
    named = named.union(*(leaf.free for leaf in find(model.observables.values(), Correlation)))
    if named - members - points.values.keys():
        return None
    points = at_quantile(model, points, 0.9999)
    weights = abs(points.weights(list(equations.terms)).value[:, 0])
    n, widest = equations.layout.size, 0.0
    for each, term in zip(weights.T, equations.terms.values(), strict=True):
        still = term.where((term.rows < n) & (term.columns < n))
        widest = widest + each * np.bincount(still.rows, abs(still.values), n).max()
    # A spectrum may be read at a sideband that lies further out still.
    read = (leaf.frequency for leaf in find(model.observables.values(), Correlation))
    widest = widest + max((abs(points.value_of(each)).max() for each in read), default=0.0)
    with np.errstate(all="ignore"):
        photons = np.nan_to_num(
            widest / abs(points.value_of(model.drive.frequency)[:, 0]), nan=np.inf
        ).max()
    return float(photons)


def propagated(plan: Plan, why: str, plan_at: Callable[[int], Plan]) -> Plan:
    """The plan that takes the propagator over a period, as no order will do for that reason."""
    try:
        return plan_at(PROPAGATED)
    except InputError as error:
        floquet = plan.model.config.floquet
        raise InputError(
            f"{why}, and {error.cause}",
            error.at or (floquet.at if floquet else None),
            error.remedy,
        ) from None


def within_reach(plan: Plan, demands: Demands, plan_at: Callable[[int], Plan]) -> Plan:
    """The plan itself, unless no order can hold the drive."""
    if not demands.obstacle or plan.model.equations.propagated:
        return plan
    return propagated(plan, f"no Floquet order will do, as {demands.obstacle}", plan_at)


def first_plan(plan_at: Callable[..., Plan], options: Options) -> Plan:
    """The plan that a run starts with."""
    plan = plan_at()
    floquet = plan.model.config.floquet
    if floquet is None or floquet.order is not None:
        return plan
    demands = demands_of(plan.model)
    if not demands.obstacle and _quicker_to_propagate(plan, demands, options):
        with suppress(InputError):  # such as for a spectrum, which harmonics can still give
            return plan_at(PROPAGATED)
    return within_reach(plan, demands, plan_at)


def _quicker_to_propagate(plan: Plan, demands: Demands, options: Options) -> bool:
    """Whether the drive is a short pulse, and nothing is asked for that only harmonics give.

    They give whole states, an eigenbasis and averages in closed form, and bear any stiffness.
    """
    if demands.bulk < _SHORT_PULSE * demands.gap:
        return False
    if options.states or options.eigenbasis or plan.model.spreads or registry.named(options.engine):
        return False
    photons = _most_photons(plan)
    return photons is not None and photons <= _NOT_STIFF


def raised(plan: Plan, order: int, plan_at: Callable[[int], Plan]) -> Plan:
    """The plan at a higher order, or with the propagator if that order is past a limit."""
    try:
        if order > MAX_FLOQUET_ORDER:
            raise InputError(f"the next is past the limit of {MAX_FLOQUET_ORDER}")
        return plan_at(order)
    except InputError as error:
        reached = plan.model.equations.order
        why = f"the Floquet expansion did not converge by order {reached}, as {error.cause}"
        return propagated(plan, why, plan_at)


def converged_sweep(
    plan: Plan, options: Options, plan_at: Callable[[int], Plan], run: Callable[[Plan], Swept]
) -> Swept:
    """Raise the order on a few points first, and then until the whole sweep stops changing."""
    tolerance, total = plan.model.config.tolerance, math.prod(plan.grid)
    demands = demands_of(plan.model)
    pilots = np.unique([0, total - 1, *scattered(_INNER_PILOTS, total)])
    low, _ = _at_points(plan, options, pilots)
    while True:
        higher = raised(plan, next_order(plan, demands), plan_at)
        if higher.model.equations.propagated:
            return run(higher)
        high, trusted = _at_points(higher, options, pilots)
        pairs = zip(low, high, strict=True)
        if all(unexplained_change(*pair, trusted).max() <= tolerance for pair in pairs):
            break
        plan, low = higher, high
    earlier = run(plan)
    while True:
        swept = run(raised(earlier.plan, confirming_order(earlier.plan, demands), plan_at))
        if swept.plan.model.equations.propagated or _settled(earlier, swept):
            return swept
        earlier = swept


def _settled(earlier: Swept, swept: Swept) -> bool:
    """Whether two orders agree. The change then joins the error, as it bounds what is left."""
    plan, trusted = swept.plan, earlier.findings.solved & swept.findings.solved
    tolerance = plan.model.config.tolerance
    states = swept.findings.states
    if states is not None and np.any(abs(states[..., :2, :, :]) > tolerance):
        return False
    for name in swept.findings.observables:
        high = swept.findings.flat(name)
        shortfall = unexplained_change(earlier.findings.flat(name), high, trusted)
        if shortfall.max() > tolerance:
            return False
        left = np.nan_to_num(shortfall * scale_of(high, trusted))
        np.maximum(high.error, left, out=high.error)
    return True


def low_order_warning(swept: Swept, options: Options, plan_at: Callable[[int], Plan]) -> list[str]:
    """Try higher orders at the ends, and where the top harmonics are largest."""
    plan, config = swept.plan, swept.plan.model.config
    assert config.floquet is not None
    opening = f"{config.floquet.at}: the Floquet order {plan.model.equations.order}"
    demands = demands_of(plan.model)
    if demands.obstacle:
        return [f"{opening} is too low, as any would be: {demands.obstacle}. Set it to auto."]
    points, solved = _points_to_test(swept, demands), swept.findings.solved
    for order in sorted({next_order(plan, demands), confirming_order(plan, demands)}):
        try:
            high, trusted = _at_points(plan_at(order), options, points)
        except InputError as error:
            return [f"{opening} could not be tested against order {order}: {error.cause}"]
        changes = {}
        for name, better in zip(swept.findings.observables, high, strict=True):
            own = swept.findings.flat(name)
            scale = np.fmax(scale_of(own, solved)[points], abs(better.value))
            own = own.map(lambda part: part[points])
            changes[name] = unexplained_change(own, better, trusted & solved[points], scale).max()
        if changes[name := max(changes, key=changes.__getitem__)] > config.tolerance:
            return [
                f"{opening} is too low: order {order} changes '{name}' by {changes[name]:.1e} of "
                "its size. Raise `order`, or set it to auto."
            ]
    return []


def _points_to_test(swept: Swept, demands: Demands) -> Array:
    """Flat indices: the ends of the sweep, and where the top harmonics are largest.

    Those say nothing of a tone that skips them, or of a derivative where the drive is off,
    so each axis is then run through as well.
    """
    plan = swept.plan
    worst = int(np.argmax(swept.top_harmonics))
    points = [0, math.prod(plan.grid) - 1, worst]
    if demands.gap > 2 or plan.model.drive.derivatives:
        for k, length in enumerate(plan.grid):
            stride = math.prod(plan.grid[k + 1 :])
            steps = some_of(np.arange(length), _TESTED_ALONG) - worst // stride % length
            points += (worst + stride * steps).tolist()
    return np.unique(points)


def _frame_at(plan: Plan, where: dict[str, Array]) -> ParameterPoints:
    count = max((len(values) for values in where.values()), default=1)
    columns = {name: values[:, None] for name, values in where.items()}
    return replace(plan.points(range(1), slice(1)).with_values(columns), shape=(count, 1))


def _at_points(plan: Plan, options: Options, points: Array) -> tuple[list[Estimate], Array]:
    """The observables at some flat indices into the sweep's grid, and which were solved."""
    model = plan.model
    places = unravel(points, plan.grid)
    where = {name: axis[at] for (name, axis), at in zip(model.axes.items(), places, strict=True)}
    context = SolveContext.of(model, options.engine, plan.room)
    found = verified(context, _frame_at(plan, where), list(model.observables.values()))
    return found.estimates, found.status <= Status.DIRECT
