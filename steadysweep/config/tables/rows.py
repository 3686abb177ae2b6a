"""A table's lines as rows of cells, by the separator that its data shows."""

from __future__ import annotations

import csv
import re
from itertools import accumulate
from typing import NamedTuple

from steadysweep.config.limits import MAX_TABLE_CELLS
from steadysweep.config.tables.cells import is_number, is_word
from steadysweep.config.text import printable
from steadysweep.config.yaml.nodes import Page
from steadysweep.errors import InputError, Position

SAMPLE = 100  # rows that are looked at to tell the layout
_CHANCE_RUN = 2  # lines in a row that may start with a number and yet be titles
_FAILED_FORMULA = r"\w/\w\b|NV\b|[^\sa-z]{3,12}[!?]|#+\s*[,;\t]"  # #N/A, #DIV/0!, ###
COMMENT = re.compile(rf"\s*(?:#(?!{_FAILED_FORMULA})|%|//|```)")
_RULE = re.compile(r"[-=+|,;: \t]*")
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^\s()\[\]]*[)\]])?)')  # with its (unit)


class Row(NamedTuple):
    line: int  # from 0
    cells: list[str]  # stripped, without the empty ones at the end


def row_position(page: Page, row: Row, index: int = 0) -> Position:
    """Where a row's cell stands in the file; the end of the line if there is no such cell."""
    text, start, stop = printable(page.lines[row.line]), 0, 0
    for cell in row.cells[: index + 1]:
        start = max(stop, text.find(cell, stop))
        stop = start + len(cell)
    if index >= len(row.cells):
        start = stop = len(text)
    return Position(page.label, row.line + 1, start + 1, max(1, stop - start), text)


def find_separator(page: Page, several: bool) -> str:
    """What separates the cells: a tab, ";", "|", ",", or " " for any run of blanks.

    `several` says that there is known to be more than one column.
    """
    if declared := re.fullmatch(r'"?sep=([,;\t|])"?\s*', page.lines[0]):  # Excel's own hint
        return declared[1]
    filled = [n for n, line in enumerate(page.lines) if line.strip() and not COMMENT.match(line)]
    bare = [_QUOTED.sub("0", page.lines[n]).rstrip() for n in filled[-SAMPLE:]]
    words = {line: re.split(r"[\s,;|]+", line.lstrip(), maxsplit=SAMPLE) for line in bare}
    data = [line for line in bare if any(map(is_number, words[line]))]
    data = _without_preamble(data, [is_number(words[line][0]) for line in data])
    # An early row that starts with a word may be a title.
    data = [row for n, row in enumerate(data) if 2 * n >= len(data) - 1 or is_number(words[row][0])]
    for separator in ";|\t":
        holders = [line for line in data if separator in line and f",{separator}" not in line]
        if 2 * len(holders) > len(data) and any(separator in line.lstrip() for line in holders):
            return separator
    with_commas = [word for line in data for word in line.split() if "," in word]
    if not all(map(is_number, with_commas)):
        return ","
    if data and not with_commas and all(len(line.split()) > 1 for line in data):
        return " "
    if several and with_commas and all(len(line.split()) == 1 for line in data):
        return ","
    return _commas_between_digits(page, filled)


def _without_preamble(lines: list[str], start_with_number: list[bool]) -> list[str]:
    """The last run of lines that start with a number, if it can be the data; else all the lines.

    An instrument's settings may outnumber the rows of a short scan, and have another separator.
    """
    stop = len(lines)
    while stop and not start_with_number[stop - 1]:
        stop -= 1
    start = stop
    while start and start_with_number[start - 1]:
        start -= 1
    return lines[start:stop] if stop - start > max(_CHANCE_RUN, len(lines) - stop) else lines


def _commas_between_digits(page: Page, filled: list[int]) -> str:
    """Rows like 1,5 hold two whole numbers or one fraction, and only a header can say which."""
    lines = page.lines
    starts = (n for n in filled if not is_word(re.split(r"[\s,;]", lines[n].strip(' \t"'))[0]))
    first = next(starts, None)
    if first is None:
        return "," if any("," in lines[n] for n in filled[-1:]) else " "
    bare = [_QUOTED.sub("0", lines[n]).strip() for n in filled if n >= first]
    above = next((line for line in reversed(lines[:first]) if line.strip()), "")
    commas = {line.count(",") for line in bare}
    if commas <= {0}:
        return " "
    if "," in _QUOTED.sub("", above):
        return ","
    has_header = above and not (COMMENT.match(above) and len(above.strip("#%/ ").split()) > 1)
    if has_header or 0 in commas or any(len(line.split()) > 1 for line in bare):
        return " "
    if commas != {1}:
        return ","
    raise InputError(
        "the comma could separate two columns or mark decimals",
        row_position(page, Row(first, [lines[first].strip()])),
        "Add a header row: one name for one column, or two names with a comma between them. "
        "In a fit, a --column for each of two columns also settles it.",
    )


def split_rows(page: Page, separator: str) -> list[Row]:
    """Every row that holds something, comments and ruled lines apart."""
    sizes = (len(line.split(separator.strip(" ") or None)) for line in page.lines)
    if any(total > MAX_TABLE_CELLS for total in accumulate(sizes)):
        cause = f"the table has more cells than the limit of {MAX_TABLE_CELLS:,}"
        raise InputError(cause, Position(page.label), "Keep only the columns that are needed.")
    lines = ["" if is_blank(line) else line for line in page.lines]
    if separator == " ":
        return [Row(number, split_line(line, " ")) for number, line in enumerate(lines) if line]
    reader = csv.reader([*lines, ""], delimiter=separator, skipinitialspace=True)
    rows: list[Row] = []
    number = 0
    try:
        for cells in reader:
            if cells and reader.line_num > len(lines):
                raise csv.Error
            if kept := _trim(cells):
                rows.append(Row(number, kept))
            number = reader.line_num
    except csv.Error:
        at = row_position(page, Row(number, [lines[number]]))
        raise InputError("a quote in this row is never closed", at, "Close or remove it.") from None
    return rows


def is_blank(line: str) -> bool:
    """Whether a line is empty, ruled or a comment."""
    if line[:1].isdigit():
        return False
    is_rule = ("---" in line or "===" in line) and _RULE.fullmatch(line)
    return bool(is_rule or not line.strip(" \t,;") or COMMENT.match(line))


def _trim(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def split_line(line: str, separator: str) -> list[str]:
    """The cells of one line."""
    if separator != " ":
        return _trim(next(csv.reader([line], delimiter=separator, skipinitialspace=True)))
    if '"' in line or "(" in line or "[" in line:
        return [(in_quotes or word).strip() for in_quotes, word in _WORD.findall(line)]
    return line.split()
