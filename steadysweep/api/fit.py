"""`fit` for Python."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np

from steadysweep.api.results import FitResult
from steadysweep.api.studies import Model, checked_options, delivered, resolve
from steadysweep.arrays import Array
from steadysweep.config import Table, read_table
from steadysweep.config.limits import MAX_TABLE_BYTES
from steadysweep.config.sections.files import read_file
from steadysweep.config.text import printable
from steadysweep.errors import InputError
from steadysweep.study.fitting import run
from steadysweep.study.fitting.start import Bound


def fit(
    config: Model,
    data: str | os.PathLike[str] | Mapping[str, Any] | Array,
    free: str | Sequence[str],
    *,
    columns: Mapping[str, str | int] | None = None,
    bounds: Mapping[str, tuple[Bound, Bound]] | None = None,
    average: bool = False,
    engine: str = "auto",
) -> FitResult:
    """The values of the `free` parameters at which the observables best match the data.

    `data` is the path of a table, or columns by name (a dict or a DataFrame): the axes, any of the
    observables, and their errors as `NAME.err`. The search starts from the config's values.
    `columns` gives a name its column, by header or by number from 1, where the table's differ.
    With it, `data` may also be an array with a row for each point.
    `bounds` gives (low, high) by name, with None for no limit. `average` applies the distribution.
    A fit that does not converge raises NoAnswerError.
    """
    options = checked_options(engine, False, False, 1, None)
    names = names_in([free] if isinstance(free, str) else free)
    if not isinstance(columns := columns or {}, Mapping):
        raise TypeError("expected `columns` by name, as in {'Delta': 1, 'signal': 2}")
    table = (
        table_at(Path(data), columns) if isinstance(data, str | os.PathLike) else _as_table(data)
    )
    found = run.fit(resolve(config)[0], table, names, bounds or {}, options, average, columns)
    return cast(FitResult, delivered(found))


def names_in(lists: Sequence[str]) -> list[str]:
    """The names in texts that each list some, with commas or spaces between them."""
    return [name for text in lists for name in text.replace(",", " ").split()]


def table_at(path: Path, columns: Mapping[str, str | int]) -> Table:
    """The table in a file or a pipe, of which these columns will be asked."""
    several = len(columns) > 1 or any(str(wanted) == "2" for wanted in columns.values())
    data = read_file(path, MAX_TABLE_BYTES, pipe=True)
    return read_table(data, printable(str(path)), several=several)


def _as_table(data: Mapping[str, Any] | Array) -> Table:
    """Through text, so that columns in memory get the same checks as those of a file."""
    if isinstance(data, np.ndarray) and data.ndim == 2:
        data = {f"column {number}": values for number, values in enumerate(data.T, start=1)}
    if not hasattr(data, "items"):
        raise TypeError(f"expected a path, or columns by name, not {type(data).__name__}")
    columns: dict[str, Any] = {}
    for name, given in data.items():
        values = np.atleast_1d(given)
        parts = {f"{name}.re": values.real, f"{name}.im": values.imag}
        columns |= parts if np.iscomplexobj(values) else {str(name): values}
    try:
        cells = [column.ravel().tolist() for column in np.broadcast_arrays(*columns.values())]
    except ValueError:
        shapes = ", ".join(f"{name} {values.shape}" for name, values in columns.items())
        raise InputError(
            f"the data's columns differ in shape: {shapes}",
            remedy="Give each one value for each point, or one for all.",
        ) from None
    text = io.StringIO()
    csv.writer(text).writerows([columns, *zip(*cells, strict=True)])
    return read_table(text.getvalue().encode(), "<data>", plain=True)
