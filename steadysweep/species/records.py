"""An atom's states, and the constants that belong to them. Frequencies here are in Hz."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

ORBITALS = "SPDFGHIK"  # the letters of L = 0, 1, 2, ...
_STATE = re.compile(rf"(\d{{1,3}}) ?([{ORBITALS}]) ?_? ?\{{?(\d{{1,2}})/2\}}?", re.IGNORECASE)


@dataclass(frozen=True, order=True)
class State:
    """A fine-structure state of the valence electron, such as 5P3/2."""

    n: int
    L: int
    J: Fraction

    @classmethod
    def written(cls, text: str) -> State | None:
        """The state that a text such as 5P3/2 or 5p_3/2 names, whether or not it can exist."""
        if not (found := _STATE.fullmatch(text.strip())):
            return None
        return cls(int(found[1]), ORBITALS.index(found[2].upper()), Fraction(int(found[3]), 2))

    def __str__(self) -> str:
        return f"{self.n}{ORBITALS[self.L]}{self.J}"

    def has_dipole_with(self, other: State) -> bool:
        """The selection rules of an electric dipole transition."""
        return abs(self.L - other.L) == 1 and abs(self.J - other.J) <= 1


@dataclass(frozen=True)
class Term:
    """What is known of one state of one isotope."""

    frequency: float  # of its hyperfine centroid, above that of the ground state
    gJ: float
    A: float | None = 0.0  # the magnetic dipole constant; None where it matters and is not known
    B: float = 0.0  # the electric quadrupole constant
    decay: float = 0.0  # 1/s: the rate of spontaneous decay, to all states
    blackbody: tuple[float, ...] = ()  # 1/s: the further rate at each of BLACKBODY_KELVINS
    fine_splitting: float = 0.0  # to the other J of a Rydberg state; else zero


BLACKBODY_KELVINS = (300.0, 400.0)  # between which most cells lie


@dataclass(frozen=True)
class Isotope:
    """The constants of one isotope. States are keyed by their names."""

    mass: float  # in atomic mass units
    spin: float  # I, of the nucleus
    gI: float  # in Bohr magnetons, with the sign of mu_B (gJ J + gI I).B
    terms: Mapping[str, Term]
    # In e a0, by "lower upper": |<J||d||J'>| as Edmonds defines it, which is the same both ways.
    dipoles: Mapping[str, float] = field(default_factory=dict)
    source: str = ""

    def hyperfine_levels(self, state: State) -> list[Fraction]:
        """The values of F in a state, rising."""
        spin = Fraction(self.spin)
        return [abs(spin - state.J) + step for step in range(int(2 * min(spin, state.J)) + 1)]


@dataclass(frozen=True)
class Element:
    """What the isotopes of an element share."""

    shell: int  # n of the ground state
    abundances: Mapping[str, float]  # the natural ones, by isotope
    melting: float  # K
    # (a, b) of the vapour pressure, log10(p / atm) = a - b / T.
    solid: tuple[float, float]
    liquid: tuple[float, float]

    @property
    def ground(self) -> State:
        return State(self.shell, 0, Fraction(1, 2))

    def lowest_n(self, orbital: int) -> int:
        """The least n of a valence electron with that L. The shells below are full, or too low."""
        return max(orbital + 1, {0: self.shell, 1: self.shell, 2: self.shell - 1}.get(orbital, 0))
