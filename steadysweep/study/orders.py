"""Chooses the order of a Floquet expansion, or tests one that was given."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from steadysweep.algebra.estimate import Estimate
from steadysweep.arrays import Array, unravel
from steadysweep.config.limits import MAX_FLOQUET_ORDER
from steadysweep.errors import InputError
from steadysweep.study.checking import checked, scale_of
from steadysweep.study.chunks import sampler_for
from steadysweep.study.drives import Demands, demands_of, some_of
from steadysweep.study.frames import Frame
from steadysweep.study.options import Options
from steadysweep.study.plan import Plan
from steadysweep.study.resonances import at_quantile
from steadysweep.study.result import Status
from steadysweep.study.sweep import Swept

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
    frame = _frame_at(plan, where)
    # A fit's free parameters have no range, so nothing limits the splitting.
    members = {spread.variable for spread in model.spreads}
    named = model.catalogue.variables.union(*(spread.free for spread in model.spreads))
    if named - members - frame.values.keys():
        return max(least, min(2 * (equations.order or 0), MAX_FLOQUET_ORDER))
    frame = at_quantile(model, frame, 0.9999)
    weights = abs(frame.weights(list(equations.terms)).value[:, 0])
    n, widest = equations.dimension**2, 0.0
    for each, term in zip(weights.T, equations.terms.values(), strict=True):
        still = term.where((term.rows < n) & (term.columns < n))
        widest = widest + each * np.bincount(still.rows, abs(still.values), n).max()
    with np.errstate(all="ignore"):
        photons = np.nan_to_num(
            widest / abs(frame.value_of(model.drive.frequency)[:, 0]), nan=np.inf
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


def shortfall_between(
    low: Estimate, high: Estimate, trusted: Array, scale: Array | None = None
) -> Array:
    """The change between two orders that their own errors do not explain, relative to the value."""
    with np.errstate(all="ignore"):
        change = abs(high.value - low.value) - low.error - high.error
        scale = scale_of(high, trusted) if scale is None else scale
        return np.where(trusted & (change > 0), change / scale, 0.0)


def converged_sweep(
    plan: Plan, options: Options, plan_at: Callable[[int], Plan], run: Callable[[Plan], Swept]
) -> Swept:
    """Raise the order on a few points first, and then until the whole sweep stops changing."""
    tolerance, total = plan.model.config.tolerance, math.prod(plan.grid)
    demands = demands_of(plan.model)
    require_within_reach(plan, demands)
    inside = np.modf(np.arange(1, _INNER_PILOTS + 1) * 0.618034)[0] * total
    pilots = np.unique([0, total - 1, *inside.astype(int)])
    low, _ = _at_points(plan, options, pilots)
    while True:
        higher = raised(plan, next_order(plan, demands), plan_at)
        high, trusted = _at_points(higher, options, pilots)
        pairs = zip(low, high, strict=True)
        if all(shortfall_between(*pair, trusted).max() <= tolerance for pair in pairs):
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
    plan, trusted = swept.plan, _solved(earlier) & _solved(swept)
    tolerance = plan.model.config.tolerance
    if swept.states is not None and np.any(abs(swept.states[:, :, :2]) > tolerance):
        return False
    for name, found in swept.observables.items():
        high = _on_grid(swept, name)
        shortfall = shortfall_between(_on_grid(earlier, name), high, trusted)
        if shortfall.max() > tolerance:
            return False
        left = plan.from_grid(np.nan_to_num(shortfall * scale_of(high, trusted)))
        np.maximum(found.error, left, out=found.error)
    return True


def low_order_warning(swept: Swept, options: Options, plan_at: Callable[[int], Plan]) -> list[str]:
    """Try higher orders at the ends, and where the top harmonics are largest."""
    plan, config = swept.plan, swept.plan.model.config
    assert config.floquet is not None
    opening = f"{config.floquet.at}: the Floquet order {plan.model.equations.order}"
    demands = demands_of(plan.model)
    if demands.obstacle:
        return [f"{opening} is too low, as any would be: {demands.obstacle}. Make it smoother."]
    points, solved = _points_to_test(swept, demands), _solved(swept)
    for order in sorted({next_order(plan, demands), confirming_order(plan, demands)}):
        try:
            high, trusted = _at_points(plan_at(order), options, points)
        except InputError as error:
            return [f"{opening} could not be tested against order {order}: {error.cause}"]
        changes = {}
        for name, better in zip(swept.observables, high, strict=True):
            own = _on_grid(swept, name)
            scale = np.fmax(scale_of(own, solved)[points], abs(better.value))
            own = own.map(lambda part: part[points])
            changes[name] = shortfall_between(own, better, trusted & solved[points], scale).max()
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
    worst = int(np.argmax(plan.on_grid(swept.top_harmonics)))
    points = [0, math.prod(plan.grid) - 1, worst]
    if demands.gap > 2 or plan.model.drive.derivatives:
        for k, length in enumerate(plan.grid):
            stride = math.prod(plan.grid[k + 1 :])
            steps = some_of(np.arange(length), _TESTED_ALONG) - worst // stride % length
            points += (worst + stride * steps).tolist()
    return np.unique(points)


def _frame_at(plan: Plan, where: dict[str, Array]) -> Frame:
    count = max((len(values) for values in where.values()), default=1)
    columns = {name: values[:, None] for name, values in where.items()}
    return replace(plan.frame(range(1), slice(1)).with_values(columns), shape=(count, 1))


def _at_points(plan: Plan, options: Options, points: Array) -> tuple[list[Estimate], Array]:
    """The observables at some flat indices into the sweep's grid, and which were solved."""
    model = plan.model
    places = unravel(points, plan.grid)
    where = {name: axis[at] for (name, axis), at in zip(model.axes.items(), places, strict=True)}
    sampler = sampler_for(model, replace(options, eigenbasis=False), plan.room)
    found = checked(sampler, _frame_at(plan, where), list(model.observables.values()))
    return found.estimates, found.status <= Status.DIRECT


def _solved(swept: Swept) -> Array:
    return swept.plan.on_grid(swept.status).ravel() <= Status.DIRECT


def _on_grid(swept: Swept, name: str) -> Estimate:
    return swept.observables[name].map(lambda part: swept.plan.on_grid(part).ravel())
