"""Finds from an expression where in the period it changes quickly, jumps or has a kink.

Two grids of samples can agree because both miss a short pulse. But a pulse needs a function whose
argument moves far in a short time, or passes zero, and bounds on the argument show where.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Literal, Protocol, TypeAlias

import numpy as np

from steadysweep.algebra.intervals import Bounds, Interval, can_bound
from steadysweep.algebra.nodes import PHASE, REAL_LINEAR, Function, Node, Power, Product, find
from steadysweep.algebra.periodic import stretches
from steadysweep.algebra.periodic.waves import HIGH_POWER, wave_number
from steadysweep.algebra.special import SINC_ORDERS
from steadysweep.arrays import EPS, Array
from steadysweep.numerics.estimate import Estimate

# A part of an expression that can make a feature, with the role that says how far it must move
# to do so: an angle by a radian, an exponent by one, a power by a factor, and a divisor by its
# own size. A switch makes one only at its zeros.
Watch: TypeAlias = tuple[Literal["angle", "exponent", "power", "divisor", "switch"], Node]

_STRIDE = 4.0  # radians, e-folds or factors in a stretch: a few samples still show such a change
_SHORTEST = 1e-11  # a stretch at a singular point: its samples are still clear of rounding
_SAME_PHASE = 0.01 * _SHORTEST  # about a hundred roundings of 2 pi
_QUARTERS = 4  # the stretches that a period starts as: in each, its first harmonic is monotonic
_NOISY = 1e4  # roundings: a divisor below this is at its zero, and finer cuts would show noise
_LOG_RANGE = 750.0  # doubles end at exp(+-750)
_REMOTE = 1e25  # a divisor so far above its least size leaves nothing that a double would keep


class AtPhases(Protocol):
    def __call__(
        self, phase: Array, held: Mapping[Node, Estimate] | None = None
    ) -> Callable[[Node], Estimate]:
        """Evaluates nodes at the phases, taking the values of those in `held` as given."""


@dataclass(frozen=True)
class Features:
    """Where an expression changes quickly. The phases are lists in the sense of `stretches`."""

    cuts: Array  # from the start to the end; between two, the expression is smooth and broad
    zeros: dict[Node, tuple[Array, Array]]  # for each switch, stretches in which it may be zero
    lost: Array  # shape (rows, columns): True where a point has too many features to list
    singular: bool  # there is a jump, a kink or a pole

    @property
    def narrowest(self) -> float:
        """The length of the shortest stretch between two cuts, at any point."""
        return float(np.nanmin(np.diff(self.cuts, axis=0)))

    def samples(self, each: int) -> Array:
        """Phases that show every feature, `each` from every stretch: (phases, rows, columns)."""
        low, length = self.cuts[:-1], np.diff(self.cuts, axis=0)
        shares = (np.arange(each) + stretches.OFF_GRID) / each
        return stretches.filled(np.concatenate([low + share * length for share in shares]))


def _watches_of(node: Node) -> list[Watch]:
    """The watches that the node's own operation calls for, without those of its children."""
    if isinstance(node, Product):
        return [
            *(("divisor", base) for base, n in node.factors if n < 0),
            *(("power", Product(((b, n),))) for b, n in node.factors if abs(n) > HIGH_POWER),
        ]
    if isinstance(node, Power):
        return [("power", node), ("divisor", node.base)]
    if not isinstance(node, Function) or wave_number(node) is not None:
        return []
    name, x = node.name, node.argument
    if name in ("sin", "cos") or name in SINC_ORDERS:
        return [("angle", x)]
    if name == "tan":
        return [("angle", x), ("divisor", Function("cos", x))]
    if name in ("exp", "sinh", "cosh", "tanh", "fermi"):
        return [("exponent", x)]
    if name == "bose":
        return [("exponent", x), ("divisor", x)]
    if name in REAL_LINEAR:
        return []
    return [("switch" if x.real and name not in ("sqrt", "log") else "divisor", x)]


@lru_cache(maxsize=16384)
def watches_in(node: Node) -> tuple[Watch, ...]:
    """The parts of an expression that can make a feature in time."""
    parts = find([node], Node, lambda part: PHASE in part.free)
    found = (watch for part in parts if PHASE in part.free for watch in _watches_of(part))
    return tuple(dict.fromkeys(w for w in found if PHASE in w[1].free and can_bound(w[1], PHASE)))


def search(watches: Sequence[Watch], at_phases: AtPhases, periods: int = 1) -> Features:
    """The features that the watched nodes make in the first few periods."""
    start = stretches.even(_QUARTERS * periods, 2 * np.pi * periods)
    graded = [watch for watch in watches if watch[0] != "switch"]
    cuts, lost, singular = _graded_cuts(graded, at_phases, *start)
    zeros = {}
    for switch in (node for kind, node in watches if kind == "switch"):
        low, high, missed = _zeros(switch, at_phases, *start)
        lost = lost | missed
        if len(low):
            zeros[switch] = low, high
            cuts.append((low + high) / 2)
    phases = stretches.in_order(cuts)
    if zeros:  # cuts closer than rounding would put samples on the zero itself
        apart = np.diff(phases, axis=0, prepend=-1.0) > _SAME_PHASE
        (phases,) = stretches.chosen(apart, phases)
    return Features(phases, zeros, lost, singular or bool(zeros))


def merged(found: Sequence[Features]) -> Features:
    """The features of the first, on cuts that also serve the others."""
    phases = stretches.in_order([each.cuts for each in found])
    (phases,) = stretches.chosen(np.diff(phases, axis=0, prepend=-1.0) > 0, phases)
    lost = reduce(np.logical_or, (each.lost for each in found))
    return Features(phases, found[0].zeros, lost, any(each.singular for each in found))


def bounds_over(low: Array, high: Array, at_phases: AtPhases) -> Bounds:
    """Bounds on any node while the phase runs over each of the stretches."""
    steady = at_phases(low)
    return Bounds(PHASE, low, high, lambda node: steady(node).value)


def _graded_cuts(
    watches: Sequence[Watch], at_phases: AtPhases, low: Array, high: Array
) -> tuple[list[Array], Array, bool]:
    """Halve each stretch until no watched node moves far in it.

    Gives the cuts, the lost points, and whether a divisor reaches zero.
    """
    cuts, singular = [low, high[-1:]], False
    least: dict[Node, Array] = {}  # a size that each divisor is known to get down to

    def moves_far(low: Array, high: Array) -> list[Array]:
        nonlocal singular
        bounds, far = bounds_over(low, high, at_phases), np.zeros(low.shape, bool)
        for kind, node in watches:
            x = bounds(node)
            if kind == "angle":
                far = far | (x.width > _STRIDE)
            elif kind == "divisor":
                size = x.size
                lowest = np.fmin.reduce(np.where(np.isnan(low), np.nan, size.high), axis=0)
                least[node] = np.fmin(least.get(node, np.inf), lowest)
                steep = (size.high > _STRIDE * size.low) & (size.low <= _REMOTE * least[node])
                if steep.any():
                    noise = at_phases(stretches.filled((low + high) / 2))(node).roundoff
                    last = (size.high <= _NOISY * noise) | (high - low <= _SHORTEST)
                    singular |= bool(np.any(steep & last & (size.low <= noise)))
                    far = far | (steep & ~last)
            elif kind == "power":
                log = x.size.through(lambda end: np.clip(np.log(end), -_LOG_RANGE, _LOG_RANGE))
                far = far | _exponent_moves_far(log)
            else:
                far = far | _exponent_moves_far(bounds.real(node))
        return [far & (high - low > _SHORTEST)]

    while watches and len(low):
        if stretches.too_many(low):
            return cuts, np.isfinite(low).max(axis=0), singular
        (far,) = stretches.in_blocks(moves_far, low, high)
        low, high = stretches.split(stretches.shared_if_cheap(far, low), low, high, 2)
        cuts.append(high[: len(high) // 2])
    return cuts, np.zeros((1, 1), bool), singular


def _exponent_moves_far(x: Interval) -> Array:
    """Far from zero, a pulse or a step has died away, and longer stretches will do."""
    return (x.width > _STRIDE + x.size.low) & (x.size.low < _LOG_RANGE)


def _zeros(switch: Node, at_phases: AtPhases, low: Array, high: Array) -> tuple[Array, ...]:
    """The starts and ends of the stretches where the switch may be zero, and the lost points."""

    def examine(low: Array, high: Array) -> list[Array]:
        x = bounds_over(low, high, at_phases).real(switch)
        error = at_phases(stretches.filled((low + high) / 2))(switch).error
        error = np.where(np.isfinite(error), error, 0.0)
        near = (x.size.low <= error) & (x.size.high > 0) & np.isfinite(low)
        narrow = (x.width <= error) | (high - low <= 4 * EPS * np.maximum(high, 1.0))
        return [near & narrow, near & ~narrow]

    found, lost = [], np.zeros((1, 1), bool)
    while len(low):
        if stretches.too_many(low):
            lost = np.isfinite(low).max(axis=0)
            break
        done, open_ = stretches.in_blocks(examine, low, high)
        found.append(stretches.chosen(done, low, high))
        low, high = stretches.split(open_, low, high, 4)
    low, high = (stretches.in_order(ends) for ends in zip(*found, strict=True))
    if not len(low):
        return low, high, lost
    # Neighbours that touch, or nearly, are one zero.
    apart = ~(low[1:] - high[:-1] <= (high - low)[1:])
    ends = np.ones((1, *low.shape[1:]), bool)
    (first,) = stretches.chosen(np.concatenate([ends, apart]) & np.isfinite(low), low)
    (last,) = stretches.chosen(np.concatenate([apart, ends]) & np.isfinite(low), high)
    return first, last, lost


def lowest_phases(node: Node, at_phases: AtPhases) -> Array:
    """For each point, a phase at which a real node is surely negative, or any phase if none is.

    The shape is (1, rows, columns). Stretches are dropped once their bounds show that they hold no
    negative value (branch and bound).
    """

    def examine(low: Array, high: Array) -> list[Array]:
        x = bounds_over(low, high, at_phases).real(node)
        middle = at_phases(stretches.filled((low + high) / 2))(node)
        open_ = (x.low < -2 * middle.error) & (high - low > _SAME_PHASE)
        return [(middle.value < -middle.error) & np.isfinite(low), open_]

    found, (low, high) = np.full((1, 1, 1), np.nan), stretches.even(_QUARTERS)
    while len(low) and not stretches.too_many(low):
        negative, open_ = stretches.in_blocks(examine, low, high)
        middles = np.where(negative, (low + high) / 2, np.nan)
        found = np.fmin(found, np.fmin.reduce(middles, axis=0, keepdims=True))
        low, high = stretches.split(open_ & np.isnan(found), low, high, 4)
    return stretches.filled(found)
