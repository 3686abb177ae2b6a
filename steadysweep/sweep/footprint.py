"""The peak memory of a run, above that of the interpreter and its libraries.

A run holds its model and its result throughout. Beside them it holds the work on one block of
points, and afterwards the copies that put the result in order. The bytes for each entry were
counted in the code and compared with measured peaks: `python -m benchmarks memory_estimate`.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from steadysweep import memory
from steadysweep.algebra.nodes import (
    PHASE,
    Ensemble,
    Expect,
    Integral,
    Node,
    Overlap,
    Peak,
    PeriodMean,
    StateLeaf,
    find,
)
from steadysweep.engines.registry import named
from steadysweep.errors import InputError
from steadysweep.linalg.costs import Cost
from steadysweep.numerics.piecewise import USUAL_NODES
from steadysweep.numerics.quadrature import QUADRATURE_NODES
from steadysweep.numerics.taylor import closure
from steadysweep.observables import purity
from steadysweep.observables.base import Quantity
from steadysweep.observables.integration.over_law import members_at_once
from steadysweep.observables.integration.running import running_bytes
from steadysweep.observables.state.base import StateFunction
from steadysweep.sweep import eigenbasis
from steadysweep.sweep.options import Options
from steadysweep.sweep.plan import Plan

_LIBRARY_BUFFERS = 20e6  # what BLAS, HDF5 and the printing of a table take in any run
_BYTES_A_MATRIX_ENTRY = 150  # its place, value and size, in each form that the equations take
_BYTES_AN_ESTIMATE = 24  # a value, its error and its roundoff
_BYTES_A_STATE_ENTRY = 32  # a complex sum of poles, its real part, and the checked copy
_BYTES_A_POINT = 100  # in a block: weights, statuses, and the functionals that warnings rest on
_NOT_REUSED = 0.3  # of many small arrays once freed; from none to most, as the allocator pleases
USUAL_PHASES = 100  # at which a function of a periodic state is sampled
_PHASE_BLOCK = 350_000  # phases times points that are usually sampled together


@dataclass(frozen=True)
class _Phase:
    """Bytes at the peak of one part of a run."""

    result: float  # the part that grows with the number of points
    rest: float


def footprint(plan: Plan, options: Options) -> float:
    """Bytes."""
    return max(phase.result + phase.rest for phase in _phases(plan, options))


def _phases(plan: Plan, options: Options) -> tuple[_Phase, _Phase]:
    model, points = plan.model, math.prod(plan.shape)
    entries = sum(len(term.values) for term in model.equations.terms.values())
    always = _LIBRARY_BUFFERS + _BYTES_A_MATRIX_ENTRY * entries

    values = sum(8 if node.real else 16 for node in model.observables.values())
    values += 16 * model.equations.state_entries * options.states
    each = 1 + values + 8 * len(model.observables)
    result = points * each + 8 * sum(plan.grid)
    modes = eigenbasis.expected_bytes(plan, options)

    # The first block's values become the result, or are copied into it.
    held = result if math.prod(plan.at_once) < points else 0
    working = _Phase(held, always + modes + _work(plan, options) * _processes(plan, options))
    reordered = (*plan.outer, *plan.inner) != tuple(model.axes)
    states = 16 * model.equations.state_entries * options.states * points
    # The verdict on one observable takes a few arrays of its size; modes are joined by a copy.
    after = result + points * (24 + 16 * reordered) + states * reordered
    finishing = _Phase(after, always + modes * (2 if plan.at_once[0] < plan.shape[0] else 1))
    return working, finishing


def require_room(plan: Plan, options: Options) -> None:
    """Refuse a run that cannot fit."""
    needed, room, points = footprint(plan, options), memory.budget(), math.prod(plan.shape)
    if needed <= room:
        return
    phases = _phases(plan, options)
    if all(phase.rest < room for phase in phases):
        share = min((room - phase.rest) / phase.result for phase in phases if phase.result)
        remedy = f"About {int(0.95 * share * points):,} points would fit."
    else:
        remedy = "Use smaller spaces, or fewer points or observables."
    remedy += " Or leave out --states." * options.states
    remedy += " Or leave out --eigenbasis." * bool(options.eigenbasis)
    remedy += " Or use fewer jobs." * (_processes(plan, options) > 1)
    raise InputError(
        f"the run over {points:,} points needs {memory.in_words(needed)}, "
        f"past the memory limit of {memory.in_words(room)}",
        remedy=remedy,
    )


def observable_costs(plan: Plan, states: int, members: int) -> list[Cost]:
    """What each kind of observable with work of its own spends on that many steady states.

    Under an average, one that takes a solve takes it for each of the `members` of a quadrature,
    unless the laws along a row share their members.
    """
    solves = members if plan.model.spreads else states
    roots, equations = plan.model.observables.values(), plan.model.equations
    kinds: dict[type[Quantity], list[Quantity]] = defaultdict(list)
    for leaf in find(roots, Quantity):
        if not (leaf.response_to and plan.axis and named(plan.engine)) or plan.model.spreads:
            kinds[type(leaf)].append(leaf)  # the others are part of the plan's own cost
    costs = []
    for kind, leaves in kinds.items():
        apart = any(not leaf.free.isdisjoint(plan.inner) for leaf in leaves)
        shared = plan.model.spreads and kind.linear_in_state and not apart
        sharing = max(1, plan.shape[1] * QUADRATURE_NODES // USUAL_NODES) if shared else 1
        costs.append(kind.cost(equations, leaves, max(1, solves // sharing), plan.room))
    if overlaps := find(roots, Overlap | StateFunction):
        costs.append(purity.cost(equations, overlaps, states, plan.room))
    return costs


def _processes(plan: Plan, options: Options) -> int:
    return min(options.jobs, -(-plan.shape[0] // plan.at_once[0]))


def _work(plan: Plan, options: Options) -> float:
    """The peak of one process while it solves a block of points."""
    model, cost, (rows, columns) = plan.model, plan.cost, plan.at_once
    roots = model.observables.values()

    def points_of(variables: Iterable[str]) -> int:
        across, along = (not set(names).isdisjoint(variables) for names in (plan.outer, plan.inner))
        return (rows if across else 1) * (columns if along else 1)

    leaves = find(roots, StateLeaf)
    functionals = len({leaf.functional for leaf in leaves if isinstance(leaf, Expect)})
    orders = len(closure(leaf.order for leaf in leaves))
    members = members_at_once(rows * columns, len(model.equations.kept))
    together = min(members if len(model.spreads) > 1 else rows, cost.rows_together)
    engine = together * (cost.held + cost.per_functional * (functionals + 2) * orders)

    outermost = find(roots, Node, lambda node: not isinstance(node, Ensemble | Integral))
    arithmetic = sum(points_of(node.free) * (1 if node.real else 4 / 3) for node in outermost)
    reported = rows * columns * (len(set(roots)) + len(roots))  # as evaluated, and as checked
    estimates = max(arithmetic, reported) + _NOT_REUSED * min(arithmetic, reported)
    values = _BYTES_AN_ESTIMATE * estimates + _BYTES_A_POINT * rows * columns

    if columns < plan.shape[1]:  # a block's values stay until the next one's are made
        values += (
            rows
            * columns
            * _BYTES_AN_ESTIMATE
            * (len(roots) + model.equations.state_entries * options.states)
        )

    # These follow one another, so only the largest counts.
    states = points_of(model.catalogue.variables) if not model.spreads else rows * columns
    passing = [each.memory for each in observable_costs(plan, states, members)]
    if options.states:
        passing.append(_BYTES_A_STATE_ENTRY * model.equations.state_entries * rows * columns)
    # The chunk's modes: as the engine gives them, beside the matrices that are kept.
    passing.append(eigenbasis.expected_bytes(plan, options) * rows / plan.shape[0])
    if model.spreads:
        means = together * columns  # of an outer quadrature, no more than its members
        passing.append(cost.per_mean * (min(means, members) if len(model.spreads) > 1 else means))
    if bodies := [node.body for node in outermost if isinstance(node, Integral)]:
        passing.append(running_bytes(bodies, rows * columns, len(model.equations.kept)))
    for node in outermost:
        if isinstance(node, PeriodMean | Peak) and node.reads_state:
            timed = sum(PHASE in each.free and each.reads_state for each in find([node.body], Node))
            samples = min(USUAL_PHASES * points_of(node.free), _PHASE_BLOCK)
            passing.append(_BYTES_AN_ESTIMATE * timed * samples)
    return engine + values + max(passing, default=0)
