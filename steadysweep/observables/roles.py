"""The axes that have a role of their own in an observable, which its picture should show."""

from __future__ import annotations

from steadysweep.algebra.nodes import Node, find
from steadysweep.model.model import Model
from steadysweep.observables.chosen import Chosen
from steadysweep.observables.state.wigner import Wigner


def quadratures(model: Model) -> dict[str, tuple[str, ...]]:
    """For each observable that is a Wigner function over two axes, those of x and of p."""
    found = {}
    for name, node in model.observables.items():
        for each in find([node], Wigner):
            axes = _only_axis(model, each.x) + _only_axis(model, each.p)
            if len(set(axes)) == 2:
                found[name] = axes
    return found


def counters(model: Model) -> dict[str, tuple[str, ...]]:
    """For each observable that has any, the axes that count its levels or its orders."""
    found = {}
    for name, node in model.observables.items():
        if axes := {
            axis for each in find([node], Chosen) for axis in _only_axis(model, each.number)
        }:
            found[name] = tuple(sorted(axes))
    return found


def _only_axis(model: Model, argument: Node) -> tuple[str, ...]:
    axes = tuple(argument.free & model.axes.keys())
    return axes if len(axes) == 1 else ()
