"""A table of the points at which a model is evaluated."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import Node
from steadysweep.arrays import EPS, Array, distinct_rows, unravel
from steadysweep.linalg.system import Weights
from steadysweep.numerics.taylor import Order, order_factorial

_ROUNDINGS = 3  # that a plain coefficient carries; a larger error shows cancellation in it


@dataclass(frozen=True)
class Repeats:
    """For each row and each column of some points, its place among the distinct ones."""

    places: tuple[Array | None, ...]  # None where they all differ, or are all alike

    def __call__(self, values: Any, axis: int = -2) -> Array:
        """Values over the distinct points, with their rows along `axis`, to broadcast to all."""
        values = np.atleast_2d(values)
        for along, places in enumerate(self.places, axis):
            if places is not None and values.shape[along] > 1:
                values = values.take(places, along)
        return values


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

    def rows_alike_in(self, variables: Iterable[str]) -> tuple[Array, Array]:
        """One of each group of rows that agree in these variables, and each row's group."""
        felt = (self.full(self.values[name]) for name in sorted(variables))
        return distinct_rows(np.hstack([np.zeros(self.shape), *felt]))

    def distinct(self, variables: Collection[str]) -> tuple[ParameterPoints, Repeats]:
        """The rows and the columns that differ in these variables, and the way back to all."""
        if all(name in variables or each.size == 1 for name, each in self.values.items()):
            return self, Repeats((None, None))
        values, shape, places = dict(self.values), [], []
        for axis in (0, 1):
            keys = [v.swapaxes(0, axis) for name, v in values.items() if name in variables]
            keys = [key for key in keys if len(key) > 1]
            # The last copy stands for each, as a run's last point is the one that is checked.
            first, kinds = distinct_rows(np.hstack(keys)[::-1] if keys else np.zeros((1, 1)))
            last, order = self.shape[axis] - 1 - first, np.argsort(-first)
            values = {
                name: v.take(last[order], axis) if v.shape[axis] > 1 else v
                for name, v in values.items()
            }
            shape.append(len(last))
            repeated = 1 < len(last) < self.shape[axis]
            places.append(np.argsort(order)[kinds[::-1]] if repeated else None)
        return replace(self, values=values, shape=(shape[0], shape[1])), Repeats(tuple(places))

    def by_state(
        self, variables: Collection[str], most: int
    ) -> Iterator[tuple[ParameterPoints, Array, Array]]:
        """Columns of at most `most` points that differ in these variables, which cover all.

        With each come the flat indices of the points that it stands for, and their rows in it.
        """
        keys = [v for name, v in self.values.items() if name in variables and v.size > 1]
        table = np.stack(np.broadcast_arrays(np.zeros((1, 1)), *keys), axis=-1)
        first, kinds = distinct_rows(table.reshape(-1, len(keys) + 1))
        ranks = np.argsort(np.argsort(first))  # in the order of the points
        owners = self.full(ranks[kinds].reshape(table.shape[:2])).ravel()
        last = np.zeros(len(first), int)
        np.maximum.at(last, owners, np.arange(self.size))  # as in `distinct`
        for start in range(0, len(last), most):
            served = np.flatnonzero((start <= owners) & (owners < start + most))
            yield self.take(last[start : start + most]), served, owners[served] - start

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
