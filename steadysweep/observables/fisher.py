"""The quantum Fisher information, and its derivatives.

With D the state's slope and S the solution of rho S + S rho = 2 D, it is 2 Tr(D S) - Tr(rho S^2).
That form is stationary in S, so its error follows from those of rho and D alone.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from steadysweep.algebra.nodes import Node
from steadysweep.arrays import EPS, TINY, Array
from steadysweep.config.expr import syntax
from steadysweep.engines import direct
from steadysweep.engines.base import Functionals, Work
from steadysweep.linalg.costs import Cost
from steadysweep.linalg.residuals import SAFETY
from steadysweep.model.language.observable_scope import ObservableFunction, ObservableScope
from steadysweep.model.language.scope import arguments
from steadysweep.model.lindblad.equations import Equations
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order, closure, order_factorial, splits
from steadysweep.observables.base import Quantity, Values, failures_of
from steadysweep.solver.context import SolveContext
from steadysweep.solver.each_point import solve_each_point
from steadysweep.solver.points import ParameterPoints

Series: TypeAlias = Mapping[Order, Array]  # Taylor coefficients, each a stack of matrices

_BLOCK_ENTRIES = 500_000
_RANK_CHANGE = 1e-6  # of the state's slope: more than this in its empty levels is no mere tail


class Fisher(Quantity):
    """The quantum Fisher information of the state in one variable."""

    variable: str

    @classmethod
    def read(
        cls, context: SolveContext, points: ParameterPoints, leaves: Sequence[Fisher]
    ) -> Values:
        equations = context.model.equations
        orders = closure(_raised(leaf.order, leaf.variable, leaf.variable) for leaf in leaves)
        whole = Functionals.whole_solution(len(equations.kept))
        varied = replace(points, shape=points.weights(context.main.coefficients).value.shape[:2])
        read = {n: v for n, v in points.values.items() if n in context.model.catalogue.variables}
        varied = replace(varied, values=read)
        parts, status = np.empty((len(leaves), 2, varied.size)), np.empty(varied.size, np.int8)
        step = max(1, _BLOCK_ENTRIES // (equations.size * len(orders)))
        for start in range(0, varied.size, step):
            some = np.arange(start, min(start + step, varied.size))
            state = solve_each_point(context, context.main, varied.take(some), orders, whole)
            status[some] = state.status[:, 0]
            rho, blur = {}, {}
            for o in orders:
                x = state.unchecked[o][:, 0]
                rho[o] = equations.matrices(x)
                blur[o] = abs(equations.matrices(SAFETY * (state.blur[o][:, 0] + EPS * abs(x))))
            for k, leaf in enumerate(leaves):
                parts[k][:, some] = _information(rho, blur, leaf.variable, leaf.order)
        found: dict[Node, Estimate] = {
            leaf: Estimate(value, error, error)
            for leaf, (value, error) in zip(
                leaves, parts.reshape(-1, 2, *varied.shape), strict=True
            )
        }
        return found, points.full(failures_of(status).reshape(varied.shape))

    @classmethod
    def cost(cls, equations: Equations, leaves: Sequence[Fisher], states: int, memory: int) -> Cost:
        """A solve for each state, and matrices for each order."""
        orders = len(closure(_raised(leaf.order, leaf.variable, leaf.variable) for leaf in leaves))
        solves = direct.cost(Work(equations.main.system, None, states), memory)
        entries = min(
            states * equations.size * orders, max(_BLOCK_ENTRIES, equations.size * orders)
        )
        return Cost(solves.seconds * (1 + orders / 3), solves.held + 100 * entries)


def _fisher(scope: ObservableScope, call: syntax.Call) -> Node:
    scope.require_constant_drive(call)
    scope.require_single_system(call)
    return Fisher(scope.catalogue.variables, (), scope.parameter_of(*arguments(call, "parameter")))


FUNCTIONS = (ObservableFunction("fisher", _fisher, differentiates=0),)


def _raised(order: Order, *variables: str) -> Order:
    return tuple(sorted((*order, *variables)))


def _times(
    left: Series, right: Series, order: Order, by: Callable[[Array, Array], Array] = np.matmul
) -> Array:
    """One coefficient of a product; a missing coefficient of `right` counts as zero."""
    shares = (by(left[a], right[b]) for a, b in splits(order) if b in right)
    return sum(shares, np.zeros(left[()].shape))


def _trace(left: Series, right: Series, order: Order) -> Array:
    return _times(left, right, order, lambda a, b: a * b.mT).sum(axis=(1, 2)).real


def _both_sides(matrices: Array) -> Array:
    return matrices + matrices.mT.conj()


def _sizes(series: Series) -> Series:
    return {o: abs(matrices) for o, matrices in series.items()}


def _information(rho: Series, blur: Series, variable: str, order: Order) -> tuple[Array, Array]:
    """One derivative of the information and its error, for a stack of states."""
    beyond = _raised(order, variable)
    orders, lower = closure([beyond]), closure([order])
    _, basis = np.linalg.eigh(np.nan_to_num(rho[()]))
    back = basis.mT.conj()
    rho = {o: back @ rho[o] @ basis for o in closure([_raised(beyond, variable)])}
    blur = {o: abs(back) @ blur[o] @ abs(basis) for o in rho}
    slope, slope_blur = (
        {o: (o.count(variable) + 1) * series[_raised(o, variable)] for o in orders}
        for series in (rho, blur)
    )
    sums, doubt = _pair_sums(rho[()], blur[()])
    filled = sums > 2 * doubt + TINY
    inverse = filled / np.where(filled, sums, 1.0)

    sld: dict[Order, Array] = {}
    unsolved, empty = {}, {}
    for o in orders:
        sld[o] = (2 * slope[o] - _both_sides(_times(rho, sld, o))) * inverse
        residual = abs(2 * slope[o] - _both_sides(_times(rho, sld, o)))
        rounding = 2 * slope_blur[o] + _both_sides(_times(blur, _sizes(sld), o))
        unsolved[o] = residual + rounding * filled
        empty[o] = np.where(filled | (residual <= rounding), 0.0, residual)
    squares = {o: _times(sld, sld, o) for o in lower}
    value = 2 * _trace(slope, sld, order) - _trace(rho, squares, order)
    error = 2 * _trace(slope_blur, _sizes(sld), order) + _trace(blur, _sizes(squares), order)
    # An unresolved pair may lie well below its doubt.
    least = np.where(filled, sums - doubt, doubt / SAFETY**2 + TINY)
    error += _trace(unsolved, {o: unsolved[o] / least for o in lower}, order)
    # A population p that is lost in rounding adds p'^2 / p, which positivity holds below 2 p''.
    hidden = 2 * (len(order) + 2) * empty[beyond].sum(axis=(1, 2))
    if not order:
        return value, error + hidden * empty[()].any(axis=(1, 2))
    for o in orders:
        changes = empty[o].max(axis=(1, 2)) > _RANK_CHANGE * abs(slope[o]).max(axis=(1, 2))
        value = np.where(changes, np.nan, value)
    return order_factorial(order) * value, order_factorial(order) * (error + hidden)


def _pair_sums(rho: Array, blur: Array) -> tuple[Array, Array]:
    """p_i + p_j and its error, for states that are diagonal but for rounding."""
    populations = np.diagonal(rho, axis1=1, axis2=2).real
    stray = blur + abs(rho) * (1 - np.eye(rho.shape[-1]))
    apart = abs(populations[:, :, None] - populations[:, None])
    doubt = (stray * (stray / np.maximum(apart, stray + TINY))).sum(axis=2)
    return populations[:, :, None] + populations[:, None], doubt[:, :, None] + doubt[:, None]
