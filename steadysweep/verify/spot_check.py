"""Solves a few points of a finished run again, and compares the values that it is about to report.

An error estimate shares the plan, the indexing and the expansion of its value, so it cannot see a
fault in any of them. This check shares none: it reads each point's axis values and its reported
numbers with one index, and solves there afresh. Where a solve would cost too much, it takes the
state that the run had at its last point, and tests that against the equations at those values.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from time import perf_counter
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import Ensemble, Expect, Integral, Node, Operation, find
from steadysweep.arrays import EPS, Array, scattered
from steadysweep.engines import direct
from steadysweep.engines.registry import AUTO, choose, fitting_threads
from steadysweep.errors import NoAnswerError
from steadysweep.linalg.solvers import row_scales
from steadysweep.model.model import OpenSystem
from steadysweep.numerics.estimate import SMALL_VALUES, Estimate
from steadysweep.numerics.quadrature import QUADRATURE_NODES
from steadysweep.observables.base import Quantity, own_systems
from steadysweep.observables.evaluation import OutOfTime, outermost_solves
from steadysweep.results import Status
from steadysweep.solver.context import SolveContext
from steadysweep.solver.pencils import affine_in, work_on
from steadysweep.solver.points import ParameterPoints
from steadysweep.solver.strategies import ExpandAtNewBase, SolveEachPoint, Strategy
from steadysweep.solver.witness import Witness
from steadysweep.verify.criteria import WARN_FROM, largest_of
from steadysweep.verify.loop import flat_values
from steadysweep.verify.verdict import Findings

_SHARE_OF_RUN = 0.05
LEAST_SECONDS = 0.02  # that the check may take, however short the run
_FREE_SECONDS = 0.006  # that further points may take beyond that share; nobody notices so little
_FEWEST, _MOST = 2, 4  # points: that make the plainest route worth taking, and at most
_MARGIN = 1.5  # on a forecast of the time, which is good to about this factor
_SLACK = 4.0  # on the two error estimates and the tolerance: none of them is a strict bound
_RESIDUAL = 100.0  # times the tolerance: a state is converged only as far as its observables need
_OVERHEAD = 1e-3  # seconds of bookkeeping in any evaluation
_STATE = "the state"

Place: TypeAlias = tuple[int, ...]


@dataclass(frozen=True)
class Reported:
    """The arrays that a run will hand over. All of them broadcast to the shape of `status`."""

    coordinates: Mapping[str, Any]  # the value of every variable
    nodes: Mapping[str, Node]
    values: Mapping[str, Estimate]
    status: Array
    states: Array | None = None  # with the axes of the matrices after those

    @classmethod
    def on_grid(cls, findings: Findings, held: Mapping[str, float]) -> Reported:
        mesh = dict(zip(findings.axes, np.ix_(*findings.axes.values()), strict=True))
        values, status = findings.observables, findings.status
        return cls({**held, **mesh}, findings.nodes, values, status, findings.states)

    def at(self, array: Any, places: Sequence[Place]) -> Array:
        whole = np.broadcast_to(array, self.status.shape)
        return np.array([whole[place] for place in places])

    def points(self, places: Sequence[Place]) -> ParameterPoints:
        listed = {name: self.at(each, places) for name, each in self.coordinates.items()}
        return ParameterPoints.listed(listed)

    def places(self) -> list[Place]:
        """The last point, and a few others that differ along every axis, if they have values."""
        shape = self.status.shape
        along = [scattered(_MOST + k, length)[k:].tolist() for k, length in enumerate(shape)]
        wanted = dict.fromkeys([tuple(n - 1 for n in shape), *zip(*along, strict=True)])
        return [place for place in wanted if self.status[place] <= Status.DIRECT][:_MOST]


class _Route(NamedTuple):
    strategy: Strategy
    seconds: float  # for each point


def spot_check(
    model: OpenSystem,
    reported: Reported,
    run_seconds: float,
    memory: int,
    witness: Witness | None = None,
    least_seconds: float = LEAST_SECONDS,
) -> None:
    """Raise NoAnswerError if a reported value is not the one that its point has."""
    share, places = _SHARE_OF_RUN * run_seconds, reported.places()
    allowed = max(share, least_seconds)
    if not places or allowed < _OVERHEAD:
        return
    nodes = {**reported.nodes, **({} if reported.states is None else {_STATE: model.state})}
    check, untested = _Check(model, reported, memory), dict(nodes)
    # Integrals take hundreds of solves, and must not keep the plain observables from their check.
    groups: dict[int, dict[str, Node]] = defaultdict(dict)
    for name, node in nodes.items():
        groups[_nested_integrals(node)][name] = node
    deadline = perf_counter() + allowed
    with np.errstate(all="ignore"), fitting_threads(len(model.equations.kept)):
        for depth in sorted(groups):
            routes = check.routes(groups[depth], run_seconds)
            fits = _FEWEST * routes[0].seconds <= share
            route = routes[0] if fits else min(routes, key=lambda each: each.seconds)
            seconds = _MARGIN * route.seconds
            if seconds <= deadline - perf_counter():
                count = max(1, int(min(max(share, _FREE_SECONDS), allowed) / seconds))
                with suppress(OutOfTime):
                    check.compare(route.strategy, groups[depth], places[:count], deadline)
                    untested = {
                        name: n for name, n in untested.items() if name not in groups[depth]
                    }
        is_last = places[0] == tuple(n - 1 for n in reported.status.shape)
        if (
            untested
            and witness
            and is_last
            and not check.confirmed_by(witness, untested, places[0])
        ):
            quickest = min(check.routes(untested, run_seconds), key=lambda each: each.seconds)
            check.compare(quickest.strategy, untested, places[:1])  # whatever it costs


@lru_cache(maxsize=4096)
def _nested_integrals(node: Node) -> int:
    """How many averages and integrals lie within each other in the node, at most."""
    inner = max(map(_nested_integrals, node.children), default=0)
    return inner + isinstance(node, Ensemble | Integral)


@dataclass(frozen=True)
class _Check:
    model: OpenSystem
    reported: Reported
    memory: int

    def routes(self, nodes: Mapping[str, Node], run_seconds: float) -> list[_Route]:
        """The ways to solve one point again, the plainest first."""
        equations, roots = self.model.equations, list(nodes.values())
        depth = max(map(_nested_integrals, roots))
        systems = [equations.main, *own_systems(roots, equations)]
        solves = sum(direct.cost(work_on(each, None, 1), self.memory).seconds for each in systems)
        # A quantity such as the gap costs here what it cost the run at each point.
        own = run_seconds / self._shares(roots) if find(roots, Quantity) else 0.0
        solves += own + _OVERHEAD / QUADRATURE_NODES
        found = [_Route(SolveEachPoint(), _OVERHEAD + solves * QUADRATURE_NODES**depth)]
        variable = self.model.spreads[0].variable if self.model.spreads else None
        affine = affine_in(equations.main.coefficients, variable)
        if affine and not own:
            work = work_on(equations.main, affine, 1, averaged=True)
            outer_nodes = QUADRATURE_NODES ** (depth - 1)
            expanding = choose(AUTO, work, self.memory).cost.seconds * outer_nodes
            found.append(_Route(ExpandAtNewBase(), 2 * _OVERHEAD + expanding))
        return found

    def _shares(self, roots: Sequence[Node]) -> int:
        """Among how many points the run's time is to be shared out, to give that of one."""
        if not any(leaf.one_costs_as_all for leaf in find(roots, Quantity)):
            return self.reported.status.size
        varied = self.model.catalogue.variables & self.reported.coordinates.keys()
        return np.broadcast(0, *(self.reported.coordinates[name] for name in varied)).size

    def compare(
        self,
        strategy: Strategy,
        nodes: Mapping[str, Node],
        places: list[Place],
        deadline: float = np.inf,
    ) -> None:
        fresh = SolveContext.of(self.model, AUTO, self.memory)
        budget = replace(fresh.budget, races=False, most_seconds=deadline - perf_counter())
        context = replace(strategy.prepare(fresh), budget=budget, deadline=deadline)
        points = self.reported.points(places)
        estimates, status = flat_values(context, points, list(nodes.values()))
        if context.record.losers:
            raise OutOfTime
        for name, again in zip(nodes, estimates, strict=True):
            if len(
                off := np.flatnonzero(
                    self._differs(name, again, places) & (status <= Status.DIRECT)
                )
            ):
                raise self._mismatch(name, again, places, int(off[0]))

    def confirmed_by(self, witness: Witness, nodes: Mapping[str, Node], place: Place) -> bool:
        """Whether the run's state solves the equations here, and gives the reported values."""
        if witness.state is None or witness.standards is None:
            return False
        model, points = self.model, self.reported.points([place])
        member = points
        for spread, xi in reversed(list(zip(model.spreads, witness.standards, strict=True))):
            value = member.value_of(spread.center) + xi * member.value_of(spread.scale)
            member = member.with_values({spread.variable: value})
        system = model.equations.main.system
        weights = member.weights(model.equations.main.coefficients)[0]
        residual = system.rhs - system.terms.apply(weights.value, witness.state)
        if not np.all(abs(residual) <= _RESIDUAL * model.tolerance * row_scales(system, weights)):
            return False
        state = witness.mean if model.spreads else witness.state
        if state is None:
            return True
        for name, node in nodes.items():
            again = (
                Estimate(state[:, None])
                if name == _STATE
                else _read_from(state, node, model, points)
            )
            if again is not None and self._differs(name, again, [place]).any():
                return False
        return True

    def _differs(self, name: str, again: Estimate, places: list[Place]) -> Array:
        """For each place, whether the two values are further apart than their errors allow."""
        reported, tolerance = self.reported, self.model.tolerance
        if name == _STATE:
            assert reported.states is not None
            matrices = self.model.equations.matrices(again.value.T)
            apart = abs(np.array([reported.states[place] for place in places]) - matrices)
            allowed = _SLACK * (max(tolerance, WARN_FROM) + again.error)  # a state has no estimate
            return apart.reshape(len(places), -1).max(axis=1) > allowed
        first = reported.values[name]
        value, error = reported.at(first.value, places), reported.at(first.error, places)
        excess = abs(value - again.value) / _SLACK - error - again.error
        if np.any(off := excess > tolerance * abs(value)):  # only then is the whole sweep read
            largest = largest_of(first, reported.status <= Status.DIRECT)
            off &= excess > tolerance * SMALL_VALUES * largest
        return off

    def _mismatch(self, name: str, again: Estimate, places: list[Place], k: int) -> NoAnswerError:
        reported = self.reported
        varied = [each for each, values in reported.coordinates.items() if np.ndim(values)]
        where = reported.points(places).describe(k, varied) or "these parameters"
        cause = f"{_STATE} at {where} changed when it was solved again"
        if name != _STATE:
            first = reported.at(reported.values[name].value, places)[k]
            cause = (
                f"'{name}' at {where} came out as {first:.10g}, and then as {again.value[k]:.10g}"
            )
            cause += " when that point was solved by itself"
        return NoAnswerError(
            f"{cause}, so no value of this run can be trusted",
            remedy="The fault is in steadysweep, not in the model: please report it with the "
            "config. Another --engine may avoid it.",
        )


def _read_from(
    state: Array, node: Node, model: OpenSystem, point: ParameterPoints
) -> Estimate | None:
    """The node's value in that (averaged) state; None if it takes more than the state."""
    if find([node], Operation):
        return None
    evaluator = Evaluator(point.values)
    for part in outermost_solves([node]):
        leaf = part.body if isinstance(part, Ensemble) else part
        if not isinstance(leaf, Expect) or leaf.order:
            return None
        (row,) = model.catalogue.matrix([leaf.functional])
        evaluator.known[part] = Estimate(np.full((1, 1), row @ state), EPS * abs(row).sum())
    return evaluator(node).map(np.ravel)
