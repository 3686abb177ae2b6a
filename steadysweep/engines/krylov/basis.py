"""A growing subspace on which one large pencil is projected.

With factorizations the pencil is first multiplied by A(base)^-1, which takes out its stiffness
and makes the projection that of rational Arnoldi (Ruhe, 1984). With an iterative solver that would
double the work, so it is projected as it is. Either way the result is a small problem
(1 + u K) z = z0, for the coordinates z of the solution in the basis.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from steadysweep.arrays import EPS, Array
from steadysweep.engines.pole_sum import PoleSum
from steadysweep.engines.probes import USUAL_PROBES, Probes
from steadysweep.engines.schur_form import SchurForm, complex_schur, transposed_schur
from steadysweep.linalg.costs import lu_cost, solve_seconds
from steadysweep.linalg.solvers import Solver, factorize, refined, solutions
from steadysweep.linalg.spectral.eigen import eigendecomposition
from steadysweep.linalg.system import Pencil, Weights

_NEW_DIRECTION_FROM = 1e-13  # of a vector's length; what is left below that is rounding
# Of a vector's length. Gram-Schmidt that leaves more has cancelled too little to need repeating
# (Daniel, Gragg, Kaufman and Stewart, Math. Comp. 30, 772, 1976).
_SECOND_PASS_BELOW = 0.5
_CORRECTION_ACCURACY = 1e-6  # an inexact correction is still a good direction to add
_UNSTABLE_FROM = 100  # a residual over its own rounding; a stable solve stays below some tens
_BLOCK_ENTRIES = 2_000_000  # of the residuals that are held at once
_FIRST_ROOM = 64  # vectors
_ARNOLDI_STEPS = (24, 60)  # after each factorization: about as dear as it, within these bounds
# Beside its shift an Arnoldi vector gains about half a digit. Vectors past the need hold directions
# that no state has, and those give the projection spurious poles.
_FEWEST_STEPS, _STEPS_A_DIGIT = 6, 2
_MORE_AN_ORDER = 0.5  # of those steps: the error of a derivative falls more slowly
_GROWTH = 0.3  # the most that a round adds to a large basis, so that the last overshoots little
_CHEAP_SHIFTS_UP_TO = 1_000  # unknowns; there two shifts cost less than the projection after them


def round_seconds(unknowns: int, vectors: int) -> float:
    """The time to decompose the small problem, and to weigh the residuals at the probes."""
    return 2e-3 + 3e-7 * vectors**2 + 5e-10 * vectors**3 + 2e-10 * USUAL_PROBES * unknowns * vectors


def _without(rows: Array, vector: Array) -> Array:
    """The vector less its parts along orthonormal rows: one pass of Gram-Schmidt."""
    return vector - (rows @ vector.conj()).conj() @ rows


class Reduced:
    """The small problem, with each of its decompositions made when it is first needed."""

    def __init__(self, base: float, matrix: Array, start: Array, inverse: Array) -> None:
        """`matrix` is K and `start` z0. `inverse` is that of the projected A(base)."""
        self._base, self._matrix, self.start, self._inverse = base, matrix, start, inverse

    @cached_property
    def _eigen(self) -> tuple[Array, Array, Array]:
        """Eigenvalues, eigenvectors W, and W^-1 applied to K z0 and to `inverse`."""
        eigenvalues, vectors = eigendecomposition(self._matrix[None])
        known = np.c_[self._matrix @ self.start, self._inverse]
        return eigenvalues[0], vectors[0], solutions(vectors, known[None])[0]

    @cached_property
    def _schur(self) -> tuple[Array, Array]:
        return complex_schur(self._matrix)

    @cached_property
    def pole_sum(self) -> PoleSum:
        eigenvalues, vectors, solved = self._eigen
        modes = vectors.T * solved[:, :1]
        return PoleSum(np.array([self._base]), eigenvalues[None], self.start[None], modes[None])

    @cached_property
    def schur_form(self) -> SchurForm:
        return SchurForm.of_resolvent(self._base, *self._schur, self.start)

    def adjoint_sizes(self, v: Array, functionals: Array, by_poles: bool) -> Array:
        """The norms of the adjoint solutions, as (point, functional)."""
        if by_poles:
            eigenvalues, vectors, solved = self._eigen
            resolvents = 1 / (1 + (v - self._base)[:, None] * eigenvalues)
            adjoints = (resolvents * row @ solved[:, 1:] for row in functionals @ vectors)
        else:
            transposed = transposed_schur(*self._schur)
            forms = (SchurForm.of_resolvent(self._base, *transposed, row) for row in functionals)
            adjoints = (form.project(self._inverse.T).taylor(v[None])[0] for form in forms)
        return np.stack([np.linalg.norm(adjoint, axis=1) for adjoint in adjoints], axis=1)


class Subspace:
    def __init__(self, pencil: Pencil, base: float, solver: Solver, by_poles: bool = True) -> None:
        """`pencil` is a stack of one, and `solver` is that of its matrix at the base."""
        self.pencil, self.base, self.solver = pencil, base, solver
        self.by_poles = by_poles  # else the small problem is solved through its Schur form
        terms = pencil.system.terms
        self.size, self.count = terms.size, 0
        self.factorizations = 1
        self.at_base = terms.sparse(self.weights(base).value[0])
        self.slope = terms.sparse(pencil.slope.value[0])
        self.target = self.exact_solution(solver, base) if solver.exact else pencil.rhs.value[0]
        self.shifts: list[float] = []
        dtype = np.result_type(terms.dtype, pencil.rhs.value)
        # The basis, and its images under A1 and A0. With a factorization the last is the basis.
        rooms = range(2 if solver.exact else 3)
        self._store = [np.empty((_FIRST_ROOM, terms.size), dtype) for _ in rooms]
        self._projections = np.zeros((2, 0, 0), dtype)  # of A1 and A0
        self.small = Reduced(base, np.zeros((0, 0)), np.zeros(0), np.zeros((0, 0)))

    @property
    def basis(self) -> Array:
        """Orthonormal rows, (vector, unknown)."""
        return self._store[0][: self.count]

    @property
    def reduced(self) -> PoleSum | SchurForm:
        """The solution's coordinates in the basis, as a function of v."""
        return self.small.pole_sum if self.by_poles else self.small.schur_form

    @property
    def shifts_at_once(self) -> int:
        """More than one where a shift costs less than the projection after it."""
        if not self.solver.exact:
            return 2 + self.count // 8
        system, steps = self.pencil.system, self._arnoldi_steps
        shift = lu_cost(system).seconds + 2 * steps * solve_seconds(system)
        balanced = min(round_seconds(self.size, self.count) / shift, _GROWTH * self.count / steps)
        return max(2 if self.size <= _CHEAP_SHIFTS_UP_TO else 1, round(balanced))

    @property
    def _arnoldi_steps(self) -> int:
        return int(np.clip(0.8 * self.size**0.5, *_ARNOLDI_STEPS))

    @property
    def between_shifts(self) -> Array:
        """Points that show the error, which vanishes at each shift and swells in between.

        After many Arnoldi vectors it vanishes to high order, and the swelling is a narrow bump.
        """
        shifts, pieces = np.unique(self.shifts), 8 if self.solver.exact else 3
        steps = np.diff(shifts)[:, None] * np.arange(1, pieces) / pieces
        return (shifts[:-1, None] + steps).ravel()

    def probes(self, v: Array) -> Probes:
        return Probes.choose(v, self.reduced.poles).including(v, self.between_shifts)

    def weights(self, v: float) -> Weights:
        return self.pencil.at(np.array([[v]]))[:, 0]

    def blocks(self, points: Array) -> list[Array]:
        """Few enough points at a time to hold a whole vector for each."""
        return np.array_split(points, 1 + len(points) * self.size // _BLOCK_ENTRIES)

    def solver_at(self, v: float) -> Solver | None:
        """None where the matrix is singular."""
        if v == self.base:
            return self.solver
        self.factorizations += 1
        # A failed iteration shows by itself, so an iterative solver needs no test beforehand.
        system = replace(self.pencil.system, regular=True)
        solver, singular = factorize(system, self.weights(v), not self.solver.exact)
        return None if singular[0] else solver

    def exact_solution(self, solver: Solver, v: float) -> Array:
        """The refined solution (unknown,) at v, whose solver is given."""
        system, rhs = self.pencil.system, self.pencil.rhs.value[:, None]
        return refined(system.terms, system.sizes, solver, self.weights(v), rhs)[0, 0]

    def add(self, vector: Array, latest: int = 0) -> bool:
        """Add the part of the vector that is new, and say whether there was one.

        Its overlap is expected to lie mostly with that many of the `latest` vectors. Once that is
        gone, one pass over the whole basis is usually enough.
        """
        size = np.linalg.norm(vector)
        vector = _without(self.basis[self.count - latest :], vector)
        before, vector = np.linalg.norm(vector), _without(self.basis, vector)
        if np.linalg.norm(vector) < _SECOND_PASS_BELOW * before:
            vector = _without(self.basis, vector)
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

    def extend(self, solver: Solver, v: float, top: int = 0, digits: float = np.inf) -> bool:
        """Add the correction that the solution needs at v. Says whether anything was new.

        A factorization is worth its Arnoldi vectors too, which serve the derivatives. Inexact
        solves would spoil those, so there each derivative up to `top` gets its own correction.
        Where only a few `digits` are missing, a few vectors supply them.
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
            needed = (_FEWEST_STEPS + _STEPS_A_DIGIT * digits) * (1 + _MORE_AN_ORDER * top)
            for _ in range(int(min(self._arnoldi_steps, needed))):
                image = solver.solve((self.slope @ self.basis[-1])[None, None])[0, 0]
                if not self.add(image, latest=self.count - before):
                    break
        return self.count > before

    def solution(self, v: float, order: int = 0) -> Array:
        """A Taylor coefficient of the present approximation, or zero where there is none."""
        if not (known := len(self.small.start)):
            return np.zeros(self.size)
        coordinates = self.reduced.taylor(np.array([[v]]), order)[0, 0]
        return np.nan_to_num(coordinates, posinf=0, neginf=0) @ self.basis[:known]

    def project(self) -> None:
        """Bring the small problem up to date with the basis."""
        done, count, exact = self._projections.shape[1], self.count, self.solver.exact
        if done == count:
            return
        new = self.basis[done:]
        images = (self.slope @ new.T).T
        self._store[1][done:count] = self._solved_at_base(images) if exact else images
        if not exact:
            self._store[2][done:count] = (self.at_base @ new.T).T
        small = np.zeros((len(self._store) - 1, count, count), new.dtype)
        for part, earlier, image in zip(small, self._projections, self._store[1:], strict=False):
            part[:done, :done] = earlier
            part[:, done:] = self.basis.conj() @ image[done:count].T
            part[done:, :done] = new.conj() @ image[:done].T
        self._projections = small
        inverse = np.eye(count)[None] if exact else solutions(small[1:], None)
        matrix, start = small[:1], (self.basis.conj() @ self.target)[None, :, None]
        if not exact:
            matrix, start = solutions(small[1:], matrix), solutions(small[1:], start)
        self.small = Reduced(self.base, matrix[0], start[0, :, 0], inverse[0])

    def _solved_at_base(self, rhs: Array) -> Array:
        """A(base)^-1 on each row, with no more than the rounding that `image_rounding` allows for.

        Small pivots can leave a solve far more, and one step of refinement takes that away.
        """
        found = self.solver.solve(rhs[None])[0]
        residuals = rhs - (self.at_base @ found.T).T
        rounding = EPS * (abs(self.at_base) @ abs(found).T).max(axis=0)
        if (poor := abs(residuals).max(axis=1) > _UNSTABLE_FROM * rounding).any():
            found[poor] += self.solver.solve(residuals[poor][None])[0]
        return found

    def residuals(self, v: Array, orders: list[Array]) -> list[Array]:
        """The Taylor coefficients of the residual at the points, as (point, unknown).

        `orders` are those of the solution's coordinates, as (point, vector).
        """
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
        return self.small.adjoint_sizes(v, functionals, self.by_poles)
