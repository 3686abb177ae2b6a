"""Checks the model's guards at every point before any work starts."""

from __future__ import annotations

import numpy as np

from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import PHASE, Spread
from steadysweep.algebra.periodic.features import lowest_phases, watches_in
from steadysweep.algebra.periodic.stretches import in_blocks
from steadysweep.arrays import Array
from steadysweep.distributions.location_scale import LocationScale, law_nodes
from steadysweep.errors import InputError
from steadysweep.model.language.scope import shown
from steadysweep.model.lindblad.guards import Guard
from steadysweep.model.model import Model
from steadysweep.solver.members import laws_in
from steadysweep.solver.points import ParameterPoints
from steadysweep.sweep.plan import Plan

_PHASES = (2 * np.pi * (np.arange(61) + 0.381966) / 61)[:, None, None]
_BLOCK_POINTS = 20_000


def admit(plan: Plan) -> None:
    rows, columns = plan.shape
    guards = sorted(plan.model.guards, key=lambda guard: bool(_random_in(plan.model, guard)))
    step = max(1, 2**17 // columns)
    for guard in guards:
        across, along = (
            not guard.node.free.isdisjoint(names) for names in (plan.outer, plan.inner)
        )
        if _random_in(plan.model, guard):
            across = along = True
        for start in range(0, rows if across else 1, step):
            for first in range(0, columns if along else 1, 2**17):
                some = range(start, min(start + step, rows) if across else 1)
                require(
                    plan.model,
                    guard,
                    plan.points(some, slice(first, first + (2**17 if along else 1))),
                )


def require(model: Model, guard: Guard, frame: ParameterPoints) -> None:
    spreads = _random_in(model, guard)
    named = guard.node.free.union(*(spread.free for spread in spreads))
    shape = np.broadcast_shapes(
        (1, 1), *(v.shape for name, v in frame.values.items() if name in named)
    )
    frame = ParameterPoints(
        {name: v for name, v in frame.values.items() if name in named}, (shape[0], shape[1])
    )
    step = max(1, _BLOCK_POINTS // (1000 if spreads else 1))
    whole = not spreads and PHASE not in named
    for start in range(0, frame.size, frame.size if whole else step):
        part = frame if whole else frame.take(np.arange(start, min(start + step, frame.size)))
        share = _broken_share(guard, part, spreads)
        # A tail with less weight than the tolerance is not part of a law.
        if len(points := np.flatnonzero(share > (model.config.tolerance if spreads else 0))):
            where = part.describe(points[0], [name for name in model.axes if name in named])
            cause = guard.cause + (f" at {where}" if where else "")
            if spreads:
                names = " and ".join(f"'{shown(spread.variable)}'" for spread in spreads)
                cause += f" for a share of about {share.flat[points[0]]:.1g} "
                cause += f"of the distribution of {names}"
            raise InputError(cause, guard.at, guard.remedy)


def _random_in(model: Model, guard: Guard) -> list[Spread]:
    """The random variables that a guard rests on, outermost first."""
    needed, found = set(guard.node.free), []
    for spread in model.spreads:
        if spread.variable in needed:
            found.append(spread)
            needed |= spread.free
    return found[::-1]


def _broken_share(
    guard: Guard, frame: ParameterPoints, spreads: list[Spread], nested: bool = False
) -> Array:
    if not spreads:
        with np.errstate(all="ignore"):
            return frame.full(_broken(guard, Evaluator(frame.values))).ravel() * 1.0
    spread, share = spreads[0], np.empty(frame.size)
    for points, part, laws in laws_in(spread, frame):
        xi, weights = _thinned(laws, 1 if nested or len(spreads) > 1 else 8)
        column = part.take(np.arange(part.size))
        v = laws.center.reshape(-1, 1) + laws.scale.reshape(-1, 1) * xi
        inner = _broken_share(guard, column.along(spread.variable, v), spreads[1:], True)
        share[slice(None) if points is None else points] = inner.reshape(v.shape) @ weights
    return share


def _broken(guard: Guard, evaluate: Evaluator) -> Array:
    """Whether the guard is broken at any time. A short pulse is tested as well as a long one."""
    node = guard.node
    if PHASE not in node.free:
        return guard.broken(evaluate(node))
    lists = [_PHASES]
    if watches_in(node):
        lists.append(evaluate.features_of(node, guard.periods).samples(2))
    if guard.must_be == "not negative":
        lists.append(lowest_phases(node, evaluate.at_phases))
    broken = np.zeros((1, 1), bool)
    for phases in lists:
        (at,) = in_blocks(lambda part: [guard.broken(evaluate.at_phases(part)(node))], phases)
        broken = broken | at.any(axis=0)
    return broken


def _thinned(laws: LocationScale, pieces: int) -> tuple[Array, Array]:
    """The law's nodes; of a large table or sample, a thousand that keep both ends."""
    law, edges = laws.law, None
    if law.atoms is None:
        last = len(law.edges) - 1
        slivers = 0.01 ** np.arange(1, 6) / pieces  # a support may only just reach too far
        places = np.unique(np.r_[np.arange(last * pieces + 1) / pieces, slivers, last - slivers])
        edges = np.interp(places, np.arange(last + 1), law.edges)
    xi, weights = law_nodes(law, edges)
    if len(xi) <= 4000:
        return xi, weights
    ends = np.arange(1, 150)
    starts = np.unique(np.r_[np.linspace(0, len(xi) - 1, 1000).astype(int), ends, len(xi) - ends])
    return xi[starts], np.add.reduceat(weights, starts)
