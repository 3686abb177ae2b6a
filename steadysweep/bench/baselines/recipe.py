"""The method as Nagib and Walker print it: dense, complex, and with no check.

The Drazin inverse comes from one inverse, and the left eigenvectors from inverting the right ones.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from steadysweep.algebra.nodes import Ensemble, Var, find
from steadysweep.arrays import EPS, Array
from steadysweep.bench.baselines.problem import Problem, spread_over
from steadysweep.bench.baselines.solvers import null_vector
from steadysweep.bench.baselines.timing import Timed, Unable, excused, room_for_points, timed
from steadysweep.bench.baselines.values import joined, observed
from steadysweep.solver.pencils import AffineDecomposition, affine_in
from steadysweep.solver.points import ParameterPoints

NAME = "paper's recipe"

_SECONDS_A_CUBE = 1.5e-9  # of the unknowns: rough, and only to tell whether to try
_LONGEST = 8.0  # seconds for one decomposition
_MOST_COLUMNS = 10_000  # points of a line that are really evaluated; the rest is scaled
_BLOCK = 200  # points that are summed at once, so that the temporaries stay small
_OVERHEAD = 5e-3  # seconds for a decomposition of any size


@dataclass(frozen=True)
class _Poles:
    """Readings at u from the base are `constant` less the sum of weights * u / (1 + u lambda)."""

    constant: Array  # (reading,)
    eigenvalues: Array  # (pole,)
    weights: Array  # (pole, reading)

    def at(self, u: Array) -> Array:
        blocks = (u[start : start + _BLOCK, None] for start in range(0, len(u), _BLOCK))
        return np.concatenate([self.summed(b / (1 + b * self.eigenvalues)) for b in blocks])

    def summed(self, factors: Array) -> Array:
        return (self.constant - factors @ self.weights).real


def _decompose(problem: Problem, weights: Array, slopes: Array) -> _Poles:
    """The sum of poles of L0 + u L1, whose terms have the `weights` and the `slopes`."""
    lindbladian, reading_rows = problem.textbook.sparse(weights), problem.textbook_reading_rows
    state = null_vector(lindbladian, problem.trace)
    projector = np.outer(state, problem.trace)
    drazin = np.linalg.inv(lindbladian.toarray() + projector) - projector
    eigenvalues, right = np.linalg.eig(drazin @ problem.textbook.sparse(slopes))
    shares = eigenvalues * (np.linalg.inv(right) @ state)
    kept = abs(eigenvalues) > EPS * abs(eigenvalues).max()
    return _Poles(
        reading_rows @ state, eigenvalues[kept], ((reading_rows @ right) * shares).T[kept]
    )


def _timed_poles(
    problem: Problem, affine: AffineDecomposition, base: ParameterPoints
) -> tuple[float, _Poles]:
    slopes = base.weights(affine.slopes).value.ravel()
    return timed(partial(_decompose, problem, problem.weights(base)[0], slopes))


def _affine_in(problem: Problem, variable: str | None) -> AffineDecomposition:
    """The Lindbladian as L0 + u L1. Raises Unable if it is not that, or is too large."""
    affine = affine_in(tuple(problem.model.equations.terms), variable)
    if affine is None:
        raise Unable("it needs a swept or averaged parameter that enters linearly")
    if special := problem.model.no_states:
        raise Unable(f"it finds one density matrix, and {special[0]} takes more")
    if (seconds := _SECONDS_A_CUBE * problem.size**3) > _LONGEST:
        raise Unable(f"one decomposition would take some {seconds:,.0f} s")
    _ = problem.textbook, problem.textbook_reading_rows  # built now, outside of its time
    return affine


def recipe_sweep(problem: Problem, axis: str | None, within: float) -> Timed:
    """One decomposition for each line of the sweep along `axis`."""
    affine = _affine_in(problem, axis)
    place = list(problem.model.axes).index(axis or "")
    length, step = problem.grid[place], int(np.prod(problem.grid[place + 1 :]))
    starts = np.unique(problem.answered - problem.answered // step % length * step)
    columns = spread_over(length, min(_MOST_COLUMNS, room_for_points(problem)))
    seconds, lines, found = 0.0, [], []
    for start in starts[spread_over(len(starts), _lines(problem, within))]:
        points = start + step * columns
        where = problem.points_at(points)
        bases = np.flatnonzero(np.isin(points, problem.answered))
        base = where.take(bases[spread_over(len(bases), 2)[:1]])
        offsets = where.full(where.value_of(affine.coordinate) - base.value_of(affine.coordinate))
        with excused():
            decomposing, poles = _timed_poles(problem, affine, base)
            summing, readings = timed(partial(poles.at, offsets[:, 0]))
        seconds += decomposing + summing * length / len(columns)
        lines.append(points)
        found.append(observed(problem, where, readings))
    points = np.concatenate(lines)
    whole = seconds * problem.solves / length / len(lines)
    return Timed(whole, len(points) != problem.solves, "as printed", points, joined(found))


def recipe_average(problem: Problem, within: float) -> Timed:
    """One decomposition at each point of the sweep, about the centre of the law."""
    spread, *others = problem.model.spreads
    means = find(problem.observables.values(), Ensemble)
    named = {node.name for node in find([mean.body for mean in means], Var)}
    if others or spread.kind not in ("gaussian", "lorentzian") or spread.variable in named:
        raise Unable("it averages the state alone, over one Gaussian or Lorentzian")
    affine = _affine_in(problem, spread.variable)
    if not affine.linear:
        raise Unable("it needs the averaged parameter to enter the Lindbladian linearly")
    seconds, found, law = 0.0, [], spread.law()
    points = problem.some_points(_lines(problem, within))
    for point in points:
        where = problem.points_at(np.array([point]))
        where = where.with_values({spread.variable: where.value_of(spread.center)})
        width = where.value_of(spread.scale).item()
        with excused():
            decomposing, poles = _timed_poles(problem, affine, where)
            averaging, (factors, _) = timed(partial(law.pole_means, width * poles.eigenvalues))
        seconds += decomposing + averaging
        readings = poles.summed(width * factors) if width else poles.constant.real
        found.append(observed(problem, where, readings, np.ones(1)))
    whole, scaled = seconds * problem.solves / len(points), len(points) != problem.solves
    return Timed(whole, scaled, "as printed", points, joined(found))


def _lines(problem: Problem, within: float) -> int:
    """How many decompositions fit in the time."""
    return max(1, int(within / (_OVERHEAD + _SECONDS_A_CUBE * problem.size**3)))
