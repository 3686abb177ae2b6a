"""A small random atom into which a family puts its own parameters, and its sweeps and laws."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from tools.audit.families.pieces import decades, full, one_of, short, unit, with_adjoint
from tools.audit.reference import stationary
from tools.audit.reference.system import Spread, System
from tools.audit.trial import Right, Trial, coordinates, remembered

ENERGIES, RATES = ("detuning", "drive", "shift"), ("decay", "dephasing")
_FUNCTIONS = (
    *("{0}^2", "({0}^3 - {0})", "exp(-{0}^2)", "cos({0})", "sin(2*{0})", "tanh({0})"),
    *("1/(1 + {0}^2)", "sqrt(1 + {0}^2)"),
)
_POSITIVE_FUNCTIONS = ("{0}^2", "exp(-{0}^2)", "(1 + cos({0}))", "1/(1 + {0}^2)", "exp({0}/4)")


def atom(random: Generator, levels: int, slowest: float = -1) -> System:
    """A ladder, or full matrices. The first decay is near 1, the others down to 10^slowest."""
    steps = [unit(levels, i, i + 1) for i in range(levels - 1)]
    top, phase = unit(levels, levels - 1, levels - 1), np.exp(2j * np.pi * random.random())
    matrices = {
        "detuning": np.diag([0.0, *np.ones(levels - 1)]),
        "drive": with_adjoint(steps[0]) / 2,
        "shift": top if levels > 2 else with_adjoint(phase * steps[0]) / 2,
    }
    if levels > 2:
        matrices["coupling"] = with_adjoint(phase * sum(steps[1:])) / 2
    if random.random() < 0.2:
        matrices["shift"] = with_adjoint(full(random, levels)) / 2
    hamiltonian = {name: (repr(short(decades(random, -1, 0.3))), m) for name, m in matrices.items()}
    jumps = {
        "decay": (repr(short(random.uniform(1, 1.5))), steps[0]),
        "dephasing": (repr(short(decades(random, slowest - 1, slowest))), top),
    }
    for k, step in enumerate(steps[1:]):
        jumps[f"upper{k}"] = repr(short(decades(random, slowest, slowest / 2))), step
    operators = {"G": unit(levels, 0, 0), "P": top, "X": with_adjoint((0.6 + 0.8j) * steps[0])}
    operators |= {"down": steps[0], "up": steps[0].T}
    return System(hamiltonian, jumps, operators, {"top": "P", "dipole": "X"})


def coefficient(system: System, slot: str) -> str:
    return (system.hamiltonian | system.jumps)[slot][0]


def with_coefficient(system: System, slot: str, text: str) -> System:
    group = "jumps" if slot in system.jumps else "hamiltonian"
    terms = getattr(system, group)
    return replace(system, **{group: terms | {slot: (text, terms[slot][1])}})


def with_entries(system: System, **groups: dict[str, Any]) -> System:
    """Adds to the observables, the parameters or the sweep."""
    return replace(system, **{key: getattr(system, key) | new for key, new in groups.items()})


@dataclass(frozen=True)
class Parameter:
    name: str
    how: str  # it enters: linearly, through one function, or through several
    positive: bool = False  # it is a rate


def with_parameter(
    random: Generator, system: System, name: str, how: str, slots: tuple[str, ...] = ()
) -> tuple[System, Parameter]:
    """Adds the parameter to some coefficients, or lets it scale or replace them."""
    slots = slots or (*ENERGIES, *RATES)
    count = {"linear": 1, "one function": random.integers(1, 3), "several functions": 2}[how]
    chosen = [str(slot) for slot in random.permutation(slots)[:count]]
    is_rate = any(slot in system.jumps for slot in chosen)
    functions = random.permutation(_POSITIVE_FUNCTIONS if is_rate else _FUNCTIONS)
    for k, slot in enumerate(chosen):
        form = "{0}" if how == "linear" else functions[k * (how == "several functions")]
        old, new = coefficient(system, slot), form.format(name)
        if slot not in system.jumps and random.random() < 0.5:
            is_number = not any(other in old for other in system.parameters)
            text = new if is_number else f"({old}) * {new}"
        else:
            text = f"{old} + {new}"
        system = with_coefficient(system, slot, text)
    system = with_entries(system, parameters={name: short(random.uniform(0.2, 1.2))})
    return system, Parameter(name, how, is_rate and how == "linear")


def with_axis(random: Generator, system: System, parameter: Parameter, count: int) -> System:
    """Half of the axes hold zero, where a coefficient may vanish."""
    reach = short(decades(random, 0, 1.5 if parameter.how == "linear" else 0.7))
    low = 0 if parameter.positive or (count % 2 == 0) else -reach
    low += short(random.uniform(0, 0.3)) * (random.random() < 0.5)
    points = np.linspace(low, reach, count)
    return with_entries(system, sweep={parameter.name: points})


def with_law(random: Generator, system: System, parameter: Parameter, widest: float = 2) -> System:
    """A law with the parameters `middle` and `width`. The width goes up to 10^widest."""
    if parameter.how == "linear":
        kinds, width = ("gaussian", "gaussian", "lorentzian", "uniform", "laplace"), (-1, widest)
    else:
        kinds, width = ("gaussian", "uniform"), (-1.5, 0)
    kind = one_of(random, ("uniform", "gamma") if parameter.positive else kinds)
    placed = {"middle": short(random.normal()), "width": short(decades(random, *width))}
    if parameter.positive:
        placed["middle"] = short(abs(placed["middle"]) + 1.1 * placed["width"])
    return replace(with_entries(system, parameters=placed), spread=Spread(parameter.name, kind))


def trial(
    random: Generator,
    family: str,
    shape: str,
    system: System,
    most: int,
    reference: Callable = stationary.observables,
    **keys: Any,
) -> Trial:
    """`keys` go into the config."""

    def right(points: np.ndarray) -> Right:
        fixed = {name: np.full(len(points), float(at)) for name, at in system.parameters.items()}
        values, doubts = reference(system, fixed | coordinates(system.sweep, points))
        return dict(zip(system.observables, zip(values, doubts, strict=True), strict=True))

    config = system.config() | {"tolerance": 1e-5 if random.random() < 0.1 else 1e-8} | keys
    if system.spread:
        shape = f"{shape}, {system.spread.kind}"
    return Trial(family, shape, config, remembered(right), most)
