"""The files that a config reads: from disk the first time, from its Source ever after."""

from __future__ import annotations

import os
import stat
from collections.abc import Mapping
from pathlib import Path

from steadysweep.config.limits import MAX_FILE_BYTES, MAX_TABLE_BYTES
from steadysweep.config.records import ColumnUnit
from steadysweep.config.sections import fields
from steadysweep.config.tables.reader import Table, read_table
from steadysweep.config.text import printable, quoted, suggest, tidy
from steadysweep.config.yaml.nodes import Node
from steadysweep.errors import InputError, Position


class Files:
    """The files of one config. `contents` holds those that were read, by their written names.

    With no folder, only the `known` ones can be had.
    """

    def __init__(self, folder: Path | None, known: Mapping[str, bytes]) -> None:
        self.folder = folder
        self.contents = dict(known)
        self._room = MAX_FILE_BYTES - sum(map(len, known.values()))
        self._tables: dict[str, Table] = {}

    def fetch(self, node: Node, limit: int = MAX_FILE_BYTES) -> str:
        """Read the file that a node names, and give its key."""
        name = fields.scalar(node, "'file'", "the path of a file").value
        if name in self.contents:
            return name
        if self.folder is None:
            cause = f"the file {quoted(name)} was not saved with the config"
            raise InputError(cause, node.at, "Run it again from the config itself.")
        self.contents[name] = read_file(_locate(self.folder, name), min(limit, self._room), node.at)
        self._room -= len(self.contents[name])
        return name

    def table(self, node: Node) -> Table:
        name = self.fetch(node, MAX_TABLE_BYTES)
        if name not in self._tables:
            self._tables[name] = read_table(self.contents[name], printable(name))
        return self._tables[name]

    def column(self, given: Mapping[str, Node], parameter: str) -> tuple[Table, int]:
        """For {file, column}: the column named, else the only one, else the parameter's."""
        table = self.table(given["file"])
        if "column" in given:
            return table, self.choose(table, given["column"])
        index = table.find(parameter)
        if index is None and table.width == 1:
            table.require_clear_header()
            index = 0
        if index is None:
            cause = f"{table.label} has {table.width} columns, and none is named '{parameter}'"
            raise InputError(cause, given["file"].at, f"Choose with 'column'. {table.choices}")
        return table, index

    @staticmethod
    def choose(table: Table, node: Node) -> int:
        """The column that a node gives by its name, or by its number from 1."""
        wanted = fields.scalar(node, "a column", "its name, or its number from 1").value
        numbers = [str(index + 1) for index in range(table.width)]
        if wanted in numbers:  # even where an oscilloscope heads its channels 1, 2, ...
            table.require_clear_start()
            return numbers.index(wanted)
        return table.index(wanted, node.at)


def column_unit(table: Table, index: int) -> ColumnUnit | None:
    """The unit that a table gives a column, if it gives one."""
    unit = table.unit(index)
    return ColumnUnit(unit, table.heading(index)) if unit else None


def _locate(folder: Path, name: str) -> Path:
    """The path as written, else with Windows' slashes turned or its accents stored otherwise."""
    path = folder / os.path.expanduser(name)
    if os.path.lexists(path):
        return path
    path = folder
    for part in Path(os.path.expanduser(name.replace("\\", "/"))).parts:
        if not os.path.lexists(path / part):
            part = next((entry for entry in _listing(path) if tidy(entry) == part), part)
        path /= part
    return path


def _listing(folder: Path) -> list[str]:
    try:
        return sorted(os.listdir(folder))
    except (OSError, ValueError):
        return []


def read_file(path: Path, limit: int, at: Position | None = None, *, pipe: bool = False) -> bytes:
    """The bytes of a regular file, or where allowed of a pipe, up to a limit."""
    shown = f"'{printable(str(path))}'"
    try:
        status = path.stat()
        if not (stat.S_ISREG(status.st_mode) or (pipe and stat.S_ISFIFO(status.st_mode))):
            raise InputError(f"{shown} is not a regular file", at, "Give the path of a file.")
        if status.st_size <= limit:
            with path.open("rb") as stream:
                data = stream.read((status.st_size or limit) + 1)
            if len(data) <= limit:
                return data
    except FileNotFoundError:
        remedy = "Paths in a config start from its own folder." if at else "Check the path."
        remedy = suggest(path.name, _listing(path.parent)) or remedy
        raise InputError(f"there is no file {shown}", at, remedy) from None
    except (OSError, ValueError) as error:
        cause = f"cannot read {shown}: {getattr(error, 'strerror', None) or 'not a valid path'}"
        raise InputError(cause, at, "Check the path and its permissions.") from None
    cause = f"{shown} is larger than the limit of {limit:,} bytes"
    raise InputError(cause, at, "Keep only the data that is needed, and store matrices sparse.")
