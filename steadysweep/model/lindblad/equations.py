"""The steady state's equations, L rho = 0 and Tr rho = 1, as one real linear system A x = b.

L conserves the trace, so the equation of any one population follows from the others. The trace
takes its row, which makes A invertible exactly where the steady state is unique.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import PHASE, Node
from steadysweep.arrays import Array, noise
from steadysweep.linalg.system import System, Terms
from steadysweep.model.hilbert.operators import Matrix, require_dense_room
from steadysweep.model.lindblad import floquet
from steadysweep.model.lindblad.layout import Layout
from steadysweep.model.lindblad.preconditioner import MOST_SECTORS, DriftInverse
from steadysweep.model.lindblad.superoperators import Entries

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

    There are `size` real unknowns: `blocks` blocks, each a Hermitian matrix as `layout` lays it
    out. A constant drive has one block, and a periodic one those of
    `floquet`. A symmetry may cut some unknowns off from the trace, which leaves them zero. The
    others are `kept`, and `main` is the system for them. A state is passed around as its kept
    unknowns.
    """

    terms: Mapping[Node, Entries]  # L is the sum of coefficient * term; ONE is the first
    layout: Layout
    order: int | None  # the highest harmonic of the state; None if the drive is constant
    start: Array | None  # the initial state's unknowns, shape (layout.size,)
    drifts: list[tuple[Node, Matrix]]  # as in `Generator`, for the preconditioner
    frequency: Node | None = None  # of the drive, if `propagated`
    # Baths are not among the terms, and may connect any unknowns: see `baths/environment.py`.
    keeps_all: bool = field(default=False, kw_only=True)
    # If the equations have a basis of their own: the unitary (d, d) from that to the user's.
    turn: Array | None = field(default=None, kw_only=True)

    @property
    def propagated(self) -> bool:
        """Whether the terms still depend on time, and so are for `solver/propagator`.

        There is then one block, which is the state at any one time, and the order is zero.
        """
        return self.frequency is not None

    @property
    def variables(self) -> frozenset[str]:
        """Those that the state depends on."""
        timing = frozenset() if self.frequency is None else self.frequency.free | {PHASE}
        return timing.union(*(node.free for node in self.terms))

    @property
    def order_asked(self) -> int | None:
        """The order with which the model can be built again."""
        return floquet.PROPAGATED if self.propagated else self.order

    @property
    def dimension(self) -> int:
        return self.layout.dimension

    @property
    def blocks(self) -> int:
        """One for the mean, and a cosine and a sine for each harmonic of the drive."""
        return 2 * (self.order or 0) + 1

    @property
    def size(self) -> int:
        """The number of unknowns, kept or not."""
        return self.blocks * self.layout.size

    @property
    def state_entries(self) -> int:
        """The number of complex entries in one state, as `matrices` gives it."""
        return self.blocks * self.dimension**2

    @property
    def populations(self) -> Array:
        """Where the diagonal of rho lies within a block, shape (d,) unless some do not exist."""
        return self.layout.existing(self.layout.populations)

    @cached_property
    def partners(self) -> Array:
        """A label for each unknown: one for all the real parts of rho_ij at one harmonic."""
        row, column = self.layout.elements
        within = self.layout.place(np.minimum(row, column), np.maximum(row, column))
        return np.add.outer((np.arange(self.blocks) + 1) // 2 * self.layout.size, within).ravel()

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
        n, d = self.layout.size, len(self.populations)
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
        if self.keeps_all:
            return np.arange(self.size)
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
        rest = self.layout.existing(np.setdiff1d(np.arange(self.size), self.kept))
        rest = self.layout.of_equal_charge(rest)
        return self._part(rest, noise(len(rest))) if len(rest) else None

    def terms_on(self, unknowns: Array) -> tuple[Terms, Terms]:
        """The Lindbladian's terms among these unknowns, and the scale of each entry's rounding."""
        n, terms = self.size, self.terms.values()
        values = Terms([term.matrix(n)[unknowns][:, unknowns] for term in terms])
        return values, Terms([term.matrix(n, term.sizes)[unknowns][:, unknowns] for term in terms])

    def _part(self, unknowns: Array, rhs: Array) -> ParametricSystem:
        terms = restricted(self._bordered, unknowns, self.size)
        inverse = None
        if self.order is None and len(self.layout.lengths) <= MOST_SECTORS:
            shares = [(dict(build.terms_of(c)), matrix) for c, matrix in self.drifts]
            drifts = [[(own[node].real, m) for own, m in shares if node in own] for node in terms]
            inverse = DriftInverse(drifts, unknowns, self.layout)
        made = parametric_system(terms, rhs)
        traces = tuple(np.flatnonzero(unknowns % self.layout.size == self.trace_row).tolist())
        partners = self.partners[unknowns]
        system = replace(made.system, preconditioner=inverse, constraints=traces, partners=partners)
        return replace(made, system=system)

    def widened(self, unknowns: Array) -> Array:
        """All the unknowns, as (..., block, unknown), from the kept ones along the last axis."""
        whole = np.zeros((*unknowns.shape[:-1], self.size), unknowns.dtype)
        whole[..., self.kept] = unknowns
        return whole.reshape(*unknowns.shape[:-1], self.blocks, self.layout.size)

    def matrices(self, unknowns: Array, turned: bool = True) -> Array:
        """Density matrices from kept unknowns of shape (..., kept).

        The shape is (..., d, d). Under a periodic drive it is (..., harmonic, d, d), with the
        harmonics from -order to order. They are in the user's basis if `turned`.
        """
        require_dense_room(self.dimension)
        rows = unknowns.reshape(-1, unknowns.shape[-1])
        step = max(1, _BLOCK_ENTRIES // self.state_entries)
        each = (*([] if self.order is None else [self.blocks]), self.dimension, self.dimension)
        found = np.empty((len(rows), *each), complex)
        for start in range(0, len(rows), step):
            some = self._matrices(rows[start : start + step])
            if turned and self.turn is not None:
                some = self.turn @ some @ self.turn.conj().T
            found[start : start + step] = some
        return found.reshape(*unknowns.shape[:-1], *each)

    def _matrices(self, unknowns: Array) -> Array:
        whole = self.widened(unknowns)
        whole = whole[..., 0, :] if self.order is None else floquet.to_harmonics(self.order) @ whole
        return self.layout.to_matrices(whole)

    def unknowns(self, matrices: Array) -> Array:
        """The inverse of `matrices`, for a stack of them: complex, of shape (stack, kept)."""
        if self.turn is not None:
            matrices = self.turn.conj().T @ matrices @ self.turn
        flipped = matrices.mT
        whole = np.triu(matrices + flipped) / 2 + np.tril(flipped - matrices, -1) / 2j
        whole = whole[..., *self.layout.elements].reshape(
            len(matrices), self.blocks, self.layout.size
        )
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
