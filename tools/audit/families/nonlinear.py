"""A parameter that enters through one function or several: swept, integrated or averaged."""

from __future__ import annotations

from numpy.random import Generator

from tools.audit.families import atoms
from tools.audit.families.pieces import one_of
from tools.audit.trial import Trial


def draw(random: Generator) -> Trial:
    use = one_of(random, ("swept", "swept", "integrated", "averaged", "averaged"))
    how = one_of(random, ("one function", "several functions", "a sharp function"))
    levels = one_of(random, (2, 3, 4, 5) if use == "swept" else (2, 2, 3))
    system = atoms.atom(random, levels, random.uniform(-8 if use == "swept" else -4, -1))
    system, x = atoms.with_parameter(random, system, "x", how)
    system = atoms.with_entries(system, observables={"contrast": "dipole / (1 + top)"})
    if use == "swept":
        system = atoms.with_axis(random, system, x, one_of(random, (5, 41, 300, 2001)))
        return atoms.trial(random, "nonlinear", f"{how}, swept", system, 25)
    if use == "integrated":
        area = f"integral({one_of(random, ('top', 'contrast'))}, x)"
        system = atoms.with_entries(system, observables={"area": area})
        system = atoms.with_axis(random, system, x, one_of(random, (2, 3)))
        return atoms.trial(random, "nonlinear", f"{how}, integrated", system, 3)
    system, y = atoms.with_parameter(random, system, "y", "linear")
    over, axis = (x, y) if random.random() < 0.7 else (y, x)
    system = atoms.with_law(random, system, over)
    system = atoms.with_axis(random, system, axis, one_of(random, (3, 40)) if levels == 2 else 2)
    if system.spread.kind != "lorentzian" and random.random() < 0.4:
        system = atoms.with_entries(system, observables={"moment": f"{over.name}^2 * P"})
    shape = f"{how}, {'averaged' if over is x else 'swept under an average'}"
    return atoms.trial(random, "nonlinear", shape, system, 3)
