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
from steadysweep.config import Table, read_table
from steadysweep.config.limits import MAX_TABLE_BYTES
from steadysweep.config.sections.files import read_file
from steadysweep.config.text import printable
from steadysweep.errors import InputError
from steadysweep.study.fitting import run
from steadysweep.study.fitting.start import Bound


def fit(
    config: Model,
    data: str | os.PathLike[str] | Mapping[str, Any],
    free: str | Sequence[str],
    *,
    bounds: Mapping[str, tuple[Bound, Bound]] | None = None,
    average: bool = False,
    engine: str = "auto",
) -> FitResult:
    """The values of the `free` parameters at which the observables best match the data.

    `data` is the path of a table, or columns by name (a dict or a DataFrame): the axes, any of the
    observables, and their errors as `NAME.err`. The search starts from the config's values.
    `bounds` gives (low, high) by name, with None for no limit. `average` applies the distribution.
    A fit that does not converge raises NoAnswerError.
    """
    options = checked_options(engine, False, False, 1, None)
    names = names_in([free] if isinstance(free, str) else free)
    table = table_at(Path(data)) if isinstance(data, str | os.PathLike) else _as_table(data)
    found = run.fit(resolve(config)[0], table, names, bounds or {}, options, average)
    return cast(FitResult, delivered(found))


def names_in(lists: Sequence[str]) -> list[str]:
    """The names in texts that each list some, with commas or spaces between them."""
    return [name for text in lists for name in text.replace(",", " ").split()]


def table_at(path: Path) -> Table:
    return read_table(read_file(path, MAX_TABLE_BYTES, pipe=True), printable(str(path)))


def _as_table(data: Mapping[str, Any]) -> Table:
    """Through text, so that columns in memory get the same checks as those of a file."""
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
    return read_table(text.getvalue().encode(), "<data>")
