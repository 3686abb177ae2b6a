"""Chooses the order of a Floquet expansion, or tests one that was given."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from steadysweep.algebra.estimate import Estimate
from steadysweep.arrays import Array
from steadysweep.config.limits import MAX_FLOQUET_ORDER
from steadysweep.errors import InputError
from steadysweep.study.checking import checked, scale_of
from steadysweep.study.chunks import sampler_for
from steadysweep.study.options import Options
from steadysweep.study.plan import Plan
from steadysweep.study.result import Status
from steadysweep.study.sweep import Swept, sweep

_PILOT_POINTS = 6


def next_order(plan: Plan) -> int:
    """Far enough up that every harmonic of the drive adds a link."""
    order = plan.model.equations.order or 0
    return order + max(2, order // 3, plan.model.drive_harmonic)


def _at_points(
    plan: Plan, options: Options, where: dict[str, Array]
) -> tuple[list[Estimate], Array]:
    frame = plan.frame(range(1), slice(1))
    count = max((len(values) for values in where.values()), default=1)
    frame = replace(
        frame.with_values({name: v[:, None] for name, v in where.items()}), shape=(count, 1)
    )
    found = checked(
        sampler_for(plan.model, replace(options, eigenbasis=False), plan.room),
        frame,
        list(plan.model.observables.values()),
    )
    return found.estimates, found.status <= Status.DIRECT


def _coordinates(plan: Plan, points: Array) -> dict[str, Array]:
    """The axes' values at flat indices into the sweep's grid."""
    axes = plan.model.axes
    places = np.unravel_index(points, plan.grid) if axes else ()
    return {name: axes[name][place] for name, place in zip(axes, places, strict=True)}


def _pilots(plan: Plan) -> Array:
    total = int(np.prod(plan.grid))
    inside = (np.modf(np.arange(1, _PILOT_POINTS - 1) * 0.618034)[0] * total).astype(int)
    return np.unique([0, total - 1, *inside])


def shortfall_between(
    low: Estimate, high: Estimate, trusted: Array, scale: Array | None = None
) -> Array:
    """The change between two orders that their own errors do not explain, relative to the value."""
    with np.errstate(all="ignore"):
        change = abs(high.value - low.value) - low.error - high.error
        return np.where(
            trusted & (change > 0),
            change / (scale_of(high, trusted) if scale is None else scale),
            0.0,
        )


def converged_sweep(
    plan: Plan,
    options: Options,
    plan_at: Callable[[int], Plan],
    run: Callable[[Plan], Swept] | None = None,
) -> Swept:
    """Raise the order on a few points first, and then until the whole sweep stops changing."""
    tolerance, run = plan.model.config.tolerance, run or (lambda each: sweep(each, options))

    def raised(below: Plan) -> Plan:
        order, floquet = next_order(below), below.model.config.floquet
        try:
            if order > MAX_FLOQUET_ORDER:
                raise InputError(f"the next is past the limit of {MAX_FLOQUET_ORDER}")
            return plan_at(order)
        except InputError as error:
            raise InputError(
                f"the Floquet expansion did not converge by order {below.model.equations.order}, and {error.cause}",
                floquet.at if floquet else None,
                "Loosen `tolerance`, use a weaker, faster or smoother drive, or fix `order` and accept a warning.",
            ) from None

    if plan.model.drive_harmonic * 2 > (plan.model.equations.order or 0):
        plan = raised(plan)
    where = _coordinates(plan, _pilots(plan))
    low, _ = _at_points(plan, options, where)
    while True:
        higher = raised(plan)
        high, trusted = _at_points(higher, options, where)
        if (
            max(shortfall_between(*pair, trusted).max() for pair in zip(low, high, strict=True))
            <= tolerance
        ):
            break
        plan, low = higher, high
    earlier = run(plan)
    while True:
        swept = run(higher)
        trusted = (higher.on_grid(swept.status) <= Status.DIRECT) & (
            earlier.plan.on_grid(earlier.status) <= Status.DIRECT
        )
        pairs = [[_on_grid(each, name) for each in (earlier, swept)] for name in swept.observables]
        shortfalls = [shortfall_between(a, b, trusted.ravel()) for a, b in pairs]
        if max(each.max() for each in shortfalls) <= tolerance:
            for found, (_, high_order), shortfall in zip(
                swept.observables.values(), pairs, shortfalls, strict=True
            ):
                # The change from the order below bounds what is left, which is far smaller.
                left = higher.from_grid(shortfall * scale_of(high_order, trusted.ravel()))
                found.error[...] = np.fmax(found.error, left) + 0 * found.error
            return swept
        earlier, higher = swept, raised(higher)


def _on_grid(swept: Swept, name: str) -> Estimate:
    return swept.observables[name].map(lambda part: swept.plan.on_grid(part).ravel())


def low_order_warning(swept: Swept, options: Options, plan_at: Callable[[int], Plan]) -> list[str]:
    """Compare a few points with a higher order: the ends, and where the top harmonics are largest."""
    plan = swept.plan
    order, floquet = plan.model.equations.order, plan.model.config.floquet
    assert floquet is not None
    worst = int(np.argmax(plan.on_grid(swept.top_harmonics)))
    points = np.unique([0, int(np.prod(plan.grid)) - 1, worst])
    try:
        high, trusted = _at_points(plan_at(next_order(plan)), options, _coordinates(plan, points))
    except InputError as error:
        return [
            f"{floquet.at}: the Floquet order {order} could not be tested against a higher one: {error.cause}"
        ]
    good, changes = plan.on_grid(swept.status).ravel() <= Status.DIRECT, {}
    for name, better in zip(swept.observables, high, strict=True):
        own = _on_grid(swept, name)
        scale = np.fmax(scale_of(own, good)[points], abs(better.value))
        changes[name] = shortfall_between(
            own.map(lambda part: part[points]), better, trusted & good[points], scale
        ).max()
    name = max(changes, key=changes.__getitem__)
    if changes[name] <= plan.model.config.tolerance:
        return []
    return [
        f"{floquet.at}: the Floquet order {order} is too low: order {next_order(plan)} changes '{name}' by "
        f"{changes[name]:.1e} of its size. Raise `order`, or set it to auto."
    ]
