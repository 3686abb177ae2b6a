"""Finds the pencils in a frame: which of its points share one decomposition."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from steadysweep.algebra.build import ONE, ZERO
from steadysweep.algebra.linear import separate
from steadysweep.algebra.nodes import Node, Var
from steadysweep.arrays import Array
from steadysweep.engines.system import Pencil, Weights
from steadysweep.model.equations import Family
from steadysweep.study.frames import Frame


@dataclass(frozen=True)
class Form:
    """Each coefficient as offset + coordinate * slope. Only the coordinate holds the variable."""

    coordinate: Node
    offsets: tuple[Node, ...]
    slopes: tuple[Node, ...]

    @property
    def linear(self) -> bool:
        return isinstance(self.coordinate, Var)

    def rank(self, family: Family) -> int:
        return len(self.rows(family))

    def rows(self, family: Family) -> Array:
        return family.system.terms.rows(np.array([slope is not ZERO for slope in self.slopes]))


@lru_cache(maxsize=64)
def form_in(coefficients: tuple[Node, ...], variable: str | None) -> Form | None:
    """None where the variable does not enter, or enters through more than one function."""
    if variable is None:
        return None
    splits = [separate(coefficient, variable) for coefficient in coefficients]
    coordinates = {part for split in splits for part in split} - {ONE}
    if len(coordinates) != 1:
        return None
    (coordinate,) = coordinates
    offsets, slopes = (tuple(s.get(part, ZERO) for s in splits) for part in (ONE, coordinate))
    return Form(coordinate, offsets, slopes)


class Stack:
    """The distinct pencils of a frame, and the way from its points to theirs and back."""

    def __init__(
        self, family: Family, form: Form, frame: Frame, rhs: Weights | None = None
    ) -> None:
        self.frame = frame
        count = len(form.offsets)
        both = frame.weights([*form.offsets, *form.slopes])
        source = rhs or Weights.plain(family.system.rhs[None, None])
        rows, columns = np.broadcast_shapes(both.value.shape[:2], source.value.shape[:2])
        # A run is a stretch of the frame's points that surely share a pencil.
        runs = frame.shape if columns > 1 else (rows, 1)
        self._run_length = frame.size // (runs[0] * runs[1])
        both, source = (
            w.map(lambda a: np.broadcast_to(a, (*runs, a.shape[2])).reshape(-1, a.shape[2]))
            for w in (both, source)
        )
        self._members, self._places = _group(
            both.value if rhs is None else np.hstack([both.value, source.value])
        )
        if self._members is not None:
            both, source = both[self._members[:, 0]], source[self._members[:, 0]]
        self.pencil = Pencil(family.system, both[:, :count], both[:, count:], source)

    def arrange(self, values: Array) -> Array:
        """From the frame's shape to (pencil, point)."""
        runs = self.frame.full(values).reshape(-1, self._run_length)
        return (
            runs if self._members is None else runs[self._members].reshape(len(self._members), -1)
        )

    def restore(self, values: Array) -> Array:
        """From (pencil, point, ...) to the frame's shape."""
        rest = values.shape[2:]
        if self._places is not None:
            count = values.shape[0] * values.shape[1] // self._run_length
            values = values.reshape(count, self._run_length, *rest)[self._places]
        return values.reshape(*self.frame.shape, *rest)


def distinct_rows(table: Array) -> tuple[Array, Array]:
    """The first of each distinct row, and for every row the number of its kind."""
    table = np.ascontiguousarray(table if table.shape[1] else np.zeros((len(table), 1)))
    packed = table.view(np.dtype((np.void, table.strides[0]))).ravel()
    return np.unique(packed, return_index=True, return_inverse=True)[1:]


def _group(keys: Array) -> tuple[Array | None, Array | None]:
    """Runs with equal keys, padded into rows of one width; and each run's flat place among them."""
    if len(keys) == 1:
        return None, None
    first, kinds = distinct_rows(keys)
    if len(first) == len(keys):
        return None, None
    counts = np.bincount(kinds)
    width = min(counts.max(), 3 * len(keys) // len(first))
    lines = -(-counts // width)
    order = np.argsort(kinds, kind="stable")
    starts = (np.cumsum(lines) - lines) * width - (np.cumsum(counts) - counts)
    places = np.empty(len(keys), int)
    places[order] = np.repeat(starts, counts) + np.arange(len(keys))
    members = np.repeat(first, lines * width)
    members[places] = np.arange(len(keys))
    return members.reshape(-1, width), places
