"""The dense engine, for up to a few hundred unknowns: every pole, for many pencils at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from steadysweep.arrays import Array
from steadysweep.distributions.location_scale import LocationScale
from steadysweep.engines.base import (
    Budget,
    Engine,
    Expansion,
    Functionals,
    PencilChange,
    Responses,
    Work,
)
from steadysweep.engines.dense import means
from steadysweep.engines.dense.diagonalization import Diagonalization
from steadysweep.engines.dense.line_indicators import line_indicators
from steadysweep.engines.dense.responses import WholeInverse, responses
from steadysweep.engines.dense.triangularization import Triangularization
from steadysweep.engines.pole_means import PoleMeans
from steadysweep.engines.pole_sum import PoleSum
from steadysweep.engines.probes import USUAL_PROBES
from steadysweep.linalg.condensing import Condensed, condensed
from steadysweep.linalg.costs import Cost
from steadysweep.linalg.system import Pencil, System
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.piecewise import USUAL_NODES
from steadysweep.numerics.taylor import Order

_SCHUR_FROM = 50  # unknowns; smaller pencils are stacked, which a loop over a triangle cannot be
_STACK_ENTRIES = 100_000  # of the matrices of one stack, so that it stays in the cache
_DENSE_STACKS = 250_000  # matrix entries in the stacks that are remembered
_INTERPOLATED_ROWS = 256  # a shorter stretch of a spectrum spends too many nodes on its ends


class DenseEngine(Engine):
    name = "dense"
    differentiates_means = True
    indicates_lines = True
    holds_inverse = True
    threads_pay_from = 1_000

    def cost(self, work: Work, memory: int) -> Cost:
        """An inverse of size n, an eigendecomposition of size `rank`, and the checks at the probes.

        The factors are seconds and bytes, fitted to runs as `linalg/costs.py` says.
        `python -m benchmarks time_estimate memory_estimate` sets them beside a machine's own.
        """
        system, rank, points = work.system, work.rank or 0, work.points
        n, factor = system.size, 3 if system.terms.dtype.kind == "c" else 1
        decomposing = 2e-5 + 6e-8 * n**2 + 1e-10 * n**3 + 3e-7 * rank**2 + 5e-10 * rank**3
        reading = min(points, 100) * (1e-6 + 5e-9 * n * rank) + 2e-9 * points * rank
        needed = 48 * n**2 * factor + 96 * n * rank + 96 * rank**2
        together = max(1, _DENSE_STACKS // n**2)
        adjoints = 32 * n * min(points, USUAL_PROBES) * 4  # for a few functionals at a time
        return Cost(
            work.solved_share * (factor * decomposing + reading),
            needed,
            held=0.8 * needed + adjoints / together,
            rows_together=together,
            fewest_rows=_INTERPOLATED_ROWS if work.solved_share < 1 else 1,
            per_functional=32 * n,
            per_mean=300 * rank,
            poles=rank,
            memory_power=2.0,
        )

    def cost_with_responses(self, work: Work, memory: int) -> Cost | None:
        plain, n = self.cost(work, memory), work.system.size
        if not work.responses:
            return plain
        if work.system.terms.dtype.kind == "c":  # `WholeInverse` pairs conjugate poles
            return None
        solves = min(work.points, 2 * USUAL_NODES) * (1 + len(work.responses))
        # Measured seconds for one order at one point: the sparse products, and the thin ones.
        each = 1e-6 + 1.5e-7 * n + 2.5e-10 * n * (n + 2 * (work.rank or 0))
        return replace(plain, seconds=plain.seconds + solves * each)

    def expand(
        self, pencil: Pencil, bases: list[Array], budget: Budget, start: Array | None = None
    ) -> Expansion:
        return DenseExpansion(pencil, bases, _does_without_poles(pencil.system, budget))

    def pencils_at_once(self, system: System, budget: Budget) -> int:
        if _does_without_poles(system, budget):
            return 1
        return max(1, _STACK_ENTRIES // system.size**2)

    def fewest_poles(self, rank: int) -> int:
        return rank

    def condense(self, pencil: Pencil, about: Array, rows: Array) -> Condensed | None:
        return condensed(pencil, about, rows)


def _does_without_poles(system: System, budget: Budget) -> bool:
    return budget.avoids_poles and system.size >= _SCHUR_FROM


class DenseExpansion(Expansion):
    def __init__(self, pencil: Pencil, bases: list[Array], without_poles: bool) -> None:
        self._pencil, self._bases, self.sum_holds = pencil, bases, not without_poles
        self._decomposed = (Triangularization if without_poles else Diagonalization)(pencil, bases)
        self.singular = self._decomposed.singular
        self._latest: tuple[LocationScale, PoleMeans] | None = None

    @cached_property
    def _diagonalized(self) -> Diagonalization:
        return self._decomposed if self.sum_holds else Diagonalization(self._pencil, self._bases)

    @property
    def unknowns(self) -> int:
        return self._pencil.system.size

    @property
    def pole_count(self) -> int:
        return len(self._decomposed.rows)

    def pole_sum(self, rows: Array | None = None) -> PoleSum:
        return self._diagonalized.whole if rows is None else self._diagonalized.project(rows)

    def values(self, rows: Array | None, v: Array, order: int = 0) -> Array:
        return self._decomposed.form(rows).taylor(v, order)

    def evaluate(
        self, functionals: Functionals, v: Array, top: int, budget: Budget, watch: bool
    ) -> tuple[list[Estimate], Array]:
        return self._decomposed.evaluate(v, top, functionals.checked, watch)

    @cached_property
    def _inverse(self) -> WholeInverse:
        return WholeInverse.of(self._diagonalized)

    def responses(
        self, series: Mapping[Order, Pencil], functionals: Functionals, v: Array, budget: Budget
    ) -> Responses:
        return responses(self._inverse, series, functionals, v, budget.accuracy)

    def mean(self, functionals: Functionals, laws: LocationScale, budget: Budget) -> Estimate:
        rows = functionals.checked
        self._latest = laws, PoleMeans(self.pole_sum(rows[:0]), laws)
        return means.mean(self._diagonalized, laws, rows, self._latest[1])

    def mean_values(self, rows: Array | None, laws: LocationScale) -> Array:
        latest, self._latest = self._latest, None
        if latest is None or latest[0] is not laws:
            return super().mean_values(rows, laws)
        return latest[1].of(self.pole_sum(rows))[0]  # the means of the poles are the dear part

    def line_indicators(self, laws: LocationScale) -> Array:
        return line_indicators(self._diagonalized, laws)

    def mean_slopes(
        self, functionals: Functionals, laws: LocationScale, changes: Sequence[PencilChange]
    ) -> list[Estimate]:
        return means.mean_slopes(self._diagonalized, laws, functionals.checked, changes)
