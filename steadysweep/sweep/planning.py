"""Chooses the axis that gets the pole expansion, and the engine."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from steadysweep import memory
from steadysweep.algebra.nodes import PHASE, Expect, Overlap, State, find
from steadysweep.engines.base import Work
from steadysweep.engines.registry import DIRECT, Choice, allowed_by, choose, choose_expansion
from steadysweep.model.lindblad.equations import ParametricSystem
from steadysweep.model.model import Model
from steadysweep.numerics.quadrature import QUADRATURE_NODES
from steadysweep.observables import propagated
from steadysweep.observables.base import Quantity, beyond_responses, own_systems, response_orders
from steadysweep.observables.evaluation import outermost_solves
from steadysweep.observables.state.base import StateFunction
from steadysweep.solver.context import SolveContext
from steadysweep.solver.from_poles.responses import taylor_series
from steadysweep.solver.pencils import AffineDecomposition, affine_in, work_on
from steadysweep.solver.points import ParameterPoints
from steadysweep.sweep import eigenbasis
from steadysweep.sweep.baths import plan_under_baths
from steadysweep.sweep.interpolating import interpolated_axes, solved_share
from steadysweep.sweep.options import Options
from steadysweep.sweep.plan import Plan, points_at_once
from steadysweep.sweep.shifting import shifting_axes

_EIGENBASIS_SECONDS = 0.3  # worth spending, beyond direct solves, to have an eigenbasis to save
_SECONDS_A_COLUMN = 1e-7  # to read and check each point of a row


def plan_for(model: Model, options: Options, held: Mapping[str, float]) -> Plan:
    """Expand in the axis that was asked for, or else in the one that saves most work."""
    return plans_for(model, options, held)[0]


def plans_for(model: Model, options: Options, held: Mapping[str, float]) -> list[Plan]:
    """A plan for each axis that may get the poles, the quickest by its estimate first."""
    if model.parts:
        return _plans_by_largest_part(model, options, held)
    room = memory.budget() // max(1, options.jobs)
    for leaf in find(model.observables.values(), Quantity):
        leaf.require_room(model.equations, room)
    if model.equations.propagated:
        return [_propagated_plan(model, options, held, room)]
    if model.environment:
        return [plan_under_baths(model, options, held, room)]
    asked = model.config.perturbation
    axes: list[str | None] = [asked[0]] if asked else [*reversed(list(model.axes))]
    candidates = axes if axes and not model.spreads else [None]

    def ranked(sharing: bool) -> list[Plan]:
        plans = [_plan_along(axis, model, options, held, room, sharing) for axis in candidates]
        obeying = [plan for plan in plans if plan.engine == options.engine] or plans
        return sorted(obeying, key=lambda each: each.seconds)

    plans = ranked(sharing=False)
    # Lines that share a basis are not taken apart into poles, so they leave no eigenbasis.
    wants_poles = options.eigenbasis or eigenbasis.expected_bytes(plans[0], options)
    return plans if wants_poles or not _lines_may_share(model) else ranked(sharing=True)


def _propagated_plan(model: Model, options: Options, held: Mapping[str, float], room: int) -> Plan:
    """Each steady state has a row of its own, as there are no poles to share."""
    solved = model.equations.variables.union(*(spread.free for spread in model.spreads))
    outer = tuple(name for name in model.axes if name in solved)
    inner = tuple(name for name in model.axes if name not in solved)
    # A fit's free parameters have no values yet.
    typical = dict.fromkeys(solved - {PHASE, *(each.variable for each in model.spreads)}, 1.0)
    ends = {name: axis[[0, len(axis) // 2, -1]] for name, axis in model.axes.items()}
    points, roots = ParameterPoints.listed({**typical, **held, **ends}), model.observables.values()
    with np.errstate(all="ignore"):
        context = SolveContext.of(model, options.engine, room)
        cost = propagated.cost(context, points, [*roots, *[model.state] * options.states])
    cost = replace(cost, seconds=cost.seconds * (QUADRATURE_NODES if model.spreads else 1))
    whole = options.states or bool(find(roots, State))
    return Plan(model, None, DIRECT, cost, outer, inner, held, whole, room)


def _plans_by_largest_part(model: Model, options: Options, held: Mapping[str, float]) -> list[Plan]:
    sizes = [len(part.equations.kept) for part in model.parts]
    largest = model.parts[sizes.index(max(sizes))]
    work = sum((size / max(sizes)) ** 2 for size in sizes)  # at these sizes, time goes as about n^2
    return [
        replace(plan, model=model, cost=replace(plan.cost, seconds=work * plan.cost.seconds))
        for plan in plans_for(replace(model, equations=largest.equations, parts=()), options, held)
    ]


def _lines_may_share(model: Model) -> bool:
    """Whether the sweep is a map of the values of a state that the jumps alone make unique."""
    if len(model.axes) < 2 or model.proving_rates is None or model.equations.start is not None:
        return False
    solves = outermost_solves(model.observables.values())
    return all(isinstance(node, Expect | State) and not node.order for node in solves)


def _expanded(
    model: Model, axis: str | None
) -> tuple[ParametricSystem, AffineDecomposition | None]:
    """The system whose solves take the time, and its pencils if a pole sum can serve the leaves."""
    system, roots = model.equations.main, model.observables.values()
    if model.spreads:
        return system, affine_in(system.coefficients, model.spreads[0].variable)
    apart = beyond_responses(roots)
    if others := own_systems(apart, model.equations):
        system = next((each for each in others if axis in each.variables), others[0])
    moves_source = bool(others) and axis in model.catalogue.variables
    if moves_source or any(set(leaf.order) - {axis} for leaf in apart):
        return system, None
    orders = () if others else response_orders(roots, axis)
    if orders and not taylor_series(system, axis, ((), *orders)):
        return system, None
    return system, affine_in(system.coefficients, axis)


def _plan_along(
    axis: str | None,
    model: Model,
    options: Options,
    held: Mapping[str, float],
    room: int,
    sharing: bool,
) -> Plan:
    system, affine = _expanded(model, axis)
    axis, averaged = axis if affine else None, bool(model.spreads)
    roots = model.observables.values()
    whole = options.states or bool(find(roots, Overlap | StateFunction))
    whole |= averaged and bool(own_systems(roots, model.equations))
    lengths = {name: len(values) for name, values in model.axes.items()}
    solved = system.variables | model.catalogue.variables
    on_pencil = {axis, *shifting_axes(model, system, affine, held)}
    inner = tuple(name for name in lengths if name not in solved or name in on_pencil)
    columns = math.prod(lengths[name] for name in inner)
    points = (
        columns if averaged else math.prod(lengths[name] for name in inner if name in on_pencil)
    )
    work, rows = work_on(system, affine, points, averaged), math.prod(lengths.values()) // columns
    if axis and not averaged and system is model.equations.main:
        work = replace(work, responses=response_orders(roots, axis))
    if sharing:
        work = replace(work, lines=min(rows, points_at_once(model.equations, whole) // columns))
    smooth = interpolated_axes(model, tuple(name for name in lengths if name not in inner))
    work = replace(work, solved_share=solved_share(model, smooth))
    chosen = choose(options.engine, work, room)
    if axis and affine and affine.linear and system is model.equations.main and not work.responses:
        chosen = _with_eigenbasis(chosen, options, work, room, rows)
    if chosen.engine is None and axis:  # single points make better chunks
        inner, columns = tuple(name for name in inner if name not in on_pencil), columns // points
        chosen = choose(options.engine, replace(work, rank=None, points=1), room)
    # A chunk then holds whole lines along the longest of the smooth axes.
    outer = (*(name for name in lengths if name not in (*inner, *smooth)), *smooth)
    cost = replace(chosen.cost, seconds=chosen.cost.seconds + _SECONDS_A_COLUMN * columns)
    return Plan(model, axis, chosen.name, cost, outer, inner, held, whole, room)


def _with_eigenbasis(
    chosen: Choice, options: Options, work: Work, room: int, rows: float
) -> Choice:
    """An expansion in place of direct solves, if an eigenbasis is asked for or comes cheaply."""
    if chosen.engine or options.eigenbasis is False or not allowed_by(options.engine):
        return chosen
    quickest = min(engine.cost(work, room).seconds for engine in allowed_by(options.engine))
    if options.eigenbasis or (quickest - chosen.cost.seconds) * rows < _EIGENBASIS_SECONDS:
        return Choice(*choose_expansion(options.engine, work, room))
    return chosen
