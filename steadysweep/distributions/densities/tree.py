"""Pole means over a piecewise polynomial density, at a cost logarithmic in its panels.

Neighbouring panels are merged in pairs, level by level. Seen from a pole well outside it, a group
acts as a few weighted nodes. A group far out in a tail, which may span many decades, acts as a
series in pole / xi. Only the panels next to the pole need their closed form.

This is a tree code, as for the potential of many charges (Barnes and Hut, Nature 324, 446 (1986)).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from numpy.polynomial.polynomial import polyval

from steadysweep.arrays import Array
from steadysweep.distributions.densities.piecewise import Piecewise, local
from steadysweep.distributions.poles import blocks, upper_poles

_FAR = 3.0  # half widths from a group's middle, where 24 nodes leave an error of 24 / 5.8^24
_NODES, _WEIGHTS = legendre.leggauss(24)
# From a group's Legendre moments to the weights at the nodes that have those moments.
_MOMENTS_TO_WEIGHTS = (
    legendre.legvander(_NODES, _NODES.size - 1) * (np.arange(_NODES.size) + 0.5)
).T * _WEIGHTS
_OUTER = 8.0  # times a pole's distance from zero, beyond which the series in pole / xi serves
_ORDERS = np.arange(20)[:, None]  # of that series; 8^-20 is below rounding
_POWERS = np.array([[1], [2]])  # of g
_SMALLEST = 1e-200  # stands for any smaller eigenvalue, whose pole might overflow
_CLEAR_OF_ZERO = 1.25  # half widths; the nodes cannot follow 1 / xi across a panel nearer zero
_LEAST_DISTANCE = 1e-9  # of a panel's width: how far from it a real pole is taken to lie


@dataclass(frozen=True)
class _Level:
    """Groups of panels. The first axis of weights and sizes is the power of g, 1 or 2.

    The weights hold that power of xi too, so that what is interpolated, 1 / (1 + eigenvalue xi),
    varies little across a group even where xi spans many decades.
    """

    edges: Array  # (group + 1,)
    weights: Array  # (2, group, node)
    sizes: Array  # (2, group): the summed magnitudes of the weights
    radii: Array  # (group,): the smallest |xi|, or zero to bar the series in pole / xi
    inverse_moments: Array  # (order, group): the moments of radius / xi

    def far_terms(self, poles: Array, group: Array) -> tuple[Array, Array]:
        """What each group adds to its pole's two means, and the sizes of that, as (2, pole)."""
        low, high = self.edges[group], self.edges[group + 1]
        offset, half = ((poles - low) + (poles - high)) / 2, (high - low) / 2
        scale = (poles / offset) ** _POWERS
        kernel = 1 / (1 - (half / offset)[:, None] * _NODES)
        sums = np.einsum("kgj,kgj->kg", self.weights[:, group], [kernel, kernel**2])
        return scale * sums, np.abs(scale) * self.sizes[:, group]

    def outer_terms(self, poles: Array, group: Array) -> tuple[Array, Array]:
        """Like `far_terms`, by the series in pole / xi."""
        moments, ratio = self.inverse_moments[:, group], poles / self.radii[group]
        sums = [polyval(ratio, terms, tensor=False) for terms in (moments, moments * (_ORDERS + 1))]
        scale = (-poles) ** _POWERS
        return scale * sums, np.abs(scale) * moments[0]

    def merged(self) -> _Level:
        """The next level, in which each group is two neighbours of this one."""
        count = self.edges.size - 1
        edges = np.append(self.edges[:-1:2], self.edges[-1])
        parent = np.arange(count) // 2
        ends = [local(end, edges[parent], edges[parent + 1]) for end in _sides(self.edges)]
        positions = _nodes_between(*ends)
        moments = np.empty_like(self.weights)
        for rows in blocks(count, _NODES.size):
            polynomials = legendre.legvander(positions[rows], _NODES.size - 1)
            moments[:, rows] = np.einsum("kgj,gjn->kgn", self.weights[:, rows], polynomials)
        pairs = np.arange(0, count, 2)
        weights = np.add.reduceat(moments, pairs, axis=1) @ _MOMENTS_TO_WEIGHTS
        radii = np.minimum.reduceat(self.radii, pairs)
        rescaled = self.inverse_moments * _ratio(radii[parent], self.radii) ** _ORDERS
        sizes, inverse = (np.add.reduceat(part, pairs, axis=1) for part in (self.sizes, rescaled))
        return _Level(edges, weights, sizes, radii, inverse)


class PoleTree:
    """The means of g and g^2 over a density, for eigenvalues in the closed upper half plane."""

    def __init__(self, density: Piecewise) -> None:
        self._density = density
        self._slopes = legendre.legder(density.series)
        xi = _nodes_between(*_sides(density.edges))
        halves = np.diff(density.edges)[:, None] / 2
        masses = legendre.legval(_NODES, density.series) * _WEIGHTS * halves
        weights = np.array([masses * xi, masses * xi * xi])
        radii = np.minimum(*_sides(np.abs(density.edges)))
        radii[radii <= _CLEAR_OF_ZERO * halves[:, 0]] = 0
        ratios = _ratio(radii[:, None], xi)
        inverse = np.array([np.sum(masses * ratios**order, axis=1) for order in _ORDERS.flat])
        self._levels = [_Level(density.edges, weights, np.abs(weights).sum(axis=2), radii, inverse)]
        while self._levels[-1].edges.size > 2:
            self._levels.append(self._levels[-1].merged())

    def means(self, eigenvalues: Array) -> tuple[Array, Array]:
        """The means of g and g^2, and estimates of those of |g| and |g|^2, each (2, eigenvalue)."""
        means = np.zeros((2, eigenvalues.size), dtype=complex)
        sizes = np.zeros((2, eigenvalues.size))
        for rows in blocks(eigenvalues.size, _NODES.size):
            for owner, terms, term_sizes in self._terms(finite_poles(eigenvalues[rows])):
                for power in range(2):
                    np.add.at(means[power, rows], owner, terms[power])
                    np.add.at(sizes[power, rows], owner, term_sizes[power])
        return means, sizes

    def _terms(self, poles: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Which poles get which terms, of what sizes, as near groups are opened down to panels."""
        owner, group = np.arange(poles.size), np.zeros(poles.size, dtype=int)
        for level in reversed(self._levels):
            if level is not self._levels[-1]:
                owner, group = np.repeat(owner, 2), (2 * group[:, None] + [0, 1]).ravel()
                exists = group < level.edges.size - 1
                owner, group = owner[exists], group[exists]
            pole, low, high = poles[owner], level.edges[group], level.edges[group + 1]
            outer = _OUTER * np.abs(pole) < level.radii[group]
            # Put this way round, a pole that is NaN opens no group.
            far = ~(outer | (np.abs(2 * pole - low - high) <= _FAR * (high - low)))
            yield owner[outer], *level.outer_terms(pole[outer], group[outer])
            yield owner[far], *level.far_terms(pole[far], group[far])
            owner, group = owner[~(outer | far)], group[~(outer | far)]
        leaves = self._levels[0]
        gains = mean_gains(poles[owner], leaves.edges[group], leaves.edges[group + 1])
        yield owner, self._closed_form(poles[owner], group), leaves.sizes[:, group] * gains

    def _closed_form(self, poles: Array, panel: Array) -> Array:
        """What each panel adds to its pole's two means, exactly, as (2, pole)."""
        edges, series = self._density.edges, self._density.series[:, panel]
        low, high = edges[panel], edges[panel + 1]
        # At a pole exactly on an inner edge, the infinite logarithms of its two panels cancel.
        inner = (poles != edges[0]) & (poles != edges[-1])
        logs = [np.log(np.where(inner & (poles == end), 1, poles - end)) for end in (low, high)]
        transforms = _legendre_transforms(local(poles, low, high), logs[1] - logs[0], len(series))
        simple = np.sum(series * transforms, axis=0)
        double = (
            np.sum(self._slopes[:, panel] * transforms[:-1], axis=0) * 2 / (high - low)
            + legendre.legval(1, series) / (poles - high)
            - legendre.legval(-1, series) / (poles - low)
        )
        mass = self._density.masses[panel]
        first = -poles * (mass + poles * simple)
        return np.array([first, poles**2 * (mass + poles * (2 * simple + poles * double))])


def finite_poles(eigenvalues: Array) -> Array:
    """`upper_poles`, with a very distant pole for an eigenvalue of zero."""
    return upper_poles(np.where(np.abs(eigenvalues) < _SMALLEST, _SMALLEST, eigenvalues))


def mean_gains(poles: Array, low: Array, high: Array) -> Array:
    """Roughly, the means of |g / xi| and of its square over [low, high]."""
    width = high - low
    # A real pole would make both infinite, and any error acceptable beside them.
    distance = np.maximum(np.abs(poles - np.clip(poles.real, low, high)), _LEAST_DISTANCE * width)
    gain = np.abs(poles) / (distance + width)
    return np.array([gain, gain * (np.abs(poles) / distance)])


def _legendre_transforms(pole: Array, logarithm: Array, count: int) -> Array:
    """The integrals of P_n(t) / (t - pole) over [-1, 1], from that of P_0."""
    rows = [logarithm, 2 + pole * logarithm]
    for n in range(1, count - 1):
        rows.append(((2 * n + 1) * pole * rows[n] - n * rows[n - 1]) / (n + 1))
    return np.array(rows)


def _ratio(radius: Array, xi: Array) -> Array:
    """radius / xi, where xi can vanish only if the radius does."""
    return radius / np.where(xi == 0, 1, xi)


def _sides(edges: Array) -> tuple[Array, Array]:
    return edges[:-1], edges[1:]


def _nodes_between(low: Array, high: Array) -> Array:
    return low[:, None] + (high - low)[:, None] * (1 + _NODES) / 2
