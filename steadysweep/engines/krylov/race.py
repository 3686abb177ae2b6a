"""Counts an expansion's work, and stops one that is losing to another engine.

No size tells how many poles will matter. So the expansion is tried, and may spend what the points
that it has settled would have cost its rival, and a stake beyond that. Trying it then never costs
much more than the stake. Work is counted, never timed, so that results repeat.
"""

from __future__ import annotations

import numpy as np

from steadysweep.arrays import Array
from steadysweep.engines import direct
from steadysweep.engines.base import Budget, Work
from steadysweep.engines.dense.engine import DenseEngine
from steadysweep.engines.krylov.basis import Subspace, round_seconds
from steadysweep.linalg.costs import gmres_cost, lu_cost, solve_seconds

_STAKE = 0.2  # of the rival's time, and
_LEAST_STAKE = 0.1  # seconds more, that an expansion may spend with nothing to show
_USUAL_ROUNDS = 3  # until no spurious pole lies beside a point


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


class Stragglers:
    """Points that fail although they passed before, as they do beside a spurious pole.

    More vectors only move such poles about. A few rounds are tried all the same, since a sum that
    is off at a point is not saved as an eigenbasis.
    """

    def __init__(self, space: Subspace, shape: tuple[int, ...], budget: Budget) -> None:
        self._space, self._budget = space, budget
        self._passed, self._sizes = np.zeros(shape, bool), set[int]()

    def are_left(self, failing: Array) -> bool:
        """Given this round's failing points, whether to leave them to direct solves."""
        space, system = self._space, self._space.pencil.system
        self._passed |= ~failing
        if not (self._budget.races and space.solver.exact and self._passed.all()):
            return False
        self._sizes.add(space.count)
        one_by_one = direct.cost(Work(system, None, int(failing.sum())), self._budget.memory)
        a_round = lu_cost(system).seconds + round_seconds(space.size, space.count)
        return len(self._sizes) > _USUAL_ROUNDS and one_by_one.seconds < _USUAL_ROUNDS * a_round
