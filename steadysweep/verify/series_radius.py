"""Warns where a sweep leaves the disc in which a Taylor series converges."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from steadysweep.algebra.derivative import derivatives
from steadysweep.algebra.nodes import Expect, Function, Power, Product, find
from steadysweep.arrays import Array, unravel
from steadysweep.engines.registry import AUTO, ENGINES
from steadysweep.errors import InputError
from steadysweep.model.language.observable_scope import TaylorPolynomial
from steadysweep.model.model import Model
from steadysweep.observables.evaluation import evaluate
from steadysweep.solver.context import SolveContext
from steadysweep.solver.from_poles.resonances import weighty_poles
from steadysweep.solver.pencils import PencilBatch, affine_in, work_on
from steadysweep.solver.points import ParameterPoints

_MOST_ROWS = 64  # points of the other axes at which the radius is found
_TESTED_ORDER = 12  # the highest derivative that the root test looks at
_POLES_UP_TO = 600  # unknowns; finding every pole of a larger system costs too much for a warning
# An entire function's estimate about doubles with the order; a true radius stays.
_STILL_GROWING = 1.5


def radius_warnings(model: Model, held: Mapping[str, float], memory: int) -> Iterator[str]:
    """A warning for each Taylor series whose radius the sweep passes, or is not known."""
    axes, context = model.axes, SolveContext.of(model, AUTO, memory)
    for series in model.series:
        if series.variable not in axes:
            continue
        others = [name for name in axes if name != series.variable]
        lengths = [len(axes[name]) for name in others]
        rows = np.unique(np.linspace(0, math.prod(lengths) - 1, _MOST_ROWS).astype(int))
        places = unravel(rows, lengths)
        values = {name: axes[name][place] for name, place in zip(others, places, strict=True)}
        points = ParameterPoints.listed({**held, **values, series.variable: series.about})
        with np.errstate(all="ignore"):
            radii = _by_poles(context, points, series)
            if not radii or _is_curved(series):
                try:
                    radii.append(_by_root_test(context, points, series))
                except InputError:
                    radii.append(np.nan)
        if np.isnan(radii[-1]):
            yield (
                f"the radius of convergence of a series in '{series.variable}' is not known: the "
                f"derivatives to order {_TESTED_ORDER}, which would show it, are past the limit."
            )
        elif abs(axes[series.variable] - series.about).max() > (radius := min(radii)):
            yield (
                "the sweep passes the radius of convergence of a series in "
                f"'{series.variable}': farther than about "
                f"{radius:.3g} from {series.about:g}, higher orders only make it worse."
            )


def _is_curved(series: TaylorPolynomial) -> bool:
    """Whether a function or a quotient may add singularities to those of the state."""
    return any(
        not isinstance(node, Product) or any(exponent < 0 for _, exponent in node.factors)
        for node in find([series.body], Function | Power | Product)
        if series.variable in node.free
    )


def _by_poles(
    context: SolveContext, points: ParameterPoints, series: TaylorPolynomial
) -> list[float]:
    """The distances to the nearest pole with weight, where the state has such poles."""
    parametric = context.main
    affine, leaves = (
        affine_in(parametric.coefficients, series.variable),
        find([series.body], Expect),
    )
    if (
        not (affine and affine.linear and leaves)
        or context.model.spreads
        or context.model.environment
        or parametric.system.size > _POLES_UP_TO
    ):
        return []
    batch = PencilBatch(parametric, affine, points)
    functionals = context.model.catalogue.matrix([leaf.functional for leaf in leaves])
    bases, work = [np.full(len(batch.pencil), series.about)], work_on(parametric, affine, 1)
    # Every pole is wanted, which an engine that grows would find only near some points.
    whole = (engine for engine in ENGINES if not engine.grows)
    engine = min(whole, key=lambda each: each.cost(work, context.budget.memory).seconds)
    return [
        abs(weighty_poles(each.pole_sum(functionals)) - series.about).min()
        for _, each in context.expansions(engine, batch.pencil, bases)
    ]


def _by_root_test(
    context: SolveContext, points: ParameterPoints, series: TaylorPolynomial
) -> float:
    """The least radius over the points, from how fast the Taylor coefficients grow.

    It is infinite where the estimate keeps growing with the order, as an entire function's does.
    """
    orders = range(1, _TESTED_ORDER + 1)
    nodes = derivatives(series.body, tuple((series.variable,) * n for n in orders))
    found = evaluate(context, points, nodes)[0]
    certain = (points.full(np.where(abs(f.value) > f.error, abs(f.value), 0.0)) for f in found)
    sizes = {n: size / math.factorial(n) for n, size in zip(orders, certain, strict=True)}

    def estimate(top: int) -> Array:
        """The radius from orders `top` / 2 and `top`, and their neighbours, as some may vanish."""
        lows, highs = range(top // 2 - 2, top // 2 + 1), range(top - 2, top + 1)
        ratios = [[(sizes[i] / sizes[j]) ** (1 / (j - i)) for j in highs] for i in lows]
        return np.fmax.reduce(np.fmin.reduce(ratios, axis=1), axis=0)

    early, late = estimate(_TESTED_ORDER // 2), estimate(_TESTED_ORDER)
    settled = (late > 0) & ~((late > _STILL_GROWING * early) & (early > 0))
    return float(np.where(settled, late, np.inf).min())
