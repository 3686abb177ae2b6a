"""A model as a baseline sees it: one whole Lindbladian at each point, and what to read from it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from steadysweep.algebra.build import ONE
from steadysweep.algebra.nodes import (
    PHASE,
    Expect,
    Fixed,
    Integral,
    Node,
    Operation,
    State,
    StateLeaf,
    find,
)
from steadysweep.arrays import EPS, Array, Sparse, unravel
from steadysweep.assembly import build_model
from steadysweep.config.records import Config
from steadysweep.errors import InputError
from steadysweep.linalg.system import Terms
from steadysweep.model.lindblad.superoperators import Entries
from steadysweep.model.model import Model
from steadysweep.observables.base import Quantity
from steadysweep.observables.fisher import Fisher
from steadysweep.observables.fluctuations.correlations import Correlation
from steadysweep.observables.fluctuations.counting import CountCorrelation
from steadysweep.observables.gap.quantity import Gap
from steadysweep.results import Result, Status
from steadysweep.solver.points import ParameterPoints

_BEYOND_THE_STATE: dict[type, str] = {
    Correlation: "a spectrum or a noise",
    CountCorrelation: "a spectrum or a noise",
    Gap: "a gap",
    Fisher: "a Fisher information",
    Integral: "an integral",
}


def spread_over(total: int, count: int) -> Array:
    """Indices in the middle of `count` equal parts, or all of them."""
    count = min(count, total)
    return (2 * np.arange(count) + 1) * total // (2 * count)


def obstacle(observable: Node) -> str | None:
    """What keeps an observable from being read off the steady state at its own point."""
    for node in find([observable], Node):
        if type(node) in _BEYOND_THE_STATE:
            return _BEYOND_THE_STATE[type(node)]
        if isinstance(node, Quantity | Operation):
            return "more than expectation values"
        if isinstance(node, Fixed) and node.variable != PHASE:
            return "a series"
        if isinstance(node, StateLeaf) and node.order:
            return "a derivative"
    return None


@dataclass(frozen=True, eq=False)
class Problem:
    """A model with all the real unknowns of its layout: a baseline seeks no decoupled blocks.

    A large model's layout is already cut by its conserved charges, and the baseline gains by that
    too. Its readings at a point are the linear functions of the state that the observables need.
    """

    model: Model
    answered: Array  # the flat indices of the points that have a steady state

    @classmethod
    def behind(cls, config: Config, result: Result) -> Problem:
        """The problem that a result answers, at the order and the sizes that it settled on."""
        if "floquet_method" in result.diagnostics.details:
            raise InputError(
                "bench has no baseline for a drive that takes the propagator over a period",
                config.floquet.at if config.floquet else None,
                "Use a smooth drive, or time `solve` itself.",
            )
        if config.baths:
            cause, at = "bench has no baseline for baths", next(iter(config.baths.values())).at
            raise InputError(cause, at, "Write them as jumps, or time `solve` itself.")
        order = result.diagnostics.details.get("floquet_order")
        averaged = result.command == "average"
        details = result.diagnostics.details
        sizes = {name: int(details[f"fock_size_{name}"]) for name in config.automatic_sizes}
        config = replace(config, fock_sizes=sizes)
        model = build_model(config, averaged, None if order is None else int(order))
        return cls(model, np.flatnonzero(result.diagnostics.status < Status.NOT_UNIQUE))

    @property
    def size(self) -> int:
        return self.model.equations.size

    @cached_property
    def grid(self) -> tuple[int, ...]:
        return tuple(map(len, self.model.axes.values()))

    @cached_property
    def solves(self) -> int:
        """How many points differ in their state. An axis that only an observable names is free."""
        moving = self.model.catalogue.variables.union(*(s.free for s in self.model.spreads))
        return math.prod(len(axis) for name, axis in self.model.axes.items() if name in moving)

    @cached_property
    def observables(self) -> Mapping[str, Node]:
        """Those that a baseline can compute."""
        return {name: node for name, node in self.model.observables.items() if not obstacle(node)}

    def some_points(self, count: int) -> Array:
        """The flat indices of at most `count` points that have a state, evenly spread."""
        return self.answered[spread_over(len(self.answered), count)]

    def points_at(self, points: Array) -> ParameterPoints:
        """The sweep's points with these flat indices, as one column."""
        places = unravel(points, self.grid)
        axes = zip(self.model.axes.items(), places, strict=True)
        values = {name: axis[place, None] for (name, axis), place in axes}
        return ParameterPoints(
            dict.fromkeys(self.model.shifted, np.zeros((1, 1))) | values, (len(points), 1)
        )

    def weights(self, points: ParameterPoints) -> Array:
        """The weights of the Lindbladian's terms, as (point, term)."""
        weights = points.weights(list(self.model.equations.terms)).value
        return np.broadcast_to(weights, (*points.shape, weights.shape[-1])).reshape(points.size, -1)

    @cached_property
    def _terms(self) -> Mapping[Node, Entries]:
        """The model's, with a decay for the unknowns that weak beams' responses leave unused."""
        equations = self.model.equations
        terms = dict(equations.terms)
        if self.model.no_states:
            used = [equations.kept, *(term.rows for term in terms.values())]
            idle = np.setdiff1d(np.arange(self.size), np.concatenate(used))
            terms[ONE] = Entries.joined(
                [terms[ONE], Entries.exact(idle, idle, -np.ones(len(idle)))]
            )
        return terms

    @cached_property
    def lindbladian(self) -> Terms:
        return Terms([term.matrix(self.size) for term in self._terms.values()])

    @cached_property
    def bordered(self) -> Terms:
        """The Lindbladian with the trace in place of one equation. It is solved for `unit`."""
        equations = self.model.equations
        return Terms([t.matrix(self.size) for t in equations.bordered(self._terms).values()])

    @cached_property
    def unit(self) -> Array:
        return (np.arange(self.size) == self.model.equations.trace_row) * 1.0

    @cached_property
    def trace(self) -> Array:
        """The trace as a row, over the real unknowns and the complex ones alike."""
        return np.isin(np.arange(self.size), self.model.equations.populations) * 1.0

    @cached_property
    def textbook(self) -> Terms:
        """The complex Lindbladian that acts on rho's stacked columns, as most people write it."""
        there, back = self._to_columns, self._from_columns
        terms = []
        for term in self.lindbladian.matrices:
            # What cancels must go, or a baseline would factorize a fuller matrix than need be.
            matrix, rounding = there @ term @ back, 4 * EPS * (abs(there) @ abs(term) @ abs(back))
            terms.append(sparse.csr_array(matrix.multiply(abs(matrix) > rounding)))
            terms[-1].eliminate_zeros()
        return Terms(terms)

    @cached_property
    def _to_columns(self) -> Sparse:
        """The matrix that takes the real unknowns to rho's stacked complex columns."""
        equations = self.model.equations
        columns = equations.layout.to_elements().conj()  # of a Hermitian matrix, from its rows
        return sparse.kron(sparse.eye_array(equations.blocks), columns, format="csr")

    @cached_property
    def _from_columns(self) -> Sparse:
        adjoint = self._to_columns.conj().T
        return sparse.diags_array(1 / (adjoint @ self._to_columns).diagonal()) @ adjoint

    @cached_property
    def functionals(self) -> list[int]:
        """The catalogue's numbers of the expectation values that the observables read."""
        leaves = find(self.observables.values(), Expect)
        return sorted({leaf.functional for leaf in leaves})

    @cached_property
    def reading_rows(self) -> Sparse:
        """The matrix (reading, unknown): the functionals, then the unknowns if they are needed."""
        whole = find(self.observables.values(), State)
        kept = self.model.equations.kept[: None if whole else 0]
        rows = sparse.csr_array(self.model.catalogue.whole(self.functionals))
        return sparse.vstack([rows, sparse.eye_array(self.size, format="csr")[kept]], format="csr")

    @cached_property
    def textbook_reading_rows(self) -> Sparse:
        return self.reading_rows @ self._from_columns
