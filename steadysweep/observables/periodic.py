"""The functions that read a periodic state: mean, harmonic, peak_to_peak and at."""

from __future__ import annotations

from steadysweep.algebra import build, linear
from steadysweep.algebra.derivative import peak_to_peak
from steadysweep.algebra.nodes import PHASE, Node
from steadysweep.config.expr import syntax
from steadysweep.config.limits import MAX_FLOQUET_ORDER
from steadysweep.errors import InputError
from steadysweep.model.language.observable_scope import ObservableFunction, ObservableScope
from steadysweep.model.language.scope import arguments


def _order(scope: ObservableScope, call: syntax.Call) -> int:
    """The Floquet order. Without a periodic drive the call is refused."""
    if scope.time.order is None:
        cause = f"{call.function}() needs a periodic drive"
        raise InputError(cause, call.at, "Add `floquet: {frequency: ...}`.")
    return scope.time.order


def _mean(scope: ObservableScope, call: syntax.Call) -> Node:
    _order(scope, call)
    return scope.time.mean(scope.expected(*arguments(call, "x")), call.at)


def _harmonic(scope: ObservableScope, call: syntax.Call) -> Node:
    """The coefficient of exp(+i m w t)."""
    _order(scope, call)
    x, number = arguments(call, "x", "m")
    limit = MAX_FLOQUET_ORDER
    m = scope.whole(number, "the number of a harmonic", -limit, limit)
    body = scope.expected(x)
    scope.time.highest_harmonic = max(scope.time.highest_harmonic, abs(m))

    def coefficient(x: Node) -> Node:
        cosine = linear.weighted_period_mean(x, linear.wave("cos", m))
        sine = linear.weighted_period_mean(x, linear.wave("sin", m))
        return build.combine((cosine, 1.0), (sine, -1j)) if m else cosine

    return scope.time.over_period(coefficient, body, call.at)


def _peak_to_peak(scope: ObservableScope, call: syntax.Call) -> Node:
    order = _order(scope, call)
    body = scope.closed(*arguments(call, "x"))
    if not body.real:
        cause = "peak_to_peak() needs a real quantity"
        raise InputError(cause, call.at, "Take re(..), im(..) or abs(..) first.")
    scope.time.require_periodic(body, call.at)
    return peak_to_peak(body, order)


def _at(scope: ObservableScope, call: syntax.Call) -> Node:
    _order(scope, call)
    x, given = arguments(call, "x", "time")
    phase = build.multiply(scope.frequency or build.ONE, scope.real(given, "a time"))
    if phase.reads_state or phase.free & scope.members:
        cause = "a time cannot depend on the state, or on an averaged parameter or frequency"
        raise InputError(cause, given.at)
    return linear.fixed(scope.expected(x), PHASE, phase)


FUNCTIONS = (
    ObservableFunction("mean", _mean),
    ObservableFunction("harmonic", _harmonic),
    ObservableFunction("peak_to_peak", _peak_to_peak),
    ObservableFunction("at", _at),
)
