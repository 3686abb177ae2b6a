"""Matches the names that are wanted to the headings of a table."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence

from steadysweep.config.tables.units import split_unit
from steadysweep.config.text import plain_signs, tidy


def candidates(
    headings: Sequence[str], names: Iterable[str], taken: Collection[int] = ()
) -> dict[str, list[int]]:
    """The columns, of those not taken, that each name fits best. Names with none are left out.

    A heading as it stands comes before one without its unit.
    """
    wanted = {name: tidy(name) for name in names}
    whole = {index: heading for index, heading in enumerate(headings) if index not in taken}
    found = _spelt_alike(whole, wanted)
    used = {index for indices in found.values() for index in indices}
    bare = {i: split_unit(heading)[0] for i, heading in whole.items() if i not in used}
    served = {wanted[name] for name in found}
    bare = {index: name for index, name in bare.items() if name not in served}
    return found | _spelt_alike(bare, {n: s for n, s in wanted.items() if n not in found})


def _spelt_alike(headings: dict[int, str], wanted: dict[str, str]) -> dict[str, list[int]]:
    """By exact spelling, else in any case and spacing. One name's exact column is no other's."""
    exact = set(wanted.values())
    loose = {i: _folded(heading) for i, heading in headings.items() if heading not in exact}
    found = {}
    for name, spelling in wanted.items():
        folded = _folded(spelling)
        indices = [index for index, heading in headings.items() if heading == spelling]
        if indices := indices or [index for index, heading in loose.items() if heading == folded]:
            found[name] = indices
    return found


def _folded(name: str) -> str:
    """A name without its case, blanks, underscores and hyphens, for a loose match."""
    # A leading apostrophe is how a CSV keeps a name from being run as a formula.
    return re.sub(r"(?<=\w)-(?=\w)|[\s_]", "", plain_signs(name).removeprefix("'")).casefold()
