"""The frozen Config: what a file says, with positions, before any of it is evaluated."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from steadysweep.config.apparatus import Apparatus
from steadysweep.config.expr.syntax import Expression, Loop, Name
from steadysweep.errors import Position
from steadysweep.spaces.registry import kind_named

DEFAULT_TOLERANCE = 1e-8  # the relative error allowed in each value
FIRST_AUTOMATIC_SIZE = 4  # Fock states, from which a search starts: enough for a weak drive


@dataclass(frozen=True)
class Space:
    kind: str  # the key of one of `spaces.registry.KINDS`
    size: Expression | None  # N, j or a count of levels; None where the levels have labels
    labels: tuple[str, ...]
    copies: Expression | None
    at: Position


@dataclass(frozen=True)
class Matrix:
    """An operator that is written out, row by row."""

    space: Expression | None  # a Name or an Indexed; None is the whole space
    rows: tuple[tuple[Expression, ...], ...]
    at: Position


@dataclass(frozen=True)
class MatrixFile:
    """An operator whose matrix is in a file."""

    space: Expression | None
    file: str  # a key of Config.files
    at: Position


@dataclass(frozen=True)
class Jump:
    """One dissipator: the jump operator is sqrt(rate) * operator, once for each step of `loops`.

    With a `partner` B it is the single term rate (A rho B^dagger - {B^dagger A, rho} / 2).
    """

    name: str | None
    operator: Expression
    rate: Expression | None
    loops: tuple[Loop, ...]  # the outermost first
    at: Position
    partner: Expression | None = None
    each: bool = False  # whether it acts on every emitter of a Dicke space separately


@dataclass(frozen=True)
class RateMatrix:
    """The terms of a `Jump` with a partner, for each pair (i, j) of operators at rates[i][j]."""

    name: str | None
    rates: Matrix | MatrixFile
    operators: tuple[Expression, ...]
    at: Position


@dataclass(frozen=True)
class Bath:
    """A bath of bosons, or with a chemical potential a lead of fermions."""

    operator: Expression
    density: Expression  # of the energy `w`
    temperature: Expression | None
    chemical_potential: Expression | None
    secular: bool
    at: Position


@dataclass(frozen=True)
class Range:
    """An axis of `points` values from `start` to `stop`, evenly spaced on its scale."""

    start: Expression
    stop: Expression
    points: Expression
    log: bool
    at: Position


@dataclass(frozen=True)
class ColumnUnit:
    """The unit that a table's header gives a column, and where."""

    text: str
    at: Position


@dataclass(frozen=True)
class Values:
    """An axis given point by point: floats from a table, or expressions from a list."""

    values: tuple[Expression | float, ...]
    at: Position
    unit: ColumnUnit | None = None


Axis: TypeAlias = Range | Values


@dataclass(frozen=True)
class Distribution:
    """A distribution by its type. `columns` holds a table's (values, density), or the samples."""

    kind: str
    fields: Mapping[str, Expression]
    columns: tuple[tuple[float, ...], ...]
    at: Position
    unit: ColumnUnit | None = None


@dataclass(frozen=True)
class Floquet:
    """A periodic drive: its angular frequency, and the highest harmonic that is kept."""

    frequency: Expression
    order: Expression | None  # None is auto
    at: Position


@dataclass(frozen=True)
class Overrides:
    """What was changed after the text was read, as typed, so that a run can be repeated."""

    set: Mapping[str, str] = field(default_factory=dict)  # NAME -> EXPR
    sweep: Mapping[str, str] = field(default_factory=dict)  # NAME -> FROM:TO:POINTS
    distribution: Mapping[str, str] = field(default_factory=dict)  # dist, over, sigma, hwhm, center
    tolerance: float | None = None


@dataclass(frozen=True)
class Source:
    """Everything that was read: enough to build the same Config again anywhere."""

    label: str  # the file's name as messages give it
    text: str
    files: Mapping[str, bytes] = field(default_factory=dict)
    overrides: Overrides = field(default_factory=Overrides)


@dataclass(frozen=True)
class Config:
    """A model and its sweep, with the overrides applied. Mappings keep the order of the file."""

    name: str
    description: str
    spaces: Mapping[str, Space]
    operators: Mapping[str, Expression | Matrix | MatrixFile]
    parameters: Mapping[str, Expression]
    hamiltonian: tuple[Expression, ...]
    lindblad: tuple[Jump | RateMatrix, ...]
    baths: Mapping[str, Bath]
    observables: Mapping[str, Expression]  # empty asks for the default ones
    sweep: Mapping[str, Axis]
    perturbation: tuple[str, Position] | None
    distribution: Mapping[str, Distribution]
    floquet: Floquet | None
    initial: Expression | None
    tolerance: float
    units: Mapping[str, str]
    labels: Mapping[str, str]  # for plots, with TeX between dollars
    source: Source
    apparatus: Apparatus | None = None  # an atom with its beams and cell, in place of `spaces`
    excitations: Expression | None = None  # the most that a basis state may hold
    fock_sizes: Mapping[str, int] = field(default_factory=dict)  # as far as a search has come

    @property
    def automatic_sizes(self) -> dict[str, int]:
        """The present size of each space that is declared as {boson: auto}."""
        if "auto" in self.parameters or "auto" in self.sweep:
            return {}
        return {
            name: self.fock_sizes.get(name, FIRST_AUTOMATIC_SIZE)
            for name, space in self.spaces.items()
            if isinstance(space.size, Name) and space.size.name == "auto"
            if kind_named(space.kind).truncated
        }

    @property
    def files(self) -> Mapping[str, bytes]:
        return self.source.files
