"""The Jones matrix of a uniform medium: the exponential of a 2 x 2 matrix of expressions.

With M = m + N and N traceless, N^2 is a number x. Then exp M = e^m (f(x) + 2 f'(x) N), where
f(x) = cosh(sqrt x). That is smooth at x = 0, where the medium is isotropic and its eigenvectors are
not. The factor e^m stays inside, as it and f would underflow and overflow in an opaque cell.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import factorial

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.multivariate import Multivariate
from steadysweep.algebra.nodes import Node
from steadysweep.arrays import EPS, Array
from steadysweep.numerics.estimate import Estimate

_TERMS = 20  # of the series, past those that still grow: 1 / 40! is far below rounding


class DampedCosh(Multivariate):
    """e^m times a derivative of cosh(sqrt x). The inputs are m and x."""

    order: int

    def partial(self, index: int) -> Node:
        return DampedCosh(self.inputs, self.order + index)

    def estimate(self, inputs: Sequence[Estimate]) -> Estimate:
        m, x = inputs
        value, size = _damped_cosh(m.value + 0j, x.value + 0j, self.order)
        _, slope = _damped_cosh(m.value + 0j, x.value + 0j, self.order + 1)
        root = np.sqrt(abs(x.value))

        def bound(in_m: Array, in_x: Array) -> Array:
            growth = np.exp(in_m + in_x / np.maximum(root, 1))
            return growth * (size * (in_m + 4 * EPS * (1 + abs(m.value) + root)) + slope * in_x)

        return Estimate(value, bound(m.error, x.error), bound(m.roundoff, x.roundoff))


def _damped_cosh(m: Array, x: Array, order: int) -> tuple[Array, Array]:
    """The value, and the sum of the sizes of the terms that made it."""
    root = np.sqrt(x)
    rising, falling = np.exp(m + root) / 2, np.exp(m - root) / 2
    both = abs(rising) + abs(falling)
    # Upwards by 4 x f'' + 2 f' = f and its derivatives, which cancel where x is small.
    far = [(rising + falling, both), ((rising - falling) / (2 * root), both / abs(2 * root))]
    for n in range(order - 1):
        (a, a_size), (b, b_size) = far[-2:]
        far.append(((a - (4 * n + 2) * b) / (4 * x), (a_size + (4 * n + 2) * b_size) / abs(4 * x)))
    near = abs(root) < order + 1
    small = np.where(near, x, 0)
    series = [
        factorial(k + order) / factorial(k) / factorial(2 * k + 2 * order)
        for k in range(_TERMS + order)
    ]
    value, size = (np.polyval(series[::-1], each) for each in (small, abs(small)))
    return (
        np.where(near, np.exp(m) * value, far[order][0]),
        np.where(near, abs(np.exp(m)) * size, far[order][1]),
    )


def propagated(exponent: Sequence[Sequence[Node]], field: Sequence[Node]) -> list[Node]:
    """exp(exponent) field, for one polarization or two."""
    size = range(len(field))
    if all(build.is_zero(exponent[a][b]) for a in size for b in size if a != b):
        return [build.multiply(build.function("exp", exponent[a][a]), field[a]) for a in size]
    (first, across), (back, second) = exponent
    mean, half = (build.combine((first, 0.5), (second, sign)) for sign in (0.5, -0.5))
    square = build.add(build.multiply(half, half), build.multiply(across, back))
    even, odd = DampedCosh((mean, square), 0), build.scale(2.0, DampedCosh((mean, square), 1))
    traceless = [[half, across], [back, build.scale(-1.0, half)]]
    turned = [build.add(*map(build.multiply, row, field)) for row in traceless]
    return [build.add(build.multiply(even, field[a]), build.multiply(odd, turned[a])) for a in size]
