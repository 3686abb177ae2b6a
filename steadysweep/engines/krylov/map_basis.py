"""One basis for all the lines of a map, and the small problem that each line then is.

This is the reduced-basis method (Quarteroni, Manzoni and Negri, Reduced Basis Methods for Partial
Differential Equations, 2016). The basis spans states that were solved for at some points. With A0
the matrix in the middle of the map, A0^-1 A is projected on it, term by term.

A functional's error is its adjoint times the residual. The adjoints are known wherever the system
was factorized, and their largest size, unknown by unknown, stands for them everywhere. The length
of the residual in that weighting is taken from a few random projections, at every point.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from steadysweep.arrays import EPS, TINY, Array, noise
from steadysweep.linalg.solvers import Solver, factorize, refined
from steadysweep.linalg.spectral.hessenberg import ShiftedSystems
from steadysweep.linalg.system import Pencil, Weights, used_terms

SKETCH_ROWS = 16  # with these, the chance of a length that is three times too short is 4e-6
ARNOLDI_STEPS = 24  # after each factorization; they give the states along a stretch of its line
_NEW_DIRECTION_FROM = 1e-14  # of a state's length; what is left below that is rounding
_SUSPECTS = 4  # points of a line, those nearest to a pole, at which its adjoint is solved for
_BLOCK_POINTS = 2_000  # of a line that are solved together, so that they stay in the cache


class LineReading(NamedTuple):
    """Each is (point, functional), or (point, vector) for coordinates."""

    values: Array
    residuals: Array  # weighted by the adjoints, and so on the scale of the error
    others: Array


@dataclass(frozen=True)
class Snapshot:
    """One factorization of the whole system, and what it gave."""

    line: int
    column: int
    values: Array  # (functional,), from a refined solve
    roundoff: Array  # (functional,): the model's rounding in them
    solver: Solver
    state: Array


class MapBasis:
    def __init__(
        self, pencil: Pencil, v: Array, functionals: Array, middle: Weights, solver: Solver
    ) -> None:
        """v is (line, point). `solver` is that of the weights `middle` (1, term)."""
        self._pencil, self._v, self._functionals, self._solver = pencil, v, functionals, solver
        system = pencil.system
        self._middle, self._at_middle = middle.value[0], system.terms.sparse(middle.value[0])
        self._varying = used_terms(np.r_[pencil.offset.value - self._middle, pencil.slope.value])
        self._target = refined(
            system.terms, system.sizes, solver, middle, pencil.rhs.value[:1, None]
        )[0, 0]
        self.vectors = np.zeros((0, system.size))  # orthonormal rows
        self._images = np.zeros((len(self._varying), 0, system.size))  # under A0^-1 times each term
        self._projections = np.zeros((len(self._varying), 0, 0))
        self.envelope = np.zeros(functionals.shape)  # of the adjoints of A0^-1 A
        self._adjoints = np.zeros((0, *functionals.shape))

    def snapshot(self, line: int, column: int) -> Snapshot | None:
        """Solve at one point, and note the adjoints there. None if that fails."""
        system, rows = self._pencil.system, self._functionals
        weights = self._pencil[line : line + 1].at(self._v[line : line + 1, [column]])[:, 0]
        solver, singular = factorize(system, weights)
        if singular[0]:
            return None
        rhs = self._pencil.rhs[:1]
        state = refined(system.terms, system.sizes, solver, weights, rhs.value[:, None])[0, 0]
        adjoints = solver.solve(rows[None], transpose=True)[0]
        roundoff = (
            EPS * abs(adjoints) @ (system.sizes.apply(weights.size[0], abs(state)) + rhs.size[0])
        )
        adjoints = (self._at_middle.T @ adjoints.T).T
        self.envelope = np.maximum(self.envelope, abs(adjoints))
        self._adjoints = np.concatenate([self._adjoints, adjoints[None]])
        return Snapshot(line, column, rows @ state, roundoff, solver, state)

    def states_near(self, snapshot: Snapshot, error: float) -> Array:
        """Rows that span the states about a snapshot on its line, scaled so that `error` is one.

        Arnoldi's vectors themselves would double the basis with directions that no state has.
        So only the states that they have converged to are kept.
        """
        line, length = snapshot.line, float(np.linalg.norm(snapshot.state))
        slope = self._pencil.system.terms.sparse(self._pencil.slope.value[line])
        krylov, hessenberg = (
            np.zeros((ARNOLDI_STEPS + 1, len(snapshot.state))),
            np.zeros((ARNOLDI_STEPS + 1,) * 2),
        )
        krylov[0], steps = snapshot.state / length, 0
        while steps < ARNOLDI_STEPS:
            image = snapshot.solver.solve((slope @ krylov[steps])[None, None])[0, 0]
            size, steps = np.linalg.norm(image), steps + 1
            for _ in range(2):
                overlaps = krylov[:steps] @ image
                image = image - overlaps @ krylov[:steps]
                hessenberg[:steps, steps - 1] += overlaps
            hessenberg[steps, steps - 1] = left = np.linalg.norm(image)
            if not left > _NEW_DIRECTION_FROM * size:
                break
            krylov[steps] = image / left
        u = self._v[line] - self._v[line, snapshot.column]
        u = u[:: 1 + len(u) // _BLOCK_POINTS]
        small = ShiftedSystems(hessenberg[:steps, :steps], length * np.eye(steps)[0])
        states = small.turned_back(small.solve(u)[0])
        error = max(error, _NEW_DIRECTION_FROM * length)
        converged = abs(u * hessenberg[steps, steps - 1] * states[-1]) < error
        directions, sizes, _ = np.linalg.svd(states[:, converged] / error, full_matrices=False)
        spanning = (directions * sizes).T[sizes > 1] @ krylov[:steps]
        return np.vstack([spanning, snapshot.state / error])

    def extend(self, states: Array) -> int:
        """Add the directions in which the rows reach further than one. Gives their number."""
        from scipy.linalg import qr

        basis = self.vectors
        for _ in range(2):
            states = states - (states @ basis.T) @ basis
        turn, triangle, _ = qr(states.T, mode="economic", pivoting=True, check_finite=False)
        new = turn[:, abs(np.diagonal(triangle)) > 1].T[: basis.shape[1] - len(basis)]
        if not len(new):
            return 0
        new = np.linalg.qr((new - (new @ basis.T) @ basis).T).Q.T
        matrices = (self._pencil.system.terms.matrices[j] for j in self._varying)
        images = np.array([self._solver.solve((matrix @ new.T).T[None])[0] for matrix in matrices])
        self.vectors = np.vstack([basis, new])
        below = np.concatenate([self._projections, new @ self._images.mT], axis=1)
        self._projections = np.concatenate([below, self.vectors @ images.mT], axis=2)
        self._images = np.concatenate([self._images, images], axis=1)
        return len(new)

    def reader(self, others: Array | None) -> Callable[[int, Array], LineReading]:
        """What reads one line at its points (point,), with the present basis and adjoints.

        `others` are further functionals in rows; None gives the coordinates in the basis instead.
        """
        count, unknowns = self._functionals.shape
        sketch = self.envelope[:, None] * noise(SKETCH_ROWS, unknowns) / SKETCH_ROWS**0.5
        sketch = sketch.reshape(-1, unknowns)
        plain, varied, target = (
            sketch @ self.vectors.T,
            sketch @ self._images.mT,
            sketch @ self._target,
        )
        rows = self._functionals if others is None else np.vstack([self._functionals, others])
        projected = rows @ self.vectors.T
        known_gain = np.linalg.norm(self._adjoints @ self.vectors.T, axis=2).max(axis=0)

        def read(line: int, v: Array) -> LineReading:
            base, offset, slope = self._weights(line, v)
            problem, factors = self._small_problem(offset, slope)
            at_base = plain + np.tensordot(offset, varied, 1)
            turned = problem.turned(np.vstack([at_base, np.tensordot(slope, varied, 1), projected]))
            found, logs, coordinates = [], [], []
            for u in np.array_split(v - base, 1 + len(v) // _BLOCK_POINTS):
                z, log_determinants = problem.solve(u)
                found.append(turned @ z)
                logs.append(log_determinants)
                coordinates += [problem.turned_back(z).T] if others is None else []
            fixed, growing, outputs = np.split(np.hstack(found), [len(sketch), 2 * len(sketch)])
            residuals = (fixed + (v - base) * growing - target[:, None]).reshape(
                count, SKETCH_ROWS, -1
            )
            # A mode that slows down here and at no snapshot shows in the small problem's adjoint.
            suspects = v[_nearest_to_poles(np.concatenate(logs))] - base
            adjoints = problem.adjoints(suspects, turned[2 * len(sketch) :][:count])
            gain = _gain(problem, factors, adjoints)
            slowing = np.maximum(1, gain / (known_gain + TINY))
            rest = outputs[count:].T if others is not None else np.vstack(coordinates)
            return LineReading(
                outputs[:count].T, np.linalg.norm(residuals, axis=1).T * slowing, rest
            )

        return read

    def coordinates(self, line: int, v: Array) -> Array:
        """The states at some points (point,) of a line in the basis, as (point, vector)."""
        base, offset, slope = self._weights(line, v)
        problem, _ = self._small_problem(offset, slope)
        return problem.turned_back(problem.solve(v - base)[0]).T

    def _weights(self, line: int, v: Array) -> tuple[float, Array, Array]:
        """A base among the points; the varying terms' change from the middle there, and slope."""
        base, slope = float(np.median(v)), self._pencil.slope.value[line]
        offset = self._pencil.offset.value[line] + base * slope - self._middle
        return base, offset[self._varying], slope[self._varying]

    def _small_problem(self, offset: Array, slope: Array) -> tuple[ShiftedSystems, Any]:
        """The line as (1 + u K) z = z0, and the LU factors of its projected matrix at the base."""
        from scipy.linalg.lapack import dgetrf, dgetrs

        at_base = np.eye(len(self.vectors)) + np.tensordot(offset, self._projections, 1)
        *factors, _ = dgetrf(at_base, overwrite_a=True)
        known = np.c_[self.vectors @ self._target, np.tensordot(slope, self._projections, 1)]
        solved = dgetrs(*factors, known, overwrite_b=True)[0]
        return ShiftedSystems(solved[:, 1:], solved[:, 0]), factors


def _nearest_to_poles(log_determinants: Array) -> Array:
    """The indices of a line's ends, and of the points where the determinant dips most sharply."""
    dips = np.argsort(-np.nan_to_num(np.diff(log_determinants, 2)))[: _SUSPECTS - 2] + 1
    return np.unique([0, len(log_determinants) - 1, *dips])


def _gain(problem: ShiftedSystems, factors: Any, adjoints: Array) -> Array:
    """The largest length (functional,) of the projected adjoints, from those of 1 + u H."""
    from scipy.linalg.lapack import dgetrs

    columns = problem.turned_back(adjoints.reshape(-1, adjoints.shape[2]).T)
    lengths = np.linalg.norm(dgetrs(*factors, columns, trans=1)[0], axis=0)
    return lengths.reshape(adjoints.shape[:2]).max(axis=0)
