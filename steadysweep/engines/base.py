"""What every engine offers: a cost, and an expansion of (A0 + v A1) x = b in v.

Arrays lead with the axis of a stack of pencils. Points and laws have shape (pencil, point).
To add an engine, subclass the two classes here and list it in `registry.py`.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from steadysweep.arrays import Array, noise
from steadysweep.distributions.location_scale import LocationScale
from steadysweep.engines.pole_means import means_of
from steadysweep.engines.pole_sum import PoleSum
from steadysweep.linalg.condensing import Condensed
from steadysweep.linalg.costs import Cost, can_factorize, wants_iterative
from steadysweep.linalg.system import Pencil, System, Weights
from steadysweep.linalg.threads import THREADS_PAY_FROM
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order

_RANDOM_FUNCTIONALS = 2  # one might happen to miss a pole
_HIGHEST_TRIANGULAR_ORDER = 2  # each order repeats every pole, and so swells the basis


@dataclass(frozen=True)
class Work:
    """What is asked of one pencil."""

    system: System
    rank: int | None  # the rows that A1 fills; None where the points lie on no pencil
    points: float  # values of v, or laws of it
    averaged: bool = False
    responses: tuple[Order, ...] = ()  # Taylor coefficients to find, if some are not along v
    lines: int = 1  # like pencils that may share one basis with it
    solved_share: float = 1.0  # of such pencils, if an engine `indicates_lines` to interpolate by


@dataclass(frozen=True)
class Budget:
    """What an engine aims at, and what it may spend."""

    accuracy: float  # relative to each functional
    memory: int  # bytes
    prefers_lu: bool = False  # iteration has had its chance
    avoids_poles: bool = False  # a sum of poles has had its chance
    races: bool = False  # give up where one solve at each point turns out to be quicker
    most_seconds: float = math.inf  # of counted work, after which it gives up in any case
    shares_basis: bool = False  # the pencils are the lines of a map, and only values are read

    def iterates(self, system: System, one_point: bool = False) -> bool:
        """Whether to solve by GMRES, and not by LU; with `one_point`, no matrix is used again."""
        if self.prefers_lu and can_factorize(system, self.memory):
            return False
        return wants_iterative(system, self.memory, one_point)


@dataclass(frozen=True)
class Functionals:
    """The numbers c . x that are read from a solution x, with one c in each row."""

    checked: Array  # (functional, unknown): these get an error estimate
    groups: Array  # (functional,): those with one label are judged on a common scale
    unchecked: Array | None  # (functional, unknown), read at order zero; None is all of x

    @classmethod
    def nothing(cls, unknowns: int) -> Functionals:
        return cls(np.zeros((0, unknowns)), np.zeros(0, int), np.zeros((0, unknowns)))

    @classmethod
    def whole_solution(cls, unknowns: int) -> Functionals:
        return replace(cls.nothing(unknowns), unchecked=None)

    @property
    def unchecked_count(self) -> int:
        return self.checked.shape[1] if self.unchecked is None else len(self.unchecked)


@dataclass(frozen=True)
class PencilChange:
    """The derivatives of each pencil's weights (pencil, term) in some parameter."""

    offset: Weights
    slope: Weights
    stretched: bool  # the mean is weighted by the law's standard variable, as for a width

    def __getitem__(self, pencils: Array) -> PencilChange:
        return PencilChange(self.offset[pencils], self.slope[pencils], self.stretched)


@dataclass(frozen=True)
class Responses:
    """Taylor coefficients of a solution. They are NaN at a point that needs a solve of its own."""

    checked: Estimate  # (pencil, point, order, functional)
    whole: Array | None  # (pencil, point, order, unknown), where all of x was asked for

    @classmethod
    def unknown(cls, shape: tuple[int, ...], functionals: Functionals) -> Responses:
        """NaN everywhere, for `checked` of that shape."""
        whole = (*shape[:3], functionals.unchecked_count)
        return cls(
            Estimate(*np.full((3, *shape), np.nan)),
            np.full(whole, np.nan) if functionals.unchecked is None else None,
        )


class Expansion(ABC):
    """The solution of each pencil of a stack, as a function of v."""

    singular: Array  # (pencil,): it had no solution at any of the bases that were offered
    sum_holds = True  # its values came from its sum of poles, which may therefore be saved
    seconds = 0.0  # the work of the last `evaluate`, by count, if it is one that grows
    gave_up = False  # it lost its race, so another engine should go on
    follows_loser = False  # one of the same engine has given up in this run

    @property
    @abstractmethod
    def pole_count(self) -> int: ...

    @abstractmethod
    def pole_sum(self, rows: Array | None = None) -> PoleSum:
        """The sum of poles of the functionals in `rows`, or of the whole solution."""

    @abstractmethod
    def evaluate(
        self, functionals: Functionals, v: Array, top: int, budget: Budget, watch: bool
    ) -> tuple[list[Estimate], Array]:
        """The checked functionals' Taylor coefficients of orders 0 to `top`, and the suspects.

        Each coefficient has shape (pencil, point, functional). With `watch`, the suspects
        (pencil, point) are where the matrix may be singular; without, there are none.
        """

    @abstractmethod
    def mean(self, functionals: Functionals, laws: LocationScale, budget: Budget) -> Estimate:
        """The checked functionals' means over each law, as (pencil, law, functional)."""

    def mean_slopes(
        self, functionals: Functionals, laws: LocationScale, changes: Sequence[PencilChange]
    ) -> list[Estimate]:
        """The derivative of `mean` under each change, if the engine `differentiates_means`."""
        raise TypeError(f"{type(self).__name__} has no derivative of a mean")

    def line_indicators(self, laws: LocationScale) -> Array:
        """Functions (pencil, any) with a logarithmic singularity wherever `mean` has any, as the
        pencil moves along a line. Only if the engine `indicates_lines`, and the law is `analytic`.
        """
        raise TypeError(f"{type(self).__name__} does not know every pole")

    def responses(
        self, series: Mapping[Order, Pencil], functionals: Functionals, v: Array, budget: Budget
    ) -> Responses:
        """Taylor coefficients in any parameters, if the engine `holds_inverse`.

        `series` has those of the pencils, lowest first.
        """
        raise TypeError(f"{type(self).__name__} does not hold the inverse")

    def values(self, rows: Array | None, v: Array, order: int = 0) -> Array:
        """Like `evaluate`, for one order and with no error estimate. None is all of x."""
        return self.pole_sum(rows).taylor(v, order)

    def mean_values(self, rows: Array | None, laws: LocationScale) -> Array:
        """Like `mean`, with no error estimate. None is all of x."""
        return means_of([self.pole_sum(rows)], laws)[0][0]

    def poles_along(self, v: Array, budget: Budget) -> PoleSum:
        """The sum of poles of a few random functionals, which holds every line among the v."""
        return self.pole_sum(noise(_RANDOM_FUNCTIONALS, self.unknowns))

    @property
    @abstractmethod
    def unknowns(self) -> int: ...


class Engine(ABC):
    """A way to make expansions."""

    name: ClassVar[str]  # as `--engine` takes it
    grows: ClassVar[bool] = False  # an expansion improves on demand, and can start from a basis
    differentiates_means: ClassVar[bool] = False
    indicates_lines: ClassVar[bool] = False  # so its means can be interpolated between pencils
    holds_inverse: ClassVar[bool] = False  # an expansion can solve for any right-hand side
    threads_pay_from: ClassVar[int] = THREADS_PAY_FROM  # unknowns

    @abstractmethod
    def cost(self, work: Work, memory: int) -> Cost:
        """The time and memory for one pencil, from sizes alone."""

    def cost_with_responses(self, work: Work, memory: int) -> Cost | None:
        """`cost`, with the work's responses; None if they are better left to direct solves.

        By default they take a second expansion, of the larger system of `solver/responses.py`.
        """
        plain, blocks = self.cost(work, memory), 1 + len(work.responses)
        if not work.responses:
            return plain
        top = len(work.responses[-1])
        if top > _HIGHEST_TRIANGULAR_ORDER or wants_iterative(work.system, memory):
            return None
        larger = 1 + blocks * (top + 1)  # the vectors are longer, and more are needed
        if larger * plain.memory > memory:
            return None
        return replace(
            plain,
            seconds=larger * plain.seconds,
            memory=larger * plain.memory,
            held=larger * plain.held,
            per_functional=blocks * plain.per_functional,
        )

    @abstractmethod
    def expand(
        self, pencil: Pencil, bases: list[Array], budget: Budget, start: Array | None = None
    ) -> Expansion:
        """Expand each pencil about the first of the `bases` (pencil,) at which it is regular.

        `start` (vector, unknown) spans an earlier expansion, and is given only if it `grows`.
        """

    def pencils_at_once(self, system: System, budget: Budget) -> int:
        """The most pencils that one expansion may hold."""
        return 1

    def fewest_poles(self, rank: int) -> int:
        """How many poles an expansion surely has, where A1 fills `rank` rows."""
        return 1

    def condense(self, pencil: Pencil, about: Array, rows: Array) -> Condensed | None:
        """A smaller stack that gives the same functionals, if this engine gains by one."""
        return None
