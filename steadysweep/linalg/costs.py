"""Rough times and memory of solves, from sizes alone, so that the choice of engine never varies.

Times are seconds on one thread of the machine in docs/performance.md. Their ratios choose
the engine, and their sum is the rough time of a run.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import add

import numpy as np

from steadysweep.linalg.lu.elimination import Elimination, front_seconds, front_solve_seconds
from steadysweep.linalg.lu.pattern import pattern_of
from steadysweep.linalg.system import System, Terms

_LU_ALWAYS_UP_TO = 2_000
_LONGEST_LU = 120.0
_LARGEST_PLANNED = (
    3e10  # unknowns times the band squared; past it a plan is too dear for a forecast
)


@dataclass(frozen=True)
class Cost:
    """Of one pencil, which is one row of a sweep. Sizes are in bytes."""

    seconds: float
    memory: float  # what it may come to at worst, and so what must be free for it to be chosen
    held: float = 0.0  # what it usually takes
    rows_together: int = 1  # how many pencils may be in memory at once
    per_functional: float = 0.0  # more for each functional and order that is read with its error
    per_mean: float = 0.0  # more for each law that it is averaged over in closed form
    poles: int = 0  # how many it usually finds
    shared: bool = False  # it holds only if all the lines of a chunk are expanded together
    memory_power: float = 1.5  # of the number of unknowns, as which `memory` grows


@lru_cache(maxsize=16)
def _front(terms: Terms) -> float:
    """The typical width of the band that elimination fills."""
    if terms.size <= _LU_ALWAYS_UP_TO:
        return 4 * terms.size**0.5
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    pattern = reduce(add, map(abs, terms.matrices))
    counts = np.diff(pattern.indptr)
    pattern.data[np.repeat(counts > 4 * counts.mean() + 4, counts)] = 0  # the trace
    pattern.eliminate_zeros()
    pattern = (pattern + pattern.T).tocoo()
    place = np.argsort(reverse_cuthill_mckee(pattern.tocsr(), symmetric_mode=True))
    reach = np.zeros(terms.size, int)
    np.maximum.at(reach, pattern.row, place[pattern.row] - place[pattern.col])
    return float(np.sqrt(np.mean(reach**2.0)))


def by_fronts(system: System) -> bool:
    """Whether the multifrontal LU beats SuperLU, which is quicker where there is little fill."""
    plan = pattern_of(system).elimination
    return _frontal_seconds(plan) < _superlu_seconds(plan)


def _frontal_seconds(plan: Elimination) -> float:
    return float(front_seconds(plan.pivots, plan.borders).sum())


def _superlu_seconds(plan: Elimination) -> float:
    return 1e-4 + 3e-7 * plan.pivots.sum() + 3.5e-8 * plan.fill + 1e-10 * plan.operations


def lu_cost(system: System) -> Cost:
    """Of one sparse factorization, with its test."""
    n, front = system.size, _front(system.terms)
    if n * front**2 > _LARGEST_PLANNED:
        return Cost(7e-11 * n * front**2, 24 * n * front)
    plan = pattern_of(system).elimination
    seconds = min(_frontal_seconds(plan), _superlu_seconds(plan))
    stored = plan.pivots @ (plan.pivots + 2 * plan.borders)
    passing = 3 * (plan.pivots + plan.borders).max() ** 2
    return Cost(
        3e-4 + seconds + solve_seconds(system, 2),
        system.terms.dtype.itemsize * float(stored + passing),
    )


def solve_seconds(system: System, vectors: int = 1) -> float:
    """The time of one solve with a sparse factorization, for so many right-hand sides at once."""
    plan = pattern_of(system).elimination
    if not by_fronts(system):
        return 1e-5 + vectors * (1e-8 * system.size + 5e-10 * plan.fill)
    stored = plan.pivots @ (plan.pivots + 2 * plan.borders)
    once = 1e-5 + front_solve_seconds(plan.pivots, plan.borders).sum()
    return float(once + (vectors - 1) * (1e-8 * system.size + 7e-11 * stored))


def gmres_cost(system: System) -> Cost:
    n, entries = system.size, sum(matrix.nnz for matrix in system.terms.matrices)
    return Cost(50 * (1e-4 + 3e-10 * n**1.5 + 1e-9 * entries + 3e-8 * n), 1600 * n + 50 * entries)


def wants_iterative(system: System, memory: float) -> bool:
    """Whether GMRES beats factorizing."""
    if system.preconditioner is None or system.size <= _LU_ALWAYS_UP_TO:
        return False
    slower = lu_cost(system).seconds > 3 * gmres_cost(system).seconds
    return slower or not can_factorize(system, memory)


def can_factorize(system: System, memory: float) -> bool:
    """Whether LU is there to fall back on when an iteration fails."""
    cost = lu_cost(system)
    return system.preconditioner is None or (
        2 * cost.memory <= memory and cost.seconds < _LONGEST_LU
    )
