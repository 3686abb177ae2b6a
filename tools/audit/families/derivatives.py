"""Derivatives up to the sixth: along the axis, in other parameters, mixed, and of averages."""

from __future__ import annotations

from dataclasses import replace

from numpy.random import Generator

from tools.audit.families import atoms
from tools.audit.families.pieces import one_of
from tools.audit.reference.system import Spread
from tools.audit.trial import Trial

_WAYS = ("linear", "linear", "one function", "several functions")
_SIGNALS = ("top", "dipole", "dipole / (1 + top)", "log(1 + top) * dipole")


def draw(random: Generator) -> Trial:
    averaged = random.random() < 0.35
    levels = one_of(random, (2, 2, 3) if averaged else (2, 3, 3, 4))
    system = atoms.atom(random, levels, random.uniform(-3 if averaged else -7, -1))
    system, x = atoms.with_parameter(random, system, "x", one_of(random, _WAYS))
    system, p = atoms.with_parameter(random, system, "p", one_of(random, _WAYS))
    shape, signal = f"axis: {x.how}, other: {p.how}", one_of(random, _SIGNALS)
    if random.random() < 0.3:  # its coefficient may vanish there, but not the slope
        system = atoms.with_entries(system, parameters={"p": 0.0})
    if not averaged:
        slopes = {
            "along": f"diff({signal}, x, {one_of(random, (1, 1, 2, 3, 6))})",
            "across": f"diff({signal}, p, {one_of(random, (1, 1, 2, 4))})",
        }
        if random.random() < 0.4:
            slopes["mixed"] = f"diff(diff({signal}, p), x)"
        system = atoms.with_entries(system, observables=slopes)
        system = atoms.with_axis(random, system, x, one_of(random, (5, 40, 301)))
        return atoms.trial(random, "derivatives", shape, system, 5)
    system, v = atoms.with_parameter(random, system, "v", one_of(random, _WAYS[:3]))
    system = atoms.with_law(random, system, v, widest=2.5)
    name, axis = one_of(random, ("x", "p", "v", "middle", "width")), x
    signal = "dipole" if name == "v" else signal  # only what is linear in the state may name v
    if system.spread.kind == "gaussian" and name == "middle":  # a convolution
        system, name, axis = replace(system, spread=Spread("v", "gaussian", "v")), "v", v
    slope = f"diff({signal}, {name}, {one_of(random, (1, 1, 2))})"
    system = atoms.with_axis(
        random, atoms.with_entries(system, observables={"slope": slope}), axis, 2
    )
    return atoms.trial(random, "derivatives", f"{shape}, in {name}", system, 2)
