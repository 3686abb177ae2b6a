"""Evaluates nodes on arrays of points, with errors.

Variables are arrays that broadcast to (rows, columns). PHASE may have a third axis before those,
and a whole state a fourth.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import reduce
from operator import mul
from typing import Any

import numpy as np

from steadysweep.algebra import estimate, period
from steadysweep.algebra.estimate import Estimate
from steadysweep.algebra.nodes import (
    PHASE,
    Const,
    Fixed,
    Function,
    Node,
    Peak,
    PeriodMean,
    Power,
    Product,
    Sum,
    Var,
)
from steadysweep.arrays import Array


class Evaluator:
    """Does the arithmetic, and all that concerns time. A subclass supplies what takes a solve."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values = values
        self.known: dict[Node, Estimate] = {}

    def __call__(self, node: Node) -> Estimate:
        with np.errstate(all="ignore"):
            return self._at(node, self.values.get(PHASE), self.known)

    def solved(self, node: Node, phase: Any, inner: Callable[[Node], Estimate]) -> Estimate:
        raise TypeError(f"{type(node).__name__} needs the steady state")

    def _timed(self, phase: Array) -> Callable[[Node], Estimate]:
        known: dict[Node, Estimate] = {}
        return lambda node: self._at(node, phase, known)

    def _at(self, node: Node, phase: Any, timed: dict[Node, Estimate]) -> Estimate:
        known = timed if PHASE in node.free else self.known
        if node not in known:
            known[node] = self._compute(node, phase, lambda child: self._at(child, phase, timed))
        return known[node]

    def _compute(self, node: Node, phase: Any, inner: Callable[[Node], Estimate]) -> Estimate:
        match node:
            case Const():
                return estimate.rounded(np.asarray(node.value))
            case Var():
                return estimate.rounded(phase if node.name == PHASE else self.values[node.name])
            case Sum():
                return estimate.weighted_sum(node.constant, ((inner(t), w) for t, w in node.terms))
            case Product():
                return reduce(mul, (estimate.whole_power(inner(b), e) for b, e in node.factors))
            case Power():
                return estimate.power(inner(node.base), inner(node.exponent))
            case Function():
                return estimate.function(node.name, inner(node.argument))
            case PeriodMean():
                return period.mean(node, self._timed)
            case Peak():
                return period.peak(node, self._timed)
            case Fixed(variable=variable) if variable == PHASE:
                found = self._timed(inner(node.value).value)(node.body)
                return period.at_peaks(found) if isinstance(node.value, Peak) else found
        return self.solved(node, phase, inner)
