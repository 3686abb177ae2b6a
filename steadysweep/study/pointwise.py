"""Observables and their exact derivatives at any points, for searches and fits."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from steadysweep.algebra.derivative import derivative
from steadysweep.arrays import Array
from steadysweep.assembly import build_model
from steadysweep.config.limits import MAX_FLOQUET_ORDER
from steadysweep.config.records import Config
from steadysweep.model.model import Model
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order
from steadysweep.results import Status
from steadysweep.solver.context import SolveContext
from steadysweep.solver.points import ParameterPoints
from steadysweep.study.admission import require, require_densities
from steadysweep.study.drives import demands_of
from steadysweep.study.orders import confirming_order, first_plan, next_order, raised, within_reach
from steadysweep.sweep.options import Options
from steadysweep.sweep.plan import Plan
from steadysweep.sweep.planning import plan_for
from steadysweep.verify.criteria import Grade, grades_of, unexplained_change
from steadysweep.verify.loop import verified

_Found = Mapping[tuple[str, Order], Estimate]


@dataclass(frozen=True)
class Readings:
    """Arrays in the shape of the points. A value is NaN where it fails or is undefined."""

    found: _Found
    status: Array

    def of(self, name: str, *by: str) -> Estimate:
        """An observable, or its derivative in the listed variables."""
        return self.found[name, by]


class Pointwise:
    """A model in which the swept names and the `varied` parameters take any values.

    An automatic Floquet order is tested against a higher one at every call, and only ever rises.
    Once no order will do, the propagator serves for good.
    """

    def __init__(
        self, config: Config, options: Options, averaged: bool, varied: Iterable[str] = ()
    ) -> None:
        self._config, self._averaged, self._varied = config, averaged, tuple(varied)
        self._options = replace(options, eigenbasis=False, states=False)
        self._plan, self.context = self._with_context(first_plan(self._plan_at, self._options))
        self._higher: tuple[Plan, SolveContext] | None = None

    @property
    def model(self) -> Model:
        return self._plan.model

    @property
    def held(self) -> Mapping[str, float]:
        """The variables that no caller sets."""
        return self._plan.held

    @property
    def pole_axis(self) -> str | None:
        """The axis that a sweep of this model would expand in."""
        return self._plan.axis

    def parameter_points(
        self, points: Mapping[str, ArrayLike], axis: str | None = None
    ) -> ParameterPoints:
        """The points, given as one array for each variable, with the held variables added.

        The arrays have up to two dimensions, and broadcast together.
        """
        given = {**self._plan.held, **points}
        values = {name: np.atleast_2d(np.asarray(v, float)) for name, v in given.items()}
        rows, columns = np.broadcast_shapes((1, 1), *(v.shape for v in values.values()))
        return ParameterPoints(values, (rows, columns), axis or self.pole_axis)

    def admit(self, points: Mapping[str, ArrayLike]) -> None:
        """Raise InputError where the model means nothing at a point, as for a negative rate."""
        for guard in self.model.guards:
            require(self.model, guard, self.parameter_points(points))
        require_densities(self.model, self.parameter_points(points))

    def at(
        self,
        points: Mapping[str, ArrayLike],
        names: Sequence[str],
        orders: Sequence[Order] = ((),),
        axis: str | None = None,
        strict: bool = True,
    ) -> Readings:
        """Each named observable's derivatives: () is its value, ("a",) its slope in a, and so on.

        Points that differ only in `axis` share a pole sum, if no other derivative is asked for.
        Unless `strict`, only values are held to the tolerance, and derivatives come as the same
        solve gives them: near a peak no slope could meet a relative tolerance.
        """
        self.admit(points)
        wanted = [(name, order) for order in dict.fromkeys([(), *orders]) for name in names]
        held = len(wanted) if strict else len(names)
        where, floquet = self.parameter_points(points, axis), self._config.floquet
        automatic = floquet is not None and floquet.order is None
        if automatic and not self.model.equations.propagated:
            plan = within_reach(self._plan, demands_of(self.model, where.values), self._plan_at)
            if plan is not self._plan:
                self._plan, self.context = self._with_context(plan)
        found, status = _read(self.context, where, wanted, held)
        while automatic and not self.model.equations.propagated:
            low, (found, status) = found, _read(self._confirming(where), where, wanted, held)
            assert self._higher is not None
            last = self._higher[0].model.equations.propagated
            if not last and self._agree(low, found, status <= Status.DIRECT, held):
                break
            (self._plan, self.context), self._higher = self._higher, None
        shape = np.broadcast_shapes(*map(np.shape, points.values()))
        shaped = {key: each.map(lambda part: part.reshape(shape)) for key, each in found.items()}
        return Readings(shaped, status.reshape(shape))

    def _confirming(self, points: ParameterPoints) -> SolveContext:
        """The context of an order that would show what the present one lacks at these points."""
        demands = demands_of(self.model, points.values)
        # A curvature in an amplitude reaches twice its harmonic.
        least = max(next_order(self._plan, demands), min(2 * demands.gap, MAX_FLOQUET_ORDER))
        if self._higher is None or (self._higher[0].model.equations.order or 0) < least:
            order = max(confirming_order(self._plan, demands), least)
            self._higher = self._with_context(raised(self._plan, order, self._plan_at))
        return self._higher[1]

    def _agree(self, low: _Found, high: _Found, solved: Array, held: int) -> bool:
        """Whether two orders agree. Derivatives that only steer a search need half the digits.

        They are compared too, as a drive that is off changes no value, and yet has slopes.
        """
        tolerance = self._config.tolerance
        return all(
            unexplained_change(low[key], high[key], solved).max()
            <= (tolerance if k < held else tolerance**0.5)
            for k, key in enumerate(high)
        )

    def _plan_at(self, order: int | None = None) -> Plan:
        model = build_model(self._config, self._averaged, order, self._varied)
        return plan_for(model, self._options, dict.fromkeys(model.shifted, 0.0))

    def _with_context(self, plan: Plan) -> tuple[Plan, SolveContext]:
        return plan, SolveContext.of(plan.model, self._options.engine, plan.room)


def _read(
    context: SolveContext, points: ParameterPoints, wanted: Sequence[tuple[str, Order]], held: int
) -> tuple[dict[tuple[str, Order], Estimate], Array]:
    """Flat values, NaN where a study would publish none. The first `held` meet the tolerance."""
    model = context.model
    assert isinstance(model, Model)
    nodes = [derivative(model.observables[name], order) for name, order in wanted]
    found = verified(context, points, nodes[:held], [*nodes[held:], model.trace])
    solved = found.status <= Status.DIRECT
    with np.errstate(all="ignore"):
        for k, each in enumerate(found.estimates[: len(nodes)]):
            lost = ~(solved & np.isfinite(each.value) & np.isfinite(each.error))
            if k < held:
                grades = grades_of(each, solved, model.tolerance, found.vanishing[k])
                lost |= grades >= Grade.UNDEFINED
            each.value[lost] = each.error[lost] = np.nan
    return dict(zip(wanted, found.estimates, strict=False)), found.status
