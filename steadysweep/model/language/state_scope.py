"""Gives the state its meaning in observables, for one system or for an ensemble.

An ensemble has a member for each value of the averaged parameters, such as the atoms of each
velocity. An observable reads the ensemble's mean state: expect(A)^2 is the square of a mean. Only
one that names an averaged parameter, such as v * expect(A), is worked out for each member and
averaged afterwards. It must be linear in the state, so that both orders mean the same.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from steadysweep.algebra import build, linear
from steadysweep.algebra.nodes import (
    REAL_LINEAR,
    Fixed,
    Function,
    Node,
    PeriodMean,
    Product,
    Spread,
    StateLeaf,
    Sum,
)
from steadysweep.config.expr import syntax
from steadysweep.errors import InputError, Position, did_you_mean
from steadysweep.model.hilbert.operators import Operator
from steadysweep.model.language.operator_scope import OperatorScope
from steadysweep.model.language.scope import shown
from steadysweep.model.lindblad.catalogue import Catalogue


class StateScope(OperatorScope):
    """A scope in which expressions may read the steady state."""

    def __init__(
        self, earlier: OperatorScope, catalogue: Catalogue, spreads: Sequence[Spread]
    ) -> None:
        super().__init__(earlier.config, earlier.swept, earlier.shifted, earlier.averaged, earlier)
        self.catalogue, self.spreads = catalogue, spreads
        self.members = frozenset(spread.variable for spread in spreads)
        self.per_member = False  # whether the average is put off until the expression is complete

    def averaged_over_members(self, node: Node) -> Node:
        return linear.ensembles(node, self.spreads)

    def of_state(self, node: Node) -> Node:
        """A node that is linear in the state, averaged unless one member's value is wanted."""
        return node if self.per_member else self.averaged_over_members(node)

    def expectation(self, value: Any) -> Node:
        """Tr(value rho) of an Operator. A Node comes back as it is."""
        if not isinstance(value, Operator):
            return value
        pairs = self.catalogue.expectation(self.hilbert.projected(value))
        return build.add(*(build.multiply(weight, self.of_state(read)) for weight, read in pairs))

    def closed(self, expression: syntax.Expression) -> Node:
        """The expression's value for the whole ensemble, with no member's variable left in it."""
        outer, self.per_member = self.per_member, False
        try:
            node = self.expected(expression)
            if not (named := node.free & self.members):
                return node
            self.per_member = True
            node = self.expected(expression)
        finally:
            self.per_member = outer
        if _degree(node) > 1:
            name = shown(min(named))
            raise InputError(
                f"this names the averaged parameter '{name}' but is not linear in the state",
                expression.at,
                "Give the linear part an observable of its own, and use that name here.",
            )
        return self.averaged_over_members(node)

    def named(self, name: str, at: Position) -> Any:
        hidden = self.is_counter(name) or self.is_parameter(name) or name in self.config.operators
        if hidden or name not in self.config.observables:
            return super().named(name, at)
        return self.observable(name, at)

    def observable(self, name: str, at: Position) -> Node:
        """The value of one of the config's observables, which may still depend on time."""
        key, expression = ("observable", name, self.per_member), self.config.observables[name]
        if key not in self.defined:
            with self.defining(name, at):
                read = self.expected if self.per_member else self.closed
                self.defined[key] = read(expression)
        return self.defined[key]

    def function(self, name: str, argument: Any, at: Position) -> Any:
        return super().function(
            name, self.expectation(argument) if name in ("re", "im") else argument, at
        )

    def quantum(self, node: syntax.Expression) -> Any:
        if isinstance(node, syntax.Element):
            return self.expectation(self.ket_bra(node.space, node.column, node.row, node.at))
        return super().quantum(node)

    def expected(self, expression: syntax.Expression) -> Node:
        """The expression as a Node, in which an operator stands for its expectation value."""
        return self.expectation(self.value(expression))

    def is_swept_centre(self, name: str) -> bool:
        """Whether an averaged parameter is also swept, as the centre of its law."""
        return name in self.swept and any(name in spread.free for spread in self.spreads)

    def parameter_of(self, given: syntax.Expression) -> str:
        """The variable of the parameter that a derivative or an integral is taken in."""
        known = [*self.config.parameters, *self.swept]
        if not isinstance(given, syntax.Name) or not self.is_parameter(given.name):
            typed = given.name if isinstance(given, syntax.Name) else ""
            remedy = (
                did_you_mean(typed, known, "parameter")
                or f"The parameters are: {', '.join(dict.fromkeys(known))}."
            )
            raise InputError("the name of a parameter is needed here", given.at, remedy)
        if given.name in self.averaged and not self.is_swept_centre(given.name):
            cause = f"'{given.name}' is averaged over, and cannot be used in this way"
            raise InputError(
                cause,
                given.at,
                "Sweep it as the centre of its law, or use a parameter for the centre or width.",
            )
        if given.name not in self.swept and not self.unaveraged(given.name, given.at).real:
            raise InputError(
                f"'{given.name}' is complex, and has no single derivative",
                given.at,
                "Use its size or its phase.",
            )
        return given.name


@lru_cache(maxsize=65536)
def _degree(node: Node) -> float:
    """The node's degree as a polynomial in one member's state; infinite if it is none."""
    if not node.reads_state:
        return 0
    if isinstance(node, StateLeaf):
        return 1 if node.linear_in_state else math.inf
    if isinstance(node, Product):
        return sum(
            _degree(b) * (e if e > 0 else math.inf) for b, e in node.factors if b.reads_state
        )
    if isinstance(node, Sum | PeriodMean | Fixed) or (
        isinstance(node, Function) and node.name in REAL_LINEAR
    ):
        return max(map(_degree, node.children))
    return math.inf
