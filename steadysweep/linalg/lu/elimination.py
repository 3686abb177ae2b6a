"""The plan of a multifrontal LU: which unknowns are eliminated together, and in what order.

It depends on the pattern of the matrix alone, so one plan serves a whole sweep. Each step of the
elimination passes its fill to one later step, its parent. Neighbouring steps of that tree are
merged into one dense front wherever that saves time
(Liu, SIAM Review 34, 82, 1992; Ashcraft and Grimes, ACM Trans. Math. Softw. 15, 291, 1989).
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from steadysweep.arrays import Array

USUAL_SOLVES = 10  # of single vectors after one factorization; fronts are sized for the whole
PANEL = 128  # pivots taken at once; a multiple of four, so as not to part a coherence's unknowns


def front_seconds(pivots: Any, border: Any) -> Any:
    """The time to assemble one front and eliminate its pivots, as fitted to measurements."""
    operations = 2 * pivots * (border * (pivots + border) + pivots * pivots / 3)
    more_panels = (pivots - 1) // PANEL
    copies = 2 * border * border + more_panels * (pivots / 2 + border) ** 2
    return (1 + more_panels) * 4.5e-5 + 2.8e-11 * operations + 2e-9 * copies + 5e-7 * pivots


def front_solve_seconds(pivots: Any, border: Any) -> Any:
    """The time that one front takes in the solve of one vector."""
    return 3.5e-6 * (1 + pivots // PANEL) + 4e-10 * pivots * (pivots + 2 * border)


@dataclass(frozen=True)
class Front:
    """A dense matrix over some pivots and then their border: the later unknowns that they touch."""

    unknowns: Array  # (pivots + border,)
    pivots: int
    entries: slice  # of `Elimination.entry_order`: those of the matrix that are put in here
    places: Array  # of these entries in the front, counted column by column
    children: list[tuple[int, Array]]  # an earlier front, and where its border lies in this one

    @property
    def border(self) -> int:
        return len(self.unknowns) - self.pivots


class Elimination:
    """The plan for a matrix with entries at these rows and columns."""

    def __init__(
        self, rows: Array, columns: Array, steps: Array, groups: Array, precedence: Array
    ) -> None:
        """The last three have a number for each unknown.

        Unknowns are eliminated by rising `steps`, and within one front by rising `precedence`.
        Those of one group share a step, and are taken to have the same neighbours.
        """
        self._rows, self._columns = rows, columns
        _, steps, widths = np.unique(steps, return_inverse=True, return_counts=True)
        parents, borders = _tree(rows, columns, steps, groups)
        # Of the factors before any steps are merged; for minimum degree, those of SuperLU.
        self.fill = float(widths @ (widths + 2.0 * borders))
        self.operations = float(2 * widths @ (borders + widths / 2) ** 2)
        tops = _merged(parents, widths.tolist(), borders.tolist())
        kept = _children_first(parents, tops)
        numbers = np.empty(len(tops), np.intp)
        numbers[kept] = np.arange(len(kept))
        self._front_of = numbers[tops[steps]]
        self._order = np.lexsort((precedence, self._front_of))
        self.pivots, self.borders = np.bincount(self._front_of), borders[kept]  # of each front
        self.seconds = float(front_seconds(self.pivots, self.borders).sum())
        self.solve_seconds = float(front_solve_seconds(self.pivots, self.borders).sum())
        self.stored = float(
            self.pivots @ (self.pivots + 2 * self.borders)
        )  # numbers in the factors

    @cached_property
    def _front_of_entries(self) -> Array:
        """An entry is needed when the first of its row and its column is eliminated."""
        return np.minimum(self._front_of[self._rows], self._front_of[self._columns])

    @cached_property
    def entry_order(self) -> Array:
        """The pattern's entries, front by front."""
        small = self._front_of_entries.astype(np.min_scalar_type(len(self.pivots)))
        return np.argsort(small, kind="stable")

    @cached_property
    def fronts(self) -> list[Front]:
        """Each comes after its children."""
        order, count = self._order, len(self.pivots)
        rank, place = np.argsort(order), np.empty(len(order), np.intp)
        rows, columns = rank[self._rows[self.entry_order]], rank[self._columns[self.entry_order]]
        ends = np.cumsum(np.bincount(self._front_of_entries, minlength=count)).tolist()
        waiting: list[list[tuple[int, Array]]] = [[] for _ in range(count)]
        fronts: list[Front] = []
        first = 0
        for pivots, ends_here in zip(self.pivots.tolist(), pairwise([0, *ends]), strict=True):
            entries, children = slice(*ends_here), waiting[len(fronts)]
            touched = np.zeros(len(order), bool)
            for some in (rows[entries], columns[entries], *(border for _, border in children)):
                touched[some] = True
            touched[first : first + pivots] = True
            ranks = np.flatnonzero(touched)
            place[ranks] = np.arange(len(ranks))
            if len(ranks) > pivots:
                waiting[self._front_of[order[ranks[pivots]]]].append((len(fronts), ranks[pivots:]))
            places = place[columns[entries]] * len(ranks) + place[rows[entries]]
            below = [(child, place[border]) for child, border in children]
            fronts.append(Front(order[ranks], pivots, entries, places, below))
            first += pivots
        return fronts


def _tree(rows: Array, columns: Array, steps: Array, groups: Array) -> tuple[list[int], Array]:
    """Each step's parent (-1 for none) and the size of its border.

    A border is the step's later neighbours and what is left of its children's borders. It is held
    in an integer, whose bit k stands for the k-th unknown after the step's own.
    """
    from scipy import sparse

    _, nodes, widths = np.unique(
        steps * len(steps) + groups, return_inverse=True, return_counts=True
    )
    stops, apart = np.cumsum(np.bincount(steps)), steps[rows] != steps[columns]
    ends = (
        np.minimum(steps[rows], steps[columns])[apart],
        np.maximum(nodes[rows], nodes[columns])[apart],
    )
    count = len(stops)
    later = sparse.csr_array((np.ones(len(ends[0]), bool), ends), (count, len(widths)))
    shifts = (np.cumsum(widths) - widths)[later.indices] - np.repeat(stops, np.diff(later.indptr))
    links = list(zip(widths[later.indices].tolist(), shifts.tolist(), strict=True))
    step_at, stop = np.sort(steps).tolist(), stops.tolist()
    inherited, parents, sizes = [0] * count, [-1] * count, [0] * count
    for step, (start, end) in enumerate(pairwise(later.indptr.tolist())):
        border, inherited[step] = inherited[step], 0
        for width, shift in links[start:end]:
            border |= ((1 << width) - 1) << shift
        if border:
            parent = parents[step] = step_at[stop[step] + (border & -border).bit_length() - 1]
            inherited[parent] |= border >> (stop[parent] - stop[step])
            sizes[step] = border.bit_count()
    return parents, np.array(sizes)


def _merged(parents: list[int], widths: list[int], borders: list[int]) -> Array:
    """For each step, the last step of the front that it joins."""
    count = len(parents)
    joins, pivots, has_heir = list(range(count)), widths.copy(), [False] * count
    # First the chains that merge without any padding, so that the rest is judged on whole chains.
    for step, parent in enumerate(parents):
        if (
            parent >= 0
            and not has_heir[parent]
            and borders[step] == widths[parent] + borders[parent]
        ):
            joins[step], has_heir[parent] = parent, True
            pivots[parent] += pivots[step]
    tops = _followed(joins).tolist()
    children: dict[int, list[int]] = {step: [] for step in range(count) if tops[step] == step}
    seconds = {}
    for step, below in children.items():
        seconds[step] = _seconds(pivots[step], borders[step])
        for child in sorted(below, key=borders.__getitem__, reverse=True):
            together = _seconds(pivots[step] + pivots[child], borders[step])
            if together < seconds[step] + seconds[child]:
                joins[child], seconds[step] = step, together
                pivots[step] += pivots[child]
        if parents[step] >= 0:
            children[tops[parents[step]]].append(step)
    return _followed(joins)


def _children_first(parents: list[int], tops: Array) -> list[int]:
    """The fronts' last steps, each right after its subtree, so that few updates wait in memory."""
    children = defaultdict(list)
    for step in np.unique(tops).tolist():
        children[int(tops[parents[step]]) if parents[step] >= 0 else -1].append(step)
    order, waiting = [], children[-1]
    while waiting:
        order.append(waiting.pop())
        waiting += children[order[-1]]
    return order[::-1]


def _seconds(pivots: int, border: int) -> float:
    return front_seconds(pivots, border) + USUAL_SOLVES * front_solve_seconds(pivots, border)


def _followed(pointers: list[int]) -> Array:
    """Where each chain of pointers ends."""
    ends = np.array(pointers)
    while not np.array_equal(ends, further := ends[ends]):
        ends = further
    return ends
