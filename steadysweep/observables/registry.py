"""The list of the functions that observables may call."""

from __future__ import annotations

from collections.abc import Iterable

from steadysweep.config.records import Config
from steadysweep.model.build import assemble_model
from steadysweep.model.language.observable_scope import ObservableFunction
from steadysweep.model.model import Model
from steadysweep.observables import (
    calculus,
    counting,
    expectation,
    fisher,
    periodic,
    purity,
    spectrum,
)
from steadysweep.observables.gap import quantity as gap

FUNCTIONS: list[ObservableFunction] = [
    *expectation.FUNCTIONS,
    *purity.FUNCTIONS,
    *periodic.FUNCTIONS,
    *calculus.FUNCTIONS,
    *spectrum.FUNCTIONS,
    *counting.FUNCTIONS,
    *gap.FUNCTIONS,
    *fisher.FUNCTIONS,
]


def build_model(
    config: Config, averaged: bool = False, order: int | None = None, varied: Iterable[str] = ()
) -> Model:
    """The model of a config, with its distribution applied if `averaged`.

    `order` replaces the config's Floquet order. `varied` become variables, like swept names.
    """
    return assemble_model(config, FUNCTIONS, averaged, order, varied)
