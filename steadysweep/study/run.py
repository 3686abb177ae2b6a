"""The studies: from a Config to a Result."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from steadysweep.arrays import Array
from steadysweep.config.records import Config, Range
from steadysweep.engines.registry import reported_name
from steadysweep.model.language.scope import shown
from steadysweep.observables import roles
from steadysweep.results import Diagnostics, Eigenbasis, Result
from steadysweep.study import fock_sizes, orders
from steadysweep.study.preparation import prepare
from steadysweep.sweep import eigenbasis
from steadysweep.sweep.duration import long_run_notice
from steadysweep.sweep.gather import Swept, sweep
from steadysweep.sweep.options import Options
from steadysweep.sweep.pilots import piloted
from steadysweep.sweep.plan import Plan
from steadysweep.verify.cautions import cut_warnings, population_warnings, unused_warnings
from steadysweep.verify.series_radius import radius_warnings
from steadysweep.verify.spot_check import Reported, spot_check
from steadysweep.verify.verdict import judge


def solve(config: Config, options: Options) -> Result:
    """The observables at each point of the sweep, with no distribution applied."""
    return _run_study(config, options, averaged=False)


def average(config: Config, options: Options, saved: Result | None = None) -> Result:
    """The observables averaged over the config's distribution, at each point of the sweep.

    `saved` is a result of `solve` for the same model, whose eigenbasis is used if it serves.
    """
    return _run_study(config, options, averaged=True, saved=saved)


def at_point(
    config: Config, options: Options, averaged: bool, point: Mapping[str, float]
) -> Result:
    """The study at one point of the swept ranges. An integral still starts where its axis does."""
    return _run_study(config, options, averaged, point=point)


def roughly_sized(config: Config, options: Options, averaged: bool) -> Config:
    """With each automatic Fock space as large as a few points of the sweep need."""
    if not config.automatic_sizes:
        return config
    model = prepare(config, options, averaged).model
    study = partial(_whole_or_part, options, averaged, None, None)
    return fock_sizes.settled_on_pilots(model.config, model.axes, study)


def _run_study(
    config: Config,
    options: Options,
    averaged: bool,
    saved: Result | None = None,
    point: Mapping[str, float] | None = None,
) -> Result:
    """The study, repeated with larger Fock spaces where their size is `auto`."""
    if not config.automatic_sizes:
        return _run_once(config, options, averaged, saved, point)
    model = prepare(config, options, averaged, point=point).model
    study = partial(_whole_or_part, options, averaged, saved, point)
    return fock_sizes.converged_study(model.config, model.axes, study)


def _whole_or_part(
    options: Options,
    averaged: bool,
    saved: Result | None,
    point: Mapping[str, float] | None,
    config: Config,
    part: Mapping[str, Array] | None,
) -> Result:
    """A `fock_sizes.Study`. A part of the sweep is solved here, quietly, and nothing is kept."""
    if part is None:
        return _run_once(config, options, averaged, saved, point)
    return _run_once(config, Options(eigenbasis=False), averaged, None, part)


def _run_once(
    config: Config,
    options: Options,
    averaged: bool,
    saved: Result | None,
    point: Mapping[str, ArrayLike] | None,
) -> Result:
    """Prepare the plan, run the sweep, judge its values, and check a few independently."""
    started = perf_counter()
    plan_at = partial(prepare, config, options, averaged, point=point)
    plan = orders.first_plan(plan_at, options)
    if options.notice and (long := long_run_notice(plan, options)):
        options.notice(long)
    prepared = perf_counter()
    notes: list[str] = []

    def run(each: Plan) -> Swept:
        each = piloted(each, options)
        seeds = eigenbasis.seeds_from(saved, each, options) if saved else {}
        notes[:] = [seeds] if isinstance(seeds, str) else []
        return sweep(each, options, None if isinstance(seeds, str) else seeds)

    automatic = config.floquet is not None and config.floquet.order is None
    searches = automatic and not plan.model.equations.propagated
    swept = orders.converged_sweep(plan, options, plan_at, run) if searches else run(plan)
    plan = swept.plan
    warnings, failure = judge(plan.model, swept.findings)
    warnings += [*unused_warnings(plan.model), *cut_warnings(plan.model, swept.top_levels)]
    if config.floquet and not automatic:
        warnings += orders.low_order_warning(swept, options, plan_at)
    warnings += population_warnings(plan.model, swept.record.least_population)
    warnings += radius_warnings(plan.model, plan.held, plan.room)
    if options.eigenbasis and isinstance(swept.eigenbasis, str):
        warnings.append(f"no eigenbasis was saved: {swept.eigenbasis}.")
    solved = perf_counter()
    reported = Reported.on_grid(swept.findings, plan.held)
    spot_check(plan.model, reported, solved - started, plan.room, swept.witness)
    diagnostics = Diagnostics(
        {name: found.error for name, found in swept.findings.observables.items()},
        swept.findings.status,
        reported_name(plan.engine, swept.record.engines),
        config.tolerance,
        {
            "prepare": prepared - started,
            "solve": solved - prepared,
            "check": perf_counter() - solved,
        },
        _details(swept) | ({"eigenbasis": _reuse_note(swept, notes)} if saved else {}),
        tuple(warnings),
        failure,
    )
    return _result(swept, "average" if averaged else "solve", diagnostics)


def _details(swept: Swept) -> dict[str, str | int | float]:
    plan, equations = swept.plan, swept.plan.model.equations
    details: dict[str, str | int | float] = {
        "dimension": plan.model.dimension,
        "unknowns": equations.size,
        "solved_unknowns": len(equations.kept),
    }
    if plan.axis or plan.model.spreads:
        details["perturbation"] = plan.axis or shown(plan.model.spreads[0].variable)
    if equations.propagated:
        details["floquet_method"] = "propagator"
    elif equations.order is not None:
        details["floquet_order"] = equations.order
    return details | fock_sizes.size_details(plan.model.config)


def _reuse_note(swept: Swept, obstacles: list[str]) -> str:
    """A sentence on whether the saved eigenbasis was used, and if not, why."""
    if obstacles:
        return f"Solved again: {obstacles[0]}."
    if swept.repaired or not swept.record.saved_bases:
        return "Solved again: the saved eigenbasis did not pass its check over the distribution."
    if "extended" in swept.record.saved_bases:
        return "Reused the saved eigenbasis, and extended it to cover the distribution's tails."
    return "Reused the saved eigenbasis, after checking it over the whole distribution."


def _result(swept: Swept, command: str, diagnostics: Diagnostics) -> Result:
    model = swept.plan.model
    config, order = model.config, model.equations.order
    return Result(
        config.name,
        command,
        dict(model.axes),
        {name: found.value for name, found in swept.findings.observables.items()},
        diagnostics,
        config.source,
        config.description,
        dict(config.units),
        tuple(n for n in model.axes if isinstance(axis := config.sweep[n], Range) and axis.log),
        None if order is None else np.arange(-order, order + 1),
        swept.eigenbasis if isinstance(swept.eigenbasis, Eigenbasis) else None,
        swept.findings.states,
        dict(config.labels),
        roles.quadratures(model),
        roles.counters(model),
    )
