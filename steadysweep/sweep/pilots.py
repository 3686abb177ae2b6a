"""Chooses the axis of a long map by solving one line along each.

No size tells how many poles matter along an axis: a drive's strength has a few, and a detuning
hundreds. An engine that grows finds out. Its work is counted, not timed, so the choice repeats.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from steadysweep.arrays import scattered
from steadysweep.engines import direct
from steadysweep.engines.registry import named
from steadysweep.results import Status
from steadysweep.solver.context import SolveContext
from steadysweep.solver.pencils import work_on
from steadysweep.sweep import eigenbasis
from steadysweep.sweep.options import Options
from steadysweep.sweep.plan import Plan
from steadysweep.sweep.planning import plans_for
from steadysweep.verify.loop import verified

_FEWEST_LINES = 12  # of the best plan; with fewer, the pilots would cost more than they could save
_FROM_SECONDS = 2.0
_MOST_GAIN = 8.0  # an axis whose estimate is this much worse is not tried


def piloted(plan: Plan, options: Options) -> Plan:
    """The plan, or one along another axis if a line of that shows it to be quicker."""
    model = plan.model
    long = plan.shape[0] >= _FEWEST_LINES and plan.seconds >= _FROM_SECONDS
    if not (long and _grows_alone(plan)) or eigenbasis.expected_bytes(plan, options):
        return plan
    plans = [
        each
        for each in plans_for(model, options, plan.held)
        if _grows_alone(each) and each.seconds < _MOST_GAIN * plan.seconds
    ]
    if len(plans) < 2:
        return plan
    return min(plans, key=lambda each: each.shape[0] * _seconds_of_a_line(each, options))


def _grows_alone(plan: Plan) -> bool:
    engine = named(plan.engine)
    return bool(engine and engine.grows and plan.axis and not plan.cost.shared)


def _seconds_of_a_line(plan: Plan, options: Options) -> float:
    model, row = plan.model, int(scattered(1, plan.shape[0])[0])
    context = replace(SolveContext.of(model, options.engine, plan.room), planned=plan.engine)
    points = plan.points(range(row, row + 1), slice(0, None, plan.chunks[0].stride))
    found = verified(context, points, list(model.observables.values()))
    alone = int(np.sum(found.status == Status.DIRECT))
    each = direct.cost(work_on(model.equations.main, None, 1), plan.room).seconds
    return context.record.seconds + alone * each
