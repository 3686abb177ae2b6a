"""Spectra, noise, the gap and their like under baths: each is read from a `frozen` model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from steadysweep.algebra.nodes import Node
from steadysweep.arrays import Array, places_by_label
from steadysweep.errors import InputError
from steadysweep.model.baths.dressing import dress
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order, order_factorial
from steadysweep.observables.base import Quantity, Values
from steadysweep.observables.fluctuations.delayed import Delayed
from steadysweep.results import Status
from steadysweep.solver.baths.derivatives import taylor_series
from steadysweep.solver.baths.frozen import frozen
from steadysweep.solver.baths.positivity import may_go_negative, note_least_population
from steadysweep.solver.baths.states import steady_states
from steadysweep.solver.context import SolveContext
from steadysweep.solver.points import ParameterPoints


def read_quantities(
    context: SolveContext, points: ParameterPoints, leaves: Sequence[Quantity]
) -> Values:
    """The values of some nodes of one class."""
    environment = context.model.environment
    assert environment is not None
    # A frozen model has the derivatives in all the variables that the baths do not feel.
    outer: dict[Quantity, tuple[Order, Quantity]] = {}
    for leaf in leaves:
        felt = tuple(name for name in leaf.order if name in environment.variables)
        rest = tuple(name for name in leaf.order if name not in environment.variables)
        if isinstance(leaf, Delayed) and (both := leaf.delay.free.intersection(felt)):
            cause = (
                f"there is no derivative in '{min(both)}', which moves both a delay and the baths"
            )
            raise InputError(cause, remedy="Give the delay a parameter of its own.")
        outer[leaf] = felt, type(leaf)(leaf.variables, rest, *leaf.arguments[2:])
    inner = list(dict.fromkeys(leaf for _, leaf in outer.values()))
    column = points.take(np.arange(points.size))
    centre, status = _at(context, column, inner)
    if may_go_negative(context):
        first, _ = column.rows_alike_in(context.model.catalogue.variables & column.values.keys())
        for states in steady_states(context, column.take(first)):
            note_least_population(context, states)
    orders = [order for order, _ in outer.values()]
    series = taylor_series(environment, lambda p: _at(context, p, inner)[0], column, centre, orders)
    found: dict[Node, Estimate] = {}
    for leaf, (order, plain) in outer.items():
        value, *bounds = (
            part[:, inner.index(plain)].reshape(points.shape) for part in series[order]
        )
        found[leaf] = Estimate(value.real if leaf.real else value, *bounds).times(
            order_factorial(order)
        )
    return found, status.reshape(points.shape)


def _at(
    context: SolveContext, points: ParameterPoints, leaves: list[Quantity]
) -> tuple[Estimate, Array]:
    """The values as (point, leaf) for a column of points, and the status of each."""
    environment = context.model.environment
    assert environment is not None
    shape = points.size, len(leaves)
    found = Estimate(np.full(shape, np.nan, complex), *np.full((2, *shape), np.nan))
    status = np.full(points.size, Status.FAILED, np.int8)
    first, kinds = points.rows_alike_in(environment.variables & points.values.keys())
    for one, indices in zip(first, places_by_label(kinds), strict=True):
        dressed = dress(environment, points.take(np.array([one])).values, 1, points.reported)
        if (fixed := frozen(context, dressed)) is None:
            continue
        row = _as_row(points.take(indices), context.model.catalogue.variables)
        values, own = leaves[0].read(fixed, row, leaves)
        status[indices] = row.full(own)[0]
        for k, leaf in enumerate(leaves):
            for whole, part in zip(found, values[leaf], strict=True):
                whole[indices, k] = row.full(part)[0]
    found.value[status > Status.DIRECT] = np.nan
    return found, status


def _as_row(column: ParameterPoints, of_state: frozenset[str]) -> ParameterPoints:
    """The same points, laid out so that those along a frequency share one state and its poles."""
    values = {name: v.T if np.ptp(v) else v[:1] for name, v in column.values.items()}
    varying = [name for name, v in values.items() if v.size > 1]
    axis = min(varying, key=of_state.__contains__, default=None)
    return replace(column, values=values, shape=(1, column.size), axis=axis)
