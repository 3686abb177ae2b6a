"""A parameter that enters through one function or through several, swept or averaged."""

from __future__ import annotations

from numpy.random import Generator

from tools.audit.families import atoms
from tools.audit.families.pieces import one_of
from tools.audit.trial import Trial


def draw(random: Generator) -> Trial:
    averaged, how = random.random() < 0.4, one_of(random, ("one function", "several functions"))
    levels = int(random.integers(2, 4 if averaged else 5))
    system = atoms.atom(random, levels, random.uniform(-3 if averaged else -6, -1))
    system, x = atoms.with_parameter(random, system, "x", how)
    system = atoms.with_entries(system, observables={"contrast": "dipole / (1 + top)"})
    if not averaged:
        system = atoms.with_axis(random, system, x, one_of(random, (5, 41, 300, 2001)))
        return atoms.trial(random, "nonlinear", f"{how} of the axis", system, 25)
    system, y = atoms.with_parameter(random, system, "y", "linear")
    over, axis = (x, y) if random.random() < 0.7 else (y, x)
    system = atoms.with_axis(random, atoms.with_law(random, system, over), axis, 3)
    shape = f"{how} of the {'averaged parameter' if over is x else 'axis'}"
    return atoms.trial(random, "nonlinear", shape, system, 3)
