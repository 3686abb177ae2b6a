"""Taylor coefficients in parameters beside the expanded one, without a solve at each point.

An engine that holds the whole inverse applies it. Any other expands one larger system. For a
first derivative that is

    | A    0 | | x  |   | b |
    | A'   A | | x' | = | 0 |,

which is again a pencil in v, with the poles of A twice over, and needs no factors but those of A.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.nodes import Node
from steadysweep.arrays import Array, noise
from steadysweep.engines import direct
from steadysweep.engines.base import Engine, Expansion, Functionals, Responses
from steadysweep.linalg.system import Pencil, System, Terms, Triangle, Weights
from steadysweep.model.lindblad.equations import ParametricSystem
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order, order_factorial, splits
from steadysweep.solver.context import SolveContext
from steadysweep.solver.pencils import AffineDecomposition, affine_in

_SIZE_PROBES = 4  # random functionals, whose size stands for that of a vector
_SLACK = 4.0  # on the sum of two error estimates, neither of which is a strict bound


class Lines(NamedTuple):
    """A stack of pencils, with the points on each."""

    pencil: Pencil
    weights: Weights  # (pencil, node): the values of `TaylorSeries.nodes`
    v: Array  # (pencil, point)
    bases: list[Array]  # each (pencil,), best first

    def part(self, some: slice) -> Lines:
        bases = [base[some] for base in self.bases]
        return Lines(self.pencil[some], self.weights[some], self.v[some], bases)


@dataclass(frozen=True, eq=False)
class TaylorSeries:
    """The Taylor coefficients of a system's matrix, each of them a pencil along one axis."""

    system: System
    orders: tuple[Order, ...]  # with all that they rest on, lowest first
    affine: AffineDecomposition  # of the weights of every term, order after order

    @property
    def nodes(self) -> list[Node]:
        """The offsets and then the slopes of all the orders above zero."""
        terms = len(self.system.terms.matrices)
        return [*self.affine.offsets[terms:], *self.affine.slopes[terms:]]

    @property
    def bears_shift(self) -> bool:
        """Whether the orders above zero stay as they are when the coordinate is shifted."""
        terms = len(self.system.terms.matrices)
        return all(slope is build.ZERO for slope in self.affine.slopes[terms:])

    def read(
        self,
        context: SolveContext,
        engine: Engine,
        expansion: Expansion,
        lines: Lines,
        functionals: Functionals,
    ) -> Responses:
        """Every order of the functionals along the lines, which `expansion` is that of."""
        pencil, weights, v, _ = lines
        if expansion.singular.all():
            shape = (*v.shape, len(self.orders), len(functionals.checked))
            return Responses.unknown(shape, functionals)
        terms = len(self.system.terms.matrices)
        weights = weights.map(lambda part: part.reshape(len(v), 2, -1, terms))
        absent = [(0, 0), (0, terms - pencil.offset.value.shape[1])]  # those of a perturbation
        pairs = [[each.map(lambda w: np.pad(w, absent)) for each in (pencil.offset, pencil.slope)]]
        pairs += [[weights[:, 0, k], weights[:, 1, k]] for k in range(len(self.orders) - 1)]
        series = {
            order: replace(pencil, system=self.system, offset=offset, slope=slope)
            for order, (offset, slope) in zip(self.orders, pairs, strict=True)
        }
        if engine.holds_inverse:
            return expansion.responses(series, functionals, v, context.budget)
        probes = noise(_SIZE_PROBES, self.system.size)
        steepness = np.linalg.norm(expansion.values(probes, v, 1), axis=2)
        found = [
            self._from_triangle(
                context,
                engine,
                {order: each[k : k + 1] for order, each in series.items()},
                functionals,
                lines.part(slice(k, k + 1)),
                int(np.nan_to_num(steepness[k]).argmax()),
            )
            for k in range(len(v))
        ]
        parts = zip(*(each.checked for each in found), strict=True)
        whole = [each.whole for each in found if each.whole is not None]
        return Responses(
            Estimate(*map(np.concatenate, parts)), np.concatenate(whole) if whole else None
        )

    def _from_triangle(
        self,
        context: SolveContext,
        engine: Engine,
        series: Mapping[Order, Pencil],
        functionals: Functionals,
        line: Lines,
        steepest: int,
    ) -> Responses:
        """For a stack of one pencil. `steepest` is the point at which the state changes fastest.

        Responses are largest about there, so a direct solve at that point sets the scale of each
        order, and then tests the result.
        """
        count, rows, v, bases = len(self.orders), functionals.checked, line.v, line.bases
        system, used = _triangular(self)
        solved = _solved_directly(series, functionals, np.array([v[0, steepest], bases[0][0]]))
        steps = _balancing_steps(solved.unchecked)

        def joined(parts: Sequence[Weights]) -> Weights:
            both = np.array([(part.value[0], part.size[0]) for part in parts])
            return Weights(*(both * steps[:, None, None]).transpose(1, 0, 2)[:, None, used])

        offset = joined([each.offset for each in series.values()])
        slope = joined([each.slope for each in series.values()])
        rhs = Weights.plain(system.rhs[None])
        pencil = Pencil(system, offset, slope, rhs, system.terms.rows(slope.size))
        shape = (*v.shape, count, len(rows))
        if not np.isfinite([offset.value, slope.value]).all():  # as at the zero of a square root
            return Responses.unknown(shape, functionals)
        # The plain expansion has watched for a singular matrix, and these have the same.
        ((_, expansion),) = context.expansions(engine, pencil, bases, regular=True)
        if expansion.singular[0]:
            return Responses.unknown(shape, functionals)
        labels = np.unique(functionals.groups, return_inverse=True)[1]
        groups = (labels + len(rows) * np.arange(count)[:, None]).ravel()
        each_order = np.kron(np.diag(1 / steps), rows)
        wanted = Functionals(each_order, groups, each_order[:0])
        (checked,), _ = expansion.evaluate(wanted, v, 0, context.budget, False)
        checked, whole = checked.map(lambda part: part.reshape(shape)), None
        for k, exact in enumerate(solved.checked.values()):
            here = checked.map(itemgetter((0, steepest, k)))
            if disagree(here, exact.map(itemgetter(0))).any():
                return Responses.unknown(shape, functionals)
        if functionals.unchecked is None:
            whole = expansion.values(None, v).reshape(*shape[:3], -1) / steps[:, None]
        return Responses(checked, whole)


@lru_cache(maxsize=16)
def taylor_series(
    parametric: ParametricSystem, axis: str | None, orders: tuple[Order, ...]
) -> TaylorSeries | None:
    """None unless the axis enters the matrix and its derivatives through the same one function."""
    weights = tuple(
        build.scale(1 / order_factorial(order), derivative(coefficient, order))
        for order in orders
        for coefficient in parametric.coefficients
    )
    affine = affine_in(weights, axis)
    return None if affine is None else TaylorSeries(parametric.system, orders, affine)


@lru_cache(maxsize=2)
def _triangular(series: TaylorSeries) -> tuple[System, Array]:
    """The system for all the orders at once, and which terms (order, term) of the series it has."""
    from scipy import sparse

    system, orders, affine = series.system, series.orders, series.affine
    present = zip(affine.offsets, affine.slopes, strict=True)
    used = np.array([pair != (build.ZERO, build.ZERO) for pair in present]).reshape(len(orders), -1)
    used[0] = True
    # Order a of the matrix takes order b of the solution to the equation of order a + b.
    places = np.zeros((len(orders),) * 3)
    for row, order in enumerate(orders):
        for a, b in splits(order):
            places[orders.index(a), row, orders.index(b)] = 1.0

    def tiled(terms: Terms) -> Terms:
        blocks = (sparse.kron(places[k], terms.matrices[j]) for k, j in np.argwhere(used))
        return Terms([sparse.csr_array(each) for each in blocks])

    rhs = np.r_[system.rhs, np.zeros((len(orders) - 1) * system.size)]
    stages = tuple(Counter(map(len, orders)).values())
    triangle = Triangle(system, stages)
    return System(tiled(system.terms), tiled(system.sizes), rhs, triangle=triangle), used


def disagree(one: Estimate, other: Estimate) -> Array:
    """Where two results for the same numbers lie further apart than their errors explain."""
    return abs(one.value - other.value) > _SLACK * (one.error + other.error)


def _solved_directly(
    series: Mapping[Order, Pencil], functionals: Functionals, v: Array
) -> direct.Solved:
    """Every order of one pencil at a few points (point,), with random functionals as unchecked."""
    system = series[()].system
    weights = {order: each.at(v[None])[0] for order, each in series.items()}
    rhs = series[()].rhs.map(lambda part: part.repeat(len(v), axis=0))
    wanted = replace(functionals, unchecked=noise(_SIZE_PROBES, system.size))
    return direct.solve_points(system, weights, {(): rhs}, wanted)


def _balancing_steps(probed: Mapping[Order, Array]) -> Array:
    """For each order, a factor that makes it at most about as large as the solution.

    `probed` has random functionals (point, functional) of each order at a few points.

    An orthogonal basis would neglect a block that the unit of its parameter happens to make small.
    The factors are powers of a step in each parameter, and of two, so that they round nothing.
    """
    sizes = {order: np.linalg.norm(values, axis=1) for order, values in probed.items()}
    rates: dict[str, float] = {}
    for order in probed:
        if len(set(order)) == 1:
            ratio = np.fmax.reduce(sizes[order] / sizes[()])
            rates[order[0]] = np.fmax(rates.get(order[0], 0.0), ratio ** (1 / len(order)))
    exponents = {name: np.frexp(rate)[1] for name, rate in rates.items()}
    return np.array([2.0 ** -sum(exponents[name] for name in order) for order in probed])
