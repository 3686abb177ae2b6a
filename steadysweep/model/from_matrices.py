"""The open system of L0 + v L1, from superoperators that act on a matrix's rows laid end to end."""

from __future__ import annotations

from math import isqrt

import numpy as np
from scipy import sparse

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node, Var
from steadysweep.arrays import EPS, Array, Sparse
from steadysweep.errors import InputError
from steadysweep.model.hilbert.operators import Matrix, as_matrix, entries
from steadysweep.model.lindblad.catalogue import Catalogue
from steadysweep.model.lindblad.equations import Equations
from steadysweep.model.lindblad.superoperators import Entries, require_room, to_unknowns
from steadysweep.model.model import OpenSystem

VARIABLE = "v"
# Entries that should cancel may leave this share of their size, plus a few roundings of the
# largest entry. That allows for the arithmetic that built the matrix, and for no physical loss.
_SLACK = 1e-12
_SLACK_OF_LARGEST = 16 * EPS
_HOW_TO_BUILD = "Build it with `liouvillian`, from a Hermitian Hamiltonian and jump operators."


def model_from(
    offset: Sparse, slope: Sparse, tolerance: float, initial: Array | None = None
) -> OpenSystem:
    """The open system whose Lindbladian is offset + v * slope, both of shape (d^2, d^2).

    `initial` is a density matrix of shape (d, d), which picks among several steady states.
    """
    d = isqrt(offset.shape[0])
    terms: dict[Node, Entries] = {}
    drifts: list[tuple[Node, Matrix]] = []
    for node, name, matrix in ((build.ONE, "L0", offset), (Var(VARIABLE), "L1", slope)):
        term = _conserving(_real_form(matrix, d, name), d, name)
        if node is build.ONE or len(term.rows):
            terms[node] = term
            drifts.append((node, _drift(matrix, d)))
    equations = Equations(terms, d, None, None if initial is None else to_unknowns(initial), drifts)
    catalogue = Catalogue(equations, frozenset().union(*(node.free for node in terms)))
    return OpenSystem(equations=equations, catalogue=catalogue, tolerance=tolerance)


def _real_form(matrix: Sparse, d: int, name: str) -> Entries:
    """The same map on the real unknowns. It must keep a matrix Hermitian."""
    require_room(2 * matrix.nnz + 4 * d**2)
    place = np.arange(d * d)
    i, j = np.divmod(place, d)
    upper, lower = np.minimum(place, j * d + i), np.maximum(place, j * d + i)
    # From the real unknowns to the complex elements of the matrix, and back.
    to_entries = sparse.csr_array(
        (np.r_[np.ones(d * d), 1j * np.sign(j - i)], (np.r_[place, place], np.r_[upper, lower]))
    )
    back = sparse.diags_array(np.where(i == j, 1, 0.5)) @ to_entries.conj().T
    real = back @ matrix @ to_entries
    whole = abs(back) @ abs(matrix) @ abs(to_entries)
    if (abs(real.imag) - _SLACK * whole).max() > _SLACK_OF_LARGEST * abs(matrix).max():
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


def _conserving(term: Entries, d: int, name: str) -> Entries:
    """The term with each population's loss set to exactly what the others gain from it.

    A loss that is only rounding would pass for a decay, and so hide a second steady state.
    """
    # The populations are every (d + 1)-th unknown.
    gains = term.where(term.rows % (d + 1) == 0)
    total, size = (np.bincount(gains.columns, part, d * d) for part in (gains.values, gains.sizes))
    if np.any(abs(total) > _SLACK * size + _SLACK_OF_LARGEST * term.sizes.max(initial=0.0)):
        raise InputError(
            f"{name} does not conserve the trace",
            remedy=f"{_HOW_TO_BUILD} A loss needs a level to decay into.",
        )
    moves = gains.where((gains.columns % (d + 1) == 0) & (gains.rows != gains.columns))
    return Entries.joined(
        [
            term.where((term.rows != term.columns) | (term.rows % (d + 1) != 0)),
            Entries(moves.columns, moves.columns, -moves.values, moves.sizes),
        ]
    )


def _drift(matrix: Sparse, d: int) -> Matrix:
    """The drift G = -iH - sum of c^dagger c / 2 for the preconditioner, shape (d, d).

    It is a partial trace of the superoperator, if the jumps are taken to be traceless.
    """
    rows, columns, values = entries(matrix)
    kept = rows % d == columns % d
    traced = sparse.csr_array((values[kept], (rows[kept] // d, columns[kept] // d)), (d, d))
    return as_matrix((traced - traced.trace().real / (2 * d) * sparse.eye_array(d)) / d)
