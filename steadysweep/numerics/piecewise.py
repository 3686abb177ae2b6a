"""Stands in for a dear, smooth function that is wanted at very many points.

Each line is halved into panels until none is coarse beside the function's poles. On a panel that
enough points fall in, the function is taken at Chebyshev nodes, and the polynomial through them
serves every later point (Trefethen, Approximation Theory and Approximation Practice, ch. 8).
The last coefficients of that polynomial show its error, whatever the poles were thought to be.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from steadysweep.arrays import EPS, Array
from steadysweep.numerics.estimate import Estimate

PANEL_NODES = 32
USUAL_NODES = 1_000  # that a line typically takes
_WORTH_A_FIT = 2 * PANEL_NODES  # points in a panel; fewer are cheaper one by one
# A pole this many half-lengths from the middle cuts the error by 2 to 2.85 with each degree.
_CLEARANCE = 1.25
_TAIL = 4  # coefficients: with fewer, a symmetry or a beat between two poles could hide the rest
_LEBESGUE = 3.2  # the most by which interpolation at these nodes magnifies their errors
_UNEVEN = 100.0  # times a value's own roundoff, by which its neighbours' may exceed it
_SHORTEST = 1e-6  # of its position: in a shorter panel, the rounding of the nodes would show
_TABLE_POINTS = 4096  # whose polynomials stay in the cache
_ANGLES = np.pi * (np.arange(PANEL_NODES) + 0.5) / PANEL_NODES
_TO_COEFFICIENTS = np.cos(np.outer(np.arange(PANEL_NODES), _ANGLES)) * 2 / PANEL_NODES
_TO_COEFFICIENTS[0] /= 2

# Both take lines (panel,) and points on them (panel, point). The first gives the function as
# (panel, point, component), NaN where it has no value. The second is given a start, a middle and
# an end, and says whether a pole lies nearer to the middle than the ends do.
Function: TypeAlias = Callable[[Array, Array], Estimate]
NearPole: TypeAlias = Callable[[Array, Array], Array]

_PANEL = np.dtype(
    [
        ("line", int),
        ("low", float),
        ("high", float),
        ("halves", int),  # the place of the lower half, which the upper follows; 0 if it is whole
        ("fit", int),  # the place of its polynomial, or one of the two marks below
        ("asked", int),  # the points that have fallen in it
    ]
)
_UNTRIED, _GIVEN_UP = -1, -2


class PiecewiseChebyshev:
    """A function on several lines, each from its `low` to its `high`, fitted where it is read."""

    def __init__(
        self, function: Function, near_pole: NearPole, low: Array, high: Array, accuracy: float
    ) -> None:
        """`accuracy` is relative to the least size that a component has on a panel."""
        self._function, self._near_pole, self._accuracy = function, near_pole, accuracy
        self._panels = _new_panels(np.arange(len(low)), low, high)
        self._fits: list[Estimate] = []  # coefficients (degree, component), and bounds (component,)

    def at(self, lines: Array, v: Array) -> tuple[Array, Estimate | None]:
        """Which of the points (point,) it serves, and the values (served point, component).

        The others are for the caller to evaluate. There are no values if it serves none.
        """
        places = self._refined_for(lines, v)
        served = (places >= 0) & (self._panels["fit"][places] >= 0)
        return served, self._values(places[served], v[served]) if served.any() else None

    def _refined_for(self, lines: Array, v: Array) -> Array:
        """Split and fit the panels that these points make worth it. Gives each point's panel."""
        inside = (v >= self._panels["low"][lines]) & (v <= self._panels["high"][lines])
        places, moving = np.where(inside, lines, -1), np.flatnonzero(inside)
        ready = np.zeros(0, int)
        while len(moving):
            here = places[moving]
            counts = np.bincount(here, minlength=len(self._panels))
            self._panels["asked"] += counts
            whole = (self._panels["halves"] == 0) & (self._panels["fit"] == _UNTRIED)
            due = np.flatnonzero(whole & (counts > 0) & (self._panels["asked"] >= _WORTH_A_FIT))
            ready = np.r_[ready, self._split_if_coarse(due)]
            moving = moving[self._panels["halves"][here] > 0]
            if not len(moving) and len(ready):  # all are fitted by one call of the function
                self._split(self._fit(ready))
                ready = ready[:0]
                moving = np.flatnonzero(inside & (self._panels["halves"][places] > 0))
            here, middles = places[moving], (self._panels["low"] + self._panels["high"]) / 2
            places[moving] = self._panels["halves"][here] + (v[moving] > middles[here])
        return places

    def _points(self, places: Array, standard: Array) -> tuple[Array, Array]:
        """The panels' lines, and where points of [-1, 1] fall in each."""
        panels = self._panels[places]
        low, high = panels["low"][:, None], panels["high"][:, None]
        return panels["line"], (low + high) / 2 + (high - low) / 2 * standard

    def _split_if_coarse(self, places: Array) -> Array:
        """Gives those that are ready to be fitted."""
        if not len(places):
            return places
        coarse = self._near_pole(*self._points(places, _CLEARANCE * np.array([-1.0, 0.0, 1.0])))
        self._split(places[coarse])
        return places[~coarse]

    def _split(self, places: Array) -> None:
        lines, edges = self._points(places, np.array([0.0]))
        low, middle, high = self._panels["low"][places], edges[:, 0], self._panels["high"][places]
        long = high - low > _SHORTEST * abs(middle)
        self._panels["fit"][places] = _GIVEN_UP
        self._panels["halves"][places[long]] = len(self._panels) + 2 * np.arange(long.sum())
        lows, highs = np.c_[low, middle][long].ravel(), np.c_[middle, high][long].ravel()
        self._panels = np.concatenate(
            [self._panels, _new_panels(lines[long].repeat(2), lows, highs)]
        )

    def _fit(self, places: Array) -> Array:
        """Keep the polynomials that have converged. Gives the panels to try again in halves."""
        value, error, roundoff = self._function(*self._points(places, np.cos(_ANGLES)))
        coefficients = _TO_COEFFICIENTS @ value
        tail = abs(coefficients[:, -_TAIL:]).sum(axis=1)
        summing = 8 * EPS * abs(coefficients).sum(axis=1)
        inherited = _LEBESGUE * error.max(axis=1) + summing
        # What the nodes' own errors explain, no shorter panel would remove.
        allowed = self._accuracy * abs(value).min(axis=1)
        converged = tail <= allowed + inherited
        # The rounding of a panel's large values must not swamp its small ones.
        even = summing + roundoff.max(axis=1) <= allowed + _UNEVEN * roundoff.min(axis=1)
        even |= (abs(value) <= error).all(axis=1)  # all is noise, as far out in a tail
        known = np.isfinite(inherited).all(axis=1)
        good = known & (converged & even).all(axis=1)
        self._panels["fit"][places] = np.where(good, len(self._fits) + good.cumsum() - 1, _GIVEN_UP)
        # Roundoff excuses an error, so only the least on the panel is claimed for all of it.
        parts = (coefficients, 2 * tail + inherited, _LEBESGUE * roundoff.min(axis=1))
        self._fits += map(Estimate, *(part[good] for part in parts))
        return places[known & ~good]

    def _values(self, places: Array, v: Array) -> Estimate:
        order = np.argsort(places, kind="stable")
        places, low, high = places[order], self._panels["low"], self._panels["high"]
        standard = (v[order] - ((low + high) / 2)[places]) / ((high - low) / 2)[places]
        shape = len(v), len(self._fits[0].error)
        found = Estimate(np.empty(shape, self._fits[0].value.dtype), *np.empty((2, *shape)))
        for first in range(0, len(v), _TABLE_POINTS):
            some = slice(first, first + _TABLE_POINTS)
            table = np.polynomial.chebyshev.chebvander(standard[some], PANEL_NODES - 1)
            starts = np.flatnonzero(np.diff(places[some], prepend=-1))
            for start, stop in zip(starts, [*starts[1:], len(table)], strict=True):
                fit, rows = self._fits[self._panels["fit"][places[first + start]]], order[some]
                found.value[rows[start:stop]] = table[start:stop] @ fit.value
        fits = np.empty(len(v), int)
        fits[order] = self._panels["fit"][places]
        np.take([fit.error for fit in self._fits], fits, axis=0, out=found.error)
        np.take([fit.roundoff for fit in self._fits], fits, axis=0, out=found.roundoff)
        return found


def _new_panels(lines: Array, low: Array, high: Array) -> Array:
    panels = np.zeros(len(lines), _PANEL)
    panels["line"], panels["low"], panels["high"] = lines, low, high
    panels["fit"] = np.where((low < high) & np.isfinite(high - low), _UNTRIED, _GIVEN_UP)
    return panels
