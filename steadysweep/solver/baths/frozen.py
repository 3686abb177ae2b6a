"""A model whose baths are held as they are at one point, and written out as one more fixed term.

All that works on a Lindbladian then works on it, such as a spectrum, the gap or `initial`. The term
has up to d^4 entries, so the steady state alone does not go this way.
"""

from __future__ import annotations

from copy import copy
from dataclasses import replace

import numpy as np

from steadysweep.algebra.build import ONE
from steadysweep.arrays import EPS, Array
from steadysweep.engines.registry import allowed_by
from steadysweep.linalg.costs import Cost
from steadysweep.model.baths.dressing import DRAWS, Dressed, dagger
from steadysweep.model.baths.tensor import in_given_basis
from steadysweep.model.hilbert.operators import as_matrix
from steadysweep.model.lindblad.superoperators import Entries, require_room
from steadysweep.model.model import OpenSystem
from steadysweep.solver.context import SolveContext

_BYTES_AN_ENTRY = 250  # of the tensor: its draws, and the copies that the equations make


def frozen(context: SolveContext, dressed: Dressed) -> SolveContext | None:
    """The context of that model, from the draws of one point. None if they are not finite."""
    model = context.model
    equations, d = model.equations, model.equations.dimension
    require_room(d**4)
    first, *others = (_on_unknowns(in_given_basis(dressed[k : k + 1])) for k in range(DRAWS))
    if not np.isfinite(rounding := sum(abs(other - first) for other in others)).all():
        return None
    rows, columns = np.nonzero(first)
    values = first[rows, columns]
    term = Entries(rows, columns, values, abs(values) + np.asarray(rounding)[rows, columns] / EPS)
    of_baths = replace(
        dressed[:1], channels=tuple(c for c in dressed[:1].channels if c.bath is not None)
    )
    drift = -(of_baths.basis @ of_baths.loss @ dagger(of_baths.basis))[0]
    catalogue = copy(model.catalogue)
    catalogue.equations = replace(
        equations,
        terms={**equations.terms, ONE: Entries.joined([equations.terms[ONE], term])},
        drifts=[*equations.drifts, (ONE, as_matrix(drift))],
        keeps_all=False,
    )
    system = OpenSystem(
        equations=catalogue.equations, catalogue=catalogue, tolerance=model.tolerance
    )
    expands = bool(allowed_by(context.engine)) and not context.budget.prefers_lu
    return SolveContext(
        system, context.engine, context.budget, record=context.record, expands=expands
    )


def cost(d: int) -> Cost:
    """Of one frozen model and a solve with it, for a Hamiltonian of d levels with no symmetry."""
    return Cost(5e-3 + 1e-6 * d**4 + 1e-10 * d**6, _BYTES_AN_ENTRY * d**4, _BYTES_AN_ENTRY * d**4)


def _on_unknowns(tensor: Array) -> Array:
    """From the complex (a, b, c, e) to the real (d^2, d^2) on the unknowns of `Layout.whole`."""
    d, flipped = len(tensor), tensor.transpose(0, 1, 3, 2)
    row, column = np.indices((d, d))
    real_in = np.where(row == column, tensor, tensor + flipped)
    images = np.where(row <= column, real_in, 1j * (flipped - tensor))
    upper = (row <= column)[:, :, None, None]
    return np.where(upper, images.real, images.imag.transpose(1, 0, 2, 3)).reshape(d * d, d * d)
