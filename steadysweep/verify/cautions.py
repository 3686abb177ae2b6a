"""Warnings on the model as it was written: a Fock space cut too low, an axis that nothing uses."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from steadysweep.arrays import Array
from steadysweep.config.expr import syntax
from steadysweep.model.model import Model

_TOP_LEVEL_FROM = 1e-6  # of the excited population; less would not show in a plot or a fit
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
        if population > max(_TOP_LEVEL_FROM, model.config.tolerance):
            space = model.config.spaces[name]
            given = (
                [n.name for n in syntax.walk(space.size) if isinstance(n, syntax.Name)]
                if space.size
                else []
            )
            setting = f"`{space.kind}`" + "".join(f" (set by {each})" for each in given[:1])
            yield (
                f"{space.at}: the Fock space '{name}' may be cut too low: its highest level holds "
                f"up to {population:.1e} of the excited population. Raise {setting} above {size} "
                "until the values settle."
            )


def unused_warnings(model: Model) -> Iterator[str]:
    """Axes that nothing depends on."""
    config = model.config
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
