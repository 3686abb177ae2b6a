"""Warns where a sweep leaves the disc in which a Taylor series converges."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from steadysweep.algebra.derivative import derivative
from steadysweep.algebra.nodes import Expect, Function, Power, Product, find
from steadysweep.arrays import Array
from steadysweep.model.observable_scope import Series
from steadysweep.study.evaluation import evaluate
from steadysweep.study.frames import Frame
from steadysweep.study.pencils import Stack, form_in
from steadysweep.study.plan import Plan
from steadysweep.study.resonances import weighty_poles
from steadysweep.study.sampler import Sampler

_MOST_ROWS = 64
_TESTED_ORDER = 8


def radius_warnings(plan: Plan, sampler: Sampler) -> Iterator[str]:
    axes = plan.model.axes
    for series in plan.model.series:
        if series.variable not in axes:
            continue
        others = [name for name in axes if name != series.variable]
        lengths = [len(axes[name]) for name in others]
        rows = np.unique(np.linspace(0, math.prod(lengths) - 1, _MOST_ROWS).astype(int))
        places = np.unravel_index(rows, lengths) if others else ()
        values = {name: axes[name][place, None] for name, place in zip(others, places, strict=True)}
        frame = plan.frame(range(1), slice(1)).with_values(
            {**values, series.variable: series.about}
        )
        frame = replace(frame, shape=(len(rows), 1), axis=None)
        with np.errstate(all="ignore"):
            radius = np.nanmin(
                _by_poles(sampler, frame, series) or _by_root_test(sampler, frame, series),
                initial=np.inf,
            )
        if abs(axes[series.variable] - series.about).max() > radius:
            yield (
                f"the sweep passes the radius of convergence of a series in '{series.variable}': farther than about "
                f"{radius:.3g} from {series.about:g}, higher orders only make it worse."
            )


def _by_poles(sampler: Sampler, frame: Frame, series: Series) -> list[float]:
    """The distance to the nearest pole with weight, where those are the only singularities."""
    family = sampler.main
    form, leaves = form_in(family.coefficients, series.variable), find([series.body], Expect)
    curved = [
        node
        for node in find([series.body], Function | Power | Product)
        if series.variable in node.free
        and not (isinstance(node, Product) and all(e > 0 for _, e in node.factors))
    ]
    if (
        form is None
        or not form.linear
        or curved
        or not leaves
        or sampler.model.spreads
        or family.system.size > 600
    ):
        return []
    stack = Stack(family, form, frame)
    functionals = sampler.model.catalogue.matrix([leaf.functional for leaf in leaves])
    bases = [np.full(len(stack.pencil), series.about)]
    expansions = sampler.expansions.of("dense", stack.pencil, bases, form.rows(family), 0)
    return [
        abs(weighty_poles(each.project(functionals)) - series.about).min() for _, each in expansions
    ]


def _by_root_test(sampler: Sampler, frame: Frame, series: Series) -> Array:
    """From how fast the coefficients grow. Neighbours are pooled, as every other may vanish."""
    orders = range(1, _TESTED_ORDER + 1)
    found, _ = evaluate(
        sampler, frame, [derivative(series.body, (series.variable,) * n) for n in orders]
    )
    sizes = np.array(
        [
            frame.full(np.where(abs(f.value) > f.error, abs(f.value), 0.0)).ravel()
            / math.factorial(n)
            for n, f in zip(orders, found, strict=True)
        ]
    )
    half = _TESTED_ORDER // 2
    ratios = np.array(
        [
            (sizes[low] / sizes[high]) ** (1 / (high - low))
            for low in range(half)
            for high in (-2 % _TESTED_ORDER, -1 % _TESTED_ORDER)
        ]
    )
    return np.where(
        sizes[:half].any(axis=0),
        ratios.reshape(half, 2, -1).min(axis=1).max(axis=0, where=sizes[:half] > 0, initial=0),
        np.inf,
    )
