"""The direct engine: one refined solve a point."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from steadysweep.arrays import EPS, TINY, Array
from steadysweep.engines import taylor
from steadysweep.engines.solvers import STACKED_UP_TO, Solver, factorize
from steadysweep.engines.system import System, Terms, Weights, noise
from steadysweep.engines.taylor import Order, Reading, splits

_STACK_ENTRIES = 500_000
_MOST_REFINEMENTS = 8
_ROUGH = 1e-4  # enough for a solve that only serves an error estimate


@dataclass(frozen=True)
class Solved:
    """Taylor coefficients at each point: of the checked functionals, and of the others."""

    checked: dict[Order, Reading]
    unchecked: dict[Order, Array]
    blur: dict[Order, Array]  # the error of each unknown, where the whole solution was asked for
    singular: Array


def solve_points(
    system: System,
    weights: Mapping[Order, Weights],
    rhs: Mapping[Order, Weights],
    functionals: Array,
    unchecked: Array | None = None,
    iterative: bool = False,
) -> Solved:
    """Solve at each row of weights, for every order in `weights`, lowest first.

    `unchecked` are functionals that need no error estimate; None asks for the whole solution.
    """
    count, n = len(weights[()].value), system.size
    stacked = n <= STACKED_UP_TO and not iterative
    step = max(1, _STACK_ENTRIES // (n * max(n, len(functionals)))) if stacked else 1
    pieces = []
    for start in range(0, count, step):
        rows = slice(start, start + step)
        here = {order: w[rows] for order, w in weights.items()}
        sources = {order: b[rows] for order, b in rhs.items()}
        solver, singular = factorize(system, here[()], iterative)
        exactly = partial(refined, system.terms, system.sizes, solver, here[()])
        x = _series(system.terms, here, {o: b.value[:, None] for o, b in sources.items()}, exactly)
        x = {order: np.where(singular[:, None], np.nan, part[:, 0]) for order, part in x.items()}
        roughly = partial(solver.solve, transpose=True, accuracy=_ROUGH)
        targets = np.broadcast_to(functionals, (len(singular), *functionals.shape))
        y = _series(system.terms.transposed, here, {(): targets}, roughly)
        residual, rounding = taylor.residuals(system, here, sources, x)
        found = taylor.errors(y, residual, rounding)
        blur = _blur(system, solver, here, residual, rounding) if unchecked is None else {}
        readings = {order: Reading(x[order] @ functionals.T, *found[order]) for order in x}
        rest = x if unchecked is None else {order: part @ unchecked.T for order, part in x.items()}
        pieces.append(Solved(readings, rest, blur, singular))
    return Solved(
        {
            o: Reading(*map(np.concatenate, zip(*(p.checked[o] for p in pieces), strict=True)))
            for o in weights
        },
        {o: np.concatenate([p.unchecked[o] for p in pieces]) for o in weights},
        {o: np.concatenate([p.blur[o] for p in pieces]) for o in pieces[0].blur},
        np.concatenate([p.singular for p in pieces]),
    )


def _blur(
    system: System,
    solver: Solver,
    weights: Mapping[Order, Weights],
    residual: Mapping[Order, Array],
    rounding: Mapping[Order, Array],
) -> dict[Order, Array]:
    """How far two random draws of the rounding move each unknown, at each order."""
    draws = {
        order: (abs(residual[order]) + rounding[order])[:, None] * noise(2, system.size, seed=seed)
        for seed, order in enumerate(residual)
    }
    moved = _series(system.terms, weights, draws, lambda rhs: solver.solve(rhs, False, _ROUGH))
    return {order: abs(part).sum(axis=1) for order, part in moved.items()}


def _series(
    terms: Terms,
    weights: Mapping[Order, Weights],
    rhs: Mapping[Order, Array],
    solve: Callable[[Array], Array],
) -> dict[Order, Array]:
    """Solve order by order."""
    solution: dict[Order, Array] = {}
    for order in weights:
        lower = (terms.apply(weights[a].value[:, None], solution[b]) for a, b in splits(order) if a)
        known = rhs.get(order, 0.0) - sum(lower, np.zeros(rhs[()].shape))
        solution[order] = solve(known) if known.size else known
    return solution


def refined(terms: Terms, sizes: Terms, solver: Solver, weights: Weights, rhs: Array) -> Array:
    """Refine until every equation holds to its own rounding, so that tiny entries are right too."""
    solution, earlier = solver.solve(rhs), np.inf
    for _ in range(_MOST_REFINEMENTS if solver.exact else 0):
        residual = rhs - terms.apply(weights.value[:, None], solution)
        scale = abs(rhs) + sizes.apply(weights.size[:, None], abs(solution)) + TINY
        # Summed in digits: one equation that cannot improve must not stop the others.
        backward = np.log10(np.maximum(abs(residual) / scale, 2 * EPS) / (2 * EPS)).sum(axis=(1, 2))
        if not np.any((backward > 0.3) & (backward < earlier - 0.3)):
            break
        solution, earlier = solution + solver.solve(residual), backward
    return solution
