"""The functions that do calculus: diff, integral and series.

A derivative is taken symbolically, down to those of the state, which the engines give. The value
of an integral is found in `integration/running.py`.
"""

from __future__ import annotations

import math
from collections import Counter

from steadysweep.algebra import build, linear
from steadysweep.algebra.derivative import derivative, derivatives, require_few_terms
from steadysweep.algebra.nodes import PHASE, Node, Product, Var, find
from steadysweep.config.expr import syntax
from steadysweep.config.limits import MAX_DERIVATIVE_ORDER
from steadysweep.errors import InputError
from steadysweep.model.language.observable_scope import (
    ObservableFunction,
    ObservableScope,
    TaylorPolynomial,
)
from steadysweep.model.language.scope import Scope, arguments, member
from steadysweep.numerics.taylor import Order

_HIGHEST_NESTED_ORDER = 3 * MAX_DERIVATIVE_ORDER
_MOST_PAIRS = 1_000_000  # of lower orders, each of which the solve at a point must multiply
_ANY_PHASE = 0.7  # at which the radius of a periodic quantity's series is judged


def _diff(scope: ObservableScope, call: syntax.Call) -> Node:
    x, by, *count = arguments(call, "x", "parameter", "order", optional=1)
    order = (
        scope.whole(count[0], "the order of a derivative", 0, MAX_DERIVATIVE_ORDER) if count else 1
    )
    name = by.name if isinstance(by, syntax.Name) else ""
    if name == "t" and scope.frequency is not None:
        stretch = build.product((scope.frequency, order))
        return build.multiply(stretch, _derivative(scope, scope.closed(x), (PHASE,) * order))
    if name in scope.averaged and not scope.is_swept_centre(name):
        # Each member's own derivative. On the first pass it only shows that it names a member.
        if not scope.per_member:
            return Var(member(name))
        return _derivative(scope, scope.expected(x), (member(name),) * order)
    return _derivative(scope, scope.closed(x), (scope.parameter_of(by),) * order)


def _integral(scope: ObservableScope, call: syntax.Call) -> Node:
    """From the first point of an axis to each of its points."""
    x, by = arguments(call, "x", "axis")
    if (variable := scope.parameter_of(by)) not in scope.axes:
        cause = f"integral() runs along an axis, and '{variable}' is not swept"
        raise InputError(cause, by.at, "Add it to `sweep`.")
    return linear.integral(scope.closed(x), variable, float(scope.axes[variable][0]))


def _series(scope: ObservableScope, call: syntax.Call) -> Node:
    """The Taylor polynomial about the parameter's value under `parameters`."""
    (x, by, count), config = arguments(call, "x", "parameter", "order"), scope.config
    order = scope.whole(count, "the order of a series", 0, MAX_DERIVATIVE_ORDER)
    body, variable = scope.closed(x), scope.parameter_of(by)
    if variable not in scope.swept:
        return body  # it stays at the centre
    if variable not in config.parameters:
        cause = f"series() expands about the value of '{variable}', and it has none"
        raise InputError(cause, by.at, "Give it one under `parameters`.")
    plain = Scope(config, scope.swept - {variable})
    about = plain.number(config.parameters[variable], "the centre of a series")
    at_some_time = linear.fixed(body, PHASE, build.const(_ANY_PHASE))
    scope.series.append(TaylorPolynomial(at_some_time, variable, about))
    centre, terms = build.const(about), []
    step = build.subtract(Var(variable), centre)
    traced = [_traced(scope, body, (variable,) * n) for n in range(order + 1)]
    for n, slope in enumerate(derivatives(traced[0][0], tuple(each for _, each in traced))):
        coefficient = linear.fixed(slope, variable, centre)
        terms.append((build.product((coefficient, 1), (step, n)), 1 / math.factorial(n)))
    return build.combine(*terms)


def _traced(scope: ObservableScope, node: Node, order: Order) -> tuple[Node, Order]:
    """The same derivative, taken of the innermost expression if the node is itself one."""
    body, earlier = scope.origins.get(node, (node, ()))
    order = earlier + order
    pairs = math.prod(math.comb(count + 2, 2) for count in Counter(order).values())
    if len(order) > _HIGHEST_NESTED_ORDER or pairs > _MOST_PAIRS:
        raise InputError(
            f"these nested derivatives, of order {len(order)} in all, are past the limit",
            remedy="Lower their orders.",
        )
    return body, order


def _derivative(scope: ObservableScope, node: Node, order: Order) -> Node:
    body, order = _traced(scope, node, order)
    found = derivative(body, order)
    require_few_terms(len(find([found], Product)))
    if found.children:
        scope.origins.setdefault(found, (body, order))
    return found


FUNCTIONS = (
    ObservableFunction("diff", _diff, differentiates=1),
    ObservableFunction("integral", _integral),
    ObservableFunction("series", _series, differentiates=1),
)
