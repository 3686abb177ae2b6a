"""An atom's config as a plain one, which is known to build."""

from __future__ import annotations

from functools import partial

from steadysweep.atoms.expansion.document import Expansion, expansion
from steadysweep.config import restore
from steadysweep.config.records import Config, Source
from steadysweep.errors import InputError
from steadysweep.study.orders import first_plan
from steadysweep.study.preparation import prepare
from steadysweep.sweep.options import Options


def expand(config: Config, averaged: bool) -> Expansion:
    """With `averaged`, the plain config has the distribution too, beside the thermal velocity."""
    label, options = config.source.label, Options(eigenbasis=False)
    if config.apparatus is None:
        remedy = "It is plain already. Only 'atom', 'beams' and 'cell' are written out."
        raise InputError(f"{label}: there is no atom to expand", remedy=remedy)
    model = first_plan(partial(prepare, config, options, averaged), options).model
    laws = config.distribution if averaged else {}
    varied = model.shifted.intersection(config.parameters).union(config.sweep, laws)
    found = expansion(config, averaged, varied)
    try:
        plain = restore(Source("<expanded>", found.text, config.files))
        first_plan(partial(prepare, plain, options, found.command == "average"), options)
    except InputError as error:
        cause = f"{label}: this atom has no plain form that runs, as there {error.cause}"
        remedy = (
            "Leave out the observable or the setting that this concerns, or run the atom itself."
        )
        raise InputError(cause, remedy=remedy) from error
    return found
