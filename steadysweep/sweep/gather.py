"""Runs all the chunks of a plan, and gathers their values on the sweep's grid."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from steadysweep.arrays import Array
from steadysweep.numerics.estimate import Estimate
from steadysweep.results import Eigenbasis
from steadysweep.solver.context import Record
from steadysweep.solver.witness import Witness
from steadysweep.sweep import eigenbasis
from steadysweep.sweep.chunks import Outcome, Runner, last_witness, put
from steadysweep.sweep.execution.dispatch import outcomes_of
from steadysweep.sweep.options import Options
from steadysweep.sweep.plan import Plan
from steadysweep.verify.verdict import Findings

_BY_POINT = ("status", "value", "error", "roundoff", "top_harmonics", "states")


@dataclass(frozen=True)
class Swept:
    """All that a sweep gave, before the verdict on it."""

    plan: Plan
    findings: Findings
    top_levels: Array  # for each boson, its largest `edge_share`
    top_harmonics: Array  # over the grid, if the model is periodic
    record: Record
    repaired: int  # points at which the first strategy turned out to be off
    eigenbasis: Eigenbasis | str  # or why there is none
    witness: Witness


def sweep(plan: Plan, options: Options, seeds: Mapping[int, Array] | None = None) -> Swept:
    """`seeds` has a saved basis (vector, unknown) to start from, for each row of the plan."""
    whole: dict[str, Array] = {}
    summaries: dict[int, Outcome] = {}
    done, total = 0, math.prod(plan.shape)
    if options.progress:
        options.progress(0, total)
    with closing(outcomes_of(Runner(plan, options, seeds or {}))) as outcomes:
        for number, outcome in outcomes:
            rows = plan.chunks[number].rows
            for name in [name for name in outcome if name.split("/")[0] in _BY_POINT]:
                put(whole, name, outcome.pop(name), plan.shape, (slice(rows.start, rows.stop),))
            summaries[number] = outcome
            done += len(rows) * plan.shape[1]
            if options.progress:
                options.progress(done, total)
    for name in whole:  # one at a time, as each may take a copy
        whole[name] = plan.on_grid(whole[name])
    ordered = [summaries[number] for number in sorted(summaries)]
    model, names = plan.model, list(plan.model.observables)
    vanishing = np.all([outcome["vanishing"] for outcome in ordered], axis=0)
    observables = {
        name: Estimate(*(whole[f"{part}/{k}"] for part in ("value", "error", "roundoff")))
        for k, name in enumerate(names)
    }
    zeros = frozenset(name for name, is_zero in zip(names, vanishing, strict=True) if is_zero)
    engines, saved_bases = (
        {str(word) for outcome in ordered for word in outcome[name]}
        for name in ("engines", "saved_bases")
    )
    least = min(float(outcome["least_population"]) for outcome in ordered)
    return Swept(
        plan,
        Findings(
            model.axes, model.observables, observables, whole["status"], zeros, whole.get("states")
        ),
        np.max([outcome["top_levels"] for outcome in ordered], axis=0),
        whole.get("top_harmonics", np.zeros(1)),
        Record(engines, saved_bases, least_population=least),
        sum(int(outcome["repaired"]) for outcome in ordered),
        eigenbasis.assemble(plan, options, ordered),
        last_witness(model, ordered[-1]),
    )
