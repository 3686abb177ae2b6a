"""Writes spectra, currents and noise in terms of expectations and correlations."""

from __future__ import annotations

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Correlation, Fisher, Gap, Node
from steadysweep.algebra.parts import apply
from steadysweep.config import syntax
from steadysweep.errors import InputError, did_you_mean
from steadysweep.model.generator import Jump
from steadysweep.model.operators import Operator
from steadysweep.model.scope import arguments
from steadysweep.model.state_scope import StateScope
from steadysweep.model.superoperators import left_product, sandwich


class Fluctuations:
    names = ("spectrum", "current", "noise", "gap", "fisher")

    def __init__(self, scope: StateScope, jumps: list[Jump]) -> None:
        self._scope, self._jumps, self._catalogue = scope, jumps, scope.catalogue

    def call(self, call: syntax.Call) -> Node:
        name, scope = call.function, self._scope
        if scope.config.floquet and name != "current":
            raise InputError(
                f"{name}() is not defined under `floquet`",
                call.at,
                "Remove it, or the periodic drive.",
            )
        if scope.averaged and name in ("gap", "fisher"):
            raise InputError(
                f"{name}() is not defined for an average", call.at, "Remove it, or use `solve`."
            )
        if name == "gap":
            arguments(call)
            return Gap(self._catalogue.variables, ())
        if name == "fisher":
            return Fisher(
                self._catalogue.variables, (), scope.parameter_of(*arguments(call, "parameter"))
            )
        if name == "spectrum":
            return scope.of_state(self._spectrum(*arguments(call, "A", "B", "frequency")))
        jumps = self._named(*arguments(call, "jump"))
        pieces = [piece for jump in jumps for piece in jump.pieces()]
        loss = Operator.sum_of(
            ((c, right @ left) for c, pairs in pieces for left, right in pairs), scope.hilbert.size
        )
        current = build.add(*(build.multiply(*pair) for pair in self._catalogue.expectation(loss)))
        if name == "current":
            return scope.of_state(current)
        sources = [(c, self._catalogue.source(sandwich(pairs))) for c, pairs in pieces]
        return scope.of_state(build.add(current, self._twice_real(loss, sources, build.ZERO)))

    def _spectrum(
        self, later: syntax.Expression, earlier: syntax.Expression, given: syntax.Expression
    ) -> Node:
        frequency = self._scope.real(given, "a frequency")
        if frequency.reads_state:
            raise InputError("a spectrum's frequency cannot depend on the state", given.at)
        terms = self._scope.operator(earlier).terms
        sources = [(c, self._catalogue.source(left_product(matrix))) for c, matrix in terms.items()]
        return self._twice_real(self._scope.operator(later), sources, frequency)

    def _twice_real(self, read: Operator, sources: list[tuple[Node, int]], frequency: Node) -> Node:
        terms = []
        for unit, hermitian in zip((2.0, 2j), read.hermitian_parts(), strict=True):
            for coefficient, matrix in hermitian.items():
                functional, factor = self._catalogue.functional(matrix)
                for weight, source in sources:
                    leaf = Correlation(self._catalogue.variables, (), functional, source, frequency)
                    terms.append((build.multiply(coefficient, weight, leaf), unit * factor))
        return apply("re", build.combine(*terms))

    def _named(self, given: syntax.Expression) -> list[Jump]:
        names = [jump.name for jump in self._scope.config.lindblad if jump.name]
        if isinstance(given, syntax.Name) and given.name in names:
            return [jump for jump in self._jumps if jump.name == given.name]
        remedy = did_you_mean(given.name, names, "jump") if isinstance(given, syntax.Name) else ""
        fallback = (
            f"The jumps are: {', '.join(names)}."
            if names
            else "Name the jumps: write `lindblad` as a mapping."
        )
        raise InputError("the name of a jump is needed here", given.at, remedy or fallback)
