"""One inverse and one eigendecomposition for each pencil of a stack (Nagib and Walker, 2025).

With the trace in place of one equation, A0^-1 acts as the Drazin inverse. A1 = E R has entries in
few rows, so only K = R A0^-1 E is diagonalized, K = W Lambda W^-1. That gives the whole inverse,

    A(v)^-1 = A0^-1 - sum over k of g_k right_k left_k^T,    g_k = u / (1 + u lambda_k),

and with it the adjoint solutions that turn a residual into the error of each functional.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from steadysweep.arrays import EPS, Array, noise
from steadysweep.engines.pole_sum import PoleSum, pole_factors
from steadysweep.engines.probes import Probes
from steadysweep.engines.schur_form import SchurForm
from steadysweep.linalg.residuals import functional_errors, residual_series
from steadysweep.linalg.solvers import (
    StackedInverse,
    inverses,
    row_scales,
    singular_in_stack,
    solutions,
)
from steadysweep.linalg.spectral.eigen import eigendecomposition, real_times
from steadysweep.linalg.system import Pencil
from steadysweep.numerics.estimate import Estimate

_BLOCK_ENTRIES = 1_000_000  # of the adjoints that are held at once
_DEFECTIVE = 1e11  # an entry of W^-1 from which the adjoints would have under five digits
_SUSPECT = 1e-5  # nearer than this to singular, a point is left to the direct engine to judge


class Diagonalization:
    """With n unknowns, and r rows in A1, each array has these axes after that of the stack:

    matrix, inverse    (n, n)   A0 and A0^-1
    coupling           (r, n)   R
    columns            (n, r)   A0^-1 E
    reduced            (r, r)   K
    start, source      (n,), (r, 1)   x at the base, and R x
    vectors, covectors (r, r)   W and W^-1
    amplitudes         (r, 1)   W^-1 R x
    """

    def __init__(self, pencil: Pencil, bases: list[Array]) -> None:
        """Expand about the first of `bases` at which each pencil is regular."""
        rows, system = pencil.slope_rows, pencil.system
        self.pencil, self.rows = pencil, rows
        self.base = bases[0].copy()
        weights = pencil.at(self.base[:, None])[:, 0]
        solver = StackedInverse(system, weights)
        self.singular = singular_in_stack(system, weights, solver)
        self.matrix, self.inverse = solver.matrices, solver.inverse
        for other in bases[1:]:
            if (again := np.flatnonzero(self.singular)).size:
                self.base[again] = other[again]
                weights = pencil[again].at(self.base[again, None])[:, 0]
                solver = StackedInverse(system, weights)
                self.singular[again] = singular_in_stack(system, weights, solver)
                self.matrix[again], self.inverse[again] = solver.matrices, solver.inverse
        self.inverse[self.singular] = 0.0

        self.coupling = system.terms.dense(pencil.slope.value, rows)
        self.columns = self.inverse.take(rows, axis=2)
        self.reduced = self.coupling @ self.columns
        rhs = pencil.rhs.value[..., None]
        start = self.inverse @ rhs
        start += self.inverse @ (rhs - self.matrix @ start)
        self.start, self.source = start[..., 0], self.coupling @ start
        self._decompose()

    def _decompose(self) -> None:
        self.eigenvalues, self.vectors = eigendecomposition(self.reduced)
        # The amplitudes come from a solve: with Jordan blocks the inverse loses them.
        identity = np.broadcast_to(np.eye(len(self.rows)), self.reduced.shape)
        solved = solutions(self.vectors, np.concatenate([self.source, identity], axis=2))
        self.amplitudes, self.covectors = solved[:, :, :1], solved[:, :, 1:]

    @cached_property
    def _right(self) -> Array:
        return real_times(self.columns, self.vectors).mT

    @cached_property
    def whole(self) -> PoleSum:
        """The sum of poles of the whole solution."""
        return PoleSum(self.base, self.eigenvalues, self.start, self._right * self.amplitudes)

    def weights(self, functionals: Array) -> Array:
        """The functionals of each right vector, as (stack, pole, functional)."""
        return real_times(functionals @ self.columns, self.vectors).mT

    @cached_property
    def coupled_inverse(self) -> Array:
        return self.coupling @ self.inverse

    @cached_property
    def _resolvent(self) -> tuple[Array, Array, Array]:
        """Eigenvalues, right and left vectors of the inverse. The left are real where A is."""
        eigenvalues, right, covectors = self.eigenvalues, self._right, self.covectors
        # Exact Jordan blocks leave no basis of eigenvectors. Split, they give one that is good
        # enough for an error estimate, though not for the values.
        if len(
            defective := np.flatnonzero(~(abs(covectors).max(axis=(1, 2), initial=0) < _DEFECTIVE))
        ):
            eigenvalues, right, covectors = eigenvalues.copy(), right.copy(), covectors.copy()
            matrices = self.reduced[defective]
            sizes = abs(matrices).max(axis=(1, 2), keepdims=True)
            split = matrices + 10 * EPS * sizes * noise(*matrices.shape[1:])
            eigenvalues[defective], vectors = eigendecomposition(split)
            right[defective] = real_times(self.columns[defective], vectors).mT
            covectors[defective] = inverses(vectors)
        left = real_times(self.coupled_inverse.mT, covectors.mT).mT
        if self.whole.real:  # rows that take the real part of a product with interleaved parts
            left = np.stack([left.real, -left.imag], axis=2).reshape(len(left), -1, left.shape[2])
        return eigenvalues, right, left

    def inverse_poles(self) -> tuple[Array, Array, Array]:
        """The eigenvalues (stack, pole) of the inverse, and its complex right and left vectors."""
        eigenvalues, right, left = self._resolvent
        return eigenvalues, right, left[:, ::2] - 1j * left[:, 1::2] if self.whole.real else left

    def project(self, functionals: Array) -> PoleSum:
        """The sum of poles of the functionals in rows."""
        modes = self.weights(functionals) * self.amplitudes
        return PoleSum(self.base, self.eigenvalues, self.start @ functionals.T, modes)

    def form(self, functionals: Array | None) -> PoleSum | SchurForm:
        """What gives the values of the functionals in rows, or of the whole solution."""
        return self.whole if functionals is None else self.project(functionals)

    def evaluate(
        self, v: Array, top: int, functionals: Array, watch: bool
    ) -> tuple[list[Estimate], Array]:
        """As `Expansion.evaluate`. Errors are found at a few probes, which stand for all."""
        system, count = self.pencil.system, len(functionals)
        projected = self.form(functionals)
        probes = Probes.choose(v, projected.poles)
        at = probes.take(v)
        random = noise(2 if watch else 0, system.size)
        watched = np.concatenate([functionals, random])
        size = at.size * (len(watched) + 2) * system.size * (top + 1)
        blocks = np.array_split(at, min(at.shape[1], 1 + size // _BLOCK_ENTRIES), axis=1)
        pieces = [self._check(block, top, watched, count) for block in blocks]
        bounds, suspect = (np.concatenate(part, axis=1) for part in zip(*pieces, strict=True))
        readings = []
        for order in range(top + 1):
            error = bounds[:, :, order, 0] + projected.cancellation(at, order, v)
            roundoff = bounds[:, :, order, 1]
            readings.append(
                Estimate(projected.taylor(v, order), probes.spread(error), probes.spread(roundoff))
            )
        return readings, probes.spread(suspect)

    def _check(self, v: Array, top: int, watched: Array, count: int) -> tuple[Array, Array]:
        """Error and roundoff as (stack, point, order, 2, functional), and the suspect points.

        The first `count` of the `watched` functionals are read, and the rest are random.
        """
        pencil, system = self.pencil, self.pencil.system
        orders = [("v",) * order for order in range(top + 1)]
        weights = {(): pencil.at(v), ("v",): pencil.slope[:, None]}
        solution = {order: self.form(None).taylor(v, len(order)) for order in orders}
        adjoint = {order: self._adjoint(v, len(order), watched) for order in orders}
        found = functional_errors(
            {order: y[:, :, :count] for order, y in adjoint.items()},
            *residual_series(system, weights, {(): pencil.rhs[:, None]}, solution),
        )
        bounds = np.stack([np.stack(found[order], axis=2) for order in orders], axis=2)
        if len(watched) == count:
            return bounds, np.zeros(v.shape, bool)
        # On a real pole without weight the sum is smooth and its residual tiny; the inverse is not.
        condition = abs(adjoint[()][:, :, count:]) @ row_scales(system, weights[()])[..., None]
        products = (v - self.base[:, None])[..., None] * self.eigenvalues[:, None]
        nearest = abs(1 + products).min(axis=2, initial=1.0)
        return bounds, ~((EPS * condition.max(axis=(2, 3)) < _SUSPECT) & (nearest > _SUSPECT))

    def _adjoint(self, v: Array, order: int, functionals: Array) -> Array:
        """A Taylor coefficient of A(v)^-T functionals, as (stack, count, functional, n)."""
        eigenvalues, right, left = self._resolvent
        factors = pole_factors(eigenvalues, v - self.base[:, None], order)
        weighted = factors[:, :, None] * (functionals @ right.mT)[:, None]
        weighted = weighted.reshape(len(v), v.shape[1] * len(functionals), len(self.rows))
        change = (weighted.view(float) if self.whole.real else weighted) @ left
        change = change.reshape(*v.shape, *functionals.shape)
        return (functionals @ self.inverse)[:, None] - change if order == 0 else -change
