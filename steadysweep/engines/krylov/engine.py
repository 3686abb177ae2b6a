"""The Krylov engine, for large systems: only the poles that carry weight."""

from __future__ import annotations

import sys
from dataclasses import replace

from steadysweep.arrays import Array
from steadysweep.engines.base import Budget, Engine, Expansion, Work
from steadysweep.engines.krylov.expansion import KrylovExpansion
from steadysweep.engines.krylov.map_expansion import (
    FEWEST_LINES,
    MapExpansion,
    line_seconds,
    snapshot_seconds,
)
from steadysweep.engines.probes import USUAL_PROBES
from steadysweep.linalg.costs import Cost, can_factorize, gmres_cost, lu_cost, wants_iterative
from steadysweep.linalg.system import Pencil, System

# What the basis of a map typically comes to: its size, at most a share of the unknowns; the
# vectors that each snapshot adds; and the lines that are read on trial.
_MAP_VECTORS, _MAP_SHARE, _VECTORS_A_SNAPSHOT, _TRIAL_READINGS = 400, 0.65, 5, 25
_USUAL_VECTORS = 120  # of a Krylov space; from 50 to 200 on most models


class KrylovEngine(Engine):
    name = "krylov"
    grows = True

    def cost(self, work: Work, memory: int) -> Cost:
        alone, system = self._cost_alone(work, memory), work.system
        if work.lines < FEWEST_LINES or wants_iterative(system, memory):
            return alone
        vectors = min(_MAP_VECTORS, int(_MAP_SHARE * system.size))
        reading = line_seconds(vectors, work.points)
        building = (
            vectors / _VECTORS_A_SNAPSHOT * snapshot_seconds(system) + _TRIAL_READINGS * reading
        )
        # The basis and the images of two terms, and the copies that are made as they grow.
        held = 3 * lu_cost(system).memory + 8 * vectors * (5 * system.size + 10 * vectors)
        together = Cost(reading + building / work.lines, 2 * held, held, poles=vectors, shared=True)
        fits = together.memory <= memory
        return together if fits and together.seconds < alone.seconds else alone

    def pencils_at_once(self, system: System, budget: Budget) -> int:
        return sys.maxsize if budget.shares_basis and system.regular else 1

    def _cost_alone(self, work: Work, memory: int) -> Cost:
        """Of a pencil with a basis of its own."""
        system, points = work.system, work.points
        n = system.size
        vectors, poles = 64 * 300 * n, min(n, _USUAL_VECTORS)
        if wants_iterative(system, memory):
            each = gmres_cost(system)
            seconds, solvers, vectors = 30 * each.seconds, each.memory, vectors // 3
        else:
            each = lu_cost(system)
            seconds, solvers = 0.04 + 1e-4 * n + 10 * each.seconds, 2 * each.memory
        # The basis and its images, with room to grow, and the residuals at a block of probes.
        space = system.terms.dtype.itemsize * (2 * poles * n + 2 * min(USUAL_PROBES * n, 2e6))
        return Cost(
            seconds + 2e-7 * points,
            solvers + vectors,
            held=0.6 * solvers + space,
            per_functional=200 * n,  # two adjoints at each of a dozen anchors
            poles=poles,
        )

    def expand(
        self, pencil: Pencil, bases: list[Array], budget: Budget, start: Array | None = None
    ) -> Expansion:
        system, expansion = pencil.system, None
        if len(pencil) > 1:
            alone = self._cost_alone(Work(system, None, 0), budget.memory)
            return MapExpansion(pencil, bases, alone.seconds)
        if budget.iterates(system):
            if not can_factorize(system, budget.memory):
                return KrylovExpansion(pencil, bases, iterative=True, start=start)
            # Not taken as regular, so that the test for a singular matrix tries the iteration out.
            unproven = replace(pencil, system=replace(system, regular=False))
            expansion = KrylovExpansion(unproven, bases[:1], iterative=True, start=start)
        if expansion is None or expansion.singular[0]:
            expansion = KrylovExpansion(pencil, bases, iterative=False, start=start)
        return expansion
