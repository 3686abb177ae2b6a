"""Where the poles lie, so that no quadrature or search steps over a narrow line."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import PHASE, Fixed, Node, Var
from steadysweep.algebra.periodic.pulse_times import Meeting, meetings, telling_phases
from steadysweep.algebra.turning import FINEST_STRETCH, arguments_in, may_turn
from steadysweep.arrays import Array, noise
from steadysweep.engines.base import Work
from steadysweep.engines.pole_sum import PoleSum
from steadysweep.engines.registry import choose_expansion
from steadysweep.linalg.solvers import row_scales
from steadysweep.linalg.system import Pencil, Weights
from steadysweep.model.lindblad.equations import ParametricSystem
from steadysweep.model.model import OpenSystem
from steadysweep.solver.baths.lines import may_hide_line
from steadysweep.solver.context import SolveContext
from steadysweep.solver.from_poles.points import bases_among
from steadysweep.solver.members import GENERIC_SHARE, at_quantile, laws_in
from steadysweep.solver.pencils import AffineDecomposition, PencilBatch, affine_in
from steadysweep.solver.points import ParameterPoints
from steadysweep.solver.propagator.lines import propagated_test
from steadysweep.solver.store import FIRST_SHELF

_WEIGHTLESS = 1e-11  # a peak lower than this, in a state of trace one
_LEAST_WIDTH = 1e-3  # of a pole's distance from the base: rounding gives a real pole some weight
_SPREAD_SHARES = (0.1871, GENERIC_SHARE, 0.8653)  # quantiles about one width apart
_AGREEING = 2.0  # half lengths from a stretch's middle: so a line that straddles its end counts
_UNEVEN = np.array([0.0, 0.4371, 1.0])  # shares of a stretch: a whole turn cannot alias all three
_STEP = "<step>"

# Takes the stretches' owners among some points, and their (start, middle, end) in rows.
# Says which are long enough to hide a feature.
Coarseness: TypeAlias = Callable[[Array, Array], Array]


def weighty_poles(pole_sum: PoleSum) -> Array:
    """The poles (pencil, pole) that make a peak of any height, padded with infinity."""
    poles, sizes = pole_sum.poles, abs(pole_sum.eigenvalues)
    residues = abs(pole_sum.modes).max(axis=2, initial=0.0) / sizes**2
    widths = abs(poles.imag) + _LEAST_WIDTH / sizes
    return np.where(residues > _WEIGHTLESS * widths, poles, np.inf)


def with_random_source(pencil: Pencil, v: Array) -> Pencil:
    """With a right-hand side that excites every pole. v (pencil, point) are typical values."""
    system = pencil.system
    scales = row_scales(system, pencil.at(np.median(v, axis=1, keepdims=True))[:, 0])
    source = (noise(system.size, seed=1) * scales).astype(system.terms.dtype)
    return replace(pencil, rhs=Weights.plain(source))


def poles_along(
    context: SolveContext, pencil: Pencil, v: Array, chosen: Callable[[PoleSum], Array]
) -> Array:
    """The `chosen` poles (pencil, pole) among the points v (pencil, point), padded with inf."""
    work = Work(pencil.system, len(pencil.slope_rows), v.shape[1])
    engine, _ = choose_expansion(context.engine, work, context.budget.memory)
    first = replace(context, shelf=FIRST_SHELF, budget=replace(context.budget, prefers_lu=False))
    found = [
        np.zeros((len(expansion.singular), 0))
        if expansion.singular.all()
        else chosen(expansion.poles_along(v[some], context.budget))
        for some, expansion in first.expansions(engine, pencil, bases_among(v))
    ]
    width = max(1, *(part.shape[1] for part in found))
    padded = (np.pad(p, [(0, 0), (0, width - p.shape[1])], constant_values=np.inf) for p in found)
    return np.concatenate(list(padded))


def coarseness_test(
    context: SolveContext,
    systems: Mapping[ParametricSystem, bool],
    points: ParameterPoints,
    variable: str,
    span: Array,
    bodies: Sequence[Node],
) -> Coarseness:
    """A test of stretches of a variable, against the systems' poles and the functions in use.

    `systems` says for each whether a pole without weight in its solution counts. `points` is a
    column, and `span` (point, value) has typical values of the variable for each.
    """
    if context.model.environment:
        systems = {}  # those leave the baths out
    moves_a_law = any(variable in spread.free for spread in context.model.spreads)
    pole_tests = [
        propagated_test(context.model, points, variable)
        if context.model.equations.propagated
        else _pole_test(context, parametric, every, points, variable, span)
        for parametric, every in systems.items()
        if variable in parametric.variables or moves_a_law or context.model.equations.propagated
    ]
    roots = [*context.main.coefficients, *bodies]
    arguments = [
        (node, scale_free)
        for node, scale_free in arguments_in(roots)
        if variable in node.free and not node.reads_state
    ]
    arguments += [
        (Fixed(node, PHASE, phase), scale_free)
        for phase in telling_phases(bodies, variable)
        for node, scale_free in arguments
        if PHASE in node.free
    ]
    moved = {variable, *(s.variable for s in context.model.spreads if variable in s.free)}
    pulses = [meeting for meeting in meetings(roots) if moved & meeting.free]

    def test(owners: Array, values: Array) -> Array:
        coarse = np.zeros(len(owners), bool)
        for near_pole in pole_tests:
            coarse |= near_pole(owners, values)
        if context.model.environment:
            ends = at_quantile(context.model, points.take(owners).along(variable, values), 0.5)
            coarse |= may_hide_line(context, ends, bodies)
        if pulses:
            coarse |= _may_meet(context.model, points.take(owners), variable, values, pulses)
        if arguments:
            ends = at_quantile(context.model, points.take(owners).along(variable, values), 0.5)
            for node, scale_free in arguments:
                if node.free <= ends.values.keys():
                    coarse |= _may_turn(ends, node, scale_free)
        return coarse

    return test


def _may_turn(ends: ParameterPoints, argument: Node, scale_free: bool) -> Array:
    """Whether a function's argument may pass near zero, where a narrow beam or a step sits."""
    assert ends.axis is not None
    value = ends.full(ends.value_of(argument))
    slope = ends.full(ends.value_of(derivative(argument, (ends.axis,))))
    positions = ends.values[ends.axis]
    changes = abs(slope) * np.ptp(positions, axis=1, keepdims=True)
    return may_turn(abs(value), changes, positions, scale_free)


def _may_meet(
    model: OpenSystem,
    points: ParameterPoints,
    variable: str,
    values: Array,
    pulses: Sequence[Meeting],
) -> Array:
    """Whether a short pulse may open, or pass another, in the stretch of each of the points."""
    length = values[:, -1:] - values[:, :1]
    ends = points.along(variable, values[:, :1] + _UNEVEN * length)
    inner = [spread for spread in model.spreads if spread.variable not in ends.values]
    shares, _ = _standing_for_members(model, points.along(variable, values[:, :1]))
    smooth = [s for s in inner if laws_in(s, at_quantile(model, ends, 0.5))[0][2].law.atoms is None]
    lower, upper = (at_quantile(model, ends, share).values for share in _SPREAD_SHARES[::2])
    smears = {s.variable: upper[s.variable] - lower[s.variable] for s in smooth}
    found = np.zeros(len(values), bool)
    for share in shares if len(smooth) < len(inner) else [GENERIC_SHARE]:
        members = at_quantile(model, ends, share)
        # A member moves with its law's centre and width.
        steps = {variable: abs(length)} | {
            s.variable: np.ptp(members.values[s.variable], axis=1, keepdims=True)
            for s in inner
            if variable in s.free
        }
        evaluate = Evaluator({name: v for name, v in members.values.items() if name != PHASE})
        for meeting in pulses:
            if meeting.free <= evaluate.values.keys():
                for name in meeting.free & steps.keys():
                    found |= meeting.within(evaluate, name, steps[name], smears)
    return found & (abs(length[:, 0]) > FINEST_STRETCH * abs(values).max(axis=1))


def _poles_by_row(
    context: SolveContext,
    parametric: ParametricSystem,
    affine: AffineDecomposition,
    points: ParameterPoints,
    every: bool,
) -> Array:
    """For each row of the points, the poles (row, pole) that matter, in the affine coordinate."""
    coordinate = np.nan_to_num(points.value_of(affine.coordinate), posinf=0, neginf=0)
    merges = context.merges and affine.coordinate is not Var(_STEP)
    batch = PencilBatch(parametric, affine, points, None, coordinate if merges else None)
    v = batch.placed(coordinate)
    pencil = with_random_source(batch.pencil, v) if every else batch.pencil
    poles = poles_along(context, pencil, v, weighty_poles)
    own = batch.restore(np.broadcast_to(np.arange(len(poles))[:, None], v.shape))[:, 0]
    return poles[own] - batch.distance[:, :1]


def _standing_for_members(model: OpenSystem, points: ParameterPoints) -> tuple[Array, int]:
    """The quantiles of the inner laws whose poles count, and how many must agree on a line.

    An analytic law smears a line as far as it moves it, so a line is as narrow as a stretch only
    if two of three members have it there. Under a law of samples each member keeps a sharp line
    of its own. For any other law one member stands for all.
    """
    generic = at_quantile(model, points, GENERIC_SHARE)
    inner = (spread for spread in model.spreads if spread.variable not in points.values)
    laws = [laws_in(spread, generic)[0][2].law for spread in inner]
    if laws and all(law.analytic for law in laws):
        return np.array(_SPREAD_SHARES), 2
    count = max((len(law.atoms) for law in laws if law.atoms is not None), default=0)
    return (np.arange(count) + 0.5) / count if count else np.array([GENERIC_SHARE]), 1


def _pole_test(
    context: SolveContext,
    parametric: ParametricSystem,
    every: bool,
    points: ParameterPoints,
    variable: str,
    span: Array,
) -> Coarseness:
    model, affine = context.model, affine_in(parametric.coefficients, variable)

    shares, quorum = _standing_for_members(model, points.along(variable, span[:, :1]))

    def members(owners: Array, values: Array) -> ParameterPoints:
        """A row for each owner and each of the shares, the shares running fastest."""
        rows = points.take(owners.repeat(len(shares)))
        stretches = rows.along(variable, values.repeat(len(shares), axis=0))
        return at_quantile(model, stretches, np.tile(shares, len(owners))[:, None])

    def too_long(half: Array, room: Array) -> Array:
        """From each member's half length of a stretch, and the distance to its nearest pole."""
        half, room = half.reshape(-1, len(shares)), room.reshape(-1, len(shares))
        return (half > room).any(axis=1) & ((_AGREEING * half > room).sum(axis=1) >= quorum)

    moving = [s for s in model.spreads if s.variable not in points.values and variable in s.free]
    if affine is not None and not moving:
        poles = _poles_by_row(
            context, parametric, affine, members(np.arange(points.size), span), every
        )
        poles = poles.reshape(points.size, len(shares), -1)

        def by_poles(owners: Array, values: Array) -> Array:
            s = members(owners, values).value_of(affine.coordinate)
            room = abs(s[:, 1:2] - poles[owners].reshape(len(s), -1)).min(axis=1)
            return too_long(abs(np.diff(s, axis=1)).max(axis=1), room)

        return by_poles

    def by_tangents(owners: Array, values: Array) -> Array:
        """Each stretch gets a pencil of its own: the tangent to its path through the weights."""
        middles = members(owners, values[:, 1:2])
        steps = (values - values[:, 1:2]).repeat(len(shares), axis=0)
        stretches = replace(middles.with_values({_STEP: steps}), shape=steps.shape)
        slopes = [derivative(c, (variable,)) for c in parametric.coefficients]
        for spread in moving:  # the member moves with its law's centre and width
            member = Var(spread.variable)
            xi = build.divide(build.subtract(member, spread.center), spread.scale)
            speed = build.add(
                derivative(spread.center, (variable,)),
                build.multiply(xi, derivative(spread.scale, (variable,))),
            )
            slopes = [
                build.add(slope, build.multiply(speed, derivative(c, (spread.variable,))))
                for slope, c in zip(slopes, parametric.coefficients, strict=True)
            ]
        tangent = AffineDecomposition(Var(_STEP), parametric.coefficients, tuple(slopes))
        nearest = abs(_poles_by_row(context, parametric, tangent, stretches, every)).min(axis=1)
        return too_long(abs(steps).max(axis=1), nearest)

    return by_tangents
