"""N identical two-level emitters in states that no permutation changes: {dicke: N}.

The basis is |j,m>, with j from N/2 down and m from j down, as in QuTiP's PIQS. The full product
holds each multiplet j many times over. Such a state is the same in every copy and has no coherence
between them, so one block for each j describes it (Chase and Geremia, Phys. Rev. A 78, 052101,
2008; Shammah et al., Phys. Rev. A 98, 063815, 2018).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import comb, isqrt, sqrt

from steadysweep.errors import InputError
from steadysweep.spaces.base import Declaration, Elements, Site, SpaceKind
from steadysweep.spaces.spin import PAULI, Spin, fraction, spin_matrix


class Dicke(SpaceKind):
    key = "dicke"
    example = "20"
    description = "The number of identical two-level emitters"
    operators = ("Jx", "Jy", "Jz", "Jp", "Jm")

    def labels(self, declared: Declaration) -> tuple[str, ...]:
        count = declared.count()
        if dicke_size(count) > declared.max_states:
            raise InputError(
                f"{count:,} emitters have {dicke_size(count):,} states, "
                f"past the limit of {declared.max_states:,}",
                remedy="Use fewer. With no `each` jump, {spin: N/2} holds the symmetric states.",
            )
        return tuple(f"{fraction(j)},{fraction(m)}" for j, m in _doubled(count))

    def matrix(self, operator: str, site: Site) -> Elements:
        elements: dict[tuple[int, int], complex] = {}
        start = 0
        for length, _ in self.multiplets(site):
            for (row, column), value in spin_matrix(operator, length).items():
                elements[start + row, start + column] = value
            start += length
        return elements

    def multiplets(self, site: Site) -> Sequence[tuple[int, int]]:
        return multiplets_of(emitters_in(site.size))

    def quanta(self, site: Site) -> Sequence[int]:
        """The number of excited emitters, m + N/2."""
        count = emitters_in(site.size)
        return [(m + count) // 2 for _, m in _doubled(count)]

    def refusal(self, operator: str, site: Site) -> InputError | None:
        if site.kind is not self or operator not in PAULI:
            return None
        return InputError(
            f"{operator}() acts on one emitter of '{site.name}', so it needs a jump with `each`",
            remedy=f"Write {{rate: .., operator: {operator}({site.name}), each: true}}. "
            "For all the emitters together use Jm, Jp, Jx, Jy or Jz.",
        )


class OneEmitter(Spin):
    """What a Dicke space stands for in a jump with `each: true`. No config can declare it."""

    operators = tuple(PAULI)

    def site_for(self, dicke: Site) -> Site:
        return Site(dicke.space, dicke.copy, self, ("<up>", "<down>"))

    def refusal(self, operator: str, site: Site) -> InputError | None:
        return InputError(
            f"{operator}({site.name}) cannot stand in a jump that acts on each emitter separately",
            remedy=f"Use {', '.join(self.operators)}; a collective jump takes no `each`.",
        )


def dicke_size(count: int) -> int:
    """The number of states |j,m> of so many emitters."""
    return (count + 2) ** 2 // 4


def emitters_in(size: int) -> int:
    """The inverse of `dicke_size`."""
    return isqrt(4 * size + 1) - 2


def multiplets_of(count: int) -> list[tuple[int, int]]:
    """For j = N/2 - k: its 2j + 1 states, and the number of its copies in the full product."""
    return [
        (count - 2 * k + 1, comb(count, k) - (comb(count, k - 1) if k else 0))
        for k in range(count // 2 + 1)
    ]


def _doubled(count: int) -> Iterator[tuple[int, int]]:
    """(2j, 2m) of each basis state."""
    return ((j, m) for j in range(count, -1, -2) for m in range(j, -j - 1, -2))


def emitter_channels(site: Site) -> list[dict[str, Elements]]:
    """Four jumps on the states |j,m> that together act as one jump c on each of the emitters.

    Each is linear in c, and is given by what it makes of "one", "sigmap", "sigmam" and "sigmaz".
    The first is the emitters' mean, (c_1 + .. + c_N) / sqrt(N). The rest is a vector operator. Its
    parts keep j, lower it and raise it. By the Wigner-Eckart theorem each is a Clebsch-Gordan
    coefficient times a factor in j, which is that of Shammah et al. As they are ordinary jumps, the
    trace is conserved to rounding.
    """
    n = emitters_in(site.size)
    row_of = {(j / 2, m / 2): row for row, (j, m) in enumerate(_doubled(n))}
    names = {1: "sigmap", -1: "sigmam", 0: "sigmaz"}  # by the change of m
    channels: list[dict[str, dict[tuple[int, int], complex]]]
    channels = [{name: {} for name in names.values()} for _ in range(4)]
    channels[0]["one"] = {(row, row): sqrt(n) for row in range(site.size)}
    for (j, m), column in row_of.items():
        # The angular factors, for m to rise, fall and stay.
        kept = sqrt((j - m) * (j + m + 1)), sqrt((j + m) * (j - m + 1)), 2 * m
        lowered = -sqrt((j - m) * (j - m - 1)), sqrt((j + m) * (j + m - 1)), -2 * sqrt(j**2 - m**2)
        up, down = j + m + 1, j - m + 1
        raised = -sqrt(up * (up + 1)), sqrt(down * (down + 1)), 2 * sqrt(up * down)
        parts = (
            (j, kept, 1 / n),
            (j, kept, j and (n * (n + 2) - 4 * j * (j + 1)) / (4 * n * j * (j + 1))),
            (j - 1, lowered, j and (n / 2 + j + 1) / (2 * j * (2 * j + 1))),
            (j + 1, raised, (n / 2 - j) / (2 * (j + 1) * (2 * j + 1))),
        )
        for channel, (after, angular, weight) in zip(channels, parts, strict=True):
            for (step, name), factor in zip(names.items(), angular, strict=True):
                if weight and factor:
                    channel[name][row_of[after, m + step], column] = factor * sqrt(weight)
    return [dict(channel) for channel in channels]
