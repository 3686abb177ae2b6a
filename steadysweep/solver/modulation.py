"""The systems for the linear response of a steady state to a modulated parameter.

The steady state solves A x = b, whose rows are time derivatives but for a few constraints, such as
the trace. Let M be the identity without those rows, and A' the derivative of A in the parameter.
With p + eps cos(w t), x gains eps Re(y exp(i w t)), where

    (A - i w M) y = -A' x.
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import sparse

from steadysweep.algebra import build
from steadysweep.algebra.nodes import Node
from steadysweep.algebra.slope import slope
from steadysweep.arrays import Array, Sparse
from steadysweep.linalg.system import System, Terms
from steadysweep.model.lindblad.equations import ParametricSystem

# Over the blocks (x, Re y, Im y): where A' x goes, and how -i w mixes the parts of y.
_DRIVES = np.array([[0, 0, 0], [1, 0, 0], [0, 0, 0.0]])
_TURNS = np.array([[0, 0, 0], [0, 0, 1], [0, -1, 0.0]])


def drive_of(steady: ParametricSystem, variable: str) -> list[Node]:
    """The coefficient that each term has in A'."""
    return [slope(coefficient, variable) for coefficient in steady.coefficients]


@lru_cache(maxsize=4)
def response_system(steady: ParametricSystem, frequency: Node) -> ParametricSystem:
    """A - i w M, which is complex, and a pencil in w. Its right-hand side is for the caller."""
    system = steady.system
    matrices = zip(steady.coefficients, system.terms.matrices, system.sizes.matrices, strict=True)
    terms = [(node, matrix.astype(complex), size) for node, matrix, size in matrices]
    terms.append((frequency, -1j * _evolving(system), _evolving(system)))
    made = _collected(terms, np.zeros(system.size, complex))
    # Where the steady state is unique every other mode decays, so no real w is singular.
    shaped = replace(made.system, regular=not system.pinned, partners=system.partners)
    return replace(made, system=shaped)


@lru_cache(maxsize=4)
def joint_system(steady: ParametricSystem, variable: str, frequency: Node) -> ParametricSystem:
    """One real system for (x, Re y, Im y). It is a pencil in whatever A is a pencil in."""
    system, n = steady.system, steady.system.size

    def tiled(
        node: Node, pattern: Array, matrix: Sparse, size: Sparse
    ) -> tuple[Node, Sparse, Sparse]:
        return node, sparse.kron(pattern, matrix, "csr"), sparse.kron(abs(pattern), size, "csr")

    pairs = list(zip(system.terms.matrices, system.sizes.matrices, strict=True))
    terms = [
        tiled(node, pattern, *pair)
        for nodes, pattern in (
            (steady.coefficients, np.eye(3)),
            (drive_of(steady, variable), _DRIVES),
        )
        for node, pair in zip(nodes, pairs, strict=True)
    ]
    terms.append(tiled(frequency, _TURNS, _evolving(system), _evolving(system)))
    made = _collected(terms, np.r_[system.rhs, np.zeros(2 * n)])
    labels = np.arange(n) if system.partners is None else system.partners
    partners = np.r_[labels, np.tile(labels + labels.max() + 1, 2)]
    constraints = tuple(row + block * n for block in range(3) for row in system.constraints)
    return replace(made, system=replace(made.system, constraints=constraints, partners=partners))


def _evolving(system: System) -> Sparse:
    """M: the identity on the rows that are time derivatives."""
    rows = np.setdiff1d(np.arange(system.size), [*system.constraints, *system.pinned])
    return sparse.csr_array((np.ones(len(rows)), (rows, rows)), (system.size,) * 2)


def _collected(terms: list[tuple[Node, Sparse, Sparse]], rhs: Array) -> ParametricSystem:
    """The system of the triples (coefficient, matrix, its sizes), with like terms collected."""
    values: dict[Node, Sparse] = {}
    sizes: dict[Node, Sparse] = {}
    for coefficient, matrix, size in terms:
        for node, number in build.terms_of(coefficient):
            if number != 0:
                values[node] = sparse.csr_array(values.get(node, 0) + number * matrix)
                sizes[node] = sparse.csr_array(sizes.get(node, 0) + abs(number) * size)
    system = System(Terms(list(values.values())), Terms(list(sizes.values())), rhs)
    return ParametricSystem(system, tuple(values))
