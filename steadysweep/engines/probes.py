"""A few points that stand for many when errors are estimated.

The error of a pole sum is a rational function with the same poles, so it changes little over
a stretch that is short beside the distance to the nearest pole.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from steadysweep.arrays import Array
from steadysweep.distributions.location_scale import LocationScale

USUAL_PROBES = 200  # of one pencil, for an estimate of the memory
_ALL_UP_TO = 48  # points; so few are all probed, as choosing among them would save nothing
_BETWEEN = 2.0  # how far an error may rise between two probes
_FIRST_PROBES = 17  # evenly spaced among the points, before any gap is halved
_SHORTEST_GAP = 1e-9  # of its position; ends the halving at a pole on the real axis


def clearance(v: Array, poles: Array) -> Array:
    """The distance from each point (pencil, point) to the nearest of its poles (pencil, pole)."""
    return abs(v[..., None] - poles[:, None]).min(axis=2, initial=np.inf)


@dataclass(frozen=True)
class Probes:
    """A choice of columns from points of shape (pencil, point)."""

    ranks: Array  # (probe,): the probes' places among the sorted points
    order: (
        Array | None
    )  # (pencil, point): what sorts the points; None where they are in order already
    count: int  # of the points

    @classmethod
    def choose(cls, v: Array, poles: Array, smoothing: Array | float = 0.0) -> Probes:
        """Probes whose gaps are short beside the distance to the poles, or hold no point.

        `smoothing` is the width of a distribution that is averaged over. It broadens every line, so
        it adds to that distance.
        """
        count = v.shape[1]
        if count <= _ALL_UP_TO:
            return cls(np.arange(count), None, count)
        order = None if np.all(v[:, 1:] >= v[:, :-1]) else np.argsort(v, axis=1)
        v = v if order is None else np.take_along_axis(v, order, axis=1)
        ranks = np.linspace(0, count - 1, _FIRST_PROBES).astype(int)
        room = clearance(v[:, ranks], poles) + smoothing
        while True:
            wide = np.diff(v[:, ranks], axis=1) > np.minimum(room[:, 1:], room[:, :-1])
            split = np.flatnonzero(wide.any(axis=0) & (np.diff(ranks) > 1))
            if not len(split):
                return cls(ranks, order, count)
            added = (ranks[split] + ranks[split + 1]) // 2
            room = np.insert(room, split + 1, clearance(v[:, added], poles) + smoothing, axis=1)
            ranks = np.insert(ranks, split + 1, added)

    def including(self, v: Array, places: Array) -> Probes:
        """These probes and the points next to some values of v (`places`), for a single pencil."""
        if len(self.ranks) == self.count:
            return self
        ascending = v[0] if self.order is None else v[0, self.order[0]]
        added = np.minimum(np.searchsorted(ascending, places), self.count - 1)
        # Where points are few, one beside each may be all that lies between two places.
        added = np.r_[added, np.maximum(added - 1, 0)[np.diff(added, prepend=-1) == 0]]
        return Probes(np.union1d(self.ranks, added), self.order, self.count)

    def take(self, values: Array) -> Array:
        """The values (pencil, point, ...) at the probes, as (pencil, probe, ...)."""
        if self.order is None:
            return values[:, self.ranks]
        return values[np.arange(len(values))[:, None], self.order[:, self.ranks]]

    def spread(self, values: Array) -> Array:
        """Bounds or flags (pencil, point, ...) from those at the probes (pencil, probe, ...)."""
        if len(self.ranks) < self.count:
            higher = np.maximum(values[:, 1:], values[:, :-1])
            between = higher if values.dtype == bool else _BETWEEN * higher
            filled = np.repeat(
                np.concatenate([between, values[:, -1:]], 1),
                np.diff(self.ranks, append=self.count),
                1,
            )
            filled[:, self.ranks] = values
            values = filled
        if self.order is None:
            return values
        unsorted = np.empty_like(values)
        unsorted[np.arange(len(values))[:, None], self.order] = values
        return unsorted


def refine_edges(edges: Array, poles: Array, finest: float) -> Array:
    """Ascending points, with more put in until each gap is short beside the poles' distance."""
    room = clearance(edges[None], poles[None])[0]
    while True:
        shortest = finest + _SHORTEST_GAP * abs(edges[1:])
        split = np.flatnonzero(
            np.diff(edges) > np.maximum(np.minimum(room[1:], room[:-1]), shortest)
        )
        if not len(split):
            return edges
        added = (edges[split] + edges[split + 1]) / 2
        room = np.insert(room, split + 1, clearance(added[None], poles[None])[0])
        edges = np.insert(edges, split + 1, added)


def probed_laws(laws: LocationScale, poles: Array) -> tuple[Probes, LocationScale]:
    """Probes among the distributions (pencil, law), and the distributions at those probes.

    A mean is smooth in the centre, so a few errors stand for all. If the widths differ, every
    distribution is a probe.
    """
    count = laws.center.shape[1]
    if np.any(laws.scale != laws.scale[:, :1]):
        return Probes(np.arange(count), None, count), laws
    probes = Probes.choose(laws.center, poles, laws.scale[:, :1] / 2)
    if len(probes.ranks) == count and probes.order is None:
        return probes, laws
    return probes, LocationScale(laws.law, probes.take(laws.center), probes.take(laws.scale))
