"""Cuts the period into stretches on which the Lindbladian is smooth, for a column of points.

The variable u runs from 0 to 2 pi as time goes on. It is the phase w t, or 2 pi less that where w
is negative. In it the master equation is x' = G(u) x, with G = L / |w|.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import PHASE, Node
from steadysweep.algebra.periodic import stretches
from steadysweep.algebra.periodic.features import watches_in
from steadysweep.algebra.periodic.waves import waves_in
from steadysweep.arrays import EPS, Array
from steadysweep.errors import InputError
from steadysweep.model.language.scope import shown
from steadysweep.model.lindblad.equations import Equations
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order, order_factorial
from steadysweep.solver.propagator.exponentials import GAUSS_NODES

TURN = 2 * np.pi
_CLEAR_OF_ZERO = 4 * EPS  # of the phase: past this, and half its own doubt, a switch's sign is sure
_PROBES = np.r_[GAUSS_NODES, 0.0137, 0.3117, 0.9811]  # shares of a stretch, none a simple fraction


@dataclass(frozen=True, eq=False)
class Timeline:
    """Arrays over the stretches have shape (stretch, point), padded with some of no length.

    Rounding leaves the time of an edge in doubt, so each edge is a very short stretch of its own.
    """

    equations: Equations
    values: Mapping[str, Array]  # each (point,)
    backwards: Array  # (point,): the frequency is negative
    cuts: Array  # (stretch + 1, point), rising from 0 to TURN
    is_edge: Array  # (stretch, point)
    lost: Array  # (point,): there were too many features to list

    @classmethod
    def of(cls, equations: Equations, values: Mapping[str, Array], count: int) -> Timeline:
        assert equations.frequency is not None
        evaluate = Evaluator({name: each[:, None] for name, each in values.items()})

        def by_point(phases: Array) -> Array:
            return np.broadcast_to(phases, (len(phases), count, 1))[..., 0]

        backwards = np.broadcast_to(evaluate(equations.frequency).value < 0, (count, 1))[:, 0]
        found = evaluate.features_of(_drive(equations))
        edges: list[tuple[Array, Array]] = []
        for low, high in found.zeros.values():
            margin = (high - low) / 2 + _CLEAR_OF_ZERO * np.maximum(high, 1.0)
            edges += zip(by_point(low - margin), by_point(high + margin), strict=True)
        ends = np.reshape(edges, (-1, count)) % TURN
        graded = any(kind != "switch" for kind, _ in watches_in(_drive(equations)))
        inner = by_point(found.cuts)[1 : None if graded else 0]  # steps will do for plain waves
        phases = np.concatenate([inner, ends, np.zeros((1, count))])
        phases = np.sort(np.r_[np.fmin(phases, TURN), np.full((1, count), TURN)], axis=0)
        middles, is_edge = (phases[1:] + phases[:-1]) / 2, np.zeros((len(phases) - 1, count), bool)
        for start, end in edges:
            is_edge |= (middles - start) % TURN <= end - start
        cuts = np.where(backwards, TURN - phases[::-1], phases)
        is_edge = np.where(backwards, is_edge[::-1], is_edge)
        # An edge is one stretch, whatever cuts fell within it.
        kept = (np.diff(cuts, axis=0) > 0) & ~(is_edge & _last_was(is_edge, cuts))
        starts, is_edge = stretches.chosen(kept, cuts[:-1], is_edge * 1.0)
        cuts = np.r_[np.fmin(starts, TURN), np.full((1, count), TURN)]
        lost = np.broadcast_to(found.lost, (count, 1))[:, 0]
        return cls(equations, values, backwards, cuts, is_edge == 1, lost)

    def __len__(self) -> int:
        return len(self.lost)

    def __getitem__(self, some: Array | slice) -> Timeline:
        values = {name: each[some] for name, each in self.values.items()}
        parts = self.backwards[some], self.cuts[:, some], self.is_edge[:, some], self.lost[some]
        return Timeline(self.equations, values, *parts)

    @cached_property
    def lengths(self) -> Array:
        return np.diff(self.cuts, axis=0)

    @property
    def highest_wave(self) -> float:
        """The highest harmonic that the drive's formula holds."""
        return waves_in(_drive(self.equations)).degree

    def at(self, nodes: Sequence[Node], owners: Array, u: Array) -> Estimate:
        """The nodes as (..., node), at the points `owners` and the times u, which broadcast."""
        values = {name: each[owners] for name, each in self.values.items()}
        phase = np.where(self.backwards[owners], TURN - u, u)
        evaluate = Evaluator({**values, PHASE: phase})
        value, error = np.empty((2, *phase.shape, len(nodes)))
        for k, found in enumerate(map(evaluate, nodes)):
            value[..., k], error[..., k] = found.value, found.error
        return Estimate(value, error)

    def weights(self, orders: Sequence[Order], owners: Array, u: Array) -> Estimate:
        """The Taylor coefficients of each term's weight in G, as (order, ..., term)."""
        assert self.equations.frequency is not None
        rates = [build.divide(c, self.equations.frequency) for c in self.equations.terms]
        nodes = [
            build.scale(1 / order_factorial(o), derivative(c, o)) for o in orders for c in rates
        ]
        found = self.at(nodes, owners, u)
        value = found.value * np.where(self.backwards[owners], -1.0, 1.0)[..., None]
        shape = (*value.shape[:-1], len(orders), len(rates))
        return Estimate(*(np.moveaxis(p.reshape(shape), -2, 0) for p in (value, found.error)))

    def varies(self, orders: Sequence[Order]) -> Array:
        """Which stretches have a G that changes with time. The cuts leave no pulse hidden."""
        u = self.cuts[:-1, :, None] + self.lengths[..., None] * _PROBES
        samples = self.weights(orders, np.arange(len(self))[:, None], u).value
        changes = (samples != samples[..., :1, :]).any(axis=(0, 3, 4))
        return changes & ~self.is_edge & (self.lengths > 0)

    def edge_weights(self, orders: Sequence[Order]) -> tuple[Array, Array]:
        """The weights (order, edge, term) that stand for length * G, and their errors.

        A parameter that delays an edge by du lets the earlier G act for that much longer. So at
        an edge the state's derivative jumps by (G before - G after) x du.
        """
        which, owners = np.nonzero(self.is_edge)
        low, high = self.cuts[which, owners], self.cuts[which + 1, owners]
        # An edge at the start of the period goes on at its end, and the two parts share its jump.
        last = (self.lengths > 0).sum(axis=0)[owners] - 1
        wraps = self.is_edge[0, owners] & self.is_edge[last, owners]
        first, final = wraps & (which == 0), wraps & (which == last)
        sides = np.array([low, high])
        sides[0, first] = self.cuts[last, owners][first] - TURN
        sides[1, final] = self.cuts[1, owners][final] + TURN
        widths = sides[1] - sides[0]
        before, after = np.moveaxis(self.weights(orders, owners, sides).value, 1, 0)
        found = (before + after) / 2 * (high - low)[:, None]
        inside = self.weights([()], owners, (low + high) / 2).error[0]
        doubt = abs(after - before)
        doubt[0] = np.fmax(doubt[0], inside)  # a gate may be too short to show beside the edge
        doubt *= (high - low)[:, None] / 2
        for k, order in enumerate(orders):
            if (variable := mover_in(self.equations, order)) is not None:
                rest = orders.index(tuple(name for name in order if name != variable))
                delay, error = self._delay(variable, owners, sides)[..., None]
                jump = (before[rest] - after[rest]) * ((high - low) / widths)[:, None]
                found[k] += jump * delay
                doubt[k] += abs(jump) * (error + abs(delay) * widths[:, None])
        return found, doubt

    def _delay(self, variable: str, owners: Array, sides: Array) -> Array:
        """du / d variable of the edges that lie between `sides` (2, edge), and its error.

        It is NaN where a gate is about to open, and where edges meet that move differently.
        """
        delays: list[Array] = []
        widest, undefined = np.zeros(len(owners)), np.zeros(len(owners), bool)
        for switch in _switches(self.equations):
            nodes = [switch, derivative(switch, (variable,)), derivative(switch, (PHASE,))]
            ends, middle = self.at(nodes, owners, sides), self.at(nodes, owners, sides.mean(axis=0))
            crosses = ends.value[0, :, 0] * ends.value[1, :, 0] < 0
            at_zero, still, _ = (abs(middle.value) <= 2 * middle.error).T
            undefined |= at_zero & ~crosses & ~still
            _, moved, turned = np.moveaxis(ends.value, -1, 0)
            delay = np.where(crosses, -moved / turned, np.nan)  # on either side
            error = (ends.error[..., 1] + abs(delay) * ends.error[..., 2]) / abs(turned)
            delays += [*(delay - error), *(delay + error)]
            widest = np.fmax(widest, np.ptp(delays[-4:], axis=0))
        least, most = np.nan_to_num([np.fmin.reduce(delays), np.fmax.reduce(delays)])
        undefined |= most - least > 2 * widest
        delay = (least + most) / 2 * np.where(self.backwards[owners], -1, 1)
        return np.where(undefined, np.nan, [delay, (most - least) / 2])


def mover_in(equations: Equations, order: Order) -> str | None:
    """The variable of a derivative that moves an edge of the drive, if there is one."""
    moving = frozenset().union(*(switch.free for switch in _switches(equations))) - {PHASE}
    movers = [name for name in order if name in moving]
    if len(movers) > 1:
        names = " and ".join(f"'{shown(name)}'" for name in dict.fromkeys(movers))
        raise InputError(
            f"there is no second derivative in what moves an edge of the drive: {names}",
            remedy="Round the edge, with tanh in place of sign.",
        )
    return movers[0] if movers else None


def _drive(equations: Equations) -> Node:
    """One expression that has the features of all the coefficients."""
    return build.add(*equations.terms)


def _switches(equations: Equations) -> list[Node]:
    return [node for kind, node in watches_in(_drive(equations)) if kind == "switch"]


def _last_was(is_edge: Array, cuts: Array) -> Array:
    """For each stretch, whether the last one before it that has a length is an edge."""
    places = np.where(np.diff(cuts, axis=0) > 0, np.arange(len(is_edge))[:, None], -1)
    last = np.maximum.accumulate(np.r_[np.full((1, cuts.shape[1]), -1), places[:-1]], axis=0)
    return np.take_along_axis(is_edge, np.maximum(last, 0), axis=0) & (last >= 0)
