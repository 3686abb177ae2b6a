"""The studies: from a Config to a Result."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from time import perf_counter

import numpy as np

from steadysweep.config.records import Config, Range
from steadysweep.model.scope import shown
from steadysweep.study import eigenbasis, orders, verdict
from steadysweep.study.chunks import sampler_for
from steadysweep.study.convergence import radius_warnings
from steadysweep.study.duration import long_run_notice
from steadysweep.study.options import Options
from steadysweep.study.plan import Plan
from steadysweep.study.preparation import prepare
from steadysweep.study.result import Diagnostics, Eigenbasis, Result
from steadysweep.study.sweep import Swept, sweep


def solve(config: Config, options: Options) -> Result:
    return _study(config, options, False, None)


def average(config: Config, options: Options, saved: Result | None = None) -> Result:
    """`saved` is a result of `solve` for the same model, whose eigenbasis is used if it serves."""
    return _study(config, options, True, saved)


def at_point(
    config: Config, options: Options, averaged: bool, point: Mapping[str, float]
) -> Result:
    """The study at one point of the swept ranges. An integral still starts where its axis does."""
    return _study(config, options, averaged, None, point)


def _study(
    config: Config,
    options: Options,
    averaged: bool,
    saved: Result | None,
    point: Mapping[str, float] | None = None,
) -> Result:
    started = perf_counter()
    plan_at = partial(prepare, config, options, averaged, point=point)
    plan = plan_at()
    if options.notice and (long := long_run_notice(plan, options)):
        options.notice(long)
    prepared = perf_counter()
    notes: list[str] = []

    def run(each: Plan) -> Swept:
        seeds = eigenbasis.seeds_from(saved, each, options) if saved else {}
        notes[:] = [seeds] if isinstance(seeds, str) else []
        return sweep(each, options, None if isinstance(seeds, str) else seeds)

    automatic = config.floquet is not None and config.floquet.order is None
    swept = orders.converged_sweep(plan, options, plan_at, run) if automatic else run(plan)
    plan = swept.plan
    warnings, failure = verdict.judge(swept)
    warnings += [*verdict.unused_warnings(plan.model), *verdict.cut_warnings(swept)]
    if config.floquet and not automatic:
        warnings += orders.low_order_warning(swept, options, plan_at)
    warnings += radius_warnings(
        plan, sampler_for(plan.model, replace(options, engine="auto"), plan.room)
    )
    if options.eigenbasis and isinstance(swept.eigenbasis, str):
        warnings.append(f"no eigenbasis was saved: {swept.eigenbasis}.")
    diagnostics = Diagnostics(
        {name: plan.on_grid(found.error) for name, found in swept.observables.items()},
        plan.on_grid(swept.status),
        _engine(swept),
        config.tolerance,
        {"prepare": prepared - started, "solve": perf_counter() - prepared},
        _details(swept) | ({"eigenbasis": _reuse_note(swept, notes)} if saved else {}),
        tuple(warnings),
        failure,
    )
    return _result(swept, "average" if averaged else "solve", diagnostics)


def _engine(swept: Swept) -> str:
    ran = [engine for engine in ("dense", "krylov") if engine in swept.engines]
    return swept.plan.engine if swept.plan.engine in ran else next(iter(ran), "direct")


def _details(swept: Swept) -> dict[str, str | int | float]:
    plan, equations = swept.plan, swept.plan.model.equations
    details: dict[str, str | int | float] = {
        "dimension": equations.dimension,
        "unknowns": equations.size,
        "solved_unknowns": len(equations.kept),
    }
    if plan.axis or plan.model.spreads:
        details["perturbation"] = plan.axis or shown(plan.model.spreads[0].variable)
    if equations.order is not None:
        details["floquet_order"] = equations.order
    return details


def _reuse_note(swept: Swept, obstacles: list[str]) -> str:
    if obstacles:
        return f"Solved again: {obstacles[0]}."
    if swept.repaired or not swept.engines & {"reused", "extended"}:
        return "Solved again: the saved eigenbasis did not pass its check over the distribution."
    if "extended" in swept.engines:
        return "Reused the saved eigenbasis, and extended it to cover the distribution's tails."
    return "Reused the saved eigenbasis, after checking it over the whole distribution."


def _result(swept: Swept, command: str, diagnostics: Diagnostics) -> Result:
    plan, model = swept.plan, swept.plan.model
    config, order = model.config, model.equations.order
    return Result(
        config.name,
        command,
        dict(model.axes),
        {name: plan.on_grid(found.value) for name, found in swept.observables.items()},
        diagnostics,
        config.source,
        config.description,
        dict(config.units),
        tuple(n for n in model.axes if isinstance(axis := config.sweep[n], Range) and axis.log),
        None if order is None else np.arange(-order, order + 1),
        swept.eigenbasis if isinstance(swept.eigenbasis, Eigenbasis) else None,
        None if swept.states is None else plan.on_grid(swept.states),
    )
