"""The solution's Taylor coefficients in other parameters, from the poles along v.

Each solves A(v) x_k = -(sum over j > 0 of A_j x_(k - j)). The diagonalization applies A(v)^-1 at
any v by two thin products, so no point takes a factorization. One step of refinement then removes
what the eigenvectors lost, and the errors are those of a direct solve: adjoint times residual.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from steadysweep.arrays import Array
from steadysweep.engines.base import Functionals, Responses
from steadysweep.engines.dense.diagonalization import Diagonalization
from steadysweep.engines.direct import solve_series
from steadysweep.engines.pole_sum import pole_factors
from steadysweep.linalg.residuals import functional_errors, residual_series
from steadysweep.linalg.system import Pencil
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.piecewise import USUAL_NODES, PiecewiseChebyshev
from steadysweep.numerics.taylor import Order

_BLOCK_ENTRIES = 60_000  # of one order's vectors at a block of points: they stay in the cache
_FEWEST_IN_A_BLOCK = 64  # points, for a product with them to run at the processor's full speed
# Of the solution. An inverse that needs a larger correction is too poor for the error estimate.
_LARGEST_CORRECTION = 1e-3


@dataclass(frozen=True)
class WholeInverse:
    """A(v)^-1 = at_base - Re sum over k of g_k(v) right_k left_k^T, for a stack of real pencils.

    One pole stands for each conjugate pair. `left` and `right` are (stack, 2 poles, unknown), with
    the real part of each vector followed by its imaginary part, so that all products are real.
    """

    base: Array
    at_base: Array  # (stack, unknown, unknown)
    eigenvalues: Array  # (stack, poles)
    left: Array
    right: Array

    @classmethod
    def of(cls, diagonalized: Diagonalization) -> WholeInverse:
        eigenvalues, right, left = diagonalized.inverse_poles()
        height = eigenvalues.imag
        kept = np.argsort(height < 0, axis=1, kind="stable")[:, : (height >= 0).sum(axis=1).max()]
        stack = np.arange(len(kept))[:, None]
        right = (1 + np.sign(height))[..., None] * right
        left, right = (
            np.stack([part.real, part.imag], axis=2).reshape(len(part), -1, part.shape[2])
            for part in (left[stack, kept], right[stack, kept])
        )
        return cls(diagonalized.base, diagonalized.inverse, eigenvalues[stack, kept], left, right)

    def __getitem__(self, pencils: Array | slice) -> WholeInverse:
        return WholeInverse(*(part[pencils] for part in vars(self).values()))

    def apply(self, factors: Array, vectors: Array, transpose: bool = False) -> Array:
        """To vectors (stack * point, count, unknown), given g as (stack, point, poles)."""
        first, second = (self.right, self.left) if transpose else (self.left, self.right)
        flat = vectors.reshape(len(factors), -1, vectors.shape[2])
        shares = (flat @ first.mT).view(complex).reshape(*factors.shape[:2], vectors.shape[1], -1)
        shares *= factors[:, :, None]
        # Re(share * vector) is the real product of the conjugate share with the two parts.
        conjugate = np.conjugate(shares, out=shares).view(float).reshape(*flat.shape[:2], -1)
        found = flat @ (self.at_base if transpose else self.at_base.mT)
        found -= conjugate @ second
        return found.reshape(vectors.shape)


def responses(
    inverse: WholeInverse,
    series: Mapping[Order, Pencil],
    functionals: Functionals,
    v: Array,
    accuracy: float,
) -> Responses:
    """As `Expansion.responses`. On a long line, polynomials between the poles serve."""
    if functionals.unchecked is None or v.shape[1] < 2 * USUAL_NODES:
        return _at_every_point(inverse, series, functionals, v)
    lines = [
        _interpolated(
            inverse[k : k + 1],
            {order: pencil[k : k + 1] for order, pencil in series.items()},
            functionals,
            v[k],
            accuracy,
        )
        for k in range(len(v))
    ]
    return Responses(Estimate(*map(np.stack, zip(*lines, strict=True))), None)


def _interpolated(
    inverse: WholeInverse,
    series: Mapping[Order, Pencil],
    functionals: Functionals,
    v: Array,
    accuracy: float,
) -> Estimate:
    """The checked functionals (point, order, functional) of one pencil, at the points (point,)."""
    eigenvalues = inverse.eigenvalues[0]
    poles = inverse.base[0] - 1 / eigenvalues[eigenvalues != 0]

    def solved(lines: Array | None, at: Array) -> Estimate:
        found = _at_every_point(inverse, series, functionals, at.reshape(1, -1)).checked
        return found.map(lambda part: part.reshape(*at.shape, -1))

    def near_pole(lines: Array, ends: Array) -> Array:
        return (abs(ends[:, 1:2] - poles) < ends[:, 2:] - ends[:, 1:2]).any(axis=1)

    fitted = PiecewiseChebyshev(solved, near_pole, v.min()[None], v.max()[None], accuracy / 10)
    served, values = fitted.at(np.zeros(len(v), int), v)
    found = np.empty((3, len(v), len(series) * len(functionals.checked)))
    if values is not None:
        found[:, served] = list(values)
    if not served.all():
        found[:, ~served] = list(solved(None, v[~served]))
    return Estimate(*found.reshape(3, len(v), len(series), -1))


def _at_every_point(
    inverse: WholeInverse, series: Mapping[Order, Pencil], functionals: Functionals, v: Array
) -> Responses:
    size = len(v) * max(1, len(functionals.checked)) * series[()].system.size
    step = max(_FEWEST_IN_A_BLOCK // len(v), _BLOCK_ENTRIES // size, 1)
    blocks = [
        _block(inverse, series, functionals, v[:, start : start + step])
        for start in range(0, v.shape[1], step)
    ]
    parts = zip(*(block.checked for block in blocks), strict=True)
    checked = Estimate(*(np.concatenate(part, axis=1) for part in parts))
    whole = [block.whole for block in blocks if block.whole is not None]
    return Responses(checked, np.concatenate(whole, axis=1) if whole else None)


def _block(
    inverse: WholeInverse, series: Mapping[Order, Pencil], functionals: Functionals, v: Array
) -> Responses:
    system, rows = series[()].system, functionals.checked
    factors = pole_factors(inverse.eigenvalues, v - inverse.base[:, None])
    weights = {o: each.at(v).map(lambda w: w.reshape(v.size, -1)) for o, each in series.items()}
    rhs = series[()].rhs.map(lambda part: part.repeat(v.shape[1], axis=0))
    trusted = np.ones(v.size, bool)

    def refined(known: Array) -> Array:
        rough = inverse.apply(factors, known)
        residual = known - system.terms.apply(weights[()].value[:, None], rough)
        correction = inverse.apply(factors, residual)
        sizes = abs(correction).max(axis=(1, 2)), abs(rough).max(axis=(1, 2))
        trusted[~(sizes[0] <= _LARGEST_CORRECTION * sizes[1])] = False
        return rough + correction

    solved = solve_series(system.terms, weights, {(): rhs.value[:, None]}, refined)
    x = {order: np.where(trusted[:, None], part[:, 0], np.nan) for order, part in solved.items()}
    targets: dict[Order, Array] = {(): np.broadcast_to(rows, (v.size, *rows.shape))}
    y = solve_series(
        system.terms.transposed, weights, targets, lambda c: inverse.apply(factors, c, True)
    )
    errors = functional_errors(y, *residual_series(system, weights, {(): rhs}, x))

    def stacked(parts: list[Array]) -> Array:
        return np.stack(parts, axis=1).reshape(*v.shape, len(series), parts[0].shape[1])

    by_order = ((x[order] @ rows.T, *errors[order]) for order in series)
    checked = Estimate(*(stacked(list(parts)) for parts in zip(*by_order, strict=True)))
    return Responses(checked, stacked(list(x.values())) if functionals.unchecked is None else None)
