"""What a study would do, found without solving."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from steadysweep.config.records import Config
from steadysweep.errors import InputError
from steadysweep.model.language.master_equation import coefficients_with
from steadysweep.model.language.scope import shown
from steadysweep.solver.pencils import affine_in
from steadysweep.study.drives import demands_of
from steadysweep.study.orders import confirming_order
from steadysweep.study.preparation import prepare
from steadysweep.sweep.duration import seconds_for
from steadysweep.sweep.footprint import footprint
from steadysweep.sweep.options import Options
from steadysweep.sweep.plan import Plan
from steadysweep.verify.cautions import unused_warnings

_MOST_DESCRIBED = 100  # parameters; the Lindbladian's coefficients are built again for each


@dataclass(frozen=True)
class Outline:
    """The sizes, the engine and the forecast cost that `steadysweep check` prints."""

    spaces: Mapping[str, int]
    dimension: int
    unknowns: int
    solved_unknowns: int
    axes: Mapping[str, int]
    entry: Mapping[str, str]  # how each parameter enters, in words
    observables: tuple[str, ...]
    engine: str
    perturbation: str | None  # what the poles are in, if there are any
    memory: float  # bytes at the peak
    seconds: float
    assumed_order: int | None  # the Floquet order that those two rest on, if the run is to find it
    warnings: tuple[str, ...]


def outline(config: Config, options: Options, averaged: bool) -> Outline:
    plan = prepare(config, options, averaged)
    model, equations = plan.model, plan.model.equations
    largest, assumed = plan, None
    if config.floquet and config.floquet.order is None:  # it goes at least to the confirming order
        with suppress(InputError):
            order = confirming_order(plan, demands_of(model))
            largest = prepare(config, options, averaged, order)
        assumed = largest.model.equations.order
    names = list(dict.fromkeys([*config.sweep, *config.parameters]))[:_MOST_DESCRIBED]
    return Outline(
        {site.name: site.size for site in model.hilbert.sites},
        equations.dimension,
        equations.size,
        len(equations.kept),
        {name: len(values) for name, values in model.axes.items()},
        {name: _entry(config, name) for name in names},
        tuple(model.observables),
        plan.engine,
        _poles_in(plan),
        footprint(largest, options),
        seconds_for(plan) + (0 if largest is plan else seconds_for(largest)),
        assumed,
        tuple(unused_warnings(model)),
    )


def _poles_in(plan: Plan) -> str | None:
    if not plan.cost.poles:
        return None
    return shown(plan.model.spreads[0].variable) if plan.model.spreads else plan.axis


def _entry(config: Config, name: str) -> str:
    """How a parameter enters the Lindbladian, in words."""
    try:
        others = [*config.distribution, *(config.perturbation or ())[:1]]
        coefficients = coefficients_with(config, name, others)
    except InputError:
        return "sets a size or another fixed number"
    if not any(name in coefficient.free for coefficient in coefficients):
        return "does not change the Lindbladian at these values"
    affine = affine_in(coefficients, name)
    if affine is None:
        return "nonlinearly: one solve a point"
    return "linearly" if affine.linear else "through one function, which is expanded in"
