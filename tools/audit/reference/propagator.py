"""The observables of a driven model, from its propagator over one period. No harmonics are cut.

The period is cut at edges that the model's author knows, and each panel is crossed by Gauss
collocation, an implicit Runge-Kutta method. Derivatives are Cauchy integrals around the point.
Everything is done twice, in doubles, with other rules, and the difference bounds the error.
"""

from __future__ import annotations

import ast
import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from tools.audit.reference import quadrature
from tools.audit.reference.formulas import Doubles
from tools.audit.reference.maps import reader, sandwich
from tools.audit.reference.system import System

_TURN = 3.0  # radians that the state or a coefficient may turn in a panel
_LAW_PANEL = 1.0  # its longest; decay keeps the poles about half as far from the real axis
_ROUNDING = 1e-15
_CONSERVED, _DECAYING = 1e-12, 1e-6  # changes in a period; rounding blurs those between


@dataclass(frozen=True)
class Drive:
    """What is known of a model's dependence on the phase w t."""

    edges: tuple[float, ...] = ()  # where a coefficient or an observable jumps or changes quickly
    harmonic: float = 4  # the highest that matters between the edges


@dataclass(frozen=True)
class _Effort:
    stages: int
    nodes: int  # in each panel of a law
    radius: float  # of a Cauchy integral
    around: int  # its points


_EFFORTS = _Effort(11, 12, 0.008, 8), _Effort(13, 14, 0.012, 10)


@cache
def _integration(stages: int) -> np.ndarray:
    """From values at the Gauss nodes to their integrals from -1 up to each node."""
    antiderivatives = legendre.legint(quadrature.coefficients(np.eye(stages)).T, lbnd=-1)
    return legendre.legval(quadrature.gauss(stages)[0], antiderivatives).T


def _generators(system: System, values: dict[str, Any], phases: np.ndarray) -> np.ndarray:
    """d / d phase, shape (*phases.shape, n, n)."""
    scope = Doubles(values | {"t": phases / values["w"]}, system.derived)
    texts, matrices = zip(*system.rounded_terms, strict=True)
    factors = np.stack([scope(text) / values["w"] + 0 * phases for text in texts], axis=-1)
    return np.tensordot(factors, np.array(matrices), 1)


def _periodic_state(system: System, values: dict, panels: np.ndarray, stages: int) -> np.ndarray:
    """At the nodes, shape (panels, stages, n)."""
    generators = _generators(system, values, quadrature.rule(panels, stages)[0])
    inside, reached = _propagators(generators, panels, stages)
    start = _fixed_point(system, reached[-1] - reached[0])
    return np.einsum("psij,pj->psi", inside, reached[:-1] @ start)


def _propagators(
    generators: np.ndarray, panels: np.ndarray, stages: int
) -> tuple[np.ndarray, np.ndarray]:
    """From the start of each panel to its nodes, and from the start of the period to each cut."""
    weights, one = quadrature.rule(panels, stages)[1], np.eye(generators.shape[-1])
    count, size = len(panels), stages * len(one)
    steps = np.diff(panels)[:, :, None] / 2 * _integration(stages)
    coupled = steps[:, :, None, :, None] * generators.transpose(0, 2, 1, 3)[:, None]
    starts = np.tile(one, (count, stages, 1))
    inside = np.linalg.solve(np.eye(size) - coupled.reshape(count, size, size), starts)
    inside = inside.reshape(generators.shape)
    reached = [one]
    for change in np.einsum("ps,psij->pij", weights, generators @ inside):
        reached.append(reached[-1] + change @ reached[-1])
    return inside, np.array(reached)


def _fixed_point(system: System, change: np.ndarray) -> np.ndarray:
    """The state that a period leaves as it is. Among several, the projection of `initial`."""
    trace = np.eye(system.levels).ravel()
    if system.initial is None:
        return np.linalg.solve(np.r_[[trace], change[1:]], np.eye(len(change))[0])
    left, sizes, right = np.linalg.svd(change)
    if np.any((sizes > _CONSERVED) & (sizes < _DECAYING)):
        raise ArithmeticError("a mode is neither conserved nor decaying")
    invariants, states = left[:, sizes <= _CONSERVED].conj().T, right[sizes <= _CONSERVED].conj().T
    start = (system.initial.real + system.initial.imag).ravel()
    return states @ np.linalg.solve(invariants @ states, invariants @ start) / (trace @ start)


def _members(system: System, values: dict, nodes: int, width: float) -> list[tuple[dict, float]]:
    """The parameters of each member of the ensemble, and its weight."""
    if not (spread := system.spread):
        return [(values, 1.0)]
    first = quadrature.between(spread.shape.breaks)
    places, weights = quadrature.rule(_divided(first, np.diff(first) * width / _LAW_PANEL), nodes)
    weights = weights * spread.shape.weight(places)
    return [
        (values | {spread.name: values[spread.centre] + values[spread.width] * place}, weight)
        for place, weight in zip(places.ravel(), weights.ravel(), strict=True)
        if weight > _ROUNDING / 100
    ]


def _divided(panels: np.ndarray, counts: np.ndarray) -> np.ndarray:
    pieces = zip(panels, np.ceil(counts).astype(int).ravel(), strict=True)
    return np.concatenate([quadrature.between(np.linspace(*ends, n + 1)) for ends, n in pieces])


def _panels(system: System, drive: Drive, values: dict[str, float], width: float) -> np.ndarray:
    first = quadrature.between(np.unique([0, 2 * np.pi, *np.mod(drive.edges, 2 * np.pi)]))
    phases, members = quadrature.rule(first, 16)[0], _members(system, values, 3, width)
    likely = [each for each, weight in members if weight > 1e-6]
    generators = np.array([_generators(system, each, phases) for each in (likely[0], likely[-1])])
    speeds = np.linalg.norm(generators, 2, axis=(-2, -1)).max(axis=(0, 2))
    return _divided(first, np.diff(first)[:, 0] * (speeds + drive.harmonic) / _TURN)


class _Observer(Doubles):
    """Observables at one point. One that depends on time has the shape (panels, stages)."""

    def __init__(
        self, system: System, point: dict, panels: np.ndarray, effort: _Effort, width: float
    ) -> None:
        self.phases, self.weights = quadrature.rule(panels, effort.stages)
        super().__init__(
            point | {"t": self.phases / point["w"]}, system.derived | system.observables
        )
        self.system, self.point, self.panels = system, point, panels
        self.effort, self.width = effort, width
        self.circles: dict[str, list[_Observer]] = {}

    @cached_property
    def state(self) -> np.ndarray:
        return sum(
            weight * _periodic_state(self.system, member, self.panels, self.effort.stages)
            for member, weight in _members(self.system, self.point, self.effort.nodes, self.width)
        )

    def named(self, name: str) -> Any:
        if name in self.system.operators:
            return self.state @ ([1, 1j] @ reader(self.system.operators[name]).astype(float))
        return super().named(name)

    def call_mean(self, x: str | ast.expr) -> complex:
        return np.sum(self.weights * self(x)) / (2 * np.pi)

    def call_harmonic(self, x: ast.expr, m: ast.expr) -> complex:
        return np.sum(self.weights * self(x) * np.exp(-1j * self(m) * self.phases)) / (2 * np.pi)

    def call_current(self, jump: ast.Name) -> np.ndarray:
        rate, operator = self.system.jumps[jump.id]
        return self(rate) * (self.state @ reader(operator.conj().T @ operator)[0].astype(float))

    def call_spectrum(self, later: ast.Name, first: ast.Name, frequency: ast.expr) -> float:
        system = self.system
        one, first_operator = np.eye(system.levels), system.operators[first.id]
        real, imaginary = (sandwich(first_operator * x, one).astype(float) for x in (0.5, -0.5j))
        source = self.state @ (real + 1j * imaginary).T - self(first)[..., None] * self.state
        y = self._regressed(source, self(frequency))
        read = y @ ([1, 1j] @ reader(system.operators[later.id]).astype(float))
        return np.sum(self.weights * read).real / np.pi

    def call_noise(self, jump: ast.Name, frequency: ast.expr | str = "0") -> float:
        rate, operator = self.system.jumps[jump.id]
        rates, flow = np.asarray(self(rate)), self.call_current(jump)
        jumped = rates[..., None] * (self.state @ sandwich(operator / 2, operator).astype(float).T)
        y = self._regressed(jumped - flow[..., None] * self.state, self(frequency))
        later = rates * (y @ reader(operator.conj().T @ operator)[0].astype(float))
        return np.sum(self.weights * (flow + 2 * later.real)) / (2 * np.pi)

    def _regressed(self, source: np.ndarray, frequency: float) -> np.ndarray:
        """The periodic solution of y' = (L - i f) y + source, of trace zero, for one system."""
        system, stages, size = self.system, self.effort.stages, self.system.levels**2
        one = np.eye(system.levels)
        # One more unknown, which stays at one, makes the equation homogeneous.
        generators = np.zeros((*self.phases.shape, size + 1, size + 1), complex)
        generators[..., :size, :size] = _generators(system, self.point, self.phases)
        generators[..., :size, :size] -= 1j * frequency / self.point["w"] * np.eye(size)
        generators[..., :size, size] = source / self.point["w"]
        inside, reached = _propagators(generators, self.panels, stages)
        change = (reached[-1] - np.eye(size + 1))[1:size]
        start = np.linalg.solve(np.r_[[one.ravel()], change[:, :size]], np.r_[0, -change[:, size]])
        return np.einsum("psij,pj->psi", inside, reached[:-1] @ np.r_[start, 1])[..., :size]

    def call_at(self, x: ast.expr, time: ast.expr) -> complex:
        phase = self(time) * self.point["w"] % (2 * np.pi)
        k = np.searchsorted(self.panels[:, 1], phase)
        inside = np.interp(phase, self.panels[k], [-1, 1])
        return legendre.legval(inside, quadrature.coefficients(self(x)[k]))

    def call_peak_to_peak(self, x: ast.expr) -> float:
        extremes = []
        for series in quadrature.coefficients(self(x).real):
            places = np.clip(legendre.legroots(legendre.legder(series)).real, -1, 1)
            extremes += [*legendre.legval([-1, 1, *places], series)]
        return np.ptp(extremes)

    def call_diff(self, x: ast.expr, name: ast.Name, order: ast.Constant | None = None) -> Any:
        n, count = order.value if order else 1, self.effort.around
        moved = self.system.moved_by(name.id)
        steps = self.effort.radius * np.exp(2j * np.pi * (np.arange(count // 2) + 0.5) / count)
        steps = np.r_[steps, steps.conj()]
        if moved not in self.circles:
            points = [self.point | {moved: self.point[moved] + step} for step in steps]
            rest = self.panels, self.effort, self.width
            circle = self.circles[moved] = [_Observer(self.system, p, *rest) for p in points]
            for above, below in zip(circle[: count // 2], circle[count // 2 :], strict=True):
                below.state = above.state.conj()  # the equations are real
        terms = (each(x) / step**n for each, step in zip(self.circles[moved], steps, strict=True))
        return math.factorial(n) * sum(terms) / count


def observables(
    system: System, points: dict[str, np.ndarray], drive: Drive
) -> tuple[np.ndarray, np.ndarray]:
    """Values and error bounds, shape (observable, point). The frequency is the parameter `w`."""
    found = []
    for row in zip(*points.values(), strict=True):
        point = dict(zip(points, row, strict=True))
        width = point[system.spread.width] if system.spread else 0
        panels = _panels(system, drive, point, width)
        observers = [_Observer(system, point, panels, effort, width) for effort in _EFFORTS]
        found.append([[each.call_mean(name) for name in system.observables] for each in observers])
    coarse, fine = np.transpose(found, (1, 2, 0))
    return fine, abs(fine - coarse) + _ROUNDING
