"""The names and the units of a table's columns, from the lines above its data."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from steadysweep.config.tables.cells import is_number, is_word
from steadysweep.config.tables.layout import Layout
from steadysweep.config.tables.notes import has_numbers, is_marker, is_setting
from steadysweep.config.tables.rows import COMMENT, Row, is_blank, split_line
from steadysweep.config.tables.units import are_units, bare_unit, is_unit, split_unit
from steadysweep.config.yaml.nodes import Page

_NEAR = 30  # lines above the data that may name it: names, units and a screenful of remarks
_NEAR_UNITS = 4  # of those that split into the columns; the others are settings
_LEAD = re.compile(
    r"[ #%!*]*(?://|;(?= [^;]*$))?\s*"  # the sign of a comment
    r"(?:(?:col(?:umn)?s?|fields|names|units?)\s*[:=]\s*)?",
    re.IGNORECASE,
)
_QUANTITY = re.compile(r"[-+]?[\d.,]+ [^\W\d]")
_BRACKETS = re.compile(r"[(\[][^()\[\]]{0,40}[)\]]")
_NAME_AND_UNIT = re.compile(r"arb\. u\S*|\S+(?: / \S+| in \S+| ?[(\[][^()\[\]]{0,40}[)\]])?")


class Headings(NamedTuple):
    """Each row has a cell for each column."""

    main: Row | None  # the likeliest row of names, which messages list
    sure: list[Row]  # rows whose place shows that they hold names, with the header first
    possible: list[Row]  # rows that hold names, or else are remarks
    units: Row | None


def find_headings(page: Page, layout: Layout, separator: str) -> Headings:
    """Sort the lines above the data into rows of names and a row of units."""
    found = list(_rows_above(page, layout, separator))  # the nearest first
    rows = [row for row, _ in found]
    units = _units_row(rows, layout.filled)
    words = [row for row in rows if row is not units and not has_numbers(row)]
    over = [row for row in rows if units and row.line < units.line][:1]
    if over and has_numbers(over[0]) and any(row.line > over[0].line for row in words):
        over = []
    with_units = [row for row in words if sum(is_unit(split_unit(c)[1]) for c in row.cells) > 1]
    clear = [
        row
        for row, is_clear in found
        if is_clear and (row in words or (row is rows[0] and _counts_channels(row)))
    ]
    # A comment yields to a row that is written as the data is.
    clear.sort(key=lambda row: (has_numbers(row), bool(COMMENT.match(page.lines[row.line]))))
    names = [*over, *with_units[:1], *clear[:1]]
    header = [layout.header] if layout.header else []
    is_units = bool(units and layout.header and layout.header.line == units.line)
    main = next(iter(names if is_units else [*names, *header]), None)
    return Headings(main, [*header, *names], words, units)


def _units_row(rows: list[Row], width: int) -> Row | None:
    """The row of units. One that could be names, as `T, V` could, needs names beside it."""
    for row in rows[:_NEAR_UNITS]:
        cells = row.cells[:width]
        units = [unit for unit in map(bare_unit, cells) if unit]
        is_plain = all(map(is_unit, units)) and any(len(unit) > 1 for unit in units)
        if are_units(cells) and (is_plain or (len(rows) > 1 and not is_setting(row))):
            return row
    return None


def _counts_channels(row: Row) -> bool:
    return row.cells[1:] == [str(number) for number in range(1, len(row.cells))]


def _rows_above(page: Page, layout: Layout, separator: str) -> Iterator[tuple[Row, bool]]:
    """The lines near the data that split into its columns, and whether they do so as it does."""
    seen = 0
    for number in reversed(range(layout.data[0].line)):
        line = page.lines[number]
        if is_blank(line) and not COMMENT.match(line):
            continue
        if (seen := seen + 1) > _NEAR:
            return
        for cells, is_clear in _splits(line, separator, layout.filled):
            row = Row(number, cells)
            if _may_head(row):
                yield row, is_clear
                break


def _may_head(row: Row) -> bool:
    """Whether a row could hold names or units, as `Gain, 10 dB` and `[Data]` cannot."""
    if is_number(row.cells[0]) or (is_marker(row) and not is_unit(bare_unit(row.cells[0]))):
        return False
    quantities = (cell for cell in row.cells if _QUANTITY.match(cell))
    return any(map(is_word, row.cells)) and not any(quantities)


def _splits(line: str, separator: str, width: int) -> Iterator[tuple[list[str], bool]]:
    """The ways to cut a line into that many cells. Only a row of units may lack the last ones."""
    lead = _LEAD.match(line)
    text = line[lead.end() :] if lead and lead[0].strip() else line
    text = re.sub(r'^"[#%] ?', '"', text)  # a comment that a spreadsheet has put in quotes
    if separator != " " and (cells := split_line(text, separator)):
        is_short = len(cells) < width and separator in text and are_units(cells)
        if len(cells) >= width or is_short:
            yield cells, True
    if ": " in text or " = " in text:  # a setting
        return
    others = [re.split(sign, text.strip()) for sign in ("\t", ";", ",", r"\|", r"\s{2,}")]
    if not _BRACKETS.sub("", text).strip():
        others.insert(0, _BRACKETS.findall(text))
    for cells in (split_line(text, " "), _NAME_AND_UNIT.findall(text), *others):
        cells = [cell.strip(' "') for cell in cells]
        if len(cells) == width and not any(cell.endswith((",", ";")) for cell in cells):
            # Any title of as many words splits at its blanks.
            yield cells, separator == " " or cells != text.split()
