"""Rough times and memory of solves, from sizes alone, so that the choice of engine never varies.

Times are seconds on one thread of the machine in docs/performance.md. Their ratios choose
the engine, and their sum is the rough time of a run.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from steadysweep.linalg.lu.elimination import USUAL_SOLVES
from steadysweep.linalg.lu.pattern import pattern_of
from steadysweep.linalg.system import System, Terms

STACKED_UP_TO = 150  # unknowns; below this, one LAPACK call for many points beats sparse LU
_LU_ALWAYS_UP_TO = 2_000  # unknowns; even a full matrix of this size takes a fraction of a second
_LONGEST_LU = 120.0  # seconds; a failed iteration is reported rather than tried again at more
_GMRES_SOLVES_A_POINT = 2  # for the state, and for the adjoints that give its errors
_GMRES_SOLVES_A_SHIFT = 3  # that one factorization saves an expansion, after its own solves
# Unknowns times the band squared. Past this a forecast goes by the band alone, since GMRES may well
# be chosen, and the plan of an LU would take longer than its solves.
_LARGEST_PLANNED = 3e9
_FRONTS_LEAD = (
    1.15  # that fronts must be forecast to have, as the forecast leaves out delayed pivots
)


@dataclass(frozen=True)
class Cost:
    """Of one pencil, which is one row of a sweep. Sizes are in bytes."""

    seconds: float
    memory: float  # what it may come to at worst, and so what must be free for it to be chosen
    held: float = 0.0  # what it usually takes
    rows_together: int = 1  # how many pencils may be in memory at once
    fewest_rows: int = 1  # in a chunk, for `seconds` to hold
    per_functional: float = 0.0  # more for each functional and order that is read with its error
    per_mean: float = 0.0  # more for each law that it is averaged over in closed form
    poles: int = 0  # how many it usually finds
    shared: bool = False  # it holds only if all the lines of a chunk are expanded together
    memory_power: float = 1.5  # of the number of unknowns, as which `memory` grows


@lru_cache(maxsize=16)
def _band(terms: Terms) -> float:
    """The typical width of the band that elimination fills."""
    if terms.size <= _LU_ALWAYS_UP_TO:
        return 0.0  # too small to matter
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


class _Factors(NamedTuple):
    """What one way to a sparse LU takes."""

    seconds: float
    first_vector: float  # seconds, in a solve
    further_vector: float  # in the same solve
    numbers: float  # in memory at the peak

    @property
    def in_all(self) -> float:
        return self.seconds + USUAL_SOLVES * self.first_vector


def _frontal(system: System) -> _Factors:
    n, plan = system.size, pattern_of(system).elimination
    passing = 2.5 * float((plan.pivots + plan.borders).max()) ** 2
    further = 1e-8 * n + 7e-11 * plan.stored
    return _Factors(plan.seconds, 1e-5 + plan.solve_seconds, further, plan.stored + passing)


def _superlu(system: System) -> _Factors:
    n, plan = system.size, pattern_of(system).by_minimum_degree
    seconds = 1.5e-4 + 3e-7 * n + 3.5e-8 * plan.fill + 1e-10 * plan.operations
    each = 1e-8 * n + 5e-10 * plan.fill
    return _Factors(seconds, 1e-5 + 1.5 * each, each, 3 * plan.fill)


def by_fronts(system: System) -> bool:
    """Whether the multifrontal LU beats SuperLU, which is quicker where there is little fill."""
    return _FRONTS_LEAD * _frontal(system).in_all < _superlu(system).in_all


def _factors(system: System) -> _Factors:
    """Of the LU that `factorize` tries first."""
    n, band = system.size, _band(system.terms)
    if n <= STACKED_UP_TO:  # a dense inverse, which needs no plan
        found = _Factors(3e-5 + 6e-8 * n**2, 5e-6 + 3e-10 * n**2, 1e-10 * n**2, 3 * n**2)
    elif n * band**2 <= _LARGEST_PLANNED:
        found = _frontal(system) if by_fronts(system) else _superlu(system)
    else:
        stored = 1.2 * n * band
        seconds = 2.4e-11 * n * band**2 + 1.6e-8 * stored
        found = _Factors(seconds, 4.5e-10 * stored, 7e-11 * stored, stored + 5 * band**2)
    if system.terms.dtype.kind != "c":
        return found
    return _Factors(
        2.8 * found.seconds, 1.8 * found.first_vector, 3 * found.further_vector, found.numbers
    )


def lu_cost(system: System) -> Cost:
    """The time and memory of one sparse factorization, with its test for a singular matrix."""
    factors = _factors(system)
    testing = 3e-4 + 1e-7 * system.size + 2 * factors.first_vector
    return Cost(factors.seconds + testing, system.terms.dtype.itemsize * factors.numbers)


def solve_seconds(system: System, vectors: int = 1) -> float:
    """The time of one solve with a sparse factorization, for so many right-hand sides at once."""
    factors = _factors(system)
    return factors.first_vector + (vectors - 1) * factors.further_vector


def gmres_cost(system: System) -> Cost:
    """Of one solve by GMRES, at the 50 steps that it usually takes."""
    n, entries = system.size, sum(matrix.nnz for matrix in system.terms.matrices)
    return Cost(50 * (1e-4 + 3e-10 * n**1.5 + 1e-9 * entries + 3e-8 * n), 1600 * n + 50 * entries)


def lu_point_seconds(system: System) -> float:
    """The time of a factorization that serves one point: its solve, refinement and adjoint."""
    return lu_cost(system).seconds + 3 * solve_seconds(system)


def wants_iterative(system: System, memory: float, one_point: bool = False) -> bool:
    """Whether GMRES beats factorizing, where a matrix serves one point or a whole expansion."""
    if system.preconditioner is None or system.size <= _LU_ALWAYS_UP_TO:
        return False
    if one_point:
        slower = lu_point_seconds(system) > _GMRES_SOLVES_A_POINT * gmres_cost(system).seconds
    else:
        slower = lu_cost(system).seconds > _GMRES_SOLVES_A_SHIFT * gmres_cost(system).seconds
    return slower or not can_factorize(system, memory)


def can_factorize(system: System, memory: float) -> bool:
    """Whether LU is there to fall back on when an iteration fails."""
    cost = lu_cost(system)
    return system.preconditioner is None or (
        2 * cost.memory <= memory and cost.seconds < _LONGEST_LU
    )
