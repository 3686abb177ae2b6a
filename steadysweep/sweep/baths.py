"""The plan of a sweep with baths, which has no poles: its points are solved in stacks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from steadysweep import memory
from steadysweep.algebra.nodes import State, StateLeaf, find
from steadysweep.engines.registry import DIRECT
from steadysweep.errors import InputError
from steadysweep.model.model import Model
from steadysweep.numerics.quadrature import QUADRATURE_NODES
from steadysweep.observables.base import Quantity
from steadysweep.solver.baths import frozen, states
from steadysweep.sweep.options import Options
from steadysweep.sweep.plan import Plan

_POINTS_A_DERIVATIVE = 25  # that its differences usually take, for each variable


def plan_under_baths(model: Model, options: Options, held: Mapping[str, float], room: int) -> Plan:
    """A row for each steady state. Raises InputError if one would not fit in memory."""
    assert model.environment is not None
    solved = model.catalogue.variables.union(*(spread.free for spread in model.spreads))
    outer = tuple(name for name in model.axes if name in solved)
    inner = tuple(name for name in model.axes if name not in solved)
    leaves, d = find(model.observables.values(), StateLeaf), model.environment.size
    cost, what, power = states.cost(model.environment), "a steady state", 2
    if any(isinstance(leaf, Quantity) and not leaf.of_state_alone for leaf in leaves):
        cost, what, power = frozen.cost(d), "a spectrum, correlation, noise or gap", 4
    if cost.memory > room:
        raise InputError(
            f"with baths, {what} would take {memory.in_words(cost.memory)}, "
            f"past the memory limit of {memory.in_words(room)}",
            remedy=f"Shrink the dimension from {d} to about "
            f"{int(d * (room / cost.memory) ** (1 / power))}.",
        )
    solves = sum(
        _POINTS_A_DERIVATIVE ** len(each)
        for each in {(), *(tuple(sorted(set(n.order))) for n in leaves)}
    )
    cost = replace(cost, seconds=cost.seconds * solves * (QUADRATURE_NODES if model.spreads else 1))
    whole = options.states or bool(find(model.observables.values(), State))
    return Plan(model, None, DIRECT, cost, outer, inner, held, whole, room)
