"""Reads off an expression which harmonics of the drive it is made of."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

from steadysweep.algebra.nodes import PHASE, Function, Node, Product, Sum, Var

HIGH_POWER = 64  # above it a whole power is taken as a pulse, not as a sum of harmonics


@dataclass(frozen=True)
class Waves:
    """How an expression depends on time, as far as its form alone shows."""

    degree: float  # its highest harmonic, if every function of a wave were linear
    polynomial: bool  # only sums and products of whole harmonics, so that `degree` is exact


@lru_cache(maxsize=16384)
def waves_in(node: Node) -> Waves:
    """The `Waves` of a node. cos(PHASE)^2 is a polynomial of degree 2; exp(cos(PHASE)) is none."""
    if PHASE not in node.free:
        return Waves(0, True)
    if (k := wave_number(node)) is not None:
        return Waves(k, k.is_integer())
    inner = [waves_in(child) for child in node.children]
    degree, closed = max((each.degree for each in inner), default=0), isinstance(node, Sum)
    if isinstance(node, Product):
        timed = [(waves_in(base), n) for base, n in node.factors if PHASE in base.free]
        degree = sum(each.degree * min(abs(n), HIGH_POWER) for each, n in timed)
        closed = all(0 < n <= HIGH_POWER for _, n in timed)
    return Waves(degree, closed and all(each.polynomial for each in inner))


def wave_number(node: Node) -> float | None:
    """The k of cos(k PHASE + c), sin(k PHASE + c) or exp(i k PHASE + c), if it is a number."""
    if not (isinstance(node, Function) and node.name in ("cos", "sin", "exp")):
        return None
    x = node.argument
    terms = x.terms if isinstance(x, Sum) else ((x, 1.0),)
    timed = [(term, weight) for term, weight in terms if PHASE in term.free]
    if len(timed) != 1 or timed[0][0] is not Var(PHASE):
        return None
    k = complex(timed[0][1]) * (1j if node.name == "exp" else 1)
    return None if k.imag else abs(k.real)
