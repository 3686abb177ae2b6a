"""Makes the dense or Krylov expansions of a stack of pencils, and remembers the latest."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from steadysweep.arrays import Array
from steadysweep.engines import costs
from steadysweep.engines.dense import DenseExpansion
from steadysweep.engines.krylov import KrylovExpansion
from steadysweep.engines.system import Pencil, System

Expansion: TypeAlias = DenseExpansion | KrylovExpansion

_STACK_ENTRIES = 100_000  # so that a stack stays in the cache
_REMEMBERED = 3


def bases_among(v: Array, attempt: int) -> list[Array]:
    """Points to expand about, best first. The last is surely generic."""
    sample = v[:, :: 1 + v.shape[1] // 1000]
    low, high = v.min(axis=1), v.max(axis=1)
    first, second = np.quantile(
        sample, [0.4713, 0.6137] if attempt == 0 else [0.5209, 0.3319], axis=1
    )
    if attempt == 0:  # resonances cluster about zero, and a sum is best near its base
        first = np.where((low < 0) & (high > 0), 0.0, first)
    return [first, second, low + 0.2917 * (high - low)]


@dataclass
class Expansions:
    memory: int
    _known: dict[Any, Expansion] = field(default_factory=dict)

    def of(
        self,
        engine: str,
        pencil: Pencil,
        bases: list[Array],
        rows: Array,
        attempt: int,
        regular: bool = False,
    ) -> Iterator[tuple[slice, Expansion]]:
        """Expansions of successive stretches of the stack. The slope fills only `rows`."""
        system = replace(pencil.system, regular=regular)
        pencil = replace(pencil, system=system)
        step = max(1, _STACK_ENTRIES // system.size**2) if engine == "dense" else 1
        for start in range(0, len(pencil), step):
            stretch = slice(start, start + step)
            part, about = pencil[stretch], [base[stretch] for base in bases]
            numbers = (part.offset.value, part.slope.value, part.rhs.value)
            # Another attempt takes another base, but a Krylov space first gets to grow.
            variant = 0 if engine == "krylov" and attempt == 1 else attempt
            key = (system.terms, engine, variant, *(each.tobytes() for each in numbers))
            expansion = self._known.pop(key, None)
            if expansion is None or expansion.singular.any():
                self._make_room(system.size)
                if engine == "dense":
                    expansion = DenseExpansion(part, about, rows)
                else:
                    expansion = self._krylov(part, about, attempt)
            self._known[key] = expansion
            yield stretch, expansion

    def iterates(self, system: System, attempt: int) -> bool:
        """Whether to solve by iteration. Where that has failed twice, LU takes over if it can."""
        if attempt >= 2 and costs.can_factorize(system, self.memory):
            return False
        return costs.wants_iterative(system, self.memory)

    def _krylov(self, pencil: Pencil, bases: list[Array], attempt: int) -> KrylovExpansion:
        system = pencil.system
        if self.iterates(system, attempt):
            last_hope = not costs.can_factorize(system, self.memory)
            # Not taken as regular, so that the test for a singular matrix tries the iteration out.
            tried = pencil if last_hope else replace(pencil, system=replace(system, regular=False))
            expansion = KrylovExpansion(tried, bases if last_hope else bases[:1], True)
            if last_hope or not expansion.singular[0]:
                return expansion
        return KrylovExpansion(pencil, bases, False)

    def _make_room(self, unknowns: int) -> None:
        while len(self._known) >= (_REMEMBERED if unknowns < 2_000 else 1):
            del self._known[next(iter(self._known))]
