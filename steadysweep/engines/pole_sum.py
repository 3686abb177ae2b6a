"""A solution's whole dependence on one parameter, as a sum of poles."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from steadysweep.arrays import EPS, Array
from steadysweep.numerics.chebyshev import interpolated

_CACHE_ENTRIES = 32_768  # a block of points by poles that stays in the processor's cache
_BLOCK_ENTRIES = 1_000_000  # points times poles, in complex arithmetic
_INTERPOLATED_FROM = 15_000  # points, and
_INTERPOLATED_POLES = 32  # poles, from which a polynomial on each stretch is quicker than the sum
_REAL_FROM = 4096  # points times poles, from which real arithmetic repays its preparation
_REAL_UP_TO = 64  # functionals; it takes two or three products for each


@dataclass(frozen=True)
class PoleSum:
    """x(v) = constant - sum over k of u / (1 + u eigenvalues[k]) modes[k], with u = v - base.

    Every array leads with the axis of a stack of such sums. Points have shape (stack, count).
    """

    base: Array
    eigenvalues: Array  # (stack, poles), complex
    constant: Array  # (stack, n); where it is real, the poles come in conjugate pairs
    modes: Array  # (stack, poles, n), complex

    @property
    def real(self) -> bool:
        return not np.iscomplexobj(self.constant)

    @property
    def poles(self) -> Array:
        """Where in the complex plane of v the poles lie; infinite for an eigenvalue of zero."""
        return poles_of(self.base, self.eigenvalues)

    def magnitudes(self) -> PoleSum:
        """With every term at its size, for `cancellation` after a projection."""
        return replace(self, constant=abs(self.constant), modes=abs(self.modes))

    def project(self, functionals: Array) -> PoleSum:
        """The sum of poles of functionals . x, for functionals in rows."""
        constant, modes = self.constant @ functionals.T, self.modes @ functionals.T
        return replace(self, constant=constant, modes=modes)

    def summed(self, factors: Array) -> Array:
        """The sum of factors (stack, count, poles) times the modes."""
        total = factors @ self.modes
        return total.real if self.real else total

    def taylor(self, v: Array, order: int = 0) -> Array:
        """The Taylor coefficient of that order at each point, as (stack, count, n)."""
        if not self._interpolates(v):
            return self._summed_at(v, order, self._in_real_arithmetic(v, order))
        values = interpolated(lambda at: self._summed_at(at[None], order)[0], v[0], self.poles[0])
        return values[None]

    def _interpolates(self, v: Array) -> bool:
        if len(v) > 1 or v.size < _INTERPOLATED_FROM or self.eigenvalues.size < _INTERPOLATED_POLES:
            return False
        in_order = np.all(v[0, 1:] >= v[0, :-1]) or np.all(v[0, 1:] <= v[0, :-1])
        return bool(in_order and np.isfinite(self.eigenvalues).all())

    def _summed_at(self, v: Array, order: int, in_reals: bool = False) -> Array:
        u = v - self.base[:, None]
        halved = self._halved
        if in_reals:
            change = np.array([_real_pole_sum(halved, p, u[p], order) for p in range(len(u))])
        else:
            blocks = np.array_split(
                u, 1 + u.size * halved.eigenvalues.shape[1] // _BLOCK_ENTRIES, 1
            )
            sums = [
                halved.summed(pole_factors(halved.eigenvalues, block, order)) for block in blocks
            ]
            change = np.concatenate(sums, axis=1)
        return self.constant[:, None] - change if order == 0 else -change

    def cancellation(self, v: Array, order: int, all_points: Array) -> Array:
        """A bound at v on the rounding of `taylor`, when that is called on `all_points`."""
        u = v - self.base[:, None]
        products = u[..., None] * self.eigenvalues[:, None]
        nearness = (1 + abs(products)) / abs(1 + products)
        interpolates = self._interpolates(all_points)
        in_reals = not interpolates and self._in_real_arithmetic(all_points, order)
        loss = nearness ** (order + 1) if in_reals else nearness
        sizes = (abs(pole_factors(self.eigenvalues, u, order)) * loss) @ abs(self.modes)
        roundings = order + (3 if interpolates else 1)
        return roundings * EPS * (sizes + (order == 0) * abs(self.constant[:, None]))

    def _in_real_arithmetic(self, v: Array, order: int) -> bool:
        many = v.shape[1] * self.eigenvalues.shape[1] >= _REAL_FROM
        return self.real and order <= 1 and many and self.constant.shape[1] <= _REAL_UP_TO

    @cached_property
    def _halved(self) -> PoleSum:
        """The same real sum, with one pole standing for each conjugate pair."""
        if not self.real:
            return self
        height = self.eigenvalues.imag
        kept = np.argsort(height < 0, axis=1, kind="stable")[:, : (height >= 0).sum(axis=1).max()]
        stack = np.arange(len(kept))[:, None]
        copies = (1 + np.sign(height))[stack, kept, None]
        return replace(
            self, eigenvalues=self.eigenvalues[stack, kept], modes=copies * self.modes[stack, kept]
        )


def poles_of(base: Array, eigenvalues: Array) -> Array:
    """The values of v (stack, pole) at which 1 + (v - base) eigenvalue is zero."""
    finite = eigenvalues != 0
    return np.where(finite, base[:, None] - 1 / np.where(finite, eigenvalues, 1), np.inf)


def pole_factors(eigenvalues: Array, u: Array, order: int = 0) -> Array:
    """Taylor coefficients of u / (1 + u eigenvalue), as (stack, count, poles)."""
    eigenvalues, u = eigenvalues[:, None], u[..., None]
    resolvent = 1 / (1 + u * eigenvalues)
    if order == 0:
        return u * resolvent
    return resolvent**2 * (-eigenvalues * resolvent) ** (order - 1) if order > 1 else resolvent**2


def _real_pole_sum(pole_sum: PoleSum, row: int, u: Array, order: int) -> Array:
    """Orders 0 and 1 with no complex number per point: polynomials in u over |1 + u lambda|^2."""
    eigenvalues, modes = pole_sum.eigenvalues[row], pole_sum.modes[row]
    sizes = abs(eigenvalues)
    directions = np.where(sizes > 0, eigenvalues / np.where(sizes > 0, sizes, 1), 1)
    line, heights = np.array([sizes, directions.real]), directions.imag**2
    turned = eigenvalues.conj()[:, None]
    powers = (
        [modes, modes * turned] if order == 0 else [modes, 2 * modes * turned, modes * turned**2]
    )
    numerators = np.concatenate(powers, axis=1).real.copy()
    points = np.stack([u, np.ones(len(u))], axis=1)
    sums = np.empty((len(u), numerators.shape[1]))
    step = max(16, _CACHE_ENTRIES // len(sizes))
    scratch = np.empty((step, len(sizes)))
    for start in range(0, len(u), step):
        block = np.matmul(points[start : start + step], line, out=scratch[: len(u) - start])
        block *= block
        block += heights
        np.divide(1.0, block, out=block)
        if order:
            block *= block
        np.matmul(block, numerators, out=sums[start : start + step])
    first, second, *third = np.split(sums, len(powers), axis=1)
    u = u[:, None]
    return first + u * (second + u * third[0]) if order else u * (first + u * second)
