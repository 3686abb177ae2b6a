"""How users' text gets onto a picture: names as they are, labels as TeX."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Mapping

from steadysweep.errors import InputError
from steadysweep.output.text import inert, with_unit
from steadysweep.results import Result

_LONGEST = 200  # characters, as in a config: more fits on no figure, and is slow to set
DOLLAR = re.compile(r"(?<!\\)\$")


def literal(text: str, width: int = 36, lines: int = 2) -> str:
    """Text to be drawn as it is, within a few lines: between dollars it would be mathematics."""
    wrapped = textwrap.fill(inert(text), width, max_lines=lines, placeholder="…")
    return wrapped.replace("$", r"\$")


def tex(text: str, what: str) -> str:
    """Text whose parts between dollars are TeX, once Matplotlib is known to be able to set it."""
    from matplotlib.mathtext import MathTextParser

    text, problem = inert(text), ""
    if len(DOLLAR.findall(text)) % 2:
        problem = "a '$' is never closed"
    elif len(text) > _LONGEST:
        problem = f"it is longer than the limit of {_LONGEST} characters"
    elif DOLLAR.search(text):
        try:
            MathTextParser("path").parse(text)
        except (ValueError, RecursionError) as error:
            last = str(error).strip().rpartition("\n")[2]
            problem = re.sub(r"^\w+Exception: |, found .*| +\(at char .*", "", last)
    if problem:
        raise InputError(
            f"cannot set {what}, {text[:80]}: {inert(problem)}",
            remedy=r"Write TeX that Matplotlib's mathtext knows, as in '$\Delta / \Gamma$', "
            r"and a plain dollar as '\$'.",
        )
    return text


def check_labels(labels: Mapping[str, str]) -> None:
    for name, label in labels.items():
        tex(label, f"the label of '{name}'")


def symbol(result: Result, name: str) -> str:
    """A quantity's label, or else its name, ready to be drawn."""
    return inert(result.labels.get(name, "")) or literal(name, 200)


def unit_of(result: Result, name: str) -> str:
    return literal(result.units.get(name, ""), 200)


def heading(result: Result, name: str, part: str = "", width: int = 36, lines: int = 2) -> str:
    """Such as 'Re chi (V)'. A label is never wrapped, as a break could fall inside its TeX."""
    if not result.labels.get(name):
        return literal(with_unit(name, result.units, f"{part} {name}".strip()), width, lines)
    unit = unit_of(result, name)
    return f"{part} {symbol(result, name)}".strip() + (f" ({unit})" if unit else "")
