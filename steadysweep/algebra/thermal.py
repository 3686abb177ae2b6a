"""The occupation of a mode of energy w at the temperature T, which is an energy too."""

from __future__ import annotations

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node

# Added to a temperature, so that a sweep may start at T = 0 and w / T stays a number there.
# No temperature in any unit feels it, and energies up to 1e50 can be divided by it.
_COLDEST = 1e-250


def occupation(statistics: str, energy: Node, temperature: Node) -> Node:
    """1 / (exp(w / T) - 1) for "bose", and 1 / (exp(w / T) + 1) for "fermi"."""
    if build.is_zero(temperature):
        below = build.combine((build.ONE, 0.5), (build.function("sign", energy), -0.5))
        return below if statistics == "fermi" else build.scale(-1.0, below)
    ratio = build.divide(energy, build.add(temperature, build.const(_COLDEST)))
    return build.function(statistics, ratio)
