"""Tables on standard output, as one document however many configs they come from."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from steadysweep.cli import console
from steadysweep.cli.options import Format, Printing

if TYPE_CHECKING:
    from steadysweep.output.tables import Table


class Printer:
    """Prints what `--format` and `--quiet` ask for. Use it in a `with`, which closes the JSON."""

    def __init__(self, printing: Printing) -> None:
        self.quiet = printing.quiet
        self._terminal = sys.stdout.isatty()
        self._short = printing.format is None and self._terminal
        self._format = printing.format or (Format.table if self._terminal else Format.csv)
        self._columns: list[str] | None = None  # of the last table printed

    def __enter__(self) -> Printer:
        return self

    def __exit__(self, failure: type[BaseException] | None, *details: object) -> None:
        # An array that was cut short stays open, so that no reader takes it for whole.
        if self._format is Format.json and self._columns is not None and failure is None:
            console.write("\n]\n")

    def note(self, message: str) -> None:
        """Print a remark on standard error, unless `--quiet` was given."""
        if not self.quiet:
            console.say(message)

    def print(self, table: Table) -> None:
        if self._short and self.quiet:
            return
        for piece in self._pieces(table):
            if not console.write(piece):
                break
        self._columns = list(table.columns)

    def _pieces(self, table: Table) -> Iterator[str]:
        """The table's text in blocks, with whatever joins it to the tables before."""
        from steadysweep.output import tables

        first = self._columns is None
        if self._format is Format.json:
            for index, block in enumerate(tables.json_rows(table)):
                yield ("[\n" if first and index == 0 else ",\n") + block
        elif self._format is Format.csv:
            if self._columns != list(table.columns):
                yield ("" if first else "\n") + tables.csv_header(table)
            yield from tables.csv_rows(table)
        else:
            width = shutil.get_terminal_size().columns if self._terminal else None
            yield ("" if first else "\n") + tables.aligned(table, self._short, width)
