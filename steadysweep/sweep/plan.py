"""Lays a sweep out as rows that share a decomposition, and cuts it into chunks."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from steadysweep.algebra.nodes import Node, find
from steadysweep.arrays import Array, unravel
from steadysweep.linalg.costs import Cost
from steadysweep.model.lindblad.equations import Equations
from steadysweep.model.model import Model
from steadysweep.numerics.quadrature import QUADRATURE_NODES
from steadysweep.solver.points import ParameterPoints

_CHUNK_POINTS = 100_000  # enough to hide Python's overhead, in some tens of MB
_CHUNK_STATE_ENTRIES = 4_000_000  # likewise, where whole states are held
_CHUNK_NODE_VALUES = 6_000_000  # a high derivative has thousands of nodes, each held at each point
_CHUNK_SECONDS = 0.5  # short enough for progress, checkpoints and an even load


@dataclass(frozen=True)
class Chunk:
    """Some rows, solved every `stride`-th column at a time so that each block spans the range."""

    rows: range
    stride: int


@dataclass(frozen=True, eq=False)
class Plan:
    """A sweep's grid as a table, in which the points of one row share a decomposition."""

    model: Model
    axis: str | None  # the parameter that gets the pole expansion
    engine: str
    cost: Cost  # of one row, at one value of each law but the innermost
    outer: tuple[str, ...]  # the axes across rows
    inner: tuple[str, ...]  # the axes along a row
    held: Mapping[str, float]  # variables that are not swept
    whole_states: bool  # whether a whole state is held for each point of a chunk
    room: int  # the bytes that one process may take

    @cached_property
    def shape(self) -> tuple[int, int]:
        rows, columns = (math.prod(self._lengths(names)) for names in (self.outer, self.inner))
        return rows, columns

    @property
    def seconds(self) -> float:
        """The estimated time of all the rows."""
        return self.cost.seconds * self.shape[0]

    @property
    def grid(self) -> tuple[int, ...]:
        return self._lengths(tuple(self.model.axes))

    def _lengths(self, names: tuple[str, ...]) -> tuple[int, ...]:
        return tuple(len(self.model.axes[name]) for name in names)

    @cached_property
    def at_once(self) -> tuple[int, int]:
        """The rows and the columns that are solved together, at most."""
        rows, columns = self.shape
        roots = self.model.observables.values()
        steps = max(1, len(find(roots, Node)) - 4 * len(roots))  # a plain observable has a few
        most = points_at_once(self.model.equations, self.whole_states)
        most = max(1, min(most, _CHUNK_NODE_VALUES // steps))
        # An outer law's integrand is already averaged, and so smooth that it needs fewer nodes.
        members = QUADRATURE_NODES // 4 if len(self.model.spreads) > 1 else 1
        quick = rows if self.cost.shared else int(_CHUNK_SECONDS / (members * self.cost.seconds))
        quick = max(quick, self.cost.fewest_rows)
        stride = math.ceil(columns / most)
        return max(1, min(rows, most // columns, quick)), math.ceil(columns / stride)

    @cached_property
    def chunks(self) -> list[Chunk]:
        """The same for any number of jobs, so that the numbers are too."""
        (rows, columns), (step, together) = self.shape, self.at_once
        stride = math.ceil(columns / together)
        return [
            Chunk(range(start, min(start + step, rows)), stride) for start in range(0, rows, step)
        ]

    def points(self, rows: range, columns: slice = slice(None)) -> ParameterPoints:
        """The parameters at these rows and columns."""
        values = {name: np.full((1, 1), value) for name, value in self.held.items()}
        indices = np.array(rows)[:, None], np.arange(*columns.indices(self.shape[1]))[None]
        for names, flat in zip((self.outer, self.inner), indices, strict=True):
            places = [flat] if len(names) <= 1 else unravel(flat, self._lengths(names))
            values |= {
                name: self.model.axes[name][place]
                for name, place in zip(names, places, strict=False)
            }
        return ParameterPoints(values, (len(rows), indices[1].size), self.axis)

    def on_grid(self, values: Array) -> Array:
        """From (row, column, ...) to the sweep's axes in their order, and the rest."""
        names = (*self.outer, *self.inner)
        split = values.reshape((*self._lengths(names), *values.shape[2:]))
        order = [names.index(name) for name in self.model.axes]
        turned = split.transpose((*order, *range(len(names), split.ndim)))
        if turned.flags.c_contiguous:
            return turned
        # Zeros that are never written take no memory.
        return turned.copy() if turned.any() else np.zeros(turned.shape, turned.dtype)


def points_at_once(equations: Equations, whole_states: bool) -> int:
    """The most points that are solved together."""
    most = _CHUNK_POINTS // equations.blocks
    return max(
        1, min(most, _CHUNK_STATE_ENTRIES // equations.state_entries) if whole_states else most
    )
