"""The numbers that observables take, such as a frequency, a delay or a Fock number."""

from __future__ import annotations

import math
from collections.abc import Callable

from steadysweep.algebra import build
from steadysweep.algebra.nodes import PHASE, Const, Node
from steadysweep.config.expr import syntax
from steadysweep.errors import InputError
from steadysweep.model.language.observable_scope import ObservableScope
from steadysweep.model.lindblad.guards import Guard
from steadysweep.observables.chosen import Chosen

_WHOLE_WITHIN = 1e-9  # far above the rounding of any arithmetic that gives a count


def plain_number(scope: ObservableScope, given: syntax.Expression, what: str) -> Node:
    """A real expression of the parameters alone. `what` names it in an error."""
    found = scope.real(given, what)
    if found.reads_state or PHASE in found.free:
        cause = f"{what} cannot depend on the state, or on the time t"
        raise InputError(cause, given.at, "Use numbers and parameters.")
    return found


def by_number(
    scope: ObservableScope,
    given: syntax.Expression,
    what: str,
    allowed: range,
    remedy: str,
    value_for: Callable[[int], Node],
    offset: float = 0.0,
) -> Node:
    """`value_for(n)`, where `given` is offset + n for a whole n that may change along an axis."""
    n = build.subtract(plain_number(scope, given, what), build.const(offset))
    if n.free & scope.members:
        raise InputError(f"{what} cannot depend on an averaged parameter", given.at)
    kind = "half an odd number" if offset % 1 else "a whole number"
    cause = f"{what} is not {kind} from {allowed[0] + offset:g} to {allowed[-1] + offset:g}"
    if isinstance(n, Const):
        number = n.value.real
        if round(number) not in allowed or abs(number - round(number)) > _WHOLE_WITHIN:
            raise InputError(f"{cause}: it is {number + offset:g}", given.at, remedy)
        return value_for(round(number))
    # Half a step of slack at each end, as a computed n may miss by its rounding.
    above, below = build.const(allowed[0] - 0.5), build.const(allowed[-1] + 0.5)
    scope.guards += [
        Guard(build.subtract(n, above), "not negative", cause, given.at, remedy),
        Guard(build.subtract(below, n), "not negative", cause, given.at, remedy),
        Guard(n, "finite", cause, given.at, remedy),
        # Shifted off zero, where the sine would have no rounding to be judged against.
        Guard(_sin_pi(build.add(n, build.const(2))), "zero", cause, given.at, remedy),
    ]
    return Chosen(n, allowed[0], tuple(map(value_for, allowed)))


def _sin_pi(x: Node) -> Node:
    return build.function("sin", build.scale(math.pi, x))
