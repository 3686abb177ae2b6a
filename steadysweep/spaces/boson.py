"""A harmonic oscillator, cut to its lowest Fock states: {boson: N} has |0> to |N-1>."""

from __future__ import annotations

from math import sqrt

from steadysweep.spaces.base import Declaration, Elements, Site, SpaceKind, numbered


class Boson(SpaceKind):
    key = "boson"
    example = "10"
    description = "The number of Fock states, or auto"
    operators = ("destroy", "create", "number")
    truncated = True

    def labels(self, declared: Declaration) -> tuple[str, ...]:
        return numbered(declared.count())

    def matrix(self, operator: str, site: Site) -> Elements:
        return ladder_matrix(operator, site.size)


def ladder_matrix(operator: str, size: int) -> Elements:
    """The matrix of a, a^dagger or a^dagger a, where a |n> = sqrt(n) |n-1>."""
    if operator == "destroy":
        return {(n - 1, n): sqrt(n) for n in range(1, size)}
    if operator == "create":
        return {(n, n - 1): sqrt(n) for n in range(1, size)}
    return {(n, n): n for n in range(size)}
