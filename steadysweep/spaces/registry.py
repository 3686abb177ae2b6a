"""The list of the kinds of space. The reader, the JSON Schema and the model all follow it."""

from __future__ import annotations

from steadysweep.errors import InputError
from steadysweep.spaces.base import Site, SpaceKind
from steadysweep.spaces.boson import Boson
from steadysweep.spaces.dicke import Dicke
from steadysweep.spaces.fermion import Fermion
from steadysweep.spaces.levels import Levels
from steadysweep.spaces.spin import Spin

KINDS: list[SpaceKind] = [Boson(), Spin(), Levels(), Fermion(), Dicke()]


def kind_named(key: str) -> SpaceKind:
    return next(kind for kind in KINDS if kind.key == key)


def site_operators() -> tuple[str, ...]:
    """The names of the operators that any kind offers."""
    return tuple(dict.fromkeys(name for kind in KINDS for name in kind.operators))


def require_offered(operator: str, site: Site) -> None:
    """Raises an InputError, without a position, unless the site's kind has the operator."""
    if operator in site.kind.operators:
        return
    for kind in (site.kind, *(other for other in KINDS if operator in other.operators)):
        if error := kind.refusal(operator, site):
            raise error
    raise InputError(
        f"{operator}() is not defined on '{site.name}', which is a space of {site.kind.key}",
        remedy=f"Use {', '.join([*site.kind.operators, 'ket-bras'])}.",
    )
