"""Taylor coefficients of the solution in several variables, and their errors.

An order is a sorted tuple of variable names with repeats. A series maps orders to coefficients.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, reduce
from itertools import product
from math import factorial, prod
from typing import TypeAlias

import numpy as np

from steadysweep.arrays import EPS, Array
from steadysweep.engines.system import System, Weights

Order: TypeAlias = tuple[str, ...]

SAFETY = 4.0  # on an estimate that is exact to first order, but itself computed with rounding


@cache
def splits(order: Order) -> tuple[tuple[Order, Order], ...]:
    """Every way to share an order between two factors."""
    whole = Counter(order)
    shares = (
        Counter(dict(zip(whole, counts, strict=True)))
        for counts in product(*(range(count + 1) for count in whole.values()))
    )
    return tuple((tuple(part.elements()), tuple((whole - part).elements())) for part in shares)


def closure(orders: Iterable[Order]) -> list[Order]:
    """The orders and all that they rest on, lowest first."""
    return sorted(
        {part for order in {(), *orders} for part, _ in splits(order)}, key=lambda o: (len(o), o)
    )


def order_factorial(order: Order) -> int:
    return prod(map(factorial, Counter(order).values()))


@dataclass(frozen=True)
class Reading:
    """Functionals of the solution, along the last axis. `floor` is the rounding in `error`."""

    value: Array
    error: Array
    floor: Array

    def __iter__(self) -> Iterator[Array]:
        return iter((self.value, self.error, self.floor))

    def map(self, change: Callable[[Array], Array]) -> Reading:
        return Reading(*map(change, self))


def residuals(
    system: System,
    weights: Mapping[Order, Weights],
    rhs: Mapping[Order, Weights],
    solution: Mapping[Order, Array],
) -> tuple[dict[Order, Array], dict[Order, Array]]:
    """The series of rhs - A x, and of the rounding that the model itself puts into it."""
    residual, rounding = {}, {}
    for order in solution:
        known = rhs.get(order, Weights.plain(np.zeros(1)))
        shares = [(weights[a], solution[b]) for a, b in splits(order) if a in weights]
        residual[order] = known.value - sum(system.terms.apply(w.value, x) for w, x in shares)
        rounding[order] = (EPS / 2) * (
            known.size + sum(system.sizes.apply(w.size, abs(x)) for w, x in shares)
        )
    return residual, rounding


def weigh(adjoint: Mapping[Order, Array], vectors: Mapping[Order, Array], order: Order) -> Array:
    """One coefficient of adjoint . vector, for shapes (..., functional, n) and (..., n)."""
    return reduce(np.add, ((adjoint[a] @ vectors[b][..., None])[..., 0] for a, b in splits(order)))


def errors(
    adjoint: Mapping[Order, Array], residual: Mapping[Order, Array], rounding: Mapping[Order, Array]
) -> dict[Order, tuple[Array, Array]]:
    """The error of c . x is y . residual, where A^T y = c. Gives each order's error and floor."""
    sizes = {order: abs(y) for order, y in adjoint.items()}
    floors = {order: weigh(sizes, rounding, order) for order in residual}
    return {o: (SAFETY * abs(weigh(adjoint, residual, o)) + floors[o], floors[o]) for o in residual}
