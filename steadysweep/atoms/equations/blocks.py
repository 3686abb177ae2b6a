"""Cuts an atom's equations into parts that can be solved alone.

No isotope feels another. And the response to a weak beam falls into blocks that feel the state but
not each other: one for each change of m, and for each sublevel of a ground state that rests. A
decomposition costs the cube of the size, so the parts together take far less than the whole.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.arrays import Array
from steadysweep.atoms.equations.lindbladian import trace_pins
from steadysweep.atoms.equations.mirror import Fold
from steadysweep.atoms.structure.sublevels import Sublevels
from steadysweep.model.lindblad.equations import Equations, components
from steadysweep.model.lindblad.superoperators import Entries
from steadysweep.model.model import OpenSystem

_SMALLEST = 24  # unknowns of a response in one part; with fewer, Python's overhead takes the gain


def independent_parts(
    whole: OpenSystem, sublevels: Sublevels, mirror: Fold | None
) -> tuple[OpenSystem, ...]:
    """Each has the trace one, and a catalogue that counts it by its share. None if none gains."""
    equations, layout = whole.equations, whole.equations.layout
    unpinned = (
        trace_pins(layout, sublevels).scaled(-1.0).tiled(np.eye(equations.blocks), layout.size)
    )
    terms = {**equations.terms, build.ONE: Entries.joined([equations.terms[build.ONE], unpinned])}
    fold = mirror or Fold.none(layout.size)
    terms = {node: fold.of(term) for node, term in terms.items()}
    kept = fold.kept & np.isin(np.arange(layout.size), equations.kept % layout.size)
    masks = list(_masks(replace(equations, terms=terms), kept, sublevels))
    if len(masks) == 1 and not mirror:
        return ()
    parts = []
    for live, counted in masks:
        own = _restricted(equations, terms, live)
        shares = fold.shares * counted[fold.targets] / len(sublevels.atom.abundances)
        parts.append(
            OpenSystem(
                equations=own,
                catalogue=whole.catalogue.of_part(own, fold.targets, shares),
                tolerance=whole.tolerance,
                spreads=whole.spreads,
                proving_rates=whole.proving_rates,
            )
        )
    return tuple(parts)


def _masks(
    equations: Equations, kept: Array, sublevels: Sublevels
) -> Iterator[tuple[Array, Array]]:
    """For each part, the unknowns of a block that it holds, and those that no earlier one does."""
    layout, d = equations.layout, sublevels.size
    row, column = layout.elements
    is_state = np.maximum(row, column) < d
    links = Entries.joined(equations.terms.values())
    links = replace(links, rows=links.rows % layout.size, columns=links.columns % layout.size)
    labels = components({build.ONE: links.where(~is_state[links.columns])}, layout.size)
    for isotope in sublevels.atom.abundances:
        own = kept & sublevels.where(isotope)[row % d]
        state, responses = own & is_state, own & ~is_state
        # Each part solves for the state again, so it takes on about as much of the responses.
        least, groups = max(_SMALLEST, state.sum()), [np.zeros(layout.size, bool)]
        for label in np.unique(labels[responses]):
            if groups[-1].sum() >= least:
                groups.append(np.zeros(layout.size, bool))
            groups[-1] |= responses & (labels == label)
        for k, group in enumerate(groups):
            yield state | group, group | (state & (k == 0))


def _restricted(equations: Equations, terms: Mapping[Node, Entries], live: Array) -> Equations:
    inside = np.tile(live, equations.blocks)
    terms = {node: t.where(inside[t.rows] & inside[t.columns]) for node, t in terms.items()}
    terms = {node: term for node, term in terms.items() if len(term.rows) or node is build.ONE}
    return replace(equations, terms=terms, layout=replace(equations.layout, live=live))
