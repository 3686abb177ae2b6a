"""The `steadysweep` command: its table of commands, and how the process starts and ends."""

from __future__ import annotations

import gc
from collections.abc import Callable
from typing import Annotated

import typer

from steadysweep.cli import console
from steadysweep.cli.command import as_command
from steadysweep.cli.commands.average import average
from steadysweep.cli.commands.bench import bench
from steadysweep.cli.commands.check import check
from steadysweep.cli.commands.expand import expand
from steadysweep.cli.commands.fit import fit
from steadysweep.cli.commands.init import init
from steadysweep.cli.commands.optimize import optimize
from steadysweep.cli.commands.plot import plot
from steadysweep.cli.commands.schema import schema
from steadysweep.cli.commands.show import show
from steadysweep.cli.commands.solve import solve
from steadysweep.cli.stopping import stop_on_signals
from steadysweep.version import __version__

COMMANDS: list[Callable[..., int | None]] = [
    solve,
    average,
    optimize,
    fit,
    bench,
    check,
    expand,
    show,
    plot,
    init,
    schema,
]

# Without markup, help needs no rich, and brackets in it stay brackets.
app = typer.Typer(
    name="steadysweep",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in COMMANDS:
    app.command()(as_command(_command))


def _print_version(asked: bool) -> None:
    if asked:
        console.write(f"steadysweep {__version__}\n")
        raise typer.Exit


@app.callback()
def _steadysweep(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Exact sweeps, averages and derivatives of the steady state of open quantum systems.

    \b
    Example:
      steadysweep init optomechanics > cooling.yaml
      steadysweep solve cooling.yaml --plot cooling.png
    """


def main() -> None:
    """Run the command line, and exit with its code."""
    console.prepare()
    stop_on_signals()
    try:
        app(prog_name="steadysweep")
    finally:
        gc.freeze()  # spares the search of every loaded module for garbage as Python exits
