"""current(jump) and noise(jump): the first two cumulants, per unit time, of a jump's count.

With J rho = c rho c^dagger, the current is Tr J rho, and the noise is the current less
2 Tr J L^- J rho, where L^- is the Drazin inverse (Landi et al., PRX Quantum 5, 020201, 2024).
"""

from __future__ import annotations

from typing import TypeAlias

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.config.expr import syntax
from steadysweep.errors import InputError, did_you_mean
from steadysweep.model.hilbert.operators import Matrix, Operator
from steadysweep.model.language.observable_scope import ObservableFunction, ObservableScope
from steadysweep.model.language.scope import arguments
from steadysweep.model.lindblad.superoperators import sandwich
from steadysweep.observables.correlations import twice_real

_Pieces: TypeAlias = list[tuple[Node, list[tuple[Matrix, Matrix]]]]  # as `Jump.pieces` gives them


def _current(scope: ObservableScope, call: syntax.Call) -> Node:
    return scope.of_state(scope.catalogue.mean_of(_rate_operator(scope, _pieces(scope, call))))


def _noise(scope: ObservableScope, call: syntax.Call) -> Node:
    scope.require_constant_drive(call)
    catalogue, pieces = scope.catalogue, _pieces(scope, call)
    rate = _rate_operator(scope, pieces)
    current = catalogue.mean_of(rate)
    sources = [(c, catalogue.source(sandwich(pairs))) for c, pairs in pieces]
    return scope.of_state(build.add(current, twice_real(catalogue, rate, sources, build.ZERO)))


def _rate_operator(scope: ObservableScope, pieces: _Pieces) -> Operator:
    """The sum of c^dagger c over the jumps."""
    terms = ((c, right @ left) for c, pairs in pieces for left, right in pairs)
    return Operator.sum_of(terms, scope.hilbert.size)


def _pieces(scope: ObservableScope, call: syntax.Call) -> _Pieces:
    """The map J of the jumps with the name that the call gives."""
    (given,) = arguments(call, "jump")
    names = [jump.name for jump in scope.config.lindblad if jump.name]
    if isinstance(given, syntax.Name) and given.name in names:
        return [piece for jump in scope.jumps if jump.name == given.name for piece in jump.pieces()]
    remedy = did_you_mean(given.name, names, "jump") if isinstance(given, syntax.Name) else ""
    listed = f"The jumps are: {', '.join(names)}."
    fallback = listed if names else "Name the jumps: write `lindblad` as a mapping."
    raise InputError("the name of a jump is needed here", given.at, remedy or fallback)


FUNCTIONS = (ObservableFunction("current", _current), ObservableFunction("noise", _noise))
