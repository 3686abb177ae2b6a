"""Gives a frame's values only once each has met the tolerance, solving again where one has not."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from steadysweep.algebra.estimate import Estimate
from steadysweep.algebra.nodes import Node, State
from steadysweep.arrays import TINY, Array
from steadysweep.engines.condensing import plainly_regular
from steadysweep.engines.threads import fitting_threads
from steadysweep.study.evaluation import evaluate, worse
from steadysweep.study.frames import Frame
from steadysweep.study.points import sample_points
from steadysweep.study.readout import Readout
from steadysweep.study.resonances import members_to_test
from steadysweep.study.result import Status
from steadysweep.study.sampler import Sampler

SMALL_VALUES = 1e-3  # below this share of an observable's largest value, errors count against that
WARN_FROM = 1e-6
ROUNDING_LIMITED = 8.0  # within this of its floor, an error is the model's and no solver's
_ZERO_PROBES = 5
_MOST_ATTEMPTS = 8


@dataclass(frozen=True)
class Checked:
    """Values over the frame's points in one flat axis. A whole state has its unknowns before it."""

    estimates: list[Estimate]
    status: Array
    vanishing: Array  # for each node: it is within its rounding of zero at every point
    all_within: Array  # for each node: every point meets the tolerance itself
    repaired: int  # points at which the first attempt turned out to be off


def largest_of(found: Estimate, trusted: Array) -> float:
    """The largest size that any value surely has."""
    surely = abs(found.value) - found.error
    return float(np.max(surely, initial=0.0, where=trusted & np.isfinite(surely)))


def scale_of(found: Estimate, trusted: Array) -> Array:
    """The size that each value's error is measured against; for a whole state, its trace."""
    if found.value.ndim > 1:
        return np.ones(1)
    return np.fmax(abs(found.value), SMALL_VALUES * largest_of(found, trusted))


def checked(
    sampler: Sampler, frame: Frame, nodes: Sequence[Node], unchecked: Sequence[Node] = ()
) -> Checked:
    """Evaluate `nodes` to the model's tolerance, and `unchecked` after them as they come."""
    dense = "dense" in (sampler.engine, sampler.planned)
    with np.errstate(all="ignore"), fitting_threads(len(sampler.model.equations.kept), dense):
        everything = [*nodes, *unchecked]
        estimates, status = _flat(sampler, frame, everything)
        status = worse(status, _second_states(sampler, frame))
        again = replace(sampler, accuracy=sampler.accuracy * 1e-3, planned=None, responses=None)
        direct = replace(again, engine="direct", attempt=2, seeds={}, accuracy=sampler.accuracy)
        vanishing, within = np.zeros((2, len(nodes)), bool)
        tolerance = sampler.model.config.tolerance

        def missed(testing_for_zero: bool) -> Array:
            wanting = status == Status.FAILED
            for i, (node, found) in enumerate(zip(nodes, estimates, strict=False)):
                miss, within[i] = _missed(found, status, tolerance)
                if testing_for_zero and miss.any() and not vanishing[i]:
                    vanishing[i] = _vanishes(replace(direct, attempt=0), frame, node, found, status)
                wanting |= miss & ~_is_noise(found) if vanishing[i] else miss
            return np.flatnonzero(wanting)

        def solve_again(solver: Sampler, points: Array) -> None:
            better, status[points] = _flat(solver, frame.take(points), everything)
            for old, new in zip(estimates, better, strict=True):
                old.value[..., points] = new.value
                old.error[points], old.floor[points] = new.error, new.floor

        points = missed(True)
        if not len(points):
            return Checked(estimates, status, vanishing, within, 0)
        doubted, first = points, [found.value[..., points] for found in estimates[: len(nodes)]]
        # A pole sum is best near its base, so each new one is based among the points still open.
        for attempt in range(1, 1 + _MOST_ATTEMPTS * (sampler.engine != "direct")):
            if not len(open_ := points[status[points] != Status.DIRECT]):
                break
            solve_again(replace(again, attempt=attempt), open_)
            points, before = missed(False), len(points)
            if len(points) > 0.8 * before and (attempt > 1 or sampler.model.spreads):
                break
        was_direct = sampler.engine == "direct"
        if len(points) and (not was_direct or sampler.expansions.iterates(sampler.main.system, 0)):
            solve_again(direct, points)
        missed(True)
        off = np.zeros(len(doubted), bool)
        for value, found in zip(first, estimates, strict=False):
            allowed = (tolerance * scale_of(found, status <= Status.DIRECT) + found.error)[doubted]
            change = np.atleast_2d(abs(value - found.value[..., doubted])).max(axis=0)
            off |= ~(change <= allowed) & np.isfinite(allowed)
        return Checked(estimates, status, vanishing, within, int(off.sum()))


def _flat(sampler: Sampler, frame: Frame, nodes: Sequence[Node]) -> tuple[list[Estimate], Array]:
    """Evaluate into writable arrays with one axis of points."""
    found, status = evaluate(sampler, frame, nodes)
    flat = []
    for node, each in zip(nodes, found, strict=True):
        lead = np.shape(each.value)[:-3]
        value = np.broadcast_to(each.value, (*lead, 1, *frame.shape))
        value = np.array(value, float if node.real else complex).reshape(*lead, frame.size)
        error, floor = np.zeros((2, frame.size))
        if each.tracked:
            for whole, bound in ((error, each.error), (floor, each.floor)):
                whole.reshape(1, *frame.shape)[:] = (
                    bound.max(axis=0) if np.ndim(bound) == 4 else bound
                )
        flat.append(Estimate(value, error, floor))
    return flat, frame.full(status).flatten()


def _missed(found: Estimate, status: Array, tolerance: float) -> tuple[Array, bool]:
    """The points that another solve might improve, and whether all meet the tolerance itself."""
    trusted = status <= Status.DIRECT
    if found.value.ndim == 1 and np.all(found.error < tolerance * abs(found.value) + TINY):
        return np.zeros(len(status), bool), True
    scale = scale_of(found, trusted)
    bounded = np.isfinite(found.error)
    beyond = ~(bounded & (found.error <= tolerance * scale)) & trusted
    # A pole sum that has gone wrong may overstate the floor too, so a large one is not believed.
    excused = found.error <= np.minimum(ROUNDING_LIMITED * found.floor, WARN_FROM * scale)
    return beyond & ~(bounded & excused), not beyond.any()


def _is_noise(found: Estimate) -> Array:
    return found.error <= 1e4 * np.median(found.error[np.isfinite(found.error)])


def _vanishes(direct: Sampler, frame: Frame, node: Node, found: Estimate, status: Array) -> bool:
    """Whether a value that is nowhere clear of its error is zero, and not merely small.

    No relative tolerance can be met then. A few direct solves, which keep the digits of small
    values, tell the two apart.
    """
    points = np.flatnonzero((status <= Status.DIRECT) & np.isfinite(found.error))
    if (
        found.value.ndim > 1
        or not len(points)
        or np.any(abs(found.value[points]) > found.error[points])
    ):
        return False
    ranked = points[np.argsort(abs(found.value[points]))]
    spaced = points[(np.modf(np.arange(1, _ZERO_PROBES) * 0.618034)[0] * len(points)).astype(int)]
    state = direct.model.averaged(State(direct.model.catalogue.variables, ()))
    (value, whole), solved = _flat(
        direct, frame.take(np.unique([*spaced, ranked[-1]])), [node, state]
    )
    is_zero = (abs(value.value) <= value.error) & (value.error <= 1e5 * value.floor)
    return bool(np.all(is_zero & (whole.error < WARN_FROM) & (solved <= Status.DIRECT)))


def _second_states(sampler: Sampler, frame: Frame) -> Array:
    """The test of uniqueness on the blocks that were left out of the solve."""
    model, status = sampler.model, np.zeros(frame.size, np.int8)
    tested = members_to_test(model, frame)
    if model.equations.start is not None or sampler.proven_unique(tested):
        return status
    if (dropped := model.equations.dropped) is None:
        return status
    tester = replace(sampler, used=set(), engine="direct" if sampler.engine == "direct" else "auto")
    nothing = Readout.nothing(dropped.system.size)
    if tested.shape[1] == 1:
        weights = tested.weights(dropped.coefficients)[:, 0]
        if plainly_regular(dropped.system, weights).all():
            return status
    found = sample_points(tester, dropped, tested, [], nothing).status.flatten()
    if len(open_ := np.flatnonzero(found == Status.FAILED)):
        last = replace(tester, engine="direct", attempt=2)
        found[open_] = sample_points(last, dropped, tested.take(open_), [], nothing).status[:, 0]
    status[(found > Status.DIRECT).reshape(frame.size, -1).any(axis=1)] = Status.NOT_UNIQUE
    return status
