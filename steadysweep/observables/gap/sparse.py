"""The slow modes of a large block, by the quickest search that can vouch for them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from steadysweep.arrays import Array
from steadysweep.linalg.costs import Cost, lu_cost, solve_seconds
from steadysweep.linalg.slow_modes import by_propagator, by_shifts
from steadysweep.linalg.slow_modes.arnoldi import MOST_STEPS, Eigenvectors, Search, Unvouched
from steadysweep.linalg.slow_modes.factoring import COMPLEX, Factoring
from steadysweep.linalg.system import Weights
from steadysweep.observables.gap import dense
from steadysweep.observables.gap.blocks import Block
from steadysweep.observables.gap.mode import measured

HIGHEST_ORDER = 1  # of the derivatives that a search gives
_SMALLEST_BLOCK = 300  # below this a search, whose Ritz values are dense work too, cannot gain
_LONGEST_SEARCH = 300.0  # counted seconds at one point, for a block with no dense route
_LEAST_SEARCH = 0.5  # counted seconds that a search may take beyond those of the dense route
_LONGEST_LU = 20.0  # seconds: past this, the shifts of one search could not be paid for
_PATIENCE = 8  # times its usual work, before a search makes way for one that is usually slower
_USUAL_TERMS = 20_000  # products of L with a vector, in a search by the propagator
_ROUGH = 1e-6  # of its scale: a result with a larger error is not given at all
_REMEMBERED = 4096  # searches of each block; one takes a few hundred bytes


@dataclass(frozen=True)
class Demands:
    order: int  # of the derivative
    unique: bool  # the steady state is, so there is only one zero
    accuracy: float
    memory: int

    def fits_dense(self, block: Block) -> bool:
        return block.size <= dense.largest_block(self.order, self.memory)

    def searches(self, block: Block) -> bool:
        """Whether the block is searched, as that is quicker or the only way."""
        if self.order > HIGHEST_ORDER or block.size < _SMALLEST_BLOCK:
            return False
        usual = cost(block, self.memory).seconds
        return not self.fits_dense(block) or usual < dense.seconds(block.size)


def basis_bytes(size: int) -> int:
    """For the longest real Arnoldi basis, and the vectors beside it."""
    return 8 * (MOST_STEPS + 50) * size


def cost(block: Block, memory: int) -> Cost:
    """Of a usual search at one point."""
    entries = sum(matrix.nnz for matrix in block.system.terms.matrices)
    seconds = _USUAL_TERMS * by_propagator.product_seconds(block.size, entries)
    held = basis_bytes(block.size) + 100.0 * entries
    by_lu = _shifts_seconds(block, memory)
    if by_lu < seconds:
        return Cost(by_lu, held + lu_cost(block.shiftable).memory)
    return Cost(seconds, held)


def _shifts_seconds(block: Block, memory: int) -> float:
    """Of a usual search by shifts; infinite if complex factors do not fit beside their basis."""
    lu = lu_cost(block.shiftable)
    if COMPLEX * (lu.memory + basis_bytes(block.size)) > memory or lu.seconds > _LONGEST_LU:
        return np.inf
    return by_shifts.usual_seconds(block.size, lu.seconds, solve_seconds(block.shiftable))


def slow_branches(
    block: Block, series: Weights, ceiling: float, demands: Demands
) -> tuple[Array, float] | None:
    """As `dense.slow_branches`, but only modes slower than `ceiling`. None if none is vouched for.

    Draw 1 differs from draw 0 by the error, and a power past the first is NaN.
    """
    key = series.value.tobytes(), series.size.tobytes(), ceiling, demands
    if key not in block.searched:
        if len(block.searched) >= _REMEMBERED:
            block.searched.clear()
        block.searched[key] = _searched(block, series, ceiling, demands)
    return block.searched[key]


def _searched(
    block: Block, series: Weights, ceiling: float, demands: Demands
) -> tuple[Array, float] | None:
    search = Search(block.system.terms.sparse(series.value[0]), block.populations)
    if not search.mean_rate > 0:
        return None
    # All searches together take hardly longer than the dense route would.
    fits = demands.fits_dense(block)
    seconds = dense.seconds(block.size) + _LEAST_SEARCH if fits else _LONGEST_SEARCH
    routes, rough = _routes(search, block, series.value[0], demands), None
    zeros = np.zeros((min(1, len(block.populations)), len(series.value), 1 + dense.DRAWS), complex)
    for place, (usual, route) in enumerate(routes, 1):
        if usual > seconds:
            break
        allowed = seconds
        if place < len(routes):  # it makes way once it has cost what the next one usually does
            allowed = min(seconds, max(_PATIENCE * usual, routes[place][0]))
        search.seconds_left = allowed
        try:
            vectors, rate = route(search, ceiling)
        except Unvouched:
            continue
        finally:
            seconds -= allowed - search.seconds_left
        modes = [measured(block.system, series, each, rate, demands.order) for each in vectors]
        if not demands.unique and any(mode.may_be_zero for mode in modes):
            return None  # the gap would be that of the next mode, which was not looked for
        found = np.array([*zeros, *(mode.branch for mode in modes)]).reshape(-1, *zeros.shape[1:])
        if all(mode.doubt <= demands.accuracy for mode in modes):
            return found, rate
        if not fits and all(mode.doubt <= _ROUGH for mode in modes):
            rough = found, rate
    return rough


_Route = Callable[[Search, float], tuple[list[Eigenvectors], float]]


def _routes(
    search: Search, block: Block, weights: Array, demands: Demands
) -> list[tuple[float, _Route]]:
    """The searches with their usual seconds, the quickest first."""
    copies = 1 + demands.order  # a slope needs two, to tell if its mode is one of several
    routes: list[tuple[float, _Route]] = [
        (
            copies * by_propagator.usual_seconds(search),
            partial(by_propagator.slowest_modes, copies=copies),
        )
    ]
    if (seconds := _shifts_seconds(block, demands.memory)) < np.inf:
        factoring = Factoring(block.shiftable, weights)
        routes.append((seconds, partial(by_shifts.slowest_modes, factoring=factoring)))
    return sorted(routes, key=lambda route: route[0])
