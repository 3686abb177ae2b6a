"""The arithmetic on whole states that purity(), which is Tr(rho^2), needs.

A whole state has shape (unknown, 1, rows, columns), for points of shape (rows, columns). A periodic
one is a row of blocks: its mean, and then the cosine and sine of each harmonic.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from steadysweep.algebra.nodes import Node, State, find
from steadysweep.arrays import EPS, Array
from steadysweep.linalg.costs import Cost
from steadysweep.model.lindblad import floquet
from steadysweep.model.lindblad.equations import Equations
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import closure


def _in_blocks(equations: Equations, state: Array) -> Array:
    """A whole state as (rows, columns, block, unknown), with zeros for those not solved for."""
    return equations.widened(np.moveaxis(state[:, 0], 0, -1))


def overlap(equations: Equations, left: Estimate, right: Estimate, phase: Any) -> Estimate:
    """Tr(left right), as (rows, columns). Periodic states are taken at that phase of the drive."""
    a, b = _in_blocks(equations, left.value), _in_blocks(equations, right.value)
    products = (a * equations.layout.overlap_weights()) @ b.mT
    if equations.order is None:
        value = products[..., 0, 0]
    else:
        angles = np.asarray(phase)[..., None] * ((np.arange(equations.blocks) + 1) // 2)
        sines = (np.arange(equations.blocks) % 2 == 0) & (np.arange(equations.blocks) > 0)
        waves = np.where(sines, np.sin(angles), np.cos(angles))
        value = np.einsum("...i,...ij,...j->...", waves, products, waves)
    # A state's error bounds the length of its error vector, so Cauchy-Schwarz applies.
    lengths = [2 * np.linalg.norm(each, axis=-1).sum(axis=-1) for each in (a, b)]

    def bound(of_left: Any, of_right: Any) -> Array:
        first, second = (
            np.max(e, axis=(0, 1)) if np.ndim(e) == 4 else e for e in (of_left, of_right)
        )
        carried = (first * lengths[1] + second * lengths[0]) * equations.blocks**0.5
        return carried + EPS * lengths[0] * lengths[1]

    error, roundoff = bound(left.error, right.error), bound(left.roundoff, right.roundoff)
    return Estimate(*np.broadcast_arrays(value, error, roundoff))


def cost(equations: Equations, nodes: Sequence[Node], states: int, room: int) -> Cost:
    """The time and memory of the whole states, of each order, and of the copies in `overlap`."""
    orders = len(closure(leaf.order for leaf in find(nodes, State)))
    entries = states * equations.size
    # An entry takes 0.1 microseconds and a double for each order, and three doubles in copies.
    return Cost(1e-7 * entries * orders, entries * (24 + 8 * orders))


def turned(equations: Equations, state: Estimate) -> Estimate:
    """The derivative of a whole state in the drive's phase, with the same shape and unknowns."""
    order = equations.order or 0
    whole = floquet.turning(order) @ _in_blocks(equations, state.value)
    kept = whole.reshape(*whole.shape[:2], -1)[..., equations.kept]
    return Estimate(np.moveaxis(kept, -1, 0)[:, None], order * state.error, order * state.roundoff)
