"""The records that the solver reads: an open system, and the model that a config makes of one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from steadysweep.algebra import build, linear
from steadysweep.algebra.nodes import Node, Spread, State
from steadysweep.arrays import Array
from steadysweep.config.records import Config
from steadysweep.model.hilbert.operators import Operator, identity
from steadysweep.model.hilbert.product import Hilbert
from steadysweep.model.language.observable_scope import TaylorPolynomial
from steadysweep.model.lindblad.catalogue import Catalogue
from steadysweep.model.lindblad.equations import Equations
from steadysweep.model.lindblad.guards import Guard
from steadysweep.spaces.base import Site


@dataclass(frozen=True, eq=False, kw_only=True)
class OpenSystem:
    """All that a solve needs to know, whether it comes from a config or from matrices."""

    equations: Equations
    catalogue: Catalogue
    tolerance: float
    spreads: tuple[Spread, ...] = ()  # the random variables, innermost first
    proving_rates: tuple[Node, ...] | None = None  # the state is unique where none of these is zero

    def averaged(self, node: Node) -> Node:
        """The node's mean over all the random variables."""
        return linear.ensembles(node, self.spreads)

    @property
    def state(self) -> Node:
        """The whole steady state, averaged."""
        return self.averaged(State(self.catalogue.variables, ()))

    @property
    def trace(self) -> Node:
        """Always one, but only where there is a state: reading it gives every point a status."""
        ((_, trace),) = self.catalogue.expectation(
            Operator.fixed(identity(self.equations.dimension))
        )
        return self.averaged(linear.period_mean(trace))


@dataclass(frozen=True)
class Drive:
    """What the choice of a Floquet order needs to know."""

    frequency: Node = build.ONE
    shapes: Mapping[Node, bool] = field(default_factory=dict)  # as `floquet.shapes_in` gives them
    weights: tuple[Node, ...] = ()  # the functions of time that observables hold
    harmonic: int = 0  # the highest that `harmonic` asks for
    derivatives: int = 0  # the highest order of one in the drive's parameters
    top_harmonics: Node = build.ZERO  # grows with the part of the state that the order barely holds


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(OpenSystem):
    """An open system with the sweep and the observables that its config asks for."""

    config: Config
    hilbert: Hilbert
    axes: Mapping[str, Array]
    shifted: frozenset[str]  # variables that are zero, there to be differentiated
    observables: Mapping[str, Node]
    # For each boson, the populations above the vacuum, of the top level, and of the top two.
    top_levels: Mapping[Site, tuple[Node, ...]]
    guards: tuple[Guard, ...]
    series: tuple[TaylorPolynomial, ...]
    used: frozenset[str]  # the parameters that anything refers to
    drive: Drive
