"""A proof from the jumps alone that the steady state is unique, whatever the Hamiltonian.

Two steady states would give two orthogonal subspaces that every jump leaves invariant. Jumps that
together never lead in a circle annihilate some vector in each such subspace. So if they have
only one dark vector between them, there cannot be two.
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


def proving_rates(jumps: list[Jump]) -> tuple[Node, ...] | None:
    """Rates that make the steady state unique wherever none of them is zero, if there are such."""
    candidates = []
    for jump in jumps:
        if len(jump.operator.terms) == 1:
            ((factor, matrix),) = jump.operator.terms.items()
            rate = apply("re", build.multiply(jump.rate, factor, conjugate(factor)))
            if not build.is_zero(rate) and abs(matrix).max() > TINY**0.5:  # else its rate is 0
                candidates.append((rate, matrix))
    for allowed in ([each for each in candidates if not each[0].free], candidates):
        chosen = _without_circles(allowed)
        if chosen and _dark_vectors([matrix for _, matrix in chosen]) == 1:
            return tuple(rate for rate, _ in chosen if rate.free)
    return None


def _without_circles(candidates: list[tuple[Node, Matrix]]) -> list[tuple[Node, Matrix]]:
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


def _dark_vectors(jumps: list[Matrix]) -> int:
    scaled = [matrix / abs(matrix).max() for matrix in jumps]
    loss: Matrix = sum(adjoint(matrix) @ matrix for matrix in scaled)
    rows, columns, _ = entries(loss)
    rates = (
        loss.diagonal().real if np.array_equal(rows, columns) else np.linalg.eigvalsh(dense(loss))
    )
    return int((rates < 1e-9 * rates.max()).sum())
