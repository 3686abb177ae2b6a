"""spectrum(A, B, w): 2 Re of the integral over s > 0 of <dA(s) dB(0)> exp(-i w s)."""

from __future__ import annotations

from steadysweep.algebra.nodes import Node
from steadysweep.config.expr import syntax
from steadysweep.errors import InputError
from steadysweep.model.language.observable_scope import ObservableFunction, ObservableScope
from steadysweep.model.language.scope import arguments
from steadysweep.model.lindblad.superoperators import left_product
from steadysweep.observables.correlations import twice_real


def _spectrum(scope: ObservableScope, call: syntax.Call) -> Node:
    scope.require_constant_drive(call)
    later, earlier, given = arguments(call, "A", "B", "frequency")
    frequency = scope.real(given, "a frequency")
    if frequency.reads_state:
        raise InputError("a spectrum's frequency cannot depend on the state", given.at)
    terms = scope.operator(earlier).terms
    sources = [(c, scope.catalogue.source(left_product(matrix))) for c, matrix in terms.items()]
    return scope.of_state(twice_real(scope.catalogue, scope.operator(later), sources, frequency))


FUNCTIONS = (ObservableFunction("spectrum", _spectrum),)
