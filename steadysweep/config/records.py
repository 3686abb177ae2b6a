"""The frozen Config: what a file says, with positions, before any of it is evaluated."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from steadysweep.config.expr.syntax import Expression, Loop
from steadysweep.errors import Position

DEFAULT_TOLERANCE = 1e-8  # the relative error allowed in each value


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
    """One dissipator: the jump operator is sqrt(rate) * operator, once for each step of `loop`."""

    name: str | None
    operator: Expression
    rate: Expression | None
    loop: Loop | None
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
class Values:
    """An axis given point by point: floats from a table, or expressions from a list."""

    values: tuple[Expression | float, ...]
    at: Position


Axis: TypeAlias = Range | Values


@dataclass(frozen=True)
class Distribution:
    """A distribution by its type. `columns` holds a table's (values, density), or the samples."""

    kind: str
    fields: Mapping[str, Expression]
    columns: tuple[tuple[float, ...], ...]
    at: Position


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
    lindblad: tuple[Jump, ...]
    observables: Mapping[str, Expression]  # empty asks for the default ones
    sweep: Mapping[str, Axis]
    perturbation: tuple[str, Position] | None
    distribution: Mapping[str, Distribution]
    floquet: Floquet | None
    initial: Expression | None
    tolerance: float
    units: Mapping[str, str]
    source: Source

    @property
    def files(self) -> Mapping[str, bytes]:
        return self.source.files
