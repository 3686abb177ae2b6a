"""The functions of observables that concern time: mean, harmonic, peak_to_peak and at."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from steadysweep.algebra import build, linear
from steadysweep.algebra.derivative import derivative, peak_to_peak
from steadysweep.algebra.nodes import (
    PHASE,
    Ensemble,
    Fixed,
    Function,
    Integral,
    Node,
    Order,
    Product,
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


class PeriodicCalls:
    names = ("mean", "harmonic", "peak_to_peak", "at")

    def __init__(
        self, scope: StateScope, order: int | None, origins: Mapping[Node, tuple[Node, Order]]
    ) -> None:
        """`origins` says what each result of diff() is a derivative of."""
        self._scope, self._order, self._origins = scope, order, origins
        self._written: dict[Node, None] = {}
        self.weights: dict[Node, None] = {}  # the functions of time that a mean may hold
        self.highest_harmonic = 0  # that harmonic() asks for
        self.guards: list[Guard] = []

    def notice(self, value: Any) -> None:
        """Remember the functions of time in a value, as they decide which harmonics are read."""
        own = value.terms if isinstance(value, Operator) else [value]
        self._written |= dict.fromkeys(n for n in own if PHASE in n.free and _may_repeat(n))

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
        return self._over_period(linear.period_mean, body, at)

    def _over_period(self, summed: Callable[[Node], Node], body: Node, at: Position) -> Node:
        """A linear sum over the period. It comes before a derivative that moves a jump."""
        inner, order = self._origins.get(body, (body, ()))
        if not _has_impulse(body) or PHASE in order:
            inner, order = body, ()
        self._require_periodic(inner, at)
        return derivative(summed(inner), order)

    def _require_periodic(self, body: Node, at: Position) -> None:
        if PHASE not in body.free:
            return
        if _has_impulse(body):
            raise InputError(
                "this holds the derivative of a jump in time, which is infinite at the jump",
                at,
                "Take mean() or harmonic() first and differentiate that, or round the jump.",
            )
        self.guards += [floquet.repeats(p, "this observable", at) for p in _explicit_in_time(body)]
        self.weights |= self._written

    def _harmonic(self, call: syntax.Call) -> Node:
        x, number = arguments(call, "x", "m")
        limit = MAX_FLOQUET_ORDER
        m = self._scope.whole(number, "the number of a harmonic", -limit, limit)
        body = self._scope.expected(x)
        self.highest_harmonic = max(self.highest_harmonic, abs(m))

        def coefficient(x: Node) -> Node:
            cosine = linear.weighted_period_mean(x, linear.wave("cos", m))
            sine = linear.weighted_period_mean(x, linear.wave("sin", m))
            return build.combine((cosine, 1.0), (sine, -1j)) if m else cosine

        return self._over_period(coefficient, body, call.at)

    def _peak_to_peak(self, call: syntax.Call, order: int) -> Node:
        body = self._scope.closed(*arguments(call, "x"))
        if not body.real:
            cause = "peak_to_peak() needs a real quantity"
            raise InputError(cause, call.at, "Take re(..), im(..) or abs(..) first.")
        self._require_periodic(body, call.at)
        return peak_to_peak(body, order)

    def _at(self, call: syntax.Call) -> Node:
        (x, given), scope = arguments(call, "x", "time"), self._scope
        phase = build.multiply(scope.frequency or build.ONE, scope.real(given, "a time"))
        if phase.reads_state or phase.free & scope.members:
            cause = "a time cannot depend on the state, or on an averaged parameter or frequency"
            raise InputError(cause, given.at)
        return linear.fixed(scope.expected(x), PHASE, phase)


def _has_impulse(node: Node) -> bool:
    functions = find([node], Function, lambda part: PHASE in part.free)
    return any(each.name == "impulse" and PHASE in each.free for each in functions)


@lru_cache(maxsize=16384)
def _takes_solver(node: Node) -> bool:
    if isinstance(node, Ensemble | Integral) or (
        isinstance(node, Fixed) and node.variable != PHASE
    ):
        return True
    return node.reads_state or any(map(_takes_solver, node.children))


def _explicit_in_time(node: Node) -> set[Node]:
    """The largest parts that depend on time but not on the state or on an average."""
    found, seen, stack = set(), set(), [node]
    while stack:
        if (part := stack.pop()) not in seen and PHASE in part.free:
            seen.add(part)
            if isinstance(part, Product) and _takes_solver(part):
                # Factors may repeat only together, as two of half the frequency do.
                stack += (base for base, _ in part.factors if _takes_solver(base))
                stack.append(build.product(*(f for f in part.factors if not _takes_solver(f[0]))))
            elif _takes_solver(part):
                stack += part.children
            elif not _is_wave(part):
                found.add(part)
    return found


def _may_repeat(node: Node) -> bool:
    """Free of the state, and with time only inside functions, so that it can be periodic."""
    return not _takes_solver(node) and Var(PHASE) not in find(
        [node], Var, lambda n: not isinstance(n, Function)
    )


def _is_wave(node: Node) -> bool:
    if not (isinstance(node, Function) and node.name in ("cos", "sin")):
        return False
    return all(
        term is Var(PHASE) and number.real.is_integer()
        for term, number in build.terms_of(node.argument)
    )
