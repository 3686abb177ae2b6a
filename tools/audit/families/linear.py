"""A model that is linear in one parameter, with a hard sweep or law of that parameter."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.random import Generator

from tools.audit.families.linear_models import FAMILIES, Model
from tools.audit.families.pieces import decades
from tools.audit.reference import laws
from tools.audit.reference.maps import Part
from tools.audit.reference.rational import AGREEMENT, Exact, Rational
from tools.audit.trial import Right, Trial, remembered

_RATIONAL_UP_TO = 40  # unknowns


@dataclass(frozen=True)
class Study:
    family: str
    model: Model
    shape: str  # the kind of range, or the law
    axis: str  # v, or the `middle` or `width` of the law
    points: np.ndarray
    tolerance: float
    law: dict[str, float] | None = None  # its middle and width

    @property
    def is_large(self) -> bool:
        return len(self.model.fixed.hamiltonian) ** 2 > _RATIONAL_UP_TO

    def trial(self) -> Trial:
        model, operators, jumps, files = self.model, {}, [], {}
        for label, part, factor in (("0", model.fixed, ""), ("1", model.slope, " * v")):
            operators[f"H{label}"] = part.hamiltonian
            for k, (rate, operator) in enumerate(part.jumps):
                operators[f"C{label}{k}"] = operator
                jumps.append({"rate": f"{float(rate)!r}{factor}", "operator": f"C{label}{k}"})
        operators |= {f"A_{name}": matrix for name, matrix in model.operators.items()}
        config = {
            "spaces": {"q": {"levels": len(model.fixed.hamiltonian)}},
            "operators": {name: {"matrix": matrix} for name, matrix in operators.items()},
            "hamiltonian": "H0 + v * H1",
            "lindblad": jumps,
            "observables": {name: f"A_{name}" for name in model.operators}
            | {name: "{} / {}^{}".format(*ratio) for name, ratio in model.ratios.items()},
            "tolerance": self.tolerance,
        }
        if self.shape not in laws.MEASURED:
            config["sweep"] = {self.axis: self.points}
        if self.law:
            config["parameters"] = {"v": 0, **self.law}
            law, files = laws.entry(self.shape, **self.law)
            config["distribution"] = {"v": law}
        most = 6 if self.is_large or self.law else 400
        return Trial(self.family, self.shape, config, remembered(self.right), most, files)

    @cached_property
    def _solver(self) -> Exact | Rational:
        model = self.model
        exact = Exact(model.fixed, model.slope, list(model.operators.values()))
        places = (model.focus + share * model.reach for share in (0.31, 7.7))
        return exact if self.is_large else exact.rational(*places)

    def right(self, indices: np.ndarray) -> Right:
        solver, points = self._solver, self.points[indices].tolist()
        if self.law is None:
            means = solver.at(points)
        elif isinstance(solver, Exact):
            means = solver.at(self.law["middle"] + self.law["width"] * laws.ROWS).mean(0)[None]
        else:
            placed = [(self.law | {self.axis: point}).values() for point in points]
            resolvent = laws.LAWS[self.shape].resolvent
            means = np.array([solver.mean(partial(resolvent, *each)) for each in placed])
        means = np.where(abs(means) > float(AGREEMENT), means, 0)
        values = dict(zip(self.model.operators, means.T, strict=True))
        with np.errstate(all="ignore"):
            for name, (above, below, power) in self.model.ratios.items():
                values[name] = values[above] / values[below] ** power
        doubt = np.full(len(indices), float(AGREEMENT))
        return {name: (each, doubt) for name, each in values.items()}


def draw(family: str, random: Generator) -> Trial:
    model = FAMILIES[family](random)
    if random.random() < 0.3:
        model = _in_units(model, decades(random, -15, 15), decades(random, -15, 15))
    tolerance = float(random.choice([1e-8, 1e-5, 1e-11], p=[0.8, 0.1, 0.1]))
    if random.random() < 0.55:
        shape, points = _range(random, model)
        return Study(family, model, shape, "v", points, tolerance).trial()
    kinds = [kind for kind, law in laws.LAWS.items() if law.lowest > -np.inf or not model.positive]
    kind = "samples" if family == "large" else str(random.choice([*kinds, *kinds[:2], *kinds[:1]]))
    axis, points, law = _placement(random, model, kind)
    if tolerance < 1e-8:  # each point may then need a long quadrature of its own
        points = points[:5]
    return Study(family, model, kind, axis, points, tolerance, law).trial()


def _in_units(model: Model, time: float, parameter: float) -> Model:
    def scaled(part: Part, factor: float) -> Part:
        return Part(part.hamiltonian * factor, [(rate * factor, c) for rate, c in part.jumps])

    parts = scaled(model.fixed, time), scaled(model.slope, time / parameter)
    place = model.focus * parameter, model.reach * parameter
    return Model(*parts, model.operators, model.ratios, *place, model.positive)


def _range(random: Generator, model: Model) -> tuple[str, np.ndarray]:
    shape = str(random.choice(["plain", "wide", "log", "far", "many"]))
    many = 20_001 if len(model.fixed.hamiltonian) < 10 else 1_001
    count = many if shape == "many" else int(random.choice([5, 41, 301]))
    if shape == "log":
        steps = np.geomspace(decades(random, -8, -1), decades(random, 1, 7), count)
    elif shape == "far":
        steps = decades(random, 1, 6) * np.linspace(1, 1 + decades(random, -6, 0), count)
    else:
        stretch = decades(random, *{"plain": (0, 0), "wide": (2, 6), "many": (0, 3)}[shape])
        steps = stretch * np.linspace(0 if model.positive else -1, 1, count)
    points = model.focus + model.reach * steps
    # In this form a frozen copy can give a long axis by its ends.
    return shape, np.linspace(*points[[0, -1]], count) if shape == "many" else points


def _placement(
    random: Generator, model: Model, kind: str
) -> tuple[str, np.ndarray, dict[str, float]]:
    width = model.reach * decades(random, *((-7, 6) if random.random() < 0.6 else (-1, 3)))
    offset = model.reach * random.normal() * (random.random() < 0.6)
    middle = model.focus + (abs(offset) + 1.01 * width if model.positive else offset)
    if kind == "exponential":
        middle = 0.0
    if kind in (*laws.MEASURED, "uniform"):  # so that the rows and the ends are exact doubles
        width = 2.0 ** np.floor(np.log2(width))
        middle = np.ceil(middle / width * 64) * width / 64
    law = {"middle": float(middle), "width": float(width)}
    if kind in laws.MEASURED:
        return "width", np.array([width]), law
    if kind == "exponential" or random.random() < 0.5:
        # Two widths that both vary take a nested quadrature, which is slow.
        shares = [1] if kind == "voigt" else [1, 2.0**-3, 2.0**-10, 2.0**-20]
        closed = "loc" not in laws.LAWS[kind].fields and middle != 0
        return "width", width * np.array(shares + [0] * int(closed)), law
    step = 2.0 ** np.floor(np.log2(max(width, model.reach)))
    return "middle", middle + step * np.arange(random.choice([2, 65], p=[0.8, 0.2])) / 16, law
