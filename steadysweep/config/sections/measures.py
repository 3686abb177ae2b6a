"""Values with laboratory units, written EXPRESSION UNIT, and vectors in the laboratory's axes."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping

from steadysweep.config.apparatus import Measure
from steadysweep.config.expr import syntax
from steadysweep.config.expr.grammar import parse
from steadysweep.config.expr.tokens import NUMBER
from steadysweep.config.sections import fields
from steadysweep.config.text import plain_signs, quoted
from steadysweep.config.yaml.nodes import Items, Node
from steadysweep.errors import InputError, Position

_POWERS = {"T": 12, "G": 9, "M": 6, "k": 3, "": 0, "c": -2, "m": -3, "u": -6, "n": -9, "p": -12}
_CELSIUS = 273.15


def _prefixed(unit: str, prefixes: str, size: float = 1.0) -> dict[str, float]:
    return {f"{prefix}{unit}": size * 10.0 ** _POWERS[prefix] for prefix in ("", *prefixes)}


def _per(tops: Mapping[str, float], bottoms: Mapping[str, float], power: int) -> dict[str, float]:
    raised = f"^{power}" if power > 1 else ""
    return {f"{a}/{b}{raised}": x / y**power for a, x in tops.items() for b, y in bottoms.items()}


_LENGTHS, _TIMES, _WATTS = _prefixed("m", "cmun"), _prefixed("s", "munp"), _prefixed("W", "kmunp")
# By kind of quantity: the size of each unit, and a value to show in messages.
_UNITS: dict[str, tuple[dict[str, float], str]] = {
    "a frequency": (
        _prefixed("Hz", "TGMkm", 2 * math.pi * 1e-6) | _per({"rad": 1e-6, "1": 1e-6}, _TIMES, 1),
        "10 MHz",
    ),
    "a time": (_TIMES, "65 us"),
    "a length": (_LENGTHS, "75 mm"),
    "a temperature": (_prefixed("K", "mun") | {"C": 1.0}, "25 C"),
    "a magnetic field": (_prefixed("G", "kmun", 1e-4) | _prefixed("T", "munp"), "150 mG"),
    "a power": (_WATTS, "2 mW"),
    "an intensity": (_per(_WATTS, _LENGTHS, 2), "5 mW/cm^2"),
    "an electric field": (_per(_prefixed("V", "kmun"), _LENGTHS, 1), "3 V/m"),
    "a number density": (_per({"1": 1.0}, _LENGTHS, 3), "1e10 cm^-3"),
}
_WORDS = {"gauss": "G", "Gauss": "G", "degC": "C", "\xb0C": "C"}
_OTHER_FORMS = {"a frequency": "or 6e7 rad/s", "a temperature": "or 298.15 K"}
_LAST_WORD = re.compile(rf"\s*(?:[-+]?(?>{NUMBER})(?=[^\W\d]|\xb0)|.*\S(?=\s+\S))\s*", re.DOTALL)

_ROOT_HALF = math.sqrt(0.5)
DIRECTIONS: dict[str, tuple[complex, ...]] = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1)}
POLARIZATIONS = DIRECTIONS | {
    "sigma+": (-_ROOT_HALF, -1j * _ROOT_HALF, 0),
    "sigma-": (_ROOT_HALF, -1j * _ROOT_HALF, 0),
}
DIRECTIONS |= {f"-{name}": tuple(-x for x in axis) for name, axis in DIRECTIONS.items()}


def measure(node: Node, what: str, kind: str) -> Measure:
    """A value such as `Delta MHz`. `kind` says which units fit, as "a frequency" does."""
    units, example = _UNITS[kind]
    form = f"a number or an expression and then its unit, as in {example}"
    form = f"{form} {_OTHER_FORMS.get(kind, '')}".strip()
    given = fields.scalar(node, what, form)
    text = given.value.rstrip()
    found = _LAST_WORD.match(text)
    written = text[found.end() :] if found else ""
    unit, place = _standard(written), given.span(len(text) - len(written), len(text))
    if unit not in units:
        other = next((name for name, (known, _) in _UNITS.items() if unit in known), None)
        before = text[: len(text) - len(written)].rstrip()
        if not written or before[-1] in "+-*/^," or re.match(r"[-+(]|[\d.]+\)*$", written):
            raise InputError(f"{what} has no unit", given.at, f"Write {form}.")
        cause = f"{quoted(written)} is not a unit of {kind}"
        raise InputError(f"{cause}, but of {other}" if other else cause, place, f"Write {form}.")
    stop = len(text[: len(text) - len(written)].rstrip())
    for inner in re.finditer(r"(?<=[\w)])\s+([^\W\d]\S*)", text[:stop]):
        if _standard(inner[1].rstrip(")")) in units:
            remedy = f"Write one unit, at the end, as in (1000*a + b) {example.split()[-1]}."
            raise InputError(f"{what} has more than one unit", given.span(*inner.span(1)), remedy)
    shown = "\xb0C" if unit == "C" else plain_signs(written)
    return Measure(parse(given, 0, stop), shown, units[unit], _CELSIUS * (unit == "C"), given.at)


def _standard(unit: str) -> str:
    """A unit in the spelling of `_UNITS`: u for micro, cm^2 for cm2, and 1/cm^3 for cm^-3."""
    unit = plain_signs(unicodedata.normalize("NFKC", unit)).replace("\u03bc", "u")
    unit = re.sub(r"(?<=[ms])(?:\^|\*\*)?(-?\d)$", r"^\1", _WORDS.get(unit, unit))
    unit = re.sub(r"^(\w+)\^-(\d)$", r"1/\1^\2", unit).removesuffix("^1")
    return f"1{unit}" if unit.startswith("/") else unit


def named_vector(entries: Iterable[complex], at: Position) -> syntax.Vector:
    """One of the DIRECTIONS or POLARIZATIONS, as if it had been written out at that place."""
    numbers = (x if isinstance(x, complex) else float(x) for x in entries)
    return syntax.Vector(tuple(syntax.Number(x, at) for x in numbers), at)


def vector(node: Node, what: str, names: Mapping[str, Iterable[complex]]) -> syntax.Vector:
    """A vector by its name, or as a list of its three entries."""
    form = f"{', '.join(names)} or a list of the x, y and z parts, as in [1, 0, 1]"
    if isinstance(node, Items):
        if len(node.items) != 3:
            raise InputError(f"{what} needs three entries", node.at, f"Write {form}.")
        return syntax.Vector(fields.numbers(node, what, form), node.at)
    written = fields.scalar(node, what, form).value
    name = "".join(plain_signs(written).lower().replace("\u03c3", "sigma").split()).lstrip("+")
    if name not in names:
        raise InputError(f"{what} cannot be {quoted(written)}", node.at, f"Write {form}.")
    return named_vector(names[name], node.at)


def implied_units(measures: Iterable[Measure]) -> dict[str, str]:
    """The unit of each name that stands bare in a sum, as both do in `(a - b) MHz`."""
    found: dict[str, set[str]] = {}
    for each in measures:
        for name in _summed_names(each.expression):
            found.setdefault(name, set()).add(each.unit)
    return {name: units.pop() for name, units in found.items() if len(units) == 1}


def _summed_names(expression: syntax.Expression) -> Iterator[str]:
    if isinstance(expression, syntax.Name):
        yield expression.name
    elif isinstance(expression, syntax.Terms):
        for _, term in expression.terms:
            yield from _summed_names(term)
