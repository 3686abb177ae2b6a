"""The observables of a model with no drive, with their derivatives, integrals and averages.

Derivatives are central differences, over steps that only dozens of spare digits allow. Everything
is done twice, with another step, leak and rule, and the difference bounds the error.
"""

from __future__ import annotations

import ast
import decimal
import math
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from tools.audit.reference import quadrature
from tools.audit.reference.formulas import Decimals, names
from tools.audit.reference.members import Members, log_determinant
from tools.audit.reference.system import Spread, System

_DIGITS, _DIGITS_OF_AVERAGES = 150, 76
_SETTLED = 1e-10  # a hundredth of the default tolerance
_FLOOR = 1e-40  # what a second difference leaves of those 76 digits
_decimals = np.frompyfunc(Decimal, 1, 1)


@dataclass(frozen=True)
class _Effort:
    step: Decimal
    leak: Decimal
    nodes: int  # in each panel


_EFFORTS = (
    _Effort(Decimal("1e-15"), Decimal("1e-24"), 16),
    _Effort(Decimal("1e-16"), Decimal("1e-26"), 19),
)


class _Observer(Decimals):
    """Observables at an array of points, or at one point of an average over `panels`."""

    def __init__(self, system: System, point: dict, effort: _Effort, panels: Any = None) -> None:
        super().__init__(point, system.derived | system.observables)
        self.system, self.effort, self.panels = system, effort, panels
        self.known: dict[Any, Any] = {}

    @cached_property
    def _ensemble(self) -> tuple[Members, np.ndarray | None]:
        values, weights, spread = self.values, None, self.system.spread
        if spread:
            nodes, weights = quadrature.rule(self.panels, self.effort.nodes, _decimals)
            weights = _decimals(weights * spread.shape.weight(nodes.astype(float))).ravel()
            places = spread.shape.place(nodes.ravel())
            values = values | {spread.name: values[spread.centre] + values[spread.width] * places}
        return Members(self.system, values, self.effort.leak), weights

    def _read(self, method: str, label: str, *arguments: Any) -> np.ndarray:
        if (method, label) not in self.known:
            members, weights = self._ensemble
            each = getattr(members, method)(*arguments)
            self.known[method, label] = each if weights is None else weights @ each[:, None]
        return self.known[method, label]

    def named(self, name: str) -> Any:
        if name in self.system.operators:
            return self._read("mean", name, self.system.operators[name])
        return super().named(name)

    def __call__(self, node: str | ast.expr) -> Any:
        match node, self.system.spread:
            case ast.BinOp(factor, ast.Mult(), ast.Name(name)), Spread(over) if over in names(
                factor
            ):
                return self._read("mean", ast.unparse(node), self.system.operators[name], factor)
        return super().__call__(node)

    def call_spectrum(self, later: ast.Name, first: ast.Name, frequency: ast.expr) -> np.ndarray:
        operators = (self.system.operators[each.id] for each in (later, first))
        label = " ".join(map(ast.unparse, (later, first, frequency)))
        return self._read("spectrum", label, *operators, frequency)

    def call_current(self, jump: ast.Name) -> np.ndarray:
        return self._read("current", jump.id, jump.id)

    def call_noise(self, jump: ast.Name) -> np.ndarray:
        return self._read("noise", jump.id, jump.id)

    def _step(self, name: str) -> Decimal:
        return self.effort.step * Decimal(self.system.units.get(name, 1))

    def _moved(self, name: str, steps: int) -> _Observer:
        if steps and (name, steps) not in self.known:
            point = self.values | {name: self.named(name) + steps * self._step(name)}
            self.known[name, steps] = _Observer(self.system, point, self.effort, self.panels)
        return self.known.get((name, steps), self)

    def call_diff(self, x: ast.expr, name: ast.Name, order: ast.Constant | None = None) -> Any:
        n, moved = order.value if order else 1, self.system.moved_by(name.id)
        terms = (
            (-1) ** k * math.comb(n, k) * self._moved(moved, n - 2 * k)(x) for k in range(n + 1)
        )
        return sum(terms) / (2 * self._step(moved)) ** n

    def call_integral(self, x: ast.expr, axis: ast.Name) -> np.ndarray:
        start, areas = self.system.sweep[axis.id][0], []
        if self.system.spread or start > self.system.sweep[axis.id].min():
            raise NotImplementedError("an integral under an average, or along a falling axis")
        for k, end in enumerate(self.values[axis.id]):
            point = {name: values[k] for name, values in self.values.items()}
            panels = _along(self.system, point, axis.id, [start, float(end)])
            nodes, weights = quadrature.rule(panels, self.effort.nodes, _decimals)
            inner = _Observer(self.system, point | {axis.id: nodes.ravel()}, self.effort)
            areas.append(_decimals(weights.ravel()) @ inner(x))
        return np.array(areas)


def _along(system: System, point: dict, name: str, ends: list[float]) -> np.ndarray:
    rough = {key: float(value) for key, value in point.items()}
    breaks = quadrature.cut(ends, system.edges.get(name, [])) if ends[0] < ends[1] else ends
    return quadrature.around_poles(lambda at: log_determinant(system, rough | {name: at}), breaks)


def _under_law(system: System, point: dict[str, float]) -> np.ndarray:
    spread, shape = system.spread, system.spread.shape

    def logarithm(s: np.ndarray) -> np.ndarray:
        members = point[spread.centre] + point[spread.width] * shape.place(s)
        return log_determinant(system, point | {spread.name: members})

    edges = (system.edges.get(spread.name, np.r_[:0]) - point[spread.centre]) / point[spread.width]
    if shape.endless and len(edges):
        raise NotImplementedError("edges under a law without an end")
    return quadrature.around_poles(logarithm, quadrature.cut(shape.breaks, edges), shape.endless)


def _twice(system: System, points: dict[str, np.ndarray], panels: Any = None) -> np.ndarray:
    """Shape (effort, observable, point)."""
    exact = {name: _decimals(values) for name, values in points.items()}
    observers = [_Observer(system, exact, effort, panels) for effort in _EFFORTS]
    return np.array([[each(name) for name in system.observables] for each in observers])


def _averages(system: System, point: dict[str, float]) -> np.ndarray:
    """As `_twice`. A mean that is a small difference, as a slope can be, takes shorter panels."""
    panels, alone = _under_law(system, point), {name: np.r_[at] for name, at in point.items()}
    coarse, fine = found = _twice(system, alone, panels)
    if np.all(abs(fine - coarse).astype(float) <= _SETTLED * abs(fine).astype(float) + _FLOOR):
        return found
    return _twice(system, alone, quadrature.halved(panels))


def observables(system: System, points: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Values and error bounds, shape (observable, point). `points` holds every parameter."""
    with decimal.localcontext(prec=_DIGITS_OF_AVERAGES if system.spread else _DIGITS):
        if system.spread:
            rows = zip(*points.values(), strict=True)
            each = [_averages(system, dict(zip(points, row, strict=True))) for row in rows]
            coarse, fine = np.concatenate(each, axis=2)
        else:
            coarse, fine = _twice(system, points)
        values = fine.astype(float)
        # The weights of a rule, and the values that are handed back, are doubles.
        return values, abs(fine - coarse).astype(float) + 1e-15 * abs(values) + _FLOOR
