"""Reads one model again and again, through a study's checks, and keeps its decompositions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from steadysweep import memory
from steadysweep.algebra import build
from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.estimate import Estimate
from steadysweep.algebra.nodes import Node, Spread, State, Var
from steadysweep.arrays import Array, Sparse
from steadysweep.engines.costs import Cost
from steadysweep.engines.response import Response
from steadysweep.engines.system import Pencil
from steadysweep.model.build import Model
from steadysweep.model.from_matrices import VARIABLE
from steadysweep.model.operators import Operator, as_matrix
from steadysweep.study import verdict
from steadysweep.study.checking import SMALL_VALUES, checked
from steadysweep.study.chunks import sampler_for, trace_of
from steadysweep.study.expansions import Expansion, Expansions
from steadysweep.study.options import EngineName, Options
from steadysweep.study.plan import Plan
from steadysweep.study.sweep import Swept

_UNIT = "<unit>"


@dataclass(frozen=True)
class Answer:
    values: Array  # the points lead
    warnings: list[str]


@dataclass
class _Lasting(Expansions):
    """One store for each kind of expansion, so that a second attempt never evicts the first."""

    stores: dict[Any, Expansions] = field(default_factory=dict)

    def of(
        self, engine: str, pencil: Pencil, bases: list[Array], rows: Array, attempt: int, *more: Any
    ) -> Iterator[tuple[slice, Expansion]]:
        kind = pencil.system.rhs.tobytes(), engine, engine == "dense" and attempt
        store = self.stores.setdefault(kind, Expansions(self.memory))
        return store.of(engine, pencil, bases, rows, attempt, *more)


class Reader:
    """Points are a flat array of v, or a Spread for the one average over it."""

    def __init__(self, model: Model, engine: EngineName) -> None:
        self.model, room = model, memory.budget()
        self._sampler = sampler_for(model, Options(engine), room)
        self._sampler.expansions = _Lasting(room)
        self._state = State(model.catalogue.variables, ())

    def expand(self, points: Array) -> Response | None:
        """Make the pole sum about these points. Raises NoAnswerError if none has a state."""
        responses = self._sampler.responses = list[Response | None]()
        self.states(points, 0)
        self._sampler.responses = None
        return responses[0] if responses else None

    def expectations(self, matrix: Sparse, points: Array | Spread) -> Answer:
        pairs = self.model.catalogue.expectation(Operator.fixed(as_matrix(matrix)))
        node = build.add(*(build.multiply(*pair) for pair in pairs))
        plan = self._plan(points, "expect", node)
        # The trace is read too, so that every point gets a status whatever the operator.
        found, status, vanishing = self._checked(plan, {}, [trace_of(plan.model)])
        said = _judged(plan, found, status, vanishing)
        return Answer(found.value, said)

    def states(self, points: Array | Spread, order: int) -> Answer:
        """Density matrices, checked against their trace, or derivatives, against their size."""
        node, units = derivative(self._state, (VARIABLE,) * order), np.ones(1)
        if node is build.ZERO:  # v is not in the Lindbladian
            constant = self.states(points, 0)
            return replace(constant, values=0 * constant.values)
        plan = self._plan(points, "derivative" if order else "state", node)
        found, status, _ = self._checked(plan, {})
        if order:
            # A whole state is checked on the scale of one, so a derivative is brought to it.
            sizes = np.nan_to_num(np.fmax(abs(found.value).max(axis=0), found.floor), posinf=0)
            units = np.maximum(sizes, SMALL_VALUES * sizes.max())
            units[units == 0] = 1.0
            if np.any(found.error > self.model.config.tolerance * units):
                scaled = self._plan(points, "derivative", build.divide(node, Var(_UNIT)))
                found, status, _ = self._checked(scaled, {_UNIT: units})
                found = Estimate(found.value * units, found.error * units, found.floor * units)
        sizes = abs(found.value).max(axis=0)
        largest = Estimate(sizes if order else np.maximum(sizes, 1.0), found.error, found.floor)
        is_zero = bool(order) and not np.any(largest.value > largest.floor)
        said = _judged(plan, largest, status, is_zero)
        matrices = self.model.equations.matrices(found.value.T)
        matrices[np.isnan(largest.value)] = np.nan
        return Answer(matrices, said)

    def _plan(self, points: Array | Spread, name: str, node: Node) -> Plan:
        if isinstance(points, Spread):
            model = replace(self.model, spreads=(points,))
        else:
            model = replace(self.model, axes={VARIABLE: points})
        model = replace(model, observables={name: model.averaged(node)})
        inner, room = tuple(model.axes), self._sampler.expansions.memory
        axis, whole = VARIABLE if inner else None, name != "expect"
        return Plan(model, axis, self._sampler.engine, Cost(1, 0), (), inner, {}, whole, room)

    def _checked(
        self, plan: Plan, extra: dict[str, Array], watched: Sequence[Node] = ()
    ) -> tuple[Estimate, Array, bool]:
        """The plan's one observable, in as many passes as keep the memory small."""
        sampler = self._sampler
        if plan.model.spreads:
            sampler = replace(sampler, model=plan.model)
        nodes, stride, passes = list(plan.model.observables.values()), plan.chunks[0].stride, []
        for first in range(stride):
            columns = slice(first, None, stride)
            frame = plan.frame(range(1), columns)
            frame = frame.with_values({name: values[columns] for name, values in extra.items()})
            passes.append(checked(sampler, frame, nodes, watched))
        places = np.arange(plan.shape[1])
        back = np.argsort(np.concatenate([places[first::stride] for first in range(stride)]))

        def joined(parts: Sequence[Array]) -> Array:
            return np.concatenate(parts, axis=-1)[..., back]

        found = (each.estimates[0] for each in passes)
        parts = zip(*((each.value, each.error, each.floor) for each in found), strict=True)
        status = joined([each.status for each in passes])
        return Estimate(*map(joined, parts)), status, all(each.vanishing[0] for each in passes)


def _judged(plan: Plan, found: Estimate, status: Array, vanishing: bool) -> list[str]:
    """Blank in place what a study would blank, and give what it would say."""
    (name,) = plan.model.observables
    swept = Swept(
        plan=plan,
        observables={name: found.map(lambda part: part[None])},
        status=status[None],
        states=None,
        vanishing=frozenset([name] if vanishing else []),
        top_levels=np.zeros(0),
        top_harmonics=np.zeros((1, 1)),
        engines=frozenset(),
        repaired=0,
        eigenbasis="it was not asked for",
    )
    said, failure = verdict.judge(swept)
    return [*said, failure] if failure else said
