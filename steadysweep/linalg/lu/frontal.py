"""A multifrontal LU, which does a sparse factorization's work in products of dense matrices.

A front [[P, R], [C, B]] has its pivot block P factorized, and hands B - C P^-1 R to its parent
(Duff and Reid, ACM Trans. Math. Softw. 9, 302, 1983). An unknown that has no sound pivot in its own
front is delayed: it goes to the parent along with the border. Fronts are stored column by column.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from steadysweep.arrays import Array
from steadysweep.linalg.lu.elimination import PANEL, Elimination, Front
from steadysweep.linalg.lu.panel import Panel, pivoted_panel, sound_panel

_MOST_DELAYED = 500  # in one front; past this the plan's time and memory no longer hold


class NoSoundPivots(ArithmeticError):
    """The matrix needs its rows exchanged more widely than the plan allows."""


class _Step(NamedTuple):
    """The factors of one panel. Unknowns are numbered in the order of their elimination."""

    pivots: slice
    border: Array
    factors: tuple[Array, Array]  # LAPACK's LU of P, and its row exchanges
    multipliers: Array  # C P^-1, (border, pivots)
    coupling: Array  # R, (pivots, border)


class FrontalLU:
    exact = True

    def __init__(self, plan: Elimination, entries: Array, scales: Array) -> None:
        """`entries` are those of the plan's pattern, with each row divided by its scale."""
        self._dtype, self._scales, entries = entries.dtype, scales, entries[plan.entry_order]
        self._getrs = get_lapack_funcs("getrs", dtype=self._dtype)
        passed: dict[int, tuple[Array, Array]] = {}  # a front's update, and its delayed unknowns
        done: list[tuple[Array, Panel]] = []
        with np.errstate(all="ignore"):  # what overflows fails the test of its pivots
            for number, front in enumerate(plan.fronts):
                updates = [passed.pop(child) for child, _ in front.children]
                matrix, unknowns = _assembled(front, entries, updates)
                passed[number] = _eliminate(matrix, unknowns, front.border, done)
        self._order = np.concatenate([each[: len(panel.coupling)] for each, panel in done])
        self._rank = np.empty_like(self._order)
        self._rank[self._order] = np.arange(len(scales))
        self._steps, first = [], 0
        for unknowns, panel in done:
            count = len(panel.coupling)
            pivots, first = slice(first, first + count), first + count
            self._steps.append(_Step(pivots, self._rank[unknowns[count:]], *panel))

    def solve(self, rhs: Array, transpose: bool = False, accuracy: float = 0.0) -> Array:
        if not rhs.size:
            return rhs
        if np.iscomplexobj(rhs) and self._dtype.kind != "c":
            real, imaginary = np.split(self.solve(np.hstack([rhs.real, rhs.imag]), transpose), 2, 1)
            return real + 1j * imaginary
        vectors, getrs = rhs[0] if transpose else rhs[0] / self._scales, self._getrs
        x = vectors[0] if len(vectors) == 1 else vectors.T
        x = x[self._order].astype(self._dtype, order="C", copy=False)
        if transpose:
            for pivots, border, factors, _, coupling in self._steps:
                x[pivots] = own = getrs(*factors, x[pivots], 1)[0]
                x[border] -= coupling.T.dot(own)
            for pivots, border, _, multipliers, _ in reversed(self._steps):
                x[pivots] -= multipliers.T.dot(x[border])
        else:
            for pivots, border, _, multipliers, _ in self._steps:
                x[border] -= multipliers.dot(x[pivots])
            for pivots, border, factors, _, coupling in reversed(self._steps):
                x[pivots] = getrs(*factors, x[pivots] - coupling.dot(x[border]))[0]
        solved = x[self._rank].T.reshape(rhs.shape)
        return solved / self._scales if transpose else solved


def _assembled(
    front: Front, entries: Array, updates: list[tuple[Array, Array]]
) -> tuple[Array, Array]:
    """The front's matrix and its unknowns: own pivots, those its children delayed, the border."""
    unknowns, places, own = front.unknowns, front.places, front.pivots
    extra = sum(len(delayed) for _, delayed in updates)
    size = len(unknowns) + extra
    if extra > _MOST_DELAYED:
        raise NoSoundPivots
    if extra:
        moved = np.r_[:own, own + extra : size]
        columns, rows = np.divmod(places, len(unknowns))
        places = moved[columns] * size + moved[rows]
        unknowns = np.concatenate([unknowns[:own], *(d for _, d in updates), unknowns[own:]])
    flat, first = np.zeros(size * size, entries.dtype), own
    flat[places] = entries[front.entries]
    for (_, border), (update, delayed) in zip(front.children, updates, strict=True):
        where = np.append(first + np.arange(len(delayed)), moved[border]) if extra else border
        np.add.at(flat, (size * where[:, None] + where).ravel(), update.ravel("F"))
        first += len(delayed)
    return flat.reshape(size, size).T, unknowns


def _eliminate(
    matrix: Array, unknowns: Array, border: int, done: list[tuple[Array, Panel]]
) -> tuple[Array, Array]:
    """Eliminate all but the last `border` unknowns of a front, and add the panels to `done`.

    Gives the update for the parent, and the delayed unknowns, which come first in it.
    """
    gemm = get_blas_funcs("gemm", dtype=matrix.dtype)
    ready = len(unknowns) - border
    while ready:
        count = min(ready, PANEL)
        panel = sound_panel(matrix, count)
        if isinstance(panel, Panel):
            done.append((unknowns, panel))
            matrix, unknowns, ready = matrix[count:, count:], unknowns[count:], ready - count
            if len(unknowns):
                matrix = gemm(-1.0, panel.multipliers, panel.coupling, 1.0, matrix)
        else:
            order = np.r_[np.delete(np.arange(ready), panel), panel]
            matrix[:ready], unknowns = matrix[order], np.r_[unknowns[order], unknowns[ready:]]
            matrix[:, :ready] = matrix[:, order]
            ready -= len(panel)
    if len(unknowns) and not border:  # no parent can take them
        done.append((unknowns, pivoted_panel(matrix)))
    return matrix, unknowns[: len(unknowns) - border]
