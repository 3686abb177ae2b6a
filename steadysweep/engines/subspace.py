"""A growing subspace on which one large pencil is projected, and the pole sum that results.

With factorizations the pencil is first multiplied by A(base)^-1, which takes out its stiffness
and makes the projection that of rational Arnoldi. With an iterative solver that would double the
work, so it is projected as it is.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from steadysweep.arrays import EPS, Array
from steadysweep.engines.dense import eigendecomposition, real_times
from steadysweep.engines.direct import refined
from steadysweep.engines.response import Response
from steadysweep.engines.solvers import Solver, factorize, solutions
from steadysweep.engines.system import Pencil

_NEW_DIRECTION_FROM = 1e-13
_CORRECTION_ACCURACY = 1e-4  # an inexact correction is still a good direction to add


@dataclass(frozen=True)
class Anchor:
    """What an actual solve found at one value of v."""

    v: float
    solution: Array | None  # None where the solver is iterative
    floor: Array  # the model's rounding in each functional
    adjoints: Array  # their sizes, entry by entry


class Subspace:
    def __init__(self, pencil: Pencil, base: float, solver: Solver) -> None:
        """`pencil` is a stack of one, and `solver` is that of its matrix at the base."""
        self.pencil, self.base, self.solver = pencil, base, solver
        terms = pencil.system.terms
        self._weights = pencil.at(np.array([[base]]))[:, 0]
        self.at_base, self.slope = (
            terms.sparse(self._weights.value[0]),
            terms.sparse(pencil.slope.value[0]),
        )
        self.dtype = np.result_type(terms.dtype, pencil.rhs.value)
        self.target = self.exact_solution(solver, base) if solver.exact else pencil.rhs.value[0]
        self.count = 0
        self.shifts: list[float] = []
        self._vectors = self._covectors = np.zeros((0, 0), complex)
        self._store = np.empty((2 if solver.exact else 3, 64, terms.size), self.dtype)
        self._small = np.zeros((2, 0, 0), self.dtype)  # the projections of A1 and of A0
        self.reduced = Response(
            np.array([base]),
            np.zeros((1, 0), complex),
            np.zeros((1, 0)),
            np.zeros((1, 0, 0), complex),
        )

    @property
    def basis(self) -> Array:
        """Orthonormal rows."""
        return self._store[0, : self.count]

    def solver_at(self, v: float) -> Solver | None:
        if v == self.base:
            return self.solver
        weights = self.pencil.at(np.array([[v]]))[:, 0]
        solver, singular = factorize(self.pencil.system, weights, not self.solver.exact)
        return None if singular[0] else solver

    def exact_solution(self, solver: Solver, v: float) -> Array:
        system, weights = self.pencil.system, self.pencil.at(np.array([[v]]))[:, 0]
        return refined(system.terms, system.sizes, solver, weights, self.pencil.rhs.value[:, None])[
            0, 0
        ]

    def add(self, vector: Array) -> bool:
        """Add the part of the vector that is new, and say whether there was one."""
        size = np.linalg.norm(vector)
        for _ in range(2):
            vector = vector - (self.basis @ vector.conj()).conj() @ self.basis
        left = np.linalg.norm(vector)
        if not left > _NEW_DIRECTION_FROM * size or self.count == len(vector):
            return False
        if self.count == self._store.shape[1]:
            grown = np.empty((len(self._store), self.count * 3 // 2, len(vector)), self.dtype)
            grown[:, : self.count] = self._store
            self._store = grown
        self._store[0, self.count] = vector / left
        self.count += 1
        return True

    def extend(self, solver: Solver, v: float, steps: int) -> None:
        """Add the correction that the solution needs at v, then its Arnoldi vectors there."""
        self.shifts.append(v)
        guess = self.solution(v)
        rhs = (
            self.pencil.rhs.value[0] - self.at_base @ guess - (v - self.base) * (self.slope @ guess)
        )
        for _ in range(steps):
            if not self.add(solver.solve(rhs[None, None], accuracy=_CORRECTION_ACCURACY)[0, 0]):
                break
            rhs = self.slope @ self.basis[-1]

    def solution(self, v: float) -> Array:
        """The present approximation at one point, or zero where there is none."""
        known = self.reduced.taylor(np.array([[v]]))[0, 0]
        return np.nan_to_num(known, posinf=0, neginf=0) @ self.basis[: len(known)]

    def project(self) -> None:
        """Bring the pole sum up to date with the basis."""
        done, count, exact = self._small.shape[1], self.count, self.solver.exact
        new = self.basis[done:]
        images = (self.slope @ new.T).T
        self._store[1, done:count] = (
            self.solver.solve(images[None])[0] if exact and len(new) else images
        )
        if not exact:
            self._store[2, done:count] = (self.at_base @ new.T).T
        small = np.zeros((len(self._store) - 1, count, count), self.dtype)
        for part, earlier, image in zip(small, self._small, self._store[1:, :count], strict=False):
            part[:done, :done] = earlier
            part[:, done:] = self.basis.conj() @ image[done:].T
            part[done:, :done] = new.conj() @ image[:done].T
        self._small = small
        matrix, start = small[:1], (self.basis.conj() @ self.target)[None, :, None]
        if not exact:
            matrix, start = solutions(small[1:], matrix), solutions(small[1:], start)
        eigenvalues, vectors = eigendecomposition(matrix)
        identity = np.eye(count)[None] if exact else solutions(small[1:], None)
        solved = solutions(vectors, np.concatenate([matrix @ start, identity], axis=2))
        amplitudes, self._vectors, self._covectors = solved[:, :, :1], vectors[0], solved[0, :, 1:]
        self.reduced = Response(
            np.array([self.base]), eigenvalues, start[..., 0], vectors.mT * amplitudes
        )

    def residuals(self, v: Array, orders: list[Array]) -> list[Array]:
        """The Taylor coefficients of the residual at the points, from the reduced solution's."""
        u, found, lower = (v - self.base)[:, None], [], -self.target
        for known in orders:
            coupled = known @ self._store[1, : self.count]
            plain = known @ self._store[0 if self.solver.exact else 2, : self.count]
            found.append(-lower - plain - u * coupled)
            lower = coupled
        return found

    def adjoint_sizes(self, v: Array, functionals: Array) -> Array:
        """The norm of each functional's adjoint in the reduced problem, as (points, functional)."""
        resolvents = 1 / (1 + (v - self.base)[:, None] * self.reduced.eigenvalues)
        weights = functionals @ self.basis.T @ self._vectors
        return np.stack(
            [np.linalg.norm(resolvents * w @ self._covectors, axis=1) for w in weights], axis=1
        )

    def anchor(self, solver: Solver, v: float, functionals: Array) -> Anchor:
        """Solve at v for the adjoints, which weigh a residual as `residuals` gives it."""
        system, size = self.pencil.system, self.pencil.at(np.array([[v]])).size[0, 0]
        solution = self.exact_solution(solver, v) if solver.exact else None
        adjoints = (
            solver.solve(functionals[None], True, 1e-3)[0] if len(functionals) else functionals
        )
        rounding = EPS * system.sizes.apply(
            size, abs(self.solution(v) if solution is None else solution)
        )
        floor = abs(adjoints) @ (rounding + EPS * self.pencil.rhs.size[0])
        if solver.exact:
            adjoints = (self.at_base.T @ adjoints.T).T
        return Anchor(v, solution, floor, abs(adjoints))

    def response(self) -> Response:
        """The pole sum of the whole solution."""
        small = self.reduced
        modes = real_times(self.basis.T, small.modes[0].T).T
        return Response(small.base, small.eigenvalues, small.constant @ self.basis, modes[None])
