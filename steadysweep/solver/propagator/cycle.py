"""The state that one period leaves unchanged, and its exact means and harmonics.

Errors come from solving again: once with half the steps, and twice with the Lindbladian and the
edges moved by their rounding. These are the "copies", after the solution itself.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from steadysweep.arrays import EPS, Array
from steadysweep.linalg.conserved import pin_invariants
from steadysweep.linalg.costs import Cost
from steadysweep.linalg.system import System, Terms, Weights
from steadysweep.numerics.estimate import Estimate
from steadysweep.results import Status
from steadysweep.solver.propagator.exponentials import Series, norm
from steadysweep.solver.propagator.stepping import Stepper
from steadysweep.solver.propagator.timeline import TURN

TIGHTEST = 1e-14  # the least change in a stretch's propagator that more steps can be asked for
_SEEDS = (1, 2)
_SAFETY = 8.0  # on the larger change from two random moves, which may both happen to be small
_SINGULAR = 0.01  # an inverse that changes by this share from copy to copy is made of rounding
_CONSERVED = 1e-9  # of its terms: an invariant that a derivative changes by less stays one
_HELD_ENTRIES = 2_000_000  # of the increments of all stretches, for the points taken together
_COPIES_HELD = 6  # of those increments: fine, coarse, moved, and the products of their pairs
_WORKING_MATRICES = 24  # that a step of sixth order and its exponential hold at once


@dataclass(frozen=True)
class Cycle:
    """The steady state at each cut of the timeline, followed by the integrals up to there."""

    states: Array  # (order, cut, point, size, copy)
    steps: Array  # (stretch, point), as in `Stepper.over`
    status: Array  # (point,)


def cycle_of(stepper: Stepper, goal: float, unique: bool) -> Cycle:
    """`goal` is as in `Stepper.converged`. `unique` says that there can be no second state."""
    series, n = stepper.series, len(stepper.unknowns)
    stepped = stepper.converged(goal)
    moved = [replace(stepper, seed=seed).stretches(stepped.steps) for seed in _SEEDS]
    copies = [stepped.fine, stepped.coarse, *moved]
    periods = np.stack([series.in_turn(each[..., :n, :n]) for each in copies], axis=1)
    failed = stepped.failed | ~np.isfinite(periods[0]).all(axis=(0, 2, 3))
    start, singular = _fixed_points(stepper, np.where(failed[:, None, None], 0.0, periods))
    states = np.zeros((len(series), len(stepped.steps) + 1, len(failed), stepper.size, len(copies)))
    states[:, 0, :, :n] = np.moveaxis(start, 1, -1)
    for copy, increments in enumerate(copies):
        x = states[..., copy, None]
        for k in range(len(stepped.steps)):
            x[:, k + 1] = x[:, k] + series.times(increments[:, k], x[:, k])
    status = np.where(singular, Status.FAILED if unique else Status.NOT_UNIQUE, Status.DIRECT)
    status[failed] = Status.FAILED
    states[:, :, failed | singular] = np.nan
    return Cycle(states, stepped.steps, status.astype(np.int8))


def spread_of(copies: Array) -> Estimate:
    """The first of the copies along the last axis, with the errors that the others show."""
    value, apart = copies[..., 0], abs(copies[..., 1:] - copies[..., :1])
    roundoff = _SAFETY * (apart[..., 1:].max(axis=-1) + EPS * abs(value))
    return Estimate(value, apart[..., 0] + roundoff, roundoff)


def _fixed_points(stepper: Stepper, periods: Array) -> tuple[Array, Array]:
    """The x with (P - 1) x = 0 and trace one, as (order, copy, point, n); and where there is none.

    `periods` has the increments P - 1, as (order, copy, point, n, n).
    """
    equations, unknowns = stepper.timeline.equations, stepper.unknowns
    row = int(np.searchsorted(unknowns, equations.trace_row))
    matrices, rhs = periods.copy(), np.zeros(periods.shape[1:-1])
    matrices[..., row, :] = 0.0
    matrices[0, ..., row, :], rhs[..., row] = np.isin(unknowns, equations.populations), 1.0
    inverse, singular = _inverted(matrices[0])
    if equations.whole_start is not None:
        for point in np.flatnonzero(singular):
            _pin(matrices[:, :, point], rhs[:, point], row, equations.whole_start[unknowns])
        inverse, singular = _inverted(matrices[0])
    return _solved(stepper.series, matrices, inverse, rhs[..., None])[..., 0], singular


def _inverted(matrices: Array) -> tuple[Array, Array]:
    """The inverses of (copy, point, n, n), and the points that are singular within their errors."""
    scales = abs(matrices).max(axis=(0, 3))[..., None]
    scales[scales == 0] = 1.0
    scaled = matrices / scales
    exactly = np.linalg.slogdet(scaled).sign == 0
    scaled[exactly] = np.eye(matrices.shape[-1])
    inverse = np.linalg.inv(scaled)
    steady = norm(inverse[1:] - inverse[0]).max(axis=0) < _SINGULAR * norm(inverse[0])
    return inverse / scales.mT, exactly.any(axis=0) | ~steady


def _solved(series: Series, matrices: Array, inverse: Array, rhs: Array) -> Array:
    """The Taylor series of x in A x = rhs, order by order."""
    x = np.zeros((len(series), *rhs.shape))
    for k, pairs in enumerate(series.pairs):
        for _ in range(2):  # the second pass refines, which restores the digits of small unknowns
            x[k] += inverse @ (rhs * (k == 0) - sum(matrices[a] @ x[b] for a, b in pairs))
    return x


def _pin(matrices: Array, rhs: Array, trace_row: int, start: Array) -> None:
    """Holds one point's invariants to their values in `start`, in place.

    `matrices` has shape (order, copy, n, n), and `rhs` (copy, n).
    """
    doubt = abs(matrices[0, 2:] - matrices[0, 0]).max(axis=0) / (4 * EPS)  # about each move
    sizes = Terms([sparse.csr_array(abs(matrices[0, 0]) + doubt)])
    for (matrix, *slopes), source in zip(matrices.swapaxes(0, 1), rhs, strict=True):
        system = System(Terms([sparse.csr_array(matrix)]), sizes, source, constraints=(trace_row,))
        pinned = pin_invariants(system, Weights.plain(np.ones((1, 1))), start, everywhere=False)
        replaced = pinned.terms.matrices[0].toarray()
        rows = (replaced != matrix).any(axis=1)
        matrix[:], source[:] = replaced, pinned.rhs
        for slope in slopes:
            invariants = matrix[rows] * (np.arange(len(source)) != trace_row)
            allowed = _CONSERVED * abs(invariants).sum(axis=1, keepdims=True) * abs(slope).max()
            slope[rows] = 0.0 if np.all(abs(invariants @ slope) <= allowed) else np.nan


def in_batches(stepper: Stepper) -> Iterator[tuple[slice, Stepper]]:
    """The points, so many at a time as are worth holding."""
    each = len(stepper.series) * len(stepper.timeline.lengths) * stepper.size**2
    together = max(1, _HELD_ENTRIES // each)
    for first in range(0, len(stepper.timeline), together):
        yield (some := slice(first, first + together)), stepper.of(some)


def harmonics_of(
    stepper: Stepper, rows: Array, blocks: Sequence[int], accuracy: float, unique: bool
) -> tuple[Estimate, Array]:
    """The mean of each functional times its `floquet.block_function`, and each point's status.

    `rows` has shape (functional, unknown), and the means have shape (order, point, functional).
    """
    stepper, places = _with_integrals(stepper, rows, blocks)
    # Under z' = i m z + f, z gains the integral of f exp(-i m u) in a period.
    sines = np.array([block > 0 and block % 2 == 0 for block in blocks])
    signs = np.where(sines & ~stepper.timeline.backwards[:, None], -1, 1)
    copies = np.empty((len(stepper.series), *signs.shape, 2 + len(_SEEDS)))
    status, open_ = np.empty(len(signs), np.int8), np.arange(len(signs))
    # A small mean may need more than the propagator's own accuracy.
    for goal in (accuracy / 10, TIGHTEST):
        for some, batch in in_batches(stepper.of(open_)):
            cycle = cycle_of(batch, goal, unique)
            copies[:, open_[some]] = cycle.states[:, -1][:, :, places]
            status[open_[some]] = cycle.status
        found = spread_of(copies * (signs / TURN)[..., None])
        allowed = np.maximum(accuracy * abs(found.value), 2 * found.roundoff)
        missed = (found.error > allowed).any(axis=(0, 2)) | (status == Status.NOT_UNIQUE)
        if not len(open_ := np.flatnonzero(missed)):
            break
    return found, status


def _with_integrals(stepper: Stepper, rows: Array, blocks: Sequence[int]) -> tuple[Stepper, Array]:
    """The stepper with a row for each mean and two for each harmonic, and where each is read."""
    n, places, size = len(stepper.unknowns), [], len(stepper.unknowns)
    firsts: dict[tuple[bytes, int], int] = {}
    larger = np.zeros((2 * len(rows), n + 2 * len(rows)))
    for row, block in zip(rows, blocks, strict=True):
        if (key := (row.tobytes(), m := (block + 1) // 2)) not in firsts:
            firsts[key], larger[size - n, :n] = size, row
            if m:
                larger[size - n, size + 1], larger[size - n + 1, size] = -m, m
            size += 2 if m else 1
        places.append(firsts[key] + (m > 0 and block % 2 == 0))
    return replace(stepper, integrals=larger[: size - n, :size]), np.array(places)


def cost(size: int, orders: int, stretches: int, varying: int) -> Cost:
    """Of one point with that many unknowns, Taylor coefficients, and stretches in all."""
    # Matrix products: some 20 for an exponential, and for each of some 50 steps where G varies.
    products = 20 * (3 * stretches + 4 * 50 * varying) * (2 * orders - 1)
    held = 8 * orders * size**2 * (_COPIES_HELD * stretches + _WORKING_MATRICES)
    seconds = products * (1e-7 + 3e-9 * size**2 + 6e-11 * size**3)
    return Cost(seconds, held, max(held, 8 * _COPIES_HELD * _HELD_ENTRIES))
