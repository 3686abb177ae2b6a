"""What a periodic drive and its observables ask of the Floquet order, over a whole sweep."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from steadysweep.algebra.nodes import PHASE, Node
from steadysweep.algebra.periodic.harmonics import Harmonics, harmonics_in
from steadysweep.algebra.periodic.waves import waves_in
from steadysweep.arrays import Array
from steadysweep.config.limits import MAX_FLOQUET_ORDER
from steadysweep.model.model import Model
from steadysweep.solver.members import at_quantile
from steadysweep.solver.points import ParameterPoints

_POINTS = 64  # of a sweep, at which the shape of the drive is examined
_QUANTILES = (0.5419, 0.001, 0.15, 0.3, 0.7, 0.85, 0.999)  # and the members of a law at each
_NUDGE = 0.0137  # moves a parameter off a value, such as zero, at which a harmonic vanishes
_HIGHEST_READ = 100  # a weight that turns faster meets no harmonic but the drive's own
_FARTHEST_DERIVATIVE = 200  # harmonics; further ones are reached as the order rises in steps
_BEYOND = {
    "singular": "the drive has a jump or a kink",
    "smooth": "the drive is smooth, but has harmonics past the limit of "
    f"{MAX_FLOQUET_ORDER} on the order",
}


@dataclass(frozen=True)
class Demands:
    gap: int  # the widest between the drive's harmonics
    bulk: int  # the highest harmonic that carries much of the drive
    least_order: int  # below it, a harmonic that an observable reads is cut off
    obstacle: str | None  # why no order can hold the drive


def demands_of(model: Model, points: Mapping[str, Array] | None = None) -> Demands:
    """Over the model's sweep, or at `points`: arrays that broadcast together."""
    drive, gap, bulk, obstacle = model.drive, 1, 0, None
    steady = [np.zeros(1, int)]  # the harmonics of terms that no parameter can switch off
    for shape, scaled in drive.shapes.items():
        found, *nudged = _examined(shape, model, points)
        bulk = max(bulk, found.bulk)
        if found.beyond and shape.free <= _known(model, points):
            obstacle = obstacle or _BEYOND[found.beyond]
        if scaled or nudged:
            gap = max(gap, found.gap, *(each.gap for each in nudged))
        else:
            steady.append(np.flatnonzero(found.present))
    gap = max(gap, int(np.diff(np.unique(np.concatenate(steady))).max(initial=1)))
    read = max((_highest_read(weight, model, points) for weight in drive.weights), default=0)
    # Each derivative in the drive reaches one more of its harmonics, even where it is off.
    reached = min(drive.derivatives * gap, _FARTHEST_DERIVATIVE) if drive.derivatives > 1 else 0
    return Demands(gap, bulk, drive.harmonic + min(read, _HIGHEST_READ) + reached, obstacle)


def _highest_read(weight: Node, model: Model, points: Mapping[str, Array] | None) -> int:
    """A gate has harmonics without end. They meet the state's as soon as no gap hides them."""
    if (waves := waves_in(weight)).polynomial:
        return int(waves.degree)
    return max(each.gap for each in _examined(weight, model, points))


def _known(model: Model, points: Mapping[str, Array] | None) -> set[str]:
    """The variables whose values are known. A fit's free parameters have none at first."""
    known = {PHASE, *model.shifted, *(model.axes if points is None else points)}
    for spread in reversed(model.spreads):
        known |= {spread.variable} if spread.free <= known else set()
    return known


def _examined(shape: Node, model: Model, points: Mapping[str, Array] | None) -> list[Harmonics]:
    """Its harmonics at the points, and beside them if it has parameters."""
    if shape.free == {PHASE}:
        return [_fixed_harmonics(shape)]
    values = _values_for(shape, model, points)
    nudged = {name: v + _NUDGE * np.where(v == 0, 1.0, v) for name, v in values.items()}
    return [harmonics_in(shape, each, MAX_FLOQUET_ORDER) for each in (values, nudged)]


@lru_cache(maxsize=1024)
def _fixed_harmonics(shape: Node) -> Harmonics:
    return harmonics_in(shape, {}, MAX_FLOQUET_ORDER)


def _values_for(shape: Node, model: Model, points: Mapping[str, Array] | None) -> dict[str, Array]:
    """A column of values for each of the shape's variables."""
    members = {spread.variable for spread in model.spreads}
    needed = set(shape.free) - {PHASE}
    for spread in model.spreads:
        needed |= spread.free if spread.variable in needed else set()
    given = model.axes if points is None else points
    names = sorted(needed & given.keys())
    most = _POINTS // (4 if needed & members else 1)
    if points is None:
        each = max(2, int(most ** (1 / max(len(names), 1))))
        rows = itertools.product(*(some_of(np.unique(given[name]), each) for name in names))
        table = np.array(list(itertools.islice(rows, 4 * _POINTS)))
    else:
        columns = np.broadcast_arrays(0.0, *(given[name] for name in names))
        table = some_of(np.unique(np.stack([c.ravel() for c in columns], 1), axis=0), most)[:, 1:]
    others = model.catalogue.variables.union(needed, *(s.free for s in model.spreads)) - members
    values = {name: np.full((1, 1), 0.0 if name in model.shifted else 1.0) for name in others}
    values |= {name: axis[:1, None] for name, axis in model.axes.items()}
    values |= {name: column[:, None] for name, column in zip(names, table.T, strict=True)}
    frames = [ParameterPoints(values, (len(table), 1))]
    if needed & members:
        frames = [at_quantile(model, frames[0], share) for share in _QUANTILES]
    return {
        name: np.concatenate([frame.full(frame.values[name]) for frame in frames])
        for name in shape.free - {PHASE}
    }


def some_of(values: Array, count: int) -> Array:
    """At most `count` entries, evenly spaced, with both ends."""
    return values[np.unique(np.linspace(0, len(values) - 1, count).round().astype(int))]
