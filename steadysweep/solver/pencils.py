"""Finds the pencils among some points: which of them share one expansion."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from steadysweep.algebra.build import ONE, ZERO
from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.linear import separate
from steadysweep.algebra.nodes import PHASE, Node, Var
from steadysweep.arrays import Array, distinct_rows
from steadysweep.engines.base import Work
from steadysweep.linalg.system import Pencil, Weights
from steadysweep.model.lindblad.equations import ParametricSystem
from steadysweep.numerics.estimate import Estimate
from steadysweep.solver.points import ParameterPoints
from steadysweep.solver.shifts import Shift, shift_in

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

    def shift(self, system: ParametricSystem) -> Shift | None:
        """How other variables shift the coordinate, if some do nothing else."""
        return shift_in(system, self.offsets, self.slopes)


@lru_cache(maxsize=64)
def affine_in(coefficients: tuple[Node, ...], variable: str | None) -> AffineDecomposition | None:
    """None where the variable does not enter, or enters through more than one function.

    Coefficients that still depend on time make no pencil either.
    """
    if variable is None or any(PHASE in coefficient.free for coefficient in coefficients):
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
        merging_at: Array | None = None,
        further: Sequence[Node] = (),
    ) -> None:
        """`rhs`, of shape (rows, columns, unknown), replaces the system's own.

        `merging_at` has the coordinate's value at each point, or the centre of its law. If it is
        given, points that differ only by a shift of the coordinate share a pencil, and that must
        be read at `placed` values. Points of one pencil agree in the `further` nodes too, whose
        values (pencil, node) are kept under that name.
        """
        self.points, self._affine = points, affine
        self._shift = None if merging_at is None else affine.shift(system)
        self._applies = self._shift.applies(points) if self._shift else np.zeros((1, 1), bool)
        self.distance = self._where_shifted(self._shift.distance if self._shift else ZERO)
        terms = len(affine.offsets)
        both = self._weights(lambda node: node, further)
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
        offset, slope = both[:, :terms], both[:, terms : 2 * terms]
        self.further = both[:, 2 * terms :]
        self.pencil = Pencil(system.system, offset, slope, source, affine.rows(system))
        if self._shift and merging_at is not None:
            self._carry_rounding(self._shift, merging_at)

    def _where_shifted(self, node: Node) -> Array:
        """The node's value at the points that are shifted, and zero at the others."""
        with np.errstate(all="ignore"):
            return np.where(self._applies, self.points.value_of(node), 0.0)

    def _weights(self, of: Callable[[Node], Node], further: Sequence[Node] = ()) -> Weights:
        """A function of each offset, each slope and each further node, as (rows, columns, node)."""

        def with_offsets(offsets: tuple[Node, ...]) -> Weights:
            return self.points.weights(
                [of(node) for node in (*offsets, *self._affine.slopes, *further)]
            )

        if self._shift is None:
            return with_offsets(self._affine.offsets)
        shifted, applies = with_offsets(self._shift.offsets), self._applies[..., None]
        if applies.all():
            return shifted
        plain = with_offsets(self._affine.offsets)
        return Weights(
            np.where(applies, shifted.value, plain.value),
            np.where(applies, shifted.size, plain.size),
        )

    def _carry_rounding(self, shift: Shift, v: Array) -> None:
        """Give the pencils the rounding of the terms that went into the shift.

        It grows with the shifted coordinate, as that of a slope does. What cancels in the sum
        v + distance does not, and the most that does at any point goes into the offset.
        """
        gain = abs(self._where_shifted(shift.gain))
        moved = self.points.weights([shift.moved]).size[..., 0]
        with np.errstate(all="ignore"):
            cancelled = moved / gain + abs(v) - abs(v + self.distance)
        cancelled = np.where(self._applies & (cancelled > 0), cancelled, 0.0)
        offset, slope = self.pencil.offset, self.pencil.slope
        growing = slope.size + self.arrange(gain)[:, :1] * shift.rounding
        fixed = offset.size + self.arrange(cancelled).max(axis=1, keepdims=True) * growing
        self.pencil = replace(
            self.pencil, offset=Weights(offset.value, fixed), slope=Weights(slope.value, growing)
        )

    def placed(self, v: Array) -> Array:
        """The coordinate's values at the points, as the pencils take them: (pencil, point)."""
        return self.arrange(v + self.distance if self._shift else v)

    def changes_in(self, variable: str) -> tuple[Weights, Array]:
        """What a variable other than the coordinate's changes, as derivatives at each point.

        First those of the pencil's offsets and slopes, (rows, columns, 2 * term); then that of
        the distance by which the point is shifted, (rows, columns).
        """
        drift = derivative(self._shift.distance, (variable,)) if self._shift else ZERO
        return self._weights(lambda node: derivative(node, (variable,))), self._where_shifted(drift)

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
