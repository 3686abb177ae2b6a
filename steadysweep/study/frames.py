"""A table of points at which a model is evaluated."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import Node
from steadysweep.arrays import EPS, Array, unravel
from steadysweep.engines.system import Weights


@dataclass(frozen=True)
class Frame:
    """Each variable is a two-dimensional array that broadcasts to `shape`.

    Any layout gives the same numbers. It is fastest where `axis` alone varies along a row.
    """

    values: Mapping[str, Array]
    shape: tuple[int, int]
    axis: str | None = None  # the variable to expand in
    reported: bool = True  # false for the nodes of a quadrature, of which no single one matters

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def full(self, values: Any) -> Array:
        return np.broadcast_to(values, self.shape)

    def with_values(self, values: Mapping[str, Any]) -> Frame:
        return replace(
            self, values={**self.values, **{k: np.atleast_2d(v) for k, v in values.items()}}
        )

    def take(self, points: Array) -> Frame:
        """A column of the points with these flat indices."""
        rows, columns = np.divmod(points, self.shape[1])
        values = {
            name: array if array.size == 1 else self.full(array)[rows, columns, None]
            for name, array in self.values.items()
        }
        return replace(self, values=values, shape=(len(points), 1))

    def along(self, variable: str, nodes: Array) -> Frame:
        """This column of points, each with a row of quadrature nodes for one variable."""
        return Frame(
            {**self.values, variable: nodes}, (self.shape[0], nodes.shape[1]), variable, False
        )

    def value_of(self, node: Node) -> Array:
        return np.atleast_2d(Evaluator(self.values)(node).value)

    def weights(self, nodes: Sequence[Node], factor: float = 1.0) -> Weights:
        """The nodes along a last axis, over as few rows and columns as they vary on."""
        evaluate = Evaluator(self.values)
        found = [evaluate(node) for node in nodes]
        shape = np.broadcast_shapes((1, 1), *(np.shape(each.error) for each in found))
        value, size = np.empty((2, *shape, len(nodes)))
        for j, each in enumerate(found):
            value[..., j] = each.value
            size[..., j] = np.maximum(abs(each.value), each.error / (3 * EPS))
        return Weights(factor * value, factor * size)

    def describe(self, point: int, names: Sequence[str]) -> str:
        where = unravel(point, self.shape)
        return ", ".join(f"{name} = {self.full(self.values[name])[where]:.10g}" for name in names)
