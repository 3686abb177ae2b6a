"""Where a parameter that moves a short pulse leaves a mark on an expression.

It changes `at(x, time)` only while the pulse passes that time, and a mean or a driven state only
while the pulse passes another, or opens at all. A quadrature in the parameter must know.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.intervals import can_bound
from steadysweep.algebra.nodes import PHASE, Fixed, Node, Peak, PeriodMean, Power, Product, find
from steadysweep.algebra.parts import parts
from steadysweep.algebra.periodic import features, stretches
from steadysweep.algebra.turning import SMOOTH_CHANGE
from steadysweep.arrays import Array

_CLEAR = 1e3  # times its error: a smaller change is that of two pulses which move together


def telling_phases(roots: Sequence[Node], variable: str) -> list[Node]:
    """The phases at which the roots read something that depends on the variable."""
    held = (node for node in find(roots, Fixed) if node.variable == PHASE and variable in node.free)
    return list(dict.fromkeys(node.value for node in held if not isinstance(node.value, Peak)))


@dataclass(frozen=True)
class Meeting:
    """A pulse's edge or centre, and the argument that makes a pulse which it may run into."""

    marker: Node  # is zero at the edge or the centre
    argument: Node  # its pulse is where it is near zero
    scale_free: bool  # as for sign or a divisor; else it is an exponent

    @property
    def free(self) -> frozenset[str]:
        return (self.marker.free | self.argument.free) - {PHASE}

    def slope(self, variable: str) -> Node:
        """That of the argument, at a phase that follows the marker's zero."""
        by, turn = (variable,), (PHASE,)
        delay = build.divide(derivative(self.marker, by), derivative(self.marker, turn))
        passing = build.multiply(delay, derivative(self.argument, turn))
        return build.subtract(derivative(self.argument, by), passing)

    def within(
        self, evaluate: Evaluator, variable: str, length: Array, smears: Mapping[str, Array]
    ) -> Array:
        """Whether it may happen in each of some stretches of the variable.

        `evaluate` has a few values from each stretch in a row, and `length` is (stretch, 1).
        `smears` has the widths of other variables, over which a mean is taken first.
        """
        ends = None if build.is_zero(self.slope(variable)) else evaluate.zeros_of(self.marker)
        if ends is None:
            return np.zeros(len(length), bool)

        def near(low: Array, high: Array) -> list[Array]:
            at = evaluate.at_phases(stretches.filled((low + high) / 2))
            x, slope = at(self.argument), at(self.slope(variable))
            change = abs(slope.value) * length
            least = _CLEAR * (x.error + slope.error * length)
            least = np.maximum(least, 0.0 if self.scale_free else SMOOTH_CHANGE)
            for name, width in smears.items():
                least = np.maximum(least, abs(at(self.slope(name)).value) * width)
            return [np.isfinite(low) & (change > np.maximum(least, abs(x.value)))]

        with np.errstate(all="ignore"):
            (found,) = stretches.in_blocks(near, *ends)
        return np.asarray(found.any(axis=(0, 2)))


def meetings(roots: Sequence[Node]) -> list[Meeting]:
    """All that the functions of time in the roots can have, with each other and with themselves."""
    timed = [*roots, *(node.body for node in find(roots, PeriodMean | Peak))]
    watches = dict.fromkeys(watch for node in timed for watch in features.watches_in(node))
    pulses = [(kind, x) for kind, x in watches if kind != "angle" and not x.reads_state]
    # Zeros that no parameter moves are the cheapest to follow.
    pulses.sort(key=lambda watch: (watch[0] != "switch", len(watch[1].free)))
    found: list[Meeting] = []
    for k, (kind, node) in enumerate(pulses):
        own = _argument(kind, node)
        shapes = _raised(node) if kind == "power" else [node]
        halves = [half for shape in shapes for half in parts(shape)]
        centres = [derivative(half, (PHASE,)) for half in halves]
        found += (Meeting(marker, *own) for marker in centres)  # it opens there
        if kind == "switch":  # an edge shows all that it meets
            markers, others = halves, pulses[k + 1 :]
        else:  # of two smooth pulses, either may be the shorter
            markers = halves + centres
            others = [each for each in pulses if each[0] != "switch" and each != (kind, node)]
        found += (Meeting(marker, *_argument(*other)) for other in others for marker in markers)
    usable = (m for m in found if PHASE in m.marker.free and can_bound(m.marker, PHASE))
    return list(dict.fromkeys(usable))


def _argument(kind: str, node: Node) -> tuple[Node, bool]:
    """The `argument` and `scale_free` of a watch. A high power counts by its logarithm."""
    if kind != "power":
        return node, kind != "exponent"
    base, exponent = _raised(node)
    return build.multiply(exponent, build.function("log", build.function("abs", base))), False


def _raised(node: Node) -> tuple[Node, Node]:
    if isinstance(node, Power):
        return node.base, node.exponent
    assert isinstance(node, Product)
    ((base, exponent),) = node.factors
    return base, build.const(exponent)
