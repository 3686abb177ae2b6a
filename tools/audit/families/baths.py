"""Bloch-Redfield baths, leads of fermions, and matrices of rates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import mpmath
import numpy as np
from numpy.random import Generator

from tools.audit.families.pieces import decades, full, one_of, short, unit, with_adjoint
from tools.audit.reference.redfield import Reservoir, exact, steady_state
from tools.audit.trial import Right, Trial, remembered

_DIGITS = (110, 130)  # the coldest rate is exp(-150) of the others; the second run checks the first
_STEP = mpmath.mpf(10) ** -20  # of a central difference

# The shape of each density, as a config writes it and as a function.
_OF_BOSONS: dict[str, Callable[[Any], Any]] = {
    "w": lambda w: w,
    "w * exp(-w / 3)": lambda w: w * mpmath.exp(-w / 3),
    "w^3 / (1 + w^4)": lambda w: w**3 / (1 + w**4),
    "w / (0.0625 + (w - 1)^2) / 16": lambda w: w / (0.0625 + (w - 1) ** 2) / 16,
}
_OF_LEADS: dict[str, Callable[[Any], Any]] = {
    "1": lambda w: 1,
    "1 / (1 + w^2)": lambda w: 1 / (1 + w**2),
}


@dataclass
class _Bath:
    operator: np.ndarray
    strength: float
    shape: str
    temperature: float
    potential: float | None
    secular: bool

    def density(self, w: Any) -> Any:
        return self.strength * (_OF_BOSONS | _OF_LEADS)[self.shape](w)


@dataclass
class _Model:
    """H = fixed + x * moved. With no `moved`, x multiplies the first bath's temperature."""

    fixed: np.ndarray
    moved: np.ndarray | None
    baths: list[_Bath] = field(default_factory=list)
    rates: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    jumps: list[np.ndarray] = field(default_factory=list)

    def config(self, observed: np.ndarray) -> dict[str, Any]:
        matrices = {"H": self.fixed, "X": observed}
        if self.moved is not None:
            matrices["V"] = self.moved
        matrices |= {f"A{k}": bath.operator for k, bath in enumerate(self.baths)}
        matrices |= {f"C{k}": jump for k, jump in enumerate(self.jumps)}
        baths = {
            f"b{k}": {
                "operator": f"A{k}",
                "density": f"{bath.strength!r} * {bath.shape}",
                "temperature": repr(bath.temperature) + " * x" * (self.moved is None and not k),
                "secular": bath.secular,
            }
            | ({} if bath.potential is None else {"chemical_potential": bath.potential})
            for k, bath in enumerate(self.baths)
        }
        jumps = [{"rates": self.rates, "operators": [f"C{k}" for k in range(len(self.jumps))]}]
        return {
            "spaces": {"q": {"levels": len(self.fixed)}},
            "operators": {name: {"matrix": matrix} for name, matrix in matrices.items()},
            "hamiltonian": "H" if self.moved is None else "H + x * V",
            "lindblad": jumps if self.jumps else [],
            "baths": baths,
        }

    def values(self, x: Any, observed: np.ndarray) -> dict[str, Any]:
        reservoirs = [
            Reservoir(
                bath.operator,
                bath.density,
                bath.temperature * (x if self.moved is None and not k else mpmath.mpf(1)),
                bath.potential,
                bath.secular,
            )
            for k, bath in enumerate(self.baths)
        ]
        h = exact(self.fixed) + (0 if self.moved is None else exact(self.moved) * x)
        pairs = [
            (mpmath.mpc(r), self.jumps[i], self.jumps[j])
            for (i, j), r in np.ndenumerate(self.rates)
        ]
        rho, heat, current = steady_state(h, reservoirs, pairs)
        found = {"dipole": np.trace(exact(observed) @ rho).real, "top": rho[-1, -1].real}
        return found | ({"flow": heat[0], "I": current[0]} if self.baths else {})


def _bath(
    random: Generator, operator: np.ndarray, secular: bool, potential: float | None = None
) -> _Bath:
    shape = one_of(random, list(_OF_BOSONS if potential is None else _OF_LEADS))
    cold = potential is None and random.random() < 0.15
    temperature = 0.0 if cold else short(decades(random, -1.3, 0.7))
    return _Bath(operator, short(decades(random, -7, -1.3)), shape, temperature, potential, secular)


def _hermitian(random: Generator, levels: int) -> np.ndarray:
    matrix = with_adjoint(full(random, levels)) / 2
    return matrix.real if random.random() < 0.5 else matrix


def _with_rates(random: Generator, model: _Model, size: float) -> _Model:
    """With a matrix of rates that is often singular. Its entries are exact in a double."""
    count = one_of(random, (2, 3))
    root = np.round(8 * full(random, count))[:, : one_of(random, (count - 1, count))]
    root += np.eye(count, 1)
    model.rates = root @ root.conj().T * 2.0 ** np.round(np.log2(size / 64))
    model.jumps = [full(random, len(model.fixed)) for _ in range(count)]
    return model


def _bosons(random: Generator, kind: str, flags: list[bool]) -> _Model:
    levels = 8 if kind == "large" else one_of(random, (2, 3, 4))
    fixed, moved = _hermitian(random, levels), _hermitian(random, levels) / 2
    if kind == "crossing":  # at x = 0, exactly or all but; the ladder has equal Bohr frequencies
        fixed = np.diag(one_of(random, ([0.0, 1, 1], [0, 1, 1, 2], [0, 0, 1], [0, 1, 2])))
        gap = one_of(random, (0, 0, decades(random, -9, -3)))
        fixed = fixed + gap * with_adjoint(unit(len(fixed), 1, 2))
        levels, moved = len(fixed), np.diag(np.round(random.normal(size=len(fixed)), 2)) / 2
    model = _Model(fixed, None if kind == "temperature" else moved)
    model.baths = [_bath(random, _hermitian(random, levels), flag) for flag in flags]
    return _with_rates(random, model, decades(random, -6, -1)) if random.random() < 0.25 else model


def _dots(random: Generator, flags: list[bool]) -> _Model:
    """Two interacting modes with a gate x, between two leads."""
    first, second = np.kron(unit(2, 0, 1), np.eye(2)), np.kron(np.diag([1, -1]), unit(2, 0, 1))
    hop = one_of(random, (0, 1)) * decades(random, -5, 0) * np.exp(1j * random.normal())
    fixed = np.diag([0, 0, 0, short(random.uniform(0, 3))]) + with_adjoint(hop * first.T @ second)
    fixed += one_of(random, (0, 0.25)) * first.T @ first
    model = _Model(fixed, -np.diag([0.0, 1, 1, 2]))
    for flag, mode in zip(flags, (first, second), strict=True):
        operator = mode + short(random.normal()) * (first + second - mode)
        model.baths.append(_bath(random, operator, flag, short(random.normal())))
    return model


def baths(random: Generator) -> Trial:
    kind = one_of(random, (*3 * ("generic", "crossing", "temperature", "leads", "leads"), "large"))
    flags = one_of(random, ([True, True], [False, False], [False, True]))
    model = _dots(random, flags) if kind == "leads" else _bosons(random, kind, flags)
    axis = np.linspace(-1, 1, one_of(random, (3, 41)))
    if kind == "temperature":
        axis = np.linspace(1, 4, len(axis))
    elif kind == "crossing":
        axis = np.array([-0.5, -1e-4, 0, 1e-7, 1])
    # A secular state jumps where two Bohr frequencies meet.
    sloped = kind != "large" and (kind in ("generic", "temperature") or not any(flags))
    shape = f"{kind}, {sum(flags)} of 2 secular{', with jumps' * bool(model.jumps)}"
    return _trial(random, "baths", shape, model, axis[:2] if kind == "large" else axis, sloped)


def correlated(random: Generator) -> Trial:
    levels = one_of(random, (2, 3, 4))
    model = _Model(_hermitian(random, levels), _hermitian(random, levels))
    model = _with_rates(random, model, decades(random, -6, 1))
    axis = np.linspace(-3, 3, one_of(random, (5, 300)))
    return _trial(random, "correlated", f"{len(model.jumps)} operators", model, axis, True)


def _trial(
    random: Generator, family: str, shape: str, model: _Model, axis: np.ndarray, sloped: bool
) -> Trial:
    observed, last = _hermitian(random, len(model.fixed)), len(model.fixed) - 1
    asked = {"dipole": "X", "top": f"rho({last}, {last})"}
    if model.baths:
        asked["flow"] = "heat(b0)"
        if model.baths[0].potential is not None:
            asked["I"] = "current(b0)"
    if sloped and random.random() < 0.4:
        asked["slope"] = "diff(dipole, x)"

    def at(x: float, digits: int) -> dict[str, Any]:
        with mpmath.workdps(digits):
            found = model.values(mpmath.mpf(x), observed)
            if "slope" in asked:
                low, high = (model.values(x + step, observed)["dipole"] for step in (-_STEP, _STEP))
                found["slope"] = (high - low) / (2 * _STEP)
            return found

    def right(points: np.ndarray) -> Right:
        runs = [[at(x, digits) for x in axis[points].tolist()] for digits in _DIGITS]
        found = {
            name: np.array([[float(each[name]) for each in run] for run in runs]) for name in asked
        }
        return {
            name: (second, abs(first - second) + 1e-35) for name, (first, second) in found.items()
        }

    config = model.config(observed) | {
        "observables": asked,
        "sweep": {"x": axis},
        "tolerance": 1e-8,
    }
    return Trial(family, shape, config, remembered(right), 5 if len(axis) == 5 else 2)
