"""The plan of a multifrontal LU: which unknowns are eliminated together, and in what order.

It depends on the pattern of the matrix alone, so one plan serves a whole sweep. The unknowns are
ordered by minimum degree. Each step of the elimination then passes its fill to one later step, its
parent, and neighbouring steps of that tree are merged into one dense front wherever that saves time
(Liu, SIAM Review 34, 82, 1992; Ashcraft and Grimes, ACM Trans. Math. Softw. 15, 291, 1989).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from steadysweep.arrays import Array

_USUAL_SOLVES = 10  # single vectors after one factorization; fronts are sized for the whole


def front_seconds(pivots: Any, border: Any) -> Any:
    """The time to assemble one front, invert its pivot block and update its border."""
    products = 2.4e-11 * pivots * border * (pivots + border)
    inverse = pivots * pivots * (8e-9 + 3.5e-11 * pivots)
    return 3e-5 + products + inverse + 2e-9 * border * border + 5e-10 * (pivots + border) ** 2


def front_solve_seconds(pivots: Any, border: Any) -> Any:
    """The time that one front takes in the solve of one vector."""
    return 5e-6 + 1.5e-10 * pivots * (pivots + 2 * border)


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
    """The plan for entries at these rows and columns. Unknowns of one group stay together."""

    def __init__(self, rows: Array, columns: Array, groups: Array, last: Array) -> None:
        """`last` names the dense rows, which would tie everything together if they came earlier."""
        self._rows, self._columns = rows, columns
        step_of = _minimum_degree_steps(rows, columns, groups, last)
        widths = np.bincount(step_of)
        parents, borders = _tree(step_of[rows], step_of[columns], widths)
        # Of the factors without any padding, as SuperLU would make them.
        self.fill = float(widths @ (widths + 2.0 * borders))
        self.operations = float(2 * widths @ (borders + widths / 2) ** 2)
        tops = _merged(parents, widths.tolist(), borders.tolist())
        kept, self._front_of = np.unique(tops[step_of], return_inverse=True)
        # Populations stand alone in their groups. They come last in a front, since only the
        # elimination of its coherences gives a level that does not decay a pivot.
        self._order = np.lexsort(
            (step_of, -widths[step_of], np.isin(groups, groups[last]), self._front_of)
        )
        self.pivots, self.borders = np.bincount(self._front_of), borders[kept]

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


def _minimum_degree_steps(rows: Array, columns: Array, groups: Array, last: Array) -> Array:
    """For each unknown, the step at which its group is eliminated."""
    from scipy import sparse
    from scipy.sparse.linalg import spilu

    groups = np.unique(np.where(np.isin(groups, groups[last]), -1, groups), return_inverse=True)[1]
    count, ends = int(groups.max()) + 1, (groups[rows], groups[columns])
    inner = (ends[0] > 0) & (ends[1] > 0) if len(last) else slice(None)
    ends = ends[0][inner], ends[1][inner]
    links = sparse.csc_array((np.ones(len(ends[0])), ends), (count, count))
    # SciPy offers SuperLU's ordering only with a factorization. One that drops everything is free.
    dominant = links + 1e9 * sparse.eye_array(count, format="csc")
    steps = spilu(
        dominant,
        drop_tol=1.0,
        fill_factor=1,
        permc_spec="MMD_AT_PLUS_A",
        relax=1,
        panel_size=1,
        options={"SymmetricMode": True},
    ).perm_c.astype(np.intp)
    if len(last):
        steps[steps > steps[0]] -= 1
        steps[0] = count - 1
    return steps[groups]


def _tree(rows: Array, columns: Array, widths: Array) -> tuple[list[int], Array]:
    """Each step's parent (-1 for none) and the size of its border, from the entries' steps.

    A border is the step's later neighbours and what is left of its children's borders. It is held
    in an integer, whose bit k stands for the k-th unknown after the step's own.
    """
    from scipy import sparse

    count, apart = len(widths), rows != columns
    ends = np.minimum(rows, columns)[apart], np.maximum(rows, columns)[apart]
    later = sparse.csr_array((np.ones(len(ends[0]), bool), ends), (count, count))
    stops = np.cumsum(widths)
    shifts = (stops - widths)[later.indices] - np.repeat(stops, np.diff(later.indptr))
    links = list(zip(widths[later.indices].tolist(), shifts.tolist(), strict=True))
    step_at, stop = np.repeat(np.arange(count), widths).tolist(), stops.tolist()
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


def _seconds(pivots: int, border: int) -> float:
    return front_seconds(pivots, border) + _USUAL_SOLVES * front_solve_seconds(pivots, border)


def _followed(pointers: list[int]) -> Array:
    """Where each chain of pointers ends."""
    ends = np.array(pointers)
    while not np.array_equal(ends, further := ends[ends]):
        ends = further
    return ends
