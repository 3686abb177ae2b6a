"""Finds the least population, which Bloch-Redfield theory does not keep above zero."""

from __future__ import annotations

import numpy as np

from steadysweep.model.baths.dressing import DRAWS
from steadysweep.results import Status
from steadysweep.solver.baths.states import States
from steadysweep.solver.context import SolveContext


def may_go_negative(context: SolveContext) -> bool:
    """Secular baths alone make a Lindblad equation."""
    environment = context.model.environment
    return environment is not None and not all(bath.secular for bath in environment.baths)


def note_least_population(context: SolveContext, states: States) -> None:
    """Keeps the least eigenvalue of these states in the run's record, for its warning."""
    if not may_go_negative(context):
        return
    rho = states.rho[::DRAWS]
    counts = (states.status <= Status.DIRECT) & np.isfinite(rho).all(axis=(1, 2))
    # A law's negligible tail may reach a negative density, which is no fault of the theory.
    for channel in (each for each in states.dressed.channels if each.bath is not None):
        counts &= ((channel.k[::DRAWS] * channel.a[::DRAWS].conj()).real >= 0).all(axis=(1, 2))
    least = np.linalg.eigvalsh(rho[counts]).min(initial=0.0)
    context.record.least_population = min(context.record.least_population, least)
