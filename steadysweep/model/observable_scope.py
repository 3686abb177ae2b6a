"""Gives observables their meaning, by handing each function to the module that knows it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from steadysweep.algebra.nodes import (
    Node,
    Spread,
)
from steadysweep.arrays import Array
from steadysweep.config import syntax
from steadysweep.model.calculus_calls import CalculusCalls
from steadysweep.model.catalogue import Catalogue
from steadysweep.model.fluctuations import Fluctuations
from steadysweep.model.generator import Generator
from steadysweep.model.operator_scope import OperatorScope
from steadysweep.model.periodic_calls import PeriodicCalls
from steadysweep.model.state_scope import StateScope


class ObservableScope(StateScope):
    functions = (
        *StateScope.functions,
        *PeriodicCalls.names,
        *CalculusCalls.names,
        *Fluctuations.names,
    )

    def __init__(
        self,
        model: OperatorScope,
        generator: Generator,
        catalogue: Catalogue,
        spreads: Sequence[Spread],
        axes: dict[str, Array],
        order: int | None,
    ) -> None:
        super().__init__(model, catalogue, spreads)
        self.calculus = CalculusCalls(self, axes)
        self.periodic = PeriodicCalls(self, order, self.calculus.origins)
        self._fluctuations = Fluctuations(self, generator.jumps)

    def reported(self, name: str) -> Node:
        """The value that goes into the result: one that still depends on time gives its mean."""
        at = self.config.observables[name].at
        return self.periodic.mean(self.observable(name, at), at)

    def value(self, expression: syntax.Expression) -> Any:
        found = super().value(expression)
        if self.frequency is not None:
            self.periodic.notice(found)
        return found

    def call(self, node: syntax.Call) -> Any:
        for calls in (self.periodic, self.calculus, self._fluctuations):
            if node.function in calls.names:
                return calls.call(node)
        return super().call(node)
