"""The Krylov engine: finds only the poles that carry weight, for one large pencil.

It adds Arnoldi vectors at the point where the error bound is worst, until the functionals meet
their goal over the points, or over the whole of the law.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from steadysweep.arrays import TINY, Array
from steadysweep.engines.averaging import Placed, PoleMeans, law_nodes
from steadysweep.engines.probes import Probes, clearance, refine_edges
from steadysweep.engines.response import Response
from steadysweep.engines.solvers import Solver, factorize, row_scales
from steadysweep.engines.subspace import Anchor, Subspace
from steadysweep.engines.system import Pencil, Weights, noise
from steadysweep.engines.taylor import Reading

_BLOCK_ENTRIES = 4_000_000
_MOST_VECTORS = 1_500
_PATIENCE = 12  # rounds without progress before the rest is left to direct solves


@dataclass(frozen=True)
class Goal:
    """The relative error to reach. Functionals of one group are judged on a common scale."""

    accuracy: float
    groups: Array
    memory: int  # bytes that the subspace may take

    def allowed(self, values: Array) -> Array:
        sizes = np.nan_to_num(abs(values), posinf=0)
        together = self.groups[:, None] == self.groups[None, :]
        sizes = np.stack([sizes[:, members].max(axis=1) for members in together], axis=1)
        # A spurious pole may spike at one probe; the largest value must not come from that.
        return self.accuracy * np.maximum(sizes, 1e-3 * np.quantile(sizes, 0.95, axis=0)) + TINY


class KrylovExpansion:
    def __init__(self, pencil: Pencil, bases: list[Array], iterative: bool) -> None:
        self.pencil = pencil
        for base in bases:
            solver, self.singular = factorize(
                pencil.system, pencil.at(base[:, None])[:, 0], iterative
            )
            if not self.singular[0]:
                break
        else:
            return
        self.space = Subspace(pencil, float(base[0]), solver)
        self._anchors: list[Anchor] = []
        self._functionals = np.zeros((0, pencil.system.size))
        self._steps = int(np.clip(np.sqrt(pencil.system.size) * 0.8, 24, 60)) if solver.exact else 1

    @property
    def response(self) -> Response:
        return self.space.response()

    def project(self, functionals: Array) -> Response:
        return self.space.reduced.project(functionals @ self.space.basis.T)

    def seed(self, vectors: Array) -> None:
        """Start from a basis found earlier. It is checked like any other, and grown if need be."""
        for vector in (self.space.target, *vectors) if self.space.solver.exact else vectors:
            self.space.add(vector)
        self.space.project()

    def sample(
        self, v: Array, top: int, functionals: Array, watch: bool, goal: Goal
    ) -> tuple[list[Reading], Array]:
        """Taylor coefficients up to order `top` at the points, and where A may be singular."""

        def shortfall() -> tuple[Array, Array]:
            nonlocal probes, bounds
            probes = Probes.choose(v, self.space.reduced.poles)
            at, projected = probes.take(v), self.project(functionals)
            bounds = self._bounds(at[0], top)
            ratios = [
                excess / goal.allowed(projected.taylor(at, order)[0])
                for order, (excess, _, _) in enumerate(bounds)
            ]
            return at[0], np.max(ratios, axis=(0, 2))

        probes, bounds, readings = Probes.choose(v[:, :1], v[:, :0]), [], []
        if len(functionals):
            self._grow(functionals, shortfall, goal)
            projected = self.project(functionals)
            for order, (_, error, floor) in enumerate(bounds):
                error = error[None] + projected.cancellation(probes.take(v), order, v)
                readings.append(
                    Reading(
                        projected.taylor(v, order), probes.spread(error), probes.spread(floor[None])
                    )
                )
        else:
            readings = [Reading(*np.zeros((3, *v.shape, 0)))] * (top + 1)
        return readings, self._suspects(v, goal) if watch else np.zeros(v.shape, bool)

    def mean(self, placed: Placed, functionals: Array, goal: Goal) -> Reading:
        xi = law_nodes(placed.law)[0]
        xi = xi[np.linspace(0, len(xi) - 1, min(len(xi), 41)).astype(int)]
        centers, scales = (
            np.quantile(placed.center, [0, 0.5, 1]),
            [placed.scale.min(), placed.scale.max()],
        )
        coarse = np.unique([center + scale * xi for center in centers for scale in scales])
        coarse = np.concatenate(
            [[np.nextafter(coarse[0], -np.inf)], coarse, [np.nextafter(coarse[-1], np.inf)]]
        )
        most = 2 * abs(functionals).sum(axis=1)  # no unknown of a true solution exceeds one

        def shortfall() -> tuple[Array, Array]:
            nonlocal reading
            projected = self.project(functionals)
            value, summing = PoleMeans(projected, placed).of(projected)
            edges = refine_edges(coarse, projected.poles[0], 1e-9 * placed.scale.max())
            ceiling = most + abs(projected.taylor(edges[None])[0])
            excess, error, floor = (
                np.maximum(bound[1:], bound[:-1])
                for bound in np.fmin(self._bounds(edges, 0)[0], ceiling)
            )
            probes = Probes.choose(placed.center, projected.poles, placed.scale.min() / 2)
            if np.ptp(placed.scale):
                probes = Probes(np.arange(value.shape[1]), None, value.shape[1])
            shares = Placed(
                placed.law, probes.take(placed.center), probes.take(placed.scale)
            ).shares(edges)
            reading = Reading(
                value, probes.spread(shares @ error) + summing, probes.spread(shares @ floor)
            )
            allowed = probes.take(goal.allowed(value[0])[None])[0]
            ratios = shares[0] @ excess / allowed
            worst, functional = np.unravel_index(np.argmax(ratios), ratios.shape)
            blame = shares[0, worst] * excess[:, functional] / allowed[worst, functional]
            return (edges[1:] + edges[:-1]) / 2, blame

        reading = Reading(*np.zeros((3, 0)))
        self._grow(functionals, shortfall, goal, summed=True)
        return reading

    def _grow(
        self,
        functionals: Array,
        shortfall: Callable[[], tuple[Array, Array]],
        goal: Goal,
        summed: bool = False,
    ) -> None:
        """Extend the space until the errors over what is allowed, or their sum, are below one."""
        space = self.space
        if not space.count:
            self._extend(space.solver, space.base)
        if not self._anchors or not np.array_equal(functionals, self._functionals):
            self._functionals, self._anchors = functionals, []
            self._anchor(space.solver, space.base)
        most = min(_MOST_VECTORS, goal.memory // (64 * self.pencil.system.size))
        best, stalled, spent = np.inf, 0, set()
        while True:
            points, ratios = shortfall()
            ratios = np.nan_to_num(ratios, nan=1e300, posinf=1e300)
            if (ratios.sum() if summed else ratios.max()) <= 1:
                # Adjoints from the base alone say little about points far from it.
                if not self._anchor_ends(
                    points[ratios >= 0 if not summed else ratios >= 1e-3 * ratios.max()]
                ):
                    return
                continue
            progress = np.log(ratios.sum()) if summed else np.log(np.maximum(ratios, 1)).mean()
            best, stalled = (
                (progress, 0) if progress < best - 0.02 * abs(progress) else (best, stalled + 1)
            )
            ratios[np.isin(points, list(spent))] = 0
            if (
                stalled > _PATIENCE * (1 if space.solver.exact else 4)
                or space.count >= most
                or not ratios.any()
            ):
                return
            v, before = float(points[np.argmax(ratios)]), space.count
            if (solver := space.solver_at(v)) is not None:
                self._extend(solver, v)
                self._anchor(solver, v)
            if space.count == before:
                spent.add(v)

    def _extend(self, solver: Solver, v: float) -> None:
        before = self.space.count
        self.space.extend(solver, v, self._steps)
        if not self.space.count:  # the solution is zero
            self.space.add(np.ones(self.pencil.system.size))
        if self.space.count > before:
            self.space.project()

    def _anchor(self, solver: Solver, v: float) -> None:
        known = np.array([anchor.v for anchor in self._anchors])
        if v in known:
            return
        if not solver.exact and len(known):
            room = clearance(np.array([[v]]), self.space.reduced.poles)[0, 0]
            if abs(known - v).min() < room or len(known) >= 4 + self.space.count // 16:
                return
        anchor = self.space.anchor(solver, v, self._functionals)
        self._anchors = sorted([*self._anchors, anchor], key=lambda each: each.v)

    def _anchor_ends(self, points: Array) -> bool:
        """Anchor the far end of the points if the base is still the only anchor."""
        v = float(points[np.argmax(abs(points - self.space.base))])
        if len(self._anchors) > 1 or (solver := self.space.solver_at(v)) is None:
            return False
        self._anchor(solver, v)
        return len(self._anchors) > 1

    def _bounds(self, v: Array, top: int) -> list[Array]:
        """For each order: the error that a larger space would remove, all of it, and its floor."""
        space, anchors = self.space, self._anchors
        places = np.array([anchor.v for anchor in anchors])
        v = np.concatenate([v, places])
        above = np.clip(np.searchsorted(places, v), 0, len(places) - 1)
        below = np.clip(np.searchsorted(places, v, side="right") - 1, 0, len(places) - 1)
        known = [space.reduced.taylor(v[None], order)[0] for order in range(top + 1)]
        weighed = np.empty((top + 1, len(v), len(self._functionals)))
        step = max(1, _BLOCK_ENTRIES // self.pencil.system.size)
        for low, high in set(zip(below, above, strict=True)):
            adjoints = np.maximum(anchors[low].adjoints, anchors[high].adjoints)
            members = np.flatnonzero((below == low) & (above == high))
            for block in np.array_split(members, 1 + len(members) // step):
                residuals = space.residuals(v[block], [part[block] for part in known])
                weighed[:, block] = [abs(residual) @ adjoints.T for residual in residuals]

        def between(at_anchors: Array) -> Array:
            return np.maximum(at_anchors[below], at_anchors[above])

        # A mode that slows down between two anchors shows in the reduced problem's adjoint.
        gain = space.adjoint_sizes(v, self._functionals)
        weighed *= np.fmax(1, gain / between(gain[-len(places) :]))
        floor = between(np.array([anchor.floor for anchor in anchors]))
        missed = np.zeros(floor.shape)
        noise_level = np.zeros(floor.shape)
        if space.solver.exact:
            exact = np.array([anchor.solution for anchor in anchors]) @ self._functionals.T
            missed = 2 * between(
                abs(exact - known[0][-len(places) :] @ (self._functionals @ space.basis.T).T)
            )
            noise_level = 4 * between(
                np.where(np.isin(places, space.shifts)[:, None], weighed[0, -len(places) :], 0)
            )
        span = np.ptp(v) or np.inf
        room = np.minimum(clearance(v[None], space.reduced.poles)[0], span)[:, None]
        bounds, error = [], np.zeros(floor.shape)
        for order in range(top + 1):
            error = error / room + weighed[order]  # Cauchy's estimate for the adjoint's derivatives
            settled = (noise_level + floor) / room**order
            excess = np.where(error <= settled, 0.0, error)
            whole = error + (missed + floor) / room**order
            bounds.append(np.array([excess, whole, floor / room**order])[:, : -len(places)])
        return bounds

    @cached_property
    def _sentinel(self) -> Subspace:
        """The same pencil with a random right-hand side, which feels every pole."""
        space, system = self.space, self.pencil.system
        weights = self.pencil.at(np.array([[space.base]]))[:, 0]
        random = noise(system.size)
        rhs = (
            space.at_base @ random
            if space.solver.exact
            else row_scales(system, weights)[0] * random
        )
        return Subspace(
            replace(self.pencil, rhs=Weights.plain(rhs[None])), space.base, space.solver
        )

    def _suspects(self, v: Array, goal: Goal) -> Array:
        """Where the random right-hand side has no modest solution with a small residual."""
        space = self._sentinel
        scale = abs(space.target).mean()
        most = min(_MOST_VECTORS, goal.memory // (64 * self.pencil.system.size))
        shift, spent = space.base, set()
        while True:
            before = space.count
            if (solver := space.solver_at(shift)) is not None:
                space.extend(solver, shift, self._steps)
                space.project()
            if space.count == before:
                spent.add(shift)
            probes = Probes.choose(v, space.reduced.poles)
            at = probes.take(v)[0]
            known = space.reduced.taylor(at[None])[0]
            blocks = np.array_split(
                np.arange(len(at)), 1 + len(at) * len(space.target) // _BLOCK_ENTRIES
            )
            left = np.concatenate(
                [np.linalg.norm(space.residuals(at[b], [known[b]])[0], axis=1) for b in blocks]
            )
            left = np.nan_to_num(left / scale, nan=np.inf)
            huge = ~(np.linalg.norm(known, axis=1) < 1e6 * np.linalg.norm(space.reduced.constant))
            open_ = np.where(np.isin(at, list(spent)), 0.0, left)
            if open_.max() < 1e-4 or space.count >= most or len(spent) > _PATIENCE:
                return probes.spread((huge | (left >= 1e-4))[None])
            shift = float(at[np.argmax(open_)])
