"""Chooses the sectors of the basis between which the state needs no unknowns."""

from __future__ import annotations

from collections.abc import Sequence

from steadysweep.config.expr import syntax
from steadysweep.model.hilbert.operators import identity
from steadysweep.model.language.master_equation import read_initial_state
from steadysweep.model.language.observable_scope import ObservableFunction
from steadysweep.model.language.operator_scope import OperatorScope
from steadysweep.model.lindblad.charges import conserved_charges
from steadysweep.model.lindblad.generator import Generator
from steadysweep.model.lindblad.layout import Layout

# Unknowns. Fewer are built in a moment, and those that a symmetry cuts off are still not solved.
WORTH_A_SEARCH = 10_000


def narrowest_layout(
    scope: OperatorScope, generator: Generator, functions: Sequence[ObservableFunction]
) -> Layout:
    """The generator's layout, cut up by its conserved charges unless an observable spans them."""
    layout = generator.layout
    spanning = {function.name for function in functions if not function.within_sectors}
    nodes = (node for given in scope.config.observables.values() for node in syntax.walk(given))
    if layout.size <= WORTH_A_SEARCH or any(
        isinstance(node, syntax.Call) and node.function in spanning for node in nodes
    ):
        return layout
    pairs = [pair for _, own, _ in generator.maps for pair in own]
    if (initial := read_initial_state(scope)) is not None:
        pairs.append((initial, identity(layout.dimension)))
    return layout.split_by(*conserved_charges(scope.hilbert, pairs))
