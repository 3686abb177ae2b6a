"""The exact response to weak beams, as further unknowns of the steady state's equations.

A weak field that turns at the frequency w in the rotating frame, H' = -(D e^(-iwt) + h.c.) / 2,
changes the state by X e^(-iwt) + h.c. To first order,

    dX/dt = (L + i w) X + (i / 2) [D, rho].

This is linear in rho and X together. So each X is stored beside rho, in the top row of blocks of a
larger Hermitian matrix, and averages, derivatives and checks see just one more Lindbladian:

    [rho  X1  X2]
    [ .   0   0 ]
    [ .   0   0 ]

Only the elements that the drive can reach are solved for. For a probe from a ground state that no
strong beam touches, those are some of the coherences with that state, and no others.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.algebra.parts import parts
from steadysweep.arrays import EPS, Array
from steadysweep.atoms.equations.lindbladian import PINNING_RATE, add_entries, refill
from steadysweep.atoms.structure.sublevels import Sublevels
from steadysweep.model.hilbert.operators import Matrix, Operator, as_matrix
from steadysweep.model.lindblad.equations import components
from steadysweep.model.lindblad.generator import Generator
from steadysweep.model.lindblad.layout import Layout
from steadysweep.model.lindblad.superoperators import Entries, drift_pairs, sandwich


@dataclass(frozen=True)
class Probe:
    """One polarization of a weak beam."""

    drive: Operator  # D
    beats: Mapping[str, Node]  # w, by isotope


def in_block(matrix: Matrix, row: int, column: int, blocks: int) -> Matrix:
    """The larger matrix that is zero but for one block."""
    corner = sparse.coo_array(([1.0], ([row], [column])), (blocks, blocks))
    return as_matrix(sparse.kron(corner, matrix))


def with_responses(
    own: Generator, sublevels: Sublevels, probes: Sequence[Probe], at_rest: bool
) -> Generator:
    """The generator of rho and an X for each probe. If `at_rest`, rho is the unpolarized ground."""
    blocks, small = 1 + len(probes), own.layout
    layout = Layout(np.tile(small.sectors, blocks))
    whole = Generator(layout, jumps=own.jumps, guards=own.guards, places=own.places)
    whole.drifts = [(c, as_matrix(sparse.kron(np.eye(blocks), m))) for c, m in own.drifts]
    state = layout.place(*small.elements)
    # Tr X is zero, but where w is zero too only this says so.
    isotopes = [(sublevels.unpolarized(i), sublevels.where(i)) for i in sublevels.atom.abundances]
    pins = [refill(small, into, -PINNING_RATE * shares) for into, shares in isotopes]
    for node, pieces in own.terms.items():
        if not at_rest:
            whole.terms[node] += [_moved(piece, state) for piece in pieces]
        term = _on_any_matrix(Entries.joined(pieces + pins * (node is build.ONE)), small)
        whole.terms[node] += [_on_block(term, small, layout, k) for k in range(1, blocks)]
    for k, probe in enumerate(probes, 1):
        _add_probe(whole, sublevels, probe, k)
    if at_rest:
        ground = small.populations[sublevels.where(None, *sublevels.ground_levels)]
        loss = Entries.exact(ground, ground, np.full(len(ground), -PINNING_RATE))
        gains = (refill(small, into, PINNING_RATE * (into > 0)) for into, _ in isotopes)
        relaxing = Entries.joined([loss, *gains])
        whole.terms[build.ONE].append(_moved(relaxing, state))
        return _pruned(whole, state[ground], state[ground])
    labels = components({n: Entries.joined(p) for n, p in own.terms.items()}, small.size)
    return _pruned(whole, state, state[np.isin(labels, labels[small.populations])])


def _moved(term: Entries, places: Array) -> Entries:
    return Entries(places[term.rows], places[term.columns], term.values, term.sizes)


def _on_any_matrix(term: Entries, layout: Layout) -> Entries:
    """A map of Hermitian matrices, continued to the complex elements X[layout.elements]."""
    change = layout.to_elements()
    back = sparse.diags_array(1 / layout.multiplicities()) @ change.conj().T
    found = (change @ term.matrix(layout.size) @ back).tocoo()
    sizes = (abs(change) @ term.matrix(layout.size, term.sizes) @ abs(back)).tocsr()
    rows, columns = found.row.astype(int), found.col.astype(int)
    return Entries(rows, columns, found.data, sizes[rows, columns] if len(rows) else np.zeros(0))


def _on_block(term: Entries, small: Layout, layout: Layout, block: int) -> Entries:
    """A complex map of the elements of X, on the real and imaginary parts of one block."""
    row, column = small.elements
    column = column + block * small.dimension
    real, imaginary = layout.place(row, column), layout.place(column, row)
    a, b = term.values.real, term.values.imag
    pieces = [
        (real, real, a),
        (real, imaginary, -b),
        (imaginary, real, b),
        (imaginary, imaginary, a),
    ]
    found = Entries.joined(
        Entries(to[term.rows], source[term.columns], values, term.sizes)
        for to, source, values in pieces
    )
    return found.where(abs(found.values) > 2 * EPS * found.sizes)  # else it has cancelled


def _add_probe(whole: Generator, sublevels: Sublevels, probe: Probe, block: int) -> None:
    d = sublevels.size
    blocks, one = whole.size // d, np.eye(d)
    for isotope, beat in probe.beats.items():
        turning = in_block(np.diag(-1j * sublevels.where(isotope)), block, block, blocks)
        add_entries(whole, beat, sandwich(drift_pairs(turning), whole.layout))
        whole.drifts.append((beat, turning))
    for coefficient, matrix in probe.drive.terms.items():
        for part, half in zip(parts(coefficient), (0.5j * matrix, -0.5 * matrix), strict=True):
            pairs = [
                (in_block(left, 0, 0, blocks), in_block(right, 0, block, blocks))
                for left, right in ((half, one), (one, -half))
            ]
            pairs += [(right.conj().T, left.conj().T) for left, right in pairs]
            add_entries(whole, part, sandwich(pairs, whole.layout))
    for node in whole.terms:
        whole.places.setdefault(node, sublevels.atom.at)


def _pruned(whole: Generator, state: Array, filled: Array) -> Generator:
    """With only the `state`, and the responses that its `filled` unknowns can reach."""
    size, terms = whole.layout.size, {n: Entries.joined(p) for n, p in whole.terms.items()}
    joined = Entries.joined(terms.values())
    graph, in_state = joined.matrix(size, abs(joined.values)), np.isin(np.arange(size), state)
    reached = np.isin(np.arange(size), filled)
    while (more := (graph @ reached > 0) & ~reached).any():
        reached |= more
    whole.terms.clear()
    for node, term in terms.items():
        needed = term.where(in_state[term.rows] | reached[term.columns])
        if len(needed.rows) or node is build.ONE:
            whole.terms[node] = [needed]
    whole.layout = replace(whole.layout, live=in_state | reached)
    return whole
