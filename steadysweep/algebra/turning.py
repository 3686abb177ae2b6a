"""Where a function may turn within a stretch of a variable, as at a narrow beam or a step.

exp(-((rho(e, e) - 0.2) / 1e-4)^2) is a line that no pole shows, and is zero at every sample that
steps over it. But its argument is as smooth as the state, and tells where such a line could be.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from steadysweep.algebra.nodes import (
    REAL_LINEAR,
    Function,
    Node,
    Product,
    find,
    is_arithmetic,
)
from steadysweep.arrays import Array
from steadysweep.numerics.estimate import Estimate

# What a function is taken of, and whether the function turns at zero on any scale.
Argument: TypeAlias = tuple[Node, bool]

FINEST_STRETCH = 1e-11  # of its position: a shorter panel is not split for a function's sake
# Shares of a stretch. With no pole near, differences over a quarter of it stand for the slopes.
SAMPLES = np.linspace(0, 1, 5)
_GRADUAL = ("abs", "arg", "sqrt", "log")  # like a denominator, they show from afar
_SCALE_FREE = ("sign", *_GRADUAL)
_SCALE_FREE_CHANGE = 4.0  # times its least size, by which such an argument may change in a panel
SMOOTH_CHANGE = 8.0  # by which any other may: 21 nodes resolve exp or cos over such a range
_NOISE_MARGIN = 100  # times its error, by which a sample must change for the change to be real


def arguments_in(roots: Sequence[Node], within: Callable[[Node], bool] = bool) -> list[Argument]:
    """The functions' arguments, and the denominators."""
    calls = (call for call in find(roots, Function, within) if call.name not in REAL_LINEAR)
    products = find(roots, Product, within)
    return [
        *((call.argument, call.name in _SCALE_FREE) for call in calls),
        *((base, True) for product in products for base, power in product.factors if power < 0),
    ]


def sudden_arguments_in(root: Node) -> list[Argument]:
    """The arguments of the functions that can be flat right up to where they turn."""
    calls, gentle = find([root], Function, is_arithmetic), REAL_LINEAR + _GRADUAL
    return [(call.argument, call.name in _SCALE_FREE) for call in calls if call.name not in gentle]


def may_turn(sizes: Array, changes: Array, positions: Array, scale_free: bool) -> Array:
    """Whether an argument may pass near zero, and fast, in each stretch.

    `sizes` (stretch.., sample) are its absolute values, and `changes` those of its slope times the
    stretch's length. `positions` (stretch.., any) include both ends.
    """
    allowed = _SCALE_FREE_CHANGE * sizes.min(axis=-1) if scale_free else SMOOTH_CHANGE
    resolvable = np.ptp(positions, axis=-1) > FINEST_STRETCH * abs(positions).max(axis=-1)
    return (changes.max(axis=-1) > allowed) & resolvable & (sizes < changes).any(axis=-1)


def may_turn_between(samples: Estimate, positions: Array, scale_free: bool) -> Array:
    """As `may_turn`, from the argument's values (stretch.., sample) at the `SAMPLES`."""
    value, error, _ = np.broadcast_arrays(samples.value, samples.error, positions)
    steps = abs(np.diff(value))
    changes = np.where(steps > _NOISE_MARGIN * error[..., 1:], steps / SAMPLES[1], 0.0)
    nearer = np.minimum(abs(value[..., :-1]), abs(value[..., 1:]))
    return may_turn(nearer, changes, positions, scale_free)
