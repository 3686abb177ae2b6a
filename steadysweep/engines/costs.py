"""Rough times and memory of each engine, from sizes alone, so that the choice never varies.

Times are seconds on one thread of the machine in docs/performance.md. Only their ratios matter.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import add

import numpy as np

from steadysweep.engines.solvers import STACKED_UP_TO
from steadysweep.engines.system import System, Terms

_LU_ALWAYS_UP_TO = 2_000
_LONGEST_LU = 120.0


@dataclass(frozen=True)
class Cost:
    seconds: float
    memory: float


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


def _factorization(system: System) -> Cost:
    n, front = system.size, _front(system.terms)
    return Cost(5e-4 + 2e-6 * n + 3e-10 * n * front**2, 24 * n * front)


def _gmres(system: System) -> Cost:
    n, entries = system.size, sum(matrix.nnz for matrix in system.terms.matrices)
    return Cost(50 * (1e-4 + 3e-10 * n**1.5 + 1e-9 * entries + 3e-8 * n), 1600 * n + 50 * entries)


def wants_iterative(system: System, memory: float) -> bool:
    """Whether GMRES beats factorizing."""
    if system.preconditioner is None or system.size <= _LU_ALWAYS_UP_TO:
        return False
    slower = _factorization(system).seconds > 3 * _gmres(system).seconds
    return slower or not can_factorize(system, memory)


def can_factorize(system: System, memory: float) -> bool:
    """Whether LU is there to fall back on when an iteration fails."""
    cost = _factorization(system)
    return system.preconditioner is None or (
        2 * cost.memory <= memory and cost.seconds < _LONGEST_LU
    )


def direct(system: System, points: float, memory: float) -> Cost:
    n = system.size
    if n <= STACKED_UP_TO:
        return Cost(points * (3e-6 + 3e-8 * n**2 + 2e-10 * n**3), 1e8)
    each = _gmres(system) if wants_iterative(system, memory) else _factorization(system)
    return Cost(points * (1e-3 + 1.5 * each.seconds), each.memory)


def dense(system: System, rank: int, points: float) -> Cost:
    n, factor = system.size, 3 if system.terms.dtype.kind == "c" else 1
    decomposing = 2e-5 + 6e-8 * n**2 + 1e-10 * n**3 + 3e-7 * rank**2 + 5e-10 * rank**3
    reading = min(points, 100) * (1e-6 + 5e-9 * n * rank) + 2e-9 * points * rank
    return Cost(factor * decomposing + reading, 48 * n**2 * factor + 96 * n * rank + 96 * rank**2)


def krylov(system: System, points: float, memory: float) -> Cost:
    vectors = 64 * 300 * system.size
    if wants_iterative(system, memory):
        each = _gmres(system)
        return Cost(30 * each.seconds + 2e-7 * points, each.memory + vectors / 3)
    each = _factorization(system)
    return Cost(
        0.04 + 1e-4 * system.size + 10 * each.seconds + 2e-7 * points, 2 * each.memory + vectors
    )
