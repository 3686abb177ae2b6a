"""A smooth function of several numbers, whose own class knows its values and its slopes."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node, Operation
from steadysweep.numerics.estimate import Estimate


class Multivariate(Operation):
    """A subclass adds any fixed data as fields. The value is complex."""

    inputs: tuple[Node, ...]

    def estimate(self, inputs: Sequence[Estimate]) -> Estimate:
        """The value with its error, from those of the inputs."""
        raise NotImplementedError

    def partial(self, index: int) -> Node:
        """The derivative in one input."""
        raise NotImplementedError

    def changed(self, variable: str, change: Callable[[Node], Node]) -> Node:
        moved = ((k, each) for k, each in enumerate(self.inputs) if variable in each.free)
        return build.add(*(build.multiply(self.partial(k), change(each)) for k, each in moved))

    def _real(self) -> bool:
        return False
