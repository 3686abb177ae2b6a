"""The records that the solver reads: an open system, and the model that a config makes of one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from steadysweep.algebra import build, linear
from steadysweep.algebra.nodes import Node, Spread, State
from steadysweep.arrays import Array
from steadysweep.config.records import Config
from steadysweep.model.baths.environment import Environment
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
    catalogue: Catalogue  # the operators whose means are read
    tolerance: float  # the relative error that an observable may have
    spreads: tuple[Spread, ...] = ()  # the random variables, innermost first
    proving_rates: tuple[Node, ...] | None = None  # the state is unique where none of these is zero
    environment: Environment | None = None  # the baths, which `equations` leaves out
    # Smaller systems whose functionals add up to this one's, if it falls apart.
    parts: tuple[OpenSystem, ...] = ()

    def averaged(self, node: Node) -> Node:
        """The node's mean over all the random variables."""
        return linear.ensembles(node, self.spreads)

    @property
    def state(self) -> Node:
        """The expression for the whole steady state, averaged over the random variables."""
        return self.averaged(linear.period_mean(State(self.catalogue.variables, ())))

    @property
    def trace(self) -> Node:
        """The expression for Tr rho. It is one, but reading it tells if a point has a state."""
        ((_, trace),) = self.catalogue.expectation(
            Operator.fixed(identity(self.equations.dimension))
        )
        return self.averaged(linear.period_mean(trace))


@dataclass(frozen=True)
class Drive:
    """What the choice of a Floquet order needs to know. A constant drive asks for nothing."""

    frequency: Node = build.ONE
    shapes: Mapping[Node, bool] = field(default_factory=dict)  # as `floquet.shapes_in` gives them
    weights: tuple[Node, ...] = ()  # the functions of time that observables hold
    harmonic: int = 0  # the highest that `harmonic` asks for
    derivatives: int = 0  # the highest order of one in the drive's parameters
    top_harmonics: Node = build.ZERO  # the size of the state's highest harmonics


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(OpenSystem):
    """An open system with the sweep and the observables that its config asks for."""

    config: Config
    hilbert: Hilbert
    axes: Mapping[str, Array]  # the values of each swept parameter, shape (points,)
    shifted: frozenset[str]  # variables that are zero, there to be differentiated
    observables: Mapping[str, Node]
    # For each truncated site, the population above the vacuum, at the top, and of the top two.
    top_levels: Mapping[Site, tuple[Node, ...]]
    guards: tuple[Guard, ...]  # to be tested at every point before it is solved
    series: tuple[TaylorPolynomial, ...]  # those that the observables hold
    used: frozenset[str]  # the parameters that anything refers to
    drive: Drive
    applies_laws: bool  # whether the config's distribution is averaged over
    cautions: tuple[str, ...] = ()  # warnings that its recipe gives
    no_states: tuple[str, str] | None = None  # what it is, if that has no one rho; and the remedy

    @property
    def dimension(self) -> int:
        """That of rho. An atom's equations are larger, where they hold weak beams' responses."""
        return self.hilbert.size if self.config.apparatus else self.equations.dimension
