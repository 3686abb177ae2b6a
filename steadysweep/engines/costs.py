"""Rough times and memory of each engine, from sizes alone, so that the choice never varies.

Times are seconds on one thread of the machine in docs/performance.md. Their ratios choose
the engine, and their sum is the rough time of a run.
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
_DIRECT_STACK = 500_000  # matrix entries that are solved together
_DENSE_STACKS = 250_000  # matrix entries in the stacks that are remembered
_USUAL_VECTORS = 120  # of a Krylov space; from 50 to 200 on most models
_USUAL_PROBES = 200  # points of a row at which errors are estimated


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
        seconds = points * (3e-6 + 3e-8 * n**2 + 2e-10 * n**3)
        stack = _DIRECT_STACK // n**2
        held = min(points, stack) * 4 * system.terms.dtype.itemsize * n * (n + 4)
        return Cost(seconds, 1e8, held, max(1, int(stack / points)), 16 * n)
    each = _gmres(system) if wants_iterative(system, memory) else _factorization(system)
    return Cost(
        points * (1e-3 + 1.5 * each.seconds), each.memory, each.memory, per_functional=48 * n
    )


def dense(system: System, rank: int, points: float) -> Cost:
    n, factor = system.size, 3 if system.terms.dtype.kind == "c" else 1
    decomposing = 2e-5 + 6e-8 * n**2 + 1e-10 * n**3 + 3e-7 * rank**2 + 5e-10 * rank**3
    reading = min(points, 100) * (1e-6 + 5e-9 * n * rank) + 2e-9 * points * rank
    memory = 48 * n**2 * factor + 96 * n * rank + 96 * rank**2
    together = max(1, _DENSE_STACKS // n**2)
    adjoints = 32 * n * min(points, _USUAL_PROBES) * 4  # at the probes, a few functionals at a time
    return Cost(
        factor * decomposing + reading,
        memory,
        held=0.8 * memory + adjoints / together,
        rows_together=together,
        per_functional=32 * n,
        per_mean=300 * rank,
        poles=rank,
    )


def krylov(system: System, points: float, memory: float) -> Cost:
    n = system.size
    vectors, poles = 64 * 300 * n, min(n, _USUAL_VECTORS)
    if wants_iterative(system, memory):
        each = _gmres(system)
        seconds, solvers, vectors = 30 * each.seconds, each.memory, vectors // 3
    else:
        each = _factorization(system)
        seconds, solvers = 0.04 + 1e-4 * n + 10 * each.seconds, 2 * each.memory
    # The basis and its images, with room to grow, and the residuals at a block of probes.
    space = system.terms.dtype.itemsize * (2 * poles * n + 2 * min(_USUAL_PROBES * n, 2e6))
    return Cost(
        seconds + 2e-7 * points,
        solvers + vectors,
        held=0.6 * solvers + space,
        per_functional=200 * n,  # two adjoints at each of a dozen anchors
        poles=poles,
    )
