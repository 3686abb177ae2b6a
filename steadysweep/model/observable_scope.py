"""Gives observables their meaning: the state, time, calculus, and the mean over an ensemble."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from steadysweep.algebra import build, linear
from steadysweep.algebra.derivative import derivative, peak_to_peak
from steadysweep.algebra.nodes import (
    PHASE,
    Correlation,
    Expect,
    Fixed,
    Function,
    Node,
    Overlap,
    PeriodMean,
    Product,
    Spread,
    State,
    Sum,
    Var,
    find,
)
from steadysweep.arrays import Array
from steadysweep.config import syntax
from steadysweep.config.limits import MAX_DERIVATIVE_ORDER, MAX_FLOQUET_ORDER
from steadysweep.errors import InputError, Position, did_you_mean
from steadysweep.model import floquet
from steadysweep.model.catalogue import Catalogue
from steadysweep.model.fluctuations import Fluctuations
from steadysweep.model.generator import Generator
from steadysweep.model.guards import Guard
from steadysweep.model.operator_scope import OperatorScope
from steadysweep.model.operators import Operator
from steadysweep.model.scope import Scope, arguments, member, shown

_PERIODIC = ("mean", "harmonic", "peak_to_peak", "at")
_CALCULUS = ("diff", "integral", "series")
_FLUCTUATIONS = ("spectrum", "current", "noise", "gap", "fisher")


@dataclass(frozen=True)
class Series:
    """A Taylor polynomial that an observable holds, kept to judge its radius of convergence."""

    body: Node
    variable: str
    about: float


class ObservableScope(OperatorScope):
    functions = (
        *OperatorScope.functions,
        "expect",
        "purity",
        *_PERIODIC,
        *_CALCULUS,
        *_FLUCTUATIONS,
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
        vars(self).update(vars(model))  # the same names, already worked out
        self._catalogue, self._spreads, self._axes, self._order = catalogue, spreads, axes, order
        self._fluctuations = Fluctuations(self, generator.jumps, catalogue)
        self._members = frozenset(spread.variable for spread in spreads)
        self._per_member = False
        self.highest_harmonic = 0
        self._written: list[Node] = []
        self.series: list[Series] = []
        self.guards: list[Guard] = []

    def reported(self, name: str) -> Node:
        """The value that goes into the result: one that still depends on time gives its mean."""
        at = self.config.observables[name].at
        return linear.period_mean(self._periodic(self._observable(name, at), at))

    def averaged_over_members(self, node: Node) -> Node:
        for spread in self._spreads:
            node = linear.ensemble(node, spread)
        return node

    def of_state(self, node: Node) -> Node:
        """The state is averaged first, unless the observable names an averaged parameter."""
        return node if self._per_member else self.averaged_over_members(node)

    def expectation(self, value: Any) -> Node:
        if not isinstance(value, Operator):
            return value
        pairs = self._catalogue.expectation(value)
        return build.add(*(build.multiply(weight, self.of_state(read)) for weight, read in pairs))

    def _closed(self, expression: syntax.Expression) -> Node:
        """An expression's value for the whole ensemble."""
        outer, self._per_member = self._per_member, False
        try:
            node = self.expectation(self.value(expression))
            if not (named := node.free & self._members):
                return node
            self._per_member = True
            node = self.expectation(self.value(expression))
        finally:
            self._per_member = outer
        if _degree(node) > 1:
            raise InputError(
                f"this names the averaged parameter '{shown(min(named))}' but is not linear in the state",
                expression.at,
                "Give the linear part an observable of its own, and use that name here.",
            )
        return self.averaged_over_members(node)

    def _periodic(self, node: Node, at: Position) -> Node:
        if PHASE in node.free:
            self.highest_harmonic = max(self.highest_harmonic, self._written_harmonic())
            self.guards += [
                floquet.repeats(part, "this observable", at) for part in _explicit_in_time(node)
            ]
        return node

    def value(self, expression: syntax.Expression) -> Any:
        found = super().value(expression)
        if self._order is not None and not isinstance(expression, syntax.Name | syntax.Number):
            own = list(found.terms) if isinstance(found, Operator) else [found]
            self._written += [node for node in own if PHASE in node.free and _is_drive_like(node)]
        return found

    def _written_harmonic(self) -> int:
        """The highest harmonic in the functions of time that observables have named so far."""
        return min(int(floquet.harmonics_in(set(self._written), {})[-1]), 100)

    def named(self, name: str, at: Position) -> Any:
        hidden = self.is_counter(name) or self.is_parameter(name) or name in self.config.operators
        if hidden or name not in self.config.observables:
            return super().named(name, at)
        return self._observable(name, at)

    def _observable(self, name: str, at: Position) -> Node:
        key, expression = ("observable", name, self._per_member), self.config.observables[name]
        if key not in self.defined:
            with self.defining(name, at):
                per_member = self._per_member
                self.defined[key] = (
                    self.expectation(self.value(expression))
                    if per_member
                    else self._closed(expression)
                )
        return self.defined[key]

    def function(self, name: str, argument: Any, at: Position) -> Any:
        return super().function(
            name, self.expectation(argument) if name in ("re", "im") else argument, at
        )

    def quantum(self, node: syntax.Expression) -> Any:
        if isinstance(node, syntax.Element):
            return self.expectation(self.ket_bra(node.space, node.column, node.row, node.at))
        return super().quantum(node)

    def call(self, node: syntax.Call) -> Any:
        name = node.function
        if name in _PERIODIC and self._order is None:
            raise InputError(
                f"{name}() needs a periodic drive", node.at, "Add `floquet: {frequency: ...}`."
            )
        if name in _FLUCTUATIONS:
            return self._fluctuations.call(node, self.parameter_of, self.of_state)
        if name in ("expect", "purity", *_PERIODIC, *_CALCULUS):
            handler: Callable[[syntax.Call], Node] = getattr(self, f"_call_{name}")
            return handler(node)
        return super().call(node)

    def _call_expect(self, call: syntax.Call) -> Node:
        return self.expectation(self.value(*arguments(call, "operator")))

    def _call_purity(self, call: syntax.Call) -> Node:
        arguments(call)
        state = self.of_state(State(self._catalogue.variables, ()))
        return Overlap(state, state, self._order is not None)

    def _call_mean(self, call: syntax.Call) -> Node:
        return linear.period_mean(self._periodic(self._call_expect(call), call.at))

    def _call_harmonic(self, call: syntax.Call) -> Node:
        x, number = arguments(call, "x", "m")
        m = self.whole(number, "the number of a harmonic", -MAX_FLOQUET_ORDER, MAX_FLOQUET_ORDER)
        body = self._periodic(self.expectation(self.value(x)), call.at)
        self.highest_harmonic = max(self.highest_harmonic, abs(m) + self._written_harmonic())
        cosine, sine = (
            linear.weighted_period_mean(body, linear.wave(f, m)) for f in ("cos", "sin")
        )
        return build.combine((cosine, 1.0), (sine, -1j)) if m else cosine

    def _call_peak_to_peak(self, call: syntax.Call) -> Node:
        body = self._periodic(self._closed(*arguments(call, "x")), call.at)
        if not body.real:
            raise InputError(
                "peak_to_peak() needs a real quantity",
                call.at,
                "Take re(..), im(..) or abs(..) first.",
            )
        return peak_to_peak(body, (self._order or 0) + self._written_harmonic())

    def _call_at(self, call: syntax.Call) -> Node:
        x, given = arguments(call, "x", "time")
        time = self.real(given, "a time")
        if (
            time.reads_state
            or time.free & self._members
            or (self.frequency and self.frequency.free & self._members and not build.is_zero(time))
        ):
            raise InputError(
                "a time cannot depend on the state, or on an averaged parameter or frequency",
                given.at,
            )
        return linear.fixed(
            self.expectation(self.value(x)),
            PHASE,
            build.multiply(self.frequency or build.ONE, time),
        )

    def _centres(self, name: str) -> bool:
        """Whether an averaged parameter is also swept, as the centre of its law."""
        return name in self.swept and any(name in spread.free for spread in self._spreads)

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
        if given.name in self.averaged and not self._centres(given.name):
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

    def _call_diff(self, call: syntax.Call) -> Node:
        x, by, *count = arguments(call, "x", "parameter", "order", optional=1)
        order = (
            self.whole(count[0], "the order of a derivative", 0, MAX_DERIVATIVE_ORDER)
            if count
            else 1
        )
        if isinstance(by, syntax.Name) and by.name == "t" and self.frequency is not None:
            stretch = build.product((self.frequency, order))
            return build.multiply(stretch, derivative(self._closed(x), (PHASE,) * order))
        if isinstance(by, syntax.Name) and by.name in self.averaged and not self._centres(by.name):
            # Each member's own derivative. Until it is averaged, it stands for one that names it.
            if not self._per_member:
                return Var(member(by.name))
            return derivative(self.expectation(self.value(x)), (member(by.name),) * order)
        return derivative(self._closed(x), (self.parameter_of(by),) * order)

    def _call_integral(self, call: syntax.Call) -> Node:
        x, by = arguments(call, "x", "axis")
        if (variable := self.parameter_of(by)) not in self._axes:
            raise InputError(
                f"integral() runs along an axis, and '{variable}' is not swept",
                by.at,
                "Add it to `sweep`.",
            )
        return linear.integral(self._closed(x), variable, float(self._axes[variable][0]))

    def _call_series(self, call: syntax.Call) -> Node:
        x, by, count = arguments(call, "x", "parameter", "order")
        order, body = (
            self.whole(count, "the order of a series", 0, MAX_DERIVATIVE_ORDER),
            self._closed(x),
        )
        variable, about = self.parameter_of(by), 0.0
        if variable in self.swept:
            if variable not in self.config.parameters:
                cause = f"series() expands about the value of '{variable}' under `parameters`, and it has none"
                raise InputError(cause, by.at, "Add one.")
            plain = Scope(self.config, self.swept - {variable})
            about = plain.number(self.config.parameters[variable], "the centre of a series")
            self.series.append(Series(body, variable, about))
        step = build.subtract(Var(variable), build.const(about))
        terms = (
            (
                build.product(
                    (
                        linear.fixed(
                            derivative(body, (variable,) * n), variable, build.const(about)
                        ),
                        1,
                    ),
                    (step, n),
                ),
                1 / math.factorial(n),
            )
            for n in range(order + 1)
        )
        return build.combine(*terms)


def _degree(node: Node) -> float:
    """How often the state of one member enters as a factor; infinite for any other dependence."""
    if not node.reads_state:
        return 0
    if isinstance(node, Expect | Correlation):
        return 1
    if isinstance(node, Product):
        return sum(
            _degree(b) * (e if e > 0 else math.inf) for b, e in node.factors if b.reads_state
        )
    if isinstance(node, Sum | PeriodMean | Fixed) or (
        isinstance(node, Function) and node.name in ("re", "im", "conj")
    ):
        return max(map(_degree, node.children))
    return math.inf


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


def _is_drive_like(node: Node) -> bool:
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
