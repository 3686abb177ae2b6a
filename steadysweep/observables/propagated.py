"""Reads a state that comes from the propagator over a period.

There the leaves `Expect` and `State` depend on PHASE themselves. A mean or a harmonic of one is
exact, and comes with the propagator. Any other function of time reads the state's waveform.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import PHASE, Expect, Node, PeriodMean, Product, State, Var, find
from steadysweep.algebra.periodic.features import Features, merged
from steadysweep.algebra.periodic.waves import wave_number
from steadysweep.arrays import Array
from steadysweep.linalg.costs import Cost
from steadysweep.model.lindblad.floquet import block_function
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order, order_factorial
from steadysweep.observables.base import Values
from steadysweep.results import Status
from steadysweep.solver.context import SolveContext
from steadysweep.solver.members import GENERIC_SHARE, at_quantile
from steadysweep.solver.points import ParameterPoints
from steadysweep.solver.propagator.points import Propagation
from steadysweep.solver.propagator.timeline import mover_in
from steadysweep.solver.propagator.waveform import values_at

Leaf: TypeAlias = Expect | State

# A variable that marks points whose very phase is asked for. In a mean, it does not matter that a
# derivative has no value on a moving edge.
INSTANT = "<instant>"
_EDGES = Var("<edges>")  # stands for the switches of the drive, at whose zeros the state has kinks
_MEMBERS = (GENERIC_SHARE, 0.01, 0.99)  # quantiles whose waveforms stand for those of an ensemble
_WAVEFORM_WORK = 10  # times that of the propagator alone


def harmonic_in(node: Node) -> tuple[Leaf, int] | None:
    """The leaf and the block, if the node is the mean of a leaf times a `block_function`."""
    if not isinstance(node, PeriodMean):
        return None
    factors = node.body.factors if isinstance(node.body, Product) else ((node.body, 1),)
    for leaf, _ in factors:
        if isinstance(leaf, Expect | State) and PHASE in leaf.free and PHASE not in leaf.order:
            weight = build.product((node.body, 1), (leaf, -1))
            m = int(wave_number(weight) or 0)
            blocks = [b for b in (max(2 * m - 1, 0), 2 * m) if block_function(b) is weight]
            return (leaf, blocks[0]) if blocks else None
    return None


def read_harmonics(context: SolveContext, points: ParameterPoints, nodes: Sequence[Node]) -> Values:
    """The values of nodes that `harmonic_in` knows."""
    wanted = {node: part for node in nodes if (part := harmonic_in(node))}
    rows, places = [], {}
    blocks: list[int] = []
    for node, (leaf, block) in wanted.items():
        own = _row(context, leaf)
        own = np.eye(len(context.model.equations.kept)) if own is None else own[None]
        places[node] = slice(len(blocks), len(blocks) + len(own))
        rows.append(own)
        blocks += [block] * len(own)
    orders = [leaf.order for leaf, _ in wanted.values()]
    means, status = Propagation(context, points).harmonics(np.concatenate(rows), blocks, orders)
    found = {}
    for node, (leaf, _) in wanted.items():
        parts = (np.moveaxis(part[..., places[node]], -1, 0) for part in means[leaf.order])
        found[node] = _as_leaf(leaf, *parts)
    return found, status


def read_at_phases(
    context: SolveContext, points: ParameterPoints, leaves: Sequence[Leaf]
) -> Values:
    """The leaves' values at points that have a PHASE."""
    propagation = Propagation(context, points)
    waveforms = propagation.waveforms(map(_in_parameters, leaves))
    kinds, phases = propagation.kinds.ravel(), points.full(points.values[PHASE]).ravel()
    found: dict[Node, Estimate] = {}
    for leaf in leaves:
        order, turns = _in_parameters(leaf), leaf.order.count(PHASE)
        values, on_edge = values_at(waveforms, kinds, phases, order, turns, _row(context, leaf))
        if turns:  # it jumps there. A search for a peak still steers by its sign.
            unknown = np.where(on_edge, np.inf, 0.0)
            values = Estimate(values.value, values.error + unknown, values.roundoff + unknown)
        elif INSTANT in points.values and mover_in(context.model.equations, order):
            values = values.map(partial(np.where, on_edge, np.nan))
        found[leaf] = _as_leaf(leaf, *(part.reshape(-1, *points.shape) for part in values))
    return found, np.array([each.status for each in waveforms], np.int8)[propagation.kinds]


def with_features_of_state(
    context: SolveContext, points: ParameterPoints, node: Node, own: Features
) -> Features:
    """The node's own features, and those of the propagated state that it reads, if any."""
    orders = [_in_parameters(leaf) for leaf in _timed_leaves([node])]
    if not orders:
        return own
    members = [points]
    if context.model.catalogue.variables - {PHASE} - points.values.keys():
        members = [at_quantile(context.model, points, share) for share in _MEMBERS]
    found = [_features(Propagation(context, each), orders) for each in members]
    return replace(merged([own, *found]), zeros=own.zeros | found[0].zeros)


def _features(propagation: Propagation, orders: list[Order]) -> Features:
    waveforms = propagation.waveforms(orders)
    kinds = propagation.kinds if len(waveforms) > 1 else np.zeros((1, 1), int)

    def by_point(lists: Sequence[Array]) -> Array:
        padded = np.full((max(map(len, lists)), len(lists)), np.nan)
        for column, phases in zip(padded.T, lists, strict=True):
            column[: len(phases)] = phases
        return padded[:, kinds]

    low, high = map(by_point, zip(*(each.edges for each in waveforms), strict=True))
    lost = np.array([each.status > Status.DIRECT for each in waveforms])
    cuts = by_point([each.phases for each in waveforms])
    return Features(cuts, {_EDGES: (low, high)} if len(low) else {}, lost[kinds], singular=True)


def cost(context: SolveContext, points: ParameterPoints, roots: Iterable[Node]) -> Cost:
    """Of one steady state, at the dearest of these points."""
    nodes = find(roots, Node, lambda node: not harmonic_in(node))
    by_type = defaultdict(list)
    for leaf, _ in filter(None, map(harmonic_in, nodes)):
        by_type[type(leaf)].append(leaf)
    integrals = len(by_type[Expect]) + len(context.model.equations.kept) * bool(by_type[State])
    orders = map(_in_parameters, _timed_leaves(nodes))
    found = Propagation(context, at_quantile(context.model, points, GENERIC_SHARE)).cost(
        orders, integrals
    )
    traced = any(isinstance(node, Expect | State) for node in nodes)
    return replace(found, seconds=found.seconds * (1 + _WAVEFORM_WORK * traced))


def _timed_leaves(roots: Iterable[Node]) -> list[Leaf]:
    return [leaf for leaf in find(roots, Expect | State) if PHASE in leaf.free]


def _in_parameters(leaf: Leaf) -> Order:
    return tuple(name for name in leaf.order if name != PHASE)


def _row(context: SolveContext, leaf: Leaf) -> Array | None:
    """The leaf's functional; None for the whole state."""
    return (
        context.model.catalogue.matrix([leaf.functional])[0] if isinstance(leaf, Expect) else None
    )


def _as_leaf(leaf: Leaf, value: Array, error: Array, roundoff: Array) -> Estimate:
    """From a Taylor coefficient (functional, rows, columns) to the leaf's value."""
    bounds = (np.linalg.norm(each, axis=0) for each in (error, roundoff))
    found = Estimate(value[:, None] if isinstance(leaf, State) else value[0], *bounds)
    return found.times(order_factorial(_in_parameters(leaf)))
