"""One of several values, picked at each point by a whole number such as a swept Fock number."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from steadysweep.algebra.nodes import Node, Operation
from steadysweep.arrays import Array
from steadysweep.errors import InputError
from steadysweep.numerics.estimate import Estimate


class Chosen(Operation):
    """options[number - first]. Only the options that some point picks are ever solved for."""

    number: Node
    first: int
    options: tuple[Node, ...]

    def changed(self, variable: str, change: Callable[[Node], Node]) -> Node:
        if variable in self.number.free:
            raise InputError(
                "there is no derivative in a whole number, such as a Fock number or an order",
                remedy="Sweep it over its values, or give it one with --set.",
            )
        return Chosen(self.number, self.first, tuple(map(change, self.options)))

    def with_mean_inside(self, mean: Callable[[Node], Node]) -> Node:
        return Chosen(self.number, self.first, tuple(map(mean, self.options)))

    def picked(self, inner: Callable[[Node], Estimate]) -> dict[Node, Array]:
        """The options in use, each with a mask of the points that pick it."""
        places = np.rint(inner(self.number).value).astype(int) - self.first
        masks: dict[Node, Array] = {}
        for place in np.unique(places).tolist():
            option = self.options[place]
            masks[option] = masks.get(option, False) | (places == place)
        return masks

    def value(self, inner: Callable[[Node], Estimate]) -> Estimate:
        parts = [np.zeros(())] * 3
        for option, mask in self.picked(inner).items():
            parts = [
                np.where(mask, new, old) for new, old in zip(inner(option), parts, strict=True)
            ]
        return Estimate(*parts)
