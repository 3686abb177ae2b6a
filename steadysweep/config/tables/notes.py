"""Tells the rows that an instrument writes around its data from damaged rows of data."""

from __future__ import annotations

import re

from steadysweep.config.tables.cells import is_gap, is_number, is_stamp, is_word
from steadysweep.config.tables.rows import SAMPLE, Row
from steadysweep.config.tables.units import are_units, is_unit, split_unit

# `Points,21` has the shape of a row of data with a label, so only its words can tell.
_SETTING = re.compile(
    r"[a-z)\]] ?[:=]"
    r"|(?<![a-z])(?:points|samples|values|length|count|rate|interval|increment|step|scale|range"
    r"|span|offset|gain|sensitivity|attenuation|constant|averages|bandwidth|resolution|trigger"
    r"|channels?|version|firmware|serial|model|date|time|temperature|frequency|scan|run|x-axis"
    r"|horizontal|vertical)"
    r"(?![a-z])",
    re.IGNORECASE,
)
_MARKER = re.compile(  # [Data], ***End_of_Header***, >>>>>Begin Spectral Data<<<<<
    r"\[[^\[]*\]$|[*<>]{3}|\W{0,9}(?:begin|end|eof|(?:xy|trace ?)?data)(?![a-z])", re.IGNORECASE
)


def has_numbers(row: Row) -> bool:
    return any(map(is_number, row.cells[:SAMPLE]))


def is_setting(row: Row) -> bool:
    """Whether a row names one of an instrument's settings, as `Record Length,1000` does."""
    words = " ".join(cell for cell in row.cells[:SAMPLE] if is_word(cell))
    return is_word(row.cells[0]) and bool(_SETTING.search(words) or split_unit(row.cells[0])[1])


def is_marker(row: Row) -> bool:
    """Whether a row announces the start or the end of a part of the file."""
    return not has_numbers(row) and bool(_MARKER.match(" ".join(row.cells)))


def is_note(row: Row, numeric: list[int]) -> bool:
    """Whether a row has units or a remark, and no value, in the columns that hold numbers."""
    cells = [row.cells[index] if index < len(row.cells) else "" for index in numeric]
    if are_units(cells) and not is_number(cells[0]):
        return all(cell == "1" or not is_number(cell) for cell in cells)
    if any(map(is_number, cells)) or all(map(is_gap, cells)):
        return False
    if len(row.cells) == 1 < len(cells):
        return True
    return not cells[0].strip("-*") or is_word(cells[0]) or is_stamp(cells[0]) or is_unit(cells[0])


def without_footer(rows: list[Row]) -> list[Row]:
    """The rows up to a closing remark or an end marker. A line of totals is not one."""
    end = len(rows)
    while end > 0 and is_word(rows[end - 1].cells[0]):
        end -= 1
    footer, before = rows[end:], rows[max(0, end - 2) : end]
    if not footer or len(before) < 2 or not all(map(has_numbers, before)):
        return rows
    if is_marker(footer[0]):
        return rows[:end]
    # Under a single column, a word may stand for a value that was lost.
    are_remarks = len(before[-1].cells) > 1 and all(map(_is_remark, footer))
    is_set_apart = not has_numbers(footer[0]) or footer[0].line > before[-1].line + 1
    return rows[:end] if are_remarks and is_set_apart and is_number(before[-1].cells[0]) else rows


def _is_remark(row: Row) -> bool:
    is_sentence = sum(map(is_word, row.cells[:SAMPLE])) > len(row.cells) / 2
    return not has_numbers(row) or is_setting(row) or is_sentence
