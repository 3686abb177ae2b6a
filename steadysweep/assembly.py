"""From a Config to its Model."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from steadysweep.config.records import Config
from steadysweep.model.build import assemble_model
from steadysweep.model.language.sites import LevelPastCut
from steadysweep.model.model import Model
from steadysweep.model.recipe import Recipe
from steadysweep.observables.registry import FUNCTIONS


def build_model(
    config: Config, averaged: bool = False, order: int | None = None, varied: Iterable[str] = ()
) -> Model:
    """The model of a config, with its distribution applied if `averaged`.

    `order` replaces the config's Floquet order. `varied` become variables, like swept names.
    The model's own config has automatic Fock spaces large enough for each level that is named.
    """
    varied, recipe = tuple(varied), _recipe_for(config)
    while True:
        try:
            return assemble_model(config, FUNCTIONS, averaged, order, varied, recipe)
        except LevelPastCut as short:
            sizes = config.automatic_sizes
            sizes |= {name: max(size, sizes[name]) for name, size in short.sizes.items()}
            if sizes == config.automatic_sizes:
                raise
            config = replace(config, fock_sizes=sizes)


def _recipe_for(config: Config) -> type[Recipe]:
    if config.apparatus is None:
        return Recipe
    from steadysweep.atoms.recipe import AtomRecipe  # two dozen modules that no other run needs

    return AtomRecipe
