"""Families of random models that are linear in one parameter v, with linewidths near 1."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator

from tools.audit.families.pieces import decades, full, unit, with_adjoint
from tools.audit.reference.maps import Part


@dataclass(frozen=True)
class Model:
    fixed: Part
    slope: Part
    operators: dict[str, np.ndarray]
    ratios: dict[str, tuple[str, str, int]] = field(default_factory=dict)  # a / b^n
    focus: float = 0.0  # the value of v at which things happen
    reach: float = 3.0  # and over what distance
    positive: bool = False  # v is a rate, or the state is not unique at 0


def _level_operators(size: int) -> dict[str, np.ndarray]:
    coherence = unit(size, 1, 0)
    return {
        "ground": unit(size, 0, 0),
        "top": unit(size, size - 1, size - 1),
        "absorption": with_adjoint(1j * coherence),
        "coherence": unit(size, size - 1, 0),
    }


def generic(random: Generator) -> Model:
    """Full complex matrices."""
    size = int(random.integers(2, 5))
    jumps = [(decades(random, -2, 0), full(random, size)) for _ in range(random.integers(1, 3))]
    fixed, operators = Part(with_adjoint(full(random, size)), jumps), _level_operators(size)
    operators["mixture"] = with_adjoint(full(random, size))
    if random.random() < 0.3:
        slope = Part(np.zeros((size, size)), [(1.0, full(random, size))])
        return Model(fixed, slope, operators, positive=True)
    return Model(fixed, Part(with_adjoint(full(random, size))), operators)


def _ladder(random: Generator, drives: list[float], rates: list[float]) -> Model:
    """v is a velocity, the last detuning, the first drive or a dephasing rate."""
    size = len(drives) + 1
    steps = [unit(size, i, i + 1) for i in range(size - 1)]
    couplings = [with_adjoint(step * np.exp(2j * np.pi * random.random())) for step in steps]
    energies = np.diag(np.r_[0, random.normal(size=size - 1)] * (random.random() < 0.6))
    hamiltonian = energies + sum(a * b for a, b in zip(drives, couplings, strict=True))
    fixed = Part(hamiltonian, list(zip(rates, steps, strict=True)))
    top, operators = unit(size, size - 1, size - 1), _level_operators(size)
    role = random.integers(4)
    if role == 3:
        return Model(fixed, Part(0 * top, [(1.0, top)]), operators, positive=True)
    if role == 2:
        undriven = replace(fixed, hamiltonian=hamiltonian - drives[0] * couplings[0])
        return Model(undriven, Part(couplings[0]), operators, reach=3 * drives[0])
    shifts = np.diag(np.r_[0, 1, random.uniform(-1, 1, size - 2)]) if role else top
    return Model(fixed, Part(shifts), operators)


def stiff(random: Generator) -> Model:
    """A ladder whose rates and drives span up to ten decades."""
    steps = random.integers(2, 5)
    drives = [decades(random, -4, 2) for _ in range(steps)]
    return _ladder(random, drives, [1.0, *(decades(random, -8, 2) for _ in range(steps - 1))])


def weak(random: Generator) -> Model:
    """A ladder with drives down to 1e-6, and ratios of its tiny populations."""
    steps = int(random.integers(1, 4))
    drives = [decades(random, -6, -2), *(decades(random, -3, 0) for _ in range(steps - 1))]
    model = _ladder(random, drives, [decades(random, -2, 0) for _ in range(steps)])
    operators = model.operators | {"first": unit(steps + 1, 1, 1)}
    ratio = "top", "first" if steps > 1 else "absorption", 1
    return replace(model, operators=operators, ratios={"branching": ratio})


def dark(random: Generator) -> Model:
    """A lambda or tripod atom whose dark states leak at a rate down to 1e-12."""
    size = int(random.integers(3, 5))
    grounds, leak = range(size - 1), decades(random, -12, -3)
    drive = sum(decades(random, -2, 0.5) * with_adjoint(unit(size, g, size - 1)) for g in grounds)
    jumps = [(decades(random, -1, 0), unit(size, g, size - 1)) for g in grounds]
    jumps += [(leak, unit(size, g, (g + 1) % (size - 1))) for g in grounds]
    shifts = np.r_[0, 1, np.full(size - 2, -1.0)]
    if random.random() < 0.4:  # a Doppler shift, which nearly cancels between the ground states
        shifts = np.r_[np.arange(size - 1) * decades(random, -6, -2), 1]
    reach = decades(random, -5, 1)
    return Model(Part(drive, jumps), Part(np.diag(shifts)), _level_operators(size), reach=reach)


def exceptional(random: Generator) -> Model:
    """At or near a Jordan block, of the Lindbladian or of the pencil in v."""
    near = 1 + (random.random() < 0.6) * decades(random, -14, -3)
    if random.random() < 0.4:  # a driven atom at a Rabi frequency of a quarter of its linewidth
        lower = unit(2, 0, 1)
        fixed, slope = Part(0 * lower, [(near, lower)]), Part(with_adjoint(lower) / 2)
        return Model(fixed, slope, _level_operators(2), focus=0.25, reach=decades(random, -9, 0))
    # Two coupled levels that a probe's detuning shifts alike: their poles merge at this coupling.
    rates, probe = (1.0, random.choice([0.5, 0.125, 2.0**-10])), decades(random, -7, -1)
    links = probe * unit(3, 0, 1) + near * (rates[0] - rates[1]) / 4 * unit(3, 1, 2)
    fixed = Part(with_adjoint(links), [(rates[0], unit(3, 0, 1)), (rates[1], unit(3, 0, 2))])
    return Model(fixed, Part(np.diag([0.0, 1, 1])), _level_operators(3))


def _cavity(random: Generator, size: int, drive: float) -> Model:
    lower, n = np.diag(np.arange(1, size) ** 0.5, 1), np.diag(np.arange(size, dtype=float))
    pairs, push = n * (n - 1), with_adjoint(lower)
    jumps = [(decades(random, -1.5, 0), lower)]
    if random.random() < 0.3:
        jumps.append((drive**2 * decades(random, -3, -1), lower.T))
    kerr = decades(random, -2, 0.5) * pairs
    operators = {"photons": n, "pairs": pairs, "field": lower}
    ratios = {"g2": ("pairs", "photons", 2)}
    if random.random() < 0.3:
        fixed = Part(kerr + random.normal() * n, jumps)
        return Model(fixed, Part(push), operators, ratios, drive, drive * 0.9, True)
    return Model(Part(kerr + drive * push, jumps), Part(-n), operators, ratios)


def blockade(random: Generator) -> Model:
    """A weakly driven Kerr cavity and its g2, whose numerator goes down to 1e-24."""
    return _cavity(random, int(random.integers(3, 6)), decades(random, -6, -1))


def symmetric(random: Generator) -> Model:
    """A conserved parity: blocks are dropped, and one observable is exactly zero."""
    size = int(random.integers(3, 6))
    odd = np.add.outer(np.arange(size), np.arange(size)) % 2
    jumps = [(decades(random, -5, 0), full(random, size) * odd)]
    fixed = Part(with_adjoint(full(random, size) * (1 - odd)), jumps)
    return Model(fixed, Part(np.diag(random.normal(size=size))), _level_operators(size))


def large(random: Generator) -> Model:
    """A Kerr cavity of 200 to 400 unknowns, up to bistability, for the sparse solvers."""
    return _cavity(random, int(random.integers(14, 21)), decades(random, -3, 0.2))


FAMILIES: dict[str, Callable[[Generator], Model]] = {
    family.__name__: family
    for family in (generic, stiff, weak, dark, exceptional, blockade, symmetric, large)
}
