"""The section `distribution`: the fields that each type takes, and the types read from files."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from itertools import pairwise

from steadysweep.config.expr.syntax import Expression, Number
from steadysweep.config.records import Distribution
from steadysweep.config.sections import fields
from steadysweep.config.sections.files import Files, column_unit
from steadysweep.config.text import plain_signs
from steadysweep.config.yaml.nodes import Entries, Node, Scalar
from steadysweep.errors import InputError, Position

LAW_FIELDS = {
    "gaussian": ("sigma", "center"),
    "lorentzian": ("hwhm", "center"),
    "voigt": ("sigma", "hwhm", "center"),
    "uniform": ("from", "to"),
    "exponential": ("scale",),
}
FILE_LAW_KEYS = {"table": ("file", "column", "density"), "samples": ("file", "column")}
FIELD_FLAGS = ("sigma", "hwhm", "center")  # the fields that have an option on the command line
_INFINITY = re.compile(r"([-+]?) ?(?:\.?inf|infinity|\u221e)", re.IGNORECASE)  # YAML's is .inf
_FORM = "{type: gaussian, sigma: 1}"


def law_kind(word: str) -> str:
    """Our own types in any case. Any other word is left for scipy.stats to know."""
    return word.lower() if word.lower() in (*LAW_FIELDS, *FILE_LAW_KEYS) else word


def read_law(name: str, node: Node, files: Files) -> Distribution:
    """The entry of `distribution` for the parameter `name`."""
    what = f"the distribution of '{name}'"
    if not isinstance(node, Entries):
        raise fields.wrong_shape(node, what, _FORM)
    if "type" not in node.entries:
        raise InputError(f"{what} needs the key 'type'", node.at, f"Write {_FORM}.")
    written = fields.scalar(node.entries["type"][1], "'type'", _FORM)
    kind = law_kind(fields.name(written, "a type of distribution"))
    what = f"the {kind} distribution of '{name}'"
    if kind in FILE_LAW_KEYS:
        form = f"{{type: {kind}, file: F}}"
        given = fields.record(node, what, form, ("type", *FILE_LAW_KEYS[kind]), ["file"])
        if kind == "table":
            return _density(given, name, files, node.at)
        table, index = files.column(given, name)
        return Distribution(kind, {}, (table.numbers(index),), node.at, column_unit(table, index))
    if kind in LAW_FIELDS:
        fields.record(node, what, _FORM, ("type", *LAW_FIELDS[kind]))
    values = {
        fields.name(key, "an argument"): _argument(kind, key.value, value)
        for key, value in node.entries.values()
        if key.value != "type"
    }
    return Distribution(kind, values, (), node.at)


def _argument(kind: str, key: str, node: Node) -> Expression:
    """A field's expression. A shape of a SciPy law may be infinite, as an end of truncnorm is."""
    is_shape = kind not in LAW_FIELDS and key not in ("loc", "scale")
    text = plain_signs(node.value).strip() if isinstance(node, Scalar) else ""
    if is_shape and (found := _INFINITY.fullmatch(text)):
        return Number(-math.inf if found[1] == "-" else math.inf, node.at)
    return fields.expression(node, f"'{key}'")


def _density(given: Mapping[str, Node], name: str, files: Files, place: Position) -> Distribution:
    """A table's values in ascending order, and the density at each."""
    table, at = files.table(given["file"]), given["file"].at
    table = table.headed_for([name, "density"])
    value, density = (
        files.choose(table, given[key]) if key in given else table.match([default]).get(default)
        for key, default in (("column", name), ("density", "density"))
    )
    if table.width == 2:
        if value is None and density is None:
            table.require_clear_header()
        value = value if value is not None else int(density == 0)
        density = density if density is not None else 1 - value
    if value is None or density is None or value == density:
        cause = f"cannot tell which columns of {table.label} hold the values and the density"
        raise InputError(cause, at, f"Choose with 'column' and 'density'. {table.choices}")
    values, weights = table.numbers(value), table.numbers(density)
    for row, weight in enumerate(weights):
        if weight < 0:
            remedy = "Correct it, or set it to 0 if it is noise."
            raise InputError("a density cannot be negative", table.place(row, density), remedy)
    if len(values) < 2 or not any(weights):
        cause = f"the density in {table.label} has no area"
        raise InputError(cause, at, "Give at least two rows, one with a density above 0.")
    order = sorted(range(len(values)), key=values.__getitem__)
    for first, second in pairwise(order):
        if values[first] == values[second]:
            cause = f"this value is given twice, first on line {table.place(first, value).line}"
            raise InputError(cause, table.place(second, value), "Keep one row for each value.")
    columns = tuple(values[row] for row in order), tuple(weights[row] for row in order)
    return Distribution("table", {}, columns, place, column_unit(table, value))


def require_complete(distribution: Distribution, name: str) -> None:
    """Refuse to average over a law that lacks a field. Loading allows it: a flag may follow."""
    needed = [key for key in LAW_FIELDS.get(distribution.kind, ()) if key != "center"]
    missing = [key for key in needed if key not in distribution.fields]
    if distribution.kind in FILE_LAW_KEYS and not distribution.columns:
        missing = ["file"]
    if not missing:
        return
    keys = " and ".join(f"'{key}'" for key in missing)
    remedy = f"Add {keys} to '{name}' under 'distribution' in the config"
    if missing[0] in FIELD_FLAGS:
        remedy += ", or give " + " and ".join(f"--{key}" for key in missing)
    cause = f"the {distribution.kind} distribution of '{name}' needs {keys}"
    raise InputError(cause, distribution.at, remedy + ".")
