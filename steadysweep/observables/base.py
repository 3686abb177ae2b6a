"""What a kind of observable offers when it takes solves of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from steadysweep.algebra.nodes import Node, StateLeaf, find
from steadysweep.arrays import Array
from steadysweep.engines import direct
from steadysweep.engines.base import Work
from steadysweep.linalg.costs import Cost
from steadysweep.model.lindblad.equations import Equations, ParametricSystem
from steadysweep.numerics.estimate import Estimate
from steadysweep.results import Status
from steadysweep.solver.context import SolveContext
from steadysweep.solver.points import ParameterPoints

Values: TypeAlias = tuple[dict[Node, Estimate], Array]  # by node, and each point's status
# Evaluates any nodes at some points, for those that integrate over a variable.
Evaluate: TypeAlias = Callable[[ParameterPoints, Sequence[Node]], tuple[list[Estimate], Array]]


class Quantity(StateLeaf):
    """A value that is no mere functional of the state, such as the gap or a correlation.

    A subclass adds its own fields and `read`. Its derivative is the same node with a longer
    `order`; arithmetic, averages and the checks then work on it as on any other.
    """

    @classmethod
    def read(cls, context: SolveContext, points: ParameterPoints, leaves: Sequence[Any]) -> Values:
        """The values of some nodes of this class, each of which broadcasts to the points' shape."""
        raise NotImplementedError

    @classmethod
    def cost(cls, equations: Equations, leaves: Sequence[Any], states: int, memory: int) -> Cost:
        """The time and memory of `read` for that many steady states. By default, a solve each."""
        solves = direct.cost(Work(equations.main.system, None, states), memory)
        return Cost(solves.seconds, solves.held)

    def require_room(self, equations: Equations, memory: int) -> None:
        """Raise InputError if the model is too large for this quantity."""

    def own_system(self, equations: Equations) -> ParametricSystem | None:
        """The system that it solves beside the steady state's. Its poles are lines too."""
        return None


def own_systems(nodes: Iterable[Node], equations: Equations) -> list[ParametricSystem]:
    """The systems that the nodes solve beside the steady state's, each once."""
    systems = (leaf.own_system(equations) for leaf in find(nodes, Quantity))
    return [system for system in dict.fromkeys(systems) if system is not None]


def failures_of(status: Array) -> Array:
    """The status of a quantity whose own solves say nothing of how the run solved its points."""
    return np.where(status > Status.DIRECT, status, Status.POLE_SUM).astype(np.int8)
