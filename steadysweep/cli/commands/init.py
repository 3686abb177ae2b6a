"""`steadysweep init`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from steadysweep.cli import console
from steadysweep.cli.examples import bundled_examples
from steadysweep.errors import InputError, did_you_mean


def _complete(incomplete: str) -> list[str]:
    return [name for name in bundled_examples() if name.startswith(incomplete)]


def init(
    example: Annotated[
        str | None,
        typer.Argument(
            metavar="EXAMPLE",
            help="The one to print, or NAME.csv for its data. With none, they are listed.",
            autocompletion=_complete,
            show_default=False,
        ),
    ] = None,
) -> None:
    """List the bundled configs, or print one to start from.

    \b
    Example:
      steadysweep init optomechanics > cooling.yaml
    """
    examples = bundled_examples()
    if example is None:
        width = max(map(len, examples), default=0)
        for name, path in examples.items():
            console.write(f"{name:<{width}}  {_description(path)}".rstrip() + "\n")
    elif found := examples.get(example.removesuffix(".yaml")):
        console.write(found.read_text(encoding="utf-8"))
    elif (data := examples.get(example.removesuffix(".csv"))) and data.with_name(example).is_file():
        console.write(data.with_name(example).read_text(encoding="utf-8"))
    else:
        remedy = did_you_mean(example, examples) or f"Choose from {', '.join(examples)}."
        raise InputError(f"there is no example '{example}'", remedy=remedy)


def _description(path: Path) -> str:
    import yaml

    return " ".join(yaml.safe_load(path.read_bytes()).get("description", "").split())
