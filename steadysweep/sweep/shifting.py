"""The axes of a sweep that only shift the expanded parameter, and so can run along its rows."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from steadysweep.algebra.evaluate import Evaluator
from steadysweep.arrays import Array
from steadysweep.model.lindblad.equations import ParametricSystem
from steadysweep.model.model import Model
from steadysweep.observables.base import beyond_responses, own_systems
from steadysweep.solver.pencils import AffineDecomposition, affine_in
from steadysweep.solver.points import ParameterPoints


def shifting_axes(
    model: Model,
    system: ParametricSystem,
    affine: AffineDecomposition | None,
    held: Mapping[str, float],
) -> frozenset[str]:
    """The axes along which the steady state's pencil stays the same."""
    shift = affine.shift(system) if affine else None
    if shift is None or own_systems(beyond_responses(model.observables.values()), model.equations):
        return frozenset()
    if not model.spreads:  # a row's eigenbasis must serve all its points
        mesh = _mesh(model, [name for name in model.axes if name in shift.gain.free])
        columns = dict(zip(mesh, np.broadcast_arrays(*mesh.values()), strict=True))
        if not shift.applies(ParameterPoints.listed({**held, **columns})).all():
            return frozenset()
    return shift.absorbed.intersection(model.axes)


def shift_over(model: Model, axis: str, held: Mapping[str, float]) -> Array:
    """How far the axis is shifted, over all the other axes."""
    affine = affine_in(model.equations.main.coefficients, axis)
    shift = affine.shift(model.equations.main) if affine else None
    assert shift is not None
    mesh = _mesh(model, [name for name in model.axes if name != axis])
    return Evaluator({**held, **mesh})(shift.distance).value


def _mesh(model: Model, names: Collection[str]) -> dict[str, Array]:
    return dict(zip(names, np.ix_(*(model.axes[name] for name in names)), strict=True))
