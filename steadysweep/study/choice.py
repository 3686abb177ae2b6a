"""Chooses an engine by cost and memory."""

from __future__ import annotations

from steadysweep import memory
from steadysweep.engines import costs
from steadysweep.engines.costs import Cost
from steadysweep.errors import InputError
from steadysweep.model.equations import Family
from steadysweep.study.options import EngineName
from steadysweep.study.pencils import Form

QUADRATURE_NODES = 600  # what an average typically takes where it has no closed form


def estimates(
    family: Family, form: Form | None, points: float, room: int, mean: bool = False
) -> dict[EngineName, Cost]:
    """What each engine that applies would spend on one pencil with that many points."""
    system = family.system
    found: dict[EngineName, Cost] = {
        "direct": costs.direct(system, points * (QUADRATURE_NODES if mean else 1), room)
    }
    if form is not None:
        found["dense"] = costs.dense(system, form.rank(family), points)
        found["krylov"] = costs.krylov(system, points, room)
    return found


def choose(
    asked: EngineName, options: dict[EngineName, Cost], room: int, unknowns: int
) -> EngineName:
    if asked != "auto":
        forced: EngineName = asked if asked in options else "direct"
        options = {forced: options[forced]}
    fitting = [engine for engine, cost in options.items() if cost.memory <= room]
    if fitting:
        return min(fitting, key=lambda engine: options[engine].seconds)
    engine, cost = min(options.items(), key=lambda item: item[1].memory)
    # Memory grows at most as the square of the unknowns, the fourth power of the dimension.
    share = (room / cost.memory) ** (0.25 if engine == "dense" else 1 / 3)
    raise InputError(
        f"the {engine} engine needs {memory.in_words(cost.memory)} for {unknowns:,} unknowns, "
        f"past the memory limit of {memory.in_words(room)}",
        remedy=f"About {int(unknowns * share**2):,} unknowns would fit: "
        f"{share:.0%} of the present dimension."
        + (" Or use --engine auto." if asked != "auto" else ""),
    )
