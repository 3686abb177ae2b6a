"""Samples lines until the height between any two neighbouring points holds no surprise."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np

from steadysweep.arrays import EPS, Array
from steadysweep.study.search.landscape import LOST_DIGITS
from steadysweep.study.search.lines import Lines
from steadysweep.study.search.poles import pole_mesh

_LEAST_KNOTS = 33  # the first points of a line; a log axis gets two more for each factor of e
_MOST_KNOTS = 2_001  # a longer axis is thinned, as the poles say where more points are needed
_NEIGHBOURS = 8  # that predict a point
_MOST_ROUNDS = 115  # of halving: 2^-115 is EPS^2 and more, for a feature near zero
_ROUGH_ROUNDS = 16  # where lines only pick the starts of a climb
_JUMP = 1e-11  # of the position: how closely a jump is traced
_PATIENCE = 6  # rounds without a new top, after which what is left is taken for jumps
_MOST_NEW_POINTS = 20_000  # on one line
_ROUGH = 1e-3  # of a line's relief: the surprise that may remain where the poles tell the rest
_FINE = 1e-8  # and where a narrow line may show only by its far tail
_BRINK = _FINE**1.25  # of the relief: the least rise that counts, next to a point with no height
_FEW_DIGITS = 0.01  # a height with a larger relative error is dropped, if others have far less
_CHASM = 10  # reliefs below the top
_WIDEST_LOG = 700  # e^700 is near the largest double


@dataclass(frozen=True)
class Mesh:
    """Points in order of line and position. Where the height is undefined it is -inf."""

    lines: Lines
    owners: Array  # (point,), as are the next three: the line that each lies on
    x: Array
    heights: Array
    errors: Array
    resolved: bool = True  # False if the sampling ran out of points

    @property
    def starts(self) -> Array:
        """The index of each line's first point, and then the count of all, as (line + 1,)."""
        return np.searchsorted(self.owners, np.arange(self.lines.count + 1))

    @property
    def tops(self) -> Array:
        """The greatest height on each line, as (line,)."""
        return np.maximum.reduceat(self.heights, self.starts[:-1])

    def neighbours(self) -> tuple[Array, Array]:
        """The index of the point before each and after it; at a line's end, its own."""
        own, starts = np.arange(len(self.x)), self.starts
        return (
            np.maximum(own - 1, starts[self.owners]),
            np.minimum(own + 1, starts[self.owners + 1] - 1),
        )

    def lowlands(self) -> Array:
        """Each line's tenth percentile of height. The lowest could be at a singularity."""
        parts = (part[np.isfinite(part)] for part in np.split(self.heights, self.starts[1:-1]))
        return np.array([np.sort(part)[len(part) // 10] if len(part) else 0.0 for part in parts])

    def with_points(self, owners: Array, x: Array) -> Mesh:
        """The mesh with these points evaluated and put in their places."""
        found = self.lines.heights(owners, x)
        # On a branch cut or beside a pole, rounding takes the digits that other points have.
        usual = self.errors[self.errors > 0]
        unusual = LOST_DIGITS * np.median(usual) if len(usual) else np.inf
        too_large = np.fmax(_FEW_DIGITS * abs(found.value), unusual)
        undefined = np.isnan(found.value) | (found.error > too_large)
        errors = np.where(undefined, 0.0, found.error)
        added = (owners, x, np.where(undefined, -np.inf, found.value), errors)
        held = (self.owners, self.x, self.heights, self.errors)
        columns = [np.r_[old, new] for old, new in zip(held, added, strict=True)]
        order = np.lexsort(columns[1::-1])
        owners, x, heights, errors = (column[order] for column in columns)
        return Mesh(self.lines, owners, x, heights, errors)


def sampled(lines: Lines, thorough: bool) -> Mesh:
    """A mesh that starts from the poles, and is halved wherever a height surprises.

    Unless `thorough`, it is only fine enough to tell which peaks are worth a climb.
    """
    span = lines.span
    least = _LEAST_KNOTS + int(
        span.log * 2 * span.between(span.low, span.high).clip(0, _WIDEST_LOG)
    )
    knots = span.knots(least, _MOST_KNOTS)
    lines.landscape.pointwise.admit(lines.points(np.arange(lines.count)[:, None], knots[None]))
    owners, x, complete = pole_mesh(lines, knots)
    mesh = Mesh(lines, owners[:0], x[:0], x[:0], x[:0]).with_points(owners, x)
    allowed = _ROUGH if not thorough else _ROUGH**2 if complete else _FINE
    lowlands, most = mesh.lowlands(), len(x) + _MOST_NEW_POINTS * lines.count
    earlier = deque([mesh.tops], _PATIENCE)
    for _ in range(_MOST_ROUNDS if thorough else _ROUGH_ROUNDS):
        with np.errstate(all="ignore"):
            relief = (mesh.tops - lowlands)[mesh.owners]
            brink = _at_brink(mesh, relief)
            doubted = _surprising(mesh, relief, allowed) | brink
            growing = (mesh.tops - earlier[0])[mesh.owners] > _ROUGH * relief
        earlier.append(mesh.tops)
        finest = np.where(growing | brink, 4 * EPS, _JUMP) * abs(mesh.x)
        low, high = mesh.x[:-1], mesh.x[1:]
        wide = (mesh.owners[:-1] == mesh.owners[1:]) & (
            high - low > np.minimum(finest[1:], finest[:-1])
        )
        if not len(split := np.flatnonzero((doubted[:-1] | doubted[1:]) & wide)):
            break
        if len(mesh.x) + len(split) > most:
            return Mesh(lines, mesh.owners, mesh.x, mesh.heights, mesh.errors, False)
        mesh = mesh.with_points(mesh.owners[split], (low[split] + high[split]) / 2)
    return mesh


def _surprising(mesh: Mesh, relief: Array, allowed: float) -> Array:
    """The points that the polynomial through their neighbours misses."""
    own, starts = np.arange(len(mesh.x)), mesh.starts
    first = np.minimum(own - _NEIGHBOURS // 2, starts[mesh.owners + 1] - _NEIGHBOURS - 1)
    near = np.maximum(first, starts[mesh.owners])[:, None] + np.arange(_NEIGHBOURS)
    near = np.minimum(near + (near >= own[:, None]), len(own) - 1)
    offsets = mesh.lines.span.between(mesh.x[:, None], mesh.x[near])
    lagrange = np.ones(near.shape)
    for k, offset in enumerate(offsets.T[..., None]):
        lagrange *= np.where(np.arange(_NEIGHBOURS) == k, 1.0, offset / (offset - offsets))
    rise = mesh.heights[near] - mesh.heights[:, None]
    miss = abs((lagrange * rise).sum(axis=1))
    doubt = (abs(lagrange) * (mesh.errors[near] + mesh.errors[:, None])).sum(axis=1)
    # Far down a chasm, as where a sensitivity diverges, the shape is of no interest.
    depth = mesh.tops[mesh.owners] - mesh.heights[near].max(axis=1)
    return np.isfinite(miss) & (miss > allowed * relief + 2 * doubt) & (depth <= _CHASM * relief)


def _at_brink(mesh: Mesh, relief: Array) -> Array:
    """The points that still rise towards one with no height."""
    before, after = (mesh.heights[k] for k in mesh.neighbours())
    rise = mesh.heights - np.maximum(before, after)
    beside = np.isinf(np.minimum(before, after)) & np.isfinite(mesh.heights)
    return beside & (rise > _BRINK * relief + 2 * mesh.errors)
