"""spectrum(A, B, w): 2 Re of the integral over s > 0 of <dA(s) dB(0)> exp(-i w s)."""

from __future__ import annotations

from steadysweep.algebra.nodes import Node
from steadysweep.config.expr import syntax
from steadysweep.errors import InputError
from steadysweep.model.language.observable_scope import ObservableFunction, ObservableScope
from steadysweep.model.language.scope import arguments
from steadysweep.model.lindblad.superoperators import left_product
from steadysweep.observables.fluctuations.correlations import require_harmonics, twice_real


def _spectrum(scope: ObservableScope, call: syntax.Call) -> Node:
    later, earlier, given = arguments(call, "A", "B", "frequency")
    frequency = scope.real(given, "a frequency")
    if frequency.reads_state:
        raise InputError("a spectrum's frequency cannot depend on the state", given.at)
    read, source = scope.operator(later), scope.operator(earlier)
    require_harmonics(scope, call, frequency, [read, source])
    terms, layout = source.terms, scope.catalogue.equations.layout
    sources = [(c, scope.catalogue.source(left_product(m, layout))) for c, m in terms.items()]
    return scope.of_state(twice_real(scope.catalogue, read, sources, frequency))


FUNCTIONS = (ObservableFunction("spectrum", _spectrum),)
