"""population(space, n): the probability of one level, which may change along an axis."""

from __future__ import annotations

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import Node
from steadysweep.config.expr import syntax
from steadysweep.config.limits import MAX_STATES
from steadysweep.errors import InputError
from steadysweep.model.hilbert.operators import Operator
from steadysweep.model.hilbert.product import Hilbert
from steadysweep.model.language.observable_scope import ObservableFunction, ObservableScope
from steadysweep.model.language.scope import arguments
from steadysweep.model.language.sites import LevelPastCut
from steadysweep.observables.arguments import by_number, plain_number
from steadysweep.spaces.base import Site
from steadysweep.spaces.spin import Spin


def ket_bra(hilbert: Hilbert, site: Site, row: int, column: int) -> Operator:
    """|row><column| on one site, by the places of its levels."""
    return Operator({build.ONE: hilbert.embed(site, {(row, column): 1})}, hilbert.size)


def _population(scope: ObservableScope, call: syntax.Call) -> Node:
    space, level = arguments(call, "space", "n")
    site = scope.site(space)

    def of_row(row: int) -> Node:
        return scope.expectation(ket_bra(scope.hilbert, site, row, row))

    if len(site.kind.multiplets(site)) > 1:
        cause = f"one number does not name a state |j,m> of the Dicke space '{site.name}'"
        raise InputError(cause, level.at, f"Use the moments of Jz({site.name}).")
    named = level.name if isinstance(level, syntax.Name) else ""
    if named in site.places and not scope.is_counter(named):
        return of_row(site.places[named])
    rows = range(site.size)
    if isinstance(site.kind, Spin):
        remedy, j = "The levels of a spin go by their m.", rows[-1] / 2
        return by_number(
            scope, level, "the level", rows, remedy, lambda n: of_row(rows[-1] - n), -j
        )
    if site.kind.truncated:
        _make_room(scope, site, level)
        held = range(int(scope.hilbert.levels(site).max()) + 1)
        cut = f"the size of '{site.name}'" if held == rows else "`excitations`"
        remedy = f"Stay below the cut, or raise {cut}."
        return by_number(scope, level, "the Fock number", held, remedy, of_row)
    return by_number(scope, level, "the level", rows, "Levels are counted from zero.", of_row)


def _make_room(scope: ObservableScope, site: Site, level: syntax.Expression) -> None:
    """Has a space of size `auto` built again, if the sweep asks for a Fock state that it lacks."""
    n = plain_number(scope, level, "the Fock number")
    if site.space not in scope.config.automatic_sizes or not n.free <= scope.axes.keys():
        return
    mesh = dict(zip(n.free, np.ix_(*(scope.axes[name] for name in n.free)), strict=True))
    with np.errstate(all="ignore"):
        highest = np.rint(np.max(Evaluator(mesh)(n).value))
    if site.size <= highest < MAX_STATES:
        raise LevelPastCut({site.space: int(highest) + 2}, level.at)


FUNCTIONS = (ObservableFunction("population", _population),)
