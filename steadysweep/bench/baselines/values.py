"""Observables from a baseline's own states, and how far they lie from ours."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import Ensemble, Expect, Node, Overlap, State, Turned
from steadysweep.arrays import TINY, Array
from steadysweep.bench.baselines.problem import Problem
from steadysweep.numerics.estimate import SMALL_VALUES, Estimate
from steadysweep.observables import purity
from steadysweep.results import Result
from steadysweep.solver.points import ParameterPoints


def observed(
    problem: Problem, points: ParameterPoints, readings: Array, shares: Array | None = None
) -> dict[str, Array]:
    """Each observable on each row of the points, as (row,), from readings (point, reading).

    In an average the points are one row of samples. Their probabilities are `shares`, which has an
    axis for each random variable.
    """
    evaluate = _Reader(problem, points, readings.reshape(*points.shape, -1), shares)
    return {
        name: np.broadcast_to(evaluate(node).value, (points.shape[0], 1))[:, 0]
        for name, node in problem.observables.items()
    }


def joined(parts: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


class _Reader(Evaluator):
    """Evaluates observables with a baseline's readings in place of a solve."""

    def __init__(
        self, problem: Problem, points: ParameterPoints, readings: Array, shares: Any
    ) -> None:
        super().__init__(points.values)
        self._problem, self._readings, self._shares = problem, readings, shares

    def solved(self, node: Node, phase: Any, inner: Callable[[Node], Estimate]) -> Estimate:
        functionals, equations = self._problem.functionals, self._problem.model.equations
        match node:
            case Expect():
                return Estimate(self._readings[..., functionals.index(node.functional)])
            case State():
                unknowns = self._readings[..., len(functionals) :]
                return Estimate(np.moveaxis(unknowns, -1, 0)[:, None])
            case Overlap():
                return purity.overlap(equations, inner(node.left), inner(node.right), phase)
            case Turned():
                return purity.turned(equations, inner(node.state))
            case Ensemble():
                return Estimate(self._mean(node, np.atleast_2d(inner(node.body).value)))
        return super().solved(node, phase, inner)

    def _mean(self, node: Ensemble, values: Array) -> Array:
        spreads, shares, lead = self._problem.model.spreads, self._shares, values.shape[:-1]
        split = np.broadcast_to(values, (*lead, shares.size)).reshape(*lead, *shares.shape)
        axis = spreads.index(node.spread) - len(spreads)
        mean = (split * shares).sum(axis, keepdims=True) / shares.sum(axis, keepdims=True)
        columns = np.broadcast_to(mean, split.shape).reshape(*lead, -1)
        random = any(name in node.free for s in spreads for name in (s.variable, s.standard))
        return columns if random else columns[..., :1]


def largest_difference(result: Result, points: Array, values: Mapping[str, Array]) -> float:
    """The largest relative difference of a baseline's values from ours, at those flat indices.

    It is taken on the scale that the tolerance is, where we have a value. It is infinite where the
    baseline has none.
    """
    worst = 0.0
    for name, theirs in values.items():
        everywhere = result.observables[name].ravel()
        largest = abs(everywhere[np.isfinite(everywhere)]).max(initial=0.0)
        rounding = np.nanmax(result.diagnostics.errors[name], initial=0.0)
        # An observable that is zero everywhere has no size to compare with.
        least = SMALL_VALUES * largest if largest > rounding else 1.0
        ours = everywhere[points]
        gaps = abs(theirs - ours) / np.maximum(abs(ours), max(least, TINY))
        worst = max(worst, np.where(np.isnan(gaps), np.inf, gaps)[np.isfinite(ours)].max(initial=0))
    return float(worst)
