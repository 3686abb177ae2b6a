"""Gives the columns of a table their parts in a fit: axes, measured values and their errors."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from steadysweep.arrays import Array
from steadysweep.config import Config, Table
from steadysweep.config.text import MOST_LISTED
from steadysweep.errors import InputError, did_you_mean
from steadysweep.model.model import Model


@dataclass(frozen=True)
class Column:
    """One measured column: a real observable, or one part of a complex one."""

    name: str  # x, x.re or x.im
    observable: str
    values: Array  # (row,)
    sigma: Array | None  # (row,): the standard deviations, if the table gives them

    @property
    def part_name(self) -> str:
        return "im" if self.name == f"{self.observable}.im" else "re"

    def part(self, values: Array) -> Array:
        return np.imag(values) if self.part_name == "im" else np.real(values)


@dataclass(frozen=True)
class Data:
    """A table's columns, sorted by their part in the fit."""

    axes: Mapping[str, Array]  # the table's own, a value for each row
    held: Mapping[str, float]  # the config's axes that need no column
    columns: tuple[Column, ...]
    warnings: tuple[str, ...]

    @property
    def rows(self) -> int:
        return len(self.columns[0].values)

    @property
    def observables(self) -> list[str]:
        return list(dict.fromkeys(column.observable for column in self.columns))


def parameter_columns(config: Config, table: Table) -> list[str]:
    """Parameters that the config does not sweep and the data does. Only exact names count."""
    taken = {*config.sweep, *config.observables, *config.source.overrides.set}
    return [name for name in config.parameters if name in table.names and name not in taken]


def read_data(model: Model, table: Table, free: Collection[str]) -> Data:
    """The table's columns, matched by name to the model's axes and observables."""
    config = model.config
    parts = {
        heading: name
        for name, node in model.observables.items()
        for heading in ([name] if node.real else [f"{name}.re", f"{name}.im"])
    }
    fixed = list(dict.fromkeys([*config.source.overrides.set, *free]))
    axes = [n for n in (*model.axes, *parameter_columns(config, table)) if n not in fixed]
    errors = [f"{name}.err" for name in {**parts, **model.observables}]
    exact = [name for name in fixed if name in table.names]
    places = table.match([*axes, *exact, *parts, *model.observables, *errors])

    used, columns = set(axes), []
    for heading, name in parts.items():
        if heading in places:
            error = next((e for e in (f"{heading}.err", f"{name}.err") if e in places), None)
            sigma = _sigma(table, places[error]) if error else None
            columns.append(Column(heading, name, np.array(table.numbers(places[heading])), sigma))
            used |= {heading, error or heading}
        elif name in places:
            raise InputError(
                f"'{name}' is complex, and this column is real",
                table.heading(places[name]),
                f"Name the column {name}.re or {name}.im, or fit a real one such as abs({name}).",
            )
    if not columns:
        raise InputError(
            "no column is named after an observable",
            table.heading(0),
            f"{table.choices} Name a column after one of: {', '.join(parts)}.",
        )
    needed = frozenset().union(*(model.observables[c.observable].free for c in columns))
    held = {name: float(model.axes[name][0]) for name in axes if name not in places}
    for name in held:
        if name in needed and len(model.axes[name]) > 1:
            raise InputError(
                f"{table.label} has no column for the axis '{name}'",
                config.sweep[name].at,
                f"{table.choices} Add the column, or give its one value with --set {name}=VALUE.",
            )
    constant = [name for name in exact if name not in used]
    warnings = [_overruled(table, name, places[name], name in free) for name in constant]
    taken = {places[name] for name in (*used, *constant) if name in places}
    warnings += _ignored(table, taken, [*axes, *parts, *errors])
    coordinates = {name: np.array(table.numbers(places[name])) for name in axes if name in places}
    return Data(coordinates, held, tuple(columns), tuple(warnings))


def _sigma(table: Table, index: int) -> Array:
    sigma = np.array(table.numbers(index))
    if len(bad := np.flatnonzero(sigma <= 0)):
        raise InputError(
            f"an error must be above zero, and this is {sigma[bad[0]]:g}",
            table.place(bad[0], index),
            "Give the value's standard deviation, or delete the row.",
        )
    return sigma


def _overruled(table: Table, name: str, index: int, is_free: bool) -> str:
    """The warning on a column for a parameter that gets its value elsewhere."""
    flag = "--free" if is_free else "--set"
    if len(set(table.numbers(index))) > 1:
        raise InputError(
            f"'{name}' changes from row to row, but {flag} gives it one value for all",
            table.heading(index),
            f"Leave it out of {flag}, or keep only the rows with one value of it.",
        )
    return f"{table.label}: the column '{name}' is not used, as {flag} names it."


def _ignored(table: Table, taken: set[int], known: list[str]) -> Iterator[str]:
    """A warning that names the columns with no part in the fit, if there are any."""
    rest = [name for index, name in enumerate(table.names) if name and index not in taken]
    if rest:
        missing = [name for name in known if name not in table.names]
        hint = next(filter(None, (did_you_mean(name, missing) for name in rest[:MOST_LISTED])), "")
        names = ", ".join(f"'{name}'" for name in rest[:MOST_LISTED])
        yield f"{table.label}: columns that the fit does not use: {names}. {hint}".strip()
