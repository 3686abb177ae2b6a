"""The tensor factors that QuTiP's `dims` name, and whether two lists of them order states alike."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, pairwise
from math import prod
from operator import mul
from typing import Any, TypeAlias

from steadysweep.errors import InputError

Factors: TypeAlias = tuple[int, ...]  # the size of each space, slowest first; empty if not known


def is_qutip(given: Any) -> bool:
    return hasattr(given, "superrep") and hasattr(given, "full")


def require_constant(given: Any, name: str) -> None:
    """Refuse an operator that depends on time, in either of QuTiP's forms."""
    in_list_form = isinstance(given, list) and any(
        isinstance(term, list) and list(map(is_qutip, term[:3])) == [True, False]
        for term in [given, *given]
    )
    if in_list_form or (callable(given) and hasattr(given, "isconstant")):
        raise InputError(
            f"{name} is a QobjEvo, or a list that stands for one, and a matrix is needed",
            remedy="If it is constant, pass its value at one time, as in H(0). For a periodic "
            "drive, give `solve` a config with `floquet: {frequency: w}`, each constant part "
            "under `operators`, and terms such as `cos(w*t) * H1`. Under any other drive there "
            "is no steady state.",
        )


def factors_of(given: Any, name: str) -> Factors:
    """The spaces of a QuTiP ket, operator or superoperator. Other objects name none."""
    if not is_qutip(given):
        return ()
    sides, size = given.dims, given.shape[0]
    if given.issuper:
        sides, size = [side for pair in sides for side in pair], round(size**0.5)
    # This leaves out a ket's columns, and a space that is cut off by its number of excitations.
    known = [tuple(map(int, side)) for side in sides if prod(side) == size]
    if not all(same_order(first, second) for first in known for second in known):
        raise InputError(
            f"{name} has dims {given.dims}, so it maps one product of spaces to another",
            remedy="Give its rows and its columns the same spaces, in the same order.",
        )
    return max(known, key=len, default=())


def require_operator(given: Any, name: str) -> None:
    """Refuse a QuTiP object of another type, whose matrix may happen to have the right size."""
    require_constant(given, name)
    if is_qutip(given) and given.type not in ("oper", "scalar"):
        kind = "a superoperator" if given.issuper else f"of QuTiP's type '{given.type}'"
        raise InputError(f"{name} is {kind}", remedy="Give an operator on the states.")


def same_order(first: Sequence[int], second: Sequence[int]) -> bool:
    """Whether they differ only by factors of size 1, and by grouping neighbours into one."""
    first, second = ([size for size in sizes if size > 1] for sizes in (first, second))
    if sorted(first) == sorted(second):
        return first == second
    # A cut between two factors is named by the number of states before it.
    ours, theirs = ({1, *accumulate(sizes, mul)} for sizes in (first, second))
    return not any(
        any(low < cut < high for cut in ours) and any(low < cut < high for cut in theirs)
        for low, high in pairwise(sorted(ours & theirs))
    )
