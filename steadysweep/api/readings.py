"""Reads one open system again and again, through a study's checks, and keeps its expansions."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from time import perf_counter
from typing import TypeAlias

import numpy as np

from steadysweep import memory
from steadysweep.algebra import build
from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.nodes import Node, Spread, State, Var, find
from steadysweep.arrays import Array
from steadysweep.engines.pole_sum import PoleSum
from steadysweep.model.from_matrices import VARIABLE
from steadysweep.model.model import OpenSystem
from steadysweep.numerics.estimate import SMALL_VALUES, Estimate
from steadysweep.observables.base import beyond_responses, own_systems
from steadysweep.solver.context import SolveContext
from steadysweep.solver.points import ParameterPoints
from steadysweep.solver.store import ExpansionStore
from steadysweep.sweep.plan import points_at_once
from steadysweep.verify.loop import verified
from steadysweep.verify.spot_check import Reported, spot_check
from steadysweep.verify.verdict import Findings, judge

Maker: TypeAlias = Callable[[OpenSystem], Node]  # of an expression, averaged as the system is

_UNIT = "<unit>"  # the variable for the size that a derivative is judged against


@dataclass(frozen=True)
class Answer:
    """Values with the points along axis 0, and the warnings to raise with them."""

    values: Array  # the points lead
    errors: Array  # for each point, the absolute error estimate; of a matrix, that of each entry
    warnings: list[str]


class Reader:
    """Points are a flat array of v, or a Spread for the one average over it."""

    def __init__(self, model: OpenSystem, engine: str) -> None:
        self.model = model
        context = SolveContext.of(model, engine, memory.budget())
        self._context = replace(context, store=ExpansionStore(lasting=True))

    def expand(self, points: Array) -> PoleSum | None:
        """Make the pole sum about these points. Raises NoAnswerError if none has a state."""
        made: list[PoleSum | None] = []
        plain, self._context = self._context, replace(self._context, pole_sums=made)
        self._unknowns(points, 0)
        self._context = plain
        return made[0] if made else None

    def values(
        self, name: str, make: Maker, points: Array | Spread, more: Mapping[str, Array]
    ) -> Answer:
        """An expression's values over the points, and then over each axis of `more`."""
        started, (model, axes) = perf_counter(), self._setting(points)
        node, axes = make(model), {**axes, **more}
        # The trace is read too, so that every point gets a status whatever the operator.
        if more:
            found, status, vanishes = self._on_grid(model, axes, node)
        else:
            found, status, vanishes = self._verified(model, axes, node, [model.trace])
        findings = _findings(axes, name, node, found, status, vanishes)
        said = _judged(model, findings)
        self._spot_check(model, Reported.on_grid(findings, {}), started)
        return Answer(found.value, found.error, said)

    def states(self, points: Array | Spread, order: int) -> Answer:
        """Density matrices, or their derivatives of that order in v, as (point, d, d)."""
        started, (model, axes) = perf_counter(), self._setting(points)
        if derivative(model.state, (VARIABLE,) * order) is build.ZERO:  # v is not in the model
            constant = self.states(points, 0)
            return replace(constant, values=0 * constant.values, errors=0 * constant.errors)
        found, lost, status = self._unknowns(points, order)
        matrices = model.equations.matrices(found.values)
        matrices[lost] = np.nan
        if not order:
            self._spot_check(model, Reported(axes, {}, {}, status, matrices), started)
        return replace(found, values=matrices)

    def _unknowns(self, points: Array | Spread, order: int) -> tuple[Answer, Array, Array]:
        """The kept unknowns as (point, kept), which points have no value, and their status.

        States are checked against their trace, and derivatives against their own size.
        """
        model, axes = self._setting(points)
        node = derivative(model.state, (VARIABLE,) * order)
        found, status, _ = self._verified(model, axes, node)
        if order:
            # A whole state is checked on the scale of one, so a derivative is brought to it.
            sizes = np.nan_to_num(np.fmax(abs(found.value).max(axis=0), found.roundoff), posinf=0)
            units = np.maximum(sizes, SMALL_VALUES * sizes.max())
            units[units == 0] = 1.0
            if np.any(found.error > model.tolerance * units):
                scaled = build.divide(node, Var(_UNIT))
                found, status, _ = self._verified(model, {**axes, _UNIT: units}, scaled)
                found = Estimate(*(part * units for part in found))
        sizes = abs(found.value).max(axis=0)
        largest = Estimate(sizes if order else np.maximum(sizes, 1.0), found.error, found.roundoff)
        is_zero = bool(order) and not np.any(largest.value > largest.roundoff)
        name = "derivative" if order else "state"
        said = _judged(model, _findings(axes, name, node, largest, status, is_zero))
        return Answer(found.value.T, largest.error, said), np.isnan(largest.value), status

    def _setting(self, points: Array | Spread) -> tuple[OpenSystem, dict[str, Array]]:
        """The system and its axes: v for a row of points, and none for an average."""
        if isinstance(points, Spread):
            return replace(self.model, spreads=(points,)), {}
        return self.model, {VARIABLE: points}

    def _verified(
        self, model: OpenSystem, row: dict[str, Array], node: Node, watched: Sequence[Node] = ()
    ) -> tuple[Estimate, Array, bool]:
        """The node's values along a row of points, its status, and whether it vanishes.

        A long row is taken in several passes, each of which spans its range.
        """
        context, count = replace(self._context, model=model), len(row.get(VARIABLE, [0]))
        stride = math.ceil(
            count / points_at_once(model.equations, whole_states=_holds_states(node))
        )
        passes, indices = [], [np.arange(first, count, stride) for first in range(stride)]
        for some in indices:
            values = {name: each[None, some] for name, each in row.items()}
            points = ParameterPoints(values, (1, len(some)), VARIABLE if row else None)
            passes.append(verified(context, points, [node], watched))
        back = np.argsort(np.concatenate(indices))

        def in_order(parts: Sequence[Array]) -> Array:
            return np.concatenate(parts, axis=-1)[..., back]

        parts = zip(*(each.estimates[0] for each in passes), strict=True)
        status = in_order([each.status for each in passes])
        return Estimate(*map(in_order, parts)), status, all(each.vanishing[0] for each in passes)

    def _on_grid(
        self, model: OpenSystem, axes: dict[str, Array], node: Node
    ) -> tuple[Estimate, Array, bool]:
        """As `_verified`, with a row for each v. A frequency along the rows gets its own poles."""
        others = [name for name in axes if name != VARIABLE]
        mesh = np.meshgrid(*(axes[name] for name in others), indexing="ij")
        row = {name: each.reshape(1, -1) for name, each in zip(others, mesh, strict=True)}
        axis = others[0] if own_systems([node], model.equations) else VARIABLE
        v, width = axes.get(VARIABLE, np.zeros(1))[:, None], mesh[0].size
        step = max(1, points_at_once(model.equations, whole_states=False) // width)
        context, passes = replace(self._context, model=model), []
        for some in np.split(v, range(step, len(v), step)):
            values = row | ({VARIABLE: some} if VARIABLE in axes else {})
            points = ParameterPoints(values, (len(some), width), axis if axis in values else None)
            passes.append(verified(context, points, [node], [model.trace]))
        parts = zip(*(each.estimates[0] for each in passes), strict=True)
        status = np.concatenate([each.status for each in passes])
        return Estimate(*map(np.concatenate, parts)), status, all(p.vanishing[0] for p in passes)

    def _spot_check(self, model: OpenSystem, reported: Reported, started: float) -> None:
        """Check a few values, within a share of the call's own time: a loop may make many."""
        seconds = perf_counter() - started
        spot_check(model, reported, seconds, self._context.budget.memory, least_seconds=0.0)


def _holds_states(node: Node) -> bool:
    return bool(find([node], State)) or bool(beyond_responses([node]))


def _findings(
    axes: dict[str, Array], name: str, node: Node, found: Estimate, status: Array, vanishes: bool
) -> Findings:
    shape = [len(values) for values in axes.values()]
    shaped = Estimate(*(part.reshape(shape) for part in found))
    zeros = frozenset([name] if vanishes else [])
    return Findings(axes, {name: node}, {name: shaped}, status.reshape(shape), zeros)


def _judged(model: OpenSystem, findings: Findings) -> list[str]:
    """Blank in place what a study would blank, and give what it would say."""
    said, failure = judge(model, findings)
    return [*said, failure] if failure else said
