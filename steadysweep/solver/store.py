"""Remembers the latest expansions, since a quadrature or a search reads each many times."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass

from steadysweep.engines.base import Engine, Expansion
from steadysweep.linalg.system import Pencil

_REMEMBERED = 3  # the state's, a spectrum's, and one for the poles
_LARGE = 2_000  # unknowns; from here on one alone is kept, as each may fill much of the memory


@dataclass(frozen=True)
class Shelf:
    """Keeps the expansions of one strategy apart from those of the same pencils by another."""

    name: Hashable
    resumes: bool = False  # an expansion that can grow is taken over from the first shelf

    @property
    def is_first(self) -> bool:
        return self == FIRST_SHELF


FIRST_SHELF = Shelf("first")


class ExpansionStore:
    def __init__(self, lasting: bool = False) -> None:
        """If `lasting`, a later strategy never pushes out the first expansion of a system."""
        self._lasting = lasting
        self._known: dict[Hashable, dict[Hashable, Expansion]] = defaultdict(dict)

    def get(
        self, engine: Engine, pencil: Pencil, shelf: Shelf, make: Callable[[], Expansion]
    ) -> Expansion:
        """The remembered expansion of these very pencils, or else the one that `make` gives."""
        system = pencil.system
        shelf = FIRST_SHELF if shelf.resumes and engine.grows else shelf
        # One that grows is too large to be kept once for each shelf.
        kind = system.rhs.tobytes(), engine.name, None if engine.grows else shelf
        known = self._known[kind if self._lasting else None]
        numbers = (each.value.tobytes() for each in (pencil.offset, pencil.slope, pencil.rhs))
        key = (system.terms, engine.name, shelf, *numbers)
        expansion = known.pop(key, None)
        if expansion is None or expansion.singular.any():  # other bases may do better
            while len(known) >= (_REMEMBERED if system.size < _LARGE else 1):
                del known[next(iter(known))]
            expansion = make()
        known[key] = expansion
        return expansion
