"""The levels of an atom or a dot: {levels: [g, e]} names them, and {levels: 3} numbers them."""

from __future__ import annotations

from steadysweep.spaces.base import Declaration, Elements, Site, SpaceKind, numbered
from steadysweep.spaces.boson import Boson, ladder_matrix


class Levels(SpaceKind):
    key = "levels"
    example = "[g, e]"
    description = "Names, or a count"
    operators = Boson.operators  # they take the levels as a ladder, in the order of the list
    takes_labels = True

    def labels(self, declared: Declaration) -> tuple[str, ...]:
        return declared.listed or numbered(declared.count())

    def matrix(self, operator: str, site: Site) -> Elements:
        return ladder_matrix(operator, site.size)

    def default_observables(self, site: Site, alone: bool) -> dict[str, Elements]:
        if not alone:
            return super().default_observables(site, alone)
        return {f"P_{label}": {(n, n): 1} for n, label in enumerate(site.labels)}
