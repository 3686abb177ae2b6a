"""Where the state's poles lie, so that no quadrature or search steps over a narrow line."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.nodes import PHASE, Function, Node, Product, Spread, Var, find
from steadysweep.arrays import Array
from steadysweep.engines.averaging import Placed
from steadysweep.engines.krylov import Goal, KrylovExpansion
from steadysweep.engines.response import Response
from steadysweep.engines.system import noise
from steadysweep.model.build import Model
from steadysweep.study import choice
from steadysweep.study.expansions import bases_among
from steadysweep.study.frames import Frame
from steadysweep.study.pencils import Form, Stack, distinct_rows, form_in
from steadysweep.study.sampler import Sampler

_WEIGHTLESS = 1e-11  # a peak lower than this, in a state of trace one
_LINEARIZED_UP_TO = 300  # unknowns, as it takes a decomposition for each panel
_SCALE_FREE = ("sign", "abs", "arg", "sqrt", "log")  # they turn at zero, on any scale
_STEP = "<step>"


def laws_in(spread: Spread, frame: Frame) -> list[tuple[Array | None, Frame, Placed]]:
    """The parts of a frame that share a standard law: their flat indices, or None for all."""
    shapes = frame.weights(spread.shapes).value
    if shapes.shape[:2] == (1, 1):
        parts: list[tuple[Array | None, Array]] = [(None, shapes[0, 0])]
    else:
        table = np.broadcast_to(shapes, (*frame.shape, shapes.shape[2])).reshape(frame.size, -1)
        first, kinds = distinct_rows(table)
        parts = [(np.flatnonzero(kinds == kind), table[row]) for kind, row in enumerate(first)]
    found = []
    for points, values in parts:
        part = frame if points is None else frame.take(points)
        center, scale = (part.full(part.value_of(node)) for node in (spread.center, spread.scale))
        found.append(
            (points, part, Placed(spread.law(*values.tolist()), center, np.maximum(scale, 0)))
        )
    return found


def at_quantile(model: Model, frame: Frame, share: float, leave: str | None = None) -> Frame:
    """The frame with each random variable that it lacks set to one typical value."""
    for spread in reversed(model.spreads):
        if spread.variable not in (*frame.values, leave):
            values = np.empty(frame.size)
            for points, _, placed in laws_in(spread, frame):
                values[slice(None) if points is None else points] = placed.quantile(share).ravel()
            frame = frame.with_values({spread.variable: values.reshape(frame.shape)})
    return frame


def members_to_test(model: Model, frame: Frame) -> Frame:
    """For each point, members that stand for its ensemble: a generic one, or all of a sample."""
    if not model.spreads:
        return frame
    for spread in model.spreads:
        if (
            not spread.free
            and (atoms := (placed := laws_in(spread, frame)[0][2]).law.atoms) is not None
        ):
            values = placed.center.flat[0] + placed.scale.flat[0] * np.unique(atoms)
            column = frame.take(np.arange(frame.size)).along(spread.variable, values[None])
            return replace(at_quantile(model, column, 0.5419), reported=True)
    return replace(at_quantile(model, frame, 0.5419), axis=None)


def weighty_poles(response: Response) -> Array:
    """The poles that make a peak of any height, padded with infinity."""
    poles, sizes = response.poles, abs(response.eigenvalues)
    residues = abs(response.modes).max(axis=2, initial=0.0) / sizes**2
    widths = abs(poles.imag) + 1e-3 / sizes
    return np.where(residues > _WEIGHTLESS * widths, poles, np.inf)


def poles_of(sampler: Sampler, form: Form, frame: Frame) -> Array:
    """For each row of the frame, the poles that matter along it, in the form's coordinate."""
    family, room = sampler.main, sampler.expansions.memory
    stack = Stack(family, form, frame)
    v = np.nan_to_num(stack.arrange(frame.value_of(form.coordinate)), posinf=0, neginf=0)
    options = choice.estimates(family, form, v.shape[1], room)
    del options["direct"]
    engine = choice.choose(
        sampler.engine if sampler.engine in options else "auto", options, room, family.system.size
    )
    probes, found = noise(2, family.system.size), []
    for rows, expansion in sampler.expansions.of(
        engine, stack.pencil, bases_among(v, 0), form.rows(family), 0
    ):
        if expansion.singular.all():
            found.append(np.full((len(expansion.singular), 0), np.inf))
            continue
        if isinstance(expansion, KrylovExpansion):
            expansion.sample(v[rows], 0, probes, False, Goal(1e-6, np.zeros(2), room))
        found.append(weighty_poles(expansion.project(probes)))
    width = max(1, *(part.shape[1] for part in found))
    poles = np.concatenate(
        [np.pad(p, [(0, 0), (0, width - p.shape[1])], constant_values=np.inf) for p in found]
    )
    return poles[stack.restore(np.broadcast_to(np.arange(len(poles))[:, None], v.shape))[:, 0]]


def coarseness_test(
    sampler: Sampler, points: Frame, variable: str, span: Array, bodies: Sequence[Node] = ()
) -> Callable[[Array, Array], Array]:
    """A test of whether stretches of a variable are long enough to hide a feature.

    `points` is a column, and `span` has typical values of the variable for each. The test takes
    the stretches' owners among those points, and their (start, middle, end) in rows.
    """
    near_pole = _pole_test(sampler, points, variable, span)
    roots = [*sampler.main.coefficients, *bodies]
    arguments = [(node.argument, node.name in _SCALE_FREE) for node in find(roots, Function)]
    arguments += [(b, True) for node in find(roots, Product) for b, e in node.factors if e < 0]
    arguments = [
        (node, scale_free)
        for node, scale_free in arguments
        if variable in node.free and PHASE not in node.free and not node.reads_state
    ]

    def test(owners: Array, values: Array) -> Array:
        coarse = near_pole(owners, values)
        if arguments:
            frame = at_quantile(sampler.model, points.take(owners).along(variable, values), 0.5)
            for node, scale_free in arguments:
                if node.free <= frame.values.keys():
                    coarse = coarse | _may_turn(frame, node, scale_free)
        return coarse

    return test


def _may_turn(frame: Frame, argument: Node, scale_free: bool) -> Array:
    """Whether a function's argument may pass near zero, where a narrow beam or a step sits."""
    assert frame.axis is not None
    value = frame.full(frame.value_of(argument))
    slope = frame.full(frame.value_of(derivative(argument, (frame.axis,))))
    length = np.ptp(frame.values[frame.axis], axis=1)
    change = abs(slope).max(axis=1) * length
    large = change > (4 * abs(value).min(axis=1) if scale_free else 8.0)
    resolvable = length > 1e-11 * abs(frame.values[frame.axis]).max(axis=1)
    return large & resolvable & (np.fmin.reduce(abs(value / slope), axis=1) < length)


def _pole_test(
    sampler: Sampler, points: Frame, variable: str, span: Array
) -> Callable[[Array, Array], Array]:
    model, family = sampler.model, sampler.main
    form = form_in(family.coefficients, variable)

    def placed(owners: Array, values: Array) -> Frame:
        return at_quantile(model, points.take(owners).along(variable, values), 0.5)

    everyone = np.arange(points.size)
    moves_members = any(
        variable in spread.free for spread in model.spreads if spread.variable not in points.values
    )
    if form is not None and not moves_members:
        poles = poles_of(sampler, form, placed(everyone, span))

        def by_poles(owners: Array, values: Array) -> Array:
            s = placed(owners, values).value_of(form.coordinate)
            room = abs(s[:, 1:2] - poles[owners]).min(axis=1)
            return abs(np.diff(s, axis=1)).max(axis=1) > room

        return by_poles
    if variable not in family.variables or family.system.size > _LINEARIZED_UP_TO:
        return lambda owners, values: np.zeros(len(owners), bool)
    slopes = tuple(derivative(coefficient, (variable,)) for coefficient in family.coefficients)
    tangent = Form(Var(_STEP), family.coefficients, slopes)

    def by_tangents(owners: Array, values: Array) -> Array:
        frame = placed(owners, values[:, 1:2]).with_values({_STEP: 0.0})
        return abs(np.diff(values, axis=1)).max(axis=1) > abs(
            poles_of(sampler, tangent, frame)
        ).min(axis=1)

    return by_tangents
