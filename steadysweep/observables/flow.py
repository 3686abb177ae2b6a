"""The end of a path along which some variables change at rates that the steady state sets.

Light in a thick cell is one: its amplitude falls at a rate that the atoms give, which feel that
amplitude. A derivative of the end follows from further variables along the same path, which obey
the linearized equations.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Ensemble, Node, Var, find
from steadysweep.algebra.slope import slope
from steadysweep.arrays import Array
from steadysweep.engines import direct
from steadysweep.engines.base import Work
from steadysweep.linalg.costs import Cost
from steadysweep.model.lindblad.equations import Equations
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.runge_kutta import integrated
from steadysweep.observables.base import Modulation, Quantity, Values, failures_of
from steadysweep.observables.evaluation import evaluate
from steadysweep.observables.response.linearization import linearized
from steadysweep.results import Status, worse
from steadysweep.solver.context import SolveContext
from steadysweep.solver.points import ParameterPoints

_TYPICAL_STATES = 100  # along a path: two runs of four steps, with twelve slopes in each
_SOLVES_AN_AVERAGE = 20  # what a decomposition costs beside a solve
_SLOPES_AIM = 0.1  # of the allowed error, as those of the slopes add up along the path


class Flow(Quantity):
    """One of the variables `names` at s = 1. All start from zero, with d name / ds = rate."""

    names: tuple[str, ...]
    rates: tuple[Node, ...]
    index: int
    own: int  # how many of the names are the path's own, and of order one; the rest are changes

    @classmethod
    def ends(cls, rates: dict[str, Node]) -> list[Node]:
        names, count = tuple(rates), len(rates)
        return [cls(frozenset(), (), names, (*rates.values(),), k, count) for k in range(count)]

    def _free(self) -> frozenset[str]:
        return super()._free() - set(self.names)

    def differentiated(self, variable: str, _: Callable[[Node], Node]) -> Node:
        changes = tuple(f"<change {len(self.names)} of {name}>" for name in self.names)
        rates = [self._chained(rate, slope, variable, changes) for rate in self.rates]
        return self._with(changes, rates, 0)

    def linearized(self, modulation: Modulation) -> Node:
        """The changes oscillate too, so each has two parts, which the state's delay mixes."""

        def part(quadrature: bool) -> Callable[[Node, str], Node]:
            return lambda node, by: linearized(node, Modulation(by, modulation[1], quadrature))

        cosines, sines = (
            tuple(f"<{wave} {len(self.names)} of {name}>" for name in self.names)
            for wave in ("cosine", "sine")
        )
        rates = [
            build.combine(
                (self._chained(rate, part(quadrature), modulation.variable, cosines), 1.0),
                (self._chained(rate, part(not quadrature), None, sines), 1 if quadrature else -1),
            )
            for quadrature in (False, True)
            for rate in self.rates
        ]
        return self._with(cosines + sines, rates, modulation.quadrature * len(self.names))

    def _chained(
        self, rate: Node, of: Callable[[Node, str], Node], by: str | None, changes: Sequence[str]
    ) -> Node:
        """A rate's change: its own with a variable, and that through the path's `changes`."""
        pairs = zip(self.names, changes, strict=True)
        through = (build.multiply(of(rate, name), Var(change)) for name, change in pairs)
        return build.add(*through, of(rate, by) if by else build.ZERO)

    def _with(self, names: Sequence[str], rates: Sequence[Node], offset: int) -> Node:
        index = len(self.names) + offset + self.index
        return Flow(frozenset(), (), (*self.names, *names), (*self.rates, *rates), index, self.own)

    @classmethod
    def read(cls, context: SolveContext, points: ParameterPoints, leaves: Sequence[Flow]) -> Values:
        found: dict[Node, Estimate] = {}
        status = np.zeros(points.shape, np.int8)
        # The longest first, as a path with changes holds the path itself.
        for longest in sorted(leaves, key=lambda leaf: -len(leaf.names)):
            if longest not in found:
                ends, own = longest._followed(context, points)
                status = worse(status, own.reshape(points.shape))
                for leaf in leaves:
                    count = len(leaf.names)
                    if (longest.names[:count], longest.rates[:count]) == (leaf.names, leaf.rates):
                        parts = (part[:, leaf.index].reshape(points.shape) for part in ends)
                        found[leaf] = Estimate(*parts)
        return found, status

    def _followed(self, context: SolveContext, points: ParameterPoints) -> tuple[Estimate, Array]:
        """The ends as (point, name), and the status of each point."""
        aside = replace(context, pole_sums=None, planned=None, witness=None, saved_bases={})
        status = np.zeros(points.size, np.int8)

        def slopes(which: Array, values: Array) -> Estimate:
            lost = ~np.isfinite(values).all(axis=1, keepdims=True)
            columns = {n: np.where(lost, 0, values[:, [k]]) for k, n in enumerate(self.names)}
            along = replace(points.take(which).with_values(columns), axis=None)
            rates, own = evaluate(aside.aiming_at(_SLOPES_AIM), along, self.rates)
            failed = along.full(failures_of(own))
            status[which] = worse(status[which], failed[:, 0])
            parts = (np.hstack([along.full(x) for x in each]) for each in zip(*rates, strict=True))
            return Estimate(*(np.where(lost | (failed > 0), np.nan, each) for each in parts))

        floors = (np.arange(len(self.names)) < self.own) * 1.0
        ends = integrated(slopes, points.size, floors, context.budget.accuracy / 2)
        arrived = np.isfinite(ends.value).all(axis=1)
        failure = np.where(status > Status.DIRECT, status, Status.FAILED)
        return ends, np.where(arrived, Status.POLE_SUM, failure).astype(np.int8)

    @classmethod
    def cost(cls, equations: Equations, leaves: Sequence[Any], states: int, memory: int) -> Cost:
        solves = direct.cost(Work(equations.main.system, None, states), memory)
        each = _SOLVES_AN_AVERAGE if find(leaves, Ensemble) else 1
        return Cost(_TYPICAL_STATES * each * solves.seconds, solves.held)
