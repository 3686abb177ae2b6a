"""Counts an expansion's work, and stops one that is losing to another engine.

No size tells how many poles will matter. So the expansion is tried, and may spend what the points
that it has settled would have cost its rival, and a stake beyond that. Trying it then never costs
much more than the stake. Work is counted, never timed, so that results repeat.
"""

from __future__ import annotations

import numpy as np

from steadysweep.engines import direct
from steadysweep.engines.base import Budget, Work
from steadysweep.engines.dense.engine import DenseEngine
from steadysweep.engines.krylov.basis import Subspace, round_seconds
from steadysweep.linalg.costs import gmres_cost, lu_cost, solve_seconds

_STAKE = 0.2  # of the rival's time, and
_LEAST_STAKE = 0.1  # seconds more, that an expansion may spend with nothing to show


class Race:
    def __init__(self, space: Subspace, points: int, averaged: bool, budget: Budget) -> None:
        pencil = space.pencil
        work = Work(pencil.system, len(pencil.slope_rows), points, averaged)
        rivals = direct.cost(work, budget.memory), DenseEngine().cost(work, budget.memory)
        fitting = (each.seconds for each in rivals if each.memory <= budget.memory)
        self._rival = min(fitting, default=np.inf) if budget.races else np.inf
        self._most = budget.most_seconds
        self._space, self._rounds, self.lost = space, 0.0, False
        self._before = self._spent_on_solves() if space.count else 0.0

    @property
    def spent(self) -> float:
        """Seconds, since the race began."""
        return self._spent_on_solves() - self._before + self._rounds

    def is_lost(self, open_share: float) -> bool:
        """Call it once a round, with the share of the points that miss their goal."""
        self._rounds += round_seconds(self._space.size, self._space.count)
        earned = _LEAST_STAKE + (_STAKE + 1 - open_share) * self._rival
        self.lost = self.spent > min(earned, self._most)
        return self.lost

    def _spent_on_solves(self) -> float:
        space, system = self._space, self._space.pencil.system
        if not space.solver.exact:  # a correction needs half the digits of a solution
            return space.count * gmres_cost(system).seconds / 2
        solves = 2 * space.count * solve_seconds(system)  # each vector, and its image
        return space.factorizations * lu_cost(system).seconds + solves
