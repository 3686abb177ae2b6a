"""`steadysweep check`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from steadysweep.cli import console
from steadysweep.cli.command import attempt, gravest
from steadysweep.cli.destinations import is_folder, plot_path, stem_for
from steadysweep.cli.options import Configs, Edits, Law, Method, OneJob, Quiet, text_option
from steadysweep.cli.sources import Loaded, load_source
from steadysweep.errors import InputError
from steadysweep.memory import NEGLIGIBLE, in_words
from steadysweep.output.text import counted, inert

if TYPE_CHECKING:
    from steadysweep.atoms.structure.vapour import Vapour
    from steadysweep.config.records import Config
    from steadysweep.study.outline import Outline

_COMMANDS = ("solve", "average")


def check(
    configs: Configs,
    edits: Edits,
    law: Law,
    method: Method,
    one_job: OneJob,
    plot: Annotated[
        str | None,
        text_option(
            "--plot", "FILE", "Draw an atom's levels and beams: a .png, .pdf or .svg, or a folder."
        ),
    ] = None,
    quiet: Quiet = False,
) -> int:
    """Validate a config and show the plan, without solving.

    \b
    Examples:
      steadysweep check cooling.yaml --set mirror_states=20
      steadysweep check cell.yaml --plot levels.png
    """
    changes = edits.keywords() | law.keywords()
    if plot is not None and len(configs) > 1 and not is_folder(plot):
        cause = "--plot names one file, for several configs"
        raise InputError(cause, remedy="Give a folder, with a closing slash.")
    drawn: set[Path] = set()

    def check_one(source: str) -> None:
        from steadysweep.study.outline import outline

        config = (loaded := load_source(source, changes)).config
        picture = None if plot is None else _picture_path(plot, loaded, drawn)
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
        if plans and picture and (atom := next(iter(plans.values())).atom):
            from steadysweep.output.plots import draw_atom, save_figure

            save_figure(
                draw_atom(atom, " ".join(config.description.split()) or config.name), picture
            )
            drawn.add(picture)
            if not quiet:
                console.say(f"Drew {picture}")
        # A config may be written for `average` alone, but a law that cannot be used is a slip.
        if "average" in refusals or not plans:
            *others, last = refusals.values()
            if others and str(others[0]) != str(last):
                console.say(f"For solve: {others[0]}\nFor average:")
            raise last

    return gravest(attempt(partial(check_one, c), c if len(configs) > 1 else "") for c in configs)


def _picture_path(typed: str, loaded: Loaded, drawn: set[Path]) -> Path:
    if loaded.config.apparatus is None:
        raise InputError(
            "--plot draws the levels of an 'atom', and this config has none",
            remedy="Leave it out. To draw the observables, use `solve --plot`.",
        )
    path = plot_path(typed, stem_for(loaded.config.name, "levels"), loaded.inputs)
    if path in drawn:
        cause = f"{path} was just drawn for another config, which has the same name"
        raise InputError(cause, remedy="Give each config a 'name' of its own.")
    return path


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
            *(_atom_rows(model.atom) if model.atom else ()),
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


def _atom_rows(atom: Vapour) -> Iterator[tuple[str, str]]:
    from steadysweep.atoms.summary import beam_in_words, levels_in_words

    yield "levels", f"{levels_in_words(atom.sublevels)}, of {' and '.join(atom.lab.abundances)}"
    for n, (name, light) in enumerate(atom.lab.lights.items()):
        yield "" if n else "beams", f"{name}: {beam_in_words(light)}"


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
    engine = plan.engine + (f", poles in {plan.perturbation}" if plan.perturbation else "")
    if plan.closed_forms:
        engine += f", and a closed form for {' and '.join(plan.closed_forms)}"
    return [
        ("sweep", f"{axes}, {points}" if axes else points),
        ("unknowns", unknowns),
        ("engine", engine),
        ("memory", memory + provided),
        ("time", time_in_words(plan.seconds) + provided),
    ]


def _section(title: str, rows: Iterable[tuple[str, str]]) -> list[str]:
    return [title, *(f"  {heading:<13}{text}" for heading, text in rows)]
