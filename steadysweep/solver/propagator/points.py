"""Propagates the distinct ones among some points."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from steadysweep.algebra.nodes import PHASE
from steadysweep.arrays import Array, distinct_rows
from steadysweep.errors import InputError
from steadysweep.linalg.costs import Cost
from steadysweep.memory import in_words
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order, closure
from steadysweep.solver.context import SolveContext
from steadysweep.solver.points import ParameterPoints
from steadysweep.solver.propagator import cycle
from steadysweep.solver.propagator.exponentials import Series
from steadysweep.solver.propagator.stepping import Stepper
from steadysweep.solver.propagator.timeline import Timeline
from steadysweep.solver.propagator.waveform import Waveform, waveforms_of

_TRACED_UNKNOWNS = 1024  # of all the points whose waveforms are found together
_REMEMBERED_ENTRIES = 20_000_000  # of waveforms: peaks and means read each many times


@dataclass(frozen=True)
class Propagation:
    """Points that differ only in their phase, or in what the state ignores, share their work."""

    context: SolveContext
    points: ParameterPoints

    @cached_property
    def _names(self) -> list[str]:
        return sorted(self.context.model.catalogue.variables - {PHASE})

    @cached_property
    def _distinct(self) -> tuple[Array, Array]:
        """The values (distinct, variable), and which of those each point has."""
        columns = np.broadcast_arrays([[0.0]], *(self.points.values[n] for n in self._names))
        table = np.stack([column.ravel() for column in columns], axis=1)
        first, kinds = distinct_rows(table)
        return table[first, 1:], self.points.full(kinds.reshape(columns[0].shape))

    @property
    def kinds(self) -> Array:
        """For each point, its place among the distinct ones: shape (rows, columns)."""
        return self._distinct[1]

    @cached_property
    def _unique(self) -> bool:
        return self.context.proven_unique(self.points)

    def _stepper(self, table: Array, orders: Iterable[Order]) -> Stepper:
        equations = self.context.model.equations
        timeline = Timeline.of(equations, dict(zip(self._names, table.T, strict=True)), len(table))
        # A second steady state may hide among the unknowns that are not kept.
        whole = equations.start is None and not self._unique
        return Stepper(timeline, Series(closure(orders)), whole, np.zeros((0, 0)))

    def cost(self, orders: Iterable[Order], integrals: int) -> Cost:
        """Of the dearest point. Raises InputError if that cannot fit in memory."""
        stepper, room = self._stepper(self._distinct[0], orders), self.context.budget.memory
        line, size = stepper.timeline, stepper.size + integrals
        varying = int(line.varies([()]).sum(axis=0).max())
        found = cycle.cost(size, len(stepper.series), len(line.lengths), varying)
        if found.memory > room:
            raise InputError(
                f"the propagator over a period needs {in_words(found.memory)} for "
                f"{stepper.size:,} unknowns, past the memory limit of {in_words(room)}",
                remedy=f"About {(room / found.memory) ** 0.25:.0%} of the present dimension would "
                "fit. Or fix `order` under `floquet`, and accept a warning.",
            )
        return found

    def harmonics(
        self, rows: Array, blocks: Sequence[int], orders: Iterable[Order]
    ) -> tuple[dict[Order, Estimate], Array]:
        """As `cycle.harmonics_of`, for rows over the kept unknowns: (rows, columns, functional)."""
        stepper = self._stepper(self._distinct[0], orders)
        widened = np.zeros((len(rows), len(stepper.unknowns)))
        widened[:, np.searchsorted(stepper.unknowns, self.context.model.equations.kept)] = rows
        accuracy = self.context.budget.accuracy
        found, status = cycle.harmonics_of(stepper, widened, blocks, accuracy, self._unique)
        by_order = (Estimate(*(p[self.kinds] for p in parts)) for parts in zip(*found, strict=True))
        return dict(zip(stepper.series.orders, by_order, strict=True)), status[self.kinds]

    def waveforms(self, orders: Iterable[Order]) -> list[Waveform]:
        """Of the distinct points, with at least these orders."""
        table, known, wanted = self._distinct[0], self.context.waveforms, set(orders)
        keys = [row.tobytes() for row in table]
        found = {key: known.pop(key) for key in keys if key in known}
        lacking = [
            k for k, key in enumerate(keys) if key not in found or wanted - set(found[key].orders)
        ]
        wanted = wanted.union(*(found[keys[k]].orders for k in lacking if keys[k] in found))
        together = max(1, _TRACED_UNKNOWNS // len(self.context.model.equations.kept))
        for start in range(0, len(lacking), together):
            some = lacking[start : start + together]
            traced = waveforms_of(self._stepper(table[some], wanted), self._unique)
            found |= {keys[k]: each for k, each in zip(some, traced, strict=True)}
        if lacking:
            entries = sum(each.coefficients.size for each in known.values())
            while entries > _REMEMBERED_ENTRIES:
                entries -= known.pop(next(iter(known))).coefficients.size
        known |= found
        return [found[key] for key in keys]
