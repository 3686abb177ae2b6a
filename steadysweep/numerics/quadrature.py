"""Adaptive Gauss-Kronrod quadrature of many integrals at once.

The scheme is that of QUADPACK's QAG: panels are halved where the Gauss and Kronrod rules differ.
SciPy's routines call the integrand for one integral or one node at a time and drop its error. Here
each call takes every open panel of every integral, so that it can be one batched solve.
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
_MOST_ROUNDS = 70  # of halving; they narrow a panel by 1e21, which is more than doubles resolve
_MOST_NEW_PANELS = 1_500  # for one integral; what they leave unresolved counts as error
_FINEST_PANEL = 1e-13  # of its position: in a shorter panel the nodes would be rounded together
_RULE_ROUNDING = 50 * EPS  # of the integral of |f|: QUADPACK's limit on what the rule can show
_NOISE_MARGIN = 4  # the rules may differ by this many times the integrand's own error
_CANCELLED = 1e-7  # an integral below this share of that of |f| is judged against that share
# A panel holds a pole if it is narrower than the first share of the range, its rules differ by more
# than the second share of its integral of |f|, and that is over the third share of the whole.
_SLIVER, _UNRESOLVED, _WEIGHTY = 1e-7, 1e-4, 1e-3


@dataclass(frozen=True)
class Panels:
    """Intervals of integration. Each array has shape (panel,)."""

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
        """Where points (node,) of [-1, 1] fall in each panel, as (panel, node)."""
        return ((self.low + self.high)[:, None] + (self.high - self.low)[:, None] * standard) / 2


# Takes panels and their nodes (panel, node). Gives the integrand (component, panel, node), and the
# tallies (tally, panel, node): each node's weight, under the one tally that says how it fared.
PanelFunction: TypeAlias = Callable[[Panels, Array], tuple[Estimate, Array]]


def split_where(panels: Panels, too_wide: Callable[[Panels], Array]) -> Panels:
    """The panels, halved until `too_wide` flags none of them."""
    done = panels[:0]
    for _ in range(_MOST_ROUNDS):
        wide = too_wide(panels)
        done, panels = done + panels[~wide], panels[wide].halves()
        if not len(panels):
            break
    return done + panels


def integrate(
    integrand: PanelFunction,
    panels: Panels,
    count: int,
    accuracy: float,
    batch: int,
    *,
    solved: slice,
) -> tuple[Estimate, Array]:
    """The `count` integrals as (component, integral), and those of the tallies (tally, integral).

    `accuracy` is the relative error to aim at, and `batch` the most panels in one call of the
    integrand. `solved` picks the tallies of the nodes that have a value; a panel with no such node
    borrows from its nearest neighbour. An integral across a pole is NaN.
    """
    sums, tallies = _apply_rule(integrand, panels, batch)
    allowance = np.bincount(panels.owners, minlength=count) + _MOST_NEW_PANELS

    def per_owner(values: Array) -> Array:
        totals = np.zeros((*values.shape[:-1], count), values.dtype)
        np.add.at(totals.T, panels.owners, values.T)
        return totals

    def singular() -> Array:
        """Flags (component, panel): at a pole, an unresolved sliver holds much of the whole."""
        widths, rule, size = abs(panels.high - panels.low), sums[3].real, sums[4].real
        sliver = widths < _SLIVER * per_owner(widths)[panels.owners]
        weighty = size > _WEIGHTY * per_owner(size)[:, panels.owners]
        return sliver & (rule > _UNRESOLVED * size) & weighty

    for _ in range(_MOST_ROUNDS):
        value, error, _, rule, size = sums[0], *sums[1:].real
        # What the integrand's own error explains, no finer panel would remove.
        excess = np.where(rule > _NOISE_MARGIN * error + _RULE_ROUNDING * size, rule, 0.0)
        target = accuracy * np.maximum(abs(per_owner(value)), _CANCELLED * per_owner(size))
        counts = np.bincount(panels.owners, minlength=count)
        open_ = (per_owner(excess) > target) & (counts < allowance)
        over_its_share = excess > (target / counts)[:, panels.owners]
        split = (open_[:, panels.owners] & over_its_share).any(axis=0)
        # Beside a narrow line such a sliver does resolve, whether or not the accuracy asks for it.
        split |= (singular() & (excess > 0)).any(axis=0) & (counts < allowance)[panels.owners]
        split &= abs(panels.high - panels.low) > _FINEST_PANEL * abs(panels.high)
        if not split.any():
            break
        halves = panels[split].halves()
        new_sums, new_tallies = _apply_rule(integrand, halves, batch)
        panels = panels[~split] + halves
        sums = np.concatenate([sums[..., ~split], new_sums], axis=-1)
        tallies = np.concatenate([tallies[..., ~split], new_tallies], axis=-1)
    _bridge_holes(panels, sums[0], tallies, solved)
    totals = per_owner(sums)
    totals[0] = np.where(per_owner(singular()), np.nan, totals[0])
    error, roundoff, rule, size = totals[1:].real
    noise = np.minimum(rule, _NOISE_MARGIN * roundoff + _RULE_ROUNDING * size) + EPS * size
    return Estimate(totals[0], error + rule + EPS * size, roundoff + noise), per_owner(tallies)


def _bridge_holes(panels: Panels, values: Array, tallies: Array, solved: slice) -> None:
    """Give each panel that has no solved node the mean value of the nearest that has, in place.

    Rounding widens a point with a second steady state into a short stretch with no solution,
    across which the true integrand is continuous.

    `values` has shape (component, panel); the tallies have shape (tally, panel).
    """
    weights, known = tallies.sum(axis=0), tallies[solved].any(axis=0)
    for hole in np.flatnonzero(~known & (weights > 0)):
        if len(others := np.flatnonzero(known & (panels.owners == panels.owners[hole]))):
            apart = np.minimum(
                abs(panels.low[others] - panels.high[hole]),
                abs(panels.high[others] - panels.low[hole]),
            )
            nearest = others[apart.argmin()]
            values[:, hole] = values[:, nearest] * (weights[hole] / weights[nearest])


def _apply_rule(integrand: PanelFunction, panels: Panels, batch: int) -> tuple[Array, Array]:
    """The rule's sums (5, component, panel), and the integrals of the tallies (tally, panel).

    The five are the integral of f, of its error and of its roundoff, the difference of the two
    rules, and the integral of |f|.
    """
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
