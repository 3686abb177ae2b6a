"""The functions of observables that do calculus: diff, integral and series."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass

from steadysweep.algebra import build, linear
from steadysweep.algebra.derivative import (
    derivative,
    derivatives,
    require_few_terms,
    terms_of_slope,
)
from steadysweep.algebra.nodes import (
    PHASE,
    Fixed,
    Node,
    Order,
    Var,
)
from steadysweep.arrays import Array
from steadysweep.config import syntax
from steadysweep.config.limits import MAX_DERIVATIVE_ORDER
from steadysweep.config.syntax import Expression
from steadysweep.errors import InputError
from steadysweep.model.scope import Scope, arguments, member
from steadysweep.model.state_scope import StateScope

_HIGHEST_NESTED_ORDER = 3 * MAX_DERIVATIVE_ORDER
_MOST_PAIRS = 1_000_000  # of lower orders, each of which the solve at a point must multiply


@dataclass(frozen=True)
class Series:
    """A Taylor polynomial that an observable holds, kept to judge its radius of convergence."""

    body: Node
    variable: str
    about: float


class CalculusCalls:
    names = ("diff", "integral", "series")

    def __init__(self, scope: StateScope, axes: dict[str, Array]) -> None:
        self._scope, self._axes = scope, axes
        self.series: list[Series] = []
        self.origins: dict[Node, tuple[Node, Order]] = {}  # what each result is a derivative of

    def call(self, call: syntax.Call) -> Node:
        try:
            if call.function == "diff":
                return self._diff(*arguments(call, "x", "parameter", "order", optional=1))
            if call.function == "integral":
                return self._integral(*arguments(call, "x", "axis"))
            return self._series(*arguments(call, "x", "parameter", "order"))
        except InputError as error:
            if error.at:
                raise
            raise InputError(error.cause, call.at, error.remedy) from None  # algebra has no places

    def _traced(self, node: Node, order: Order) -> tuple[Node, Order]:
        """The same derivative, taken of the innermost expression if the node is itself one."""
        body, earlier = self.origins.get(node, (node, ()))
        order = earlier + order
        pairs = math.prod(math.comb(count + 2, 2) for count in Counter(order).values())
        if len(order) > _HIGHEST_NESTED_ORDER or pairs > _MOST_PAIRS:
            raise InputError(
                f"these nested derivatives, of order {len(order)} in all, are past the limit",
                remedy="Lower their orders.",
            )
        return body, order

    def _derivative(self, node: Node, order: Order) -> Node:
        body, order = self._traced(node, order)
        if self.origins and len(order) == 1:  # slopes of functions of slopes grow at each step
            require_few_terms(terms_of_slope(body, order[0]))
        found = derivative(body, order)
        if found.children:
            self.origins.setdefault(found, (body, order))
        return found

    def _diff(self, x: Expression, by: Expression, count: Expression | None = None) -> Node:
        scope, order = self._scope, 1
        if count is not None:
            order = scope.whole(count, "the order of a derivative", 0, MAX_DERIVATIVE_ORDER)
        name = by.name if isinstance(by, syntax.Name) else ""
        if name == "t" and scope.frequency is not None:
            stretch = build.product((scope.frequency, order))
            return build.multiply(stretch, self._derivative(scope.closed(x), (PHASE,) * order))
        if name in scope.averaged and not scope.is_swept_centre(name):
            # Each member's own derivative. On the first pass it only shows that it names a member.
            if not scope.per_member:
                return Var(member(name))
            return self._derivative(scope.expected(x), (member(name),) * order)
        return self._derivative(scope.closed(x), (scope.parameter_of(by),) * order)

    def _integral(self, x: Expression, by: Expression) -> Node:
        if (variable := self._scope.parameter_of(by)) not in self._axes:
            cause = f"integral() runs along an axis, and '{variable}' is not swept"
            raise InputError(cause, by.at, "Add it to `sweep`.")
        return linear.integral(self._scope.closed(x), variable, float(self._axes[variable][0]))

    def _series(self, x: Expression, by: Expression, count: Expression) -> Node:
        scope, config = self._scope, self._scope.config
        order = scope.whole(count, "the order of a series", 0, MAX_DERIVATIVE_ORDER)
        body, variable = scope.closed(x), scope.parameter_of(by)
        if variable not in scope.swept:
            return body  # it stays at the centre
        if variable not in config.parameters:
            cause = f"series() expands about the value of '{variable}', and it has none"
            raise InputError(cause, by.at, "Give it one under `parameters`.")
        plain = Scope(config, scope.swept - {variable})
        about = plain.number(config.parameters[variable], "the centre of a series")
        at_some_time = linear.fixed(body, PHASE, build.const(0.7))
        self.series.append(Series(at_some_time, variable, about))
        centre, terms = build.const(about), []
        step = build.subtract(Var(variable), centre)
        traced = [self._traced(body, (variable,) * n) for n in range(order + 1)]
        for n, slope in enumerate(derivatives(traced[0][0], tuple(each for _, each in traced))):
            # What is not linear in a periodic state is solved at each phase, so it is kept whole.
            timed = any(PHASE in part.free for part in linear.separate(slope, variable))
            coefficient = (Fixed if timed else linear.fixed)(slope, variable, centre)
            terms.append((build.product((coefficient, 1), (step, n)), 1 / math.factorial(n)))
        return build.combine(*terms)
