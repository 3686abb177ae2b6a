"""Derivatives under baths, from values at nearby points.

Perturbation theory in the eigenbasis would fail wherever levels meet, though the state is smooth.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import Node
from steadysweep.arrays import Array
from steadysweep.errors import InputError
from steadysweep.model.baths.environment import ENERGY, Environment
from steadysweep.numerics.differences import HIGHEST_ORDER, taylor_coefficients
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order
from steadysweep.solver.points import ParameterPoints

# Gives values as (point, component), NaN where there is none, for a column of points.
Read: TypeAlias = Callable[[ParameterPoints], Estimate]

_FIRST_STEP = 0.3  # of the distance over which some part of the model doubles


def taylor_series(
    environment: Environment,
    read: Read,
    points: ParameterPoints,
    centre: Estimate,
    orders: Iterable[Order],
) -> dict[Order, Estimate]:
    """The Taylor coefficients of these orders, where `read` gave `centre` at the points."""
    found: dict[Order, Estimate] = {(): centre}

    def of(order: Order) -> Estimate:
        if order in found:
            return found[order]
        if len(order) > HIGHEST_ORDER:
            raise InputError(
                f"with baths, the order of a derivative has the limit of {HIGHEST_ORDER}",
                remedy="It is taken from nearby values. Lower it, or sweep the parameter.",
            )
        variable, top = order[0], order.count(order[0])
        function = partial(_moved, environment, read, points, variable, order[top:])
        steps = _FIRST_STEP * _reach(environment, points, variable)
        series = taylor_coefficients(function, of(order[top:]), steps, top)
        for k in range(top):
            found.setdefault(order[top - 1 - k :], Estimate(*(part[k] for part in series)))
        return found[order]

    for order in sorted(orders, key=len, reverse=True):  # a long one yields shorter ones too
        of(order)
    return found


def _moved(
    environment: Environment,
    read: Read,
    points: ParameterPoints,
    variable: str,
    order: Order,
    indices: Array,
    offsets: Array,
) -> Estimate:
    """One Taylor coefficient in the other variables, at some points with this one moved."""
    some = replace(points.take(indices), reported=False)
    some = some.with_values({variable: some.values[variable] + offsets[:, None]})
    return taylor_series(environment, read, some, read(some), [order])[order]


def _reach(environment: Environment, points: ParameterPoints, variable: str) -> Array:
    """How far the variable goes before some part of the model has doubled, as (point,)."""

    def size(evaluate: Evaluator, terms: list[tuple[Node, float]], times: int = 0) -> Array:
        changes = (abs(evaluate(derivative(c, (variable,) * times)).value) * n for c, n in terms)
        return points.full(sum(changes, 0.0))

    operators = [environment.hamiltonian, *(bath.operator for bath in environment.baths)]
    operators += [each for pair in environment.jumps for each in pair]
    parts = [[(c, abs(m).max()) for c, m in each.terms.items()] for each in operators]
    energy = size(Evaluator(points.values), parts[0])
    evaluate = Evaluator({**points.values, ENERGY: np.where(energy > 0, energy, 1.0)})
    sizes = [size(evaluate, part) for part in parts]
    for bath in environment.baths:
        for node in bath.scalars:
            parts.append([(node, 1.0)])
            sizes.append(size(evaluate, parts[-1]) + energy * (node is bath.chemical_potential))
    reach = np.full(points.shape, np.inf)
    for part, whole in zip(parts, sizes, strict=True):
        for times in (1, 2):
            own = (whole / size(evaluate, part, times)) ** (1 / times)
            reach = np.fmin(reach, np.where(own > 0, own, np.inf))
    # A part that is zero has no scale, and then the variable's own or the energies' must do.
    guess = np.maximum(abs(points.values[variable]), np.where(energy > 0, energy, 1.0))
    return np.where(np.isfinite(reach), reach, guess).ravel()
