"""What a config says of an atom, its beams and its cell, before any of it is evaluated."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from steadysweep.config.expr.syntax import Expression, Vector
from steadysweep.errors import Position
from steadysweep.species.records import Isotope, State


@dataclass(frozen=True)
class Measure:
    """EXPRESSION UNIT. It is zero + scale * expression in SI units, but for rates in rad/us."""

    expression: Expression
    unit: str
    scale: float
    zero: float
    at: Position


@dataclass(frozen=True)
class Level:
    """A fine-structure state, or some of its hyperfine levels."""

    state: State
    kept: tuple[Fraction, ...] | None  # the values of F; None is all
    lifetime: Measure | None
    at: Position


@dataclass(frozen=True)
class Atom:
    abundances: Mapping[str, Expression]  # by isotope
    levels: Mapping[str, Level]  # the first is the ground level
    magnetic_field: tuple[Measure | None, ...]  # along x, y and z
    constants: Mapping[str, Isotope]  # of these isotopes, and of any that a beam's line names
    at: Position


@dataclass(frozen=True)
class Line:
    """The transition from which a detuning is counted."""

    isotope: str
    hyperfine: Mapping[str, Fraction]  # F by level; a level that is left out has its centroid


Strength: TypeAlias = Mapping[str, Measure]  # intensity, field, rabi, or power and waist


@dataclass(frozen=True)
class Beam:
    couples: tuple[str, str]  # the lower level, then the upper
    detuning: Measure | None
    line: Line | None
    direction: Vector
    polarization: Vector
    strength: Strength  # empty for a weak beam
    at: Position

    @property
    def weak(self) -> bool:
        return not self.strength


@dataclass(frozen=True)
class Cell:
    temperature: Measure | None
    length: Measure | None
    transit: Measure | None
    broadening: Measure | None
    density: Measure | None
    doppler: bool
    at: Position


@dataclass(frozen=True)
class Apparatus:
    atom: Atom
    beams: Mapping[str, Beam]
    cell: Cell | None

    def measures(self) -> Iterator[Measure]:
        """Every value that has a unit."""
        found = [*self.atom.magnetic_field, *(each.lifetime for each in self.atom.levels.values())]
        for beam in self.beams.values():
            found += [beam.detuning, *beam.strength.values()]
        if cell := self.cell:
            found += [cell.temperature, cell.length, cell.transit, cell.broadening, cell.density]
        return filter(None, found)

    def read_by_beams(self) -> Iterator[Expression]:
        """What a susceptibility holds beside the state: all but detunings and magnetic field."""
        shifts = [*self.atom.magnetic_field, *(beam.detuning for beam in self.beams.values())]
        left_out = [measure.expression for measure in shifts if measure]
        return (each for each in self.expressions() if each not in left_out)

    def expressions(self) -> Iterator[Expression]:
        yield from self.atom.abundances.values()
        yield from (measure.expression for measure in self.measures())
        for beam in self.beams.values():
            yield from (beam.direction, beam.polarization)
