"""The model at the data's points, as a function of the free parameters."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from steadysweep.algebra.parts import apply
from steadysweep.arrays import EPS, Array
from steadysweep.errors import InputError, NoAnswerError
from steadysweep.model.lindblad.guards import Guard
from steadysweep.numerics.estimate import Estimate
from steadysweep.results import Status
from steadysweep.study.admission import require
from steadysweep.study.fitting.data import Data
from steadysweep.study.pointwise import Pointwise, Readings
from steadysweep.verify.cold import why_too_cold
from steadysweep.verify.spot_check import Reported, spot_check

_BISECTIONS = 60


@dataclass(frozen=True)
class Linearised:
    """Over all the measured values, column after column, in the data's units."""

    x: Array
    residual: Array  # model - measured
    noise: Array  # the error of the model
    jacobian: Array  # (value, parameter)
    jacobian_noise: Array
    status: Array  # of each row


@dataclass(frozen=True)
class Problem:
    pointwise: Pointwise
    data: Data
    free: Sequence[str]

    def describe(self, x: Array) -> str:
        return ", ".join(f"{name} = {v:.8g}" for name, v in zip(self.free, x, strict=True))

    def points(self, x: Array, axes: Mapping[str, Array] | None = None) -> dict[str, Array | float]:
        # An axis with one value is given once, so that the rows can share a decomposition.
        given = {n: v if np.ptp(v) else v[:1] for n, v in (axes or self.data.axes).items()}
        return {**self.data.held, **given, **dict(zip(self.free, x, strict=True))}

    def residual(self, x: Array) -> Array:
        """NaN where the model has no value. A point that it forbids raises InputError."""
        readings = self.pointwise.at(self.points(x), self.data.observables)
        return self._stacked(readings).value - self.measured

    def linearised(self, x: Array) -> Linearised:
        orders = [(name,) for name in self.free]
        readings = self.pointwise.at(self.points(x), self.data.observables, orders)
        found, slopes = self._stacked(readings), [self._stacked(readings, n) for n in self.free]
        jacobian = np.transpose([slope.value for slope in slopes])
        doubt = np.transpose([slope.error for slope in slopes])
        # Scaled to unit length, a column of mere rounding would pass for a direction.
        jacobian[:, np.all(abs(jacobian) <= doubt, axis=0)] = 0
        status = np.broadcast_to(readings.status, self.data.rows)
        noise = found.error + EPS * abs(self.measured)
        return Linearised(x, found.value - self.measured, noise, jacobian, doubt, status)

    def require_finite(self, at: Linearised) -> None:
        """Say why a fit cannot go on from a point."""
        lost = ~np.isfinite(np.column_stack([at.residual, at.jacobian]))
        if not lost.any():
            return
        index, which = np.argwhere(lost)[0]
        column, row = self.data.columns[index // self.data.rows], index % self.data.rows
        cause = f"'{column.name}' has no value"
        remedy = "Start from other values with --set, or delete that row."
        if at.status[row] == Status.NOT_UNIQUE:
            cause = "the steady state is not unique"
        elif which:
            cause = f"'{column.name}' has no derivative in '{self.free[which - 1]}'"
            remedy = "Start from other values with --set, off kinks and the zero of a square root."
            if self.pointwise.model.spreads:
                remedy += " If the average crosses a step, such as sign(..), round the step."
            by, values = [self.free[which - 1]], self.points(at.x)
            remedy = why_too_cold(self.pointwise.model, by, values) or remedy
        place = ", ".join(f"{name} = {v[row]:.10g}" for name, v in self.data.axes.items())
        raise NoAnswerError(
            f"with {self.describe(at.x)}, {cause} in row {row + 1} of the data"
            + (f" ({place})" if place else ""),
            remedy=remedy,
        )

    def spot_check(self, at: Linearised, run_seconds: float) -> None:
        """Solve a few rows again by themselves, and compare the model's values there."""
        data, pointwise = self.data, self.pointwise
        model, shape = pointwise.model, (len(data.columns), data.rows)
        pairs = zip(
            (self.measured + at.residual).reshape(shape), at.noise.reshape(shape), strict=True
        )
        reported = Reported(
            {**pointwise.held, **data.held, **data.axes, **dict(zip(self.free, at.x, strict=True))},
            {c.name: apply(c.part_name, model.observables[c.observable]) for c in data.columns},
            {c.name: Estimate(*pair) for c, pair in zip(data.columns, pairs, strict=True)},
            at.status,
        )
        spot_check(model, reported, run_seconds, pointwise.context.budget.memory)

    @property
    def measured(self) -> Array:
        return np.concatenate([column.values for column in self.data.columns])

    def _stacked(self, readings: Readings, *by: str) -> Estimate:
        values, errors = [], []
        for column in self.data.columns:
            found = readings.of(column.observable, *by)
            error = np.broadcast_to(found.error, self.data.rows)
            values.append(np.where(np.isnan(error), np.nan, column.part(found.value)))
            errors.append(error)
        return Estimate(np.concatenate(values), np.concatenate(errors))

    def edges(self, allowed: Array, forbidden: Array) -> Iterator[tuple[int, float]]:
        """Where a step leaves the model, for the limits that rest on one free parameter alone."""
        model = self.pointwise.model
        for guard in model.guards:
            names = set(guard.node.free)
            for spread in model.spreads:
                names |= spread.free if spread.variable in names else set()
            own = [k for k, name in enumerate(self.free) if name in names]
            if len(own) != 1 or guard.must_be == "not zero" or self._holds(guard, forbidden):
                continue
            inside, outside = allowed, forbidden
            for step in range(_BISECTIONS):
                # Most limits are at zero, which halving would never quite reach.
                crosses = not step and inside[own[0]] * outside[own[0]] < 0
                middle = (inside + outside) / 2 * (not crosses)
                holds = self._holds(guard, middle)
                inside, outside = (middle, outside) if holds else (inside, middle)
            yield own[0], float(inside[own[0]]) + 0.0

    def _holds(self, guard: Guard, x: Array) -> bool:
        try:
            require(self.pointwise.model, guard, self.pointwise.parameter_points(self.points(x)))
        except InputError:
            return False
        return True
