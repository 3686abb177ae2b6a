"""The Krylov engine, for large systems: only the poles that carry weight."""

from __future__ import annotations

from dataclasses import replace

from steadysweep.arrays import Array
from steadysweep.engines.base import Budget, Engine, Expansion, Work
from steadysweep.engines.krylov.expansion import KrylovExpansion
from steadysweep.engines.probes import USUAL_PROBES
from steadysweep.linalg.costs import Cost, can_factorize, gmres_cost, lu_cost, wants_iterative
from steadysweep.linalg.system import Pencil

_USUAL_VECTORS = 120  # of a Krylov space; from 50 to 200 on most models


class KrylovEngine(Engine):
    name = "krylov"
    grows = True

    def cost(self, work: Work, memory: int) -> Cost:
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
        if budget.iterates(system):
            if not can_factorize(system, budget.memory):
                return KrylovExpansion(pencil, bases, iterative=True, start=start)
            # Not taken as regular, so that the test for a singular matrix tries the iteration out.
            unproven = replace(pencil, system=replace(system, regular=False))
            expansion = KrylovExpansion(unproven, bases[:1], iterative=True, start=start)
        if expansion is None or expansion.singular[0]:
            expansion = KrylovExpansion(pencil, bases, iterative=False, start=start)
        return expansion
