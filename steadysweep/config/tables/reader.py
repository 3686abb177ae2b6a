"""The one reader for users' tables: sweep values, densities, samples and measured data."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from functools import cache, cached_property, partial

from steadysweep.config.limits import MAX_TABLE_BYTES, MAX_TABLE_LINE, MAX_TABLE_ROWS
from steadysweep.config.tables.cells import habits, marks_of, reads_either_way, value_of
from steadysweep.config.tables.layout import find_layout, find_separator, row_position, split_rows
from steadysweep.config.text import MOST_LISTED, decode, plain_signs, quoted, suggest, tidy
from steadysweep.config.yaml.nodes import Page
from steadysweep.errors import InputError, Position

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how .xlsx and .xls files start
_PLAIN_CHARACTERS = re.compile(r"[-+.,0-9eE]*")
_TITLE_LINES = 1_000  # that a table may have beyond its limit of rows


def read_table(data: bytes, label: str) -> Table:
    """Split a table into cells. They become numbers only when their column is asked for."""
    if data.startswith(_WORKBOOKS):
        raise InputError("this is a workbook or an archive", Position(label), "Save it as CSV.")
    if len(data) > MAX_TABLE_BYTES:
        raise _past_limit(label, f"{MAX_TABLE_BYTES:,} bytes")
    text = decode(data, label)
    if text.count("\n") > MAX_TABLE_ROWS + _TITLE_LINES:
        raise _past_limit(label, f"{MAX_TABLE_ROWS:,} rows")
    page = Page(label, tidy(text).split("\n"))
    if max(map(len, page.lines)) > MAX_TABLE_LINE:
        raise _past_limit(label, f"{MAX_TABLE_LINE:,} characters in a line")
    return Table(page)


def _past_limit(label: str, limit: str) -> InputError:
    remedy = "Keep only the data that is needed, with one value of each column in a row."
    return InputError(f"the table is past the limit of {limit}", Position(label), remedy)


def _folded(name: str) -> str:
    """A name without its case, blanks, underscores and hyphens, for a loose match."""
    # A leading apostrophe is how a CSV keeps a name from being run as a formula.
    return re.sub(r"(?<=\w)-(?=\w)|[\s_]", "", plain_signs(name).removeprefix("'")).casefold()


class Table:
    """Columns by name or by index from 0. `names` is empty where there is no header."""

    def __init__(self, page: Page) -> None:
        self._page, self._separator = page, find_separator(page)
        rows = split_rows(page, self._separator)
        self._header, self._rows, self.width, self._rival = find_layout(page, rows, self._separator)
        self.label = page.label
        self.names = tuple(self._header.cells) if self._header else ()
        for row in self._rows:
            # Between blanks, a missing cell would shift the others unseen.
            if len(row.cells) > self.width or (
                len(row.cells) < self.width and self._separator == " "
            ):
                raise InputError(
                    f"this row has {len(row.cells)} cells, but the table has {self.width} columns",
                    row_position(page, row, self.width),
                    "Give each row one cell for each column, and start a note with '#'. "
                    "With decimal commas, separate the columns with semicolons.",
                )

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def choices(self) -> str:
        """A sentence that lists the columns."""
        if self._header is None:
            return f"It has no header row, so its columns are numbered 1 to {self.width}."
        names = ", ".join(map(quoted, self.names[:MOST_LISTED]))
        return f"Its header, on line {self._header.line + 1}, has: {names}."

    def match(self, names: Iterable[str]) -> dict[str, int]:
        """The columns of those names that have one: by exact spelling, else by any case and
        spacing. A column with one name's exact spelling is never given to another."""
        wanted = {name: tidy(name) for name in names}
        exact = set(wanted.values())
        loose = {i: _folded(name) for i, name in enumerate(self.names) if name not in exact}
        owners: dict[int, str] = {}
        for name, spelling in wanted.items():
            found = [index for index, column in enumerate(self.names) if column == spelling]
            folded = _folded(spelling)
            found = found or [index for index, column in loose.items() if column == folded]
            if len(found) > 1:
                cause = f"columns {found[0] + 1} and {found[1] + 1} could both be {quoted(name)}"
                raise InputError(cause, self.heading(found[1]), "Rename one of them.")
            if found and owners.setdefault(found[0], name) != name:
                cause = f"this column could be {quoted(owners[found[0]])} or {quoted(name)}"
                raise InputError(cause, self.heading(found[0]), "Spell it exactly as one of them.")
        return {name: index for index, name in owners.items()}

    def find(self, name: str) -> int | None:
        """The index of the column with that name, or None."""
        return self.match([name]).get(name)

    def index(self, name: str, at: Position | None = None) -> int:
        """The index of the column with that name. Raises InputError if there is none."""
        if (index := self.find(name)) is None:
            remedy = f"{suggest(name, self.names)} {self.choices}".strip()
            raise InputError(f"{self.label} has no column {quoted(name)}", at, remedy)
        return index

    def column(self, name: str, at: Position | None = None) -> tuple[float, ...]:
        return self.numbers(self.index(name, at))

    def require_clear_header(self) -> None:
        """Before columns are taken by position, where no name confirms the header."""
        if self._rival is not None:
            raise InputError(
                f"this row could be the header, or data under the one on line "
                f"{self._rival.line + 1}",
                self.heading(0),
                "Correct it if it is data. If the row above is a title, start that with '#'.",
            )

    def heading(self, index: int) -> Position:
        """Where a column's name stands, or its first cell where there is no header."""
        return row_position(self._page, self._header or self._rows[0], index)

    def place(self, row: int, index: int) -> Position:
        """Where a cell of the data stands in the file."""
        return row_position(self._page, self._rows[row], index)

    def numbers(self, index: int) -> tuple[float, ...]:
        """A column's values. Any cell that is not one finite number is an error."""
        cells = [row.cells[index] if index < len(row.cells) else "" for row in self._rows]
        if self._is_plain(cells):
            try:
                values = tuple(float(cell.replace(",", ".")) for cell in cells)
                if all(map(math.isfinite, values)):
                    return values
            except ValueError:
                pass  # the slow path names the cell
        settle = cache(partial(self._decimal_marks, cells))
        return tuple(self._number(cell, row, index, settle) for row, cell in enumerate(cells))

    def _is_plain(self, cells: list[str]) -> bool:
        """Whether a column has one mark at most, which is surely a decimal one."""
        text = "".join(cells)
        if not _PLAIN_CHARACTERS.fullmatch(text) or ("." in text and "," in text):
            return False
        if any(("." in cell or "," in cell) and not reads_either_way(cell) for cell in cells):
            return True
        has_commas = any("," in "".join(row.cells) for row in self._rows)
        return self._separator != ";" and not has_commas

    @cached_property
    def _habits(self) -> tuple[set[str], set[str]]:
        return habits(cell for row in self._rows for cell in row.cells)

    def _number(self, cell: str, row: int, index: int, settle: Callable[[str], list[str]]) -> float:
        marks = marks_of(cell)
        if reads_either_way(cell) and not (marks := settle("," if "," in cell else ".")):
            raise InputError(
                f"{quoted(cell)} could be {value_of(cell, '.'):g} or {value_of(cell, ','):g}",
                self.place(row, index),
                "Save the table with decimal points, and no separator between thousands.",
            )
        if not marks or not math.isfinite(value := value_of(cell, marks[0])):
            column = quoted(self.names[index]) if self.names else index + 1
            found = f"{quoted(cell)} is not a finite number" if cell else "the cell is empty"
            remedy = "Write a number with no unit, delete the row, or start a note with '#'."
            raise InputError(f"in column {column}, {found}", self.place(row, index), remedy)
        return value

    def _decimal_marks(self, cells: list[str], sign: str) -> list[str]:
        """The decimal mark for a cell like 1,234, if its column or else its table shows one."""
        decimal, grouping = habits(cells)
        if not decimal:
            decimal, grouping = self._habits
        if decimal == {sign} or (sign in grouping and sign not in decimal):
            return list(decimal)
        # With no other evidence a point is decimal, unless it looks like 500; 1.000; 1.500.
        is_suspect = self._separator == ";" and any(cell.lstrip("+-").isdigit() for cell in cells)
        return ["."] if sign == "." and not decimal and not is_suspect else []
