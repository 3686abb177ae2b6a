"""Maps of over 10,000 points, on two or three axes, each linear or not."""

from __future__ import annotations

from dataclasses import replace

from numpy.random import Generator

from tools.audit.families import atoms
from tools.audit.families.pieces import one_of
from tools.audit.trial import Trial

_SIZES = ((101, 103), (3, 3401), (5003, 2), (128, 129), (21, 22, 23), (2, 71, 73), (1700, 2, 3))
_WAYS = ("linear", "linear", "one function", "several functions")


def draw(random: Generator) -> Trial:
    averaged, sizes = random.random() < 0.2, one_of(random, _SIZES)
    system, ways = atoms.atom(random, 2 if averaged else int(random.integers(2, 4)), -2), []
    for name, size in zip("xyz", sizes, strict=False):
        ways.append(one_of(random, _WAYS))
        system, axis = atoms.with_parameter(random, system, name, ways[-1])
        system = atoms.with_axis(random, system, axis, size)
    shape = " by ".join(f"{size} ({how})" for size, how in zip(sizes, ways, strict=True))
    if not averaged:
        extra = one_of(random, ("dipole / (1 + top)", "diff(top, x)", "noise(decay)"))
        system = atoms.with_entries(system, observables={"extra": extra})
        return atoms.trial(random, "maps", shape, system, 20)
    system, v = atoms.with_parameter(random, system, "v", "linear", ("detuning",))
    system = atoms.with_law(random, system, v, widest=1)
    # A Krylov basis or a quadrature at each of so many points passes the time limit.
    return replace(atoms.trial(random, "maps", shape, system, 2), engines=("dense",))
