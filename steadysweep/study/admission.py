"""Checks the model's guards, such as that no rate is negative, before any work starts."""

from __future__ import annotations

import numpy as np

from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import PHASE, Spread
from steadysweep.algebra.periodic.features import lowest_phases, watches_in
from steadysweep.algebra.periodic.stretches import in_blocks
from steadysweep.arrays import Array, scattered
from steadysweep.distributions.location_scale import LocationScale, law_nodes
from steadysweep.errors import InputError
from steadysweep.model.baths.dressing import dress
from steadysweep.model.language.scope import shown
from steadysweep.model.lindblad.guards import Guard
from steadysweep.model.model import Model
from steadysweep.solver.baths.states import stretches
from steadysweep.solver.members import at_quantile, laws_in
from steadysweep.solver.points import ParameterPoints
from steadysweep.sweep.plan import Plan

# Even steps over a period, offset by the golden section so that none is a round fraction of it.
_PHASES = (2 * np.pi * (np.arange(61) + 0.381966) / 61)[:, None, None]
_LATE = np.geomspace(7, 1e9, 61)[:, None, None]  # phases at which a slow drift has grown
_GRID_BLOCK = 2**17  # points of the sweep that are tested at once, which bounds the memory
_BLOCK_POINTS = 20_000  # the same, where each point is tested at many phases or samples
_KEPT_NODES = 1000  # what a long table or list of samples is thinned to
_THINNED_FROM = 4 * _KEPT_NODES  # nodes; with fewer, thinning saves little
_END_NODES = 150  # at each end these are all kept, as guards mostly break in the tails
# Into which each panel of a lone distribution is cut; nested ones multiply, and get one.
_PIECES = 8
_DRESSED_POINTS = 3  # besides the ends of a sweep; each takes the Hamiltonian's eigenstates
_SHARES = (0.0213, 0.2871, 0.5419, 0.7653, 0.9781)  # of a law; none is a special point of it


def admit(plan: Plan) -> None:
    """Raise InputError if a guard is broken at any point of the sweep."""
    rows, columns = plan.shape
    guards = sorted(plan.model.guards, key=lambda guard: bool(_random_in(plan.model, guard)))
    step = max(1, _GRID_BLOCK // columns)
    for guard in guards:
        across, along = (
            not guard.node.free.isdisjoint(names) for names in (plan.outer, plan.inner)
        )
        if _random_in(plan.model, guard):
            across = along = True
        for start in range(0, rows if across else 1, step):
            for first in range(0, columns if along else 1, _GRID_BLOCK):
                some = range(start, min(start + step, rows) if across else 1)
                require(
                    plan.model,
                    guard,
                    plan.points(some, slice(first, first + (_GRID_BLOCK if along else 1))),
                )
    if plan.model.environment:
        chosen = np.unique([0, rows - 1, *scattered(_DRESSED_POINTS, rows)])
        every = plan.points(range(rows), slice(1))
        require_densities(plan.model, every if plan.model.spreads else every.take(chosen))


def require_densities(model: Model, points: ParameterPoints) -> None:
    """Raise InputError if a bath's density is negative at a transition, or has no limit at zero.

    A run tests that at its own points, but not in the members of a law, whose far tails may fail.
    """
    if model.environment is None:
        return
    tail = model.config.tolerance
    with np.errstate(all="ignore"):
        for share in (tail, *_SHARES, 1 - tail) if model.spreads else [0.5]:
            members = at_quantile(model, points, share)
            for some in stretches(model.environment, members):
                dress(model.environment, some.values, some.size, strict=True)


def require(model: Model, guard: Guard, points: ParameterPoints) -> None:
    """Raise InputError, naming the first such point, if the guard is broken at these points."""
    spreads = _random_in(model, guard)
    named = guard.node.free.union(*(spread.free for spread in spreads))
    shape = np.broadcast_shapes(
        (1, 1), *(v.shape for name, v in points.values.items() if name in named)
    )
    points = ParameterPoints(
        {name: v for name, v in points.values.items() if name in named}, (shape[0], shape[1])
    )
    step = max(1, _BLOCK_POINTS // (_KEPT_NODES if spreads else 1))
    whole = not spreads and PHASE not in named
    for start in range(0, points.size, points.size if whole else step):
        part = points if whole else points.take(np.arange(start, min(start + step, points.size)))
        share = _broken_share(guard, part, spreads)
        # A tail with less weight than the tolerance is not part of a law.
        if len(broken := np.flatnonzero(share > (model.config.tolerance if spreads else 0))):
            where = part.describe(broken[0], [name for name in model.axes if name in named])
            cause = guard.cause + (f" at {where}" if where else "")
            if spreads:
                names = " and ".join(f"'{shown(spread.variable)}'" for spread in spreads)
                cause += f" for a share of about {share.flat[broken[0]]:.1g} "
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
    guard: Guard, points: ParameterPoints, spreads: list[Spread], nested: bool = False
) -> Array:
    """The probability that the guard is broken, over those random variables, as (point,)."""
    if not spreads:
        with np.errstate(all="ignore"):
            return points.full(_broken(guard, Evaluator(points.values))).ravel() * 1.0
    spread, share = spreads[0], np.empty(points.size)
    for members, part, laws in laws_in(spread, points):
        xi, weights = _thinned(laws, 1 if nested or len(spreads) > 1 else _PIECES)
        column = part.take(np.arange(part.size))
        v = laws.center.reshape(-1, 1) + laws.scale.reshape(-1, 1) * xi
        inner = _broken_share(guard, column.along(spread.variable, v), spreads[1:], True)
        share[slice(None) if members is None else members] = inner.reshape(v.shape) @ weights
    return share


def _broken(guard: Guard, evaluate: Evaluator) -> Array:
    """Whether the guard is broken at any time. A short pulse is tested as well as a long one."""
    node = guard.node
    if PHASE not in node.free:
        return guard.broken(evaluate(node))
    lists, periods = ([_PHASES], guard.periods) if guard.periods < np.inf else ([_PHASES, _LATE], 2)
    if watches_in(node):
        lists.append(evaluate.features_of(node, int(periods)).samples(2))
    if guard.must_be == "not negative":
        lists.append(lowest_phases(node, evaluate.at_phases))
    broken = np.zeros((1, 1), bool)
    for phases in lists:
        (at,) = in_blocks(lambda part: [guard.broken(evaluate.at_phases(part)(node))], phases)
        broken = broken | at.any(axis=0)
    return broken


def _thinned(laws: LocationScale, pieces: int) -> tuple[Array, Array]:
    """Values of the standard variable and their probabilities, with each panel cut in `pieces`.

    A large table or sample is thinned to about a thousand values that keep both ends.
    """
    law, edges = laws.law, None
    if law.atoms is None:
        last = len(law.edges) - 1
        slivers = 0.01 ** np.arange(1, 6) / pieces  # a support may only just reach too far
        places = np.unique(np.r_[np.arange(last * pieces + 1) / pieces, slivers, last - slivers])
        edges = np.interp(places, np.arange(last + 1), law.edges)
    xi, weights = law_nodes(law, edges)
    if len(xi) <= _THINNED_FROM:
        return xi, weights
    ends = np.arange(1, _END_NODES)
    even = np.linspace(0, len(xi) - 1, _KEPT_NODES).astype(int)
    starts = np.unique(np.r_[even, ends, len(xi) - ends])
    return xi[starts], np.add.reduceat(weights, starts)
