"""The diagonal blocks of the Lindbladian's block-triangular form. They hold all its eigenvalues."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from steadysweep.arrays import Array, places_by_label
from steadysweep.linalg.slow_modes.factoring import shiftable
from steadysweep.linalg.system import System, Terms
from steadysweep.model.lindblad.equations import Equations, parametric_system
from steadysweep.model.lindblad.superoperators import Entries


@dataclass(frozen=True, eq=False)
class Block:
    system: System
    populations: Array  # their places in the block if none leaks out of it, and otherwise empty
    # What recent searches found, as a point that is checked or tried again would repeat them.
    searched: dict[object, tuple[Array, float] | None] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return self.system.size

    @cached_property
    def shiftable(self) -> System:
        return shiftable(self.system)


@lru_cache(maxsize=2)
def blocks_of(equations: Equations) -> list[Block]:
    """The blocks, the largest last."""
    from scipy.sparse.csgraph import connected_components

    entries = Entries.joined(equations.terms.values())
    links = entries.matrix(equations.size, np.ones(len(entries.rows)))
    _, labels = connected_components(links, connection="strong")
    groups = sorted(places_by_label(labels), key=len)

    is_population = np.isin(np.arange(equations.size), equations.populations)
    leaks = is_population[entries.rows] & (labels[entries.rows] != labels[entries.columns])
    conserved = is_population & ~np.isin(labels, labels[entries.columns[leaks]])
    whole = parametric_system(equations.terms, np.zeros(equations.size)).system

    def part(terms: Terms, group: Array) -> Terms:
        return Terms([matrix[group][:, group] for matrix in terms.matrices])

    return [
        Block(
            System(
                part(whole.terms, group),
                part(whole.sizes, group),
                whole.rhs[group],
                partners=equations.partners[group],
            ),
            np.flatnonzero(conserved[group]),
        )
        for group in groups
    ]
