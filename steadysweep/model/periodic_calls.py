"""The functions of observables that concern time: mean, harmonic, peak_to_peak and at."""

from __future__ import annotations

from typing import Any

from steadysweep.algebra import build, linear
from steadysweep.algebra.derivative import peak_to_peak
from steadysweep.algebra.nodes import (
    PHASE,
    Function,
    Node,
    Var,
    find,
)
from steadysweep.config import syntax
from steadysweep.config.limits import MAX_FLOQUET_ORDER
from steadysweep.errors import InputError, Position
from steadysweep.model import floquet
from steadysweep.model.guards import Guard
from steadysweep.model.operators import Operator
from steadysweep.model.scope import arguments
from steadysweep.model.state_scope import StateScope

_HIGHEST_WRITTEN = 100


class PeriodicCalls:
    names = ("mean", "harmonic", "peak_to_peak", "at")

    def __init__(self, scope: StateScope, order: int | None) -> None:
        self._scope, self._order = scope, order
        self._written: set[Node] = set()
        self.highest_harmonic = 0  # of the state, that an observable reads
        self.guards: list[Guard] = []

    def notice(self, value: Any) -> None:
        """Remember the functions of time in a value, as they decide which harmonics are read."""
        own = value.terms if isinstance(value, Operator) else [value]
        self._written.update(node for node in own if PHASE in node.free and _may_repeat(node))

    def call(self, call: syntax.Call) -> Node:
        if self._order is None:
            cause = f"{call.function}() needs a periodic drive"
            raise InputError(cause, call.at, "Add `floquet: {frequency: ...}`.")
        if call.function == "mean":
            return self.mean(self._scope.expected(*arguments(call, "x")), call.at)
        if call.function == "peak_to_peak":
            return self._peak_to_peak(call, self._order)
        return self._harmonic(call) if call.function == "harmonic" else self._at(call)

    def mean(self, body: Node, at: Position) -> Node:
        self._require_periodic(body, at)
        return linear.period_mean(body)

    def _require_periodic(self, body: Node, at: Position, harmonic: int = 0) -> int:
        """Gives the highest harmonic among the functions of time written so far."""
        if PHASE not in body.free:
            return 0
        parts = _explicit_in_time(body)
        self.guards += [floquet.repeats(part, "this observable", at) for part in parts]
        written = min(int(floquet.harmonics_in(self._written, {})[-1]), _HIGHEST_WRITTEN)
        self.highest_harmonic = max(self.highest_harmonic, abs(harmonic) + written)
        return written

    def _harmonic(self, call: syntax.Call) -> Node:
        x, number = arguments(call, "x", "m")
        limit = MAX_FLOQUET_ORDER
        m = self._scope.whole(number, "the number of a harmonic", -limit, limit)
        body = self._scope.expected(x)
        self._require_periodic(body, call.at, m)
        self.highest_harmonic = max(self.highest_harmonic, abs(m))
        cosine = linear.weighted_period_mean(body, linear.wave("cos", m))
        sine = linear.weighted_period_mean(body, linear.wave("sin", m))
        return build.combine((cosine, 1.0), (sine, -1j)) if m else cosine

    def _peak_to_peak(self, call: syntax.Call, order: int) -> Node:
        body = self._scope.closed(*arguments(call, "x"))
        if not body.real:
            cause = "peak_to_peak() needs a real quantity"
            raise InputError(cause, call.at, "Take re(..), im(..) or abs(..) first.")
        return peak_to_peak(body, order + self._require_periodic(body, call.at))

    def _at(self, call: syntax.Call) -> Node:
        (x, given), scope = arguments(call, "x", "time"), self._scope
        phase = build.multiply(scope.frequency or build.ONE, scope.real(given, "a time"))
        if phase.reads_state or phase.free & scope.members:
            cause = "a time cannot depend on the state, or on an averaged parameter or frequency"
            raise InputError(cause, given.at)
        return linear.fixed(scope.expected(x), PHASE, phase)


def _explicit_in_time(node: Node) -> set[Node]:
    """The largest parts that depend on time but not on the state."""
    found, seen, stack = set(), set(), [node]
    while stack:
        if (part := stack.pop()) not in seen and PHASE in part.free:
            seen.add(part)
            if part.reads_state:
                stack += part.children
            elif not _is_wave(part):
                found.add(part)
    return found


def _may_repeat(node: Node) -> bool:
    """Free of the state, and with time only inside functions, so that it can be periodic."""
    return not node.reads_state and Var(PHASE) not in find(
        [node], Var, lambda n: not isinstance(n, Function)
    )


def _is_wave(node: Node) -> bool:
    if not (isinstance(node, Function) and node.name in ("cos", "sin")):
        return False
    return all(
        term is Var(PHASE) and number.real.is_integer()
        for term, number in build.terms_of(node.argument)
    )
