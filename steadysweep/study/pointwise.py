"""Observables and their exact derivatives at any points, for searches and fits."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.estimate import Estimate
from steadysweep.algebra.nodes import Order
from steadysweep.arrays import Array
from steadysweep.config.limits import MAX_FLOQUET_ORDER
from steadysweep.config.records import Config
from steadysweep.model.build import Model, build_model
from steadysweep.study.admission import require
from steadysweep.study.checking import checked, scale_of
from steadysweep.study.chunks import sampler_for, trace_of
from steadysweep.study.drives import demands_of
from steadysweep.study.frames import Frame
from steadysweep.study.options import Options
from steadysweep.study.orders import (
    confirming_order,
    next_order,
    raised,
    require_within_reach,
    shortfall_between,
)
from steadysweep.study.plan import Plan, plan_for
from steadysweep.study.result import Status
from steadysweep.study.sampler import Sampler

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
    """

    def __init__(
        self, config: Config, options: Options, averaged: bool, varied: Iterable[str] = ()
    ) -> None:
        self._config, self._averaged, self._varied = config, averaged, tuple(varied)
        self._options = replace(options, eigenbasis=False, states=False)
        self._plan, self.sampler = self._with_sampler(self._plan_at(None))
        self._higher: tuple[Plan, Sampler] | None = None

    @property
    def model(self) -> Model:
        return self._plan.model

    @property
    def pole_axis(self) -> str | None:
        """The axis that a sweep of this model would expand in."""
        return self._plan.axis

    def frame(self, points: Mapping[str, ArrayLike], axis: str | None = None) -> Frame:
        """Arrays of up to two dimensions that broadcast together, one for each variable."""
        given = {**self._plan.held, **points}
        values = {name: np.atleast_2d(np.asarray(v, float)) for name, v in given.items()}
        rows, columns = np.broadcast_shapes((1, 1), *(v.shape for v in values.values()))
        return Frame(values, (rows, columns), axis or self.pole_axis)

    def admit(self, points: Mapping[str, ArrayLike]) -> None:
        """Raise InputError where the model means nothing at a point, as for a negative rate."""
        for guard in self.model.guards:
            require(self.model, guard, self.frame(points))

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
        frame, floquet = self.frame(points, axis), self._config.floquet
        found, status = _read(self.sampler, frame, wanted, held)
        while floquet and floquet.order is None:
            low, (found, status) = found, _read(self._confirming(frame), frame, wanted, held)
            if self._agree(low, found, status <= Status.DIRECT, held):
                break
            assert self._higher is not None
            (self._plan, self.sampler), self._higher = self._higher, None
        shape = np.broadcast_shapes(*map(np.shape, points.values()))
        shaped = {key: each.map(lambda part: part.reshape(shape)) for key, each in found.items()}
        return Readings(shaped, status.reshape(shape))

    def _confirming(self, frame: Frame) -> Sampler:
        """The sampler of an order that would show what the present one lacks at these points."""
        demands = demands_of(self.model, frame.values)
        require_within_reach(self._plan, demands)
        # A curvature in an amplitude reaches twice its harmonic.
        least = max(next_order(self._plan, demands), min(2 * demands.gap, MAX_FLOQUET_ORDER))
        if self._higher is None or (self._higher[0].model.equations.order or 0) < least:
            order = max(confirming_order(self._plan, demands), least)
            self._higher = self._with_sampler(raised(self._plan, order, self._plan_at))
        return self._higher[1]

    def _agree(self, low: _Found, high: _Found, solved: Array, held: int) -> bool:
        """Whether two orders agree. Derivatives that only steer a search need half the digits.

        They are compared too, as a drive that is off changes no value, and yet has slopes.
        """
        tolerance = self._config.tolerance
        return all(
            shortfall_between(low[key], high[key], solved).max()
            <= (tolerance if k < held else tolerance**0.5)
            for k, key in enumerate(high)
        )

    def _plan_at(self, order: int | None) -> Plan:
        model = build_model(self._config, self._averaged, order, self._varied)
        return plan_for(model, self._options, dict.fromkeys(model.shifted, 0.0))

    def _with_sampler(self, plan: Plan) -> tuple[Plan, Sampler]:
        return plan, sampler_for(plan.model, self._options, plan.room)


def _read(
    sampler: Sampler, frame: Frame, wanted: Sequence[tuple[str, Order]], held: int
) -> tuple[dict[tuple[str, Order], Estimate], Array]:
    model = sampler.model
    nodes = [derivative(model.observables[name], order) for name, order in wanted]
    found = checked(sampler, frame, nodes[:held], [*nodes[held:], trace_of(model)])
    solved = found.status <= Status.DIRECT
    with np.errstate(all="ignore"):
        for k, each in enumerate(found.estimates[: len(nodes)]):
            # Zero to within rounding is an answer; a large error from any other cause is not.
            sure = (each.error < scale_of(each, solved)) | (each.error <= 100 * each.floor)
            if k < held and found.vanishing[k]:
                sure |= abs(each.value) <= each.error
            lost = ~(
                solved & (sure | (k >= held)) & np.isfinite(each.value) & np.isfinite(each.error)
            )
            each.value[lost] = each.error[lost] = np.nan
    return dict(zip(wanted, found.estimates, strict=False)), found.status
