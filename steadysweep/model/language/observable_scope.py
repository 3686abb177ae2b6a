"""Gives observables their meaning, by handing each call to the function that it names."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from steadysweep.algebra.nodes import Node, Spread
from steadysweep.arrays import Array
from steadysweep.config.expr import syntax
from steadysweep.errors import InputError
from steadysweep.model.language.operator_scope import OperatorScope
from steadysweep.model.language.state_scope import StateScope
from steadysweep.model.language.time_dependence import TimeDependence
from steadysweep.model.lindblad.catalogue import Catalogue
from steadysweep.model.lindblad.generator import Jump
from steadysweep.model.lindblad.guards import Guard
from steadysweep.numerics.taylor import Order


@dataclass(frozen=True)
class ObservableFunction:
    """A function that observables may call. `observables/registry.py` lists them all."""

    name: str
    to_node: Callable[[ObservableScope, syntax.Call], Node]  # takes the call as it was written
    differentiates: int | None = None  # the argument that names a parameter it is a derivative in
    # Whether it needs no coherence between the values of a conserved charge: see `model/sectors`.
    within_sectors: bool = False


@dataclass(frozen=True)
class TaylorPolynomial:
    """The expansion of `body` in `variable`, kept to judge its radius of convergence."""

    body: Node
    variable: str
    about: float


class ObservableScope(StateScope):
    """The scope that an `ObservableFunction` is given, to turn its call into a Node."""

    def __init__(
        self,
        earlier: OperatorScope,
        functions: Sequence[ObservableFunction],
        jumps: list[Jump],
        catalogue: Catalogue,
        spreads: Sequence[Spread],
        axes: dict[str, Array],
        order: int | None,
    ) -> None:
        super().__init__(earlier, catalogue, spreads)
        self._functions = {function.name: function for function in functions}
        self.functions = (*self.functions, *self._functions)
        self.jumps, self.axes = jumps, axes
        self.guards: list[Guard] = []  # on the arguments of the functions
        self.felt_by_baths: frozenset[str] = frozenset()  # as `Environment.variables`
        self.series: list[TaylorPolynomial] = []
        self.origins: dict[Node, tuple[Node, Order]] = {}  # what each derivative was taken of
        self.time = TimeDependence(order, self.origins)

    def reported(self, name: str) -> Node:
        """The observable as it goes into the result: its mean over a period, if it has one."""
        at = self.config.observables[name].at
        return self.time.mean(self.observable(name, at), at)

    def value(self, expression: syntax.Expression) -> Any:
        found = super().value(expression)
        if self.frequency is not None:
            self.time.notice(found)
        return found

    def call(self, node: syntax.Call) -> Any:
        if node.function not in self._functions:
            return super().call(node)
        return self._functions[node.function].to_node(self, node)

    def require_constant_drive(self, call: syntax.Call) -> None:
        if self.config.floquet:
            cause = f"{call.function}() is not defined under `floquet`"
            raise InputError(cause, call.at, "Remove it, or the periodic drive.")

    def require_single_system(self, call: syntax.Call) -> None:
        if self.spreads:
            cause = f"{call.function}() is not defined for an average"
            other = "use `solve`" if self.averaged else "give the cell `doppler: false`"
            raise InputError(cause, call.at, f"Remove it, or {other}.")
