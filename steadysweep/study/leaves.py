"""Turns expectations and whole states into one request to the engines, and the answer back."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from steadysweep.algebra.estimate import Estimate
from steadysweep.algebra.nodes import Expect, Node, State
from steadysweep.arrays import Array
from steadysweep.engines.system import noise
from steadysweep.engines.taylor import Reading, order_factorial
from steadysweep.study.frames import Frame
from steadysweep.study.points import sample_points
from steadysweep.study.readout import Readout
from steadysweep.study.result import Status
from steadysweep.study.sampler import Sampler

_STATE_PROBES = 3  # random functionals, whose errors stand for that of a whole state


class Request:
    def __init__(self, sampler: Sampler, leaves: Sequence[Expect | State]) -> None:
        catalogue, size = sampler.model.catalogue, sampler.main.system.size
        numbers = list(
            dict.fromkeys(leaf.functional for leaf in leaves if isinstance(leaf, Expect))
        )
        self._checked = [number for number in numbers if number not in sampler.loose]
        self._loose = [number for number in numbers if number in sampler.loose]
        self._loose_rows = catalogue.matrix(self._loose)
        self._whole = any(isinstance(leaf, State) for leaf in leaves)
        probes = noise(_STATE_PROBES if self._whole or not self._checked else 0, size)
        self.readout = Readout(
            np.concatenate([catalogue.matrix(self._checked), probes]),
            np.concatenate([catalogue.groups(self._checked), np.full(len(probes), -1)]),
            None if self._whole else self._loose_rows,
        )

    def answer(self, leaf: Expect | State, reading: Reading, rest: Array) -> Estimate:
        """A leaf's value, from the checked and unchecked functionals of its order."""
        if isinstance(leaf, State):
            error, floor = (
                part[..., -_STATE_PROBES:].max(axis=-1) for part in (reading.error, reading.floor)
            )
            return Estimate(np.moveaxis(rest, -1, 0)[:, None], error, floor)
        if leaf.functional in self._checked:
            return Estimate(
                *reading.map(lambda part: part[..., self._checked.index(leaf.functional)])
            )
        column = self._loose.index(leaf.functional)
        return Estimate(rest @ self._loose_rows[column] if self._whole else rest[..., column])


def at_points(
    sampler: Sampler, frame: Frame, leaves: Sequence[Expect | State]
) -> tuple[dict[Node, Estimate], Array]:
    request = Request(sampler, leaves)
    sampled = sample_points(
        sampler, sampler.main, frame, {leaf.order for leaf in leaves}, request.readout
    )
    found: dict[Node, Estimate] = {}
    for leaf in leaves:
        coefficient = request.answer(
            leaf, sampled.checked[leaf.order], sampled.unchecked[leaf.order]
        )
        found[leaf] = times(coefficient, order_factorial(leaf.order))
    if frame.axis is not None and frame.axis not in sampler.main.variables:
        # One solve serves the whole axis, as for a spectrum, whose own status then counts.
        return found, sampled.status * (sampled.status != Status.DIRECT)
    return found, sampled.status


def times(estimate: Estimate, factor: float) -> Estimate:
    if factor == 1:
        return estimate
    return Estimate(factor * estimate.value, factor * estimate.error, factor * estimate.floor)
