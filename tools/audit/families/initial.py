"""Models with several steady states, among which `initial` chooses."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from tools.audit.families import atoms
from tools.audit.families.pieces import decades, full, one_of, short, unit, with_adjoint
from tools.audit.reference.system import System
from tools.audit.trial import Trial

Matrices = tuple[list[np.ndarray], list[np.ndarray]]  # for atoms.ENERGIES and for atoms.RATES


def _sectors(random: Generator) -> Matrices:
    """Two blocks that nothing couples."""
    sector = np.array(one_of(random, ([0, 0, 1], [0, 1, 0, 1])))
    blocks = [full(random, len(sector)) * (sector[:, None] == sector) for _ in range(5)]
    return [with_adjoint(block) / 2 for block in blocks[:3]], blocks[3:]


def _traps(random: Generator) -> Matrices:
    """A driven pair of levels that leaks into two others, in shares that the parameters set."""
    energies = [unit(4, 1, 1), with_adjoint(unit(4, 0, 1)) / 2, unit(4, 3, 3)]
    return energies, [unit(4, 2, 1), unit(4, 3, 0)]


def _dark_pair(random: Generator) -> Matrices:
    """Two atoms that are driven and decay together, which leaves the singlet alone."""
    lower, one = unit(2, 0, 1), np.eye(2)
    both = np.kron(lower, one) + np.kron(one, lower)
    number = np.diag([0.0, 1, 1, 2])
    return [number, with_adjoint(both) / 2, unit(4, 3, 3)], [both, number]


def _stored(random: Generator) -> Matrices:
    """Decay into two ground levels, whose coherence lasts, or turns for ever if they are split."""
    energies = [unit(3, 2, 2), unit(3, 1, 1) * random.integers(2), unit(3, 2, 2)]
    return energies, [unit(3, 0, 2) + short(random.normal()) * unit(3, 1, 2), unit(3, 1, 2)]


KINDS = {"sectors": _sectors, "traps": _traps, "dark pair": _dark_pair, "stored": _stored}
_SHINING = ("sectors", "dark pair")  # the others end with no jumps to count


def degenerate(random: Generator, kind: str, slowest: float) -> System:
    """With the slots of `atoms.atom`, and a random start, which is pure in half of them."""
    energies, jumps = KINDS[kind](random)
    levels = len(jumps[0])
    start = full(random, levels)[:, : one_of(random, (1, levels))]
    sizes = [repr(short(decades(random, low, 0.3))) for low in (-1, -1, -1, -1, slowest)]
    terms = list(zip(sizes, energies + jumps, strict=True))
    system = System(
        dict(zip(atoms.ENERGIES, terms[:3], strict=True)),
        dict(zip(atoms.RATES, terms[3:], strict=True)),
        {"P": np.diag(np.arange(levels, dtype=float)), "X": with_adjoint(full(random, levels))},
        {"top": "P", "dipole": "X"},
    )
    return replace(system, initial=with_adjoint(start @ start.conj().T))


def draw(random: Generator) -> Trial:
    kind, averaged = one_of(random, list(KINDS)), random.random() < 0.3
    system = degenerate(random, kind, -3 if averaged else -6)
    how = one_of(random, ("linear", "linear", "one function", "several functions"))
    system, x = atoms.with_parameter(random, system, "x", how)
    if averaged:
        system = atoms.with_law(random, system, x, widest=1)
    else:
        system = atoms.with_axis(random, system, x, one_of(random, (5, 40, 301)))
        # Where a coefficient vanishes, more may be conserved, and the state may jump.
        if 0 not in system.sweep["x"] and random.random() < 0.5:
            system = atoms.with_entries(system, observables={"slope": "diff(dipole, x)"})
        elif 0 not in system.sweep["x"] and len(system.sweep["x"]) < 100:
            # The lasting modes of <X(s) X(0)> have real weights, and add nothing off their lines.
            line = f"spectrum(X, X, {short(random.uniform(0.1, 2))})"
            read = {"line": line} | ({"shot": "noise(decay)"} if kind in _SHINING else {})
            system = atoms.with_entries(system, observables=read)
    return atoms.trial(random, "initial", f"{kind}, {how}", system, 8)
