"""Reads a family at a frame's points by one solve at each."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.nodes import Order
from steadysweep.arrays import Array
from steadysweep.engines import taylor
from steadysweep.engines.conserved import pin_invariants
from steadysweep.engines.direct import Solved, solve_points
from steadysweep.engines.system import System, Weights
from steadysweep.model.equations import Family
from steadysweep.study import choice
from steadysweep.study.frames import Frame
from steadysweep.study.readout import Readout, Sampled
from steadysweep.study.result import Status
from steadysweep.study.sampler import Sampler


def solve_directly(
    sampler: Sampler,
    family: Family,
    frame: Frame,
    orders: list[Order],
    readout: Readout,
    rhs: Mapping[Order, Weights] | None = None,
) -> Sampled:
    """One solve for each point on which the weights differ. `orders` must be a closure."""
    room = sampler.expansions.memory
    choice.choose("direct", choice.estimates(family, None, 1, room), room, family.system.size)
    proven = family.system.regular or sampler.proven_unique(frame)
    system = replace(family.system, regular=proven)
    weights = {
        order: frame.weights(
            [derivative(c, order) for c in family.coefficients],
            1 / taylor.order_factorial(order),
        )
        for order in orders
    }
    sources = rhs or {(): Weights.plain(system.rhs[None, None])}
    shape = np.broadcast_shapes(
        *(w.value.shape[:2] for w in (*weights.values(), *sources.values()))
    )

    def flat(array: Array) -> Array:
        return np.broadcast_to(array, (*shape, array.shape[2])).reshape(-1, array.shape[2])

    def spread(array: Array) -> Array:
        return np.broadcast_to(
            array.reshape(*shape, *array.shape[1:]), (*frame.shape, *array.shape[1:])
        )

    weights, sources = (
        {order: w.map(flat) for order, w in each.items()} for each in (weights, sources)
    )
    iterative = sampler.expansions.iterates(system, sampler.attempt)
    solved = solve_points(system, weights, sources, readout.checked, readout.unchecked, iterative)
    finite = np.isfinite(weights[()].value).all(axis=1)
    if family is sampler.main and (start := sampler.model.equations.kept_start) is not None:
        for point in np.flatnonzero(solved.singular & finite).tolist():
            _from_initial(system, weights[()][point : point + 1], start, readout, solved, point)
    status = np.where(
        solved.singular,
        np.where(finite & (not proven and not iterative), Status.NOT_UNIQUE, Status.FAILED),
        Status.DIRECT,
    )
    sampler.used.add("direct")
    return Sampled(
        {order: reading.map(spread) for order, reading in solved.checked.items()},
        {order: spread(values) for order, values in solved.unchecked.items()},
        spread(status.astype(np.int8)),
        {order: spread(values) for order, values in solved.blur.items()},
    )


def _from_initial(
    system: System, weights: Weights, start: Array, readout: Readout, solved: Solved, point: int
) -> None:
    """Solve with this point's own invariants. They vary, so its derivatives stay NaN."""
    pinned = pin_invariants(system, weights, start, False)
    own = solve_points(
        pinned,
        {(): weights},
        {(): Weights.plain(pinned.rhs[None])},
        readout.checked,
        readout.unchecked,
    )
    solved.singular[point], solved.unchecked[()][point] = own.singular[0], own.unchecked[()][0]
    if own.blur:
        solved.blur[()][point] = own.blur[()][0]
    for whole, part in zip(solved.checked[()], own.checked[()], strict=True):
        whole[point] = part[0]
