"""From a Config to a Plan whose parameters have been checked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from steadysweep.assembly import build_model
from steadysweep.config.limits import MAX_AXES
from steadysweep.config.records import Config
from steadysweep.errors import InputError, did_you_mean
from steadysweep.model.language.scope import Scope
from steadysweep.study.admission import admit
from steadysweep.sweep.footprint import require_room
from steadysweep.sweep.options import Options
from steadysweep.sweep.plan import Plan
from steadysweep.sweep.planning import plan_for


def prepare(
    config: Config,
    options: Options,
    averaged: bool,
    order: int | None = None,
    point: Mapping[str, ArrayLike] | None = None,
) -> Plan:
    """Build the model, plan its sweep, and check its parameters at every point.

    `point` puts one value, or a few, in place of each axis.
    """
    cell = config.apparatus.cell if config.apparatus else None
    if averaged and not (config.distribution or (cell and cell.doppler)):
        raise InputError(
            f"{config.source.label}: there is no distribution to average over",
            remedy="Add a `distribution` key, "
            "or options such as --dist gaussian --over NAME --sigma WIDTH.",
        )
    _require_few_axes(config, options)
    held = _unswept_perturbation(config, averaged)
    model = build_model(config, averaged, order, held)
    if options.states and model.no_states:
        what, remedy = model.no_states
        raise InputError(f"{config.source.label}: no states can be saved for {what}", remedy=remedy)
    if point is not None:
        model = replace(model, axes={name: np.atleast_1d(point[name]) for name in model.axes})
    plan = plan_for(model, options, held | dict.fromkeys(model.shifted, 0.0))
    require_room(plan, options)
    admit(plan)
    return plan


def _require_few_axes(config: Config, options: Options) -> None:
    """Raise InputError if the axes, with those of a saved state, are too many for NumPy."""
    axes = list(config.sweep.values())
    of_a_state = 3 if config.floquet else 2  # [harmonic,] row, col
    if len(axes) > (most := MAX_AXES - of_a_state * options.states):
        cause = f"the sweep has {len(axes)} axes, past the limit of {most}"
        raise InputError(cause, axes[most].at, "Make each axis of one point a parameter.")


def _unswept_perturbation(config: Config, averaged: bool) -> dict[str, float]:
    """The config's `perturbation` and its value, if it is a parameter that nothing varies."""
    if config.perturbation is None or (name := config.perturbation[0]) in config.sweep:
        return {}
    if name not in config.parameters and name not in config.distribution:
        remedy = did_you_mean(name, [*config.parameters, *config.sweep], "parameter")
        raise InputError(f"unknown parameter '{name}'", config.perturbation[1], remedy)
    if averaged or name not in config.parameters:
        return {}
    return {name: Scope(config, config.sweep).number(config.parameters[name], "the perturbation")}
