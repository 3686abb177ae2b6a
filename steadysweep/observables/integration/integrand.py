"""Several expressions as the components of one integrand, with the nodes that have no value."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from steadysweep.algebra.nodes import Expect, Node, Operation, Overlap, State, StateLeaf, find
from steadysweep.arrays import Array
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.quadrature import Panels
from steadysweep.observables.base import Evaluate, beyond_responses, own_systems
from steadysweep.observables.integration.steps import jumps_within, steps_in
from steadysweep.observables.thresholds import arguments_of_state, may_pass_threshold
from steadysweep.results import Status
from steadysweep.solver.context import SolveContext
from steadysweep.solver.from_poles.resonances import Coarseness, coarseness_test
from steadysweep.solver.points import ParameterPoints

ENDS_AND_MIDDLE = np.array([-1.0, 0.0, 1.0])
FAR_TAIL = 1e-13  # a probability
FINEST_PANEL = 1e-13  # of its position: in a shorter panel the nodes would be rounded together
_LEFT_OUT = 4e-16
BATCH_ENTRIES = 1_000_000
SOLVED = slice(Status.NOT_UNIQUE)  # the statuses, and so the tallies, of nodes that have a value


@dataclass
class Integrand:
    """Evaluates several expressions as the components of one integrand."""

    context: SolveContext
    evaluate: Evaluate
    nodes: Sequence[Node]

    def __post_init__(self) -> None:
        size = self.context.main.system.size
        whole = [bool(find([node], State, _keeps_states)) for node in self.nodes]
        self._whole, self._widths = whole, [size if each else 1 for each in whole]
        self._largest, self._swing = np.zeros((2, sum(self._widths)))
        self.batch = max(1, BATCH_ENTRIES // (21 * (sum(self._widths) + size // 8)))

    @property
    def bounded(self) -> bool:
        """Whether it reads only the state itself, whose lines are never higher than one."""
        leaves = find(self.nodes, StateLeaf)
        return all(isinstance(leaf, Expect | State) and not leaf.order for leaf in leaves)

    def coarseness_test(self, points: ParameterPoints, variable: str, span: Array) -> Coarseness:
        """Tells the panels that could hide a line. See `resonances.coarseness_test`.

        A spectrum has lines of its own, and so has the response to a drive that is switched off.
        For those, a pole counts even where it has no weight in the state.
        """
        context = self.context
        of_state = all(
            isinstance(leaf, Expect | State) and set(leaf.order) <= {variable}
            for leaf in find(self.nodes, StateLeaf)
        )
        others = own_systems(beyond_responses(self.nodes), context.model.equations)
        systems = {context.main: not of_state} | dict.fromkeys(others, True)
        near_line = coarseness_test(context, systems, points, variable, span, self.nodes)
        if not (arguments := arguments_of_state(self.nodes)):
            return near_line

        def test(owners: Array, values: Array) -> Array:
            coarse = near_line(owners, values)
            rest = np.flatnonzero(~coarse & np.isfinite(values).all(axis=1))
            for start in range(0, len(rest), self.batch):
                some = rest[start : start + self.batch]
                at, ends = points.take(owners[some]), values[some][:, [0, -1]]
                coarse[some] = may_pass_threshold(self.evaluate, at, variable, ends, arguments)
            return coarse

        return test

    def blank_across_steps(
        self, totals: Estimate, points: ParameterPoints, variable: str, panels: Panels
    ) -> None:
        """Makes the integrals (component, integral) NaN that leave out the slope of a step.

        `points` has one for each integral, and the panels are in the variable itself.
        """
        coefficients, ends = self.context.main.coefficients, np.c_[panels.low, panels.high]
        known = {variable, *points.values}
        rows = np.split(totals.value, np.cumsum(self._widths)[:-1])
        for node, own in zip(self.nodes, rows, strict=True):
            for step in dict.fromkeys(steps_in(node, coefficients, variable, known)):
                jumps = jumps_within(points.take(panels.owners), variable, ends, *step)
                own[:, panels.owners[jumps]] = np.nan

    def weighted(
        self,
        points: ParameterPoints,
        weights: Array,
        far: Array | bool = False,
        accuracy: float = 0.0,
    ) -> tuple[Estimate, Array]:
        """The components times the weights, and the weight that has each status.

        `far` marks the nodes in a law's far tails, and `accuracy` is that of the weights.
        """
        found, status = self.evaluate(points, self.nodes)
        shapes = [(width, 1, *points.shape) for width in self._widths]
        value, error, roundoff = (
            np.concatenate(
                [
                    np.broadcast_to(getattr(f, part), shape)[:, 0]
                    for f, shape in zip(found, shapes, strict=True)
                ]
            )
            for part in ("value", "error", "roundoff")
        )
        # A node with no value borrows a neighbour's; the tally says how much of the whole that is.
        missing = status > Status.DIRECT
        if missing.any():
            lender = _nearest_solved(missing)
            value, error, roundoff = (
                np.take_along_axis(part, lender[None], axis=2) for part in (value, error, roundoff)
            )
            missing = np.take_along_axis(missing, lender, axis=1)
        missing |= weights == 0
        self._swing = np.maximum(self._swing, _swing_of(value, ~missing))
        sizes = np.where(missing | ~np.isfinite(value), 0.0, abs(value))
        self._largest = np.maximum(self._largest, np.where(far, 0.0, sizes).max(axis=(1, 2)))
        # What still grows out there goes on beyond the last node, so all of it is in doubt.
        doubt = np.where(sizes > 10 * self._largest[:, None, None], sizes, 0.0)
        # The far nodes also stand for the sliver of the law that lies beyond all the panels.
        outermost = (far * sizes).max(axis=2, keepdims=True)
        doubt += far * (_LEFT_OUT / FAR_TAIL) * outermost
        parts = (value, error + doubt + accuracy * sizes, roundoff + accuracy * sizes)
        tallies = np.array([weights * (status == each) for each in Status])
        return Estimate(*(np.where(missing, 0, part * weights) for part in parts)), tallies

    def unpack(
        self, totals: Estimate, tallies: Array, shape: tuple[int, int]
    ) -> tuple[list[Estimate], Array]:
        shares = tallies / np.maximum(tallies.sum(axis=0), 1e-300)
        status = np.where(shares[Status.DIRECT] > 0.5, Status.DIRECT, Status.POLE_SUM)
        status[shares[Status.NOT_UNIQUE :].sum(axis=0) > 1e-4] = Status.FAILED
        status[shares[Status.NOT_UNIQUE] > 1e-3] = Status.NOT_UNIQUE
        # Less than the tolerance is not part of a law; a little more counts as error.
        missing = shares[Status.NOT_UNIQUE :].sum(axis=0)
        doubt = self._swing[:, None] * (missing > self.context.model.tolerance)
        # Beside a second steady state it is rounding that leaves the hole, and no solver fills it.
        totals = Estimate(
            totals.value,
            totals.error + doubt * tallies[Status.NOT_UNIQUE :].sum(axis=0),
            totals.roundoff + doubt * tallies[Status.NOT_UNIQUE],
        )
        found, ends = [], np.cumsum(self._widths)
        for node, whole, width, end in zip(
            self.nodes, self._whole, self._widths, ends, strict=True
        ):
            value = totals.value.real if node.real else totals.value
            parts = (part[end - width : end] for part in (value, totals.error, totals.roundoff))
            found.append(
                Estimate(*(part.reshape((width, 1, *shape) if whole else shape) for part in parts))
            )
        return found, status.reshape(shape).astype(np.int8)


def _nearest_solved(missing: Array) -> Array:
    """For each node of each row, the place of the nearest that has a value, if the row has one."""
    count = missing.shape[1]
    places = np.arange(count)
    before = np.maximum.accumulate(np.where(missing, -count, places), axis=1)
    after = np.minimum.accumulate(np.where(missing, 2 * count, places)[:, ::-1], axis=1)[:, ::-1]
    return np.where(places - before <= after - places, before, after).clip(0, count - 1)


def _swing_of(value: Array, known: Array) -> Array:
    """How far apart the known values of each component (component, row, node) lie."""
    seen = np.nan_to_num(value[:, known], posinf=0, neginf=0)
    return np.ptp(seen.real, axis=1) + np.ptp(seen.imag, axis=1) if seen.size else np.zeros(1)


def _keeps_states(node: Node) -> bool:
    return not isinstance(node, Overlap | Operation)


def joined(pieces: list[tuple[Estimate, Array]]) -> tuple[Estimate, Array]:
    columns = zip(*((e.value, e.error, e.roundoff, tallies) for e, tallies in pieces), strict=True)
    *parts, tallies = (np.concatenate(column, axis=1) for column in columns)
    return Estimate(*parts), tallies
