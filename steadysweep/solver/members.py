"""The laws of an average at some points, and members of the ensemble that stand for it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from steadysweep.algebra.nodes import Spread
from steadysweep.arrays import Array, distinct_rows
from steadysweep.distributions.location_scale import LocationScale
from steadysweep.model.model import OpenSystem
from steadysweep.solver.points import ParameterPoints

GENERIC_SHARE = 0.5419  # a quantile off the centre, where a drive may be zero and hide a line


def laws_in(
    spread: Spread, points: ParameterPoints
) -> list[tuple[Array | None, ParameterPoints, LocationScale]]:
    """The parts that share a standard law: their flat indices or None for all, points and laws."""
    shapes = points.weights(spread.shapes).value
    if shapes.shape[:2] == (1, 1):
        parts: list[tuple[Array | None, Array]] = [(None, shapes[0, 0])]
    else:
        table = np.broadcast_to(shapes, (*points.shape, shapes.shape[2])).reshape(points.size, -1)
        first, kinds = distinct_rows(table)
        parts = [(np.flatnonzero(kinds == kind), table[row]) for kind, row in enumerate(first)]
    found = []
    for indices, values in parts:
        part = points if indices is None else points.take(indices)
        center, scale = (part.full(part.value_of(node)) for node in (spread.center, spread.scale))
        found.append(
            (
                indices,
                part,
                LocationScale(spread.law(*values.tolist()), center, np.maximum(scale, 0)),
            )
        )
    return found


def at_quantile(
    model: OpenSystem, points: ParameterPoints, share: float | Array
) -> ParameterPoints:
    """The points, with each random variable that they lack set to a quantile of its law."""
    for spread in reversed(model.spreads):
        if spread.variable not in points.values:
            values, shares = np.empty(points.size), points.full(share).ravel()
            for indices, part, laws in laws_in(spread, points):
                where = slice(None) if indices is None else indices
                values[where] = laws.quantile(shares[where].reshape(part.shape)).ravel()
            points = points.with_values({spread.variable: values.reshape(points.shape)})
    return points


def members_to_test(model: OpenSystem, points: ParameterPoints) -> ParameterPoints:
    """For each point, members that stand for its ensemble: a generic one, or all of a sample."""
    if not model.spreads:
        return points
    for spread in model.spreads:
        if (
            not spread.free
            and (atoms := (laws := laws_in(spread, points)[0][2]).law.atoms) is not None
        ):
            values = laws.center.flat[0] + laws.scale.flat[0] * np.unique(atoms)
            column = points.take(np.arange(points.size)).along(spread.variable, values[None])
            return replace(at_quantile(model, column, GENERIC_SHARE), reported=True)
    return replace(at_quantile(model, points, GENERIC_SHARE), axis=model.spreads[0].variable)
