"""The steps of a build that differ between a model that is typed and one that is generated."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from steadysweep.algebra.nodes import Spread
from steadysweep.config.records import Config
from steadysweep.model.language.observable_scope import ObservableFunction
from steadysweep.model.language.operator_scope import OperatorScope
from steadysweep.model.lindblad.catalogue import Catalogue
from steadysweep.model.lindblad.equations import Equations
from steadysweep.model.lindblad.generator import Generator
from steadysweep.model.lindblad.superoperators import require_room
from steadysweep.model.model import Model
from steadysweep.model.sectors import narrowest_layout

_FEWEST_ENTRIES_A_ROW = 4  # of a typical Lindbladian: one that cannot fit is refused unbuilt


class Recipe:
    """For the spaces and terms that a config spells out. `atoms` has the other kind."""

    variables: frozenset[str] = frozenset()  # of its own, which are zero as a shift is

    def __init__(
        self, config: Config, swept: Iterable[str], shifted: Iterable[str], averaged: Iterable[str]
    ) -> None:
        self.scope = OperatorScope(config, swept, shifted, averaged)

    def assembled(self, generator: Generator, functions: Sequence[ObservableFunction]) -> Generator:
        """The whole Lindbladian as terms, from that of the config's own Hamiltonian and jumps."""
        if not self.scope.config.baths:  # a bath may connect any sectors
            generator.layout = narrowest_layout(self.scope, generator, functions)
        require_room(_FEWEST_ENTRIES_A_ROW * generator.layout.size)
        generator.assemble()
        return generator

    def spreads(self) -> list[Spread]:
        """Random variables of its own, over which every command averages."""
        return []

    def catalogue(self, equations: Equations, variables: frozenset[str]) -> Catalogue:
        return Catalogue(equations, variables)

    def functions(self, common: Sequence[ObservableFunction]) -> Sequence[ObservableFunction]:
        """Those that its observables may call."""
        return common

    def finished(self, model: Model) -> Model:
        return model
