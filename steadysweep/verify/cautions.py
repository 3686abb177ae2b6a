"""Warnings on the model as it was written: a Fock space cut too low, an axis that nothing uses."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from steadysweep.arrays import Array
from steadysweep.config.expr import syntax
from steadysweep.config.records import Config, Range
from steadysweep.config.tables.units import differ, unit_warning
from steadysweep.model.model import Model

_TOP_LEVEL_FROM = 1e-6  # of the excited population; less would not show in a plot or a fit
_ROUNDED_POPULATION = 1e-12  # what rounding may leave in an eigenvalue of zero
_VISIBLE_FROM = 1e-3  # a relative error of about a line's width in a plot
_UNUSABLE_FROM = 0.3  # from here the state presses on the cut, and no small correction describes it
_EMPTY = 1e-14  # a population that a pole sum cannot tell from zero


def edge_share(excited: Array, top: Array, top_two: Array) -> float:
    """The most that a boson's cut holds of the population above the vacuum.

    Against that, and not against one, since weak drives and wide averages dilute both alike.
    """
    # Where parity keeps the top level empty, the one below is the edge.
    by_parity = (
        np.fmax.reduce(top, initial=0) < _EMPTY
        and np.fmax.reduce(top_two, initial=0) > _TOP_LEVEL_FROM
    )
    edge = top_two if by_parity else top
    return float(np.max(edge / np.maximum(excited, edge), initial=0, where=edge > _EMPTY))


def cut_warnings(model: Model, shares: Array) -> Iterator[str]:
    """Fock spaces whose highest level is not empty. `shares` has each one's `edge_share`."""
    fullest: dict[str, tuple[float, int]] = {}
    for site, share in zip(model.top_levels, shares, strict=True):
        fullest[site.space] = max(fullest.get(site.space, (0.0, 0)), (share, site.size))
    for name, (population, size) in fullest.items():
        if name in model.config.automatic_sizes:  # a larger size has confirmed the values
            continue
        if population > max(_TOP_LEVEL_FROM, model.config.tolerance):
            space = model.config.spaces[name]
            given = (
                [n.name for n in syntax.walk(space.size) if isinstance(n, syntax.Name)]
                if space.size
                else []
            )
            setting = f"`{space.kind}`" + "".join(f" (set by {each})" for each in given[:1])
            automatic = "Write {boson: auto}, or raise" if space.kind == "boson" else "Raise"
            yield (
                f"{space.at}: the Fock space '{name}' may be cut too low: its highest level holds "
                f"up to {population:.1e} of the excited population. {_effect(population, size)} "
                f"{automatic} {setting} above {size} until the values settle."
            )


def population_warnings(model: Model, least: float) -> Iterator[str]:
    """A state that is not positive. `least` is the least eigenvalue that any had."""
    if least < -max(model.config.tolerance, _ROUNDED_POPULATION):
        at = next(bath.at for bath in model.config.baths.values() if not bath.secular)
        yield (
            f"{at}: the state has a negative population, down to {least:.1e}. Bloch-Redfield "
            "theory is right only to the first order in the coupling, so trust no population that "
            "small. Weaken the coupling, or set `secular: true` if the levels are well resolved."
        )


def _effect(share: float, size: int) -> str:
    """What a cut does to the values, as far as one run can tell.

    With N levels, [a, a^dag] = 1 - N |top><top|. So N times the top level's share is the order of
    the relative error in the mean occupation, for a coherent state as for a thermal one.
    """
    error = float(f"{size * share:.0e}")  # one digit is all that it has
    if error >= _UNUSABLE_FROM:
        return "Do not trust the values: those that depend on this mode can be wrong altogether."
    amount = f"{100 * error:g}%" if error >= _VISIBLE_FROM else f"{error:.0e} of itself"
    seen = "can show in a plot" if error >= _VISIBLE_FROM else "no plot would show"
    return (
        f"Its mean occupation may be off by about {amount}, which {seen}; "
        "g2 and higher moments can be off by more."
    )


def unused_warnings(model: Model) -> Iterator[str]:
    """Axes that nothing depends on, and tables whose units are not the config's."""
    config = model.config
    yield from model.cautions
    yield from file_unit_warnings(config)
    for name, axis in config.sweep.items():
        if name not in model.used and name in model.axes:
            laws = (
                n
                for law in config.distribution.values()
                for f in law.fields.values()
                for n in syntax.walk(f)
            )
            in_law = any(isinstance(node, syntax.Name) and node.name == name for node in laws)
            hint = (
                "Only `average` applies the distribution that names it."
                if in_law
                else "Check its spelling."
            )
            yield f"{axis.at}: '{name}' is swept, but nothing uses it. {hint}"


def file_unit_warnings(config: Config) -> Iterator[str]:
    """Warnings on the axes and laws that come from a table with a unit other than the config's."""
    axes = [(name, axis.unit) for name, axis in config.sweep.items() if not isinstance(axis, Range)]
    for name, unit in [*axes, *((name, law.unit) for name, law in config.distribution.items())]:
        if unit and differ(unit.text, config.units.get(name, "")):
            yield unit_warning(unit.at, name, unit.text, config.units[name], "the config")
