"""Averages of the state, and their first derivatives, in closed form from the poles."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from steadysweep.algebra.build import ZERO, multiply
from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.estimate import Estimate
from steadysweep.algebra.nodes import Expect, Node, Spread, State, Var, find
from steadysweep.arrays import EPS, Array
from steadysweep.engines import dense_mean
from steadysweep.engines.averaging import Placed, PoleMeans
from steadysweep.engines.dense import DenseExpansion
from steadysweep.engines.krylov import KrylovExpansion
from steadysweep.engines.system import Weights
from steadysweep.engines.taylor import Reading
from steadysweep.study.frames import Frame
from steadysweep.study.leaves import Request
from steadysweep.study.pencils import Form, Stack, form_in
from steadysweep.study.result import Status
from steadysweep.study.sampler import Sampler

SAVED_ROW = "<saved row>"
_TWIN_SAFETY = 10.0


def closed_means(
    sampler: Sampler, frame: Frame, spread: Spread, placed: Placed, bodies: Sequence[Node]
) -> tuple[dict[Node, Estimate], Array]:
    """The means of those bodies that have a closed form, and the status of each point."""
    family, status = sampler.main, np.zeros(frame.shape, np.int8)
    form = form_in(family.coefficients, spread.variable)
    plain = [body for body in bodies if isinstance(body, Expect | State) and not body.order]
    slopes = {body: leaf for body in bodies if (leaf := _first_derivative(body, spread))}
    if form is None or not form.linear or sampler.engine == "direct" or not (plain or slopes):
        return {}, status
    proven = sampler.proven_unique(frame)
    # Where single values of v have weight, a point with another steady state counts.
    if placed.law.atoms is not None and not proven:
        return {}, status
    pointlike = (placed.scale == 0) & (not proven)
    stack = Stack(family, form, frame)
    placed = Placed(placed.law, stack.arrange(placed.center), stack.arrange(placed.scale))
    seeded = bool(sampler.seeds) and not sampler.attempt
    engine = (
        "krylov" if seeded else sampler.pick(family, form, frame, placed.center.shape[1], mean=True)
    )
    slopes = slopes if engine == "dense" else {}
    if engine == "direct" or not (plain or slopes):
        return {}, status

    request = Request(sampler, [*plain, *slopes.values()])
    readout, shape = request.readout, placed.center.shape
    reading = Reading(*np.full((3, *shape, len(readout.checked)), np.nan))
    rest = np.full(
        (*shape, family.system.size if readout.unchecked is None else len(readout.unchecked)),
        np.nan,
    )
    changes = {
        body: Reading(*np.full((3, *shape, len(readout.checked)), np.nan)) for body in slopes
    }
    steps = {
        body: _pencil_step(stack, form, spread, leaf.order[0]) for body, leaf in slopes.items()
    }
    singular, filled = np.ones(shape, bool), form.rows(family)
    shares = (0.5, 0.5419, 0.3883) if sampler.attempt == 0 else (0.5071, 0.4377, 0.6619)
    bases = [np.median(placed.quantile(share), axis=1) for share in shares]
    for rows, expansion in sampler.expansions.of(
        engine, stack.pencil, bases, filled, sampler.attempt, proven
    ):
        singular[rows] = expansion.singular[:, None]
        if expansion.singular.all():
            continue
        here = placed[rows]
        if isinstance(expansion, KrylovExpansion):
            seed = (
                sampler.seeds[int(stack.arrange(frame.values[SAVED_ROW])[rows][0, 0])]
                if seeded
                else None
            )
            found, means = _krylov_mean(sampler, expansion, here, request, seed), None
        else:
            means = PoleMeans(expansion.project(readout.checked[:0]), here)
            found = dense_mean.mean(expansion, here, readout.checked, means)
            if slopes:
                twin = _twin(expansion, here, filled)
                for body, (offset, slope) in steps.items():
                    stretched = not isinstance(body, Expect)
                    change = _change(
                        expansion, twin, here, readout.checked, offset[rows], slope[rows], stretched
                    )
                    for whole, part in zip(changes[body], change, strict=True):
                        whole[rows] = part
        for whole, part in zip(reading, found, strict=True):
            whole[rows] = part
        if rest.shape[2]:
            others = readout.rest_of(expansion)
            rest[rows] = (means or PoleMeans(others, here)).of(others)[0]
    sampler.used.add(engine)
    reading, rest = reading.map(stack.restore), stack.restore(rest)
    answers: dict[Node, Estimate] = {leaf: request.answer(leaf, reading, rest) for leaf in plain}
    answers |= {
        body: request.answer(leaf, changes[body].map(stack.restore), rest)
        for body, leaf in slopes.items()
    }
    may_yet_solve = sampler.model.equations.start is not None or proven
    status[stack.restore(singular)] = Status.FAILED if may_yet_solve else Status.NOT_UNIQUE
    status[pointlike & (status == Status.POLE_SUM)] = Status.FAILED
    return answers, status


def _first_derivative(body: Node, spread: Spread) -> Expect | None:
    """The leaf, if the body is a first derivative, or xi times the one in the random variable."""
    leaves = find([body], Expect)
    if len(leaves) != 1 or len(leaves[0].order) != 1:
        return None
    (leaf,) = leaves
    stretched = leaf.order == (spread.variable,) and body is multiply(Var(spread.standard), leaf)
    return leaf if body is leaf or stretched else None


def _pencil_step(
    stack: Stack, form: Form, spread: Spread, variable: str
) -> tuple[Weights, Weights]:
    """The derivatives of each pencil's offset and slope."""
    if variable == spread.variable:
        nodes = [*form.slopes, *[ZERO] * len(form.slopes)]
    else:
        nodes = [derivative(node, (variable,)) for node in (*form.offsets, *form.slopes)]
    weights = stack.frame.weights(nodes).map(
        lambda w: np.stack([stack.arrange(c) for c in np.moveaxis(w, 2, 0)], 2)
    )
    # Points that share a pencil may differ in its derivative; they are then left to quadrature.
    alike = (weights.value == weights.value[:, :1]).all(axis=1)
    weights = weights.map(lambda w: np.where(alike, w[:, 0], np.nan))
    return weights[:, : len(form.slopes)], weights[:, len(form.slopes) :]


def _twin(expansion: DenseExpansion, placed: Placed, rows: Array) -> DenseExpansion:
    """The same pencils about nearby bases, so that all of their rounding differs."""
    response = expansion.response
    room = np.minimum(
        abs(response.poles - response.base[:, None]).min(axis=1), placed.scale.max(axis=1)
    )
    room = np.where(room > 0, room, abs(response.poles - response.base[:, None]).min(axis=1))
    return DenseExpansion(
        expansion.pencil, [response.base + 0.3719 * np.nan_to_num(room, posinf=1.0)], rows
    )


def _change(
    expansion: DenseExpansion,
    twin: DenseExpansion,
    placed: Placed,
    functionals: Array,
    offset: Weights,
    slope: Weights,
    stretched: bool,
) -> Reading:
    def of(each: DenseExpansion) -> Array:
        plain = dense_mean.mean_derivative(each, placed, functionals, offset, slope)
        if not stretched:
            return plain
        times_v = dense_mean.mean_derivative(each, placed, functionals, slope, offset)
        return (times_v - placed.center[..., None] * plain) / placed.scale[..., None]

    first, second = of(expansion), np.where(twin.singular[:, None, None], np.nan, of(twin))
    floor = 10 * EPS * abs(first)
    return Reading(first, _TWIN_SAFETY * abs(first - second) + floor, floor)


def _krylov_mean(
    sampler: Sampler,
    expansion: KrylovExpansion,
    placed: Placed,
    request: Request,
    seed: Array | None,
) -> Reading:
    if seed is not None and not expansion.space.count:
        expansion.seed(seed)
    before = expansion.space.count
    found = expansion.mean(placed, request.readout.checked, sampler.goal(request.readout))
    if seed is not None:
        sampler.used.add("extended" if expansion.space.count > before else "reused")
    return found
