"""Error bounds for a pole sum found in a subspace.

The error of a functional is its adjoint solution times the residual. The residual is known
everywhere. The adjoint is known at anchors, where the system was solved, and is bounded between
them by the larger of its two neighbours, entry by entry.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from steadysweep.arrays import EPS, Array
from steadysweep.engines.krylov.basis import Subspace
from steadysweep.engines.probes import clearance
from steadysweep.linalg.solvers import Solver

_ADJOINT_ACCURACY = 1e-3  # an error estimate needs no more digits
_TINY_SHARE = 1e-6  # of a functional's largest entry: a smaller value lies in tiny unknowns
_FIRST_ANCHORS, _VECTORS_AN_ANCHOR = 3, 24  # where each anchor takes iterative solves


class Bounds(NamedTuple):
    """Each is (point, functional)."""

    excess: Array  # the error that a larger subspace would remove
    error: Array
    roundoff: Array


@dataclass(frozen=True)
class _Anchor:
    v: float
    values: Array | None  # the functionals of a refined solve; None where the solver is iterative
    roundoff: Array  # the model's rounding in each functional
    adjoints: Array  # (functional, unknown): their sizes, to weigh the subspace's residuals
    feeling: Array  # their sizes times those of the matrix at the base


class ErrorEstimator:
    """Measures the error of some functionals as a subspace grows."""

    def __init__(self, space: Subspace, functionals: Array) -> None:
        self.space, self.functionals = space, functionals
        self._anchors: list[_Anchor] = []
        self.anchor(space.solver, space.base)

    @property
    def places(self) -> Array:
        return np.array([anchor.v for anchor in self._anchors])

    def anchor(self, solver: Solver, v: float) -> None:
        """Solve for the adjoints at v, whose solver is given."""
        space, pencil = self.space, self.space.pencil
        if v in self.places:
            return
        solution = space.exact_solution(solver, v) if solver.exact else space.solution(v)
        adjoints = solver.solve(self.functionals[None], True, _ADJOINT_ACCURACY)[0]
        sizes = pencil.system.sizes.apply(space.weights(v).size[0], abs(solution))
        roundoff = EPS * abs(adjoints) @ (sizes + pencil.rhs.size[0])
        feeling = pencil.system.sizes.transposed.apply(
            space.weights(space.base).size, abs(adjoints)
        )
        if solver.exact:
            adjoints = (space.at_base.T @ adjoints.T).T
        values = self.functionals @ solution if solver.exact else None
        self._anchors.append(_Anchor(v, values, roundoff, abs(adjoints), feeling))
        self._anchors.sort(key=lambda anchor: anchor.v)

    def wants_anchor(self, v: float) -> bool:
        """Adjoints are nearly free with a factorization, and else as dear as new vectors."""
        if self.space.solver.exact:
            return True
        room = clearance(np.array([[v]]), self.space.reduced.poles)[0, 0]
        few = len(self._anchors) < _FIRST_ANCHORS + self.space.count // _VECTORS_AN_ANCHOR
        return few and abs(self.places - v).min() > room

    def bounds(self, v: Array, top: int) -> list[Bounds]:
        """The bounds at the points (point,), for each Taylor order up to `top`."""
        space, places = self.space, self.places
        v, anchored = np.concatenate([v, places]), slice(len(v), None)
        above = np.clip(np.searchsorted(places, v), 0, len(places) - 1)
        below = np.clip(np.searchsorted(places, v, side="right") - 1, 0, len(places) - 1)

        def between(at_anchors: Array) -> Array:
            return np.maximum(at_anchors[below], at_anchors[above])

        known = [space.reduced.taylor(v[None], order)[0] for order in range(top + 1)]
        weighed = np.empty((top + 1, len(v), len(self.functionals)))
        for low, high in set(zip(below, above, strict=True)):
            adjoints = np.maximum(self._anchors[low].adjoints, self._anchors[high].adjoints)
            for block in space.blocks(np.flatnonzero((below == low) & (above == high))):
                residuals = space.residuals(v[block], [part[block] for part in known])
                weighed[:, block] = [abs(residual) @ adjoints.T for residual in residuals]
        # A mode that slows down between two anchors shows in the reduced problem's adjoint.
        projected = self.functionals @ space.basis.T
        gain = space.adjoint_sizes(v, projected)
        slowing = np.fmax(1, gain / between(gain[anchored]))
        # That norm is blind to tiny components, so for them any pole in between is feared.
        tiny = abs(known[0] @ projected.T) < _TINY_SHARE * abs(self.functionals).max(axis=1)
        if tiny.any():
            distances = abs(v[:, None] - space.reduced.poles)
            nearest = np.minimum(distances[anchored][below], distances[anchored][above])
            feared = np.fmax.reduce(nearest / distances, axis=1, initial=1.0)
            slowing = np.where(tiny, np.maximum(slowing, feared[:, None] ** 2), slowing)
        weighed *= slowing

        roundoff = between(np.array([anchor.roundoff for anchor in self._anchors]))
        missed = noise = np.zeros(roundoff.shape)
        if space.solver.exact:
            # At a shift the subspace holds the solution, so what is left there is rounding.
            solved = np.array([anchor.values for anchor in self._anchors])
            missed = 2 * between(abs(solved - known[0][anchored] @ projected.T))
            hidden = space.image_rounding(v, known[0], np.array([a.feeling for a in self._anchors]))
            everywhere = np.arange(len(v))
            missed += np.maximum(hidden[below, everywhere], hidden[above, everywhere]) * slowing
            shifts = np.isin(places, space.shifts)[:, None]
            noise = 4 * between(np.where(shifts, weighed[0, anchored], 0))
        room = np.minimum(clearance(v[None], space.reduced.poles)[0], np.ptp(v) or np.inf)[:, None]
        found, error = [], np.zeros(roundoff.shape)
        for order in range(top + 1):
            error = error / room + weighed[order]  # Cauchy's estimate for the adjoint's derivatives
            excess = np.where(error <= (noise + roundoff) / room**order, 0.0, error)
            parts = (excess, error + (missed + roundoff) / room**order, roundoff / room**order)
            found.append(Bounds(*(part[: anchored.start] for part in parts)))
        return found
