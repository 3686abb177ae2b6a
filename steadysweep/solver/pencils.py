"""Finds the pencils among some points: which of them share one expansion."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from steadysweep.algebra.build import ONE, ZERO
from steadysweep.algebra.linear import separate
from steadysweep.algebra.nodes import Node, Var
from steadysweep.arrays import Array, distinct_rows
from steadysweep.engines.base import Work
from steadysweep.linalg.system import Pencil, Weights
from steadysweep.model.lindblad.equations import ParametricSystem
from steadysweep.numerics.estimate import Estimate
from steadysweep.solver.points import ParameterPoints

_MOST_PADDING = 3  # times the mean length of a pencil's row; a longer one is split instead


@dataclass(frozen=True)
class AffineDecomposition:
    """Each coefficient as offset + coordinate * slope. Only the coordinate holds the variable."""

    coordinate: Node
    offsets: tuple[Node, ...]
    slopes: tuple[Node, ...]

    @property
    def linear(self) -> bool:
        """Whether the coordinate is the variable itself, and no function of it."""
        return isinstance(self.coordinate, Var)

    def rows(self, system: ParametricSystem) -> Array:
        """The rows of the matrix that change with the coordinate."""
        return system.system.terms.rows(np.array([slope is not ZERO for slope in self.slopes]))


@lru_cache(maxsize=64)
def affine_in(coefficients: tuple[Node, ...], variable: str | None) -> AffineDecomposition | None:
    """None where the variable does not enter, or enters through more than one function."""
    if variable is None:
        return None
    split = [separate(coefficient, variable) for coefficient in coefficients]
    coordinates = {part for each in split for part in each} - {ONE}
    if len(coordinates) != 1:
        return None
    (coordinate,) = coordinates
    offsets, slopes = (tuple(s.get(part, ZERO) for s in split) for part in (ONE, coordinate))
    return AffineDecomposition(coordinate, offsets, slopes)


def work_on(
    system: ParametricSystem,
    affine: AffineDecomposition | None,
    points: float,
    averaged: bool = False,
) -> Work:
    """What an engine is asked for, by one pencil with that many points or laws."""
    return Work(
        system.system, None if affine is None else len(affine.rows(system)), points, averaged
    )


class PencilBatch:
    """The distinct pencils among some points, and the way from the points to theirs and back."""

    def __init__(
        self,
        system: ParametricSystem,
        affine: AffineDecomposition,
        points: ParameterPoints,
        rhs: Weights | None = None,
    ) -> None:
        """`rhs`, of shape (rows, columns, unknown), replaces the system's own."""
        self.points = points
        terms = len(affine.offsets)
        both = points.weights([*affine.offsets, *affine.slopes])
        source = rhs or Weights.plain(system.system.rhs[None, None])
        rows, columns = np.broadcast_shapes(both.value.shape[:2], source.value.shape[:2])
        # A run is a stretch of the points that surely share a pencil.
        runs = points.shape if columns > 1 else (rows, 1)
        self._run_length = points.size // (runs[0] * runs[1])
        both, source = (
            w.map(lambda a: np.broadcast_to(a, (*runs, a.shape[2])).reshape(-1, a.shape[2]))
            for w in (both, source)
        )
        self._members, self._places = _group(
            both.value if rhs is None else np.hstack([both.value, source.value])
        )
        if self._members is not None:
            both, source = both[self._members[:, 0]], source[self._members[:, 0]]
        offset, slope = both[:, :terms], both[:, terms:]
        self.pencil = Pencil(system.system, offset, slope, source, affine.rows(system))

    def arrange(self, values: Array) -> Array:
        """From the points' shape to (pencil, point)."""
        runs = self.points.full(values).reshape(-1, self._run_length)
        if self._members is None:
            return runs
        return runs[self._members].reshape(len(self._members), -1)

    def restore(self, values: Array) -> Array:
        """From (pencil, point, ...) to the points' shape, and the rest."""
        rest = values.shape[2:]
        if self._places is not None:
            count = values.shape[0] * values.shape[1] // self._run_length
            values = values.reshape(count, self._run_length, *rest)[self._places]
        return values.reshape(*self.points.shape, *rest)

    def gathered(self, pieces: Sequence[Array]) -> Array:
        """`restore`, for successive stretches of the pencils."""
        return self.restore(pieces[0] if len(pieces) == 1 else np.concatenate(pieces))

    def gathered_estimate(self, pieces: Sequence[Estimate]) -> Estimate:
        return Estimate(*map(self.gathered, zip(*pieces, strict=True)))

    def place_of(self, index: int) -> tuple[int, int]:
        """Where `arrange` puts the point with that flat index."""
        run, along = divmod(index, self._run_length)
        if self._members is None or self._places is None:
            return run, along
        pencil, runs_before = divmod(int(self._places[run]), self._members.shape[1])
        return pencil, runs_before * self._run_length + along


def _group(keys: Array) -> tuple[Array | None, Array | None]:
    """Runs with equal keys, padded into rows of one width; and each run's flat place among them."""
    if len(keys) == 1:
        return None, None
    first, kinds = distinct_rows(keys)
    if len(first) == len(keys):
        return None, None
    counts = np.bincount(kinds)
    width = min(counts.max(), _MOST_PADDING * len(keys) // len(first))
    lines = -(-counts // width)
    order = np.argsort(kinds, kind="stable")
    starts = (np.cumsum(lines) - lines) * width - (np.cumsum(counts) - counts)
    places = np.empty(len(keys), int)
    places[order] = np.repeat(starts, counts) + np.arange(len(keys))
    members = np.repeat(first, lines * width)
    members[places] = np.arange(len(keys))
    return members.reshape(-1, width), places
