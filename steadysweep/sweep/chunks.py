"""Runs one chunk of a plan. What it gives is plain arrays, fit to be sent or saved."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from steadysweep.algebra.nodes import Expect, Node, find
from steadysweep.arrays import Array
from steadysweep.model.model import Model
from steadysweep.numerics.estimate import Estimate
from steadysweep.results import Status
from steadysweep.solver.context import SAVED_ROW, SolveContext
from steadysweep.solver.witness import Witness
from steadysweep.sweep import eigenbasis
from steadysweep.sweep.options import Options
from steadysweep.sweep.plan import Chunk, Plan
from steadysweep.verify.cautions import edge_share
from steadysweep.verify.loop import Verified, verified

# By name: status, value/K, error/K, roundoff/K, top_harmonics and states, as (row, column, ...);
# the eigenbasis by rows; the witness, in the last chunk; and the summaries vanishing, top_levels,
# least_population, repaired, engines and saved_bases.
Outcome: TypeAlias = dict[str, Array]

_WITNESS_FIELDS = ("state", "standards", "mean")


def last_witness(model: Model, outcome: Mapping[str, Array]) -> Witness:
    """The witness at the sweep's last point, with whatever the outcome holds of it."""
    point = {name: float(values[-1]) for name, values in model.axes.items()}
    return Witness(point, *(outcome.get(f"witness/{name}") for name in _WITNESS_FIELDS))


@dataclass
class Runner:
    """Called with a chunk of its plan, it gives that chunk's Outcome."""

    plan: Plan
    options: Options
    seeds: Mapping[int, Array] = field(default_factory=dict)  # saved bases, by the plan's row

    @cached_property
    def _nodes(self) -> tuple[list[Node], list[Node]]:
        """Those that must meet the tolerance, and those that only warnings rest on."""
        model = self.plan.model
        wanted = [*model.observables.values(), *([model.state] if self.options.states else [])]
        tops = [node for levels in model.top_levels.values() for node in levels]
        return wanted, [model.trace, model.drive.top_harmonics, *tops]

    def _context(self, chunk: Chunk) -> SolveContext:
        plan, options = self.plan, self.options
        wanted, watched = ({leaf.functional for leaf in find(n, Expect)} for n in self._nodes)
        context = SolveContext.of(plan.model, options.engine, plan.room, bool(options.eigenbasis))
        return replace(
            context,
            budget=replace(context.budget, shares_basis=plan.cost.shared),
            planned=plan.engine,
            merges=eigenbasis.is_shifted(plan) or bool(eigenbasis.obstacle(plan, options)),
            loose=frozenset(watched - wanted),
            saved_bases=self.seeds,
            most_poles=eigenbasis.most_poles(plan, options),
            witness=last_witness(plan.model, {}) if chunk.rows.stop == plan.shape[0] else None,
        )

    def __call__(self, chunk: Chunk) -> Outcome:
        plan, context, (nodes, watched) = self.plan, self._context(chunk), self._nodes
        count, keeps = len(plan.model.observables), not eigenbasis.obstacle(plan, self.options)
        outcome: Outcome = {}
        vanishing, tops, repaired = np.ones(count, bool), np.zeros(len(plan.model.top_levels)), 0
        for first in range(chunk.stride):
            columns = slice(first, None, chunk.stride)
            points = plan.points(chunk.rows, columns)
            if self.seeds:
                points = points.with_values({SAVED_ROW: np.array(chunk.rows)[:, None]})
            context = replace(context, pole_sums=[] if keeps else None)
            found = verified(context, points, nodes, watched)
            _, top_harmonics, *top_levels = found.estimates[len(nodes) :]
            for name, piece in self._by_point(found, top_harmonics).items():
                piece = piece.reshape(*points.shape, *piece.shape[1:])
                put(outcome, name, piece, (len(chunk.rows), plan.shape[1]), (slice(None), columns))
            solved = found.status <= Status.DIRECT
            tops = np.fmax(tops, _edge_shares(top_levels, solved))
            vanishing &= found.vanishing[:count] | ~solved.any()
            repaired += found.repaired
            if plan.model.equations.start is not None and keeps:  # points with their own invariants
                repaired += int((found.status == Status.DIRECT).sum())
        if context.pole_sums and not repaired:
            outcome |= eigenbasis.of_rows(plan, context.pole_sums, len(chunk.rows))
        for name in _WITNESS_FIELDS if context.witness else ():
            if (kept := getattr(context.witness, name)) is not None:
                outcome[f"witness/{name}"] = kept
        return outcome | {
            "vanishing": vanishing,
            "top_levels": tops,
            "least_population": np.array(context.record.least_population),
            "repaired": np.array(repaired),
            "engines": np.array(sorted(context.record.finishers), str),
            "saved_bases": np.array(sorted(context.record.saved_bases), str),
        }

    def _by_point(self, found: Verified, top_harmonics: Estimate) -> dict[str, Array]:
        model, pieces = self.plan.model, {"status": found.status}
        count = len(model.observables)
        for k, each in enumerate(found.estimates[:count]):
            # The roundoff only explains a miss, so it is left zero where there is none.
            roundoff = np.zeros(each.roundoff.shape) if found.all_within[k] else each.roundoff
            pieces |= {
                f"value/{k}": each.value,
                f"error/{k}": each.error,
                f"roundoff/{k}": roundoff,
            }
        if model.equations.order is not None:
            pieces["top_harmonics"] = np.nan_to_num(top_harmonics.value)
        if self.options.states:
            pieces["states"] = model.equations.matrices(found.estimates[count].value.T)
        return pieces


def put(
    whole: Outcome, name: str, piece: Array, shape: tuple[int, int], where: tuple[slice, ...]
) -> None:
    """Place a piece (row, column, ...) in the named array, whose first two axes have `shape`."""
    if piece.shape[:2] == shape:
        whole[name] = piece
        return
    if name not in whole:
        whole[name] = np.zeros((*shape, *piece.shape[2:]), piece.dtype)
    if piece.any():  # zeros that are never written take no memory
        whole[name][where] = piece


def _edge_shares(populations: list[Estimate], solved: Array) -> list[float]:
    """For each boson, from the three populations of `Model.top_levels`."""
    levels = [each.value if solved.all() else each.value[solved] for each in populations]
    with np.errstate(all="ignore"):
        return [edge_share(*levels[k : k + 3]) for k in range(0, len(levels), 3)]
