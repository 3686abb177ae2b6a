"""Evaluates nodes on arrays of points, with errors.

Variables are arrays that broadcast to (rows, columns). PHASE may have a third axis before those,
and a whole state a fourth.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from operator import mul
from typing import Any

import numpy as np

from steadysweep.algebra import propagation
from steadysweep.algebra.eigenvalue import least_eigenvalue
from steadysweep.algebra.multivariate import Multivariate
from steadysweep.algebra.nodes import (
    PHASE,
    Const,
    Ensemble,
    Fixed,
    Function,
    Integral,
    Jumps,
    LeastEigenvalue,
    Node,
    Peak,
    PeriodMean,
    Power,
    Product,
    Sum,
    Var,
    find,
)
from steadysweep.algebra.periodic import features, peaks, period
from steadysweep.algebra.periodic.features import Features, Watch
from steadysweep.arrays import Array
from steadysweep.numerics.estimate import Estimate

_WIDTHS_SAMPLED = range(-3, 4)  # of a law, about its centre: nearly all the weight of a Gaussian


class Evaluator:
    """Gives the Estimate of a node at the points that `values` has for each variable.

    It does the arithmetic, and all that concerns time. A subclass supplies `solved`. Each node is
    worked out once, and kept in `known`.
    """

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values = values
        self.known: dict[Node, Estimate] = {}
        self._features: dict[tuple[tuple[Watch, ...], int], Features] = {}

    def __call__(self, node: Node) -> Estimate:
        with np.errstate(all="ignore"):
            return self._at(node, self.values.get(PHASE), self.known)

    def solved(self, node: Node, phase: Any, inner: Callable[[Node], Estimate]) -> Estimate:
        """The value of a node that reads the state, or averages, integrates or holds a parameter.

        `inner` evaluates its children, at the same `phase`.
        """
        raise TypeError(f"{type(node).__name__} needs the steady state")

    def at_phases(
        self, phase: Array, held: Mapping[Node, Estimate] | None = None
    ) -> Callable[[Node], Estimate]:
        """Evaluates nodes at the phases, taking the values of those in `held` as given."""
        known = dict(held or {})
        return lambda node: self._at(node, phase, known)

    def features_of(self, node: Node, periods: int = 1) -> Features:
        """Where in the first few periods the node changes quickly, jumps or has a kink."""
        watches, known = features.watches_in(node), node.free | {PHASE}
        own = tuple(watch for watch in watches if watch[1].free <= known)
        found = [self._search(own, periods)]
        if watches:
            for binder in find([node], Ensemble | Fixed | Integral, lambda n: PHASE in n.free):
                found += self._features_within(binder, periods)
        return found[0] if len(found) == 1 else features.merged(found)

    def zeros_of(self, node: Node) -> tuple[Array, Array] | None:
        """The stretches of the period in which a real node may be zero, if there are any."""
        with np.errstate(all="ignore"):
            return self._search((("switch", node),), 1).zeros.get(node)

    def _search(self, watches: tuple[Watch, ...], periods: int) -> Features:
        if all(node.free == {PHASE} and not node.reads_state for _, node in watches):
            return _constant_features(watches, periods)
        if (watches, periods) not in self._features:
            self._features[watches, periods] = features.search(watches, self.at_phases, periods)
        return self._features[watches, periods]

    def _features_within(self, node: Ensemble | Fixed | Integral, periods: int) -> list[Features]:
        """The features at a few values of a variable that is averaged, held or integrated over.

        A sum over the variable smears the features out between these.
        """
        if PHASE not in node.free or (isinstance(node, Fixed) and node.variable == PHASE):
            return []
        if isinstance(node, Ensemble):
            if not node.spread.free <= self.values.keys():
                return []
            center, scale = self(node.spread.center).value, self(node.spread.scale).value
            variable, values = node.spread.variable, [center + k * scale for k in _WIDTHS_SAMPLED]
        elif isinstance(node, Fixed):
            variable, values = node.variable, [self(node.value).value]
        else:
            variable, values = node.variable, [np.asarray(node.start)]
        known = {*self.values, variable, PHASE}
        watches = tuple(
            (kind, part)
            for kind, part in features.watches_in(node.body)
            if variable in part.free and part.free <= known and not part.reads_state
        )
        return [Evaluator({**self.values, variable: v})._search(watches, periods) for v in values]

    def _at(self, node: Node, phase: Any, timed: dict[Node, Estimate]) -> Estimate:
        """The node's value at the phase. `timed` keeps those that hold for this phase alone."""
        known = timed if PHASE in node.free else self.known
        if node not in known:
            known[node] = self._compute(node, phase, lambda child: self._at(child, phase, timed))
        return known[node]

    def _compute(self, node: Node, phase: Any, inner: Callable[[Node], Estimate]) -> Estimate:
        match node:
            case Const():
                return propagation.rounded(np.asarray(node.value))
            case Var():
                return propagation.rounded(phase if node.name == PHASE else self.values[node.name])
            case Sum():
                return propagation.weighted_sum(
                    node.constant, ((inner(t), w) for t, w in node.terms)
                )
            case Product():
                return reduce(mul, (propagation.whole_power(inner(b), e) for b, e in node.factors))
            case Power():
                return propagation.power(inner(node.base), inner(node.exponent))
            case Function(name="sqrt") if node.real and PHASE in node.free:
                # Samples crowd in where a rate touches zero, and rounding may take it below.
                x = inner(node.argument)
                value = np.where(x.value >= -x.roundoff, np.maximum(x.value, 0.0), x.value)
                return propagation.function("sqrt", Estimate(value, x.error, x.roundoff))
            case Function():
                return propagation.function(node.name, inner(node.argument))
            case LeastEigenvalue():
                return least_eigenvalue(node, [inner(each) for each in node.coefficients])
            case Multivariate():
                return node.estimate([inner(each) for each in node.inputs])
            case PeriodMean():
                if not (node.free or node.reads_state):
                    return constant_mean(node.body)[0]
                return period.mean(node.body, self.at_phases, self.features_of(node.body))[0]
            case Jumps():
                found_in = self._search((("switch", node.switch),), 1)
                return period.jumps(node, self.at_phases, found_in)
            case Peak():
                return peaks.peak(node, self.at_phases, self.features_of(node.body))
            case Fixed(value=Peak() as peak):
                tops = inner(peak).value
                held = peaks.slopes_at_edges(tops, self.features_of(peak.body))
                return peaks.at_peaks(self.at_phases(tops, held)(node.body))
            case Fixed(variable=variable) if variable == PHASE:
                return self.at_phases(inner(node.value).value)(node.body)
        return self.solved(node, phase, inner)


@lru_cache(maxsize=256)
def _constant_features(watches: tuple[Watch, ...], periods: int) -> Features:
    with np.errstate(all="ignore"):
        return features.search(watches, Evaluator({}).at_phases, periods)


@lru_cache(maxsize=16384)
def constant_mean(body: Node) -> tuple[Estimate, Array]:
    """The mean over a period of a function of time alone, and that of its absolute value."""
    evaluator = Evaluator({})
    with np.errstate(all="ignore"):
        return period.mean(body, evaluator.at_phases, evaluator.features_of(body))
