"""When a subspace is large enough, and when it is no use growing it further."""

from __future__ import annotations

import numpy as np

from steadysweep.arrays import TINY, Array
from steadysweep.engines import direct
from steadysweep.engines.base import Budget, Work
from steadysweep.engines.krylov.basis import Subspace
from steadysweep.engines.probes import USUAL_PROBES
from steadysweep.linalg.costs import gmres_cost, lu_cost, solve_seconds
from steadysweep.numerics.estimate import SMALL_VALUES

_MOST_VECTORS = 1_500  # each round costs the cube of the count; past this, direct solves win
_BYTES_AN_ENTRY = 64  # the basis and its two images, complex and with room to grow
_PATIENCE = 6  # rounds without progress before the rest is left to direct solves
_PROGRESS = 0.85  # a round must cut the mean number of missing digits to this share
_STAKE = 0.2  # of the time of direct solves, and
_LEAST_STAKE = 0.1  # seconds more, that an expansion may spend with nothing to show
_TYPICAL_PEAK = 0.95  # a quantile: a spurious pole may spike at one probe


def allowed_errors(values: Array, groups: Array, accuracy: float, skipping: bool = False) -> Array:
    """The error that each of the values (point, functional) may have.

    With `skipping` there are points between these, which may fall on a zero.
    """
    sizes = np.nan_to_num(abs(values), posinf=0)
    if skipping and not np.iscomplexobj(values):
        crosses = values[1:] * values[:-1] < 0
        sizes[1:][crosses] = sizes[:-1][crosses] = 0.0
    together = groups[:, None] == groups[None, :]
    sizes = np.stack([sizes[:, members].max(axis=1) for members in together], axis=1)
    least = SMALL_VALUES * np.quantile(sizes, _TYPICAL_PEAK, axis=0)
    return accuracy * np.maximum(sizes, least) + TINY


def most_vectors(unknowns: int, memory: int) -> int:
    return min(_MOST_VECTORS, memory // (_BYTES_AN_ENTRY * unknowns))


class Progress:
    """Follows the errors from round to round."""

    def __init__(self) -> None:
        self._best, self._idle_rounds = np.inf, 0

    def note(self, ratios: Array) -> None:
        """`ratios` are this round's errors over what is allowed."""
        missing_digits = np.log(np.maximum(ratios, 1)).mean()
        if missing_digits < _PROGRESS * self._best:
            self._best, self._idle_rounds = missing_digits, 0
        else:
            self._idle_rounds += 1

    @property
    def stalled(self) -> bool:
        return self._idle_rounds > _PATIENCE


class Race:
    """Stops an expansion that is losing to one solve at each point.

    It may spend what the points that it has settled would have cost, and a stake beyond that. So
    trying it never costs much more than the stake. Work is counted, never timed.
    """

    def __init__(self, space: Subspace, points: int, budget: Budget) -> None:
        self._space, self._races, self.lost = space, budget.races, False
        self._direct = direct.cost(Work(space.pencil.system, None, points), budget.memory).seconds
        self._before, self._rounds = self._spent_on_solves() * bool(space.count), 0.0

    @property
    def spent(self) -> float:
        """Seconds, since the race began."""
        return self._spent_on_solves() - self._before + self._rounds

    def is_lost(self, open_share: float) -> bool:
        """Call it once a round, with the share of the points that miss their goal."""
        self._rounds += round_seconds(self._space.size, self._space.count)
        allowed = _LEAST_STAKE + (_STAKE + 1 - open_share) * self._direct
        self.lost = self._races and self.spent > allowed
        return self.lost

    def _spent_on_solves(self) -> float:
        space, system = self._space, self._space.pencil.system
        if not space.solver.exact:  # a correction needs half the digits of a solution
            return space.count * gmres_cost(system).seconds / 2
        return space.factorizations * lu_cost(system).seconds + 2 * space.count * solve_seconds(
            system
        )


def round_seconds(unknowns: int, vectors: int) -> float:
    """The time to decompose the small problem, and to weigh the residuals at the probes."""
    return 2e-3 + 3e-7 * vectors**2 + 5e-10 * vectors**3 + 2e-10 * USUAL_PROBES * unknowns * vectors
