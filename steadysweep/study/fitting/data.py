"""Gives the columns of a table their parts in a fit: axes, measured values and their errors."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from steadysweep.arrays import Array
from steadysweep.config import Config, Table
from steadysweep.config.tables.units import differ, split_unit, unit_warning
from steadysweep.config.text import MOST_LISTED, quoted
from steadysweep.errors import InputError, did_you_mean
from steadysweep.model.model import Model
from steadysweep.study.fitting.choices import HOW_TO_CHOOSE, numbering_warnings, refuse_unknown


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
    origin: str  # in words: the lines and columns that were read

    @property
    def rows(self) -> int:
        return len(self.columns[0].values)

    @property
    def observables(self) -> list[str]:
        return list(dict.fromkeys(column.observable for column in self.columns))


def headed(config: Config, table: Table, chosen: Collection[str]) -> Table:
    """The table under the row of names that fits the config, where several lie above its data."""
    endings = ("", ".re", ".im", ".err")
    measured = [name + ending for name in config.observables for ending in endings]
    names = [*config.sweep, *config.parameters, *measured]
    return table.headed_for([name for name in names if name not in chosen], HOW_TO_CHOOSE)


def parameter_columns(config: Config, table: Table, chosen: Mapping[str, int]) -> list[str]:
    """Parameters that the config does not sweep and the data does. Only exact names count."""
    taken = {*config.sweep, *config.observables, *config.source.overrides.set}
    rest = [name for index, name in enumerate(table.names) if index not in chosen.values()]
    bare = [split_unit(name)[0] for name in rest if name not in {*taken, *config.parameters}]
    present = {*chosen, *rest, *bare}
    return [name for name in config.parameters if name in present and name not in taken]


def read_data(model: Model, table: Table, free: Collection[str], chosen: Mapping[str, int]) -> Data:
    """The table's columns, matched by name to the model's axes and observables."""
    config = model.config
    parts = {
        heading: name
        for name, node in model.observables.items()
        for heading in ([name] if node.real else [f"{name}.re", f"{name}.im"])
    }
    fixed = list(dict.fromkeys([*config.source.overrides.set, *free]))
    axes = [n for n in (*model.axes, *parameter_columns(config, table, chosen)) if n not in fixed]
    errors = [f"{name}.err" for name in {**parts, **model.observables}]
    exact = [name for name in fixed if name in table.names or name in chosen]
    known = list(dict.fromkeys([*axes, *parts, *exact, *model.observables, *errors]))
    refuse_unknown(chosen, known)
    others = [name for name in known if name not in chosen]
    places = table.match(others, set(chosen.values()), HOW_TO_CHOOSE) | dict(chosen)
    exact = [name for name in exact if name in places]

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
                f"Name the column {name}.re or {name}.im, as --column {name}.re={places[name] + 1} "
                f"does, or fit a real one such as abs({name}).",
            )
    if not columns:
        lacking = [name for name in model.axes if name in axes and name not in places]
        options = " ".join(f"--column {name}=N" for name in [*lacking, *list(parts)[:1]])
        raise InputError(
            "no column is named after an observable",
            table.heading(0),
            f"Say which is which with {options} (in Python, columns=), where N is a column's "
            f"number or header. The observables are: {', '.join(parts)}.\n{table.choices}",
        )
    needed = frozenset().union(*(model.observables[c.observable].free for c in columns))
    held = {name: float(model.axes[name][0]) for name in axes if name not in places}
    for name in held:
        if name in needed and len(model.axes[name]) > 1:
            raise InputError(
                f"{table.label} has no column for the axis '{name}'",
                config.sweep[name].at,
                f"Choose it with --column {name}=N (in Python, columns=), or give its one value "
                f"with --set {name}=VALUE.\n{table.choices}",
            )
    constant = [name for name in exact if name not in used]
    warnings = [_overruled(table, name, places[name], name in free) for name in constant]
    read = {name: index for name, index in places.items() if name in used}
    taken = {*read.values(), *(places[name] for name in constant)}
    warnings += _unit_warnings(table, read, config.units)
    warnings += numbering_warnings(table, chosen, taken)
    warnings += _ignored(
        table, taken, [n for n in (*axes, *parts, *errors) if n not in read], chosen
    )
    coordinates = {name: np.array(table.numbers(places[name])) for name in axes if name in places}
    return Data(coordinates, held, tuple(columns), tuple(warnings), _origin(table, read))


def _origin(table: Table, read: Mapping[str, int]) -> str:
    first, last = table.lines
    columns = (
        f"{name} from column {read[name] + 1}" for name in sorted(read, key=read.__getitem__)
    )
    return f"lines {first} to {last} of {table.label}: {', '.join(columns)}"


def _unit_warnings(
    table: Table, read: Mapping[str, int], units: Mapping[str, str]
) -> Iterator[str]:
    """Warnings on columns whose unit is not the config's, or not that of their own values."""
    for name, index in read.items():
        measured = name.removesuffix(".err")
        owners = (name, measured, measured.removesuffix(".re").removesuffix(".im"))
        unit = table.unit(index)
        expected, source = next((units[n] for n in owners if n in units), ""), "the config"
        if not expected and measured in read:
            expected, source = table.unit(read[measured]), f"the column of '{measured}'"
        if differ(unit, expected):
            yield unit_warning(table.heading(index), name, unit, expected, source)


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


def _ignored(
    table: Table, taken: set[int], missing: list[str], chosen: Collection[str]
) -> Iterator[str]:
    """A warning that names the columns with no part in the fit, if that may be a surprise."""
    rest = [name for index, name in enumerate(table.names) if name and index not in taken]
    rest = rest[:MOST_LISTED]
    hint = next(filter(None, (did_you_mean(split_unit(name)[0], missing) for name in rest)), "")
    if rest and (hint or not chosen):
        names = ", ".join(map(quoted, rest))
        yield f"{table.label}: columns that the fit does not use: {names}. {hint}".strip()
