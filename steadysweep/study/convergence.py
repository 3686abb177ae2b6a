"""Warns where a sweep leaves the disc in which a Taylor series converges."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from steadysweep.algebra.derivative import derivatives
from steadysweep.algebra.nodes import Expect, Function, Power, Product, find
from steadysweep.arrays import Array, unravel
from steadysweep.errors import InputError
from steadysweep.model.calculus_calls import Series
from steadysweep.study.evaluation import evaluate
from steadysweep.study.frames import Frame
from steadysweep.study.pencils import Stack, form_in
from steadysweep.study.plan import Plan
from steadysweep.study.resonances import weighty_poles
from steadysweep.study.sampler import Sampler

_MOST_ROWS = 64
_TESTED_ORDER = 12


def radius_warnings(plan: Plan, sampler: Sampler) -> Iterator[str]:
    axes = plan.model.axes
    for series in plan.model.series:
        if series.variable not in axes:
            continue
        others = [name for name in axes if name != series.variable]
        lengths = [len(axes[name]) for name in others]
        rows = np.unique(np.linspace(0, math.prod(lengths) - 1, _MOST_ROWS).astype(int))
        places = unravel(rows, lengths)
        values = {name: axes[name][place, None] for name, place in zip(others, places, strict=True)}
        frame = plan.frame(range(1), slice(1)).with_values(
            {**values, series.variable: series.about}
        )
        frame = replace(frame, shape=(len(rows), 1), axis=None)
        with np.errstate(all="ignore"):
            radii = _by_poles(sampler, frame, series)
            if not radii or _is_curved(series):
                try:
                    radii.append(_by_root_test(sampler, frame, series))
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


def _is_curved(series: Series) -> bool:
    """Whether a function or a quotient may add singularities to those of the state."""
    return any(
        not isinstance(node, Product) or any(exponent < 0 for _, exponent in node.factors)
        for node in find([series.body], Function | Power | Product)
        if series.variable in node.free
    )


def _by_poles(sampler: Sampler, frame: Frame, series: Series) -> list[float]:
    """The distances to the nearest pole with weight, where the state has such poles."""
    family = sampler.main
    form, leaves = form_in(family.coefficients, series.variable), find([series.body], Expect)
    if not (form and form.linear and leaves) or sampler.model.spreads or family.system.size > 600:
        return []
    stack = Stack(family, form, frame)
    functionals = sampler.model.catalogue.matrix([leaf.functional for leaf in leaves])
    bases = [np.full(len(stack.pencil), series.about)]
    expansions = sampler.expansions.of("dense", stack.pencil, bases, form.rows(family), 0)
    return [
        abs(weighty_poles(each.project(functionals)) - series.about).min() for _, each in expansions
    ]


def _by_root_test(sampler: Sampler, frame: Frame, series: Series) -> float:
    """From how fast the coefficients grow. An entire function's estimate keeps growing instead."""
    orders = range(1, _TESTED_ORDER + 1)
    nodes = derivatives(series.body, tuple((series.variable,) * n for n in orders))
    found = evaluate(sampler, frame, nodes)[0]
    certain = (frame.full(np.where(abs(f.value) > f.error, abs(f.value), 0.0)) for f in found)
    sizes = {n: size / math.factorial(n) for n, size in zip(orders, certain, strict=True)}

    def estimate(top: int) -> Array:
        """Neighbouring orders are pooled, as some coefficients may vanish."""
        lows, highs = range(top // 2 - 2, top // 2 + 1), range(top - 2, top + 1)
        ratios = [[(sizes[i] / sizes[j]) ** (1 / (j - i)) for j in highs] for i in lows]
        return np.fmax.reduce(np.fmin.reduce(ratios, axis=1), axis=0)

    early, late = estimate(_TESTED_ORDER // 2), estimate(_TESTED_ORDER)
    settled = (late > 0) & ~((late > 1.5 * early) & (early > 0))
    return float(np.where(settled, late, np.inf).min())
