"""A table of the points at which a model is evaluated."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import Node
from steadysweep.arrays import EPS, Array, unravel
from steadysweep.linalg.system import Weights
from steadysweep.numerics.taylor import Order, order_factorial

_ROUNDINGS = 3  # that a plain coefficient carries; a larger error shows cancellation in it


@dataclass(frozen=True)
class ParameterPoints:
    """Each variable is a two-dimensional array that broadcasts to `shape`, (rows, columns).

    Any layout gives the same numbers. It is fastest where `axis` alone varies along a row.
    A point's flat index counts along the rows.
    """

    values: Mapping[str, Array]
    shape: tuple[int, int]
    axis: str | None = None  # the variable to expand in
    reported: bool = True  # false for the nodes of a quadrature, of which no single one matters

    @classmethod
    def listed(cls, values: Mapping[str, Any], axis: str | None = None) -> ParameterPoints:
        """A column of points, from one number or a list of them for each variable."""
        columns = {name: np.asarray(v, float).reshape(-1, 1) for name, v in values.items()}
        return cls(columns, (max(map(len, columns.values()), default=1), 1), axis)

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def full(self, values: Any) -> Array:
        """The values broadcast to one for each point. It is a view, and cannot be written."""
        return np.broadcast_to(values, self.shape)

    def with_values(self, values: Mapping[str, Any]) -> ParameterPoints:
        added = {name: np.atleast_2d(each) for name, each in values.items()}
        return replace(self, values={**self.values, **added})

    def take(self, indices: Array) -> ParameterPoints:
        """A column of the points with these flat indices."""
        rows, columns = np.divmod(indices, self.shape[1])
        values = {
            name: array if array.size == 1 else self.full(array)[rows, columns, None]
            for name, array in self.values.items()
        }
        return replace(self, values=values, shape=(len(indices), 1))

    def along(self, variable: str, nodes: Array) -> ParameterPoints:
        """This column of points, each with a row of quadrature nodes for one variable."""
        shape = self.shape[0], nodes.shape[1]
        return ParameterPoints({**self.values, variable: nodes}, shape, variable, reported=False)

    def value_of(self, node: Node) -> Array:
        """An expression's values, over as few rows and columns as it varies on."""
        return np.atleast_2d(Evaluator(self.values)(node).value)

    def weights(self, nodes: Sequence[Node], factor: float = 1.0) -> Weights:
        """Coefficient values times `factor`, as (rows, columns, node).

        The first two axes have length one where no coefficient varies along them.
        """
        evaluate = Evaluator(self.values)
        found = [evaluate(node) for node in nodes]
        shape = np.broadcast_shapes((1, 1), *(np.shape(each.error) for each in found))
        value, size = np.empty((2, *shape, len(nodes)))
        for j, each in enumerate(found):
            value[..., j] = each.value
            size[..., j] = np.maximum(abs(each.value), each.error / (_ROUNDINGS * EPS))
        return Weights(factor * value, factor * size)

    def weight_series(self, nodes: Sequence[Node], orders: Iterable[Order]) -> dict[Order, Weights]:
        """The Taylor coefficients of `weights`."""
        return {
            order: self.weights([derivative(n, order) for n in nodes], 1 / order_factorial(order))
            for order in orders
        }

    def describe(self, index: int, names: Sequence[str]) -> str:
        """The named variables at one point, as `x = 1, y = 2`."""
        where = unravel(index, self.shape)
        return ", ".join(f"{name} = {self.full(self.values[name])[where]:.10g}" for name in names)
