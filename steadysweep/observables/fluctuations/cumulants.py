"""The cumulants of a count, of any order, per unit time.

With a counting field s, a jump that counts n has its J rho = c rho c^dagger weighted by exp(n s).
The cumulants are the derivatives at s = 0 of that eigenvalue lambda(s) of L(s) which starts at
zero. With Tr x = 1,

    (L(s) - lambda(s)) x(s) = 0,        lambda(s) = Tr (L(s) - L) x(s).

So x up to order k - 1 gives lambda to order k, which gives x to order k (Flindt, Novotny, Braggio,
Sassetti and Jauho, Phys. Rev. Lett. 100, 150601, 2008).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy import sparse

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.arrays import EPS, Array, Sparse
from steadysweep.engines import direct
from steadysweep.engines.base import Functionals, Work
from steadysweep.linalg.costs import Cost
from steadysweep.linalg.system import System, Terms, Weights
from steadysweep.model.lindblad.equations import Equations, ParametricSystem, parametric_system
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order, closure, order_factorial, splits
from steadysweep.observables.base import Quantity, Values
from steadysweep.results import Status, worse
from steadysweep.solver.context import SolveContext
from steadysweep.solver.points import ParameterPoints

# For each piece of J: its coefficient, its number among the catalogue's sources, and its count.
Counted: TypeAlias = tuple[tuple[Node, int, int], ...]

_FIELD = "<counting field>"


class Cumulant(Quantity):
    """The n-th cumulant per unit time."""

    has_derivatives = True
    linear_in_state = True  # not in the state, but the counts of an ensemble's members add
    counted: Counted
    n: int

    @classmethod
    def read(
        cls, context: SolveContext, points: ParameterPoints, leaves: Sequence[Cumulant]
    ) -> Values:
        fewer, spread = points.distinct(frozenset().union(*(leaf.free for leaf in leaves)))
        column = fewer.take(np.arange(fewer.size))
        found: dict[Node, Estimate] = {}
        status = np.zeros(fewer.size, np.int8)
        for counted in dict.fromkeys(leaf.counted for leaf in leaves):
            members = [leaf for leaf in leaves if leaf.counted == counted]
            orders, top = closure(leaf.order for leaf in members), max(leaf.n for leaf in members)
            series, own = _eigenvalue_series(context, column, counted, orders, top)
            status = worse(status, own)
            for leaf in members:
                order = _with_field(leaf.order, leaf.n)
                value = series[order].times(order_factorial(order))
                found[leaf] = value.map(lambda part: spread(part.reshape(fewer.shape)))
        return found, spread(status.reshape(fewer.shape))

    @classmethod
    def cost(
        cls, equations: Equations, leaves: Sequence[Cumulant], states: int, memory: int
    ) -> Cost:
        """A solve for each order of the counting field, with the orders below it."""
        top = max(leaf.n for leaf in leaves)
        lower = tuple(closure(_with_field(leaf.order, top // 2) for leaf in leaves))
        solves = direct.cost(Work(equations.main.system, None, states, responses=lower), memory)
        return Cost(top * solves.seconds, solves.held)


def stays_within_kept(equations: Equations, jumps: Sparse) -> bool:
    """Whether the map leads from the unknowns of the steady state to no others."""
    reached = np.flatnonzero(abs(jumps[:, equations.kept]).sum(axis=1))
    return bool(np.isin(reached, equations.kept).all())


def with_counting_terms(
    equations: Equations, system: System, unknowns: Array, maps: Sequence[Sparse]
) -> tuple[System, Array]:
    """The system over these unknowns with further terms: each map J, and then the identity.

    The trace keeps its row. The functionals Tr(J x) come back too, as (map, unknown).
    """
    but_trace = sparse.diags_array((unknowns != equations.trace_row) * 1.0, format="csr")
    added = [*(sparse.csr_array(but_trace @ m[unknowns][:, unknowns]) for m in maps), but_trace]
    inverse = system.preconditioner
    extended = replace(
        system,
        terms=Terms([*system.terms.matrices, *added]),
        sizes=Terms([*system.sizes.matrices, *map(abs, added)]),
        preconditioner=inverse and (lambda weights: inverse(weights[: -len(added)])),
    )
    return extended, np.array([m[equations.populations].sum(axis=0)[unknowns] for m in maps])


def _with_field(order: Order, power: int) -> Order:
    return tuple(sorted((*order, *[_FIELD] * power)))


def _steady_system(equations: Equations, maps: list[Sparse]) -> tuple[ParametricSystem, Array]:
    """The steady state's system over all the unknowns that the maps lead to, and those."""
    if all(stays_within_kept(equations, each) for each in maps):
        return equations.main, equations.kept
    unknowns = np.arange(equations.size)
    rhs = (unknowns == equations.trace_row) * 1.0
    return parametric_system(equations.bordered(equations.terms), rhs), unknowns


def _eigenvalue_series(
    context: SolveContext, points: ParameterPoints, counted: Counted, orders: list[Order], top: int
) -> tuple[dict[Order, Estimate], Array]:
    """The Taylor coefficients (point,) of lambda at a column of points, and their status.

    They go up to `top` in the counting field, and over `orders` in the parameters.
    """
    equations, count = context.model.equations, points.size
    maps = [context.model.catalogue.sources[source] for _, source, _ in counted]
    steady, unknowns = _steady_system(equations, maps)
    system, rates = with_counting_terms(equations, steady.system, unknowns, maps)
    proven = context.proven_unique(points)
    system, iterative = replace(system, regular=proven), context.budget.iterates(system, True)
    functionals = Functionals(rates, np.arange(len(rates)), rates[:0])
    rhs: dict[Order, Weights] = {(): Weights.plain(np.tile(system.rhs, (count, 1)))}

    # The weights (point, term) of L(s) - lambda(s). The last is set as lambda becomes known.
    nodes = [*steady.coefficients, *(node for node, _, _ in counted), build.ZERO]
    jumps, counts = slice(len(steady.coefficients), -1), np.array([n for _, _, n in counted], float)
    weights = {}
    for order, plain in points.weight_series(nodes, orders).items():
        for power in range(top + 1):
            factors = np.full((count, len(nodes)), float(power == 0))
            factors[:, jumps] = counts**power / math.factorial(power) if power else 0.0
            scaled = Weights(plain.value[:, 0] * factors, plain.size[:, 0] * abs(factors))
            weights[_with_field(order, power)] = scaled

    series = {}
    for power in range(1, top + 1):
        known = closure(_with_field(order, power - 1) for order in orders)
        below = {order: weights[order] for order in known}
        solved = direct.solve_points(system, below, rhs, functionals, iterative)
        for order in (_with_field(each, power) for each in orders):
            products = [
                Estimate(weights[a].value[:, jumps], *[EPS * weights[a].size[:, jumps]] * 2)
                * solved.checked[b]
                for a, b in splits(order)
                if _FIELD in a
            ]
            found = Estimate(*(np.sum(part, axis=(0, 2)) for part in zip(*products, strict=True)))
            series[order] = found
            weights[order].value[:, -1] = -found.value
            weights[order].size[:, -1] = 2 * found.error / EPS  # passed on as if it were rounding
    failure = Status.FAILED if proven or iterative else Status.NOT_UNIQUE
    return series, np.where(solved.singular, failure, Status.POLE_SUM).astype(np.int8)
