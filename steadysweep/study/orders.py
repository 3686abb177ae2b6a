"""Chooses the order of a Floquet expansion, or tests one that was given."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from steadysweep.arrays import Array, scattered, unravel
from steadysweep.config.limits import MAX_FLOQUET_ORDER
from steadysweep.errors import InputError
from steadysweep.numerics.estimate import Estimate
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


def next_order(plan: Plan, demands: Demands) -> int:
    """High enough to couple one more harmonic of the drive, and to hold each that is read."""
    order = plan.model.equations.order or 0
    return max(order, demands.least_order) + max(2, order // 3, demands.gap)


def confirming_order(plan: Plan, demands: Demands) -> int:
    """An order that would also show a narrow multiphoton line just past the present one.

    Neighbouring orders can agree while both miss it. No line lies beyond the widest splitting,
    and its weight falls factorially, so twice the order will do; a small model gets six times.
    """
    model, equations = plan.model, plan.model.equations
    # Orders far below the bulk of a pulse all miss it alike.
    least = max(next_order(plan, demands), 0 if demands.obstacle else demands.bulk)
    ends = ([axis.min(), axis.max()] for axis in list(model.axes.values())[:8])
    corners = np.array(list(itertools.product(*ends)))
    where = {name: axis[:1] for name, axis in model.axes.items()}
    where |= dict(zip(model.axes, corners.T, strict=False))
    points = _frame_at(plan, where)
    # A fit's free parameters have no range, so nothing limits the splitting.
    members = {spread.variable for spread in model.spreads}
    named = model.catalogue.variables.union(*(spread.free for spread in model.spreads))
    if named - members - points.values.keys():
        return max(least, min(2 * (equations.order or 0), MAX_FLOQUET_ORDER))
    points = at_quantile(model, points, 0.9999)
    weights = abs(points.weights(list(equations.terms)).value[:, 0])
    n, widest = equations.dimension**2, 0.0
    for each, term in zip(weights.T, equations.terms.values(), strict=True):
        still = term.where((term.rows < n) & (term.columns < n))
        widest = widest + each * np.bincount(still.rows, abs(still.values), n).max()
    with np.errstate(all="ignore"):
        photons = np.nan_to_num(
            widest / abs(points.value_of(model.drive.frequency)[:, 0]), nan=np.inf
        ).max()
    times = 6 if equations.size <= _SMALL and not model.spreads else 2
    order = equations.order or 0
    reach = min(photons + order * (1 + (photons > order)), times * order, MAX_FLOQUET_ORDER)
    return max(least, math.ceil(reach))


def require_within_reach(plan: Plan, demands: Demands) -> None:
    """Refuse `order: auto` for a drive that no order can hold."""
    if demands.obstacle:
        raise _refusal(plan, f"the Floquet expansion cannot converge: {demands.obstacle}")


def raised(plan: Plan, order: int, plan_at: Callable[[int], Plan]) -> Plan:
    """The plan at a higher order, or the reason why `order: auto` ends here."""
    try:
        if order > MAX_FLOQUET_ORDER:
            raise InputError(f"the next is past the limit of {MAX_FLOQUET_ORDER}")
        return plan_at(order)
    except InputError as error:
        reached = plan.model.equations.order
        cause = f"the Floquet expansion did not converge by order {reached}, and {error.cause}"
        raise _refusal(plan, cause) from None


def _refusal(plan: Plan, cause: str) -> InputError:
    floquet = plan.model.config.floquet
    return InputError(
        cause,
        floquet.at if floquet else None,
        "Use a weaker, faster or smoother drive (tanh for a step), loosen `tolerance`, or fix "
        "`order` and accept a warning.",
    )


def converged_sweep(
    plan: Plan, options: Options, plan_at: Callable[[int], Plan], run: Callable[[Plan], Swept]
) -> Swept:
    """Raise the order on a few points first, and then until the whole sweep stops changing."""
    tolerance, total = plan.model.config.tolerance, math.prod(plan.grid)
    demands = demands_of(plan.model)
    require_within_reach(plan, demands)
    pilots = np.unique([0, total - 1, *scattered(_INNER_PILOTS, total)])
    low, _ = _at_points(plan, options, pilots)
    while True:
        higher = raised(plan, next_order(plan, demands), plan_at)
        high, trusted = _at_points(higher, options, pilots)
        pairs = zip(low, high, strict=True)
        if all(unexplained_change(*pair, trusted).max() <= tolerance for pair in pairs):
            break
        plan, low = higher, high
    earlier = run(plan)
    while True:
        swept = run(raised(earlier.plan, confirming_order(earlier.plan, demands), plan_at))
        if _settled(earlier, swept):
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
        return [f"{opening} is too low, as any would be: {demands.obstacle}. Make it smoother."]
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
