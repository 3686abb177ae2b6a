"""The ways to solve some points, from the quickest to the surest.

`verify/loop.py` tries them in the order of STRATEGIES, each on the points that are still open.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import ClassVar

import numpy as np

from steadysweep.arrays import Array
from steadysweep.results import Status
from steadysweep.solver.context import SolveContext
from steadysweep.solver.store import FIRST_SHELF, Shelf

_TIGHTER = 1e-3  # the functionals met their goal and the observable did not, so ask for much more
_WORTH_SHARING = 8  # open points; fewer gain too little to risk a second quadrature


class Strategy(ABC):
    rounds: ClassVar[int] = 1  # it is repeated up to this often, for as long as it gains

    @abstractmethod
    def prepare(self, first: SolveContext, round_: int = 0) -> SolveContext:
        """The context that solves in this way. `first` is the one that the run began with."""

    def takes(self, first: SolveContext, status: Array, stalled: bool) -> Array:
        """Which of the open points, given their status, it might improve.

        `stalled` says that the strategy before it gained little.
        """
        return np.ones(len(status), bool)


class Expand(Strategy):
    """As planned: on the chosen engine, about zero or the middle of the points."""

    def prepare(self, first: SolveContext, round_: int = 0) -> SolveContext:
        return first


class Refine(Strategy):
    """Aim far higher. An expansion that can grow does; any other is based among the points.

    The poles may be too ill-conditioned to sum, so an engine that can do without them does.
    """

    def prepare(self, first: SolveContext, round_: int = 0) -> SolveContext:
        refined = _afresh(first, Shelf("refined", resumes=True)).aiming_at(_TIGHTER)
        return replace(
            refined, budget=replace(refined.budget, avoids_poles=not first.model.spreads)
        )

    def takes(self, first: SolveContext, status: Array, stalled: bool) -> Array:
        return (status != Status.DIRECT) & first.expands


class ExpandAtNewBase(Refine):
    """A pole sum is best near its base, so each new one is based among the points still open.

    Points that shared a pencil through a shift get their own, and so bases of their own.
    """

    rounds = 7  # one that has not stalled by then is gaining too slowly

    def prepare(self, first: SolveContext, round_: int = 0) -> SolveContext:
        apart = replace(_afresh(first, Shelf(("new base", round_))), merges=False)
        return _by_lu(apart).aiming_at(_TIGHTER)

    def takes(self, first: SolveContext, status: Array, stalled: bool) -> Array:
        # The base of an average lies in its law, wherever the open points are.
        return super().takes(first, status, stalled) & (not (stalled and first.model.spreads))


class SolveSharedMembers(Strategy):
    """Quadrature of refined solves, which the laws of a convolution still share."""

    def prepare(self, first: SolveContext, round_: int = 0) -> SolveContext:
        return replace(_by_lu(_afresh(first, FIRST_SHELF)), expands=False)

    def takes(self, first: SolveContext, status: Array, stalled: bool) -> Array:
        moves_alone = any(law.free - first.model.catalogue.variables for law in first.model.spreads)
        gains = first.shares_members and moves_alone and len(status) >= _WORTH_SHARING
        return np.full(len(status), gains)


class SolveEachPoint(Strategy):
    """One refined solve at each point, and quadrature for an average."""

    def prepare(self, first: SolveContext, round_: int = 0) -> SolveContext:
        return replace(SolveSharedMembers().prepare(first), shares_members=False)

    def takes(self, first: SolveContext, status: Array, stalled: bool) -> Array:
        differs = first.expands or first.budget.iterates(first.main.system, one_point=True)
        differs = differs or first.model.environment is not None  # it eliminates, not iterates
        return np.full(len(status), differs and not first.model.equations.propagated)


STRATEGIES: tuple[Strategy, ...] = (
    Expand(),
    Refine(),
    ExpandAtNewBase(),
    SolveSharedMembers(),
    SolveEachPoint(),
)


def _afresh(first: SolveContext, shelf: Shelf) -> SolveContext:
    """Free of the plan, which was made for all the points, and of any saved basis."""
    budget = replace(first.budget, shares_basis=False)
    return replace(first, budget=budget, shelf=shelf, planned=None, saved_bases={}, pole_sums=None)


def _by_lu(context: SolveContext) -> SolveContext:
    return replace(context, budget=replace(context.budget, prefers_lu=True))
