"""Rows of numbers as CSV, as JSON, or aligned for reading."""

from __future__ import annotations

import json
import math
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from steadysweep.arrays import Array
from steadysweep.output.text import distinct_numbers, inert, unused, with_unit
from steadysweep.results import Result

_BLOCK_CELLS = 60_000  # formatted at a time, so that memory does not grow with the table
_MANY_ROWS = 10_000  # from here on, a faster printer of exact floats is worth its import
_SHORT_ROWS = 21  # of a shortened table: the ends and every twentieth of the way
_GAP = "  "


@dataclass(frozen=True)
class Table:
    """Columns of real numbers or of text, which broadcast to one grid: a row for each point."""

    columns: Mapping[str, Array]
    units: Mapping[str, str] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes((1,), *(values.shape for values in self.columns.values()))

    def __len__(self) -> int:
        return math.prod(self.shape)

    def labelled(self, heading: str, label: str) -> Table:
        """The table with a first column that says the same in each row."""
        first = {unused(heading, set(self.columns)): np.array(label, object)}
        return Table({**first, **self.columns}, self.units)


def result_table(result: Result, errors: bool = False) -> Table:
    """The axes and then the observables, a complex one as x.re and x.im."""
    # An axis of one point gets no dimension, since NumPy broadcasts at most 32.
    long = {name: values for name, values in result.axes.items() if len(values) > 1}
    grids = np.meshgrid(*long.values(), indexing="ij", sparse=True)
    columns, units = {**result.axes, **dict(zip(long, grids, strict=True))}, dict(result.units)
    taken = set(columns)
    for name, values in result.observables.items():
        parts = {name: values}
        if np.iscomplexobj(values):
            # A point with no value must not show an imaginary part of zero.
            imaginary = np.where(np.isnan(values), np.nan, values.imag)
            parts = {f"{name}.re": values.real, f"{name}.im": imaginary}
        if errors and name in result.diagnostics.errors:
            parts[f"{name}.error"] = result.diagnostics.errors[name]
        for heading, part in parts.items():
            heading = unused(heading, taken)
            columns[heading], units[heading] = np.squeeze(part), result.units.get(name, "")
    return Table(columns, units)


def csv_header(table: Table) -> str:
    return ",".join(map(_csv_text, table.columns)) + "\n"


def csv_rows(table: Table) -> Iterator[str]:
    """Blocks of lines, each number in the fewest digits that give it back exactly."""
    for cells in _blocks(table, _csv_cells):
        yield "\n".join(map(",".join, zip(*cells, strict=True))) + "\n"


def json_rows(table: Table) -> Iterator[str]:
    """Blocks of objects, one a row, for the caller to join with commas inside an array."""
    keys = (json.dumps(name).replace("%", "%%") for name in table.columns)
    row = "{" + ", ".join(f"{key}: %s" for key in keys) + "}"
    for cells in _blocks(table, _json_cells):
        yield ",\n".join(map(row.__mod__, zip(*cells, strict=True)))


def aligned(table: Table, short: bool = False, width: int | None = None) -> str:
    """A table for people. A short one has evenly spaced rows; columns past `width` go below."""
    rows = np.arange(len(table))
    if short and len(table) > _SHORT_ROWS:
        rows = np.linspace(0, len(table) - 1, _SHORT_ROWS).round().astype(int)
    panels: list[list[list[str]]] = [[]]
    for name, values in table.columns.items():
        cells = _readable(np.broadcast_to(values, table.shape).flat[rows])
        column = _padded(with_unit(name, table.units), cells)
        panel = panels[-1]
        if width and len(panel) > 1 and sum(len(c[1] + _GAP) for c in [*panel, column]) > width:
            panels.append([panel[0]])
        panels[-1].append(column)
    text = "\n\n".join("\n".join(map(_GAP.join, zip(*panel, strict=True))) for panel in panels)
    if len(rows) < len(table):
        text += f"\n({len(rows)} of {len(table):,} rows; --format table or csv prints them all)"
    return text + "\n"


def _blocks(table: Table, spell: Callable[[Array, bool], list[str]]) -> Iterator[list[list[str]]]:
    """Blocks of rows, each as one list of cells for every column. `spell` makes the cells."""
    shape, rows = table.shape, len(table)
    columns, many, step = [], rows >= _MANY_ROWS, max(1, _BLOCK_CELLS // len(table.columns))
    for values in table.columns.values():
        # Formatting takes nearly all the time, so an axis's few values are formatted once.
        repeats = values.size < rows
        if repeats:
            cells = spell(values.ravel(), values.size >= _MANY_ROWS)
            values = np.array(cells, object).reshape(values.shape)
        columns.append((np.broadcast_to(values, shape), repeats))
    for start in range(0, rows, step):
        block = slice(start, start + step)
        yield [
            c.flat[block].tolist() if spelt else spell(c.flat[block], many) for c, spelt in columns
        ]


def _is_text(values: Array) -> bool:
    return values.dtype.kind in "OU"


def _csv_cells(values: Array, many: bool) -> list[str]:
    return (
        list(map(_csv_text, values.tolist())) if _is_text(values) else _numbers(values, many, repr)
    )


def _csv_text(text: str) -> str:
    text = inert(text)
    if text.lstrip().startswith(("=", "+", "-", "@")):
        text = "'" + text  # a spreadsheet would run it as a formula
    if not text or any(mark in text for mark in ',;"'):
        text = '"' + text.replace('"', '""') + '"'
    return text


def _json_cells(values: Array, many: bool) -> list[str]:
    if _is_text(values):
        return list(map(json.dumps, values.tolist()))
    return _numbers(values, many, lambda value: "null")


def _numbers(values: Array, many: bool, not_finite: Callable[[float], str]) -> list[str]:
    """Each number in the fewest digits that give it back exactly."""
    if not many:
        cells = list(map(repr, values.tolist()))
    else:
        from pydantic_core import to_json

        cells = to_json(values.tolist())[1:-1].decode().split(",")
    for index in np.flatnonzero(~np.isfinite(values)):
        cells[index] = not_finite(values[index].item())
    return cells


def _readable(values: Array) -> list[str]:
    if _is_text(values):
        return list(map(inert, values.tolist()))
    # Differences in the last few bits are rounding, and not worth sixteen digits.
    return distinct_numbers([float(f"{value:.12g}") for value in values.tolist()])


def _padded(heading: str, cells: list[str]) -> list[str]:
    """The lines of one column, aligned to the right: its heading, a rule, and its cells."""
    width = max(map(_width, [heading, *cells]))
    return [" " * (width - _width(cell)) + cell for cell in [heading, "-" * width, *cells]]


def _width(text: str) -> int:
    """The columns that a text takes on a terminal."""
    if text.isascii():
        return len(text)
    visible = (c for c in text if not unicodedata.combining(c))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in visible)
