"""Units in a table's header. They are compared with the config's, and never converted."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from steadysweep.config.text import plain_signs, quoted
from steadysweep.errors import Position

_SYMBOLS = {  # by the words that instruments spell out
    "volt": "V",
    "second": "s",
    "sec": "s",
    "hertz": "Hz",
    "ampere": "A",
    "amp": "A",
    "watt": "W",
    "kelvin": "K",
    "tesla": "T",
    "gauss": "G",
    "meter": "m",
    "metre": "m",
    "radian": "rad",
    "degree": "deg",
    "ohm": "\u03a9",
    "count": "counts",
    "percent": "%",
    "celsius": "C",
}
_PREFIXES = {"giga": "G", "mega": "M", "kilo": "k", "milli": "m", "micro": "u", "nano": "n", "": ""}
_SPELT = re.compile(rf"\b({'|'.join(_PREFIXES)})({'|'.join(_SYMBOLS)})s?\b", re.IGNORECASE)
_ARBITRARY = re.compile(r"a\.? ?u\.?|arb(?:\.|itrary)? ?(?:u\.?|units?)?", re.IGNORECASE)
_ONE_UNIT = (
    r"(?:[TGMkKcmunpf]?(?:[Hh][Zz]|V(?:rms|pp|pk)?|eV|rad|Pa|bar|Torr|[sAWKTGJm\u03a9])"
    r"|dB[mcV]?|deg|C|Oe|%|ppm|min|cps|counts|a\.u\.)(?:\^?-?\d)?"
)
_KNOWN = re.compile(rf"(?:2\*?(?:pi|\u03c0)\*?)?(?:1(?=/)|{_ONE_UNIT})(?:[/*]{_ONE_UNIT}){{0,3}}")
_BRACKETED = re.compile(r"\(.*\)|\[.*\]|\{.*\}")
_NO_UNIT = ("", "-", "--", "1", "Value")
_LONGEST = 200  # characters of a name with its unit; this also bounds the work of the patterns
# Brackets hold a unit, unless they are a call or an index, as in abs(x) and q[0].
_IN_BRACKETS = re.compile(r"(.*?\S)(?:\s+\((.*)\)|\s*\[(?!\d+\]$)([^\[]*)\]|\s*\{(.*)\})")
_WIDE_BRACKETS = {0xFF08: " (", 0xFF09: ")", 0xFF3B: "[", 0xFF3D: "]"}  # of East Asian keyboards
_JOINT = re.compile(r"\s*[/,(]\s*|\s+in\s+|\s+|_")


def split_unit(heading: str) -> tuple[str, str]:
    """The name and the unit in a heading such as `Delta (MHz)` or `signal / mV`."""
    if len(heading) > _LONGEST:
        return heading, ""
    if found := _IN_BRACKETS.fullmatch(heading.translate(_WIDE_BRACKETS)):
        return found[1].rstrip(" /,_") or heading, (found[2] or found[3] or found[4] or "").strip()
    for joint in _JOINT.finditer(heading, 1):
        name, unit = heading[: joint.start()], heading[joint.end() :]
        unit = unit.removesuffix(")") if "(" in joint[0] else unit
        # Only a known unit will do, as Delta/Gamma is not Delta. Nor is n_m in metres.
        is_subscript = joint[0].strip() in ("", "_") and len(unit) == 1 and unit != "V"
        if is_unit(unit) and not is_subscript:
            return name, unit
    return heading, ""


def is_unit(text: str) -> bool:
    return len(text) <= _LONGEST and bool(_KNOWN.fullmatch(_standard(text)))


def bare_unit(cell: str) -> str:
    """The unit in a cell of a row of units, or "" if it gives none."""
    unit = cell[1:-1].strip() if _BRACKETED.fullmatch(cell) else cell.lstrip("/ ")
    return "" if unit in _NO_UNIT else unit


def are_units(cells: Sequence[str]) -> bool:
    """Whether a row gives units. `Sequence, Volt` does, but `T, signal` gives names."""
    given = [cell for cell in cells if cell not in _NO_UNIT]
    known = [cell for cell in given if _BRACKETED.fullmatch(cell) or is_unit(bare_unit(cell))]
    if len(known) == len(given):
        return bool(given)
    # One letter may well be a name, and so may `counts`.
    is_clear = any(len(cell) > 1 and _standard(cell) != "counts" for cell in known)
    return is_clear and 2 * len(known) >= len(given)


def differ(first: str, second: str) -> bool:
    """Whether two units are both given, and are not two spellings of one."""
    first, second = _standard(bare_unit(first)), _standard(bare_unit(second))
    if not first or not second:
        return False
    # Instruments are careless about case, which matters only between milli and mega.
    is_milli_or_mega = {first[0], second[0]} == {"m", "M"} and len(first) > 1
    return first.casefold() != second.casefold() or is_milli_or_mega


def unit_warning(at: Position, name: str, unit: str, expected: str, source: str) -> str:
    """The words for a column whose unit differs from the one that `source` has."""
    return (
        f"{at}: the table gives '{name}' in {quoted(unit)}, but {source} has {quoted(expected)}. "
        "Nothing is converted: if these differ, rescale the column or the model."
    )


def _standard(unit: str) -> str:
    """A unit in one spelling: symbols for words, u for micro, 1/s for s^-1, and no TeX."""
    unit = plain_signs(unicodedata.normalize("NFKC", unit[:_LONGEST])).strip()
    if _ARBITRARY.fullmatch(unit):
        return "a.u."
    unit = _SPELT.sub(
        lambda word: _PREFIXES.get(word[1].lower(), "") + _SYMBOLS.get(word[2].lower(), word[2]),
        unit,
    )
    unit = re.sub(r"\\mathrm|\\text|\\,|[${}\s]", "", unit)
    unit = re.sub(r"\\mu|\u03bc", "u", unit)
    unit = re.sub(r"^(?:\xb0|deg)C$", "C", unit).replace("\xb0", "deg")
    return re.sub(r"^([A-Za-z]+)\^?-1$", r"1/\1", unit)
