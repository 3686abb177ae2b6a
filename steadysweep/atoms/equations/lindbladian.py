"""Adds an atom's terms to a `Generator`."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.arrays import EPS, Array
from steadysweep.atoms.structure.sublevels import Sublevels
from steadysweep.atoms.structure.vapour import Vapour
from steadysweep.atoms.structure.vectors import Vector
from steadysweep.model.hilbert.operators import as_matrix
from steadysweep.model.lindblad.generator import Generator
from steadysweep.model.lindblad.layout import Layout
from steadysweep.model.lindblad.superoperators import Entries

# In 1/us, of terms that pin a quantity and vanish in the steady state. Any rate gives the same
# state; this one lies among the atom's own, and keeps the equations well conditioned.
PINNING_RATE = 1.0


def add_atom(generator: Generator, vapour: Vapour, fields: Mapping[str, Vector]) -> None:
    """Adds all its terms, and assembles the generator. `fields` are those of the Hamiltonian."""
    sublevels, at = vapour.sublevels, vapour.lab.atom.at
    isotopes = np.unique([each.isotope for each in sublevels.listed], return_inverse=True)[1]
    generator.layout = generator.layout.split_by(isotopes)
    for coefficient, matrix in vapour.hamiltonian(fields).hermitian_parts()[0].items():
        generator.add(coefficient, -1j * matrix, [], at)
    for jump in vapour.jumps():
        generator.add_jump(jump, at)
    for isotope, rate, shares in vapour.returns():
        if shares.any():
            generator.add(rate, as_matrix(np.diag(-shares / 2)), [], at)
            gain = refill(generator.layout, sublevels.unpolarized(isotope), shares)
            add_entries(generator, rate, gain)
    generator.assemble()


def refill(layout: Layout, into: Array, shares: Array) -> Entries:
    """The map X -> diag(into) Tr(diag(shares) X). As jumps it would take one for each entry."""
    rows, columns = np.nonzero(np.outer(into, shares))
    places = layout.populations
    return Entries.exact(places[rows], places[columns], into[rows] * shares[columns])


def add_entries(generator: Generator, coefficient: Node, entries: Entries) -> None:
    for node, number in build.terms_of(coefficient):
        if number != 0:
            generator.terms[node].append(entries.scaled(number.real))


def keeps_unpolarized(generator: Generator, sublevels: Sublevels) -> bool:
    """Whether each term leaves the unpolarized ground as it is, up to rounding."""
    size, state = generator.layout.size, np.zeros(generator.layout.size)
    state[generator.layout.populations] = sum(map(sublevels.unpolarized, sublevels.atom.abundances))
    for term in map(Entries.joined, generator.terms.values()):
        change, sizes = (term.matrix(size, part) @ state for part in (term.values, term.sizes))
        if np.any(abs(change) > sublevels.size * EPS * sizes):
            return False
    return True


def trace_pins(layout: Layout, sublevels: Sublevels) -> Entries:
    """The terms that give each isotope an equal share of the trace, which nothing else would fix.

    Abundances weigh the isotopes only when they are read, so that a rare one keeps its digits.
    """
    isotopes = sublevels.atom.abundances
    pins = Entries.joined(
        refill(layout, sublevels.unpolarized(each), 1 / len(isotopes) - sublevels.where(each))
        for each in isotopes
    ).scaled(PINNING_RATE)
    return pins.where(np.isin(pins.columns, layout.existing(layout.populations)))
