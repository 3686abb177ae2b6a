"""Evaluates expressions of the state on a frame, solving once for all that they need."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from steadysweep.algebra.estimate import Estimate
from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import (
    PHASE,
    Correlation,
    Ensemble,
    Expect,
    Fisher,
    Fixed,
    Gap,
    Integral,
    Node,
    Overlap,
    Spread,
    State,
    StateLeaf,
    Turned,
    find,
)
from steadysweep.arrays import Array
from steadysweep.engines.averaging import Placed
from steadysweep.study import correlations, fisher, gap, integrals, leaves, overlaps
from steadysweep.study.closed_means import closed_means
from steadysweep.study.frames import Frame
from steadysweep.study.resonances import laws_in
from steadysweep.study.result import Status
from steadysweep.study.sampler import Sampler

_LEAF_READERS: dict[type, Callable[..., tuple[dict[Node, Estimate], Array]]] = {
    Expect: leaves.at_points,
    State: leaves.at_points,
    Correlation: correlations.at_points,
    Gap: gap.at_points,
    Fisher: fisher.at_points,
}


def evaluate(sampler: Sampler, frame: Frame, nodes: Sequence[Node]) -> tuple[list[Estimate], Array]:
    """The nodes' values, which broadcast to the frame's shape, and the status of each point."""
    with np.errstate(all="ignore"):
        evaluation = _Evaluation(sampler, frame)
        evaluation.solve_for(nodes)
        return [evaluation(node) for node in nodes], evaluation.status


def worse(first: Array, second: Array) -> Array:
    """Of two statuses, the one to report: a state that is not unique explains any other failure."""
    ambiguous = (first == Status.NOT_UNIQUE) | (second == Status.NOT_UNIQUE)
    return np.where(ambiguous, Status.NOT_UNIQUE, np.maximum(first, second)).astype(np.int8)


def _needs_solver(node: Node) -> bool:
    moves = isinstance(node, Fixed) and node.variable != PHASE
    return moves or isinstance(node, StateLeaf | Ensemble | Integral)


class _Evaluation(Evaluator):
    def __init__(self, sampler: Sampler, frame: Frame) -> None:
        super().__init__(frame.values)
        self.sampler, self.frame = sampler, frame
        self.status = np.zeros(frame.shape, np.int8)

    def solve_for(self, nodes: Sequence[Node]) -> None:
        """Gather what takes a solve into groups that can share one."""
        groups: dict[Any, list[Any]] = defaultdict(list)
        for node in filter(_needs_solver, find(nodes, Node, lambda node: not _needs_solver(node))):
            if PHASE in node.free and PHASE not in self.values:
                continue  # evaluated later, at the phases that are asked for
            leaf = isinstance(node, StateLeaf)
            groups[_LEAF_READERS[type(node)] if leaf else (type(node), *node.arguments[1:])].append(
                node
            )
        for key, members in groups.items():
            if isinstance(key, tuple):
                found, status = self._bound(members[0], [member.body for member in members])
                self.known.update(zip(members, found, strict=True))
            else:
                answers, status = key(self.sampler, self.frame, members)
                self.known.update(answers)
            self.status = worse(self.status, status)

    def _bound(
        self, node: Ensemble | Integral | Fixed, bodies: list[Node]
    ) -> tuple[list[Estimate], Array]:
        sampler, frame = self.sampler, self.frame
        if isinstance(node, Integral):
            return integrals.running(
                sampler, partial(evaluate, sampler), frame, node.variable, node.start, bodies
            )
        if isinstance(node, Fixed):
            held = frame.with_values({node.variable: self(node.value).value})
            shape = np.broadcast_shapes(*(values.shape for values in held.values.values()))
            axis = None if frame.axis == node.variable else frame.axis
            apart = replace(sampler, responses=None, planned=None)
            return evaluate(apart, replace(held, shape=shape, axis=axis), bodies)
        parts = [
            (points, *self._means(part, node.spread, placed, bodies))
            for points, part, placed in laws_in(node.spread, frame)
        ]
        if len(parts) == 1 and parts[0][0] is None:
            return parts[0][1:]
        back = np.argsort(np.concatenate([points for points, _, _ in parts]))

        def gathered(columns: Sequence[Array]) -> Array:
            joined = np.concatenate(columns, axis=-2)[..., back, 0]
            return joined.reshape(*joined.shape[:-1], *frame.shape)

        found = []
        for pieces in zip(*(estimates for _, estimates, _ in parts), strict=True):
            columns = (np.broadcast_arrays(each.value, each.error, each.floor) for each in pieces)
            found.append(Estimate(*map(gathered, zip(*columns, strict=True))))
        return found, gathered([status for _, _, status in parts])

    def _means(
        self, frame: Frame, spread: Spread, placed: Placed, bodies: list[Node]
    ) -> tuple[list[Estimate], Array]:
        found, status = closed_means(self.sampler, frame, spread, placed, bodies)
        if rest := [body for body in bodies if body not in found]:
            summed, more = integrals.means(
                self.sampler, partial(evaluate, self.sampler), frame, spread, placed, rest
            )
            found, status = found | dict(zip(rest, summed, strict=True)), worse(status, more)
        return [found[body] for body in bodies], status

    def solved(self, node: Node, phase: Any, inner: Callable[[Node], Estimate]) -> Estimate:
        equations = self.sampler.model.equations
        if isinstance(node, Overlap):
            return overlaps.overlap(equations, inner(node.left), inner(node.right), phase)
        if isinstance(node, Turned):
            return overlaps.turned(equations, inner(node.state))
        # An average or integral in which time cannot be factored out: the phases become rows.
        shape = np.broadcast_shapes(np.shape(phase), (1, *self.frame.shape))
        values = {**self.frame.values, PHASE: phase}
        rows = {name: np.broadcast_to(v, shape).reshape(-1, shape[2]) for name, v in values.items()}
        frame = replace(self.frame, values=rows, shape=(shape[0] * shape[1], shape[2]))
        (found,), status = evaluate(replace(self.sampler, responses=None), frame, [node])
        self.status = worse(self.status, status.reshape(shape).max(axis=0))
        return found.map(lambda part: frame.full(part).reshape(shape))
