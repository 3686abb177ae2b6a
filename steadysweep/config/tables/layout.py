"""How a table is laid out: its separator, its header, and where its data starts."""

from __future__ import annotations

import csv
import re
from collections import Counter
from itertools import accumulate
from typing import NamedTuple

from steadysweep.config.limits import MAX_TABLE_CELLS
from steadysweep.config.tables.cells import is_number, is_word
from steadysweep.config.text import printable
from steadysweep.config.yaml.nodes import Page
from steadysweep.errors import InputError, Position

_SAMPLE = 100  # rows that are looked at to tell the layout
_FAILED_FORMULA = r"\w/\w\b|NV\b|[^\sa-z]{3,12}[!?]|#+\s*[,;\t]"  # #N/A, #DIV/0!, ###
_COMMENT = re.compile(rf"\s*(?:#(?!{_FAILED_FORMULA})|%|//|```)")
_RULE = re.compile(r"[-=+|,;: \t]*")
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^\s()\[\]]*[)\]])?)')  # with its (unit)
_UNIT = re.compile(r"[(\[].*[)\]]|-?|a\.u\.|[kMG]?Hz|[mnu\xb5\u03bc]?(?:[sVWKT]|m/s|rad/s)")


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


def find_separator(page: Page) -> str:
    """What separates the cells: a tab, ";", "|", ",", or " " for any run of blanks."""
    if declared := re.fullmatch(r'"?sep=([,;\t|])"?\s*', page.lines[0]):  # Excel's own hint
        return declared[1]
    filled = [n for n, line in enumerate(page.lines) if line.strip() and not _COMMENT.match(line)]
    bare = [_QUOTED.sub("0", page.lines[n]).rstrip() for n in filled[-_SAMPLE:]]
    words = {line: re.split(r"[\s,;|]+", line.lstrip(), maxsplit=_SAMPLE) for line in bare}
    data = [line for line in bare if any(map(is_number, words[line]))]
    # An early row that starts with a word may be a title.
    data = [row for n, row in enumerate(data) if 2 * n >= len(data) - 1 or is_number(words[row][0])]
    for separator in ";|\t":
        holders = [line for line in data if separator in line and f",{separator}" not in line]
        if 2 * len(holders) > len(data) and any(separator in line.lstrip() for line in holders):
            return separator
    with_commas = [word for line in data for word in line.split() if "," in word]
    if not all(map(is_number, with_commas)):
        return ","
    return _commas_between_digits(page, filled)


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
    has_header = above and not (_COMMENT.match(above) and len(above.strip("#%/ ").split()) > 1)
    if has_header or 0 in commas or any(len(line.split()) > 1 for line in bare):
        return " "
    if commas != {1}:
        return ","
    raise InputError(
        "the comma could separate two columns or mark decimals",
        row_position(page, Row(first, [lines[first].strip()])),
        "Add a header row: one name for one column, or two names with a comma between them.",
    )


def split_rows(page: Page, separator: str) -> list[Row]:
    """Every row that holds something, comments and ruled lines apart."""
    sizes = (len(line.split(separator.strip(" ") or None)) for line in page.lines)
    if any(total > MAX_TABLE_CELLS for total in accumulate(sizes)):
        cause = f"the table has more cells than the limit of {MAX_TABLE_CELLS:,}"
        raise InputError(cause, Position(page.label), "Keep only the columns that are needed.")
    lines = ["" if _is_blank(line) else line for line in page.lines]
    if separator == " ":
        return [Row(number, _split(line, " ")) for number, line in enumerate(lines) if line]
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


def _is_blank(line: str) -> bool:
    if line[:1].isdigit():
        return False
    is_rule = ("---" in line or "===" in line) and _RULE.fullmatch(line)
    return bool(is_rule or not line.strip(" \t,;") or _COMMENT.match(line))


def _trim(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _split(line: str, separator: str) -> list[str]:
    if separator != " ":
        return _trim(next(csv.reader([line], delimiter=separator, skipinitialspace=True)))
    if '"' in line or "(" in line or "[" in line:
        return [(in_quotes or word).strip() for in_quotes, word in _WORD.findall(line)]
    return line.split()


class Layout(NamedTuple):
    header: Row | None
    data: list[Row]
    width: int
    rival: Row | None  # a row above the header that could be the header, and the header data


def find_layout(page: Page, rows: list[Row], separator: str) -> Layout:
    """The header and the rows of data. The last rows tell what a row of data looks like."""
    sample = [row.cells for row in rows[-_SAMPLE:] if any(map(is_number, row.cells[:_SAMPLE]))]
    if not sample:
        remedy = "Give rows of numbers, separated by commas, semicolons, tabs or spaces."
        at = row_position(page, rows[-1]) if rows else Position(page.label)
        raise InputError("the table has no numbers", at, remedy)
    sample = sample[len(sample) // 4 :]  # the first ones may be titles
    width = Counter(map(len, reversed(sample))).most_common(1)[0][0]
    counts = Counter(i for cells in sample for i, c in enumerate(cells[:_SAMPLE]) if is_number(c))
    numeric = sorted(index for index, count in counts.items() if 2 * count > max(counts.values()))
    first = _first_of_data(page, rows, separator, width, numeric)
    for index in reversed(range(first)):
        header = _as_header(page.lines[rows[index].line], rows[index], separator, width)
        if header is not None:
            return _under_header(rows, index, header)
    for row in rows[:first]:
        _refuse_unless_title(page, row, separator, width)
    header = _commented_header(page, rows[first].line, separator, width)
    return Layout(header, rows[first:], len(header.cells) if header else width, None)


def _first_of_data(
    page: Page, rows: list[Row], separator: str, width: int, numeric: list[int]
) -> int:
    """The first row that looks like the last ones, or that starts as they do under a header."""
    partial = []
    for number, row in enumerate(rows):
        found = [index < len(row.cells) and is_number(row.cells[index]) for index in numeric]
        above = rows[number - 1]
        if all(found):
            return number
        if found[0] and number and _as_header(page.lines[above.line], above, separator, width):
            return number
        if found[0]:
            partial.append(number)
    return partial[0]


def _as_header(line: str, row: Row, separator: str, width: int) -> Row | None:
    """The row as a header of that width, or None if it cannot be one."""
    cells = row.cells
    if separator == " " and len(cells) != width:  # names with spaces in them
        cells = [line.strip().strip('"')] if width == 1 else re.split(r"\s{2,}|\t", line.strip())
    fits = len(cells) == width or (len(cells) > width and separator != " ")
    is_header = fits and any(map(is_word, cells)) and not any(map(is_number, cells))
    return Row(row.line, cells) if is_header else None


def _under_header(rows: list[Row], index: int, header: Row) -> Layout:
    """The layout with rows[index] as its header, or the row above if that one holds only units."""
    above, rival = rows[index - 1] if index else None, None
    if above and above.line == header.line - 1 and len(above.cells) == len(header.cells):
        is_words = all(map(is_word, above.cells)) and not above.cells[0].startswith("sep=")
        if is_words and all(_UNIT.fullmatch(cell) for cell in header.cells):
            header = above
        elif is_words:
            rival = above
    return Layout(header, rows[index + 1 :], len(header.cells), rival)


def _refuse_unless_title(page: Page, row: Row, separator: str, width: int) -> None:
    """Raise InputError unless a row above the data is plain prose, which can be passed over."""
    is_prose = len(row.cells) == 1 or (separator == " " and len(row.cells) != width)
    if is_prose and is_word(row.cells[0]):
        return
    if len(row.cells) != width and not any(map(is_number, row.cells)):
        cause = f"the header has {len(row.cells)} names, but the rows have {width} cells"
        remedy = "Name every column. With decimal commas, separate the columns with semicolons."
        raise InputError(cause, row_position(page, row), remedy)
    index = next((i for i, cell in enumerate(row.cells) if not is_number(cell)), len(row.cells))
    raise InputError(
        "this row is neither a header nor a full row of numbers",
        row_position(page, row, index),
        "Correct the cell, or start a title with '#'. A column's name cannot be a number.",
    )


def _commented_header(page: Page, first: int, separator: str, width: int) -> Row | None:
    """NumPy's savetxt writes the names as a comment."""
    for number in reversed(range(first)):
        if line := page.lines[number].strip().lstrip("#%/").strip():
            row = Row(number, _split(line, separator))
            is_comment = _COMMENT.match(page.lines[number])
            return _as_header(line, row, separator, width) if is_comment else None
    return None
