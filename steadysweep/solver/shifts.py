"""Finds the parameters that only shift the coordinate of a pencil.

If a detuning multiplies the same matrix M as the velocity, the matrix of the equations is
A0 + (k v - Delta) M = A0 + (v + shift) k M, with shift = -Delta / k. One pencil then serves every
detuning: a Doppler spectrum is a convolution, and a map of v and Delta is one line.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.arrays import Array
from steadysweep.linalg.proportion import proportion
from steadysweep.model.lindblad.equations import ParametricSystem
from steadysweep.solver.points import ParameterPoints

_CLEAR_OF_ZERO = 1e-3  # of its terms' sizes: a gain that cancels further is not divided by


@dataclass(frozen=True, eq=False)
class Shift:
    """The terms that are multiples of one matrix M add up to (moved + gain * v) M."""

    moved: Node
    gain: Node
    offsets: tuple[Node, ...]  # of all the terms, with those that went into `moved` set to zero
    absorbed: frozenset[str]  # the variables that enter through `moved` alone
    # For each term, its weight in the rounding of M: the pencil keeps the errors of what it moved.
    rounding: Array

    @property
    def distance(self) -> Node:
        """What is added to v."""
        return build.divide(self.moved, self.gain)

    def applies(self, points: ParameterPoints) -> Array:
        """Where the gain is not zero, over as few rows and columns as it varies on."""
        gain = points.weights([self.gain])[..., 0]
        return abs(gain.value) > _CLEAR_OF_ZERO * gain.size


@lru_cache(maxsize=8)
def shift_in(
    parametric: ParametricSystem, offsets: tuple[Node, ...], slopes: tuple[Node, ...]
) -> Shift | None:
    """For the coefficients offset + v * slope; None if no variable does nothing but shift v."""
    sloping = [j for j, slope in enumerate(slopes) if slope is not build.ZERO]
    if not (sloping and any(offset.free for offset in offsets)):
        return None
    matrices, sizes = parametric.system.terms.matrices, parametric.system.sizes.matrices
    first = sloping[0]
    found = {
        j: proportion(matrices[j], sizes[j], matrices[first], sizes[first])
        for j in range(1, len(matrices))
    }
    multiples = {j: each for j, each in found.items() if each is not None}
    if not multiples.keys() >= set(sloping):
        return None
    moved, gain = (
        build.combine(*((nodes[j], each.ratio) for j, each in multiples.items()))
        for nodes in (offsets, slopes)
    )
    left = tuple(build.ZERO if j in multiples else node for j, node in enumerate(offsets))
    absorbed = moved.free.difference(*(node.free for node in (*left, *slopes)))
    if not absorbed or build.is_zero(gain):
        return None
    rounding = np.zeros(len(offsets))
    for j, each in multiples.items():
        if offsets[j] is not build.ZERO:
            rounding[j] = max(1.0, each.misfit) / abs(each.ratio)
    return Shift(moved, gain, left, absorbed, rounding)
