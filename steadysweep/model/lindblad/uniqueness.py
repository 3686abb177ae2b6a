"""A proof from the jumps alone that the steady state is unique, whatever the Hamiltonian.

Two steady states would give two orthogonal subspaces that every jump leaves invariant (see
Baumgartner and Narnhofer, J. Phys. A 41, 395303, 2008). Take jumps whose transitions between the
basis states form no cycle. In each such subspace they have a dark state: a vector that they all
annihilate. So if they have only one dark state in all, there cannot be two steady states.
"""

from __future__ import annotations

from graphlib import CycleError, TopologicalSorter

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.algebra.parts import apply, conjugate
from steadysweep.arrays import TINY
from steadysweep.model.hilbert.operators import Matrix, adjoint, dense, entries
from steadysweep.model.lindblad.generator import Jump

# Of the largest decay rate. It is far above rounding, as a doubtful state must count as dark.
_DARK = 1e-9


def proving_rates(jumps: list[Jump]) -> tuple[Node, ...] | None:
    """Rates that make the steady state unique wherever none is zero; None if no proof is found.

    Constant rates are left out, so an empty tuple says that it is unique at every point.
    """
    if any(jump.partner is not None for jump in jumps):  # its rates may cancel those of the others
        return None
    candidates = []
    for jump in jumps:
        if len(jump.operator.terms) == 1:
            ((factor, matrix),) = jump.operator.terms.items()
            rate = apply("re", build.multiply(jump.rate, factor, conjugate(factor)))
            if not build.is_zero(rate) and abs(matrix).max() > TINY**0.5:  # else its rate is 0
                candidates.append((rate, matrix))
    # Constant rates first: a proof from those alone needs no test at any point.
    for allowed in ([each for each in candidates if not each[0].free], candidates):
        chosen = _without_cycles(allowed)
        if chosen and _dark_states([matrix for _, matrix in chosen]) == 1:
            return tuple(rate for rate, _ in chosen if rate.free)
    return None


def _without_cycles(candidates: list[tuple[Node, Matrix]]) -> list[tuple[Node, Matrix]]:
    """All the (rate, matrix) pairs if their transitions form no cycle, else a greedy choice."""
    steps = [
        set(zip(*(part.tolist() for part in entries(m)[:2]), strict=True)) for _, m in candidates
    ]
    if _is_acyclic(set().union(*steps)):
        return candidates
    chosen, taken = [], set[tuple[int, int]]()
    for candidate, own in zip(candidates, steps, strict=True):
        if _is_acyclic(taken | own):
            chosen.append(candidate)
            taken |= own
    return chosen


def _is_acyclic(steps: set[tuple[int, int]]) -> bool:
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for after, before in steps:
        sorter.add(after, before)
    try:
        sorter.prepare()
    except CycleError:
        return False
    return True


def _dark_states(jumps: list[Matrix]) -> int:
    """The number of independent dark states: the zero eigenvalues of the sum of c^dagger c."""
    scaled = [matrix / abs(matrix).max() for matrix in jumps]
    loss: Matrix = sum(adjoint(matrix) @ matrix for matrix in scaled)
    rows, columns, _ = entries(loss)
    rates = (
        loss.diagonal().real if np.array_equal(rows, columns) else np.linalg.eigvalsh(dense(loss))
    )
    return int((rates < _DARK * rates.max()).sum())
