"""Finds the least squares: SciPy takes the steps, in units that make the problem scale-free.

Convergence is judged here and not by SciPy, whose tests are absolute: the fit has settled when
the step that is left is far below a standard error, or is lost in the model's own error.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from numpy.linalg import norm

from steadysweep.arrays import Array
from steadysweep.errors import InputError, NoAnswerError
from steadysweep.study.fitting.problem import Linearised, Problem

_AIM = 1e-5  # the step that may be left, in standard errors
_ENOUGH = 1e-2  # the same, where no step gains any more
_RIDGE = 1e-9  # keeps the step out of directions that the data does not fix
_STEPS = 100  # for each free parameter, and as many again
_LEAST_GAIN = 1e-9  # a descent that lowers the residuals by less than this share has stalled
_SAME_PLACE = 1e-9  # in scaled units: SciPy nudges a start that lies on a bound by less
_CLEAR_RISE = 1e-12  # a relative rise of the residuals that is more than rounding
_SCIPY_TOLERANCES = {"ftol": 1e-13, "xtol": 1e-10, "gtol": None}  # so tight that `_settled` decides


class _Interrupt(Exception):
    """Leaves SciPy's loop: the fit has settled, or has found a new bound."""


@dataclass
class Search:
    """A fit in progress. `sigma` is always the error of each measured value, as (value,)."""

    problem: Problem
    best: Linearised
    lower: Array  # (parameter,); the bounds close in where the model turns out to have no meaning
    upper: Array
    progress: Callable[[int, int], None] | None = None
    evaluations: int = 0
    turning: set[int] = field(default_factory=set)  # at a minimum where their slope is zero
    at_bound: set[int] = field(default_factory=set)
    _refusal: str = ""  # why the model last forbade a step

    @property
    def _budget(self) -> int:
        return _STEPS * (len(self.lower) + 1)

    def settle(self, sigma: Array) -> None:
        """Move `best` to the minimum for these errors, or raise NoAnswerError."""
        self.turning.clear()
        while self.evaluations < self._budget and not self._settled(sigma, _AIM):
            before, bounds = norm(self.best.residual / sigma), np.array([self.lower, self.upper])
            with suppress(_Interrupt):
                self._descend(sigma)
            gained = norm(self.best.residual / sigma) < (1 - _LEAST_GAIN) * before
            if gained or not np.array_equal(bounds, [self.lower, self.upper]):
                continue
            if self._settled(sigma, _ENOUGH) or not self._find_turning(sigma):
                break
        if not self._settled(sigma, _ENOUGH):
            raise self.failure(self._why_stuck())
        self._land(sigma)

    def failure(self, why: str) -> NoAnswerError:
        return NoAnswerError(
            f"the fit did not converge: {why}. It stopped at {self.problem.describe(self.best.x)}",
            remedy="Start nearer with --set, limit a parameter with --bounds, or free fewer.",
        )

    def _why_stuck(self) -> str:
        if self._refusal:
            return f"the data pulls it to where {self._refusal}"
        if self.evaluations >= self._budget:
            return f"it was still moving after {self.evaluations} steps"
        return "no step lowers the residuals, and yet this is no minimum"

    def _moving(self) -> Array:
        """Flags (parameter,): those that have an effect, have room, and are not held."""
        moving = self.best.jacobian.any(axis=0) & (self.lower < self.upper)
        moving[list(self.turning)] = False
        return moving

    def _scatter(self, sigma: Array) -> float:
        """The root mean square of the residuals, in units of their errors."""
        return float(norm(self.best.residual / sigma)) / len(sigma) ** 0.5

    def _step_left(self, sigma: Array) -> tuple[float, Array]:
        """What the Gauss-Newton step would change in the residuals, and the bounds that stop it."""
        from scipy.optimize import lsq_linear

        at, moving, stops = self.best, self._moving(), np.zeros(len(self.lower))
        with np.errstate(over="ignore"):
            jacobian = at.jacobian[:, moving] / sigma[:, None]
            size, lengths = norm(at.residual / sigma), norm(jacobian, axis=0)
        if not (count := moving.sum()) or not at.residual.any():
            return 0.0, stops
        if not all(0 < length < np.inf for length in (size, *lengths)):  # their squares are lost
            raise self.failure("the model and the data are too many powers of ten apart")
        step = lsq_linear(
            np.vstack([jacobian / lengths, _RIDGE * np.eye(count)]),
            np.r_[-at.residual / sigma / size, np.zeros(count)],
            [(bound - at.x)[moving] * lengths / size for bound in (self.lower, self.upper)],
            "bvls",
        )
        stops[moving] = step.active_mask
        return float(size * norm(jacobian / lengths @ step.x)), stops

    def _slack(self, sigma: Array, share: float) -> float:
        """How far the residuals may be from their minimum: a share of the scatter, plus noise."""
        return share * self._scatter(sigma) + float(norm(self.best.noise / sigma))

    def _settled(self, sigma: Array, share: float) -> bool:
        return self._step_left(sigma)[0] <= self._slack(sigma, share)

    def _descend(self, sigma: Array) -> None:
        """One run of SciPy's trust-region method from `best`, which follows each step it takes."""
        from scipy.optimize import least_squares

        start, moving = self.best, self._moving()
        scale = sigma * norm(start.residual / sigma)
        units = 1 / norm(start.jacobian[:, moving] / scale[:, None], axis=0)
        # SciPy's first trust region is as large as its start: here, as the residuals.
        origin = np.full(len(units), len(units) ** -0.5)

        def place(z: Array) -> Array:
            x = start.x.copy()
            x[moving] += (z - origin) * units
            return np.clip(x, self.lower, self.upper)

        def residual(z: Array) -> Array:
            found = self._trial(place(z)) / scale
            if np.isfinite(found).all() or not np.allclose(z, origin, rtol=0, atol=_SAME_PLACE):
                return found
            return start.residual / scale

        def jacobian(z: Array) -> Array:
            self._adopt(place(z))
            if self._settled(sigma, _AIM) or np.any(self._moving() > moving):
                raise _Interrupt
            return self.best.jacobian[:, moving] * units / scale[:, None]

        self._refusal = ""
        bounds = [origin + (b - start.x)[moving] / units for b in (self.lower, self.upper)]
        if np.all(bounds[0] < bounds[1]):
            with np.errstate(all="ignore"):
                left = self._budget - self.evaluations
                least_squares(
                    residual,
                    origin,
                    jacobian,
                    bounds,
                    x_scale="jac",
                    max_nfev=left,
                    **_SCIPY_TOLERANCES,
                )
        self.evaluations += 1

    def _adopt(self, x: Array) -> None:
        if not np.array_equal(x, self.best.x):
            at = self.problem.linearised(x)
            self.problem.require_finite(at)
            self.best = at

    def _trial(self, x: Array) -> Array:
        """The residuals; NaN, from which SciPy steps back, where the model has none."""
        if np.array_equal(x, self.best.x):
            return self.best.residual
        self.evaluations += 1
        if self.progress:
            self.progress(self.evaluations, 0)  # no total is known
        if not np.isfinite(x).all():
            return self.best.residual * np.nan
        try:
            return self.problem.residual(x)
        except InputError as error:
            edges = list(self.problem.edges(self.best.x, x))
            for k, edge in edges:
                (self.lower if x[k] < edge else self.upper)[k] = edge
            if edges:
                raise _Interrupt from None
            self._refusal = error.cause
            return self.best.residual * np.nan

    def _find_turning(self, sigma: Array) -> bool:
        """Hold the parameters whose minimum a linear model cannot see, as that of x^2 at zero."""
        at, found = self.best, set()
        residual, slack = at.residual / sigma, (_ENOUGH * self._scatter(sigma)) ** 2
        for k in np.flatnonzero(self._moving()):
            column = at.jacobian[:, k] / sigma
            if (pull := column @ residual) ** 2 > slack * (column @ column):
                x = at.x.copy()
                x[k] = np.clip(x[k] - slack / pull, self.lower[k], self.upper[k])
                with suppress(_Interrupt):
                    if norm(self._trial(x) / sigma) > (1 + _CLEAR_RISE) * norm(residual):
                        found.add(int(k))
        self.turning |= found
        return bool(found)

    def _land(self, sigma: Array) -> None:
        """SciPy only nears a bound. Put a parameter on it, if the model has a slope there."""
        at, stops = self.best, self._step_left(sigma)[1]
        landed = np.choose(stops.astype(int) + 1, [self.lower, at.x, self.upper])
        # A direction that the data does not fix may run into a bound that is far away.
        change = norm(at.jacobian * (landed - at.x) / sigma[:, None], axis=0)
        near = change <= self._slack(sigma, _ENOUGH)
        with suppress(InputError, NoAnswerError):
            self._adopt(np.where(near, landed, at.x))
        self.at_bound = set(np.flatnonzero(stops * near).tolist())
