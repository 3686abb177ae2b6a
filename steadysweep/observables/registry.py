"""The list of the functions that observables may call."""

from __future__ import annotations

from dataclasses import replace

from steadysweep.model.language.observable_scope import ObservableFunction
from steadysweep.observables import calculus, expectation, fisher, periodic
from steadysweep.observables.baths import flows
from steadysweep.observables.fluctuations import counting, delayed, spectrum
from steadysweep.observables.gap import quantity as gap
from steadysweep.observables.response import linearization
from steadysweep.observables.state import concurrence, mixedness, populations, wigner

# These read the steady state, or its response to the terms of the Lindbladian itself.
_WITHIN_SECTORS = [
    *expectation.FUNCTIONS,
    *populations.FUNCTIONS,
    *mixedness.FUNCTIONS,
    *concurrence.FUNCTIONS,
    *wigner.FUNCTIONS,
    *periodic.FUNCTIONS,
    *calculus.FUNCTIONS,
    *counting.FUNCTIONS,
    *flows.FUNCTIONS,
    *linearization.FUNCTIONS,
    *fisher.FUNCTIONS,
]
FUNCTIONS: list[ObservableFunction] = [
    *(replace(function, within_sectors=True) for function in _WITHIN_SECTORS),
    *spectrum.FUNCTIONS,
    *delayed.FUNCTIONS,
    *gap.FUNCTIONS,
]
