"""The columns that a user assigns by hand, with --column or `columns`."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from numbers import Integral

from steadysweep.config import Table
from steadysweep.config.text import MOST_LISTED, quoted, suggest
from steadysweep.errors import InputError

HOW_TO_CHOOSE = "Choose with --column NAME=NUMBER or NAME=HEADER (in Python, columns=)."
_POSITION = re.compile(r"[-+]?[0-9]{1,9}")


def chosen_columns(table: Table, columns: Mapping[str, str | int]) -> dict[str, int]:
    """For each name, the index of the column that was given by its header or its number from 1."""
    owners: dict[int, str] = {}
    for name, wanted in columns.items():
        is_column = isinstance(wanted, str | Integral) and not isinstance(wanted, bool)
        if not is_column or not isinstance(name, str):
            raise InputError(
                f"`columns` has the entry {name!r}: {wanted!r}",
                remedy="Give each name a header or a number from 1, as in {'Delta': 1}.",
            )
        index = _index(table, str(wanted).strip())
        if owners.setdefault(index, name) != name:
            raise InputError(
                f"column {index + 1} is given to both {quoted(owners[index])} and {quoted(name)}",
                table.heading(index),
                f"Give each its own column. A whole number is a position. {table.choices}",
            )
    return {name: index for index, name in owners.items()}


def _index(table: Table, wanted: str) -> int:
    if not _POSITION.fullmatch(wanted):
        return table.index(wanted, remedy="Give --column its number.")
    if not 1 <= int(wanted) <= table.width:
        cause = f"{table.label} has no column {wanted}"
        raise InputError(cause, remedy=f"Columns are counted from 1. {table.choices}")
    table.require_clear_start()
    table.require_whole_cells()
    return int(wanted) - 1


def refuse_unknown(chosen: Collection[str], known: list[str]) -> None:
    """Raise InputError if a column was given to a name that the fit has no use for."""
    for name in chosen:
        if name not in known:
            listed = ", ".join([n for n in known if not n.endswith(".err")][:MOST_LISTED])
            raise InputError(
                f"--column names {quoted(name)}, which is no axis, parameter or observable",
                remedy=f"{suggest(name, known)} Write the config's name first and the table's "
                f"second. The config has: {listed}.".strip(),
            )


def numbering_warnings(table: Table, chosen: Mapping[str, int], used: set[int]) -> Iterator[str]:
    """Warnings where the table numbers its columns too, and so a position may not be meant."""
    for name, index in chosen.items():
        number = str(index + 1)
        if number in table.names and (other := table.names.index(number)) not in used:
            yield (
                f"{table.label}: '{name}' is read from column {number}, counted from the left. "
                f"For the column headed '{number}', give --column {name}={other + 1}."
            )
    # As pandas heads a table that has no names.
    first = [table.first(index) for index in range(table.width)]
    counts = ([str(k + start) for k in range(table.width)] for start in (0, 1))
    is_counted = not table.names and table.width > 1 and first in counts
    if is_counted and not all(v.is_integer() for index in used for v in table.numbers(index)):
        yield (
            f"{table.place(0, 0)}: this row is fitted as data. If it only numbers the columns, "
            "start it with '#'."
        )
