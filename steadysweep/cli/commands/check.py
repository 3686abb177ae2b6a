"""`steadysweep check`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING

from steadysweep.cli import console
from steadysweep.cli.command import attempt, gravest
from steadysweep.cli.options import Configs, Edits, Law, Method, OneJob, Quiet
from steadysweep.cli.sources import load_source
from steadysweep.errors import InputError
from steadysweep.memory import NEGLIGIBLE, in_words
from steadysweep.output.text import counted, inert

if TYPE_CHECKING:
    from steadysweep.config.records import Config
    from steadysweep.study.outline import Outline

_COMMANDS = ("solve", "average")


def check(
    configs: Configs,
    edits: Edits,
    law: Law,
    method: Method,
    one_job: OneJob,
    quiet: Quiet = False,
) -> int:
    """Validate a config and show the plan, without solving.

    \b
    Example:
      steadysweep check cooling.yaml --set mirror_states=20
    """
    changes = edits.keywords() | law.keywords()

    def check_one(source: str) -> None:
        from steadysweep.study.outline import outline

        config = load_source(source, changes).config
        plans: dict[str, Outline] = {}
        refusals: dict[str, InputError] = {}
        for command in _COMMANDS if config.distribution else _COMMANDS[:1]:
            try:
                plans[command] = outline(config, method.options(), command == "average")
            except InputError as error:
                refusals[command] = error
        for warning in dict.fromkeys(w for plan in plans.values() for w in plan.warnings):
            console.warn(f"{source}: {warning}" if len(configs) > 1 else warning)
        if plans and not quiet:
            console.write(_report(config, plans, refusals))
        # A config may be written for `average` alone, but a law that cannot be used is a slip.
        if "average" in refusals or not plans:
            *others, last = refusals.values()
            if others and str(others[0]) != str(last):
                console.say(f"For solve: {others[0]}\nFor average:")
            raise last

    return gravest(attempt(partial(check_one, c), c if len(configs) > 1 else "") for c in configs)


def _report(
    config: Config, plans: Mapping[str, Outline], refusals: Mapping[str, InputError]
) -> str:
    """The text that `check` prints: the model, and then each command's plan or its refusal."""
    model = next(iter(plans.values()))
    spaces = " x ".join(f"{name} ({size})" for name, size in model.spaces.items())
    entries = [f"{name}: {words}" for name, words in model.entry.items()] or ["none"]
    lines = _section(
        config.name,
        [
            ("spaces", f"{spaces}, dimension {model.dimension:,}"),
            *(("" if n else "parameters", entry) for n, entry in enumerate(entries)),
            ("observables", ", ".join(model.observables)),
        ],
    )
    laws = ", ".join(f"{name} ({law.kind})" for name, law in config.distribution.items())
    for command in _COMMANDS:
        if command in plans:
            over = [("over", laws)] * (command == "average")
            lines += _section(command, over + _plan_rows(plans[command]))
        elif error := refusals.get(command):
            cause = f"{error.at}: {error.cause}" if error.at else error.cause
            lines += _section(
                command, [("refused", cause), *[("", error.remedy)] * bool(error.remedy)]
            )
    return "".join(inert(line) + "\n" for line in lines)


def _plan_rows(plan: Outline) -> list[tuple[str, str]]:
    from steadysweep.sweep.duration import time_in_words

    small = plan.memory < NEGLIGIBLE
    memory = f"under {in_words(NEGLIGIBLE)}" if small else f"about {in_words(plan.memory)}"
    order = plan.assumed_order
    provided = "" if order is None else f", if the Floquet order {order} is enough"
    axes = " x ".join(f"{name} ({size:,})" for name, size in plan.axes.items())
    points = counted(math.prod(plan.axes.values()), "point")
    unknowns = f"{plan.unknowns:,}"
    if plan.solved_unknowns != plan.unknowns:
        unknowns += f", of which {plan.solved_unknowns:,} are solved for"
    return [
        ("sweep", f"{axes}, {points}" if axes else points),
        ("unknowns", unknowns),
        ("engine", plan.engine + (f", poles in {plan.perturbation}" if plan.perturbation else "")),
        ("memory", memory + provided),
        ("time", time_in_words(plan.seconds) + provided),
    ]


def _section(title: str, rows: Iterable[tuple[str, str]]) -> list[str]:
    return [title, *(f"  {heading:<13}{text}" for heading, text in rows)]
