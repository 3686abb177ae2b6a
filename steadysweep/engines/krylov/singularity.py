"""Finds the points at which a large pencil may be singular.

A real pole without weight leaves no trace in the solution. A random right-hand side feels every
pole: where the matrix is singular it has no modest solution with a small residual.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from steadysweep.arrays import Array, noise
from steadysweep.engines.krylov.basis import Subspace
from steadysweep.engines.krylov.shifts import worst_points
from steadysweep.linalg.solvers import row_scales
from steadysweep.linalg.system import Weights

_RESIDUAL = 1e-4  # of a typical entry: also the chance that a null vector goes unnoticed
_GROWTH = 1e6  # of the solution over that at the base, from which a point is left to a direct solve
_PATIENCE = 12  # shifts that add nothing, after which the points that are left count as suspect


class SingularityTest:
    def __init__(self, watched: Subspace) -> None:
        pencil, random = watched.pencil, noise(watched.pencil.system.size)
        if watched.solver.exact:
            rhs = watched.at_base @ random
        else:
            rhs = row_scales(pencil.system, watched.weights(watched.base))[0] * random
        own = replace(pencil, rhs=Weights.plain(rhs[None]))
        # A pole sum would be spoilt by the Jordan blocks that a random source excites.
        self._space = Subspace(own, watched.base, watched.solver, by_poles=False)

    def suspects(self, v: Array, most_vectors: int) -> Array:
        """Which of the points (1, point) may be singular."""
        space, scale = self._space, abs(self._space.target).mean()
        shifts, spent = [] if space.count else [space.base], set[float]()
        while True:
            for shift in shifts:
                solver = space.solver_at(shift)
                if solver is None or not space.extend(solver, shift):
                    spent.add(shift)
            if not space.count:
                return np.ones(v.shape, bool)
            space.project()
            probes = space.probes(v)
            at = probes.take(v)[0]
            known = space.reduced.taylor(at[None])[0]
            residuals = (
                space.residuals(at[b], [known[b]])[0] for b in space.blocks(np.arange(len(at)))
            )
            left = np.concatenate([np.linalg.norm(residual, axis=1) for residual in residuals])
            left = np.nan_to_num(left / (_RESIDUAL * scale), nan=np.inf)
            shifts = worst_points(
                at, np.where(np.isin(at, list(spent)), 0, left), space.shifts_at_once
            )
            if not shifts or space.count >= most_vectors or len(spent) > _PATIENCE:
                modest = np.linalg.norm(known, axis=1) < _GROWTH * np.linalg.norm(space.small.start)
                return probes.spread((~modest | (left > 1))[None])
