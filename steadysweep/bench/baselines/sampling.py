"""An average the usual way: a solve at each of many samples of the distribution."""

from __future__ import annotations

from functools import partial

import numpy as np

from steadysweep.arrays import Array
from steadysweep.bench.baselines.problem import Problem, spread_over
from steadysweep.bench.baselines.timing import Timed, Tuned, excused, timed
from steadysweep.bench.baselines.values import joined, observed
from steadysweep.distributions import Law
from steadysweep.solver.points import ParameterPoints

_SEARCH_STEPS = 32  # in each panel of a law, to find where its tails begin


def _nodes(law: Law, count: int, tail: float) -> tuple[Array, Array]:
    """`count` values of the standard variable and their weights, without tails below `tail`.

    They are even steps weighted by the density, which for a smooth one beats random draws by far.
    """
    if (atoms := law.atoms) is not None:
        chosen = np.sort(atoms)[spread_over(len(atoms), count)]
        return chosen, np.ones(len(chosen))
    panels = len(law.edges) - 1
    places = np.linspace(0, panels, _SEARCH_STEPS * panels + 1)
    fine = np.interp(places, np.arange(panels + 1), law.edges)
    inside = np.flatnonzero(law.tail(law.chart(fine)[0]) >= tail)
    low, high = fine[max(inside[0] - 1, 0)], fine[min(inside[-1] + 1, len(fine) - 1)]
    return law.chart(low + (high - low) * (np.arange(count) + 0.5) / count)


def samples_at(problem: Problem, point: int, count: int) -> tuple[ParameterPoints, Array]:
    """A row with `count` samples of each random variable, and their probabilities as a grid."""
    spreads, samples = problem.model.spreads, problem.points_at(np.array([point]))
    tail = problem.model.config.tolerance / 10  # so that the cut tails do not limit the error
    laws = (s.law(*(samples.value_of(shape).item() for shape in s.shapes)) for s in spreads)
    nodes, densities = zip(*(_nodes(law, count, tail) for law in laws), strict=True)
    grids = np.meshgrid(*nodes, indexing="ij")
    samples = ParameterPoints(samples.values, (1, grids[0].size))
    for spread, grid in reversed(list(zip(spreads, grids, strict=True))):
        standard = grid.reshape(1, -1)
        value = samples.value_of(spread.center) + samples.value_of(spread.scale) * standard
        samples = samples.with_values({spread.variable: value, spread.standard: standard})
    # A sample of no weight at all would leave the mean over another variable as 0 / 0.
    shares = np.maximum(np.prod(np.meshgrid(*densities, indexing="ij"), axis=0), 1e-300)
    return samples, shares / shares.sum()


def typical_sample(problem: Problem) -> Array:
    """The weights (term,) at one sample off the centre, on which baselines are tuned."""
    samples, _ = samples_at(problem, problem.some_points(1)[0], 8)
    return problem.weights(samples)[samples.size * 3 // 8]


def sampled(tuned: Tuned, problem: Problem, count: int, points: Array) -> Timed:
    """Average at some points, with `count` samples of each variable, and scale to the sweep."""
    seconds, found = 0.0, []
    with excused():
        solve = tuned.make(problem)
        for point in points:
            samples, shares = samples_at(problem, point, count)
            spent, readings = timed(partial(solve, problem.weights(samples)))
            seconds += spent
            found.append(observed(problem, samples, readings, shares))
    whole, scaled = seconds * problem.solves / len(points), len(points) != problem.solves
    return Timed(whole, scaled, tuned.settings, points, joined(found))
