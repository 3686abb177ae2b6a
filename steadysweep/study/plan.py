"""Lays a sweep out as rows that share a decomposition, and cuts it into chunks."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from steadysweep import memory
from steadysweep.algebra.nodes import Correlation, Gap, Overlap, StateLeaf, find
from steadysweep.arrays import Array
from steadysweep.engines.costs import Cost
from steadysweep.errors import InputError
from steadysweep.model.build import Model
from steadysweep.model.equations import Family
from steadysweep.study import choice, gap
from steadysweep.study.correlations import resolvent_family
from steadysweep.study.frames import Frame
from steadysweep.study.options import EngineName, Options
from steadysweep.study.pencils import Form, form_in

_CHUNK_POINTS = 2**17
_CHUNK_STATE_ENTRIES = 4_000_000
_CHUNK_SECONDS = 0.5
_EIGENBASIS_SECONDS = 0.3  # worth spending, beyond direct solves, to have an eigenbasis to save


@dataclass(frozen=True)
class Chunk:
    """Some rows, and every `stride`-th column, so that each block of a row spans its whole range."""

    rows: range
    stride: int


@dataclass(frozen=True, eq=False)
class Plan:
    model: Model
    axis: str | None  # the parameter that gets the pole expansion
    engine: EngineName
    cost: Cost  # of one row
    outer: tuple[str, ...]  # the axes across rows
    inner: tuple[str, ...]  # the axes along a row
    held: Mapping[str, float]  # variables that are not swept
    whole_states: bool
    room: int

    @cached_property
    def shape(self) -> tuple[int, int]:
        rows, columns = (math.prod(self._lengths(names)) for names in (self.outer, self.inner))
        return rows, columns

    @property
    def grid(self) -> tuple[int, ...]:
        return self._lengths(tuple(self.model.axes))

    def _lengths(self, names: tuple[str, ...]) -> tuple[int, ...]:
        return tuple(len(self.model.axes[name]) for name in names)

    @cached_property
    def chunks(self) -> list[Chunk]:
        """The same for any number of jobs, so that the numbers are too."""
        rows, columns = self.shape
        most = _CHUNK_POINTS // self.model.equations.blocks
        if self.whole_states:
            most = max(1, min(most, _CHUNK_STATE_ENTRIES // self.model.equations.size))
        step = max(1, min(most // columns, int(_CHUNK_SECONDS / self.cost.seconds)))
        stride = -(-columns // most)
        return [
            Chunk(range(start, min(start + step, rows)), stride) for start in range(0, rows, step)
        ]

    def frame(self, rows: range, columns: slice = slice(None)) -> Frame:
        values = {name: np.full((1, 1), value) for name, value in self.held.items()}
        indices = np.array(rows)[:, None], np.arange(*columns.indices(self.shape[1]))[None]
        for names, flat in zip((self.outer, self.inner), indices, strict=True):
            places = [flat] if len(names) <= 1 else np.unravel_index(flat, self._lengths(names))
            values |= {
                name: self.model.axes[name][place]
                for name, place in zip(names, places, strict=False)
            }
        return Frame(values, (len(rows), indices[1].size), self.axis)

    def on_grid(self, values: Array) -> Array:
        """From (row, column, ...) to the sweep's axes in their order, and the rest."""
        names = (*self.outer, *self.inner)
        split = values.reshape((*self._lengths(names), *values.shape[2:]))
        order = [names.index(name) for name in self.model.axes]
        return (
            split.transpose(*order, *range(len(names), split.ndim)).copy()
            if order != sorted(order)
            else split
        )

    def from_grid(self, values: Array) -> Array:
        """From the sweep's points in their order to (row, column)."""
        order = [list(self.model.axes).index(name) for name in (*self.outer, *self.inner)]
        return values.reshape(self.grid).transpose(order).reshape(self.shape)


def plan_for(model: Model, options: Options, held: Mapping[str, float]) -> Plan:
    room = memory.budget() // max(1, options.jobs)
    leaves = find(model.observables.values(), StateLeaf)
    in_matrix = model.catalogue.variables
    lengths = {name: len(values) for name, values in model.axes.items()}
    total = math.prod(lengths.values())
    resolvents = [
        resolvent_family(model.equations, leaf.frequency)
        for leaf in leaves
        if isinstance(leaf, Correlation)
    ]
    for leaf in find(leaves, Gap):
        gap.require_size(model.equations, len(leaf.order), room)
    differentiated = {variable for leaf in leaves for variable in leaf.order}

    def layout(axis: str | None) -> Plan:
        family: Family = model.equations.main
        form: Form | None = None
        if model.spreads:
            form = form_in(family.coefficients, model.spreads[0].variable)
        elif axis in in_matrix:
            form = (
                form_in(family.coefficients, axis)
                if differentiated <= {axis} and not resolvents
                else None
            )
        elif resolvents:
            family = next((each for each in resolvents if axis in each.variables), resolvents[0])
            form = form_in(family.coefficients, axis) if differentiated <= {axis} else None
        solved = family.variables | in_matrix
        inner = tuple(name for name in lengths if name not in solved or (name == axis and form))
        columns = math.prod(lengths[name] for name in inner)
        points = columns if model.spreads else lengths.get(axis or "", 1) if form else 1
        estimates = choice.estimates(family, form, points, room, mean=bool(model.spreads))
        if (
            form
            and options.engine == "auto"
            and not model.spreads
            and not resolvents
            and _keeps_eigenbasis(options, form, estimates, total / columns)
        ):
            del estimates["direct"]
        engine = choice.choose(options.engine, estimates, room, family.system.size)
        if engine == "direct" and form and not model.spreads:  # single points make better chunks
            inner = tuple(name for name in inner if name != axis)
            estimates = choice.estimates(family, None, 1, room)
        each = estimates[engine]
        nested = choice.QUADRATURE_NODES // 4 if len(model.spreads) > 1 else 1
        outer = tuple(name for name in lengths if name not in inner)
        whole = (
            options.states
            or bool(find(model.observables.values(), Overlap))
            or bool(resolvents and model.spreads)
        )
        cost = Cost(each.seconds * nested + 1e-7 * columns, each.memory)
        return Plan(
            model,
            axis if form and not model.spreads else None,
            engine,
            cost,
            outer,
            inner,
            held,
            whole,
            room,
        )

    asked = model.config.perturbation
    candidates: list[str | None] = (
        [None] if model.spreads else [asked[0]] if asked else [*reversed(lengths)] or [None]
    )
    plans = [layout(axis) for axis in candidates]
    plan = min(
        plans,
        key=lambda each: (
            options.engine not in ("auto", each.engine),
            each.cost.seconds * each.shape[0],
        ),
    )
    _require_room_for_result(plan, options)
    return plan


def _keeps_eigenbasis(
    options: Options, form: Form, estimates: Mapping[EngineName, Cost], rows: float
) -> bool:
    if options.eigenbasis is False or not form.linear:
        return False
    cheapest = min(estimates["dense"].seconds, estimates["krylov"].seconds)
    return (
        options.eigenbasis is True
        or (cheapest - estimates["direct"].seconds) * rows < _EIGENBASIS_SECONDS
    )


def result_memory(plan: Plan, options: Options) -> int:
    model = plan.model
    each = 2 + sum(32 if node.real else 40 for node in model.observables.values())
    return math.prod(plan.shape) * (each + 48 * model.equations.size * options.states)


def _require_room_for_result(plan: Plan, options: Options) -> None:
    needed, room, points = result_memory(plan, options), memory.budget(), math.prod(plan.shape)
    if needed > room:
        raise InputError(
            f"the result for {points:,} points needs {memory.in_words(needed)}, past the memory limit of {memory.in_words(room)}",
            remedy=f"About {points * room // needed:,} points would fit."
            + " Or leave out --states." * options.states,
        )
