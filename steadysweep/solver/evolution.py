"""Evolves traceless matrices in time under the Lindbladian: functionals of exp(L t) f."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from steadysweep.arrays import Array, Sparse
from steadysweep.linalg.exponential import squaring, stepping
from steadysweep.linalg.system import Terms, Weights
from steadysweep.model.lindblad.equations import Equations, components
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order, splits

STACKED_UP_TO = 64  # unknowns: up to here many matrices are squared in one call
_BATCH_ENTRIES = 500_000  # of the matrices and vectors of one such call
MOST_SECONDS = 600  # for one state, by the estimates


@dataclass(frozen=True)
class Evolution:
    """The Lindbladian on the unknowns that lead from a source to some functionals.

    One population is left out, as minus the sum of the others. That removes the steady state's
    own mode, in which rounding errors would never decay.
    """

    unknowns: Array  # their places among all the unknowns
    terms: Terms  # for the coefficients of `equations.terms`
    sizes: Terms
    rows: Weights  # the functionals, (row, unknown)

    @classmethod
    def between(cls, equations: Equations, source: Sparse, rows: Array) -> Evolution:
        """For functionals (row, all unknowns), and f = source(rho) - rho Tr source(rho)."""
        labels, last = _blocks(equations), equations.trace_row
        filled = labels[np.flatnonzero(abs(source[:, equations.kept]).sum(axis=1))]
        wanted = np.isin(labels, np.intersect1d(filled, labels[rows.any(axis=0)]))
        wanted[last] = False
        unknowns = np.flatnonzero(wanted)
        others = np.flatnonzero(np.isin(unknowns, equations.populations))
        places = np.r_[unknowns, np.full(len(others), last)], np.r_[: len(unknowns), others]
        signs = np.r_[np.ones(len(unknowns)), -np.ones(len(others))]
        widen = sparse.csr_array((signs, places), (equations.size, len(unknowns)))
        terms, n = equations.terms.values(), equations.size
        return cls(
            unknowns,
            Terms([term.matrix(n)[unknowns] @ widen for term in terms]),
            Terms([term.matrix(n, term.sizes)[unknowns] @ abs(widen) for term in terms]),
            Weights(rows @ widen, abs(rows) @ abs(widen)),
        )

    def evolved(
        self,
        weights: Mapping[Order, Weights],
        start: Mapping[Order, Weights],
        times: Array,
        rates: int,
        memory: int,
    ) -> Estimate:
        """The functionals' Taylor coefficients, as (state, time, rate, order, row).

        `weights` (state, term) and `start` (state, all unknowns) are Taylor series in the
        parameters, and `times` (state, time) rise. Rate k is the k-th derivative in time, up to
        `rates`. The coefficients of all orders evolve together, under one block triangular matrix.
        """
        orders, shape = list(weights), (*times.shape, rates + 1, len(weights), len(self.rows.value))
        if not (n := len(orders) * len(self.unknowns)):
            return Estimate(*np.zeros((3, *shape)))
        pairs = [
            (start[o].value[:, self.unknowns], start[o].size[:, self.unknowns]) for o in orders
        ]
        y = Weights(*map(np.hstack, zip(*pairs, strict=True)))
        rows = self.rows.map(lambda part: np.kron(np.eye(len(orders)), part))
        step = max(1, _BATCH_ENTRIES // (n * (n + times.shape[1]))) if n <= STACKED_UP_TO else 1
        pieces = []
        for first in range(0, len(times), step):
            some = slice(first, first + step)
            here = {order: each[some] for order, each in weights.items()}
            way = self._stacked if n <= STACKED_UP_TO else self._raced
            pieces.append(way(here, y[some], rows, times[some], rates, memory))
        return Estimate(*(np.concatenate(p).reshape(shape) for p in zip(*pieces, strict=True)))

    def _stacked(
        self,
        weights: Mapping[Order, Weights],
        y: Weights,
        rows: Weights,
        times: Array,
        rates: int,
        memory: int,
    ) -> Estimate:
        value = {order: self.terms.dense(each.value) for order, each in weights.items()}
        size = {order: self.sizes.dense(each.size) for order, each in weights.items()}
        matrices = Weights(*(np.block(_triangle(part, 0 * part[()])) for part in (value, size)))
        rows = rows.map(lambda part: np.broadcast_to(part, (len(times), *part.shape)))
        rows = _with_rates(rows, matrices.value, matrices.size, rates)
        return squaring.by_squaring(matrices, y, rows, times)

    def _raced(
        self,
        weights: Mapping[Order, Weights],
        y: Weights,
        rows: Weights,
        times: Array,
        rates: int,
        memory: int,
    ) -> Estimate:
        """Steps for one state, for as long as squaring would take, and then that.

        Nothing tells beforehand how soon the vector dies away, which ends the steps.
        """
        value = {order: self.terms.sparse(each.value[0]) for order, each in weights.items()}
        size = {order: self.sizes.sparse(each.size[0]) for order, each in weights.items()}
        matrix, sizes = (
            sparse.block_array(_triangle(part, None), format="csr") for part in (value, size)
        )
        n, reach = matrix.shape[0], sizes.sum(axis=0).max() * times.max()
        squared = squaring.seconds(n, times.size, reach)
        fits = squaring.BYTES_AN_ENTRY * n * (n + times.size) < memory and squared < MOST_SECONDS
        steps = (squared if fits else MOST_SECONDS) / stepping.seconds_a_step(n, matrix.nnz)
        read = _with_rates(rows, matrix, sizes, rates)
        found = stepping.by_stepping(matrix, sizes, y[0], read, times[0], int(steps))
        if fits and np.isnan(found.value).any():
            return self._stacked(weights, y, rows, times, rates, memory)
        return found.map(lambda part: part[None])


@lru_cache(maxsize=2)
def _blocks(equations: Equations) -> Array:
    """A label for each unknown, shared by those that the Lindbladian or the steady state joins."""
    labels = components(equations.terms, equations.size)
    labels[equations.kept] = -1
    return labels


def _triangle(series: Mapping[Order, Array], zero: Array | None) -> list[list[Array]]:
    """The blocks of the matrix that multiplies one Taylor series by this one."""
    factors = [{b: series[a] for a, b in splits(order)} for order in series]
    return [[row.get(order, zero) for order in series] for row in factors]  # type: ignore[misc]


def _with_rates(rows: Weights, matrix: Sparse, sizes: Sparse, rates: int) -> Weights:
    """The functionals (..., row, n), followed by those that read their derivatives in time."""
    value, size = [rows.value], [rows.size]
    for _ in range(rates):
        value.append(value[-1] @ matrix)
        size.append(size[-1] @ sizes)
    return Weights(np.concatenate(value, axis=-2), np.concatenate(size, axis=-2))
