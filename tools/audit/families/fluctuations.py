"""Spectra, currents and noise: swept, integrated, and averaged over laws far wider than a line."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from tools.audit.families import atoms
from tools.audit.families.pieces import decades, one_of, short, unit
from tools.audit.reference.system import System
from tools.audit.trial import Trial

_SPECTRA = ("spectrum(up, down, f)", "spectrum(down, up, f)", "spectrum(X, P, f)")
_WAYS = ("linear", "linear", "linear", "one function", "several functions")


def _emitter(random: Generator, levels: int) -> System:
    """Half of them are pumped, and so emit at their own frequency however far it is detuned."""
    system = atoms.atom(random, levels, random.uniform(-6, -1))
    if random.random() < 0.5:
        pump = repr(short(decades(random, -2, 0))), unit(levels, 1, 0)
        system = atoms.with_entries(system, jumps={"pump": pump})
    return replace(system, observables={"top": "P"})


def spectra(random: Generator) -> Trial:
    shape = one_of(random, ("swept", "swept", "integrated", "averaged", "averaged"))
    system = _emitter(random, one_of(random, (2, 3, 4) if shape == "swept" else (2, 2, 2, 3)))
    system = atoms.with_entries(system, observables={"line": one_of(random, _SPECTRA)})
    if shape == "averaged":
        slots = ("detuning",) if random.random() < 0.7 else ()
        how = "linear" if slots else one_of(random, _WAYS)
        system, v = atoms.with_parameter(random, system, "v", how, slots)
        system = atoms.with_law(
            random, system, v, widest=4.5 if slots and system.levels == 2 else 2
        )
        frequencies = [short(random.normal() * max(1, system.parameters["width"] / v.unit))]
        frequencies += [short(random.normal())] * (system.levels == 2)
        if system.levels == 2 and random.random() < 0.15:
            system = atoms.with_entries(system, observables={"slope": "diff(line, f)"})
    elif shape == "integrated":
        far = short(decades(random, 0, 4))
        system = atoms.with_coefficient(system, "detuning", repr(short(far * random.normal() / 2)))
        system = atoms.with_entries(system, observables={"area": "integral(line, f)"})
        frequencies = [-far, short(far * random.uniform(0.5, 2))]
    else:
        system, x = atoms.with_parameter(random, system, "x", one_of(random, _WAYS))
        system = atoms.with_axis(random, system, x, one_of(random, (2, 3)))
        slope = f"diff(line, {one_of(random, 'fx')})"
        system = atoms.with_entries(
            system, observables={"slope": slope} if x.how == "linear" else {}
        )
        frequencies = short(decades(random, -3, 2)) * np.linspace(-1, 1, one_of(random, (5, 101)))
    system = atoms.with_entries(system, sweep={"f": np.array(frequencies)})
    return atoms.trial(random, "spectra", shape, system, 4)


def noise(random: Generator) -> Trial:
    averaged, how = random.random() < 0.4, one_of(random, _WAYS)
    system = _emitter(random, one_of(random, (2, 2, 3) if averaged else (2, 3, 4)))
    jump = one_of(random, list(system.jumps))
    counts = {"flow": f"current({jump})", "shot": f"noise({jump})", "excess": "shot - flow / 2"}
    system = atoms.with_entries(system, observables=counts)
    system, x = atoms.with_parameter(random, system, "x", how)
    if averaged:
        system = atoms.with_law(random, system, x, widest=4)
        system, y = atoms.with_parameter(random, system, "y", one_of(random, _WAYS))
        system = atoms.with_axis(random, system, y, 2)
    else:
        system = atoms.with_entries(system, observables={"slope": "diff(shot, x)"})
        system = atoms.with_axis(random, system, x, one_of(random, (5, 40)))
    return atoms.trial(random, "noise", f"{how}, of {jump}", system, 8)
