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
from steadysweep.memory import in_words
from steadysweep.output.text import counted, inert

if TYPE_CHECKING:
    from steadysweep.config.records import Config
    from steadysweep.study.outline import Outline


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
        plans = {"solve": outline(config, method.options(), False)}
        try:
            if config.distribution:
                plans["average"] = outline(config, method.options(), True)
        finally:  # where only the average is wrong, the plan for solve is still of use
            for warning in dict.fromkeys(w for plan in plans.values() for w in plan.warnings):
                console.warn(f"{source}: {warning}" if len(configs) > 1 else warning)
            if not quiet:
                console.write(_report(config, plans))

    return gravest(attempt(partial(check_one, c), c if len(configs) > 1 else "") for c in configs)


def _report(config: Config, plans: Mapping[str, Outline]) -> str:
    model = plans["solve"]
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
    for command, plan in plans.items():
        laws = ", ".join(f"{name} ({law.kind})" for name, law in config.distribution.items())
        lines += _section(command, [("over", laws)] * (command == "average") + _plan_rows(plan))
    return "".join(inert(line) + "\n" for line in lines)


def _plan_rows(plan: Outline) -> list[tuple[str, str]]:
    axes = " x ".join(f"{name} ({size:,})" for name, size in plan.axes.items())
    points = counted(math.prod(plan.axes.values()), "point")
    unknowns = f"{plan.unknowns:,}"
    if plan.solved_unknowns != plan.unknowns:
        unknowns += f", of which {plan.solved_unknowns:,} are solved for"
    return [
        ("sweep", f"{axes}, {points}" if axes else points),
        ("unknowns", unknowns),
        ("engine", plan.engine + (f", poles in {plan.perturbation}" if plan.perturbation else "")),
        ("memory", f"about {in_words(plan.memory)}"),
    ]


def _section(title: str, rows: Iterable[tuple[str, str]]) -> list[str]:
    return [title, *(f"  {heading:<13}{text}" for heading, text in rows)]
