"""The end of a path dy/ds = M y through a uniform medium, which answers a change of y with a delay.

A weak beam in a thick cell is one. A modulation gives it two sidebands. Each is made all along the
cell, and crosses the rest of it with the M of its own frequency. That and a derivative are both the
exponential of a block triangular matrix (Van Loan, IEEE Trans. Autom. Control 23, 395, 1978).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import expm

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.arrays import EPS, Array
from steadysweep.numerics.estimate import Estimate
from steadysweep.observables.base import Lagging, Modulation
from steadysweep.observables.response.linearization import linearized

_ROUNDINGS = 8  # in each entry, by the Pade approximant; squaring multiplies them by the norm

Rows = Sequence[Sequence[Node]]


class LinearFlow(Lagging):
    """One entry of exp(M) y. The inputs are the rows of M, and then y."""

    size: int
    index: int
    envelope: str  # the medium is driven by 1 + this variable, so M's transfer in it is the delay

    @classmethod
    def ends(cls, matrix: Rows, start: Sequence[Node], envelope: str) -> list[Node]:
        inputs = (*(entry for row in matrix for entry in row), *start)
        return [cls(inputs, len(start), k, envelope) for k in range(len(start))]

    def changed(self, variable: str, change: Callable[[Node], Node]) -> Node:
        return self._change(change, lambda entry: entry)

    def linearized(self, modulation: Modulation) -> Node:
        def sideband(variable: str, sign: int) -> Callable[[Node], Node]:
            """Twice the part of a node's change that goes as exp(sign i w t)."""
            cosine, sine = (Modulation(variable, modulation.frequency, q) for q in (False, True))
            return lambda node: build.combine(
                (linearized(node, cosine), 1.0), (linearized(node, sine), sign * 1j)
            )

        plus, minus = (
            self._change(sideband(modulation.variable, sign), sideband(self.envelope, sign))
            for sign in (1, -1)
        )
        if modulation.quadrature:
            return build.combine((plus, -0.5j), (minus, 0.5j))
        return build.combine((plus, 0.5), (minus, 0.5))

    def _change(self, source: Callable[[Node], Node], carried: Callable[[Node], Node]) -> Node:
        """The end of z, where dz/ds = carried(M) z + source(M) y, and z starts at source(y)."""
        n = self.size
        *matrix, start = (self.inputs[k : k + n] for k in range(0, len(self.inputs), n))
        rows = [[*map(carried, row), *map(source, row)] for row in matrix]
        rows += [[*[build.ZERO] * n, *row] for row in matrix]
        return self.ends(rows, [*map(source, start), *start], self.envelope)[self.index]

    def estimate(self, inputs: Sequence[Estimate]) -> Estimate:
        n, shape = self.size, np.broadcast_shapes(*(np.shape(x) for each in inputs for x in each))
        values, errors, roundoffs = (
            np.stack([np.broadcast_to(x, shape).ravel() for x in each], axis=1)
            for each in zip(*inputs, strict=True)
        )
        known = np.isfinite(values).all(axis=1)
        values = np.where(known[:, None], values, 0j)
        end, slopes = _end_and_slopes(values.reshape(-1, n + 1, n), self.index)
        norm = abs(values[:, : n * n : n + 1]).max(axis=1)
        rounded = _ROUNDINGS * EPS * (1 + norm) * (abs(end) + (slopes * abs(values)).sum(axis=1))
        bounds = ((slopes * each).sum(axis=1) + rounded for each in (errors, roundoffs))
        return Estimate(*(np.where(known, x, np.nan).reshape(shape) for x in (end, *bounds)))


def _end_and_slopes(inputs: Array, index: int) -> tuple[Array, Array]:
    """The entry, and the size of its slope in each input. Those are (point, n + 1, n): M and y."""
    matrix, start, n = inputs[:, :-1], inputs[:, -1], inputs.shape[-1]
    joint = np.zeros((len(inputs), 2 * n, 2 * n), complex)
    joint[:, :n, :n] = joint[:, n:, n:] = matrix.mT
    joint[:, index, n:] = start
    whole = expm(joint)
    row, in_matrix = whole[:, :n, index], whole[:, :n, n:].reshape(-1, n * n)
    return (row * start).sum(axis=1), abs(np.hstack([in_matrix, row]))
