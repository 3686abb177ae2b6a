"""The response of an expectation value to a modulated parameter: the leaves of transfer().

`solver/modulation.py` has the equations. Along a frequency, the state is solved once and the
response is a pencil. Along a parameter of the state, and so in an average, they are solved jointly.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from steadysweep.algebra.nodes import Node, Spread
from steadysweep.arrays import EPS
from steadysweep.distributions.location_scale import LocationScale
from steadysweep.engines import direct
from steadysweep.engines.base import Functionals, Work
from steadysweep.linalg.costs import Cost
from steadysweep.linalg.system import Weights
from steadysweep.model.lindblad.equations import Equations, ParametricSystem
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order, closure, order_factorial, splits
from steadysweep.observables.base import Quantity, Values, failures_of
from steadysweep.results import Status, worse
from steadysweep.solver.context import SolveContext
from steadysweep.solver.each_point import solve_each_point
from steadysweep.solver.from_poles.means import ClosedMean
from steadysweep.solver.from_poles.points import solve_at
from steadysweep.solver.modulation import drive_of, joint_system, response_system
from steadysweep.solver.pencils import affine_in, work_on
from steadysweep.solver.points import ParameterPoints

_BOTH_PARTS = 0.3  # of the allowed error: those of the two parts add up in the complex value
_JOINT_SOLVE = 4  # a point of the joint system costs this many times the two solves in turn
_BYTES_AN_UNKNOWN = 130  # of each state and order: its copies on the way to the source


class Transfer(Quantity):
    """The real part of a functional of the response y, or with `quadrature` its imaginary part."""

    has_derivatives = True
    linear_in_state = True
    functional: int
    variable: str  # the one that is modulated
    frequency: Node
    quadrature: bool

    @property
    def moved(self) -> Order:
        return (*self.order, self.variable)

    def own_system(self, equations: Equations) -> ParametricSystem:
        return response_system(equations.main, self.frequency)

    @classmethod
    def read(
        cls, context: SolveContext, points: ParameterPoints, leaves: Sequence[Transfer]
    ) -> Values:
        found: dict[Node, Estimate] = {}
        status, finer = np.zeros(points.shape, np.int8), context.aiming_at(_BOTH_PARTS)
        for members in _by_modulation(leaves).values():
            solve = _jointly if _joint_pencil(finer, points, members) else _in_turn
            values, own = solve(finer, points, members)
            found, status = found | values, worse(status, own)
        return found, status

    @classmethod
    def means(
        cls,
        context: SolveContext,
        points: ParameterPoints,
        spread: Spread,
        laws: LocationScale,
        leaves: Sequence[Transfer],
    ) -> Values:
        """From the poles of the joint system in the averaged parameter."""
        found: dict[Node, Estimate] = {}
        status = np.zeros(points.shape, np.int8)
        apart = replace(context.aiming_at(_BOTH_PARTS), witness=None, saved_bases={})
        for key, members in _by_modulation([leaf for leaf in leaves if not leaf.order]).items():
            if mean := ClosedMean.at(apart, points, spread, laws, joint_system(context.main, *key)):
                means = mean.of(_joint_functionals(context, members))
                found |= dict(zip(members, _columns(means.checked, members), strict=True))
                status = worse(status, means.status)
        return found, status

    @classmethod
    def cost(
        cls, equations: Equations, leaves: Sequence[Transfer], states: int, memory: int
    ) -> Cost:
        """That of the states. The plan has the response's."""
        orders, system = len(closure(leaf.order for leaf in leaves)), equations.main.system
        solves = direct.cost(Work(system, None, states), memory)
        return Cost(solves.seconds, _BYTES_AN_UNKNOWN * states * system.size * orders)


def _by_modulation(leaves: Sequence[Transfer]) -> dict[tuple[str, Node], list[Transfer]]:
    """The functions below each take one such group."""
    groups = defaultdict(list)
    for leaf in leaves:
        groups[leaf.variable, leaf.frequency].append(leaf)
    return groups


def _numbers(leaves: Sequence[Transfer]) -> list[int]:
    return list(dict.fromkeys(leaf.functional for leaf in leaves))


def _in_turn(context: SolveContext, points: ParameterPoints, leaves: Sequence[Transfer]) -> Values:
    """First the state at each point, and then the response to it."""
    steady, numbers, first = context.main, _numbers(leaves), leaves[0]
    orders = closure(leaf.order for leaf in leaves)
    of_state = [order for order in orders if set(order) <= steady.variables]
    fewer, spread = points.distinct(steady.variables)
    whole = Functionals.whole_solution(steady.system.size)
    # A copy, so that no invariant is pinned at one point alone: the modulation would not keep it.
    state = solve_each_point(context, replace(steady), fewer, of_state, whole)
    drive = fewer.weight_series(drive_of(steady, first.variable), of_state)
    terms, sizes, rhs = steady.system.terms, steady.system.sizes, {}
    for order in of_state:
        value = size = np.zeros(state.unchecked[()].shape)
        for a, b in splits(order):
            x, blur = np.nan_to_num(state.unchecked[b]), np.nan_to_num(state.blur[b])
            value = value - terms.apply(drive[a].value, x)
            size = size + sizes.apply(drive[a].size, abs(x) + 2 * blur / EPS)
        rhs[order] = Weights(value + 0j, size).map(lambda part: spread(part, axis=0))
    # The source moves with a parameter of the state, so only the frequency makes a pencil.
    along = replace(points, axis=None if points.axis in steady.variables else points.axis)
    rows = context.model.catalogue.matrix(numbers)
    functionals = Functionals(rows, np.arange(len(rows)), rows[:0])
    system = response_system(steady, first.frequency)
    solution = solve_at(context, system, along, orders, functionals, rhs)
    found: dict[Node, Estimate] = {}
    for leaf in leaves:
        y, *bounds = (
            part[..., numbers.index(leaf.functional)] for part in solution.checked[leaf.order]
        )
        part = Estimate(y.imag if leaf.quadrature else y.real, *bounds)
        found[leaf] = part.times(order_factorial(leaf.order))
    status = spread(failures_of(state.status))
    return found, np.where(status > Status.DIRECT, status, solution.status)


def _joint_pencil(
    context: SolveContext, points: ParameterPoints, leaves: Sequence[Transfer]
) -> bool:
    """Whether the points lie along a parameter of the state, and are worth its poles."""
    steady, first = context.main, leaves[0]
    if not context.expands or points.axis not in steady.variables or points.shape[1] == 1:
        return False
    joint = joint_system(steady, first.variable, first.frequency)
    affine = affine_in(joint.coefficients, points.axis)
    if affine is None or any(set(leaf.order) - {points.axis} for leaf in leaves):
        return False
    work = work_on(joint, affine, points.shape[1] / _JOINT_SOLVE)
    return context.engine_for(joint, work, points) is not None


def _jointly(context: SolveContext, points: ParameterPoints, leaves: Sequence[Transfer]) -> Values:
    system = joint_system(context.main, leaves[0].variable, leaves[0].frequency)
    orders = [leaf.order for leaf in leaves]
    solution = solve_at(context, system, points, orders, _joint_functionals(context, leaves))
    found: dict[Node, Estimate] = {}
    for k, leaf in enumerate(leaves):
        part = list(_columns(solution.checked[leaf.order], leaves))[k]
        found[leaf] = part.times(order_factorial(leaf.order))
    return found, solution.status


def _joint_functionals(context: SolveContext, leaves: Sequence[Transfer]) -> Functionals:
    """Each functional on Re y, and then each on Im y. The two are judged on one scale."""
    rows = context.model.catalogue.matrix(_numbers(leaves))
    both = np.kron(np.eye(3)[1:], rows)
    return Functionals(both, np.tile(np.arange(len(rows)), 2), both[:0])


def _columns(found: Estimate, leaves: Sequence[Transfer]) -> Iterator[Estimate]:
    """Each leaf's column of what `_joint_functionals` gave."""
    numbers = _numbers(leaves)
    for leaf in leaves:
        column = numbers.index(leaf.functional) + leaf.quadrature * len(numbers)
        yield Estimate(*(part[..., column] for part in found))
