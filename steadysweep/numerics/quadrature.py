"""Adaptive Gauss-Kronrod quadrature of many integrals at once.

SciPy's routines call the integrand for one integral or one node at a time and drop its error.
Here each call takes every open panel of every integral, so that it can be one stacked solve.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from steadysweep.arrays import EPS, Array
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.kronrod import GAUSS_WEIGHTS, KRONROD_WEIGHTS, NODES

QUADRATURE_NODES = 600  # what an integral typically takes
_TALLIES_WITH_A_VALUE = 2
_MOST_ROUNDS = 70
_MOST_NEW_PANELS = 1_500  # for one integral


@dataclass(frozen=True)
class Panels:
    owners: Array  # the integral that each belongs to
    low: Array
    high: Array

    def __len__(self) -> int:
        return len(self.owners)

    def __getitem__(self, which: Array | slice) -> Panels:
        return Panels(self.owners[which], self.low[which], self.high[which])

    def __add__(self, other: Panels) -> Panels:
        return Panels(
            np.r_[self.owners, other.owners],
            np.r_[self.low, other.low],
            np.r_[self.high, other.high],
        )

    def halves(self) -> Panels:
        middle = (self.low + self.high) / 2
        return Panels(self.owners, self.low, middle) + Panels(self.owners, middle, self.high)

    def points(self, standard: Array) -> Array:
        """Where points of [-1, 1] fall in each panel."""
        return ((self.low + self.high)[:, None] + (self.high - self.low)[:, None] * standard) / 2


# Takes panels and their nodes. Gives (component, panel, node); the tallies are only summed.
PanelFunction: TypeAlias = Callable[[Panels, Array], tuple[Estimate, Array]]


def split_where(panels: Panels, too_wide: Callable[[Panels], Array]) -> Panels:
    """Halve panels until none is too wide."""
    done = panels[:0]
    for _ in range(_MOST_ROUNDS):
        wide = too_wide(panels)
        done, panels = done + panels[~wide], panels[wide].halves()
        if not len(panels):
            break
    return done + panels


def integrate(
    integrand: PanelFunction, panels: Panels, count: int, accuracy: float, batch: int
) -> tuple[Estimate, Array]:
    """The integrals as (component, owner), and the integrals of the tallies."""
    sums, tallies = _apply_rule(integrand, panels, batch)
    allowance = np.bincount(panels.owners, minlength=count) + _MOST_NEW_PANELS

    def per_owner(values: Array) -> Array:
        totals = np.zeros((*values.shape[:-1], count), values.dtype)
        np.add.at(totals.T, panels.owners, values.T)
        return totals

    def singular() -> Array:
        """At a pole, a sliver that no rule resolves holds a fixed share of the whole."""
        widths, rule, size = abs(panels.high - panels.low), sums[3].real, sums[4].real
        sliver = widths < 1e-7 * per_owner(widths)[panels.owners]
        return sliver & (rule > 1e-4 * size) & (size > 1e-3 * per_owner(size)[:, panels.owners])

    for _ in range(_MOST_ROUNDS):
        value, error, _, rule, size = sums[0], *sums[1:].real
        # What the integrand's own error explains, no finer panel would remove.
        excess = np.where(rule > 4 * error + 50 * EPS * size, rule, 0.0)
        target = accuracy * np.maximum(abs(per_owner(value)), 1e-7 * per_owner(size))
        counts = np.bincount(panels.owners, minlength=count)
        open_ = (per_owner(excess) > target) & (counts < allowance)
        split = (open_[:, panels.owners] & (excess > (target / counts)[:, panels.owners])).any(
            axis=0
        )
        # Beside a narrow line such a sliver does resolve, whether or not the accuracy asks for it.
        split |= (singular() & (excess > 0)).any(axis=0) & (counts < allowance)[panels.owners]
        split &= abs(panels.high - panels.low) > 1e-13 * abs(panels.high)
        if not split.any():
            break
        halves = panels[split].halves()
        new_sums, new_tallies = _apply_rule(integrand, halves, batch)
        panels = panels[~split] + halves
        sums = np.concatenate([sums[..., ~split], new_sums], axis=-1)
        tallies = np.concatenate([tallies[..., ~split], new_tallies], axis=-1)
    _bridge_holes(panels, sums[0], tallies)
    totals = per_owner(sums)
    totals[0] = np.where(per_owner(singular()), np.nan, totals[0])
    error, roundoff, rule, size = totals[1:].real
    noise = np.minimum(rule, 4 * roundoff + 50 * EPS * size) + EPS * size
    return Estimate(totals[0], error + rule + EPS * size, roundoff + noise), per_owner(tallies)


def _bridge_holes(panels: Panels, values: Array, tallies: Array) -> None:
    """Give each panel that has no solved node the mean value of the nearest that has, in place.

    Rounding widens a point with a second steady state into a short stretch with no solution,
    across which the true integrand is continuous.
    """
    weights, solved = tallies.sum(axis=0), tallies[:_TALLIES_WITH_A_VALUE].any(axis=0)
    for hole in np.flatnonzero(~solved & (weights > 0)):
        if len(others := np.flatnonzero(solved & (panels.owners == panels.owners[hole]))):
            apart = np.minimum(
                abs(panels.low[others] - panels.high[hole]),
                abs(panels.high[others] - panels.low[hole]),
            )
            nearest = others[apart.argmin()]
            values[:, hole] = values[:, nearest] * (weights[hole] / weights[nearest])


def _apply_rule(integrand: PanelFunction, panels: Panels, batch: int) -> tuple[Array, Array]:
    """Each panel's value, error, roundoff, error of the rule, and integral of |value|."""
    sums, tallies = [], []
    for start in range(0, len(panels), batch):
        some = panels[start : start + batch]
        found, tally = integrand(some, some.points(NODES))
        half = (some.high - some.low) / 2
        bounds = (found.error, found.roundoff, abs(found.value))
        error, roundoff, size = (bound @ KRONROD_WEIGHTS * abs(half) for bound in bounds)
        rule = abs(found.value @ (KRONROD_WEIGHTS - GAUSS_WEIGHTS) * half)
        sums.append(np.array([found.value @ KRONROD_WEIGHTS * half, error, roundoff, rule, size]))
        tallies.append(tally @ KRONROD_WEIGHTS * abs(half))
    return np.concatenate(sums, axis=-1), np.concatenate(tallies, axis=-1)
