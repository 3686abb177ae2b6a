"""Where a table's data starts and ends, and which row is its header."""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

from steadysweep.config.tables.cells import is_number, is_stamp, is_word
from steadysweep.config.tables.notes import (
    has_numbers,
    is_marker,
    is_note,
    is_setting,
    without_footer,
)
from steadysweep.config.tables.rows import COMMENT, SAMPLE, Row, row_position, split_line
from steadysweep.config.tables.units import are_units
from steadysweep.config.yaml.nodes import Page
from steadysweep.errors import InputError, Position

_SHORT_UNIT = re.compile(r"[(\[].*[)\]]|-?|a\.u\.|[kMG]?Hz|[mnu\xb5\u03bc]?(?:[sVWKT]|m/s|rad/s)")
_PREAMBLE = 1_000  # rows; more than any instrument writes


class Layout(NamedTuple):
    header: Row | None  # the nearest row of words, or the row over it if that one is plain units
    data: list[Row]
    filled: int  # the cells in a usual row of data
    rival: Row | None = None  # a row above the header that could be the header, and the header data
    stray: Row | None = None  # a row above the header that could be data


class _Shape(NamedTuple):
    """What a row of data looks like."""

    separator: str
    width: int
    numeric: list[int]  # the columns that hold numbers
    last: list[str]  # the cells of the last row

    def numbers_in(self, row: Row) -> list[bool]:
        return [index < len(row.cells) and is_number(row.cells[index]) for index in self.numeric]

    def fits(self, row: Row) -> bool:
        starts_alike = is_word(row.cells[0]) == is_word(self.last[0])
        return starts_alike and all(self.numbers_in(row)) and not is_setting(row)

    def rules_out(self, row: Row) -> bool:
        """Whether a row is prose, with a number of cells that no row of data may have."""
        count, first = len(row.cells), row.cells[0]
        is_off = count != self.width if self.separator == " " else count > self.width
        return is_off and (is_word(first) or is_stamp(first) or first == "*")


def find_layout(page: Page, rows: list[Row], separator: str) -> Layout:
    """The header and the rows of data. The last rows tell what a row of data looks like."""
    rows = without_footer(rows)
    shape = _shape(page, rows, separator)
    top, stray = _below_stray_numbers(page, rows, shape)
    rows = rows[top:]
    first = _first_of_data(page, rows, shape)
    for index in reversed(range(first)):
        if header := _header_in(page, rows[index], shape):
            header, rival = _under_header(rows, index, header)
            between = rows[index + 1 : first]
            # A name of a column vouches for the rows under it, but for units and remarks.
            start = index + 1 + _notes(between, shape, len(header.cells), vouched=True)
            return Layout(header, rows[start:], shape.width, rival, stray)
    for row in rows[:first]:
        _refuse_split_decimals(page, row, shape)
    for row in rows[_notes(rows[:first], shape, shape.width, vouched=False) : first]:
        _refuse_unless_title(page, row, shape)
    header = _commented_header(page, rows[first].line, separator, shape.width)
    return Layout(header, rows[first:], shape.width, None, stray)


def _shape(page: Page, rows: list[Row], separator: str) -> _Shape:
    sample: list[list[str]] = []  # from the end, up to the header or the preamble
    for row in reversed(rows[-SAMPLE:]):
        if len(sample) > 1 and (
            not has_numbers(row) or (is_number(sample[0][0]) and is_setting(row))
        ):
            break
        if has_numbers(row):
            sample.append(row.cells)
    if not sample:
        remedy = "Give rows of numbers, separated by commas, semicolons, tabs or spaces."
        if rows and any(is_number(word) for word in rows[-1].cells[0].split()[:SAMPLE]):
            remedy = "Use one separator throughout, with no units in cells or quotes around rows."
        at = row_position(page, rows[-1]) if rows else Position(page.label)
        raise InputError("the table has no numbers", at, remedy)
    sample = sample[: len(sample) - len(sample) // 4]  # the first ones may be titles
    width = Counter(map(len, sample)).most_common(1)[0][0]
    counts = Counter(i for cells in sample for i, c in enumerate(cells[:SAMPLE]) if is_number(c))
    most = max(counts.values())
    numeric = sorted(index for index, count in counts.items() if 2 * count > most)
    return _Shape(separator, width, numeric, sample[0])


def _first_of_data(page: Page, rows: list[Row], shape: _Shape) -> int:
    """The first row that looks like the last ones, or that starts as they do under a header."""
    partial = []
    for number, row in enumerate(rows):
        found = shape.numbers_in(row)
        if all(found) or (found[0] and number and _header_in(page, rows[number - 1], shape)):
            return number
        if found[0]:
            partial.append(number)
    return partial[0]


def _below_stray_numbers(page: Page, rows: list[Row], shape: _Shape) -> tuple[int, Row | None]:
    """The index of the row below the last numbers of a preamble that look like data, or 0.

    A header or a marker must follow them. Also gives such a row, if it may well be data.
    """
    first = _first_of_data(page, rows, shape)
    for start in range(first, min(len(rows) - 1, first + _PREAMBLE)):
        if shape.fits(rows[start]) and shape.fits(rows[start + 1]):
            break
    else:
        return 0, None
    words = [k for k in range(first, start) if not has_numbers(rows[k])]
    words = [k for k in words if is_marker(rows[k]) or _header_in(page, rows[k], shape)]
    if not words or shape.width == 1:
        return 0, None
    top = 1 + max((k for k in range(words[-1]) if any(shape.numbers_in(rows[k]))), default=0)
    earlier = {tuple(row.cells) for row in rows[:top] if not is_marker(row)}
    if tuple(rows[words[-1]].cells) in earlier:  # a second scan under the same header
        return 0, None
    stray = next((row for row in reversed(rows[:top]) if shape.fits(row)), None)
    is_set_apart = stray and stray.line + 1 < rows[top].line or is_marker(rows[words[-1]])
    return top, None if is_set_apart else stray


def _notes(rows: list[Row], shape: _Shape, width: int, *, vouched: bool) -> int:
    """How many of the rows that lead up to the data are surely no part of it."""
    prose = shape._replace(width=width)
    signs = [k for k, row in enumerate(rows) if is_marker(row) or is_setting(row)]
    # One row that starts with a word may be damaged data. Several, under no header, are settings.
    is_preamble = bool(signs) or (not vouched and sum(is_word(r.cells[0]) for r in rows) > 1)
    for index in range(signs[-1] + 1 if signs else 0, len(rows)):
        row = rows[index]
        if not (
            (is_preamble and (is_word(row.cells[0]) or is_stamp(row.cells[0])))
            or prose.rules_out(row)
            or (shape.width > 1 and not any(row.cells))
            or is_note(row, shape.numeric)
            or (not vouched and _numbers_channels(row, shape))
        ):
            return index
    return len(rows)


def _numbers_channels(row: Row, shape: _Shape) -> bool:
    """Whether a row is like `Delta,1,2`, over columns that do not hold whole numbers."""
    pairs = list(zip(row.cells, shape.last, strict=False))[1:]
    are_names = bool(pairs) and all(name.isdigit() and not cell.isdigit() for name, cell in pairs)
    return are_names and (is_word(row.cells[0]) or row.cells[:2] == ["", "0"])


def _header_in(page: Page, row: Row, shape: _Shape) -> Row | None:
    return _as_header(page.lines[row.line], row, shape.separator, shape.width)


def _as_header(line: str, row: Row, separator: str, width: int) -> Row | None:
    """The row as a header of that width, or None if it cannot be one."""
    cells = row.cells
    if separator == " " and len(cells) != width:  # names with spaces in them
        cells = [line.strip().strip('"')] if width == 1 else re.split(r"\s{2,}|\t", line.strip())
    fits = len(cells) == width or (len(cells) > width and separator != " ")
    is_header = fits and any(map(is_word, cells)) and not any(map(is_number, cells))
    return Row(row.line, cells) if is_header else None


def _under_header(rows: list[Row], index: int, header: Row) -> tuple[Row, Row | None]:
    """The header, which is the row above rows[index] if that holds only units, and its rival."""
    above = rows[index - 1] if index else None
    if not above or above.line != header.line - 1 or len(above.cells) != len(header.cells):
        return header, None
    if not all(map(is_word, above.cells)) or above.cells[0].startswith("sep="):
        return header, None
    if all(_SHORT_UNIT.fullmatch(cell) for cell in header.cells):
        return above, None
    return header, None if are_units(header.cells) or are_units(above.cells) else above


def _refuse_split_decimals(page: Page, row: Row, shape: _Shape) -> None:
    """Raise InputError on too few names over whole numbers, which may be halves of 0,5."""
    is_short = shape.separator == "," and 1 < len(row.cells) < shape.width
    if is_short and not has_numbers(row) and not any("." in cell for cell in shape.last):
        cause = f"the header has {len(row.cells)} names, but the rows have {shape.width} cells"
        remedy = "Name every column. With decimal commas, separate the columns with semicolons."
        raise InputError(cause, row_position(page, row), remedy)


def _refuse_unless_title(page: Page, row: Row, shape: _Shape) -> None:
    """Raise InputError unless a row above the data is plain prose, which can be passed over."""
    if (len(row.cells) == 1 and is_word(row.cells[0])) or shape.rules_out(row):
        return
    if is_note(row, shape.numeric):
        return
    index = next((i for i, cell in enumerate(row.cells) if not is_number(cell)), len(row.cells))
    raise InputError(
        "this row is neither a header nor a full row of numbers",
        row_position(page, row, index),
        "Correct the cell if it is data. If it is a title or a setting, start the line with '#'.",
    )


def _commented_header(page: Page, first: int, separator: str, width: int) -> Row | None:
    """NumPy's savetxt writes the names as a comment."""
    for number in reversed(range(first)):
        if line := page.lines[number].strip().lstrip("#%/").strip():
            row = Row(number, split_line(line, separator))
            is_comment = COMMENT.match(page.lines[number])
            return _as_header(line, row, separator, width) if is_comment else None
    return None
