"""Reads a config's `spaces` into sites, and finds the sites and levels that expressions name."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Sequence
from fractions import Fraction
from math import inf

from steadysweep.config import records
from steadysweep.config.expr import syntax
from steadysweep.config.limits import MAX_SITES, MAX_STATES
from steadysweep.errors import InputError, Position, did_you_mean
from steadysweep.model.hilbert.operators import Matrix
from steadysweep.model.hilbert.product import Hilbert
from steadysweep.model.hilbert.restricted import Restricted
from steadysweep.model.language.scope import Scope, located
from steadysweep.spaces.base import Site
from steadysweep.spaces.registry import kind_named

_MOST_LEVELS_LISTED = 12  # in a message: about a line of them


class LevelPastCut(InputError):
    """A Fock state is named that the present size of an automatic space leaves out."""

    def __init__(self, sizes: dict[str, int], at: Position) -> None:
        super().__init__("this level is past the size of its space", at)
        self.sizes = sizes  # that would hold it


class _Declaration:
    """The `spaces.base.Declaration` of one entry, whose expressions `scope` works out."""

    max_states = MAX_STATES

    def __init__(self, scope: Scope, name: str, space: records.Space) -> None:
        self.name, self.listed = name, space.labels
        self._scope, self._space = scope, space

    def count(self) -> int:
        assert self._space.size is not None
        if self.name in (automatic := self._scope.config.automatic_sizes):
            return automatic[self.name]
        return self._scope.whole(self._space.size, f"the size of '{self.name}'", 1, MAX_STATES)

    def number(self) -> float:
        assert self._space.size is not None
        what = f"the size ({self._space.kind}) of '{self.name}'"
        return self._scope.number(self._space.size, what)

    def copies(self) -> int | None:
        if self._space.copies is None:
            return None
        what = f"the size (copies) of '{self.name}'"
        return self._scope.whole(self._space.copies, what, 1, MAX_STATES)


def read_hilbert(scope: Scope) -> Hilbert:
    """The product of the config's spaces and their copies, in the order of the file."""
    sites: list[Site] = []
    hilbert = Hilbert(())  # a config with an atom has no spaces
    most = scope.config.excitations
    excitations = None if most is None else scope.whole(most, "`excitations`", 0, MAX_STATES)
    for name, space in scope.config.spaces.items():
        kind, declared = kind_named(space.kind), _Declaration(scope, name, space)
        try:
            labels, copies = kind.labels(declared), kind.copies(declared)
        except InputError as error:
            raise located(error, (space.size or space).at) from None
        if len(sites) + (copies or 1) > MAX_SITES:
            cause = f"with '{name}' the number of sites passes the limit of {MAX_SITES:,}"
            raise InputError(cause, space.at, "Use fewer.")
        indices = [None] if copies is None else range(copies)
        sites += [Site(name, copy, kind, labels) for copy in indices]
        every = tuple(sites)
        hilbert = Hilbert(every) if excitations is None else Restricted(every, excitations)
        if hilbert.size > MAX_STATES:
            raise InputError(
                f"with '{name}' the dimension passes the limit of {MAX_STATES:,}",
                space.at,
                "Use fewer or smaller spaces, {dicke: N} for identical emitters, or a low limit "
                "on `excitations`.",
            )
    return hilbert


def find_site(scope: Scope, hilbert: Hilbert, given: syntax.Expression) -> Site:
    """The site that is written as `atom` or `q[i + 1]`."""
    spaces = scope.config.spaces
    listed = f"The spaces are: {', '.join(spaces)}."
    if not isinstance(given, syntax.Name | syntax.Indexed):
        raise InputError("the name of a space is needed here", given.at, listed)
    if given.name not in spaces:
        remedy = did_you_mean(given.name, spaces, "space") or listed
        raise InputError(f"unknown space '{given.name}'", given.at, remedy)
    sites = hilbert.sites_of.get(given.name, [])
    if not sites:  # the sizes of the spaces are still being read
        raise InputError("only numbers and parameters can be used here", given.at)
    has_copies = sites[0].copy is not None
    lone_mode = sites[0].kind.anticommutes and not has_copies  # is both c and c[0]
    if isinstance(given, syntax.Indexed) != has_copies and not lone_mode:
        cause = f"the space '{given.name}' has {'copies' if has_copies else 'no copies'}"
        raise InputError(cause, given.at, f"Write {sites[0].name}.")
    if isinstance(given, syntax.Name):
        return sites[0]
    index = scope.whole(given.index, "the index of a copy", 0, inf)
    if index >= len(sites):
        remedy = f"The copies run from 0 to {len(sites) - 1}."
        raise InputError(f"there is no {given.name}[{index}]", given.at, remedy)
    return sites[index]


def read_ket_bra(
    scope: Scope,
    hilbert: Hilbert,
    space: syntax.Expression | None,
    ket: syntax.Label,
    bra: syntax.Label,
    at: Position,
) -> Matrix:
    """|ket><bra|, shape (d, d). With no `space`, it acts on the one site that has both levels."""
    sites = hilbert.sites if space is None else [find_site(scope, hilbert, space)]
    if not sites:
        raise InputError("only numbers and parameters can be used here", at)
    row, column = (_level_name(scope, label, sites) for label in (ket, bra))
    holders = [site for site in sites if row in site.places and column in site.places]
    if not holders:
        raise InputError(f"'{row}' and '{column}' are levels of different spaces", at)
    site = holders[0]
    if len(holders) > 1:
        raise InputError(
            f"these levels are ambiguous: both '{site.name}' and '{holders[1].name}' have them",
            at,
            f"Name the space: {site.name}.|{ket.text}><{bra.text}|, or rho({site.name}, ..).",
        )
    return hilbert.embed(site, {(site.places[row], site.places[column]): 1})


def _level_name(scope: Scope, label: syntax.Label, sites: Sequence[Site]) -> str:
    """The label of a level that is given by name, or as an expression such as `n + 1`."""
    known = ChainMap(*(site.places for site in sites))
    if label.text in known and not scope.is_counter(label.text):
        return label.text
    name, given = label.text.replace(", ", ","), label.expression  # as in |j, m>
    named = (
        [node.name for node in syntax.walk(given) if isinstance(node, syntax.Name)] if given else []
    )
    if given is not None and all(scope.is_counter(n) or scope.is_parameter(n) for n in named):
        # A lone parameter stands for a level only where levels are numbers: `g` may be a slip.
        computed = str(Fraction(scope.number(given, "a level")))
        name = computed if computed in known or not named or "0" in known else name
    if name not in known:
        automatic = scope.config.automatic_sizes.keys() & {site.space for site in sites}
        if automatic and name.isdecimal() and int(name) < MAX_STATES:
            raise LevelPastCut(dict.fromkeys(automatic, int(name) + 2), label.at)
        every = list(known)
        listed = ", ".join(
            every if len(every) <= _MOST_LEVELS_LISTED else [*every[:3], "...", every[-1]]
        )
        raise InputError(
            f"unknown level '{name}'",
            label.at,
            did_you_mean(name, known, "level") or f"The levels are: {listed}.",
        )
    return name
