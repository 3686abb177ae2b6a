"""An angular momentum: {spin: j} has the states m = +j, .., -j, in that order, as in QuTiP."""

from __future__ import annotations

from collections.abc import Sequence
from math import sqrt

from steadysweep.errors import InputError
from steadysweep.spaces.base import Declaration, Elements, Site, SpaceKind
from steadysweep.spaces.boson import Boson

# Each Pauli operator is a multiple of an operator of spin 1/2.
PAULI = {
    "sigmax": (2, "Jx"),
    "sigmay": (2, "Jy"),
    "sigmaz": (2, "Jz"),
    "sigmap": (1, "Jp"),
    "sigmam": (1, "Jm"),
}
# The weights of J+ and J- in each operator but Jz.
_RAISING_AND_LOWERING = {"Jx": (0.5, 0.5), "Jy": (-0.5j, 0.5j), "Jp": (1, 0), "Jm": (0, 1)}


class Spin(SpaceKind):
    key = "spin"
    example = "1/2"
    description = "j; the state m = +j comes first"
    operators = ("Jx", "Jy", "Jz", "Jp", "Jm", *PAULI)

    def labels(self, declared: Declaration) -> tuple[str, ...]:
        j = declared.number()
        if not 0 <= 2 * j < declared.max_states or not (2 * j).is_integer():
            raise InputError(
                "a spin must be 0, 1/2, 1, 3/2, ... "
                f"within the limit of {declared.max_states:,} states, not {j:g}"
            )
        return tuple(map(fraction, range(int(2 * j), -int(2 * j) - 1, -2)))

    def matrix(self, operator: str, site: Site) -> Elements:
        if error := _pauli_refusal(operator, site):
            raise error
        return spin_matrix(operator, site.size)

    def quanta(self, site: Site) -> Sequence[int]:
        """m + j, which counts up from the last row."""
        return range(site.size - 1, -1, -1)

    def refusal(self, operator: str, site: Site) -> InputError | None:
        if operator in Boson.operators:
            cause = f"{operator}() is not defined on the spin '{site.name}'"
            return InputError(cause, remedy="Use Jm, Jp or Jz.")
        if operator not in self.operators:
            return None
        # For levels [g, e] the order of a spin would make sigmam raise, which nobody expects.
        return _pauli_refusal(operator, site) or InputError(
            f"{operator}() needs a spin, but '{site.name}' is a space of {site.kind.key}",
            remedy="Declare it as {spin: 1/2}, or write ket-bras such as "
            f"|{site.labels[0]}><{site.labels[-1]}|.",
        )


def fraction(doubled: int) -> str:
    """Half of a whole number, as a label: 3/2 or -1."""
    return f"{doubled}/2" if doubled % 2 else str(doubled // 2)


def spin_matrix(operator: str, size: int) -> Elements:
    """One of a spin's operators, on its 2j + 1 states."""
    factor, operator = PAULI.get(operator, (1, operator))
    if operator == "Jz":
        j = (size - 1) / 2
        return {(k, k): factor * (j - k) for k in range(size)}
    raising, lowering = _RAISING_AND_LOWERING[operator]
    elements: dict[tuple[int, int], complex] = {}
    for k in range(1, size):
        # <m+1|J+|m> = sqrt((j - m)(j + m + 1)), and row k has m = j - k.
        step = factor * sqrt(k * (size - k))
        elements[k - 1, k], elements[k, k - 1] = raising * step, lowering * step
    return {place: value for place, value in elements.items() if value}


def _pauli_refusal(operator: str, site: Site) -> InputError | None:
    if operator not in PAULI or site.size == 2:
        return None
    cause = f"{operator}() needs two states, but '{site.name}' has {site.size}"
    return InputError(cause, remedy="Use Jx, Jy, Jz, Jp or Jm for a larger spin.")
