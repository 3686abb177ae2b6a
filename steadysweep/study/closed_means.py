"""Averages of the state, and their first derivatives, in closed form from the poles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from steadysweep.algebra.build import ZERO, multiply
from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.estimate import Estimate
from steadysweep.algebra.nodes import Expect, Node, Spread, State, Var, find
from steadysweep.arrays import EPS, Array
from steadysweep.engines import dense_mean
from steadysweep.engines.averaging import Placed, PoleMeans, means_of
from steadysweep.engines.condensing import condensed
from steadysweep.engines.dense import DenseExpansion
from steadysweep.engines.krylov import KrylovExpansion
from steadysweep.engines.probes import clearance
from steadysweep.engines.system import Pencil, Weights
from steadysweep.engines.taylor import Reading
from steadysweep.study.frames import Frame
from steadysweep.study.leaves import Request
from steadysweep.study.pencils import Form, Stack, form_in
from steadysweep.study.readout import Readout
from steadysweep.study.result import Status
from steadysweep.study.sampler import Sampler

SAVED_ROW = "<saved row>"
_TWIN_SAFETY = 10.0


def closed_means(
    sampler: Sampler, frame: Frame, spread: Spread, placed: Placed, bodies: Sequence[Node]
) -> tuple[dict[Node, Estimate], Array]:
    """The means of those bodies that have a closed form, and the status of each point."""
    family, status = sampler.main, np.zeros(frame.shape, np.int8)
    form, proven = form_in(family.coefficients, spread.variable), sampler.proven_unique(frame)
    plain = [body for body in bodies if isinstance(body, Expect | State) and not body.order]
    slopes = {body: leaf for body in bodies if (leaf := _first_derivative(body, spread))}
    # Where single values of v have weight, a point with another steady state counts.
    discrete = placed.law.atoms is not None and not proven
    if not (form and form.linear and (plain or slopes)) or sampler.engine == "direct" or discrete:
        return {}, status
    stack = Stack(family, form, frame)
    laws = Placed(placed.law, stack.arrange(placed.center), stack.arrange(placed.scale))
    engine = sampler.pick(family, form, frame, laws.center.shape[1], mean=True)
    engine = "krylov" if sampler.seeds and not sampler.attempt else engine
    slopes = slopes if engine == "dense" else {}
    if engine == "direct" or not (plain or slopes):
        return {}, status

    request = Request(sampler, [*plain, *slopes.values()])
    steps = [
        _Step(*_pencil_step(stack, form, spread, leaf.order[0]), stretched=body is not leaf)
        for body, leaf in slopes.items()
    ]
    shares = (0.5, 0.5419, 0.3883) if sampler.attempt == 0 else (0.5071, 0.4377, 0.6619)
    bases = [np.median(laws.quantile(share), axis=1) for share in shares]
    small = None
    if engine == "dense" and not steps and not sampler.attempt:
        small = _condensed(stack.pencil, bases[0], request.readout)
    pencil, readout = small or (stack.pencil, request.readout)
    filled = pencil.system.terms.rows(pencil.slope.value) if small else form.rows(family)
    pieces = []
    for rows, each in sampler.expansions.of(engine, pencil, bases, filled, sampler.attempt, proven):
        if isinstance(each, DenseExpansion):
            parts = _dense_means(each, laws[rows], readout, [step[rows] for step in steps])
        else:
            parts = _krylov_means(sampler, each, laws[rows], readout, _seed(sampler, stack, rows))
        pieces.append([np.broadcast_to(each.singular[:, None], laws[rows].center.shape), *parts])
    sampler.used.add(engine)

    singular, rest, *parts = (stack.restore(np.concatenate(p)) for p in zip(*pieces, strict=True))
    reading, *changes = (Reading(*parts[first : first + 3]) for first in range(0, len(parts), 3))
    answers: dict[Node, Estimate] = {leaf: request.answer(leaf, reading, rest) for leaf in plain}
    for (body, leaf), change in zip(slopes.items(), changes, strict=True):
        answers[body] = request.answer(leaf, change, rest)
    status[(placed.scale == 0) & (not proven)] = Status.FAILED
    may_yet_solve = sampler.model.equations.start is not None or proven or small
    status[singular] = Status.FAILED if may_yet_solve else Status.NOT_UNIQUE
    return answers, status


@dataclass(frozen=True)
class _Step:
    """The derivatives of each pencil's offset and slope; `stretched` weighs the mean by xi."""

    offset: Weights
    slope: Weights
    stretched: bool

    def __getitem__(self, rows: slice) -> _Step:
        return _Step(self.offset[rows], self.slope[rows], self.stretched)


def _condensed(pencil: Pencil, about: Array, readout: Readout) -> tuple[Pencil, Readout] | None:
    if readout.unchecked is None:
        return None
    small = condensed(pencil, about, np.concatenate([readout.checked, readout.unchecked]))
    if small is None:
        return None
    checked, unchecked = np.split(small[1], [len(readout.checked)])
    return small[0], Readout(checked, readout.groups, unchecked)


def _dense_means(
    expansion: DenseExpansion, laws: Placed, readout: Readout, steps: Sequence[_Step]
) -> list[Array]:
    """The unchecked means; then value, error and floor of the checked ones and of each step."""
    others = readout.rest_of(expansion)
    means = PoleMeans(others, laws)
    parts = [means.of(others)[0], *dense_mean.mean(expansion, laws, readout.checked, means)]
    if steps:
        twin = _twin(expansion, laws)
        for step in steps:
            parts += _change(expansion, twin, laws, readout.checked, step)
    return parts


def _krylov_means(
    sampler: Sampler, expansion: KrylovExpansion, laws: Placed, readout: Readout, seed: Array | None
) -> list[Array]:
    if expansion.singular[0]:
        others = sampler.main.system.size if readout.unchecked is None else len(readout.unchecked)
        counts = others, *[len(readout.checked)] * 3
        return [np.full((*laws.center.shape, count), np.nan) for count in counts]
    if seed is not None and not expansion.pole_count:
        expansion.seed(seed)
    before = expansion.pole_count
    found = expansion.mean(laws, readout.checked, sampler.goal(readout))
    if seed is not None:
        sampler.used.add("extended" if expansion.pole_count > before else "reused")
    rest = readout.rest_of(expansion)
    return [means_of([rest], laws)[0][0], *found]


def _seed(sampler: Sampler, stack: Stack, rows: slice) -> Array | None:
    if not sampler.seeds or sampler.attempt:
        return None
    return sampler.seeds[int(stack.arrange(stack.frame.values[SAVED_ROW])[rows][0, 0])]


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


def _twin(expansion: DenseExpansion, placed: Placed) -> DenseExpansion:
    """The same pencils about nearby bases, so that all of their rounding differs."""
    base, width = expansion.base, placed.scale.max(axis=1)
    room = clearance(base[:, None], expansion.response.poles)[:, 0]
    room = np.nan_to_num(np.where(width > 0, np.minimum(room, width), room), posinf=1.0)
    return DenseExpansion(expansion.pencil, [base + 0.3719 * room], expansion.rows)


def _change(
    expansion: DenseExpansion, twin: DenseExpansion, placed: Placed, functionals: Array, step: _Step
) -> Reading:
    def of(each: DenseExpansion) -> Array:
        plain = dense_mean.mean_derivative(each, placed, functionals, step.offset, step.slope)
        if not step.stretched:
            return plain
        times_v = dense_mean.mean_derivative(each, placed, functionals, step.slope, step.offset)
        return (times_v - placed.center[..., None] * plain) / placed.scale[..., None]

    first, second = of(expansion), np.where(twin.singular[:, None, None], np.nan, of(twin))
    floor = 10 * EPS * abs(first)
    return Reading(first, _TWIN_SAFETY * abs(first - second) + floor, floor)
