"""Fermion modes: {fermion: n} makes c[0] to c[n-1], each of which is empty, |0>, or full, |1>."""

from __future__ import annotations

from steadysweep.errors import InputError
from steadysweep.spaces.base import Declaration, Elements, Site, SpaceKind, numbered
from steadysweep.spaces.boson import Boson, ladder_matrix


class Fermion(SpaceKind):
    key = "fermion"
    example = "2"
    description = "The number of modes"
    operators = Boson.operators
    anticommutes = True

    def labels(self, declared: Declaration) -> tuple[str, ...]:
        return numbered(2)

    def copies(self, declared: Declaration) -> int | None:
        if declared.copies() is not None:
            raise InputError(
                "a fermion space takes no `copies`",
                remedy="Give the number of modes: {fermion: 3} makes c[0], c[1] and c[2].",
            )
        modes = declared.count()
        return modes if modes > 1 else None

    def matrix(self, operator: str, site: Site) -> Elements:
        return ladder_matrix(operator, 2)
