"""Where the propagated state may have a narrow line, so that no quadrature or search steps over it.

There are no poles to look at. But a line narrower than a stretch of the parameter needs a mode
that is slow somewhere on it: over a whole period, as for the teeth of a comb, or while the drive
is on or off, as for a dark resonance. Either makes a matrix nearly singular close by.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from steadysweep.algebra.nodes import PHASE
from steadysweep.arrays import Array
from steadysweep.errors import InputError
from steadysweep.model.language.scope import shown
from steadysweep.model.lindblad.equations import Equations
from steadysweep.model.model import OpenSystem
from steadysweep.solver.members import GENERIC_SHARE, at_quantile
from steadysweep.solver.points import ParameterPoints
from steadysweep.solver.propagator.cycle import in_batches
from steadysweep.solver.propagator.exponentials import Series
from steadysweep.solver.propagator.stepping import Stepper
from steadysweep.solver.propagator.timeline import Timeline

_SHARES = np.array([0.0, 0.4371, 1.0])  # of a stretch; off the middle, which round numbers alias
_MOST_STRETCHES = 20_000  # of one line, that are tested before the lines count as too many
_ROUGH = 1e-5  # the error of a propagator that only guides
_NARROWEST = 1e-9  # decay in a period: it keeps conserved quantities from counting as lines
_SLOW = 0.5  # a mode of which more is left after a period makes lines narrower than their spacing
_BENT = 0.1  # entries of a propagator that lie this far off their chord follow no straight path
_NEAR = 2.0  # a singular point within 1 / _NEAR of the stretch's length is too close
_EXAMINED = 4  # stretches of the period: those in which most happens


def propagated_test(
    model: OpenSystem, points: ParameterPoints, variable: str
) -> Callable[[Array, Array], Array]:
    """A `resonances.Coarseness` for stretches of the variable, at a column of points."""
    tested, names = np.zeros(points.size, int), sorted(model.equations.variables - {PHASE})

    def test(owners: Array, values: Array) -> Array:
        np.add.at(tested, owners, 1)
        if tested.max() > _MOST_STRETCHES:
            raise InputError(
                f"the state has more narrow lines along '{shown(variable)}' than can be resolved",
                remedy="Narrow its range, or use a law without long tails.",
            )
        along = values[:, :1] + _SHARES * (values[:, -1:] - values[:, :1])
        ends = at_quantile(model, points.take(owners).along(variable, along), GENERIC_SHARE)
        first, kinds = ends.rows_alike_in(names)
        flat = {name: ends.full(ends.values[name])[first].ravel() for name in names}
        return _may_hide_a_line(model.equations, flat, len(first))[kinds]

    return test


def _may_hide_a_line(equations: Equations, values: Mapping[str, Array], count: int) -> Array:
    """For `count` stretches of a parameter, each of which has three successive values."""
    timeline = Timeline.of(equations, values, 3 * count)
    stepper = Stepper(timeline, Series([()]), False, np.zeros((0, len(equations.kept))))
    found = np.zeros(count, bool)
    for some, _ in in_batches(stepper.of(slice(count))):
        found[some] = _tested(stepper.of(np.arange(3 * count).reshape(-1, 3)[some].ravel()))
    return found


def _tested(stepper: Stepper) -> Array:
    line, n = stepper.timeline, stepper.size
    periods = stepper.series.in_turn(stepper.converged(_ROUGH).fine)[0].reshape(-1, 3, n, n)
    start, inner, end = np.moveaxis(np.nan_to_num(periods, posinf=0, neginf=0), 1, 0)
    left = np.sort(abs(1 + np.linalg.eigvals(inner)), axis=1)
    bent = abs(start + _SHARES[1] * (end - start) - inner).max(axis=(1, 2)) > _BENT
    coarse = (left[:, :-1] > _SLOW).any(axis=1) & (bent | _near(inner, end - start, _NARROWEST))

    owners = np.arange(len(line)).reshape(-1, 3)
    lengths = (line.lengths * ~line.is_edge)[:, 1::3]
    u = line.cuts[:-1, 1::3] + line.lengths[:, 1::3] / 2
    action = abs(stepper.generators(owners[:, 1], u, lengths)[0]).max(axis=(2, 3))
    for which in np.argsort(-action, axis=0)[:_EXAMINED]:
        at = which, np.arange(len(which))
        frozen = stepper.generators(owners, u[at][:, None], lengths[at][:, None])[0]
        start, inner, end = np.moveaxis(np.nan_to_num(frozen, posinf=0, neginf=0), 1, 0)
        coarse |= _near(inner, end - start, 1.0)  # no line is narrower than its time allows
    return coarse


def _near(matrix: Array, change: Array, decay: float) -> Array:
    """Whether matrix - decay + s * change is singular at some small s."""
    ratio = np.linalg.solve(matrix - decay * np.eye(matrix.shape[-1]), change)
    return abs(np.linalg.eigvals(ratio)).max(axis=1) > _NEAR
