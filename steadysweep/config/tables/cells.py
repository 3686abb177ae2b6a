"""Numbers as spreadsheets and instruments write them, with either decimal mark."""

from __future__ import annotations

import re
from collections.abc import Iterable

from steadysweep.config.text import plain_signs

_GROUPING = {".": ", '", ",": ". '"}  # for each decimal mark, what may separate thousands
# By its decimal mark, the pattern of a number; Fortran writes D for the exponent.
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}([{groups}])\d{{3}}(?:\1\d{{3}})*|\d+)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eEdD][-+]?\d+)?",
        re.ASCII,
    )
    for mark, groups in _GROUPING.items()
}
_TO_PYTHON = {mark: str.maketrans(mark + "dD", ".ee", groups) for mark, groups in _GROUPING.items()}
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GAP = r"[-+.?*]*|#.*|[-+]?(?:nan|inf|infinity)|n/?a|null|none|err(?:or)?|missing"
# What is found in a column of numbers: a number with a unit, or a gap's marker.
_STANDS_FOR_NUMBER = re.compile(rf"[-+<>~(]?[.,]?\d.*|{_GAP}", re.IGNORECASE)
_STAMP = re.compile(
    r"\d{1,4}([-/])\w{1,3}\1\d\d|\d\d?\.\d\d?\.\d{4}|\d\d?:\d\d|\d\d? [A-Z][a-z]{2,8} \d"
)


def marks_of(cell: str) -> list[str]:
    """The decimal marks with which a cell reads as a number."""
    cell = plain_signs(cell)
    return [mark for mark, form in _FORMS.items() if form.fullmatch(cell)]


def is_number(cell: str) -> bool:
    return bool(marks_of(cell))


def is_word(cell: str) -> bool:
    """Whether a cell could be a column's name: not a number, a damaged one or a gap's marker."""
    return not _STANDS_FOR_NUMBER.fullmatch(plain_signs(cell))


def is_gap(cell: str) -> bool:
    """Whether a cell is empty, or marks a missing value."""
    return bool(re.fullmatch(_GAP, plain_signs(cell), re.IGNORECASE))


def is_stamp(cell: str) -> bool:
    """Whether a cell starts with a date or a time of day."""
    return bool(_STAMP.match(cell))


def reads_either_way(cell: str) -> bool:
    """Whether this is like 1,234 or 1.234: a little over one, or a little over a thousand."""
    return bool(_EITHER_WAY.fullmatch(plain_signs(cell)))


def value_of(cell: str, mark: str) -> float:
    """The number in a cell, read with that decimal mark."""
    return float(plain_signs(cell).translate(_TO_PYTHON[mark]))


def habits(cells: Iterable[str]) -> tuple[set[str], set[str]]:
    """The signs that the clear cells use as decimal marks, and those they group digits with."""
    decimal: set[str] = set()
    grouping: set[str] = set()
    for cell in cells:
        marks = marks_of(cell)
        if len(marks) == 1:
            decimal.update(marks)
            grouping.update(sign for sign in ".," if sign in cell and sign not in marks)
    return decimal, grouping
