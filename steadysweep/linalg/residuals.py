"""The error of a functional of a solution, from its residual and the adjoint solution.

If x leaves the residual r = rhs - A x, then c . x is wrong by y . r, where A^T y = c. Every
argument here is a Taylor series, a mapping from orders to coefficients, so that derivatives get
their errors from the same product.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce

import numpy as np

from steadysweep.arrays import EPS, Array
from steadysweep.linalg.system import System, Weights
from steadysweep.numerics.taylor import Order, splits

SAFETY = 4.0  # on an estimate that is exact to first order, but itself computed with rounding


def residual_series(
    system: System,
    weights: Mapping[Order, Weights],
    rhs: Mapping[Order, Weights],
    solution: Mapping[Order, Array],
) -> tuple[dict[Order, Array], dict[Order, Array]]:
    """The series of rhs - A x, and of a bound on what the rounding of A and rhs adds to it.

    Weights have shape (..., term). The rest, and both results, have shape (..., unknown).
    """
    residual, rounding = {}, {}
    for order in solution:
        known = rhs.get(order, Weights.plain(np.zeros(1)))
        shares = [(weights[a], solution[b]) for a, b in splits(order) if a in weights]
        residual[order] = known.value - sum(system.terms.apply(w.value, x) for w, x in shares)
        rounding[order] = (EPS / 2) * (
            known.size + sum(system.sizes.apply(w.size, abs(x)) for w, x in shares)
        )
    return residual, rounding


def weigh(adjoint: Mapping[Order, Array], vectors: Mapping[Order, Array], order: Order) -> Array:
    """One Taylor coefficient of adjoint . vector, as (..., functional).

    The adjoint has shape (..., functional, unknown), and the vectors (..., unknown).
    """
    return reduce(np.add, ((adjoint[a] @ vectors[b][..., None])[..., 0] for a, b in splits(order)))


def functional_errors(
    adjoint: Mapping[Order, Array], residual: Mapping[Order, Array], rounding: Mapping[Order, Array]
) -> dict[Order, tuple[Array, Array]]:
    """By order, the error of each c . x and its part from rounding, both as (..., functional)."""
    sizes = {order: abs(y) for order, y in adjoint.items()}
    roundoffs = {order: weigh(sizes, rounding, order) for order in residual}
    return {
        o: (SAFETY * abs(weigh(adjoint, residual, o)) + roundoffs[o], roundoffs[o])
        for o in residual
    }
