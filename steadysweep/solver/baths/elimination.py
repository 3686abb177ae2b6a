"""The steady state by elimination: first of the coherences, then of one level after another.

Without its coherences the master equation is a rate equation. That is solved with no subtraction,
so that the least population keeps its digits, as one deep in a Coulomb blockade must (Grassmann,
Taksar and Heyman, Oper. Res. 33, 1107, 1985).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from steadysweep.arrays import Array
from steadysweep.linalg.solvers import solutions
from steadysweep.model.baths.dressing import Dressed
from steadysweep.model.baths.tensor import Elements, golden_rule, hermitian, matrix_on


def eliminated(dressed: Dressed, coherences: int) -> tuple[Array, Array]:
    """The states (stack, d, d), and the log of the product of L's other eigenvalues (stack,).

    Only that many pairs of levels, the closest, are taken to have a coherence. The product is zero
    where there is a second steady state, and is the same in any basis.
    """
    stack, d = dressed.energies.shape
    x = np.zeros((stack, d, d))
    if not coherences:
        x[:, np.arange(d), np.arange(d)], logarithm = stationary(golden_rule(dressed))
        return x, logarithm
    elements = Elements.least(abs(dressed.bohr), coherences)
    matrix = matrix_on(dressed, elements)
    among = np.nan_to_num(matrix[:, d:, d:])
    scales = abs(among).max(axis=2, keepdims=True)
    following = -solutions(np.nan_to_num(among / scales), matrix[:, d:, :d] / scales)
    populations, logarithm = stationary(matrix[:, :d, :d] + matrix[:, :d, d:] @ following)
    x[elements.index] = np.hstack([populations, (following @ populations[..., None])[..., 0]])
    # Rounding splits equal levels anew in each draw, and that is no second steady state.
    if (dressed.unmerged != dressed.energies).any():
        among = matrix_on(replace(dressed, unmerged=dressed.energies), elements)[:, d:, d:]
    return hermitian(x), logarithm + np.linalg.slogdet(among).logabsdet


def stationary(rates: Array) -> tuple[Array, Array]:
    """As `eliminated`, for the populations (stack, d) under rates (stack, to, from)."""
    rates = np.ascontiguousarray(rates.transpose(1, 2, 0))  # the stack runs fastest
    d, _, stack = rates.shape
    leaving = np.empty((d, stack))
    for n in range(d - 1, 0, -1):
        # What went to level n now goes straight to where it would have gone from there. A level
        # that nothing leaves is the limit of one that leaks into the first.
        leaving[n] = rates[:n, n].sum(axis=0)
        onward = np.where(leaving[n] == 0, np.eye(n, 1), rates[:n, n] / leaving[n])
        rates[:n, :n] += onward[:, None] * rates[n, :n]
    populations, logarithm = np.ones((d, stack)), np.zeros(stack)
    for n in range(1, d):
        arriving = (rates[n, :n] * populations[:n]).sum(axis=0)
        total = arriving + leaving[n]
        populations[:n] *= leaving[n] / total
        populations[n] = arriving / total
        logarithm += np.log(abs(total))
    return populations.T, logarithm
