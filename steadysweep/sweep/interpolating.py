"""What a plan may expect to save where averages are interpolated between its rows."""

from __future__ import annotations

import math

from steadysweep.algebra.nodes import Ensemble, Expect, State, find
from steadysweep.model.model import Model
from steadysweep.numerics.stencils import SHORTEST_LINE
from steadysweep.solver.pencils import affine_in

# Doppler spectra of n points took about 100 (n / 100)^0.3 decompositions, within a factor of two.
_ALL_SOLVED_UP_TO, _GROWTH = 100, 0.3
_ANALYTIC_LAWS = ("gaussian", "lorentzian", "voigt")  # by name, as a law is made only at a point


def interpolated_axes(model: Model, outer: tuple[str, ...]) -> list[str]:
    """Those of the axes across the rows along which that is likely, the longest last."""
    if len(model.spreads) != 1 or model.spreads[0].kind not in _ANALYTIC_LAWS:
        return []
    bodies = [node.body for node in find(model.observables.values(), Ensemble)]
    if not all(isinstance(body, Expect | State) and len(body.order) <= 1 for body in bodies):
        return []
    coefficients = model.equations.main.coefficients
    long = [name for name in outer if len(model.axes[name]) >= SHORTEST_LINE]
    straight = [name for name in long if affine_in(coefficients, name)]
    return sorted(straight, key=lambda name: len(model.axes[name]))


def solved_share(model: Model, axes: list[str]) -> float:
    """Roughly, the share of the rows that get a decomposition of their own."""
    lengths = (len(model.axes[name]) for name in axes)
    return math.prod(min(1.0, (_ALL_SOLVED_UP_TO / n) ** (1 - _GROWTH)) for n in lengths)
