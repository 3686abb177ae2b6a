"""The baths of a model, with all else that its master equation needs in the eigenbasis.

A bath's rates depend on the eigenstates of the Hamiltonian, so its term is no sum of fixed matrices
times coefficients. It is kept out of `Equations`, and worked out at each point by `dressing`.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from steadysweep.algebra.nodes import Node, StateLeaf
from steadysweep.arrays import Array
from steadysweep.errors import Position
from steadysweep.model.hilbert.operators import Operator, entries
from steadysweep.model.lindblad.equations import components
from steadysweep.model.lindblad.superoperators import Entries

ENERGY = "<w>"  # the variable of a spectral density


@dataclass(frozen=True, eq=False)
class Bath:
    """A bath of bosons with a Hermitian `operator`, or a lead of fermions with an annihilator."""

    name: str
    operator: Operator
    density: Node  # J, a function of ENERGY
    temperature: Node
    chemical_potential: Node | None  # None for bosons
    secular: bool
    odd: bool  # the operator changes the number of fermions: see `lindblad/parity.py`
    at: Position  # of the density

    @property
    def scalars(self) -> list[Node]:
        given = (self.density, self.temperature, self.chemical_potential)
        return [node for node in given if node is not None]


@dataclass(frozen=True, eq=False)
class Environment:
    hamiltonian: Operator  # Hermitian matrices with real coefficients
    baths: tuple[Bath, ...]
    # What `lindblad` adds, as pairs (K, A) that stand for K rho A^dagger - A^dagger K rho + h.c.
    jumps: tuple[tuple[Operator, Operator], ...]
    parity: Array | None  # of each basis state, where there are fermions

    @property
    def size(self) -> int:
        """The dimension d."""
        return self.hamiltonian.size

    @cached_property
    def variables(self) -> frozenset[str]:
        """Those that the baths' terms depend on, which include the Hamiltonian's."""
        own = (node for bath in self.baths for node in (*bath.scalars, *bath.operator.terms))
        return frozenset().union(*(n.free for n in (*self.hamiltonian.terms, *own))) - {ENERGY}

    @property
    def secular(self) -> bool:
        """Whether no term joins two different Bohr frequencies."""
        return not self.jumps and all(bath.secular for bath in self.baths)

    @cached_property
    def blocks(self) -> Array:
        """A label for each basis state, shared by those that the Hamiltonian joins: shape (d,)."""
        terms = {node: Entries.exact(*entries(m)) for node, m in self.hamiltonian.terms.items()}
        return np.unique(components(terms, self.size), return_inverse=True)[1]


class Flow(StateLeaf):
    """The heat, or else the particles, that go into one of the baths in unit time."""

    bath: int
    heat: bool
    linear_in_state = True
