"""The one reader for users' tables: sweep values, densities, samples and measured data."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterable
from copy import copy
from functools import cache, cached_property, partial

from steadysweep.config.limits import MAX_TABLE_BYTES, MAX_TABLE_LINE, MAX_TABLE_ROWS
from steadysweep.config.tables.cells import habits, is_word, marks_of, reads_either_way, value_of
from steadysweep.config.tables.headings import Headings, find_headings
from steadysweep.config.tables.layout import Layout, find_layout
from steadysweep.config.tables.names import candidates
from steadysweep.config.tables.rows import Row, find_separator, row_position, split_rows
from steadysweep.config.tables.units import bare_unit, is_unit, split_unit
from steadysweep.config.text import MOST_LISTED, decode, quoted, suggest, tidy
from steadysweep.config.yaml.nodes import Page
from steadysweep.errors import InputError, Position

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how .xlsx and .xls files start
_PLAIN_CHARACTERS = re.compile(r"[-+.,0-9eE]*")
_SPLIT_DECIMALS = re.compile(r"(?:[-+]?(?:0|[1-9]\d*),\d+(?:[eE][-+]?\d+)?(?:,|$))+")
_TITLE_LINES = 1_000  # that a table may have beyond its limit of rows
_BY_NUMBER = "Choose with 'column', by number."


def read_table(data: bytes, label: str, *, plain: bool = False, several: bool = False) -> Table:
    """Split a table into cells. They become numbers only when their column is asked for.

    A `plain` table is known to have commas, one row of names, and nothing else but data. With
    `several` it is known to have more than one column, which settles rows like 1,5.
    """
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
    separator = "," if plain else find_separator(page, several)
    rows = split_rows(page, separator)
    if plain and len(rows) > 1:
        layout = Layout(rows[0], rows[1:], len(rows[0].cells))
        return Table(page, separator, layout, Headings(rows[0], rows[:1], [], None))
    layout = find_layout(page, rows, separator)
    return Table(page, separator, layout, find_headings(page, layout, separator))


def _past_limit(label: str, limit: str) -> InputError:
    remedy = "Keep only the data that is needed, with one value of each column in a row."
    return InputError(f"the table is past the limit of {limit}", Position(label), remedy)


def _cell(row: Row | None, index: int) -> str:
    return row.cells[index] if row and index < len(row.cells) else ""


class Table:
    """Columns by name or by index from 0. `names` is empty where there is no header."""

    def __init__(self, page: Page, separator: str, layout: Layout, headings: Headings) -> None:
        self._page, self._separator, self._layout = page, separator, layout
        self._rows, self._headings, self._header = layout.data, headings, headings.main
        self.label = page.label
        self.width = len(layout.header.cells) if layout.header else layout.filled
        if headings.main and separator != " ":  # a last column may have a name but no unit
            longest = max(len(row.cells) for row in self._rows)
            self.width = max(self.width, min(len(headings.main.cells), longest))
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
    def names(self) -> tuple[str, ...]:
        return tuple(self._header.cells[: self.width]) if self._header else ()

    @property
    def lines(self) -> tuple[int, int]:
        """The lines of the first and the last row of data, from 1."""
        return self._rows[0].line + 1, self._rows[-1].line + 1

    @property
    def choices(self) -> str:
        """Lines that list the columns: number, name, unit and first value."""
        if self._header:
            lines = [f"The columns, as line {self._header.line + 1} names them:"]
        else:
            lines = ["No header names the columns. They are:"]
        for index in range(min(self.width, MOST_LISTED)):
            name, unit, first = _cell(self._header, index), self.unit(index), self.first(index)
            said = [quoted(name)] if name else []
            said += [f"in {quoted(unit)}"] if unit and not split_unit(name)[1] else []
            said += [f"starts with {quoted(first)}" if first else "starts empty"]
            lines.append(f"  {index + 1}: {', '.join(said)}")
        more = [f"  and {self.width - MOST_LISTED} more"] if self.width > MOST_LISTED else []
        return "\n".join(lines + more)

    def first(self, index: int) -> str:
        """The text of a column's first cell of data."""
        return _cell(self._rows[0], index)

    def unit(self, index: int) -> str:
        """The unit that a column's heading or a row of units gives it, or ""."""
        units, main = self._headings.units, self._headings.main
        headings = (_cell(row, index) for row in (self._header, main))
        beside = (split_unit(heading)[1] for heading in headings if is_word(heading))
        below = bare_unit(_cell(units, index)) if index < self._layout.filled else ""
        if units and self._header and self._header.line == units.line and not is_unit(below):
            below = ""  # it is the column's name
        return next(filter(None, beside), below)

    def headed_for(self, names: Collection[str], remedy: str = _BY_NUMBER) -> Table:
        """The table with the row as its header that has most of these names.

        A row that may be a remark needs two of them, since a title can have one by chance.
        """
        sure, possible = self._headings.sure, self._headings.possible
        found = [(row, candidates(row.cells, names)) for row in sure]
        found += [(r, fit) for r in possible if len(fit := candidates(r.cells, names)) > 1]
        return self._with_best(found, remedy)

    def _with_best(self, found: list[tuple[Row, dict[str, list[int]]]], remedy: str) -> Table:
        best, places = max(found, key=lambda pair: len(pair[1]), default=(None, {}))
        if best is None or not places:
            return self
        for row, others in found:
            clashes = [name for name in places if others.get(name, places[name]) != places[name]]
            if clashes and len(others) == len(places) and best is not self._layout.header:
                raise InputError(
                    f"line {best.line + 1} puts {quoted(clashes[0])} over another column",
                    row_position(self._page, row, others[clashes[0]][0]),
                    f"{remedy} {self.choices}",
                )
        table = copy(self)
        table._header = best
        return table

    def match(
        self, names: Iterable[str], taken: Collection[int] = (), remedy: str = _BY_NUMBER
    ) -> dict[str, int]:
        """The columns of those names that have one. Raises InputError if that is in doubt."""
        owners: dict[int, str] = {}
        for name, found in candidates(self.names, names, taken).items():
            if len(found) > 1:
                cause = f"columns {found[0] + 1} and {found[1] + 1} could both be {quoted(name)}"
                raise InputError(cause, self.heading(found[1]), f"{remedy} {self.choices}")
            if owners.setdefault(found[0], name) != name:
                cause = f"this column could be {quoted(owners[found[0]])} or {quoted(name)}"
                remedy = f"Spell it exactly as one of them. {remedy}"
                raise InputError(cause, self.heading(found[0]), remedy)
        return {name: index for index, name in owners.items()}

    def find(self, name: str) -> int | None:
        """The index of the column with that name, or None."""
        return self.headed_for([name]).match([name]).get(name)

    def index(self, heading: str, at: Position | None = None, remedy: str = _BY_NUMBER) -> int:
        """The index of the column that a user asks for by any of its headings."""
        table = self.headed_for([heading], remedy)
        if not candidates(table.names, [heading]):
            rows = self._headings.possible
            table = self._with_best([(r, candidates(r.cells, [heading])) for r in rows], remedy)
        if (index := table.match([heading], (), remedy).get(heading)) is None:
            remedy = f"{suggest(heading, self.names)} {self.choices}".strip()
            raise InputError(f"{self.label} has no column {quoted(heading)}", at, remedy)
        return index

    def column(self, name: str, at: Position | None = None) -> tuple[float, ...]:
        return self.numbers(self.index(name, at))

    def require_clear_start(self) -> None:
        """Before a column is taken by number, where no name confirms which rows are data."""
        if stray := self._layout.stray:
            raise InputError(
                "this row could be data, or part of a preamble",
                row_position(self._page, stray),
                "Choose the columns by name, or start this line with '#' if it is not data. "
                + self.choices,
            )
        if self.width == 1:
            self._refuse_rival()

    def require_whole_cells(self) -> None:
        """Refuse rows like -1,50,0,025 with no header, where commas may mark decimals too."""
        if self._header or self._separator != "," or self.width % 2 or self.width == 2:
            return
        if all(_SPLIT_DECIMALS.fullmatch(",".join(row.cells)) for row in self._rows):
            for row in self._rows:
                # Whole numbers are seldom written with a zero in front, and decimals often.
                if any(cell[0] == "0" and len(cell) > 1 for cell in row.cells[1::2]):
                    raise InputError(
                        f"this row could be {self.width} whole numbers, or {self.width // 2} "
                        "numbers with decimal commas",
                        row_position(self._page, row),
                        "With decimal commas, separate the columns with semicolons. If they are "
                        "whole numbers, add a header that names each column.",
                    )

    def require_clear_header(self) -> None:
        """Before columns are taken in their order, which an overlooked header may contradict."""
        self.require_clear_start()
        self._refuse_rival()

    def _refuse_rival(self) -> None:
        header, rival = self._layout.header, self._layout.rival
        if header and rival:
            raise InputError(
                f"this row could be the header, or data under the one on line {rival.line + 1}",
                row_position(self._page, header),
                "Correct it if it is data. If one of the two is a remark, start it with '#'.",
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
            name = _cell(self._header, index)
            column = f"{index + 1} ({quoted(name)})" if name else index + 1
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
