"""What a kind of observable offers when it takes solves of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from steadysweep.algebra.multivariate import Multivariate
from steadysweep.algebra.nodes import Node, Spread, StateLeaf, find
from steadysweep.arrays import Array
from steadysweep.distributions.location_scale import LocationScale
from steadysweep.engines import direct
from steadysweep.engines.base import Work
from steadysweep.errors import InputError
from steadysweep.linalg.costs import Cost
from steadysweep.model.lindblad.equations import Equations, ParametricSystem
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order, closure
from steadysweep.results import Status
from steadysweep.solver.context import SolveContext
from steadysweep.solver.points import ParameterPoints

Values: TypeAlias = tuple[dict[Node, Estimate], Array]  # by node, and each point's status
# Evaluates any nodes at some points, for those that integrate over a variable.
Evaluate: TypeAlias = Callable[[ParameterPoints, Sequence[Node]], tuple[list[Estimate], Array]]


class Modulation(NamedTuple):
    """A variable gains eps cos(frequency t). See `linearization.py`."""

    variable: str
    frequency: Node
    quadrature: bool  # whether the part of a response that goes as -sin is meant, or that as cos

    def refusal(self) -> InputError:
        return InputError(
            "transfer() is defined for expectation values, and for arithmetic on them",
            remedy="Take it of such a quantity. For a slow change of any other, use diff().",
        )


class Lagging(Multivariate):
    """A function that does not follow its inputs at once, when those are modulated."""

    def linearized(self, modulation: Modulation) -> Node:
        raise NotImplementedError


class Quantity(StateLeaf):
    """A value that is no mere functional of the state, such as the gap or a correlation.

    A subclass adds `read`, and any fields of its own. A node is made as
    `Kind(catalogue.variables, (), *own_fields)`. Arithmetic and the checks then work on it as on
    any other. `scope.of_state` makes it the mean over an ensemble's members, which means something
    only if it is `linear_in_state`; otherwise its call should `require_single_system`.
    """

    # Its derivative is the same node with a longer `order`. Set this if `read` gives those too.
    has_derivatives: ClassVar[bool] = False

    # If `read` needs nothing of the Lindbladian but what `baths.state.whole_states` gives.
    of_state_alone: ClassVar[bool] = False

    # Whether one point of a steady state takes as long as all, as the longest delay does.
    one_costs_as_all: ClassVar[bool] = False

    # If `read` takes it from the steady state's own expansion, as a first derivative in each of
    # these made-up variables.
    response_to: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def read(cls, context: SolveContext, points: ParameterPoints, leaves: Sequence[Any]) -> Values:
        """The values of some nodes of this class, each of which broadcasts to the points' shape."""
        raise NotImplementedError

    @classmethod
    def means(
        cls,
        context: SolveContext,
        points: ParameterPoints,
        spread: Spread,
        laws: LocationScale,
        leaves: Sequence[Any],
    ) -> Values:
        """The means over the laws of those nodes that have a closed form. By default none has."""
        return {}, np.zeros(points.shape, np.int8)

    def linearized(self, modulation: Modulation) -> Node:
        """Its change under a modulation, as `linearization.linearized` gives that of any tree."""
        raise modulation.refusal()

    @classmethod
    def cost(cls, equations: Equations, leaves: Sequence[Any], states: int, memory: int) -> Cost:
        """The time and memory of `read` for that many steady states. By default, a solve each."""
        solves = direct.cost(Work(equations.main.system, None, states), memory)
        return Cost(solves.seconds, solves.held)

    @property
    def state_orders(self) -> list[Order]:
        """The state's Taylor coefficients that it is made of, one for each of `response_to`."""
        return [tuple(sorted((*self.order, variable))) for variable in self.response_to]

    def require_room(self, equations: Equations, memory: int) -> None:
        """Raise InputError if the model is too large for this quantity."""

    def why_no_value(self, equations: Equations) -> tuple[str, str] | None:
        """What to say of a NaN, and the remedy, if the quantity may give up on this model."""
        return None

    def own_system(self, equations: Equations) -> ParametricSystem | None:
        """The system that it solves beside the steady state's. Its poles are lines too."""
        return None


def own_systems(nodes: Iterable[Node], equations: Equations) -> list[ParametricSystem]:
    """The systems that the nodes solve beside the steady state's, each once."""
    systems = (leaf.own_system(equations) for leaf in find(nodes, Quantity))
    return [system for system in dict.fromkeys(systems) if system is not None]


def beyond_responses(nodes: Iterable[Node]) -> list[Quantity]:
    """The quantities under the nodes that the steady state's expansion cannot serve."""
    return [leaf for leaf in find(nodes, Quantity) if not leaf.response_to]


def response_orders(nodes: Iterable[Node], axis: str | None) -> tuple[Order, ...]:
    """The state's higher Taylor coefficients that the nodes take; none if all lie along `axis`."""
    orders = closure(
        order
        for leaf in find(nodes, StateLeaf)
        for order in (leaf.state_orders if isinstance(leaf, Quantity) else [leaf.order])
    )
    return tuple(orders[1:]) if any(set(order) - {axis} for order in orders) else ()


def failures_of(status: Array) -> Array:
    """The status of a quantity whose own solves say nothing of how the run solved its points."""
    return np.where(status > Status.DIRECT, status, Status.POLE_SUM).astype(np.int8)
