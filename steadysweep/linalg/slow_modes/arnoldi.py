"""Arnoldi's iteration from a random vector, and where it proves that there is no eigenvalue.

After m steps on S = f(L) from a vector b, the Ritz values t_j and the lengths h_j of the new
directions obey |prod (S - t_j) b| = |b| prod h_j (Saad, Numerical Methods for Large Eigenvalue
Problems, chapter 6). If L has an eigenvalue z with the unit left vector w, it follows that

    |w.b| prod |f(z) - t_j| <= |b| prod h_j,

however far from normal L is. A random b is almost never nearly orthogonal to w. So there is no
eigenvalue where the product of distances is large, and those that are left lie beside Ritz values.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from steadysweep.arrays import EPS, TINY, Array, Sparse

MOST_STEPS = 200
SETTLED = 1e-11  # of its size: a Ritz value this sharp is an eigenvalue
_LOOKS = (12, 20, 30, 40, 50, 60, 70, 85, 100, 130, 160)  # steps after which Ritz values are taken
_MISS = 1e-7  # the chance that the random vector hides a given mode


class Unvouched(Exception):
    """The search cannot vouch for a result: its work is spent, or its solves are not accurate."""


@dataclass(frozen=True)
class Probe:
    """A start for the iteration, which all but surely overlaps with each slow mode this much."""

    vector: Array
    least_overlap: float
    fastest_rate: float = np.inf  # a mode that decays faster may have faded from it


@dataclass
class Search:
    """A real matrix L with no growing mode, and the work that is left for finding its slowest."""

    matrix: Sparse
    # The unknowns whose sum L conserves, if any. Only vectors with a sum of zero are used, which
    # leaves out the steady state exactly, however slow the next mode is.
    populations: Array
    seconds_left: float = np.inf  # counted from sizes, and never read from a clock
    generator: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    @property
    def size(self) -> int:
        return int(self.matrix.shape[0])

    @cached_property
    def mean_rate(self) -> float:
        """The mean decay rate of all the modes."""
        return float(-self.matrix.diagonal().mean())

    @cached_property
    def highest_frequency(self) -> float:
        """A bound on |Im z|: the norm of the antisymmetric part (Bendixson's theorem)."""
        return float(abs(self.matrix - self.matrix.T).sum(axis=1).max()) / 2 + TINY

    def spend(self, seconds: float) -> None:
        self.seconds_left -= seconds
        if self.seconds_left < 0:
            raise Unvouched

    def traceless(self, vectors: Array) -> Array:
        """Takes the trace out of vectors along the last axis, in place."""
        if len(self.populations):
            vectors[..., self.populations] -= vectors[..., self.populations].mean(-1, keepdims=True)
        return vectors

    def random(self, count: int, real: bool) -> Array:
        """Traceless Gaussian vectors (count, unknown), of variance one in each direction."""
        x, y = self.generator.standard_normal((2, count, self.size))
        return self.traceless(x if real else (x + 1j * y) / math.sqrt(2))

    def probe(self, real: bool = True) -> Probe:
        # A complex overlap is small only if both of its parts are.
        return Probe(self.random(1, real)[0], _MISS if real else math.sqrt(_MISS))


@dataclass(frozen=True)
class Eigenvectors:
    """Those of one eigenvalue, each (copy, unknown). Every copy grew from its own random vector."""

    right: Array
    left: Array  # left @ L = z left, with no conjugate


@dataclass(frozen=True)
class Krylov:
    """The iteration after m steps: S basis = basis hessenberg, but for one new direction."""

    basis: Array  # (m, unknown)
    hessenberg: Array  # (m, m)
    lengths: Array  # (m,)
    log_start: float  # of |b| over the least overlap that it is taken to have with any mode

    @cached_property
    def values(self) -> Array:
        """The Ritz values (m,), as eigenvalues of S."""
        return np.linalg.eigvals(self.hessenberg) + 0j

    @cached_property
    def blur(self) -> float:
        """How far rounding may move a well-conditioned Ritz value."""
        return 4 * EPS * float(np.linalg.norm(self.hessenberg, 1))

    @property
    def log_bound(self) -> float:
        """At an eigenvalue of S, the logarithms of the distances to `values` sum to no more."""
        return self.log_start + float(np.log(self.lengths).sum())

    def settled(self, wanted: Array) -> Array:
        """Which of the `wanted` Ritz values are eigenvalues to within SETTLED."""
        found = np.zeros(len(wanted), bool)
        if wanted.any():
            values, left, right = self._decomposition
            drifts = self.lengths[-1] * abs(right[-1]) / abs(np.sum(left.conj() * right, axis=0))
            own = abs(self.values[wanted, None] - values).argmin(axis=1)
            moves = drifts[own] + self.blur + abs(values[own] - self.values[wanted])
            found[wanted] = moves <= SETTLED * abs(values[own])
        return found

    def vector(self, value: complex) -> Array:
        """The unit Ritz vector (unknown,) of the Ritz value nearest to `value`."""
        values, _, right = self._decomposition
        return right[:, abs(values - value).argmin()] @ self.basis

    @cached_property
    def _decomposition(self) -> tuple[Array, Array, Array]:
        from scipy.linalg import eig

        values, left, right = eig(self.hessenberg, left=True)
        return values, left, right


def step_seconds(size: int, steps: float) -> float:
    """The time to make one real vector orthogonal to that many others."""
    return 1e-4 + 1.5e-9 * size * steps


def arnoldi(search: Search, apply: Callable[[Array], Array], probe: Probe) -> Iterator[Krylov]:
    """The iteration after more and more steps. `apply` is S, on one vector."""
    start, real = probe.vector, np.isrealobj(probe.vector)
    steps = min(MOST_STEPS, search.size - bool(len(search.populations)))
    basis = np.empty((steps + 1, search.size), start.dtype)
    hessenberg, lengths = np.zeros((steps + 1, steps), start.dtype), np.zeros(steps)
    basis[0] = start / np.linalg.norm(start)
    log_start = math.log(np.linalg.norm(start) / probe.least_overlap)
    for m in range(1, steps + 1):
        search.spend(step_seconds(search.size, m if real else 2 * m))
        image = apply(basis[m - 1])
        for _ in range(2):  # Gram-Schmidt twice keeps the basis orthogonal to rounding
            overlaps = (basis[:m] @ image.conj()).conj()
            image = search.traceless(image - overlaps @ basis[:m])
            hessenberg[:m, m - 1] += overlaps
        hessenberg[m, m - 1] = lengths[m - 1] = length = max(float(np.linalg.norm(image)), TINY)
        if not np.isfinite(length):
            raise Unvouched
        exhausted = length <= EPS * np.linalg.norm(hessenberg[:m, m - 1])
        if exhausted or m == steps or m in _LOOKS:
            search.spend(1e-3 + 2e-8 * m**3)
            yield Krylov(basis[:m], hessenberg[:m, :m], lengths[:m], log_start)
        if exhausted:
            return
        basis[m] = image / length
