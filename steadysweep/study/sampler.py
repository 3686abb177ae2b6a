"""Reads the steady state at a frame's points, on whichever engine serves."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import PHASE, Order
from steadysweep.arrays import Array
from steadysweep.engines import costs, taylor
from steadysweep.engines.conserved import pin_invariants
from steadysweep.engines.direct import Solved, solve_points
from steadysweep.engines.krylov import Goal, KrylovExpansion
from steadysweep.engines.response import Response
from steadysweep.engines.system import System, Weights, noise
from steadysweep.engines.taylor import Reading
from steadysweep.model.build import Model
from steadysweep.model.equations import Family
from steadysweep.study import choice
from steadysweep.study.expansions import Expansion, Expansions, bases_among
from steadysweep.study.frames import Frame
from steadysweep.study.options import EngineName
from steadysweep.study.pencils import Form, Stack, form_in
from steadysweep.study.result import Status


@dataclass(frozen=True)
class Readout:
    """Functionals in rows: those that get an error estimate, and those that need none."""

    checked: Array
    groups: Array
    unchecked: Array | None  # None is the whole solution

    @classmethod
    def nothing(cls, size: int) -> Readout:
        return cls(np.zeros((0, size)), np.zeros(0, int), np.zeros((0, size)))

    def rest_of(self, expansion: Expansion) -> Response:
        return expansion.response if self.unchecked is None else expansion.project(self.unchecked)


@dataclass(frozen=True)
class Sampled:
    """Taylor coefficients over the frame's shape, with the functionals along a last axis."""

    checked: dict[Order, Reading]
    unchecked: dict[Order, Array]
    status: Array
    blur: dict[Order, Array] = field(default_factory=dict)

    def put(self, points: Array, other: Sampled) -> None:
        """Overwrite the points with these flat indices by a column of others."""
        where = np.unravel_index(points, self.status.shape)
        self.status[where] = other.status[:, 0]
        for order, reading in self.checked.items():
            self.unchecked[order][where] = other.unchecked[order][:, 0]
            for mine, theirs in zip(reading, other.checked[order], strict=True):
                mine[where] = theirs[:, 0]


@dataclass
class Sampler:
    model: Model
    engine: EngineName  # as the user asked
    accuracy: float  # what an engine aims at, relative to each functional
    expansions: Expansions
    attempt: int = 0
    planned: EngineName | None = None  # for the reported points, in place of a choice by cost
    loose: frozenset[int] = frozenset()  # functionals that only warnings rest on
    responses: list[Response] | None = None  # if a list, it gets those of the reported points
    seeds: Mapping[int, Array] = field(default_factory=dict)  # saved bases, by SAVED_ROW
    used: set[str] = field(default_factory=set)  # the engines that ran, and notes on seeds

    def goal(self, readout: Readout) -> Goal:
        return Goal(self.accuracy, readout.groups, self.expansions.memory)

    @cached_property
    def main(self) -> Family:
        """The steady state's family; with `initial`, held to the invariants that all points share."""
        equations = self.model.equations
        family = equations.main
        if equations.whole_start is None:
            return family
        matrices = family.system.terms.matrices
        rates = np.ones(family.system.size)
        rates[list(family.system.constraints)] = 0.0
        sizes = np.array([(abs(matrix).sum(axis=1) * rates).max() for matrix in matrices])
        # Each term as large as the constant one, whatever the unit of its coefficient.
        generic = (1 + abs(noise(len(sizes)))) * (sizes[0] or 1.0) / np.where(sizes > 0, sizes, 1.0)
        generic[0] = 1.0
        return replace(
            family, system=self._pinned(family.system, Weights.plain(generic[None]), True)
        )

    def _pinned(self, system: System, weights: Weights, everywhere: bool) -> System:
        equations = self.model.equations
        assert equations.whole_start is not None
        return pin_invariants(system, weights, equations.whole_start[equations.kept], everywhere)

    def proven_unique(self, frame: Frame) -> bool:
        rates = self.model.proving_rates
        if rates is None or any(rate.free - frame.values.keys() - {PHASE} for rate in rates):
            return False
        evaluate = Evaluator({**frame.values, PHASE: np.ones((1, 1))})
        return all(np.all(found.value > 10 * found.error) for found in map(evaluate, rates))

    def pick(
        self, family: Family, form: Form | None, frame: Frame, points: int, mean: bool = False
    ) -> EngineName:
        room, asked = self.expansions.memory, self.engine
        if self.planned and frame.reported and family is self.main:
            asked = self.planned
        return choice.choose(
            asked, choice.estimates(family, form, points, room, mean), room, family.system.size
        )

    def points(
        self,
        family: Family,
        frame: Frame,
        orders: Iterable[Order],
        readout: Readout,
        rhs: Mapping[Order, Weights] | None = None,
    ) -> Sampled:
        """`rhs` replaces the family's own. If it has any derivative, no pole sum is made."""
        needed = taylor.closure(orders)
        expandable = all(set(order) <= {frame.axis} for order in needed) and len(rhs or ()) <= 1
        form = (
            form_in(family.coefficients, frame.axis)
            if expandable and self.engine != "direct"
            else None
        )
        if form is not None:
            stack = Stack(family, form, frame, rhs and rhs[()])
            v = stack.arrange(frame.value_of(form.coordinate))
            engine = self.pick(family, form, frame, v.shape[1])
            if engine != "direct" and np.isfinite(v).all():
                return self._expanded(engine, family, form, stack, v, needed, readout, rhs)
        return self.direct(family, frame, needed, readout, rhs)

    def _expanded(
        self,
        engine: EngineName,
        family: Family,
        form: Form,
        stack: Stack,
        v: Array,
        orders: list[Order],
        readout: Readout,
        rhs: Mapping[Order, Weights] | None,
    ) -> Sampled:
        frame, top = stack.frame, len(orders) - 1
        proven = family.system.regular or self.proven_unique(frame)
        watch = frame.reported and not proven
        unchecked = family.system.size if readout.unchecked is None else len(readout.unchecked)
        kind = family.system.terms.dtype
        readings = [
            Reading(*(np.empty((*v.shape, len(readout.checked)), t) for t in (kind, float, float)))
            for _ in orders
        ]
        rest = [np.empty((*v.shape, unchecked), kind) for _ in orders]
        suspect, singular = np.ones((2, *v.shape), bool)
        kept = (
            self.responses if frame.reported and family is self.main and not self.attempt else None
        )
        for rows, expansion in self.expansions.of(
            engine,
            stack.pencil,
            bases_among(v, self.attempt),
            form.rows(family),
            self.attempt,
            proven,
        ):
            singular[rows] = expansion.singular[:, None]
            if expansion.singular.all():
                continue
            if isinstance(expansion, KrylovExpansion):
                found, suspect[rows] = expansion.sample(
                    v[rows], top, readout.checked, watch, self.goal(readout)
                )
            else:
                found, suspect[rows] = expansion.sample(v[rows], top, readout.checked, watch)
            others = readout.rest_of(expansion) if unchecked else None
            for order in range(top + 1):
                for whole, part in zip(readings[order], found[order], strict=True):
                    whole[rows] = part
                if others is not None:
                    rest[order][rows] = others.taylor(v[rows], order)
            if kept is not None:
                kept.append(expansion.response)
        self.used.add(engine)
        readings, rest = [r.map(stack.restore) for r in readings], [stack.restore(r) for r in rest]
        if top and not form.linear:
            readings, rest = _through_coordinate(frame, form, orders, readings, rest)
        # Singular at three bases is singular everywhere, unless it was an iteration that failed.
        final = not proven and self.model.equations.start is None
        final = final and costs.can_factorize(family.system, self.expansions.memory)
        hopeless = stack.restore(singular) & final
        status = np.where(hopeless, Status.NOT_UNIQUE, Status.POLE_SUM).astype(np.int8)
        sampled = Sampled(
            dict(zip(orders, readings, strict=True)), dict(zip(orders, rest, strict=True)), status
        )
        if len(again := np.flatnonzero(stack.restore(suspect | singular) & ~hopeless)):
            sources = rhs and {o: w.map(lambda a: _column(a, frame, again)) for o, w in rhs.items()}
            sampled.put(again, self.direct(family, frame.take(again), orders, readout, sources))
        return sampled

    def direct(
        self,
        family: Family,
        frame: Frame,
        orders: list[Order],
        readout: Readout,
        rhs: Mapping[Order, Weights] | None = None,
    ) -> Sampled:
        """One solve for each point on which the weights differ. `orders` must be a closure."""
        room = self.expansions.memory
        choice.choose("direct", choice.estimates(family, None, 1, room), room, family.system.size)
        proven = family.system.regular or self.proven_unique(frame)
        system = replace(family.system, regular=proven)
        weights = {
            order: frame.weights(
                [derivative(c, order) for c in family.coefficients],
                1 / taylor.order_factorial(order),
            )
            for order in orders
        }
        sources = rhs or {(): Weights.plain(system.rhs[None, None])}
        shape = np.broadcast_shapes(
            *(w.value.shape[:2] for w in (*weights.values(), *sources.values()))
        )

        def flat(array: Array) -> Array:
            return np.broadcast_to(array, (*shape, array.shape[2])).reshape(-1, array.shape[2])

        def spread(array: Array) -> Array:
            return np.broadcast_to(
                array.reshape(*shape, *array.shape[1:]), (*frame.shape, *array.shape[1:])
            )

        weights, sources = (
            {order: w.map(flat) for order, w in each.items()} for each in (weights, sources)
        )
        iterative = self.expansions.iterates(system, self.attempt)
        solved = solve_points(
            system, weights, sources, readout.checked, readout.unchecked, iterative
        )
        finite = np.isfinite(weights[()].value).all(axis=1)
        if family is self.main and self.model.equations.start is not None:
            for point in np.flatnonzero(solved.singular & finite):
                self._from_initial(system, weights[()][point : point + 1], readout, solved, point)
        status = np.where(
            solved.singular,
            np.where(finite & (not proven and not iterative), Status.NOT_UNIQUE, Status.FAILED),
            Status.DIRECT,
        )
        self.used.add("direct")
        return Sampled(
            {order: reading.map(spread) for order, reading in solved.checked.items()},
            {order: spread(values) for order, values in solved.unchecked.items()},
            spread(status.astype(np.int8)),
            {order: spread(values) for order, values in solved.blur.items()},
        )

    def _from_initial(
        self, system: System, weights: Weights, readout: Readout, solved: Solved, point: int
    ) -> None:
        """Solve with this point's own invariants. They vary, so its derivatives stay NaN."""
        pinned = self._pinned(system, weights, False)
        own = solve_points(
            pinned,
            {(): weights},
            {(): Weights.plain(pinned.rhs[None])},
            readout.checked,
            readout.unchecked,
        )
        solved.singular[point], solved.unchecked[()][point] = own.singular[0], own.unchecked[()][0]
        if own.blur:
            solved.blur[()][point] = own.blur[()][0]
        for whole, part in zip(solved.checked[()], own.checked[()], strict=True):
            whole[point] = part[0]


def _column(array: Array, frame: Frame, points: Array) -> Array:
    rows, columns = np.unravel_index(points, frame.shape)
    return np.broadcast_to(array, (*frame.shape, array.shape[2]))[rows, columns, None]


def _through_coordinate(
    frame: Frame, form: Form, orders: list[Order], readings: list[Reading], rest: list[Array]
) -> tuple[list[Reading], list[Array]]:
    """From Taylor coefficients in the coordinate to those in the variable that it depends on."""
    steps = [
        frame.value_of(derivative(form.coordinate, o))[..., None] / taylor.order_factorial(o)
        for o in orders
    ]
    top = len(orders) - 1
    powers = {
        (1, n): steps[n] for n in range(1, top + 1)
    }  # the n-th coefficient of the step's k-th power
    for k in range(2, top + 1):
        for n in range(k, top + 1):
            powers[k, n] = sum(powers[k - 1, n - j] * steps[j] for j in range(1, n - k + 2))

    def composed(series: list[Array], n: int, bound: bool = False) -> Array:
        return sum(
            (abs(powers[k, n]) if bound else powers[k, n]) * series[k] for k in range(1, n + 1)
        )

    values, errors, floors = map(list, zip(*readings, strict=True))
    higher = [
        Reading(composed(values, n), composed(errors, n, True), composed(floors, n, True))
        for n in range(1, top + 1)
    ]
    return [readings[0], *higher], [rest[0], *(composed(rest, n) for n in range(1, top + 1))]
