"""The means that have a closed form: those of the state, and of its first derivatives."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from steadysweep.algebra.build import multiply
from steadysweep.algebra.nodes import Expect, Node, Spread, State, Var, find
from steadysweep.distributions.location_scale import LocationScale
from steadysweep.numerics.estimate import Estimate
from steadysweep.observables.base import Values
from steadysweep.observables.expectation import Request
from steadysweep.solver.context import SolveContext
from steadysweep.solver.from_poles.means import ClosedMean
from steadysweep.solver.points import ParameterPoints


def closed_form_means(
    context: SolveContext,
    points: ParameterPoints,
    spread: Spread,
    laws: LocationScale,
    bodies: Sequence[Node],
) -> Values:
    """The means of those bodies that have one. The others are left out."""
    plain = [body for body in bodies if isinstance(body, Expect | State) and not body.order]
    slopes = {body: leaf for body in bodies if (leaf := _first_derivative(body, spread))}
    mean = ClosedMean.at(context, points, spread, laws) if plain or slopes else None
    slopes = slopes if mean and mean.engine.differentiates_means else {}
    if mean is None or not (plain or slopes):
        return {}, np.zeros(points.shape, np.int8)
    request = Request(context, [*plain, *slopes.values()])
    wanted = [(leaf.order[0], body is not leaf) for body, leaf in slopes.items()]
    found = mean.of(request.functionals, wanted)
    answers: dict[Node, Estimate] = {
        leaf: request.answer(leaf, found.checked, found.unchecked) for leaf in plain
    }
    for (body, leaf), slope in zip(slopes.items(), found.slopes, strict=True):
        answers[body] = request.answer(leaf, slope, found.unchecked)
    return answers, found.status


def _first_derivative(body: Node, spread: Spread) -> Expect | None:
    """The leaf, if the body is a first derivative, or xi times the one in the random variable."""
    leaves = find([body], Expect)
    if len(leaves) != 1 or len(leaves[0].order) != 1:
        return None
    (leaf,) = leaves
    stretched = leaf.order == (spread.variable,) and body is multiply(Var(spread.standard), leaf)
    return leaf if body is leaf or stretched else None
