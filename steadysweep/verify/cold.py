"""Tells where a derivative fails because a bath is at a temperature of zero."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from steadysweep.algebra.evaluate import Evaluator
from steadysweep.model.model import OpenSystem


def why_too_cold(
    model: OpenSystem, variables: Collection[str], values: Mapping[str, Any]
) -> str | None:
    """The cause and the remedy, if that may be why a derivative in these variables has no value.

    `values` has the variables at the points in question. Others are shifts, which are zero.
    """
    if model.environment is None:
        return None
    random = {spread.variable for spread in model.spreads}
    cold = []
    for bath in model.environment.baths:
        if random.isdisjoint(free := bath.temperature.free):
            found = Evaluator({name: values.get(name, 0.0) for name in free})(bath.temperature)
            cold += [bath] if np.any(abs(found.value) <= found.error) else []
    for bath in cold:
        if not bath.temperature.free.isdisjoint(variables):
            return (
                f"The temperature of '{bath.name}' is zero there. A derivative in it takes values "
                "on both sides, and there are none below zero: start from a small temperature."
            )
    for bath in cold:
        if bath.chemical_potential is not None:
            return (
                f"The temperature of the lead '{bath.name}' is zero there, so its edge is a step. "
                "That has no slope on it, nor under an average or an integral across it: give the "
                "lead a small temperature."
            )
    return None
