"""What must be sampled to show that an expression has the drive's period at all times.

Samples of the expression itself show nothing of a pulse that comes after them. But only a function
such as exp or sign can hide one, and its argument then drifts from the start.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from math import inf, lcm

from steadysweep.algebra import build
from steadysweep.algebra.nodes import PHASE, REAL_LINEAR, Function, Node, Power, Product, Var, find
from steadysweep.algebra.parts import parts, squared_modulus
from steadysweep.algebra.periodic.waves import HIGH_POWER, wave_number

_MOST_PERIODS = 16  # that are searched one by one


@lru_cache(maxsize=16384)
def periods_of(node: Node) -> float:
    """After how many periods the node's form shows it to repeat; infinite if not after a few."""
    if PHASE not in node.free:
        return 1
    if (k := wave_number(node)) is not None:
        fraction = Fraction(k).limit_denominator(_MOST_PERIODS) if k < inf else None
        return fraction.denominator if fraction is not None and float(fraction) == k else inf
    inner = [periods_of(child) for child in node.children]
    if node is Var(PHASE) or inf in inner:
        return inf
    common = lcm(*map(int, inner))
    return common if common <= _MOST_PERIODS else inf


def telltales(node: Node) -> list[Node]:
    """The squared sizes of the arguments that could hide a late pulse, and so must repeat too.

    Only their sizes must: sin(t/2) changes its sign in a period, and abs(sin(t/2)) does not.
    """
    inner = find([node], Node, lambda part: periods_of(part) == inf)
    hiding = (x for part in inner for x in _arguments(part) if periods_of(x) == inf)
    return list(dict.fromkeys(map(squared_modulus, hiding)))


def _arguments(node: Node) -> Iterator[Node]:
    """Those of the node's own operation, but for angles, which may grow for ever."""
    if isinstance(node, Product):
        yield from (base for base, n in node.factors if not 0 < n <= HIGH_POWER)
    elif isinstance(node, Power):
        yield node.base
        yield parts(build.multiply(node.exponent, build.function("log", node.base)))[0]
    elif isinstance(node, Function):
        if node.name in ("sin", "cos", "tan"):
            yield parts(node.argument)[1]
        elif node.name in ("exp", "sinh", "cosh", "tanh"):
            yield parts(node.argument)[0]
        elif node.name not in REAL_LINEAR:
            yield node.argument
