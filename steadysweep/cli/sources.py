"""What a command is run on: a config file, standard input, or a saved result."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from steadysweep.cli.examples import bundled_examples
from steadysweep.errors import InputError
from steadysweep.output.files import Input

if TYPE_CHECKING:
    from steadysweep.config.records import Config
    from steadysweep.results import Result

STDIN = "-"


@dataclass(frozen=True)
class Loaded:
    """A config, and where it came from."""

    config: Config
    saved: Result | None  # the result of solve that the config came out of
    path: Path

    @property
    def inputs(self) -> list[Input]:
        """The files that were read, which no output may replace."""
        return [self.path, *self.config.files.values()]


def load_source(argument: str, changes: Mapping[str, Any], eigenbasis: bool = False) -> Loaded:
    """The config that an argument stands for, with the keywords of `load` applied."""
    from steadysweep import config as configs
    from steadysweep.output.reader import is_hdf5, read_result

    if argument == STDIN:
        config = configs.load_bytes(_read_stdin(), "<stdin>", Path(), configs.Overrides(**changes))
        return Loaded(config, None, Path("/dev/stdin"))
    path = Path(argument)
    if argument in bundled_examples() and not path.exists():
        remedy = f"To use that example, save it: steadysweep init {argument} > {argument}.yaml"
        if path.with_suffix(".yaml").exists():
            remedy = f"Did you mean '{argument}.yaml'?"
        raise InputError(f"there is no file '{argument}'", remedy=remedy)
    if not is_hdf5(path):
        return Loaded(configs.load(path, **changes), None, path)
    saved = read_result(path, eigenbasis=eigenbasis, states=False)
    config = configs.override(configs.restore(saved.source), **changes)
    return Loaded(config, saved if saved.command == "solve" else None, path)


def _read_stdin() -> bytes:
    from steadysweep.config.limits import MAX_CONFIG_BYTES

    if sys.stdin is None:
        raise InputError("standard input is closed", remedy="Give the path of a config.")
    return sys.stdin.buffer.read(MAX_CONFIG_BYTES + 1)  # enough to refuse an endless stream
