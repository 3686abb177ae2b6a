"""A growing subspace on which one large pencil is projected, and the pole sum that results.

With factorizations the pencil is first multiplied by A(base)^-1, which takes out its stiffness
and makes the projection that of rational Arnoldi. With an iterative solver that would double the
work, so it is projected as it is.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from steadysweep.arrays import EPS, Array
from steadysweep.engines.pole_sum import PoleSum
from steadysweep.engines.probes import Probes
from steadysweep.linalg.eigen import eigendecomposition
from steadysweep.linalg.schur import schur
from steadysweep.linalg.solvers import Solver, factorize, refined, solutions
from steadysweep.linalg.system import Pencil, Weights

_NEW_DIRECTION_FROM = 1e-13
_CORRECTION_ACCURACY = 1e-6  # an inexact correction is still a good direction to add
_BLOCK_ENTRIES = 2_000_000


class Subspace:
    def __init__(self, pencil: Pencil, base: float, solver: Solver) -> None:
        """`pencil` is a stack of one, and `solver` is that of its matrix at the base."""
        self.pencil, self.base, self.solver = pencil, base, solver
        terms = pencil.system.terms
        self.size, self.count = terms.size, 0
        self.at_base = terms.sparse(self.weights(base).value[0])
        self.slope = terms.sparse(pencil.slope.value[0])
        self.target = self.exact_solution(solver, base) if solver.exact else pencil.rhs.value[0]
        self.shifts: list[float] = []
        dtype = np.result_type(terms.dtype, pencil.rhs.value)
        # The basis, and its images under A1 and A0. With a factorization the last is the basis.
        self._store = [np.empty((64, terms.size), dtype) for _ in range(2 if solver.exact else 3)]
        self._small = np.zeros((2, 0, 0), dtype)  # the projections of A1 and A0
        self._matrix = self._vectors = self._covectors = np.zeros((0, 0))
        nothing = np.zeros((1, 0), complex)
        self.reduced = PoleSum(np.array([base]), nothing, nothing.real, nothing[..., None])

    @property
    def basis(self) -> Array:
        """Orthonormal rows."""
        return self._store[0][: self.count]

    @property
    def shifts_at_once(self) -> int:
        """More than one where a shift costs less than the projection after it."""
        if self.solver.exact:
            return 2 if self.size <= 1000 else 1
        return 2 + self.count // 8

    @property
    def between_shifts(self) -> Array:
        """Points that show the error, which vanishes at each shift and swells in between.

        After many Arnoldi vectors it vanishes to high order, and the swelling is a narrow bump.
        """
        shifts, pieces = np.unique(self.shifts), 8 if self.solver.exact else 3
        return (
            shifts[:-1, None] + np.diff(shifts)[:, None] * np.arange(1, pieces) / pieces
        ).ravel()

    def probes(self, v: Array) -> Probes:
        return Probes.choose(v, self.reduced.poles).including(v, self.between_shifts)

    def weights(self, v: float) -> Weights:
        return self.pencil.at(np.array([[v]]))[:, 0]

    def blocks(self, points: Array) -> list[Array]:
        """Few enough points at a time to hold a whole vector for each."""
        return np.array_split(points, 1 + len(points) * self.size // _BLOCK_ENTRIES)

    def solver_at(self, v: float) -> Solver | None:
        if v == self.base:
            return self.solver
        # A failed iteration shows by itself, so an iterative solver needs no test beforehand.
        system = replace(self.pencil.system, regular=True)
        solver, singular = factorize(system, self.weights(v), not self.solver.exact)
        return None if singular[0] else solver

    def exact_solution(self, solver: Solver, v: float) -> Array:
        system, rhs = self.pencil.system, self.pencil.rhs.value[:, None]
        return refined(system.terms, system.sizes, solver, self.weights(v), rhs)[0, 0]

    def add(self, vector: Array) -> bool:
        """Add the part of the vector that is new, and say whether there was one."""
        size = np.linalg.norm(vector)
        for _ in range(2):
            vector = vector - (self.basis @ vector.conj()).conj() @ self.basis
        left = np.linalg.norm(vector)
        if not left > _NEW_DIRECTION_FROM * size or self.count == self.size:
            return False
        if self.count == len(self._store[0]):
            for which, full in enumerate(self._store):
                self._store[which] = np.empty((self.count * 3 // 2, self.size), full.dtype)
                self._store[which][: self.count] = full
        self._store[0][self.count] = vector / left
        self.count += 1
        return True

    def extend(self, solver: Solver, v: float, top: int = 0) -> bool:
        """Add the correction that the solution needs at v. Says whether anything was new.

        A factorization is worth its Arnoldi vectors too, which serve the derivatives. Inexact
        solves would spoil those, so there each derivative up to `top` gets its own correction.
        """
        self.shifts.append(v)
        before, known = self.count, self.pencil.rhs.value[0]
        for order in range(1 if solver.exact else top + 1):
            guess = self.solution(v, order)
            rhs = known - self.at_base @ guess - (v - self.base) * (self.slope @ guess)
            correction = solver.solve(rhs[None, None], accuracy=_CORRECTION_ACCURACY)[0, 0]
            self.add(correction)
            known = -(self.slope @ (guess + correction))
        if solver.exact and self.count > before:
            for _ in range(int(np.clip(0.8 * self.size**0.5, 24, 60))):
                if not self.add(solver.solve((self.slope @ self.basis[-1])[None, None])[0, 0]):
                    break
        return self.count > before

    def solution(self, v: float, order: int = 0) -> Array:
        """A Taylor coefficient of the present approximation, or zero where there is none."""
        if not (known := self.reduced.constant.shape[1]):
            return np.zeros(self.size)
        coordinates = self.reduced.taylor(np.array([[v]]), order)[0, 0]
        return np.nan_to_num(coordinates, posinf=0, neginf=0) @ self.basis[:known]

    def project(self) -> None:
        """Bring the pole sum up to date with the basis."""
        done, count, exact = self._small.shape[1], self.count, self.solver.exact
        if done == count:
            return
        new = self.basis[done:]
        images = (self.slope @ new.T).T
        self._store[1][done:count] = self.solver.solve(images[None])[0] if exact else images
        if not exact:
            self._store[2][done:count] = (self.at_base @ new.T).T
        small = np.zeros((len(self._store) - 1, count, count), new.dtype)
        for part, earlier, image in zip(small, self._small, self._store[1:], strict=False):
            part[:done, :done] = earlier
            part[:, done:] = self.basis.conj() @ image[done:count].T
            part[done:, :done] = new.conj() @ image[:done].T
        self._small = small
        inverse = np.eye(count)[None] if exact else solutions(small[1:], None)
        matrix, start = small[:1], (self.basis.conj() @ self.target)[None, :, None]
        if not exact:
            matrix, start = solutions(small[1:], matrix), solutions(small[1:], start)
        eigenvalues, vectors = eigendecomposition(matrix)
        solved = solutions(vectors, np.concatenate([matrix @ start, inverse], axis=2))
        self._matrix, self._vectors, self._covectors = matrix[0], vectors[0], solved[0, :, 1:]
        modes = vectors.mT * solved[:, :, :1]
        self.reduced = PoleSum(np.array([self.base]), eigenvalues, start[..., 0], modes)

    def solved_at(self, v: Array) -> Array:
        """The reduced solution without the pole sum, which Jordan blocks would spoil."""
        if not np.isfinite(self._matrix).all():
            return np.full((len(v), self.count), np.nan)
        triangle, turn = schur(self._matrix.astype(complex))
        u, rhs = v - self.base, self.reduced.constant[0] @ turn.conj()
        solution = np.empty((self.count, len(v)), complex)
        for row in reversed(range(self.count)):
            later = triangle[row, row + 1 :] @ solution[row + 1 :]
            solution[row] = (rhs[row] - u * later) / (1 + u * triangle[row, row])
        solution = (turn @ solution).T
        return solution.real.copy() if self.reduced.real else solution

    def residuals(self, v: Array, orders: list[Array]) -> list[Array]:
        """The Taylor coefficients of the residual at the points, from the reduced solution's."""
        u, found, lower = (v - self.base)[:, None], [], -self.target
        for known in orders:
            coupled = known @ self._store[1][: self.count]
            plain = known @ self._store[0 if self.solver.exact else 2][: self.count]
            plain += u * coupled
            plain += lower
            found.append(np.negative(plain, out=plain))
            lower = coupled
        return found

    def image_rounding(self, v: Array, known: Array, weights: Array) -> Array:
        """The error that rounding in the images under A(base)^-1 A1 hides from the residual.

        `weights` are how much each functional feels a relative change in each unknown, as
        (anchor, functional, unknown). Gives (anchor, point, functional).
        """
        each = (weights**2 @ abs(self._store[1][: self.count].T) ** 2).mT
        return EPS * abs(v - self.base)[:, None] * np.sqrt(abs(known) ** 2 @ each)

    def adjoint_sizes(self, v: Array, functionals: Array) -> Array:
        """The norms of the reduced problem's adjoints, as (point, functional)."""
        resolvents = 1 / (1 + (v - self.base)[:, None] * self.reduced.eigenvalues)
        adjoints = (resolvents * row @ self._covectors for row in functionals @ self._vectors)
        return np.stack([np.linalg.norm(adjoint, axis=1) for adjoint in adjoints], axis=1)
