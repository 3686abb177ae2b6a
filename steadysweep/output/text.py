"""Users' text, made safe to show: it stays text and never acts on a terminal."""

from __future__ import annotations

import re
from collections.abc import Mapping

# Control characters, those that reorder or break a line, and lone surrogates.
_ACTIVE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def inert(text: str, keep: str = "") -> str:
    """The text with each control character that is not in `keep` spelt out, as in \\x1b."""
    return _ACTIVE.sub(lambda found: c if (c := found[0]) in keep else ascii(c)[1:-1], text)


def with_unit(name: str, units: Mapping[str, str], shown: str | None = None) -> str:
    """A heading such as 'Delta (MHz)'. `shown` stands in for the name, as 'Re x' does for x."""
    heading = name if shown is None else shown
    return inert(f"{heading} ({units[name]})" if units.get(name) else heading)


def unused(name: str, taken: set[str]) -> str:
    """The name, with as many underscores as it needs to be new. It then counts as taken."""
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def counted(count: int, noun: str) -> str:
    """Such as '1 point' or '1,200 points'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def distinct_numbers(values: list[float], digits: int = 6) -> list[str]:
    """The values in as few digits, from `digits` on, as keep different ones apart."""
    different = len(set(values))
    for shown in range(digits, 17):
        texts = [f"{value:.{shown}g}" for value in values]
        if len(set(texts)) >= different:
            return texts
    return [repr(value) for value in values]
