"""The open system of L0 + v L1, from superoperators that act on a matrix's rows laid end to end."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node, Var
from steadysweep.arrays import EPS, Array, Sparse
from steadysweep.errors import InputError
from steadysweep.model.hilbert.operators import Matrix, as_matrix, entries
from steadysweep.model.lindblad.catalogue import Catalogue
from steadysweep.model.lindblad.equations import Equations
from steadysweep.model.lindblad.layout import Layout
from steadysweep.model.lindblad.piqs import PIQS_ROUNDING
from steadysweep.model.lindblad.superoperators import Entries, require_room
from steadysweep.model.model import OpenSystem

VARIABLE = "v"
# Entries that should cancel may leave this share of their size, plus a few roundings of the
# largest entry. That allows for the arithmetic that built the matrix, and for no physical loss.
_SLACK = 1e-12
_SLACK_OF_LARGEST = 16 * EPS
_HOW_TO_BUILD = "Build it with `liouvillian`, from a Hermitian Hamiltonian and jump operators."


def model_from(
    offset: Sparse, slope: Sparse, layout: Layout, tolerance: float, initial: Array | None = None
) -> OpenSystem:
    """The open system whose Lindbladian is offset + v * slope, both of shape (d^2, d^2).

    `initial` is a density matrix of shape (d, d), which picks among several steady states.
    A `layout` that is not whole is that of PIQS, whose entries have single precision.
    """
    terms: dict[Node, Entries] = {}
    drifts: list[tuple[Node, Matrix]] = []
    for node, name, matrix in ((build.ONE, "L0", offset), (Var(VARIABLE), "L1", slope)):
        if not layout.is_whole:
            held = layout.elements[0] * layout.dimension + layout.elements[1]
            matrix = matrix[held][:, held]
        term = _conserving(_real_form(matrix, layout, name), layout, name)
        if node is build.ONE or len(term.rows):
            terms[node] = term
            drifts.append((node, _drift(matrix, layout)))
    start = None if initial is None else layout.to_unknowns(initial)
    equations = Equations(terms, layout, None, start, drifts)
    catalogue = Catalogue(equations, frozenset().union(*(node.free for node in terms)))
    return OpenSystem(equations=equations, catalogue=catalogue, tolerance=tolerance)


def _real_form(matrix: Sparse, layout: Layout, name: str) -> Entries:
    """The same map on the real unknowns. It must keep a matrix Hermitian."""
    require_room(2 * matrix.nnz + 4 * layout.size)
    to_entries = layout.to_elements()
    back = sparse.diags_array(1 / layout.multiplicities()) @ to_entries.conj().T
    real = back @ matrix @ to_entries
    whole = abs(back) @ abs(matrix) @ abs(to_entries)
    slack = _SLACK if layout.is_whole else PIQS_ROUNDING
    if (abs(real.imag) - slack * whole).max() > _SLACK_OF_LARGEST * abs(matrix).max():
        raise InputError(
            f"{name} does not take Hermitian matrices to Hermitian ones",
            remedy=f"{_HOW_TO_BUILD} A commutator needs its factor -1j.",
        )
    # A rate is rounded on the scale of the real parts, however large a frequency stands beside it.
    parts = ("real", "imag")
    even, odd = ([abs(getattr(m, part)) for m in (back, matrix, to_entries)] for part in parts)
    sizes = (even[0] @ even[1] + odd[0] @ odd[1]) @ even[2]
    sizes = sparse.csr_array(sizes + (even[0] @ odd[1] + odd[0] @ even[1]) @ odd[2])
    rows, columns, values = entries(real.real)
    scales = sizes[rows, columns] if len(rows) else values
    return Entries(rows, columns, values, scales).where(abs(values) > 2 * EPS * scales)


def _conserving(term: Entries, layout: Layout, name: str) -> Entries:
    """The term with each population's loss set to exactly what the others gain from it.

    A loss that is only rounding would pass for a decay, and so hide a second steady state.
    """
    is_population = np.equal(*layout.elements)
    gains = term.where(is_population[term.rows])
    slack = _SLACK * gains.sizes if layout.is_whole else PIQS_ROUNDING * abs(gains.values)
    total, allowed = (np.bincount(gains.columns, p, layout.size) for p in (gains.values, slack))
    if np.any(abs(total) > allowed + _SLACK_OF_LARGEST * term.sizes.max(initial=0.0)):
        raise InputError(
            f"{name} does not conserve the trace",
            remedy=f"{_HOW_TO_BUILD} A loss needs a level to decay into.",
        )
    moves = gains.where(is_population[gains.columns] & (gains.rows != gains.columns))
    return Entries.joined(
        [
            term.where((term.rows != term.columns) | ~is_population[term.rows]),
            Entries(moves.columns, moves.columns, -moves.values, moves.sizes),
        ]
    )


def _drift(matrix: Sparse, layout: Layout) -> Matrix:
    """The drift G = -iH - sum of c^dagger c / 2 for the preconditioner, shape (d, d).

    In each sector it is a partial trace of the superoperator, for jumps that are traceless.
    """
    (rows, columns, values), (i, j), d = entries(matrix), layout.elements, layout.dimension
    kept, lengths = j[rows] == j[columns], layout.lengths[layout.sectors]
    traced = sparse.csr_array((values[kept], (i[rows[kept]], i[columns[kept]])), (d, d))
    traces = np.bincount(layout.sectors, traced.diagonal().real)[layout.sectors]
    shifted = traced - sparse.diags_array(traces / (2 * lengths))
    return as_matrix(sparse.diags_array(1 / lengths) @ shifted)
