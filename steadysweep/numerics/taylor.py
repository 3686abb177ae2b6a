"""Taylor coefficients of the solution in several variables, and their errors.

An order is a sorted tuple of variable names with repeats. A series maps orders to coefficients.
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
