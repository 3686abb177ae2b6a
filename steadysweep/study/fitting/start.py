"""Checks the free parameters, and gives their first values and their bounds."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from steadysweep.arrays import Array
from steadysweep.config import Config, parse_expression
from steadysweep.errors import InputError, did_you_mean
from steadysweep.model.language.scope import Scope

Bound: TypeAlias = float | str | None  # a number, an expression, or no limit


def released(config: Config, free: Sequence[str]) -> Config:
    """The config without the axes of the free parameters, each of which has one value."""
    if not free:
        raise InputError("no parameter is free", remedy="Name them, as in --free gamma,scale")
    for name in free:
        if name in config.sweep and name not in config.parameters:
            remedy = f"Give it one with --set {name}=VALUE, if it is not an axis of the data."
            raise InputError(f"'{name}' has no value to start from", config.sweep[name].at, remedy)
        if name not in config.parameters:
            raise InputError(
                f"--free names '{name}', which is not a parameter of {config.source.label}",
                remedy=did_you_mean(name, config.parameters, "parameter")
                or f"Its parameters are: {', '.join(config.parameters) or 'none'}.",
            )
    sweep = {name: axis for name, axis in config.sweep.items() if name not in free}
    return replace(config, sweep=sweep, perturbation=None)


def first_values(
    config: Config, free: Sequence[str], bounds: Mapping[str, tuple[Bound, Bound]]
) -> tuple[Array, Array, Array]:
    """The start, the lower bounds and the upper bounds, each as (parameter,)."""
    scope = Scope(config, config.sweep)

    def number(bound: Bound, otherwise: float) -> float:
        if isinstance(bound, str) and bound.strip().lstrip("+-") not in ("", "inf"):
            return scope.number(parse_expression(bound, "--bounds"), "a bound")
        return otherwise if bound is None or not str(bound).strip() else float(bound)

    for name in bounds.keys() - set(free):
        remedy = did_you_mean(name, free, "parameter") or "Add it to --free."
        raise InputError(f"--bounds names '{name}', which is not free", remedy=remedy)
    rows = []
    for name in free:
        start = scope.number(config.parameters[name], f"the start of '{name}'")
        below, above = bounds.get(name, (None, None))
        low, high = number(below, -math.inf), number(above, math.inf)
        if not low < high:
            raise InputError(
                f"the bounds of '{name}', {low:g} to {high:g}, leave it no room",
                remedy="Give the lower one first. To fix a parameter, leave it out of --free.",
            )
        if not low <= start <= high:
            raise InputError(
                f"'{name}' starts at {start:g}, outside its bounds of {low:g} to {high:g}",
                config.parameters[name].at,
                f"Start it within them, with --set {name}=VALUE.",
            )
        rows.append((start, low, high))
    start_values, lower, upper = np.transpose(rows).copy()
    return start_values, lower, upper
