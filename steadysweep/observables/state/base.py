"""Functions of a part of the whole state, and how they are evaluated over points and phases."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import PHASE, Node, Operation, State, Turned
from steadysweep.arrays import EPS, Array, unravel
from steadysweep.model.language.observable_scope import ObservableScope
from steadysweep.model.lindblad import floquet
from steadysweep.model.lindblad.equations import Equations
from steadysweep.numerics.estimate import Estimate
from steadysweep.observables.state.parts import Part

_BLOCK_ENTRIES = 200_000  # of the matrices that are worked on together
_PROBED = 2  # a whole state's error is that of a few random functionals, and may be this much more
_ROUNDINGS = 4  # of a matrix's length: what its sums and its eigenvalues add


class StateFunction(Operation):
    """A real function of one part of some whole states, at the time PHASE if they are periodic."""

    states: tuple[Node, ...]
    part: Part
    periodic: bool

    def _free(self) -> frozenset[str]:
        return super()._free() | ({PHASE} if self.periodic else set())

    def of(self, *matrices: Estimate) -> Estimate:
        """Its values (point,), from the part's entries (point, entry) in each of the states.

        Their error and roundoff, each (point,), bound the Frobenius norm.
        """
        raise NotImplementedError

    def value(
        self,
        equations: Equations,
        values: Mapping[str, Any],
        phase: Any,
        states: Sequence[Estimate],
    ) -> Estimate:
        """As ([phase,] rows, columns), for the variables' `values` and those of the states."""
        shapes = [np.shape(values[name]) for name in self.free - {PHASE}]
        shape = np.broadcast_shapes((1, 1, 1), np.shape(phase) if self.periodic else (), *shapes)
        found, step = (
            np.empty((3, *shape)),
            max(1, _BLOCK_ENTRIES // max(self.part.held, equations.size)),
        )
        for start in range(0, found[0].size, step):
            where = unravel(np.arange(start, min(start + step, found[0].size)), shape)
            waves = _waves(
                equations, np.broadcast_to(phase, shape)[where] if self.periodic else None
            )
            matrices = [entries_of(equations, self.part, each, where[1:], waves) for each in states]
            lost = np.isnan(sum(each.value.sum(axis=1) + each.error for each in matrices))
            clean = (Estimate(*map(np.nan_to_num, each)) for each in matrices)
            found.reshape(3, -1)[:, start : start + step] = np.where(
                lost, np.nan, list(self.of(*clean))
            )
        return Estimate(*(found if np.ndim(phase) > 2 and self.periodic else found[:, 0]))


def whole_state(scope: ObservableScope) -> Node:
    """The steady state; under an average, the mean one."""
    return scope.of_state(State(scope.catalogue.variables, ()))


def moved(state: Node, variable: str, change: Callable[[Node], Node]) -> Node:
    """The first-order change of a whole state."""
    return Turned(state) if variable == PHASE else change(state)


def entries_of(
    equations: Equations, part: Part, state: Estimate, where: Sequence[Array], waves: Array
) -> Estimate:
    """A part's entries (point, entry) at some rows and columns, with bounds (point,).

    `waves` (point, block) weigh the blocks of a periodic state.
    """

    def at(array: Any) -> Array:
        """As (point, unknown), from an array that broadcasts to (unknown, 1, rows, columns)."""
        array = np.reshape(array, (1,) * (4 - np.ndim(array)) + np.shape(array))[:, 0]
        rows, columns = (places * (n > 1) for places, n in zip(where, array.shape[1:], strict=True))
        return array[:, rows, columns].T

    unknowns = (waves[:, None] @ equations.widened(at(state.value)))[:, 0]
    entries = unknowns @ part.sums.T
    rounding = _ROUNDINGS * EPS * np.linalg.norm(entries, axis=1)
    gain = _PROBED * part.gain * np.linalg.norm(waves, axis=1)
    return Estimate(
        entries, *(gain * at(b).max(axis=1) + rounding for b in (state.error, state.roundoff))
    )


def _waves(equations: Equations, phases: Array | None) -> Array:
    """The weight of each block of a state at each phase, as (point, block)."""
    if phases is None:
        return np.ones((1, 1))
    evaluator = Evaluator({PHASE: phases})
    waves = (evaluator(floquet.block_function(b)).value for b in range(equations.blocks))
    return np.stack(np.broadcast_arrays(phases, *waves)[1:], axis=1)
