"""The one reader for users' tables."""

from __future__ import annotations

import csv

from steadysweep.config.text import decode
from steadysweep.errors import InputError, Position


class Table:
    def __init__(self, label: str, rows: list[list[str]]) -> None:
        self.label, self.names, self.rows = label, rows[0], rows[1:]
        self.width, self.choices = len(self.names), f"The columns are: {', '.join(self.names)}."

    def find(self, name: str) -> int | None:
        return self.names.index(name) if name in self.names else None

    def index(self, name: str, at: Position | None = None) -> int:
        if name not in self.names:
            raise InputError(f"{self.label} has no column '{name}'", at, self.choices)
        return self.names.index(name)

    def numbers(self, index: int) -> tuple[float, ...]:
        return tuple(float(row[index]) for row in self.rows)

    def place(self, row: int, index: int) -> Position:
        return Position(self.label, row + 2)


def read_table(data: bytes, label: str) -> Table:
    return Table(label, list(csv.reader(decode(data, label).splitlines())))
