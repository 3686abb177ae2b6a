"""Lays a sweep out as rows that share a decomposition, and cuts it into chunks."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from steadysweep import memory
from steadysweep.algebra.nodes import Correlation, Gap, Node, Overlap, StateLeaf, find
from steadysweep.arrays import Array, unravel
from steadysweep.engines.costs import Cost
from steadysweep.model.build import Model
from steadysweep.model.equations import Family
from steadysweep.study import choice, gap
from steadysweep.study.correlations import resolvent_family
from steadysweep.study.frames import Frame
from steadysweep.study.options import EngineName, Options
from steadysweep.study.pencils import Form, form_in

_CHUNK_POINTS = 100_000
_CHUNK_STATE_ENTRIES = 4_000_000
_CHUNK_NODE_VALUES = 6_000_000  # a high derivative has thousands of nodes, each held at each point
_CHUNK_SECONDS = 0.5
_EIGENBASIS_SECONDS = 0.3  # worth spending, beyond direct solves, to have an eigenbasis to save


@dataclass(frozen=True)
class Chunk:
    """Some rows, solved every `stride`-th column at a time so that each block spans the range."""

    rows: range
    stride: int


@dataclass(frozen=True, eq=False)
class Plan:
    model: Model
    axis: str | None  # the parameter that gets the pole expansion
    engine: EngineName
    cost: Cost  # of one row, at one value of each law but the innermost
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
    def block(self) -> tuple[int, int]:
        """The rows and the columns that are solved together, at most."""
        rows, columns = self.shape
        roots = self.model.observables.values()
        steps = max(1, len(find(roots, Node)) - 4 * len(roots))  # a plain observable has a few
        most = max(
            1, min(_CHUNK_POINTS // self.model.equations.blocks, _CHUNK_NODE_VALUES // steps)
        )
        if self.whole_states:
            most = max(1, min(most, _CHUNK_STATE_ENTRIES // self.model.equations.size))
        members = choice.QUADRATURE_NODES // 4 if len(self.model.spreads) > 1 else 1
        quick = int(_CHUNK_SECONDS / (members * self.cost.seconds))
        stride = math.ceil(columns / most)
        return max(1, min(rows, most // columns, quick)), math.ceil(columns / stride)

    @cached_property
    def chunks(self) -> list[Chunk]:
        """The same for any number of jobs, so that the numbers are too."""
        (rows, columns), (step, together) = self.shape, self.block
        stride = math.ceil(columns / together)
        return [
            Chunk(range(start, min(start + step, rows)), stride) for start in range(0, rows, step)
        ]

    def frame(self, rows: range, columns: slice = slice(None)) -> Frame:
        values = {name: np.full((1, 1), value) for name, value in self.held.items()}
        indices = np.array(rows)[:, None], np.arange(*columns.indices(self.shape[1]))[None]
        for names, flat in zip((self.outer, self.inner), indices, strict=True):
            places = [flat] if len(names) <= 1 else unravel(flat, self._lengths(names))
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
    """Expand in the axis that was asked for, or else in the one that saves most work."""
    room = memory.budget() // max(1, options.jobs)
    for leaf in find(model.observables.values(), Gap):
        gap.require_size(model.equations, len(leaf.order), room)
    asked = model.config.perturbation
    axes: list[str | None] = [asked[0]] if asked else [*reversed(list(model.axes))]
    candidates = axes if axes and not model.spreads else [None]
    plans = [_plan_along(axis, model, options, held, room) for axis in candidates]
    obeying = [plan for plan in plans if plan.engine == options.engine] or plans
    return min(obeying, key=lambda each: each.cost.seconds * each.shape[0])


def _expansion(model: Model, axis: str | None) -> tuple[Family, Form | None]:
    """The family whose solves take the time, and its form if a pole sum can serve the leaves."""
    family, leaves = model.equations.main, find(model.observables.values(), StateLeaf)
    if model.spreads:
        return family, form_in(family.coefficients, model.spreads[0].variable)
    frequencies = [leaf.frequency for leaf in leaves if isinstance(leaf, Correlation)]
    if frequencies:
        frequency = next((each for each in frequencies if axis in each.free), frequencies[0])
        family = resolvent_family(model.equations, frequency)
    moves_source = bool(frequencies) and axis in model.catalogue.variables
    if moves_source or any(set(leaf.order) - {axis} for leaf in leaves):
        return family, None
    return family, form_in(family.coefficients, axis)


def _plan_along(
    axis: str | None, model: Model, options: Options, held: Mapping[str, float], room: int
) -> Plan:
    family, form = _expansion(model, axis)
    axis, averaged = axis if form else None, bool(model.spreads)
    lengths = {name: len(values) for name, values in model.axes.items()}
    solved = family.variables | model.catalogue.variables
    inner = tuple(name for name in lengths if name not in solved or name == axis)
    columns = math.prod(lengths[name] for name in inner)
    points = columns if averaged else lengths.get(axis or "", 1)
    estimates = choice.estimates(family, form, points, room, mean=averaged)
    if form and axis and family is model.equations.main and options.engine == "auto":
        rows = math.prod(lengths.values()) / columns
        if _keeps_eigenbasis(options, form, estimates, rows):
            del estimates["direct"]
    engine = choice.choose(options.engine, estimates, room, family.system.size)
    if engine == "direct" and axis:  # single points make better chunks
        inner = tuple(name for name in inner if name != axis)
        estimates, columns = choice.estimates(family, None, 1, room), columns // points
    outer = tuple(name for name in lengths if name not in inner)
    cost = replace(estimates[engine], seconds=estimates[engine].seconds + 1e-7 * columns)
    whole = find(model.observables.values(), Overlap | Correlation if averaged else Overlap)
    return Plan(model, axis, engine, cost, outer, inner, held, options.states or bool(whole), room)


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
