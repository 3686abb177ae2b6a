"""The steady state's equations, L rho = 0 and Tr rho = 1, as one real linear system A x = b.

L conserves the trace, so the equation of any one population follows from the others. The trace
takes its row, which makes A invertible exactly where the steady state is unique.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.arrays import Array, noise, unravel
from steadysweep.linalg.system import System, Terms
from steadysweep.model.hilbert.operators import Matrix
from steadysweep.model.lindblad import floquet
from steadysweep.model.lindblad.preconditioner import DriftInverse
from steadysweep.model.lindblad.superoperators import Entries, to_matrices

_BLOCK_ENTRIES = 100_000  # made into matrices at a time, as that takes five copies


@dataclass(frozen=True, eq=False)
class ParametricSystem:
    """The linear system A(p) x = b as a function of the parameters p.

    A(p) is the sum over k of coefficients[k](p) * A_k. The `System` holds the numbers alone: the
    fixed matrices A_k and the vector b. It is all that the engines see, with the values of the
    coefficients at some points as its weights.
    """

    system: System
    coefficients: tuple[Node, ...]

    @cached_property
    def variables(self) -> frozenset[str]:
        return frozenset().union(*(coefficient.free for coefficient in self.coefficients))


@dataclass(frozen=True, eq=False)
class Equations:
    """The Lindbladian of a model, with the layout of its unknowns and the systems to solve.

    There are `size` real unknowns: `blocks` blocks of d^2, each a Hermitian matrix as
    `superoperators` lays it out. A constant drive has one block, and a periodic one those of
    `floquet`. A symmetry may cut some unknowns off from the trace, which leaves them zero. The
    others are `kept`, and `main` is the system for them. A state is passed around as its kept
    unknowns.
    """

    terms: Mapping[Node, Entries]  # L is the sum of coefficient * term; ONE is the first
    dimension: int  # d
    order: int | None  # the highest harmonic of the state; None if the drive is constant
    start: Array | None  # the initial state's unknowns, shape (d^2,)
    drifts: list[tuple[Node, Matrix]]  # as in `Generator`, for the preconditioner

    @property
    def blocks(self) -> int:
        """One for the mean, and a cosine and a sine for each harmonic of the drive."""
        return 2 * (self.order or 0) + 1

    @property
    def size(self) -> int:
        """The number of unknowns, kept or not."""
        return self.blocks * self.dimension**2

    @cached_property
    def populations(self) -> Array:
        """Where the diagonal of rho lies within a block, shape (d,)."""
        return np.arange(self.dimension) * (self.dimension + 1)

    @cached_property
    def partners(self) -> Array:
        """A label for each unknown: one for all the real parts of rho_ij at one harmonic."""
        d = self.dimension
        block, row, column = unravel(np.arange(self.size), (self.blocks, d, d))
        return ((block + 1) // 2 * d + np.minimum(row, column)) * d + np.maximum(row, column)

    @cached_property
    def trace_row(self) -> int:
        """The row of a block that holds the trace: that of the population with the least loss.

        That level is likely to be full, so the small populations keep equations of their own.
        """
        whole = Entries.joined(
            term.where(term.rows == term.columns) for term in self.terms.values()
        )
        loss = np.bincount(whole.rows, abs(whole.values), self.size)[self.populations]
        return int(self.populations[np.argmin(loss)])

    def bordered(self, terms: Mapping[Node, Entries]) -> dict[Node, Entries]:
        """The terms with the trace of each block in place of its row `trace_row`."""
        n, d = self.dimension**2, self.dimension
        cleared = {
            node: term.where(term.rows % n != self.trace_row) for node, term in terms.items()
        }
        trace = Entries.exact(np.full(d, self.trace_row), self.populations, np.ones(d))
        cleared[build.ONE] = Entries.joined(
            [cleared[build.ONE], trace.tiled(np.eye(self.blocks), n)]
        )
        return cleared

    @cached_property
    def _bordered(self) -> dict[Node, Entries]:
        return self.bordered(self.terms)

    @cached_property
    def whole_start(self) -> Array | None:
        """The initial state as a vector of shape (size,); None if there is none.

        A conserved quantity times this vector is its value at t = 0, where every sine is zero.
        """
        if self.start is None:
            return None
        at_zero = np.array([1.0] + [2.0, 0.0] * (self.order or 0))
        return np.outer(at_zero, self.start).ravel()

    @cached_property
    def kept(self) -> Array:
        """The indices of the unknowns that are connected to the trace or to the initial state."""
        labels = components(self._bordered, self.size)
        reached = [
            self.trace_row,
            *([] if self.whole_start is None else np.flatnonzero(self.whole_start)),
        ]
        return np.flatnonzero(np.isin(labels, labels[reached]))

    @property
    def kept_start(self) -> Array | None:
        """`whole_start` on the kept unknowns."""
        return None if self.whole_start is None else self.whole_start[self.kept]

    @cached_property
    def main(self) -> ParametricSystem:
        """The system whose solution is the kept unknowns of the steady state."""
        return self._part(self.kept, (self.kept == self.trace_row) * 1.0)

    @cached_property
    def dropped(self) -> ParametricSystem | None:
        """The system of the other unknowns, if there are any, with a random right-hand side.

        It is solved only to see if it is singular, which would mean a second steady state.
        """
        rest = np.setdiff1d(np.arange(self.size), self.kept)
        return self._part(rest, noise(len(rest))) if len(rest) else None

    def _part(self, unknowns: Array, rhs: Array) -> ParametricSystem:
        terms = restricted(self._bordered, unknowns, self.size)
        inverse = None
        if self.order is None:
            shares = [(dict(build.terms_of(c)), matrix) for c, matrix in self.drifts]
            drifts = [[(own[node].real, m) for own, m in shares if node in own] for node in terms]
            inverse = DriftInverse(drifts, unknowns, self.dimension)
        made = parametric_system(terms, rhs)
        traces = tuple(np.flatnonzero(unknowns % self.dimension**2 == self.trace_row).tolist())
        partners = self.partners[unknowns]
        system = replace(made.system, preconditioner=inverse, constraints=traces, partners=partners)
        return replace(made, system=system)

    def widened(self, unknowns: Array) -> Array:
        """All the unknowns, as (..., block, d^2), from the kept ones along the last axis."""
        whole = np.zeros((*unknowns.shape[:-1], self.size), unknowns.dtype)
        whole[..., self.kept] = unknowns
        return whole.reshape(*unknowns.shape[:-1], self.blocks, self.dimension**2)

    def matrices(self, unknowns: Array) -> Array:
        """Density matrices from kept unknowns of shape (..., kept).

        The shape is (..., d, d). Under a periodic drive it is (..., harmonic, d, d), with the
        harmonics from -order to order.
        """
        rows, step = unknowns.reshape(-1, unknowns.shape[-1]), max(1, _BLOCK_ENTRIES // self.size)
        each = (*([] if self.order is None else [self.blocks]), self.dimension, self.dimension)
        found = np.empty((len(rows), *each), complex)
        for start in range(0, len(rows), step):
            found[start : start + step] = self._matrices(rows[start : start + step])
        return found.reshape(*unknowns.shape[:-1], *each)

    def _matrices(self, unknowns: Array) -> Array:
        whole = self.widened(unknowns)
        whole = whole[..., 0, :] if self.order is None else floquet.to_harmonics(self.order) @ whole
        return to_matrices(whole, self.dimension)

    def unknowns(self, matrices: Array) -> Array:
        """The inverse of `matrices`, for a stack of them: complex, of shape (stack, kept)."""
        flipped = matrices.mT
        whole = np.triu(matrices + flipped) / 2 + np.tril(flipped - matrices, -1) / 2j
        whole = whole.reshape(len(matrices), self.blocks, self.dimension**2)
        if self.order is not None:
            whole = np.linalg.solve(floquet.to_harmonics(self.order), whole)
        return whole.reshape(len(matrices), self.size)[:, self.kept]


def components(terms: Mapping[Node, Entries], size: int) -> Array:
    """For each unknown, the least one that the terms connect it to: shape (size,).

    These label the connected components of the graph, found by hooking and pointer jumping.
    """
    whole = Entries.joined(terms.values())
    labels = np.arange(size)
    while True:  # hook each tree under its least neighbour, then flatten; csgraph is slow to import
        ends = labels[whole.rows], labels[whole.columns]
        if np.array_equal(*ends):
            return labels
        np.minimum.at(labels, np.maximum(*ends), np.minimum(*ends))
        while not np.array_equal(labels, flatter := labels[labels]):
            labels = flatter


def restricted(terms: Mapping[Node, Entries], unknowns: Array, size: int) -> dict[Node, Entries]:
    """The terms on unknowns that nothing connects to the others, renumbered."""
    places = np.full(size, -1)
    places[unknowns] = np.arange(len(unknowns))
    moved = {
        n: Entries(places[t.rows], places[t.columns], t.values, t.sizes) for n, t in terms.items()
    }
    kept = {node: term.where(term.rows >= 0) for node, term in moved.items()}
    return {node: term for node, term in kept.items() if len(term.rows) or node is build.ONE}


def parametric_system(terms: Mapping[Node, Entries], rhs: Array) -> ParametricSystem:
    """The system (sum of coefficient * term) x = rhs. ONE must be the first coefficient."""
    values = Terms([term.matrix(len(rhs)) for term in terms.values()])
    sizes = Terms([term.matrix(len(rhs), term.sizes) for term in terms.values()])
    return ParametricSystem(System(values, sizes, rhs), tuple(terms))
