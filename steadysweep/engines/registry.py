"""The list of engines, and the choice among them by cost and memory."""

from __future__ import annotations

from collections.abc import Container, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from steadysweep.engines import direct
from steadysweep.engines.base import Engine, Work
from steadysweep.engines.dense.engine import DenseEngine
from steadysweep.engines.krylov.engine import KrylovEngine
from steadysweep.errors import InputError, did_you_mean
from steadysweep.linalg.costs import Cost
from steadysweep.linalg.threads import THREADS_PAY_FROM, one_thread_below
from steadysweep.memory import in_words

ENGINES: list[Engine] = [DenseEngine(), KrylovEngine()]

AUTO = "auto"
DIRECT = "direct"  # no expansion: one solve at each point


@dataclass(frozen=True)
class Choice:
    engine: Engine | None  # None solves each point by itself
    cost: Cost  # of one pencil

    @property
    def name(self) -> str:
        return self.engine.name if self.engine else DIRECT


def checked_name(name: str) -> str:
    """The name, if it is one that `--engine` takes."""
    names = [AUTO, *(engine.name for engine in ENGINES), DIRECT]
    if name not in names:
        remedy = did_you_mean(str(name), names) or f"Choose from {', '.join(names)}."
        raise InputError(f"unknown engine '{name}'", remedy=remedy)
    return name


def named(name: str) -> Engine | None:
    """The engine of that name; None for `auto` and `direct`."""
    return next((engine for engine in ENGINES if engine.name == name), None)


def allowed_by(name: str) -> list[Engine]:
    """The engines that may expand when the user asks for that name."""
    return [engine for engine in ENGINES if name in (AUTO, engine.name)]


def reported_name(planned: str, used: Iterable[str]) -> str:
    """The engine that a result names: the planned one if it ran, else any that made a pole sum."""
    ran = [engine.name for engine in ENGINES if engine.name in used]
    return planned if planned in ran else next(iter(ran), DIRECT)


def choose(asked: str, work: Work, memory: int, losers: Container[str] = ()) -> Choice:
    """The quickest that fits in memory, of what the name allows. Off a pencil that is `direct`."""
    engines = allowed_by(asked) if work.rank is not None else []
    engines = [engine for engine in engines if asked != AUTO or engine.name not in losers]
    costs = ((engine, engine.cost_with_responses(work, memory)) for engine in engines)
    options = [Choice(engine, cost) for engine, cost in costs if cost]
    if asked == AUTO or not options:
        options.insert(0, Choice(None, direct.cost(work, memory)))
    return _quickest(options, work, memory, asked)


def choose_expansion(asked: str, work: Work, memory: int) -> tuple[Engine, Cost]:
    """As `choose`, for work that needs the poles themselves, whatever was asked for."""
    options = [Choice(each, each.cost(work, memory)) for each in allowed_by(asked) or ENGINES]
    chosen = _quickest(options, work, memory, asked)
    assert chosen.engine is not None
    return chosen.engine, chosen.cost


def fitting_threads(unknowns: int, *names: str | None) -> AbstractContextManager[Any]:
    """Holds BLAS to one thread, unless one of the named engines gains from more at this size."""
    sizes = (engine.threads_pay_from for engine in ENGINES if engine.name in names)
    return one_thread_below(min(sizes, default=THREADS_PAY_FROM), unknowns)


def _quickest(options: list[Choice], work: Work, limit: int, asked: str) -> Choice:
    if fitting := [option for option in options if option.cost.memory <= limit]:
        return min(fitting, key=lambda option: option.cost.seconds)
    least, unknowns = min(options, key=lambda option: option.cost.memory), work.system.size
    share = (limit / least.cost.memory) ** (1 / least.cost.memory_power)
    raise InputError(
        f"the {least.name} engine needs {in_words(least.cost.memory)} for {unknowns:,} unknowns, "
        f"past the memory limit of {in_words(limit)}",
        remedy=f"About {int(unknowns * share):,} unknowns would fit: "
        f"{share**0.5:.0%} of the present dimension."
        + (" Or use --engine auto." if asked != AUTO else ""),
    )
