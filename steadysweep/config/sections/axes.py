"""The axes of a sweep, from a config or from FROM:TO:POINTS."""

from __future__ import annotations

import re

from steadysweep.config.expr.grammar import parse
from steadysweep.config.expr.syntax import Expression, Number
from steadysweep.config.limits import MAX_POINTS
from steadysweep.config.records import Axis, Range, Values
from steadysweep.config.sections import fields
from steadysweep.config.sections.files import Files, column_unit
from steadysweep.config.yaml.nodes import Entries, Items, Node, Scalar
from steadysweep.errors import InputError

RANGE_KEYS = ("from", "to", "points", "scale")
COLUMN_KEYS = ("file", "column")
SCALES = ("linear", "log")
_FORM = "{from: -5, to: 5, points: 11}, a list such as [1, 2, 5], or {file: F, column: C}"


def read_axis(name: str, node: Node, files: Files) -> Axis:
    """An entry of `sweep`: a range, a list of values, or a column of a file."""
    what = f"the axis '{name}'"
    if isinstance(node, Items):
        return Values(fields.numbers(node, what, _FORM), node.at)
    if isinstance(node, Entries) and node.entries.keys() & set(COLUMN_KEYS):
        given = fields.record(node, what, _FORM, COLUMN_KEYS, ["file"])
        table, index = files.column(given, name)
        return Values(table.numbers(index), node.at, column_unit(table, index))
    given = fields.record(node, what, _FORM, RANGE_KEYS, RANGE_KEYS[:3])
    start, stop, points = (fields.expression(given[key], f"'{key}'") for key in RANGE_KEYS[:3])
    log = "scale" in given and fields.choice(given["scale"], "'scale'", SCALES) == "log"
    return Range(start, stop, _within_limit(points), log, node.at)


def typed_axis(typed: Scalar, start: int) -> Range:
    """The range that typed.value[start:] gives as FROM:TO:POINTS or FROM:TO:POINTS:log."""
    parts = list(re.compile("[^:]+").finditer(typed.value, start))
    scale = parts[3][0].strip().lower() if len(parts) == 4 else "linear"
    gaps = typed.value.count(":", start)
    if len(parts) not in (3, 4) or gaps != len(parts) - 1 or scale not in SCALES:
        remedy = "Write NAME=FROM:TO:POINTS, as in Delta=-5:5:101, and add :log for a log scale."
        raise InputError("this range is not understood", typed.at, remedy)
    first, last, points = (parse(typed, *part.span()) for part in parts[:3])
    return Range(first, last, _within_limit(points), scale == "log", typed.at)


def _within_limit(points: Expression) -> Expression:
    if isinstance(points, Number) and abs(points.value) > MAX_POINTS:
        cause = f"{abs(points.value):.10g} points are past the limit of {MAX_POINTS:,}"
        raise InputError(cause, points.at, "Ask for fewer points.")
    return points
