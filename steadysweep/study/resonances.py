"""Where the state's poles lie, so that no quadrature or search steps over a narrow line."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.moments import telling_phases
from steadysweep.algebra.nodes import (
    PHASE,
    Correlation,
    Expect,
    Fixed,
    Function,
    Node,
    Product,
    Spread,
    State,
    StateLeaf,
    Var,
    find,
)
from steadysweep.arrays import Array
from steadysweep.engines.averaging import Placed
from steadysweep.engines.krylov import Goal, KrylovExpansion
from steadysweep.engines.response import Response
from steadysweep.engines.solvers import row_scales
from steadysweep.engines.system import Weights, noise
from steadysweep.model.build import Model
from steadysweep.model.equations import Family
from steadysweep.study import choice
from steadysweep.study.correlations import resolvent_family
from steadysweep.study.expansions import bases_among
from steadysweep.study.frames import Frame
from steadysweep.study.pencils import Form, Stack, distinct_rows, form_in
from steadysweep.study.sampler import Sampler

_WEIGHTLESS = 1e-11  # a peak lower than this, in a state of trace one
_GENERIC_SHARE = 0.5419  # a quantile off the centre, where a drive may be zero and hide a line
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


def at_quantile(model: Model, frame: Frame, share: float | Array) -> Frame:
    """The frame with each random variable that it lacks set to a quantile of its law."""
    for spread in reversed(model.spreads):
        if spread.variable not in frame.values:
            values, shares = np.empty(frame.size), frame.full(share).ravel()
            for points, part, placed in laws_in(spread, frame):
                where = slice(None) if points is None else points
                values[where] = placed.quantile(shares[where].reshape(part.shape)).ravel()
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
            return replace(at_quantile(model, column, _GENERIC_SHARE), reported=True)
    return replace(at_quantile(model, frame, _GENERIC_SHARE), axis=None)


def weighty_poles(response: Response) -> Array:
    """The poles that make a peak of any height, padded with infinity."""
    poles, sizes = response.poles, abs(response.eigenvalues)
    residues = abs(response.modes).max(axis=2, initial=0.0) / sizes**2
    widths = abs(poles.imag) + 1e-3 / sizes
    return np.where(residues > _WEIGHTLESS * widths, poles, np.inf)


def poles_of(sampler: Sampler, family: Family, form: Form, frame: Frame, every: bool) -> Array:
    """For each row of the frame, the poles that matter along it, in the form's coordinate.

    Those are the ones with weight in the solution, or with `every` all that a source can excite.
    """
    room, system = sampler.expansions.memory, family.system
    stack = Stack(family, form, frame)
    pencil = stack.pencil
    v = np.nan_to_num(stack.arrange(frame.value_of(form.coordinate)), posinf=0, neginf=0)
    if every:
        scales = row_scales(system, pencil.at(np.median(v, axis=1, keepdims=True))[:, 0])
        source = (noise(system.size, seed=1) * scales).astype(system.terms.dtype)
        pencil = replace(pencil, rhs=Weights.plain(source))
    options = choice.estimates(family, form, v.shape[1], room)
    del options["direct"]
    engine = choice.choose(
        sampler.engine if sampler.engine in options else "auto", options, room, system.size
    )
    probes, found = noise(2, system.size), []
    for rows, expansion in sampler.expansions.of(
        engine, pencil, bases_among(v, 0), form.rows(family), 0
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


def is_bounded(bodies: Sequence[Node]) -> bool:
    """Whether the bodies read only the state itself, whose lines are never higher than one."""
    return all(
        isinstance(leaf, Expect | State) and not leaf.order for leaf in find(bodies, StateLeaf)
    )


def _families(sampler: Sampler, variable: str, bodies: Sequence[Node]) -> dict[Family, bool]:
    """The systems that the bodies solve, and for each whether a pole without weight counts.

    A spectrum has lines of its own, and so has the response to a drive that is switched off.
    """
    leaves = find(bodies, StateLeaf)
    of_state = all(
        isinstance(leaf, Expect | State) and set(leaf.order) <= {variable} for leaf in leaves
    )
    frequencies = (leaf.frequency for leaf in leaves if isinstance(leaf, Correlation))
    resolvents = (resolvent_family(sampler.model.equations, each) for each in frequencies)
    return {sampler.main: not of_state} | dict.fromkeys(resolvents, True)


def coarseness_test(
    sampler: Sampler, points: Frame, variable: str, span: Array, bodies: Sequence[Node] = ()
) -> Callable[[Array, Array], Array]:
    """A test of whether stretches of a variable are long enough to hide a feature.

    `points` is a column, and `span` has typical values of the variable for each. The test takes
    the stretches' owners among those points, and their (start, middle, end) in rows.
    """
    pole_tests = [
        _pole_test(sampler, family, every, points, variable, span)
        for family, every in _families(sampler, variable, bodies).items()
        if variable in family.variables
        or any(variable in spread.free for spread in sampler.model.spreads)
    ]
    roots = [*sampler.main.coefficients, *bodies]
    arguments = [(node.argument, node.name in _SCALE_FREE) for node in find(roots, Function)]
    arguments += [(b, True) for node in find(roots, Product) for b, e in node.factors if e < 0]
    arguments = [
        (node, scale_free)
        for node, scale_free in arguments
        if variable in node.free and not node.reads_state
    ]
    arguments += [
        (Fixed(node, PHASE, phase), scale_free)
        for phase in telling_phases(bodies, variable)
        for node, scale_free in arguments
        if PHASE in node.free
    ]

    def test(owners: Array, values: Array) -> Array:
        coarse = np.zeros(len(owners), bool)
        for near_pole in pole_tests:
            coarse |= near_pole(owners, values)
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


def _standing_for_members(model: Model, points: Frame) -> Array:
    """The quantiles of the inner laws whose poles count.

    A smooth law smears a line as far as it moves it, so one member stands for all. Under a law of
    samples each member keeps a sharp line of its own.
    """
    generic = at_quantile(model, points, _GENERIC_SHARE)
    inner = (spread for spread in model.spreads if spread.variable not in points.values)
    atoms = (laws_in(spread, generic)[0][2].law.atoms for spread in inner)
    count = max((len(each) for each in atoms if each is not None), default=0)
    return (np.arange(count) + 0.5) / count if count else np.array([_GENERIC_SHARE])


def _pole_test(
    sampler: Sampler, family: Family, every: bool, points: Frame, variable: str, span: Array
) -> Callable[[Array, Array], Array]:
    model, form = sampler.model, form_in(family.coefficients, variable)

    shares = _standing_for_members(model, points.along(variable, span[:, :1]))

    def placed(owners: Array, values: Array) -> Frame:
        """A row for each owner and each of the shares, the shares running fastest."""
        rows = points.take(owners.repeat(len(shares)))
        frame = rows.along(variable, values.repeat(len(shares), axis=0))
        return at_quantile(model, frame, np.tile(shares, len(owners))[:, None])

    def for_any_member(coarse: Array) -> Array:
        return coarse.reshape(-1, len(shares)).max(axis=1)

    moving = [s for s in model.spreads if s.variable not in points.values and variable in s.free]
    if form is not None and not moving:
        poles = poles_of(sampler, family, form, placed(np.arange(points.size), span), every)
        poles = poles.reshape(points.size, len(shares), -1)

        def by_poles(owners: Array, values: Array) -> Array:
            s = placed(owners, values).value_of(form.coordinate)
            room = abs(s[:, 1:2] - poles[owners].reshape(len(s), -1)).min(axis=1)
            return for_any_member(abs(np.diff(s, axis=1)).max(axis=1) > room)

        return by_poles

    def by_tangents(owners: Array, values: Array) -> Array:
        """Each stretch gets a pencil of its own: the tangent to its path through the weights."""
        middles = placed(owners, values[:, 1:2])
        steps = (values - values[:, 1:2]).repeat(len(shares), axis=0)
        frame = replace(middles.with_values({_STEP: steps}), shape=steps.shape)
        slopes = [derivative(c, (variable,)) for c in family.coefficients]
        for spread in moving:  # the member moves with its law's centre and width
            member = Var(spread.variable)
            xi = build.divide(build.subtract(member, spread.center), spread.scale)
            speed = build.add(
                derivative(spread.center, (variable,)),
                build.multiply(xi, derivative(spread.scale, (variable,))),
            )
            slopes = [
                build.add(slope, build.multiply(speed, derivative(c, (spread.variable,))))
                for slope, c in zip(slopes, family.coefficients, strict=True)
            ]
        tangent = Form(Var(_STEP), family.coefficients, tuple(slopes))
        nearest = abs(poles_of(sampler, family, tangent, frame, every)).min(axis=1)
        return for_any_member(abs(steps).max(axis=1) > nearest)

    return by_tangents
