"""A small random atom into which a family puts its own parameters, and its sweeps and laws."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from tools.audit.families.pieces import decades, full, one_of, short, unit, with_adjoint
from tools.audit.reference import formulas, stationary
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
    """Adds to the system's mappings, such as `observables`."""
    return replace(system, **{key: getattr(system, key) | new for key, new in groups.items()})


@dataclass(frozen=True)
class Parameter:
    name: str
    how: str  # it enters: "linear", "one function", "several functions" or "a sharp function"
    positive: bool  # it is a rate
    unit: float


def _sharp(random: Generator) -> tuple[str, np.ndarray]:
    """A positive function with a kink, a narrow bump or a steep step, and where that lies."""
    place, width = short(random.uniform(0.1, 1)), short(decades(random, -3.5, -1))
    scaled = f"(({{0}} - {place})/{width})"
    return one_of(
        random,
        (
            (f"abs({{0}} - {place})", np.array([place])),
            (f"exp(-{scaled}^2)", place + width * np.arange(-8, 9, 2)),
            (f"(1 + tanh({scaled}))", place + width * np.r_[-24, -16, -8:9:2, 16, 24]),
        ),
    )


def with_parameter(
    random: Generator,
    system: System,
    name: str,
    how: str,
    slots: tuple[str, ...] = (),
    units: tuple[float, ...] = (1, 1, 1, 1, 1, 1, 2.0**-20, 2.0**13),
) -> tuple[System, Parameter]:
    """Adds the parameter to some coefficients, or lets it scale or replace them."""
    count = {"one function": random.integers(1, 3), "several functions": 2}.get(how, 1)
    chosen = [str(slot) for slot in random.permutation(slots or (*ENERGIES, *RATES))[:count]]
    is_rate, size = any(slot in system.jumps for slot in chosen), one_of(random, units)
    forms = list(random.permutation(_POSITIVE_FUNCTIONS if is_rate else _FUNCTIONS))
    if how == "linear":
        forms[0] = "{0}"
    elif how == "a sharp function":
        forms[0], edges = _sharp(random)
        system = with_entries(system, edges={name: size * edges})
    for k, slot in enumerate(chosen):
        old, form = coefficient(system, slot), forms[k * (how == "several functions")]
        new = form.format(name if size == 1 else f"({name}/{size})")
        if slot not in system.jumps and how != "a sharp function" and random.random() < 0.5:
            text = f"({old}) * {new}" if formulas.names(formulas.parse(old)) else new
        else:
            text = f"{old} + {new}"
        system = with_coefficient(system, slot, text)
    value = size * short(random.uniform(0.2, 1.2))
    system = with_entries(system, parameters={name: value}, units={name: size})
    return system, Parameter(name, how, is_rate and how == "linear", size)


def with_axis(random: Generator, system: System, parameter: Parameter, count: int) -> System:
    """Half of the axes hold zero, where a coefficient may vanish."""
    reach = short(decades(random, 0, 2.5 if parameter.how == "linear" else 0.7))
    low = 0 if parameter.positive or (count % 2 == 0) else -reach
    low += short(random.uniform(0, 0.3)) * (random.random() < 0.5)
    points = np.linspace(low * parameter.unit, reach * parameter.unit, count)
    points[abs(points) < 1e-9 * parameter.unit] = 0  # not a rounding error away from it
    return with_entries(system, sweep={parameter.name: points})


def with_law(random: Generator, system: System, parameter: Parameter, widest: float = 3) -> System:
    """A law with the parameters `middle` and `width`. The width goes up to 10^widest units."""
    if parameter.how == "linear":
        kinds, span = ("gaussian", "gaussian", "lorentzian", "uniform", "laplace"), (-1, widest)
    else:
        kinds, span = ("gaussian", "uniform"), (-1, 0.3)
    kind = one_of(random, ("uniform", "gamma") if parameter.positive else kinds)
    middle, width = short(random.normal()), short(decades(random, *span))
    if parameter.positive:
        middle = short(abs(middle) + 1.1 * width)
    placed = {"middle": middle * parameter.unit, "width": width * parameter.unit}
    system = with_entries(system, parameters=placed, units=dict.fromkeys(placed, parameter.unit))
    return replace(system, spread=Spread(parameter.name, kind))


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

    # A reference in doubles, or with a quadrature, has too few digits for a tight tolerance.
    is_exact = not (
        system.spread or keys or any(formulas.calls("integral", system.observables.values()))
    )
    tolerance = one_of(random, (1e-5, 1e-11 if is_exact else 1e-8, *[1e-8] * 8))
    config = system.config() | {"tolerance": tolerance} | keys
    if system.spread:
        shape = f"{shape}, {system.spread.kind}"
    return Trial(family, shape, config, remembered(right), most)
