"""Roughly how long a run takes on one core: right to a factor of a few, and seldom better."""

from __future__ import annotations

import math

from steadysweep.algebra.nodes import PHASE, Ensemble, Node, find
from steadysweep.distributions.location_scale import law_nodes
from steadysweep.model.language.scope import shown
from steadysweep.numerics.quadrature import QUADRATURE_NODES
from steadysweep.observables.integration.over_law import OWNERS_AT_ONCE
from steadysweep.solver.members import at_quantile, laws_in
from steadysweep.sweep.footprint import USUAL_PHASES, observable_costs
from steadysweep.sweep.options import Options
from steadysweep.sweep.plan import Plan

_LONG = 120.0  # seconds; a run from here on is announced
_SECONDS_A_NODE = 2e-8  # at one point, with its error
_SECONDS_A_POLE_MEAN = 4e-7
_REFINEMENT = (
    4  # times the nodes that it starts with, an outer quadrature takes around narrow lines
)
_SECONDS_A_NUMBER = 3e-7  # to check, save and print


def nested_laws(plan: Plan) -> dict[str, int]:
    """For each law about the innermost, the values that its quadrature starts with.

    Every one of them takes a whole average over the laws within it.
    """
    model = plan.model
    if len(model.spreads) < 2:
        return {}
    points = at_quantile(model, plan.points(range(1), slice(1)), 0.5)
    used = {node.spread for node in find(model.observables.values(), Ensemble)}
    return {
        spread.variable: len(law_nodes(laws_in(spread, points)[0][2].law)[0])
        for spread in model.spreads[1:]
        if spread in used
    }


def seconds_for(plan: Plan) -> float:
    model, (rows, columns) = plan.model, plan.shape
    members = math.prod(nested_laws(plan).values())
    # Where an outer law moves along a row, its points share no member.
    apart = any(not spread.free.isdisjoint(plan.inner) for spread in model.spreads[1:])
    # Otherwise those do that a quadrature takes together.
    groups = columns if apart else math.ceil(columns / OWNERS_AT_ONCE) if members > 1 else 1
    solving = rows * members * groups * plan.cost.seconds
    states = math.prod(
        len(values) for name, values in model.axes.items() if name in model.catalogue.variables
    )
    every_member = rows * columns * members * QUADRATURE_NODES
    observing = sum(cost.seconds for cost in observable_costs(plan, states, every_member))
    nodes = sum(
        USUAL_PHASES if PHASE in node.free and node.reads_state else 1
        for node in find(model.observables.values(), Node)
    )
    nodes += plan.whole_states * model.equations.size // members  # an entry is as dear as a node
    reading = nodes * members * _SECONDS_A_NODE + (1 + len(model.observables)) * _SECONDS_A_NUMBER
    if model.spreads:
        refined = members * (_REFINEMENT if members > 1 else 1)
        reading += refined * plan.cost.poles * _SECONDS_A_POLE_MEAN
    return solving + observing + rows * columns * reading


def long_run_notice(plan: Plan, options: Options) -> str | None:
    """What to say before a run of minutes or more: how long, why, and what would shorten it."""
    seconds = seconds_for(plan) / min(options.jobs, plan.shape[0])
    if seconds < _LONG:
        return None
    points = math.prod(plan.shape)
    if laws := nested_laws(plan):
        names = ", ".join(f"'{shown(variable)}'" for variable in laws)
        cause = (
            f"each point takes some {math.prod(laws.values()):,} averages, as the quadrature over "
            f"{names} is nested about the average over '{shown(plan.model.spreads[0].variable)}'"
        )
        remedy = "Leave out the narrowest law, merge laws that add up to one parameter, use fewer"
    else:
        unknowns = len(plan.model.equations.kept)
        cause = f"it solves for {unknowns:,} unknowns at {points:,} point(s)"
        remedy = "Use smaller spaces or fewer"
    where = " on one core" if options.scheduler else ""
    return (
        f"this run may take {time_in_words(seconds)}{where}: {cause}. "
        f"{remedy} points, or share them among more jobs."
    )


def time_in_words(seconds: float) -> str:
    """To one digit, which is all that is known."""
    if seconds < 1:
        return "under a second"
    units = {"year": 365 * 86400, "day": 86400, "hour": 3600, "minute": 60, "second": 1}
    unit = next(name for name, length in units.items() if seconds >= length)
    count = float(f"{seconds / units[unit]:.1g}")
    return f"about {count:,.0f} {unit}{'s' * (count != 1)}"
