"""Propagators of x' = G(u) x, for matrices that are Taylor series: (order, ..., n, n)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from math import factorial
from operator import add

import numpy as np

from steadysweep.arrays import Array
from steadysweep.numerics.taylor import Order, splits

GAUSS_NODES = 0.5 + np.array([-1, 0, 1]) * 15**0.5 / 10  # where a step of length one samples G
_SMALL_NORM = 0.25  # with the degree below, the exponential's series is then exact to 2e-18
_DEGREE = 12
_TINY_NORM = 1e-6  # as over an edge, for which four terms will do


class Series:
    """The arithmetic of matrices that are Taylor series with these orders, lowest first."""

    def __init__(self, orders: Sequence[Order]) -> None:
        self.orders = tuple(orders)
        place = self.orders.index
        # For each order, the places of the pairs of orders that add up to it.
        self.pairs = [[(place(a), place(b)) for a, b in splits(order)] for order in orders]

    def __len__(self) -> int:
        return len(self.orders)

    def times(self, left: Array, right: Array) -> Array:
        if len(self) == 1:
            return left @ right
        return np.array([sum(left[a] @ right[b] for a, b in pairs) for pairs in self.pairs])

    def chained(self, first: Array, second: Array) -> Array:
        """The increment of one propagator followed by another, from their own increments."""
        return first + second + self.times(second, first)

    def in_turn(self, increments: Array) -> Array:
        """The increment of all the propagators along the second axis, each after the last."""
        while (count := increments.shape[1]) > 1:
            paired = self.chained(increments[:, : count - 1 : 2], increments[:, 1::2])
            increments = np.concatenate([paired, increments[:, count - count % 2 :]], axis=1)
        return increments[:, 0]

    def expm1(self, x: Array) -> Array:
        """exp(x) - 1, by scaling and squaring (Moler and Van Loan, SIAM Review 45, 3, 2003).

        SciPy's `expm` would round the increment away, and takes no series.
        """
        shape, x = x.shape, x.reshape(len(self), -1, *x.shape[-2:])
        sizes = norm(x[0])
        squarings = np.maximum(np.frexp(sizes / _SMALL_NORM)[1], 0)
        degree = _DEGREE if sizes.max(initial=0.0) > _TINY_NORM else 4
        x = x * (0.5**squarings)[:, None, None]
        # Horner's rule in x^4, which takes half the products (Paterson and Stockmeyer, 1973).
        powers = [x]
        for _ in range(3):
            powers.append(self.times(powers[-1], x))

        def four_terms(after: int) -> Array:
            return reduce(add, (power / factorial(after + k) for k, power in enumerate(powers, 1)))

        *lower, highest = range(0, degree + len(self.orders[-1]), 4)
        total = four_terms(highest)
        for after in reversed(lower):
            total = four_terms(after) + self.times(powers[3], total)
        for done in range(squarings.max(initial=0)):
            some = slice(None) if squarings.min() > done else squarings > done
            total[:, some] = self.chained(total[:, some], total[:, some])
        return total.reshape(shape)

    def magnus(self, early: Array, middle: Array, late: Array) -> Array:
        """The logarithm of a step's propagator to sixth order, from length * G at GAUSS_NODES.

        See Blanes, Casas, Oteo and Ros, Phys. Rep. 470, 151 (2009), section 5.4.
        """

        def commutator(a: Array, b: Array) -> Array:
            return self.times(a, b) - self.times(b, a)

        slope = 15**0.5 / 3 * (late - early)
        bend = 10 / 3 * ((late - middle) + (early - middle))
        first = commutator(middle, slope)
        second = commutator(middle, 2 * bend + first) / -60
        return middle + bend / 12 + commutator(first - 20 * middle - bend, slope + second) / 240


def norm(matrices: Array) -> Array:
    """The largest sum of absolute values in a column, over the last two axes."""
    return abs(matrices).sum(axis=-2).max(axis=-1)
