"""The quantum Fisher information, and its derivatives.

Let D be the derivative of the state rho in the parameter. The symmetric logarithmic derivative S
solves rho S + S rho = 2 D, and the information is Tr(rho S^2) (Braunstein and Caves, Phys. Rev.
Lett. 72, 3439 (1994)). It is computed as 2 Tr(D S) - Tr(rho S^2), which is stationary in S, so that
its error follows from those of rho and D alone.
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
from steadysweep.engines.base import Work
from steadysweep.linalg.costs import Cost
from steadysweep.linalg.residuals import SAFETY
from steadysweep.model.language.observable_scope import ObservableFunction, ObservableScope
from steadysweep.model.language.scope import arguments
from steadysweep.model.lindblad.equations import Equations
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order, closure, order_factorial, splits
from steadysweep.observables.base import Quantity, Values, failures_of
from steadysweep.observables.baths.state import whole_states
from steadysweep.solver.context import SolveContext
from steadysweep.solver.points import ParameterPoints

Series: TypeAlias = Mapping[Order, Array]  # Taylor coefficients, each as (point, d, d)

_BLOCK_ENTRIES = 500_000  # of the states that are held at once, over all their orders
_RANK_CHANGE = 1e-6  # of the state's slope: more than this in its empty levels is no mere tail
_BYTES_AN_ENTRY = 100  # the complex state, its error, and the copies in `_information`


class Fisher(Quantity):
    """The quantum Fisher information of the state in one variable."""

    has_derivatives = True
    of_state_alone = True
    variable: str

    @classmethod
    def read(
        cls, context: SolveContext, points: ParameterPoints, leaves: Sequence[Fisher]
    ) -> Values:
        equations = context.model.equations
        orders = closure(_raised(leaf.order, leaf.variable, leaf.variable) for leaf in leaves)
        read = {n: v for n, v in points.values.items() if n in context.model.catalogue.variables}
        rows, columns = np.broadcast_shapes((1, 1), *(v.shape for v in read.values()))
        varied = replace(points, values=read, shape=(rows, columns))
        parts, status = np.empty((len(leaves), 2, varied.size)), np.empty(varied.size, np.int8)
        step = max(1, _BLOCK_ENTRIES // (equations.state_entries * len(orders)))
        for start in range(0, varied.size, step):
            some = np.arange(start, min(start + step, varied.size))
            state = whole_states(context, varied.take(some), orders)
            status[some] = state.status[:, 0]
            rho, rho_error = {}, {}
            for o in orders:
                x = state.unchecked[o][:, 0]
                errors = SAFETY * (state.blur[o][:, 0] + EPS * abs(x))
                rho[o] = equations.matrices(x, turned=False)  # as errors hold entry by entry
                rho_error[o] = abs(equations.matrices(errors, turned=False))
            for k, leaf in enumerate(leaves):
                parts[k][:, some] = _information(rho, rho_error, leaf.variable, leaf.order)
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
            states * equations.state_entries * orders,
            max(_BLOCK_ENTRIES, equations.state_entries * orders),
        )
        return Cost(solves.seconds * (1 + orders / 3), solves.held + _BYTES_AN_ENTRY * entries)


def _fisher(scope: ObservableScope, call: syntax.Call) -> Node:
    scope.require_constant_drive(call)
    scope.require_single_system(call)
    return Fisher(scope.catalogue.variables, (), scope.parameter_of(*arguments(call, "parameter")))


FUNCTIONS = (ObservableFunction("fisher", _fisher, differentiates=0),)


def _raised(order: Order, *variables: str) -> Order:
    """The order with one more derivative in each of the variables."""
    return tuple(sorted((*order, *variables)))


def _times(
    left: Series, right: Series, order: Order, by: Callable[[Array, Array], Array] = np.matmul
) -> Array:
    """One Taylor coefficient of a product. A missing coefficient of `right` counts as zero."""
    shares = (by(left[a], right[b]) for a, b in splits(order) if b in right)
    return sum(shares, np.zeros(left[()].shape))


def _trace(left: Series, right: Series, order: Order) -> Array:
    """One Taylor coefficient of Re Tr(left right), as (point,)."""
    return _times(left, right, order, lambda a, b: a * b.mT).sum(axis=(1, 2)).real


def _plus_adjoint(matrices: Array) -> Array:
    return matrices + matrices.mT.conj()


def _sizes(series: Series) -> Series:
    return {o: abs(matrices) for o, matrices in series.items()}


def _information(
    rho: Series, rho_error: Series, variable: str, order: Order
) -> tuple[Array, Array]:
    """One derivative of the information, and its error, both as (point,).

    In the eigenbasis of rho, S_ij = 2 D_ij / (p_i + p_j). Pairs of levels whose populations are
    lost in rounding are left out, and count as error. Where the rank of the state changes, the
    information has no derivative, and NaN comes back.
    """
    beyond = _raised(order, variable)
    orders, lower = closure([beyond]), closure([order])
    _, basis = np.linalg.eigh(np.nan_to_num(rho[()]))
    back = basis.mT.conj()
    rho = {o: back @ rho[o] @ basis for o in closure([_raised(beyond, variable)])}
    rho_error = {o: abs(back) @ rho_error[o] @ abs(basis) for o in rho}
    slope, slope_error = (
        {o: (o.count(variable) + 1) * series[_raised(o, variable)] for o in orders}
        for series in (rho, rho_error)
    )
    sums, sum_error = _pair_sums(rho[()], rho_error[()])
    filled = sums > 2 * sum_error + TINY
    inverse = filled / np.where(filled, sums, 1.0)

    sld: dict[Order, Array] = {}
    unsolved, empty = {}, {}
    for o in orders:
        sld[o] = (2 * slope[o] - _plus_adjoint(_times(rho, sld, o))) * inverse
        residual = abs(2 * slope[o] - _plus_adjoint(_times(rho, sld, o)))
        rounding = 2 * slope_error[o] + _plus_adjoint(_times(rho_error, _sizes(sld), o))
        unsolved[o] = residual + rounding * filled
        empty[o] = np.where(filled | (residual <= rounding), 0.0, residual)
    squares = {o: _times(sld, sld, o) for o in lower}
    value = 2 * _trace(slope, sld, order) - _trace(rho, squares, order)
    error = 2 * _trace(slope_error, _sizes(sld), order) + _trace(rho_error, _sizes(squares), order)
    # An unresolved pair may lie well below its error.
    least = np.where(filled, sums - sum_error, sum_error / SAFETY**2 + TINY)
    error += _trace(unsolved, {o: unsolved[o] / least for o in lower}, order)
    # A population p that is lost in rounding adds p'^2 / p, which positivity holds below 2 p''.
    hidden = 2 * (len(order) + 2) * empty[beyond].sum(axis=(1, 2))
    if not order:
        return value, error + hidden * empty[()].any(axis=(1, 2))
    for o in orders:
        changes = empty[o].max(axis=(1, 2)) > _RANK_CHANGE * abs(slope[o]).max(axis=(1, 2))
        value = np.where(changes, np.nan, value)
    return order_factorial(order) * value, order_factorial(order) * (error + hidden)


def _pair_sums(rho: Array, rho_error: Array) -> tuple[Array, Array]:
    """p_i + p_j and its error, as (point, d, d), for states that are diagonal but for rounding.

    A stray entry s moves a population by s^2 over the levels' distance, or by s if they are close.
    """
    populations = np.diagonal(rho, axis1=1, axis2=2).real
    stray = rho_error + abs(rho) * (1 - np.eye(rho.shape[-1]))
    apart = abs(populations[:, :, None] - populations[:, None])
    error = (stray * (stray / np.maximum(apart, stray + TINY))).sum(axis=2)
    return populations[:, :, None] + populations[:, None], error[:, :, None] + error[:, None]
