"""The direct engine: one solve at each point, with iterative refinement.

A derivative takes one more solve with the same factors, and each functional's error a solve with
their transpose.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from steadysweep.arrays import TINY, Array, noise
from steadysweep.engines.base import Functionals, Work
from steadysweep.linalg.costs import (
    STACKED_UP_TO,
    Cost,
    gmres_cost,
    lu_cost,
    lu_point_seconds,
    wants_iterative,
)
from steadysweep.linalg.residuals import functional_errors, residual_series
from steadysweep.linalg.solvers import Solver, factorize, refined, remedies
from steadysweep.linalg.system import System, Terms, Weights
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.quadrature import QUADRATURE_NODES
from steadysweep.numerics.taylor import Order, splits

_BATCH_ENTRIES = 500_000  # of the dense matrices that are solved in one call: 4 MB of doubles
_SHARE_OF_AN_ORDER = 0.2  # of a point's time: each Taylor coefficient reuses the factors
_FULL_ACCURACY = 1e-11  # relative; rounding alone leaves a sound solve about this far off
_ROUGH = 1e-4  # enough for a solve that only serves an error estimate
_BATCH_BYTES = 1e8  # kept free for one batch, with its inverses and their copies
_KEPT_BYTES = 5e7  # larger factors are not kept, as no plan has room for them


@dataclass
class Solved:
    """The Taylor coefficients of the functionals by their order, each as (point, functional)."""

    checked: dict[Order, Estimate]
    unchecked: dict[Order, Array]  # (point, unknown) where the whole solution was asked for
    blur: dict[Order, Array]  # (point, unknown): the error of that whole solution; else empty
    singular: Array  # (point,)
    kept: Array | None = None  # the whole solution at the one point that was named

    def put(self, point: int, other: Solved) -> None:
        """Overwrite order zero of one point by the only point of another."""
        self.singular[point], self.unchecked[()][point] = other.singular[0], other.unchecked[()][0]
        if other.blur:
            self.blur[()][point] = other.blur[()][0]
        for whole, part in zip(self.checked[()], other.checked[()], strict=True):
            whole[point] = part[0]
        self.kept = self.kept if other.kept is None else other.kept


class LastFactors:
    """Keeps the factors of one point, for the several observables that each solve there."""

    def __init__(self) -> None:
        self._key: tuple[Terms, bool, bytes] | None = None
        self._found: tuple[Solver, Array]

    def of(self, system: System, weights: Weights) -> tuple[Solver, Array]:
        """As `factorize`."""
        if lu_cost(system).memory > _KEPT_BYTES:
            return factorize(system, weights)
        key = system.terms, system.regular, weights.value.tobytes()
        if key != self._key:
            self._found, self._key = factorize(system, weights), key
        return self._found


def cost(work: Work, memory: int) -> Cost:
    """The time and memory for the points of one pencil. An average takes a quadrature."""
    system, points = work.system, work.points * (QUADRATURE_NODES if work.averaged else 1)
    n = system.size
    points *= 1 + _SHARE_OF_AN_ORDER * len(work.responses)
    if n <= STACKED_UP_TO:
        # Measured seconds a point: for the call, for filling a matrix, and for inverting it.
        seconds = points * (3e-6 + 3e-8 * n**2 + 2e-10 * n**3)
        batch = _BATCH_ENTRIES // n**2
        held = min(points, batch) * 4 * system.terms.dtype.itemsize * n * (n + 4)
        return Cost(seconds, _BATCH_BYTES, held, max(1, int(batch / points)), per_functional=16 * n)
    if wants_iterative(system, memory, one_point=True):
        each = gmres_cost(system)
        seconds = 1.5 * each.seconds  # half a solve more for the checks
    else:
        each, seconds = lu_cost(system), lu_point_seconds(system)
    overhead = 5e-4 + 2e-7 * n  # of the residuals and error estimates
    return Cost(points * (overhead + seconds), each.memory, each.memory, per_functional=48 * n)


def solve_points(
    system: System,
    weights: Mapping[Order, Weights],
    rhs: Mapping[Order, Weights],
    wanted: Functionals,
    iterative: bool = False,
    kept: int | None = None,
    last: LastFactors | None = None,
) -> Solved:
    """The functionals' Taylor coefficients at each point, for every order in `weights`.

    `weights` (point, term) and `rhs` (point, unknown) are Taylor series, lowest order first. At the
    point `kept`, the whole solution comes back too.
    """
    functionals, unchecked, whole = wanted.checked, wanted.unchecked, None
    count, n = len(weights[()].value), system.size
    batched = n <= STACKED_UP_TO and not iterative
    step = max(1, _BATCH_ENTRIES // (n * max(n, len(functionals)))) if batched else 1
    pieces = []
    for start in range(0, count, step):
        rows = slice(start, start + step)
        here = {order: w[rows] for order, w in weights.items()}
        sources = {order: b[rows] for order, b in rhs.items()}
        if last and count == 1 and not (batched or iterative):
            solver, singular = last.of(system, here[()])
        else:
            solver, singular = factorize(system, here[()], iterative)
        attempt = partial(_attempt, system, here, sources, functionals, singular)
        best = attempt(solver)
        if not batched and best.lost_digits > 0:
            at = sources[()].value[:, None], best.x[()][:, None]
            for other in remedies(system, solver, here[()], *at):
                best = min(best, attempt(other), key=lambda each: each.lost_digits)
                if not best.lost_digits:
                    break
        x, residual, rounding, estimates = best
        blur = (
            _errors_of_unknowns(system, solver, here, residual, rounding)
            if unchecked is None
            else {}
        )
        rest = x if unchecked is None else {order: part @ unchecked.T for order, part in x.items()}
        if kept is not None and start <= kept < start + step:
            whole = x[()][kept - start].copy()
        pieces.append(Solved(estimates, rest, blur, singular))
    return Solved(
        {
            o: Estimate(*map(np.concatenate, zip(*(p.checked[o] for p in pieces), strict=True)))
            for o in weights
        },
        {o: np.concatenate([p.unchecked[o] for p in pieces]) for o in weights},
        {o: np.concatenate([p.blur[o] for p in pieces]) for o in pieces[0].blur},
        np.concatenate([p.singular for p in pieces]),
        whole,
    )


class _Attempt(NamedTuple):
    """What one solver gives at some points, by Taylor order."""

    x: dict[Order, Array]  # (point, unknown), as are the residual and its rounding
    residual: dict[Order, Array]
    rounding: dict[Order, Array]
    estimates: dict[Order, Estimate]  # (point, functional)

    @property
    def lost_digits(self) -> float:
        """How many digits the values are short of full accuracy, in all."""
        lost = 0.0
        for value, error, _ in self.estimates.values():
            allowed = np.maximum(_FULL_ACCURACY * abs(value), TINY)
            lost += (np.log10(np.maximum(error, allowed)) - np.log10(allowed)).sum()
        return lost


def _attempt(
    system: System,
    weights: Mapping[Order, Weights],
    rhs: Mapping[Order, Weights],
    functionals: Array,
    singular: Array,
    solver: Solver,
) -> _Attempt:
    """The refined solution, NaN where `singular`, and the functionals with their errors."""
    exactly = partial(refined, system.terms, system.sizes, solver, weights[()])
    x = solve_series(system.terms, weights, {o: b.value[:, None] for o, b in rhs.items()}, exactly)
    x = {order: np.where(singular[:, None], np.nan, part[:, 0]) for order, part in x.items()}
    roughly = partial(solver.solve, transpose=True, accuracy=_ROUGH)
    targets = np.broadcast_to(functionals, (len(singular), *functionals.shape))
    y = solve_series(system.terms.transposed, weights, {(): targets}, roughly)
    residual, rounding = residual_series(system, weights, rhs, x)
    found = functional_errors(y, residual, rounding)
    estimates = {order: Estimate(x[order] @ functionals.T, *found[order]) for order in x}
    return _Attempt(x, residual, rounding, estimates)


def _errors_of_unknowns(
    system: System,
    solver: Solver,
    weights: Mapping[Order, Weights],
    residual: Mapping[Order, Array],
    rounding: Mapping[Order, Array],
) -> dict[Order, Array]:
    """By order, the error of each unknown, as (point, unknown).

    An adjoint solve for each would cost too much. This is how far the solution moves under two
    random right-hand sides of the size of the residual and its rounding.
    """
    draws = {
        order: (abs(residual[order]) + rounding[order])[:, None] * noise(2, system.size, seed=seed)
        for seed, order in enumerate(residual)
    }
    moved = solve_series(system.terms, weights, draws, lambda rhs: solver.solve(rhs, False, _ROUGH))
    return {order: abs(part).sum(axis=1) for order, part in moved.items()}


def solve_series(
    terms: Terms,
    weights: Mapping[Order, Weights],
    rhs: Mapping[Order, Array],
    solve: Callable[[Array], Array],
) -> dict[Order, Array]:
    """The Taylor series of x in A x = rhs, each coefficient as (point, count, unknown).

    Order by order, A_0 x_n = rhs_n - sum over k > 0 of A_k x_(n-k). `solve` applies A_0^-1.
    """
    solution: dict[Order, Array] = {}
    for order in weights:
        lower = (terms.apply(weights[a].value[:, None], solution[b]) for a, b in splits(order) if a)
        known = rhs.get(order, 0.0) - sum(lower, np.zeros(rhs[()].shape))
        solution[order] = solve(known) if known.size else known
    return solution
