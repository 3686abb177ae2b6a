"""Runs one chunk of a plan. What it gives is plain arrays, fit to be sent or saved."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from steadysweep.algebra import linear
from steadysweep.algebra.nodes import Expect, Node, State, find
from steadysweep.arrays import Array
from steadysweep.model.build import Model
from steadysweep.model.operators import Operator, identity
from steadysweep.study import eigenbasis
from steadysweep.study.checking import Checked, checked
from steadysweep.study.closed_means import SAVED_ROW
from steadysweep.study.expansions import Expansions
from steadysweep.study.options import Options
from steadysweep.study.plan import Chunk, Plan
from steadysweep.study.result import Status
from steadysweep.study.sampler import Sampler

# By name: status, value/K, error/K, floor/K, top_harmonics and states, as (row, column, ...);
# the eigenbasis by rows; and the summaries vanishing, top_levels, repaired and engines.
Outcome: TypeAlias = dict[str, Array]

_EMPTY = 1e-14  # a population that a pole sum cannot tell from zero


def sampler_for(model: Model, options: Options, room: int) -> Sampler:
    """A sampler that aims a little below the tolerance, as observables add up several errors."""
    accuracy = model.config.tolerance * (1e-3 if options.eigenbasis else 0.3)
    return Sampler(model, options.engine, accuracy, Expansions(room))


def trace_of(model: Model) -> Node:
    """Always one, but only where there is a state: it makes every point get a status."""
    ((_, trace),) = model.catalogue.expectation(Operator.fixed(identity(model.hilbert.size)))
    return model.averaged(linear.period_mean(trace))


def edge_share(excited: Array, top: Array, top_two: Array) -> float:
    """The most that a boson's cut holds of the population above the vacuum.

    Against that, and not against one, since weak drives and wide averages dilute both alike.
    """
    # Where parity keeps the top level empty, the one below is the edge.
    by_parity = (
        np.fmax.reduce(top, initial=0) < _EMPTY and np.fmax.reduce(top_two, initial=0) > 1e-6
    )
    edge = top_two if by_parity else top
    return float(np.max(edge / np.maximum(excited, edge), initial=0, where=edge > _EMPTY))


@dataclass
class Runner:
    plan: Plan
    options: Options
    seeds: Mapping[int, Array] = field(default_factory=dict)

    @cached_property
    def _nodes(self) -> tuple[list[Node], list[Node]]:
        """Those that must meet the tolerance, and those that only warnings rest on."""
        model = self.plan.model
        wanted = list(model.observables.values())
        if self.options.states:
            wanted.append(model.averaged(State(model.catalogue.variables, ())))
        tops = [node for levels in model.top_levels.values() for node in levels]
        return wanted, [*tops, model.drive.top_harmonics, trace_of(model)]

    def _sampler(self) -> Sampler:
        wanted, watched = ({leaf.functional for leaf in find(n, Expect)} for n in self._nodes)
        return replace(
            sampler_for(self.plan.model, self.options, self.plan.room),
            planned=self.plan.engine,
            loose=frozenset(watched - wanted),
            seeds=self.seeds,
            most_poles=eigenbasis.most_poles(self.plan, self.options),
        )

    def __call__(self, chunk: Chunk) -> Outcome:
        plan, sampler, (nodes, watched) = self.plan, self._sampler(), self._nodes
        count, keeps = len(plan.model.observables), not eigenbasis.obstacle(plan, self.options)
        outcome: Outcome = {}
        vanishing, tops, repaired = np.ones(count, bool), np.zeros(len(plan.model.top_levels)), 0
        for first in range(chunk.stride):
            columns = slice(first, None, chunk.stride)
            frame = plan.frame(chunk.rows, columns)
            if self.seeds:
                frame = frame.with_values({SAVED_ROW: np.array(chunk.rows)[:, None]})
            sampler.responses = [] if keeps else None
            found = checked(sampler, frame, nodes, watched)
            for name, piece in self._by_point(found).items():
                piece = piece.reshape(*frame.shape, *piece.shape[1:])
                if chunk.stride == 1:
                    outcome[name] = piece
                    continue
                if name not in outcome:
                    shape = (len(chunk.rows), plan.shape[1], *piece.shape[2:])
                    outcome[name] = np.zeros(shape, piece.dtype)
                if piece.any():  # zeros that are never written take no memory
                    outcome[name][:, columns] = piece
            good = found.status <= Status.DIRECT
            levels = [each.value for each in found.estimates[len(nodes) : -2]]
            levels = levels if good.all() else [values[good] for values in levels]
            with np.errstate(all="ignore"):
                tops = np.fmax(
                    tops, [edge_share(*levels[k : k + 3]) for k in range(0, len(levels), 3)]
                )
            vanishing &= found.vanishing[:count] | ~good.any()
            repaired += found.repaired
            if plan.model.equations.start is not None and keeps:  # points with their own invariants
                repaired += int((found.status == Status.DIRECT).sum())
        if sampler.responses and not repaired:
            outcome |= eigenbasis.of_rows(plan, sampler.responses, len(chunk.rows))
        summary = {"vanishing": vanishing, "top_levels": tops, "repaired": np.array(repaired)}
        return outcome | summary | {"engines": np.array(sorted(sampler.used), str)}

    def _by_point(self, found: Checked) -> dict[str, Array]:
        model, pieces = self.plan.model, {"status": found.status}
        count = len(model.observables)
        for k, each in enumerate(found.estimates[:count]):
            # The floor only explains a miss, so it is left zero where there is none.
            floor = np.zeros(each.floor.shape) if found.all_within[k] else each.floor
            pieces |= {f"value/{k}": each.value, f"error/{k}": each.error, f"floor/{k}": floor}
        if model.equations.order is not None:
            pieces["top_harmonics"] = np.nan_to_num(found.estimates[-2].value)
        if self.options.states:
            pieces["states"] = model.equations.matrices(found.estimates[count].value.T)
        return pieces
