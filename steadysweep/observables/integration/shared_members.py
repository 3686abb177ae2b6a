"""Solves the members of an ensemble once, for all the laws that differ only in centre or width.

A member's value depends on the averaged parameter v, and not on the law that v was drawn from. So
in a convolution every point's quadrature samples one and the same function of v. That function is
fitted on panels between its poles, and each quadrature reads the polynomials.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.nodes import Expect, Node, Spread, StateLeaf
from steadysweep.arrays import Array, distinct_rows
from steadysweep.distributions.location_scale import LocationScale, law_nodes
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.piecewise import PiecewiseChebyshev
from steadysweep.observables.base import Evaluate, own_systems
from steadysweep.observables.integration.integrand import Integrand
from steadysweep.results import Status, worse
from steadysweep.solver.context import SolveContext
from steadysweep.solver.pencils import affine_in
from steadysweep.solver.points import ParameterPoints

# As `Evaluate`, in a given context, and taking the values of some nodes as known.
EvaluateWith: TypeAlias = Callable[
    [SolveContext, ParameterPoints, Sequence[Node], Mapping[Node, Estimate]],
    tuple[list[Estimate], Array],
]

_LINE = "<line>"  # the variable that tells which function of v a point's members lie on
_OFFSET = "<offset>"  # and how far they are shifted along it, as by a detuning beside a velocity
_FEWEST_LAWS = 3  # for each line; fewer take no more nodes than the fit does
_FINER = 0.1  # of the allowed error, for the nodes and for the fit: interpolation adds to both
_SHARES = np.linspace(0.001, 0.999, 31)  # quantiles that span a law


def sharing_members(
    context: SolveContext,
    evaluate: EvaluateWith,
    points: ParameterPoints,
    spread: Spread,
    laws: LocationScale,
    solves: Sequence[Node],
) -> tuple[Evaluate, ParameterPoints]:
    """What a quadrature over the laws should evaluate its members with, and the points to give it.

    `solves` are the parts of its integrand that take a solve. Those that are linear in the state
    are shared, as their poles tell where they are smooth.
    """
    leaves = [each for each in solves if isinstance(each, StateLeaf) and each.linear_in_state]
    names = {name for leaf in leaves for name in leaf.free} - {spread.variable}
    # Where single values of v have weight, each must be tested for another steady state.
    discrete = laws.law.atoms is not None and not context.proven_unique(points)
    if leaves and context.shares_members and not discrete and names <= points.values.keys():
        absorbed, distance = _shift_of(context, points, spread.variable, leaves)
        columns = [points.full(points.values[name]).ravel() for name in sorted(names - absorbed)]
        first, lines = distinct_rows(np.column_stack([np.zeros(points.size), *columns]))
        if points.size >= _FEWEST_LAWS * len(first):
            # Each line is fitted at its least shifted point, where least is lost to rounding.
            ordered = np.lexsort((abs(distance), lines))
            first = ordered[np.searchsorted(lines[ordered], np.arange(len(first)))]
            offsets = (distance - distance[first][lines]).reshape(points.shape)
            laws = replace(laws, center=laws.center + offsets)
            members = _Members(context, evaluate, points.take(first), spread, leaves, laws, lines)
            marks = {_LINE: lines.reshape(points.shape), _OFFSET: offsets}
            return members.evaluate, points.with_values(marks)
    return lambda at, nodes: evaluate(context, at, nodes, {}), points


def _shift_of(
    context: SolveContext, points: ParameterPoints, variable: str, leaves: Sequence[StateLeaf]
) -> tuple[frozenset[str], Array]:
    """The variables that only shift the leaves along v, and how far they do at each point."""
    nothing: tuple[frozenset[str], Array] = frozenset(), np.zeros(points.size)
    shifts = []
    for system in (context.main, *own_systems(leaves, context.model.equations)):
        affine = affine_in(system.coefficients, variable)
        if not (context.merges and affine and affine.linear and (shift := affine.shift(system))):
            return nothing
        shifts.append(shift)
    shift = shifts[0]
    # A leaf's own arguments, and a derivative as in the wavenumber, may tell the points apart.
    telling = [child for leaf in leaves for child in leaf.children]
    telling += [derivative(shift.distance, (name,)) for leaf in leaves for name in leaf.order]
    if (
        any(each.absorbed != shift.absorbed for each in shifts)
        or any(node.free & {variable, *shift.absorbed} for node in telling)
        or not shift.applies(points).all()
    ):
        return nothing
    return shift.absorbed, points.full(points.value_of(shift.distance)).ravel()


class _Members:
    """Some leaves as functions of the averaged parameter, on each of several lines."""

    def __init__(
        self,
        context: SolveContext,
        evaluate: EvaluateWith,
        starts: ParameterPoints,
        spread: Spread,
        leaves: Sequence[Node],
        laws: LocationScale,
        lines: Array,
    ) -> None:
        """`starts` is a column with a point of each line, and `lines` has the line of each law."""
        self._context, self._evaluate, self._starts = context, evaluate, starts
        self._variable, self._leaves = spread.variable, leaves
        self._loose = [isinstance(n, Expect) and n.functional in context.loose for n in leaves]
        self._tally = np.zeros(len(Status), int)  # of the nodes that were solved
        centers, scales = laws.center.reshape(-1, 1), laws.scale.reshape(-1, 1)

        def hull(xi: Array) -> tuple[Array, Array]:
            """The least and the greatest v (line, value) that the laws give these xi."""
            low, high = np.full((2, starts.size, len(xi)), [[[np.inf]], [[-np.inf]]])
            np.minimum.at(low, lines, centers + scales * xi)
            np.maximum.at(high, lines, centers + scales * xi)
            return low, high

        low, high = hull(LocationScale(laws.law, np.zeros(1), np.ones(1)).quantile(_SHARES))
        middle = len(_SHARES) // 2
        between = np.linspace(low[:, middle], high[:, middle], len(_SHARES), axis=1)
        span = np.hstack([low[:, :middle], between, high[:, middle:]])
        bare = Integrand(context, lambda at, nodes: evaluate(context, at, nodes, {}), leaves)
        near_pole = bare.coarseness_test(starts, spread.variable, span)
        low, high = hull(law_nodes(laws.law)[0][[0, -1]])
        self._fitted = PiecewiseChebyshev(
            self._solved, near_pole, low[:, 0], high[:, 1], _FINER * context.budget.accuracy
        )

    def evaluate(
        self, points: ParameterPoints, nodes: Sequence[Node]
    ) -> tuple[list[Estimate], Array]:
        """As `Evaluate`, at members that were made from the points of `sharing_members`."""
        lines, v = (points.full(points.values[name]).ravel() for name in (_LINE, self._variable))
        served, fitted = self._fitted.at(lines, v + points.full(points.values[_OFFSET]).ravel())
        if fitted is None:
            return self._evaluate(self._context, points, nodes, {})
        self._feed_witness(points)
        status = np.full(points.size, self._tally[: Status.DIRECT + 1].argmax(), np.int8)
        if len(rest := np.flatnonzero(~served)):
            solved, status[rest] = self._table(points.take(rest))
            back = np.argsort(np.argsort(~served, kind="stable"))
            parts = zip(fitted, solved, strict=True)
            fitted = Estimate(*(np.concatenate(part)[back] for part in parts))
        known = {}
        for k, (leaf, loose) in enumerate(zip(self._leaves, self._loose, strict=True)):
            value, *bounds = (part[:, k].reshape(points.shape) for part in fitted)
            known[leaf] = Estimate(value.real if leaf.real else value, *([] if loose else bounds))
        found, others = self._evaluate(self._context, points, nodes, known)
        return found, worse(others, status.reshape(points.shape))

    def _solved(self, lines: Array, v: Array) -> Estimate:
        """The leaves (panel, node, leaf) at the nodes v (panel, node) of those lines."""
        found, status = self._table(self._starts.take(lines).along(self._variable, v))
        self._tally += np.bincount(status, minlength=len(Status))
        found.error[status > Status.DIRECT] = np.nan
        return found.map(lambda part: part.reshape(*v.shape, -1))

    def _table(self, points: ParameterPoints) -> tuple[Estimate, Array]:
        """The leaves as (point, leaf), and the status (point,)."""
        found, status = self._evaluate(self._context.aiming_at(_FINER), points, self._leaves, {})
        # A warning is all that rests on a loose one, which needs no digits beyond the tolerance.
        allowed = self._context.budget.accuracy
        found = [
            Estimate(each.value, allowed, allowed) if loose else each
            for each, loose in zip(found, self._loose, strict=True)
        ]
        columns = (
            [points.full(each).ravel() for each in part] for part in zip(*found, strict=True)
        )
        return Estimate(*map(np.column_stack, columns)), points.full(status).ravel()

    def _feed_witness(self, points: ParameterPoints) -> None:
        """The fit's nodes belong to no law, so one member of the witness's is solved for it."""
        witness = self._context.witness
        if witness and witness.state is None and (index := witness.index_in(points)) is not None:
            self._table(points.take(np.array([index])))
