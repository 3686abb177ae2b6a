"""Reads a state that is the sum of independent parts, each from its own small equations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from steadysweep.algebra.nodes import Ensemble, Expect, Node, Product, find
from steadysweep.algebra.propagation import weighted_sum
from steadysweep.arrays import Array
from steadysweep.numerics.estimate import Estimate
from steadysweep.observables.base import Values
from steadysweep.observables.response.transfer import Transfer
from steadysweep.results import worse
from steadysweep.solver.context import SolveContext
from steadysweep.solver.points import ParameterPoints


@lru_cache(maxsize=4096)
def adds_up(node: Node) -> bool:
    """Whether it is in proportion to one functional of the state, or to a mean of that."""
    if isinstance(node, Ensemble):
        return adds_up(node.body)
    if isinstance(node, Product):
        reading = [(base, exponent) for base, exponent in node.factors if base.reads_state]
        return len(reading) == 1 and reading[0][1] == 1 and adds_up(reading[0][0])
    return isinstance(node, Expect | Transfer)


def summed_over_parts(
    context: SolveContext,
    evaluate: Callable[..., tuple[list[Estimate], Array]],
    points: ParameterPoints,
    nodes: Sequence[Node],
) -> Values:
    """The values of nodes that `adds_up` has passed."""
    numbers = [find([node], Expect | Transfer)[0].functional for node in nodes]
    shares: dict[Node, list[Estimate]] = {node: [] for node in nodes}
    status = np.zeros(points.shape, np.int8)
    for part in context.model.parts:
        felt = map(np.any, part.catalogue.matrix(numbers))
        if own := [node for node, reads in zip(nodes, felt, strict=True) if reads]:
            within = replace(context, model=part, witness=None, pole_sums=None, saved_bases={})
            found, more = evaluate(within, points, own)
            status = worse(status, more)
            for node, share in zip(own, found, strict=True):
                shares[node].append(share)
    nothing = Estimate(*np.zeros((3, 1, 1)))
    sums = (
        weighted_sum(0.0, ((each, 1.0) for each in shares[node] or [nothing])) for node in nodes
    )
    return dict(zip(nodes, sums, strict=True)), status
