"""The bookkeeping of Taylor series in several variables.

An order is a sorted tuple of variable names with repeats: ("x", "x", "y") stands for the term in
x^2 y, and () for the value itself. A series maps orders to coefficients.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from functools import cache
from itertools import product
from math import factorial, prod
from typing import TypeAlias

Order: TypeAlias = tuple[str, ...]


@cache
def splits(order: Order) -> tuple[tuple[Order, Order], ...]:
    """Every pair of orders that add up to this one: the terms of a product's coefficient."""
    whole = Counter(order)
    shares = (
        Counter(dict(zip(whole, counts, strict=True)))
        for counts in product(*(range(count + 1) for count in whole.values()))
    )
    return tuple((tuple(part.elements()), tuple((whole - part).elements())) for part in shares)


def closure(orders: Iterable[Order]) -> list[Order]:
    """The orders and every order below one of them, lowest first."""
    return sorted(
        {part for order in {(), *orders} for part, _ in splits(order)}, key=lambda o: (len(o), o)
    )


def order_factorial(order: Order) -> int:
    """The factor that turns a Taylor coefficient into a derivative: 2! 1! for x^2 y."""
    return prod(map(factorial, Counter(order).values()))
