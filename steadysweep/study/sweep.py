"""Runs all the chunks of a plan and gathers them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from steadysweep.algebra.estimate import Estimate
from steadysweep.arrays import Array
from steadysweep.study import eigenbasis
from steadysweep.study.chunks import Outcome, Runner
from steadysweep.study.execution.dispatch import outcomes_of
from steadysweep.study.options import Options
from steadysweep.study.plan import Plan
from steadysweep.study.result import Eigenbasis

_BY_POINT = ("status", "value", "error", "floor", "top_harmonics", "states")


@dataclass(frozen=True)
class Swept:
    """Everything over (row, column), before the verdict on it."""

    plan: Plan
    observables: dict[str, Estimate]
    status: Array
    states: Array | None
    vanishing: frozenset[str]
    top_levels: Array
    top_harmonics: Array
    engines: frozenset[str]
    repaired: int
    eigenbasis: Eigenbasis | str


def sweep(plan: Plan, options: Options, seeds: Mapping[int, Array] | None = None) -> Swept:
    whole: dict[str, Array] = {}
    summaries: dict[int, Outcome] = {}
    done, total = 0, math.prod(plan.shape)
    if options.progress:
        options.progress(0, total)
    with closing(outcomes_of(Runner(plan, options, seeds or {}))) as outcomes:
        for number, outcome in outcomes:
            rows = plan.chunks[number].rows
            for name in [name for name in outcome if name.split("/")[0] in _BY_POINT]:
                piece = outcome.pop(name)
                if len(plan.chunks) == 1:
                    whole[name] = piece
                    continue
                if name not in whole:
                    whole[name] = np.zeros((*plan.shape, *piece.shape[2:]), piece.dtype)
                if piece.any():  # zeros that are never written take no memory
                    whole[name][rows.start : rows.stop] = piece
            summaries[number] = outcome
            done += len(rows) * plan.shape[1]
            if options.progress:
                options.progress(done, total)
    ordered = [summaries[number] for number in sorted(summaries)]
    names = list(plan.model.observables)
    vanishing = np.all([outcome["vanishing"] for outcome in ordered], axis=0)
    return Swept(
        plan,
        {
            name: Estimate(*(whole[f"{part}/{k}"] for part in ("value", "error", "floor")))
            for k, name in enumerate(names)
        },
        whole["status"],
        whole.get("states"),
        frozenset(name for name, is_zero in zip(names, vanishing, strict=True) if is_zero),
        np.max([outcome["top_levels"] for outcome in ordered], axis=0),
        whole.get("top_harmonics", np.zeros((1, 1))),
        frozenset(str(engine) for outcome in ordered for engine in outcome["engines"]),
        sum(int(outcome["repaired"]) for outcome in ordered),
        eigenbasis.assemble(plan, options, ordered),
    )
