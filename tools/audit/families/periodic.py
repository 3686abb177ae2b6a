"""Periodic drives: smooth ones, high harmonics, and narrow pulses and gates."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from tools.audit.families import atoms, initial
from tools.audit.families.pieces import decades, one_of, short
from tools.audit.reference import propagator
from tools.audit.reference.propagator import Drive
from tools.audit.reference.system import Spread, System
from tools.audit.trial import Trial

Wave = tuple[str, Drive]  # a function of w t between 0 and about 2


def _smooth(random: Generator) -> Wave:
    phase = f"w*t + {short(random.uniform(0, 6))}"
    text, harmonic = one_of(
        random,
        (
            ("(1 + cos(w*t))", 3),
            (f"(1 + sin({phase}))", 3),
            (f"(1 + cos(w*t)/2 + sin(2*({phase}))/2)", 5),
            (f"exp(cos({phase}) - 0.5)", 6),
            (f"1/(1.5 + cos({phase}))", 10),
            (f"(1 + tanh(2*cos({phase})))", 14),
        ),
    )
    return text, Drive(harmonic=harmonic)


def _high(random: Generator, harmonics: tuple[int, ...]) -> Wave:
    """A grid whose size divides the harmonic takes it for a constant."""
    n = one_of(random, harmonics)
    return f"(1 + cos({n}*w*t))", Drive(harmonic=n + 3)


def _pulse(random: Generator) -> Wave:
    centre, width = short(random.uniform(0, 6.28)), short(decades(random, -3, -0.7))
    edges = centre + width * np.arange(-9, 10)
    return f"exp(-2*sin((w*t - {centre})/2)^2 / {width}^2)", Drive(tuple(edges))


def _gate(random: Generator) -> Wave:
    centre = short(random.uniform(0, 6.28))
    level = round(math.cos(decades(random, -2.7, 0.2)), 7)
    edges = centre - math.acos(level), centre + math.acos(level)
    return f"(1 + sign(cos(w*t - {centre}) - {level}))/2", Drive(edges)


def _driven(random: Generator, system: System, wave: str) -> tuple[System, str]:
    """The wave, of amplitude `a`, in an energy or a rate. The detuning is x. Gives the slot too."""
    slot = one_of(random, (*atoms.ENERGIES, *atoms.RATES))
    system, _ = atoms.with_parameter(random, system, "x", "linear", ("detuning",), units=(1,))
    system = atoms.with_coefficient(system, slot, f"{atoms.coefficient(system, slot)} + a * {wave}")
    drive = {"w": short(decades(random, -0.1, 0.7)), "a": short(decades(random, -0.7, 0.3))}
    return atoms.with_entries(system, parameters=drive), slot


def _trial(
    random: Generator, family: str, shape: str, system: System, *drives: Drive, **floquet: int
) -> Trial:
    edges = tuple(edge for drive in drives for edge in drive.edges)
    drive = Drive(edges, max(drive.harmonic for drive in drives))
    reference = partial(propagator.observables, drive=drive)
    keys = {"frequency": "w", **floquet}
    return atoms.trial(random, family, shape, system, 3, reference, floquet=keys)


def _swept(random: Generator, system: System, counts: tuple) -> System:
    name = one_of(random, "xxaw")
    ends = {"x": (-3, 3), "a": (0, 2), "w": (1, 4)}[name]
    return atoms.with_entries(system, sweep={name: np.linspace(*ends, one_of(random, counts))})


def _averaged(random: Generator, system: System, slot: str, kinds: tuple[str, ...]) -> System:
    """Over the detuning, or over an amplitude that is no rate. There is no sweep."""
    name = "a" if slot in atoms.ENERGIES and random.random() < 0.3 else "x"
    placed = {"middle": short(random.uniform(0.3, 1)), "width": short(decades(random, -1, -0.3))}
    system = atoms.with_entries(system, parameters=placed)
    return replace(system, spread=Spread(name, one_of(random, kinds)))


def smooth(random: Generator) -> Trial:
    return one_of(random, (*[_signals] * 7, _multiphoton, _multiphoton, _overtone, _conserved))(
        random
    )


def _multiphoton(random: Generator) -> Trial:
    """A slowly decaying atom, swept across a line that takes up to nine quanta of the drive."""
    quanta, amplitude = int(random.integers(2, 10)), short(decades(random, -0.7, 0.3))
    system = atoms.atom(random, 2, slowest=-3)
    texts = {"detuning": "x", "drive": "a * cos(w*t)", "shift": one_of(random, ("0", "0.05"))}
    for slot, text in (texts | {"decay": repr(short(decades(random, -3, -1)))}).items():
        system = atoms.with_coefficient(system, slot, text)
    shifted = quanta - amplitude**2 * quanta / (4 * (quanta**2 - 1))  # Bloch and Siegert's shift
    axis = shifted + short(decades(random, -2.5, -0.5)) * np.linspace(
        -1, 1, one_of(random, (3, 41))
    )
    system = atoms.with_entries(system, parameters={"w": 1, "a": amplitude}, sweep={"x": axis})
    system = replace(system, observables={"top": "P"})
    return _trial(random, "periodic", f"{quanta} photons", system, Drive())


def _overtone(random: Generator) -> Trial:
    """The number of the drive's harmonic is swept."""
    system, slot = _driven(random, atoms.atom(random, 2), "(1 + cos(n*w*t))")
    sweep = {"n": np.arange(1.0, one_of(random, (4, 6)))}
    system = atoms.with_entries(system, sweep=sweep, observables={"square": "dipole^2"})
    return _trial(random, "periodic", f"swept harmonic, {slot}", system, Drive(harmonic=10))


def _conserved(random: Generator) -> Trial:
    """Several periodic states, among which `initial` chooses."""
    kind, (wave, drive) = one_of(random, ("sectors", "dark pair")), _smooth(random)
    system, slot = _driven(random, initial.degenerate(random, kind, slowest=-1), wave)
    system = _swept(random, system, (2,))
    return _trial(random, "periodic", f"initial, {kind}, {slot}", system, drive)


def _signals(random: Generator) -> Trial:
    """Means, harmonics and waveforms, or slopes in the amplitude, also where that is zero."""
    averaged, slopes = random.random() < 0.25, random.random() < 0.4
    wave, drive = _smooth(random)
    levels = 2 if averaged or slopes else one_of(random, (2, 3))
    system, slot = _driven(random, atoms.atom(random, levels), wave)
    if slopes:
        system = atoms.with_entries(system, parameters={"a": 0.0} if random.random() < 0.5 else {})
        name = one_of(random, "aaaxw")
        read = {
            "gain": f"diff(harmonic(dipole, 1), {name})",
            "slope": f"diff(mean(top), {name}, {one_of(random, (1, 2))})",
        }
    else:
        read = {
            "beat": f"harmonic({one_of(random, ('dipole', 'down'))}, {one_of(random, (1, -1, 2))})",
            "signal": one_of(
                random,
                ("2 * cos(w*t) * dipole", "top^2", "at(dipole, 0.7)", "peak_to_peak(dipole)"),
            ),
        }
        f = one_of(random, ("0", "w", short(random.normal() * 2)))
        lines = {"line": f"spectrum(up, down, {f})", "shot": f"noise(decay, {f})"}
        read |= {} if averaged else {"flow": "current(decay)", **lines}
    system = atoms.with_entries(system, observables=read)
    if averaged:
        system = _averaged(
            random, system, slot, ("uniform",) if slopes else ("gaussian", "uniform")
        )
    else:
        system = _swept(random, system, (3,) if slopes else (3, 41))
    return _trial(random, "periodic", f"{'slopes' if slopes else 'means'}, {slot}", system, drive)


def sharp(random: Generator) -> Trial:
    """A feature that falls between the points of a grid: in an observable, an energy or a rate."""
    inside, averaged = random.random() < 0.6, random.random() < 0.15
    harmonics = (8, 16, 31, 32, 64, 512) if inside else (32, 64, 128, 256, 360)
    name = one_of(random, ("pulse", "gate") if averaged else ("pulse", "gate", "high harmonic"))
    draw = {"pulse": _pulse, "gate": _gate}.get(name, partial(_high, harmonics=harmonics))
    (feature, known), (wave, drive) = draw(random), _smooth(random)
    system, slot = _driven(random, atoms.atom(random, 2), feature if inside else wave)
    if not inside:
        gated = {"gated": f"{feature} * top", "tone": f"harmonic({feature} * dipole, 1)"}
        system = atoms.with_entries(system, observables=gated)
    if averaged:
        system = _averaged(random, system, slot, ("uniform",))
    else:
        system = _swept(random, system, (2, 3))
    fixed = {"order": one_of(random, (8, 20))} if inside and random.random() < 0.25 else {}
    if inside and not fixed:
        reads = ("harmonic(dipole, 2)", "top^2", "at(dipole, 0.7)")
        reads += (
            () if averaged else ("peak_to_peak(dipole)", "diff(mean(top), a)", "current(decay)")
        )
        system = atoms.with_entries(system, observables={"signal": one_of(random, reads)})
    shape = f"{name} in {slot if inside else 'an observable'}{', fixed order' * bool(fixed)}"
    return _trial(random, "pulses", shape, system, known, drive, **fixed)
