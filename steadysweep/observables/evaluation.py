"""Evaluates expressions of the state at some points, solving once for all that they need."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import (
    PHASE,
    Ensemble,
    Fixed,
    Integral,
    Node,
    Overlap,
    PeriodMean,
    Spread,
    State,
    StateLeaf,
    Turned,
    find,
)
from steadysweep.algebra.periodic.features import Features
from steadysweep.algebra.slope import slope
from steadysweep.arrays import Array
from steadysweep.distributions.location_scale import LocationScale
from steadysweep.errors import InputError
from steadysweep.numerics.estimate import SMALL_VALUES, Estimate
from steadysweep.observables.base import Quantity, Values
from steadysweep.observables.baths.quantities import read_quantities
from steadysweep.observables.baths.state import read_under_baths
from steadysweep.observables.chosen import Chosen
from steadysweep.observables.expectation import read_state
from steadysweep.observables.integration.closed_form import closed_form_means
from steadysweep.observables.integration.over_law import quadrature_means
from steadysweep.observables.integration.running import running
from steadysweep.observables.integration.shared_members import sharing_members
from steadysweep.observables.parts import adds_up, summed_over_parts
from steadysweep.observables.propagated import (
    INSTANT,
    harmonic_in,
    read_at_phases,
    read_harmonics,
    with_features_of_state,
)
from steadysweep.observables.purity import overlap, turned
from steadysweep.observables.state.base import StateFunction
from steadysweep.observables.state.concurrence import Concurrence
from steadysweep.observables.state.wigner import Wigner, read_wigner
from steadysweep.observables.thresholds import with_thresholds
from steadysweep.results import worse
from steadysweep.solver.context import SolveContext
from steadysweep.solver.members import laws_in
from steadysweep.solver.points import ParameterPoints


class OutOfTime(Exception):
    """The context's deadline has passed."""


def evaluate(
    context: SolveContext,
    points: ParameterPoints,
    nodes: Sequence[Node],
    known: Mapping[Node, Estimate] | None = None,
) -> tuple[list[Estimate], Array]:
    """The nodes' values, which broadcast to the points' shape, and the status of each point.

    `known` has the values of parts that need no solve any more.
    Nothing is checked or solved again here: see `verify.loop.verified`.
    """
    if perf_counter() > context.deadline:
        raise OutOfTime
    with np.errstate(all="ignore"):
        evaluation = _Evaluation(context, points)
        evaluation.known.update(known or {})
        evaluation.solve_for(nodes)
        return [evaluation(node) for node in nodes], evaluation.status


def outermost_solves(nodes: Iterable[Node]) -> list[Node]:
    """The parts of the nodes that take a solve, and lie within no other such part."""
    return list(filter(_takes_solve, find(nodes, Node, lambda node: not _takes_solve(node))))


def _takes_solve(node: Node) -> bool:
    moves = isinstance(node, Fixed) and node.variable != PHASE
    return (
        moves
        or isinstance(node, StateLeaf | Ensemble | Integral | Wigner)
        or bool(harmonic_in(node))
    )


def _group_of(node: Node) -> Hashable:
    """Nodes of one group share their solves."""
    if isinstance(node, StateLeaf):
        return type(node) if isinstance(node, Quantity) else State
    if isinstance(node, Wigner):
        return Wigner, node.state
    return type(node), *node.arguments[1:]  # all but the body


class _Evaluation(Evaluator):
    def __init__(self, context: SolveContext, points: ParameterPoints) -> None:
        super().__init__(points.values)
        self.context, self.points = context, points
        self.status = np.zeros(points.shape, np.int8)

    def solve_for(self, nodes: Sequence[Node]) -> None:
        groups: dict[Hashable, list[Any]] = defaultdict(list)
        for node in dict.fromkeys(self._needed(nodes)):
            # One that depends on time is evaluated later, at the phases that are asked for.
            if node not in self.known and (PHASE not in node.free or PHASE in self.values):
                is_split = self.context.model.parts and adds_up(node)
                groups[adds_up if is_split else _group_of(node)].append(node)
        for key, members in groups.items():
            if key is adds_up:
                answers, status = summed_over_parts(self.context, evaluate, self.points, members)
            else:
                answers, status = self._solved_once(members)
            self.known.update(answers)
            self.status = worse(self.status, status)

    def _needed(self, nodes: Iterable[Node]) -> Iterator[Node]:
        """As `outermost_solves`, less the options that none of these points picks."""
        for node in find(nodes, Node, lambda n: not (_takes_solve(n) or isinstance(n, Chosen))):
            if isinstance(node, Chosen):
                yield from self._needed(node.picked(self))
            elif _takes_solve(node):
                yield node

    def _solved_once(self, members: list[Any]) -> Values:
        """Points that differ only in what the nodes do not feel, such as a delay, share a solve."""
        marks = (name for name in self.values if name.startswith("<"))  # made up, for the solver
        felt = self.context.model.catalogue.variables.union(marks, *(n.free for n in members))
        fewer, repeats = self.points.distinct(felt)
        loses_rows = self.context.pole_sums is not None and fewer.shape[0] < self.points.shape[0]
        if fewer.size == self.points.size or loses_rows:
            return self._solved_together(members)
        found, status = _Evaluation(self.context, fewer)._solved_together(members)
        return {
            node: Estimate(*(repeats(part) if np.ndim(part) else part for part in each))
            for node, each in found.items()
        }, repeats(status)

    def _solved_together(self, members: list[Any]) -> Values:
        context, points, first = self.context, self.points, members[0]
        if isinstance(first, Quantity):
            if not first.has_derivatives and any(leaf.order for leaf in members):
                raise InputError(f"there is no derivative of the quantity {type(first).__name__}")
            if context.model.environment and not first.of_state_alone:
                return read_quantities(context, points, members)
            return first.read(context, points, members)
        if isinstance(first, StateLeaf) and context.model.environment:
            return read_under_baths(context, points, members)
        if isinstance(first, StateLeaf):
            read = read_at_phases if PHASE in first.free else read_state
            return read(context, points, members)
        if isinstance(first, PeriodMean):
            return read_harmonics(context, points, members)
        if isinstance(first, Wigner):
            # The tails of a map are judged against a thousandth of its peak.
            finer = replace(context.aiming_at(SMALL_VALUES), pole_sums=None, witness=None)
            within = partial(evaluate, finer)
            return read_wigner(context.model.equations, within, points, members)
        bodies = [member.body for member in members]
        if isinstance(first, Integral):
            within = partial(evaluate, context)
            found, status = running(context, within, points, first.variable, first.start, bodies)
        elif isinstance(first, Fixed):
            found, status = self._held(first.variable, self(first.value).value, bodies)
        else:
            found, status = self._averaged(first.spread, bodies)
        return dict(zip(members, found, strict=True)), status

    def _held(self, variable: str, value: Any, bodies: list[Node]) -> tuple[list[Estimate], Array]:
        """The bodies with one variable held at a value."""
        held = self.points.with_values({variable: value})
        shape = np.broadcast_shapes(*(values.shape for values in held.values.values()))
        axis = None if held.axis == variable else held.axis
        apart = replace(self.context, pole_sums=None, planned=None)
        return evaluate(apart, replace(held, shape=shape, axis=axis), bodies)

    def _averaged(self, spread: Spread, bodies: list[Node]) -> tuple[list[Estimate], Array]:
        """The bodies' means, taken apart for each shape of the law that the points have."""
        parts = [
            (indices, *self._means(part, spread, laws, bodies))
            for indices, part, laws in laws_in(spread, self.points)
        ]
        if len(parts) == 1 and parts[0][0] is None:
            return parts[0][1:]
        back = np.argsort(np.concatenate([indices for indices, _, _ in parts]))

        def gathered(columns: Sequence[Array]) -> Array:
            whole = np.concatenate(columns, axis=-2)[..., back, 0]
            return whole.reshape(*whole.shape[:-1], *self.points.shape)

        found = []
        for pieces in zip(*(estimates for _, estimates, _ in parts), strict=True):
            columns = (np.broadcast_arrays(*each) for each in pieces)
            found.append(Estimate(*map(gathered, zip(*columns, strict=True))))
        return found, gathered([status for _, _, status in parts])

    def _means(
        self, points: ParameterPoints, spread: Spread, laws: LocationScale, bodies: list[Node]
    ) -> tuple[list[Estimate], Array]:
        context = self.context
        found, status = closed_form_means(context, points, spread, laws, bodies)
        for kind in dict.fromkeys(type(body) for body in bodies):
            if issubclass(kind, Quantity):
                own = [body for body in bodies if type(body) is kind]
                closed, more = kind.means(context, points, spread, laws, own)
                found, status = found | closed, worse(status, more)
        if rest := [body for body in bodies if body not in found]:
            solves = outermost_solves(rest)
            within, marked = sharing_members(context, evaluate, points, spread, laws, solves)
            summed, more = quadrature_means(context, within, marked, spread, laws, rest)
            found, status = found | dict(zip(rest, summed, strict=True)), worse(status, more)
        return [found[body] for body in bodies], status

    def _compute(self, node: Node, phase: Any, inner: Callable[[Node], Estimate]) -> Estimate:
        at_an_instant = isinstance(node, Fixed) and node.reads_state and PHASE not in node.free
        if at_an_instant and self.context.model.equations.propagated and INSTANT not in self.values:
            (found,), status = evaluate(self.context, self.points.with_values({INSTANT: 1}), [node])
            self.status = worse(self.status, status)
            return found
        return super()._compute(node, phase, inner)

    def features_of(self, node: Node, periods: int = 1) -> Features:
        own = super().features_of(node, periods)
        found = with_features_of_state(self.context, self.points, node, own)
        equations = self.context.model.equations
        harmonics = 0 if equations.propagated else equations.order or 0
        return with_thresholds(node, self.at_phases, found, harmonics)

    def solved(self, node: Node, phase: Any, inner: Callable[[Node], Estimate]) -> Estimate:
        equations = self.context.model.equations
        if equations.propagated and phase is not self.values.get(PHASE):
            return self._at_each_phase(node, phase)
        if equations.propagated and isinstance(node, Turned):
            turning = slope(node.state, PHASE)
            self.solve_for([turning])
            return inner(turning)
        if isinstance(node, Chosen | Concurrence):
            return node.value(inner)
        if isinstance(node, StateFunction):
            return node.value(equations, self.values, phase, list(map(inner, node.states)))
        if isinstance(node, Overlap):
            return overlap(equations, inner(node.left), inner(node.right), phase)
        if isinstance(node, Turned):
            return turned(equations, inner(node.state))
        return self._at_each_phase(node, phase)

    def _at_each_phase(self, node: Node, phase: Any) -> Estimate:
        """A solve in which time cannot be factored out: the phases become rows."""
        shape = np.broadcast_shapes(np.shape(phase), (1, *self.points.shape))
        values = {**self.points.values, PHASE: phase}
        rows = {name: np.broadcast_to(v, shape).reshape(-1, shape[2]) for name, v in values.items()}
        timed = replace(self.points, values=rows, shape=(shape[0] * shape[1], shape[2]))
        (found,), status = evaluate(replace(self.context, pole_sums=None), timed, [node])
        self.status = worse(self.status, status.reshape(shape).max(axis=0))
        return found.map(lambda part: timed.full(part).reshape(shape))
