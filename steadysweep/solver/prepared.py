"""The correlations of a state that `initial` picks among several.

Some modes of the Lindbladian then never decay: conserved quantities, and coherences that turn for
ever. Their share of a correlation lasts, and is left out. That takes all the eigenvalues of each
block of unknowns that the correlation reaches. Errors come from repeating it all with the
Lindbladian and the state moved by their rounding.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from steadysweep.algebra.nodes import Node
from steadysweep.arrays import EPS, Array, Sparse, noise, places_by_label
from steadysweep.engines.base import Functionals
from steadysweep.errors import InputError
from steadysweep.linalg.conserved import NULL_BELOW
from steadysweep.linalg.spectral.decaying import DecayingModes
from steadysweep.linalg.system import Terms, Weights
from steadysweep.model.lindblad.equations import Equations, components
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order
from steadysweep.results import Status
from steadysweep.solver.context import SolveContext
from steadysweep.solver.each_point import solve_each_point
from steadysweep.solver.points import ParameterPoints

_SEEDS = (0, 1, 2)  # of the random moves; the first is none
_SHAKE = 3 * EPS  # the rounding of an entry, over its size
_SAFETY = 8.0  # on the larger change from two random moves, which may both happen to be small
_LARGEST_BLOCK = 4096  # minutes a point
_BYTES_AN_ENTRY, _BYTES_AN_ORDER = 200, 64  # of a block's Schur form, bases and projector
_SHIFT_ENTRIES = 1_000_000  # unknowns times the frequencies that are solved for together


class Prepared:
    """The state that `initial` picks at a column of points, and its correlations."""

    def __init__(self, context: SolveContext, points: ParameterPoints, orders: list[Order]) -> None:
        """`orders` are the Taylor coefficients that any correlation will need, lowest first."""
        self._context, self._points = context, points
        equations = context.model.equations
        variables = context.model.catalogue.variables
        first, kinds = points.rows_alike_in(variables)
        self._members = places_by_label(kinds)
        distinct, own = points.take(first), [o for o in orders if set(o) <= variables]
        whole = Functionals.whole_solution(len(equations.kept))
        self._state = solve_each_point(
            replace(context, witness=None), context.main, distinct, own, whole
        )
        self._weights = _by_point(distinct, list(equations.terms), own)
        self.status = self._state.status[kinds]  # (point, 1)

    def correlations(
        self, source: Sparse, rows: Array, frequency: Node, orders: list[Order]
    ) -> dict[Order, Estimate]:
        """The series of rows @ (i w - L)^-1 source rho without the lasting modes: (point, row)."""
        equations = self._context.model.equations
        frequencies = _by_point(self._points, [frequency], orders)
        shape = (len(orders), self._points.size, len(rows))
        copies, sizes = np.zeros((len(_SEEDS), *shape), complex), np.zeros(shape)
        reached = abs(source[:, equations.kept]).sum(axis=1) > 0
        every = enumerate(_blocks(equations))
        blocks = {k: len(b) for k, b in every if reached[b].any() and rows[:, b].any()}
        self._require_room(max(blocks.values(), default=0), len(self._weights))
        for kind, members in enumerate(self._members):
            for block in blocks if self.status[members[0], 0] <= Status.DIRECT else []:
                shifts = {o: 1j * frequencies[o].value[members, 0] for o in orders}
                found = self._of_block(kind, block, source, rows, shifts)
                if found is None:
                    self.status[members] = Status.NOT_UNIQUE
                    break
                copies[:, :, members] += found[0]
                sizes[:, members] += found[1]
        error = _SAFETY * (abs(copies[1:] - copies[0]).max(axis=0) + EPS * sizes)
        return {o: Estimate(copies[0, k], error[k], error[k]) for k, o in enumerate(orders)}

    def _of_block(
        self, kind: int, number: int, source: Sparse, rows: Array, shifts: Mapping[Order, Array]
    ) -> tuple[Array, Array] | None:
        """Each copy's values (copy, order, shift, row), and their sizes without that first axis.

        None where a slow mode cannot be told from one that lasts.
        """
        equations = self._context.model.equations
        block, (terms, sizes) = _blocks(equations)[number], _terms_of(equations, number)
        n, rows = len(block), rows[:, block]
        own = {o: w[kind, None] for o, w in self._weights.items() if o in shifts}
        exact = {o: (terms.dense(w.value)[0], sizes.dense(w.size)[0]) for o, w in own.items()}
        generator, size = exact[()]
        least = NULL_BELOW * size.sum(axis=1).max()
        # Rows on their own scales show a decay that is too slow for an eigenvalue to show.
        scaled = generator / np.where(size.any(axis=1), size.max(axis=1), 1.0)[:, None]
        zeros = np.sum(np.linalg.svd(scaled, compute_uv=False) < NULL_BELOW)
        copies: list[Array] = []
        counts = set()
        for seed in _SEEDS:
            shake = _SHAKE * noise(n, n, seed=seed) * bool(seed)
            modes = DecayingModes({o: m + shake * s for o, (m, s) in exact.items()}, least)
            counts.add(len(modes.undamped))
            if np.sum(abs(modes.undamped) <= least) != zeros or len(counts) > 1:
                return None
            sources = {o: (source @ self._moved_state(kind, o, seed))[block] for o in own}
            step, pieces = max(1, _SHIFT_ENTRIES // n), []
            for start in range(0, len(shifts[()]), step):
                some = {o: each[start : start + step] for o, each in shifts.items()}
                some[()] = some[()] * (1 + _SHAKE * seed)
                pieces.append([list(part.values()) for part in modes.resolved(some, sources, rows)])
            copies.append(np.concatenate(pieces, axis=-1).mT)
        return np.array(copies)[:, 0], copies[0][1].real

    def _moved_state(self, kind: int, order: Order, seed: int) -> Array:
        """A Taylor coefficient of all the unknowns, moved at random by its error."""
        x, blur = (part[order][kind, 0] for part in (self._state.unchecked, self._state.blur))
        moved = x + (blur + _SHAKE * abs(x)) * noise(len(x), seed=seed) * bool(seed)
        return self._context.model.equations.widened(moved).ravel()

    def _require_room(self, size: int, orders: int) -> None:
        each = _BYTES_AN_ENTRY + _BYTES_AN_ORDER * orders
        most = min(_LARGEST_BLOCK, int((self._context.budget.memory / each) ** 0.5))
        if size > most:
            raise InputError(
                "with several steady states, a spectrum or a noise takes every eigenvalue of a "
                f"block of {size:,} unknowns, past the limit of {most:,}",
                remedy="Use smaller spaces, or keep only the states that `initial` leads to.",
            )


def _by_point(
    points: ParameterPoints, nodes: list[Node], orders: list[Order]
) -> dict[Order, Weights]:
    """The nodes' Taylor coefficients at a column of points, as (point, node)."""
    shape, series = (points.size, len(nodes)), points.weight_series(nodes, orders)
    return {o: w.map(lambda part: np.broadcast_to(part[:, 0], shape)) for o, w in series.items()}


@lru_cache(maxsize=2)
def _blocks(equations: Equations) -> list[Array]:
    """The sets of unknowns that no term joins to the rest."""
    return places_by_label(components(equations.terms, equations.size))


@lru_cache(maxsize=64)
def _terms_of(equations: Equations, number: int) -> tuple[Terms, Terms]:
    return equations.terms_on(_blocks(equations)[number])
