"""The families of random models. To add one, write its `draw(random)` and list it here."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from tools.audit.families import (
    baths,
    derivatives,
    fluctuations,
    initial,
    linear,
    linear_models,
    maps,
    nonlinear,
    periodic,
    readings,
    spaces,
)
from tools.audit.trial import Trial

# Each with its share of the draws.
FAMILIES: dict[str, tuple[Callable[[Generator], Trial], float]] = {
    **{
        name: (partial(linear.draw, name), 0.3 if name == "large" else 1)
        for name in linear_models.FAMILIES
    },
    "nonlinear": (nonlinear.draw, 1.6),
    "maps": (maps.draw, 0.8),
    "derivatives": (derivatives.draw, 1.7),
    "spectra": (fluctuations.spectra, 1.4),
    "noise": (fluctuations.noise, 1),
    "entanglement": (readings.entanglement, 0.8),
    "phase_space": (readings.phase_space, 0.4),
    "delays": (readings.delays, 0.6),
    "counting": (readings.counting, 0.6),
    "transfer": (readings.transfer, 0.6),
    "initial": (initial.draw, 1.4),
    "baths": (baths.baths, 1.6),
    "correlated": (baths.correlated, 0.4),
    "periodic": (periodic.smooth, 1.6),
    "pulses": (periodic.sharp, 1.4),
    "fermions": (spaces.fermions, 0.5),
    "emitters": (spaces.emitters, 0.5),
    "excitations": (spaces.excitations, 0.5),
    "automatic": (spaces.automatic, 0.2),
    "functions": (spaces.functions, 0.4),
}


def draw(seed: int, number: int) -> Trial:
    """Each trial depends on these two numbers alone."""
    random = np.random.default_rng([seed, number])
    shares = np.array([share for _, share in FAMILIES.values()])
    return FAMILIES[str(random.choice(list(FAMILIES), p=shares / shares.sum()))][0](random)
