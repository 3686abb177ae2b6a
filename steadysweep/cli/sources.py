"""What a command is run on: a config file, standard input, or a saved result."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from steadysweep.errors import InputError

if TYPE_CHECKING:
    from steadysweep.config.records import Config
    from steadysweep.study.result import Result

STDIN = "-"


@dataclass(frozen=True)
class Loaded:
    config: Config
    saved: Result | None  # the result of solve that the config came out of
    inputs: tuple[Path, ...]  # the files that were read, which no output may replace


def load_source(argument: str, changes: Mapping[str, Any], eigenbasis: bool = False) -> Loaded:
    """The config that an argument stands for, with the keywords of `load` applied."""
    from steadysweep import config as configs
    from steadysweep.output.reader import is_hdf5, read_result

    path = Path(argument)
    if argument == STDIN:
        config = configs.load_bytes(_read_stdin(), "<stdin>", Path(), _overrides(changes))
        return Loaded(config, None, (Path("/dev/stdin"), *map(Path, config.files)))
    if is_hdf5(path):
        saved = read_result(path, eigenbasis=eigenbasis, states=False)
        config = configs.override(configs.restore(saved.source), **changes)
        return Loaded(config, saved if saved.command == "solve" else None, (path,))
    config = configs.load(path, **changes)
    return Loaded(config, None, (path, *(path.parent / name for name in config.files)))


def _overrides(changes: Mapping[str, Any]) -> Any:
    from steadysweep.config.records import Overrides

    return Overrides(**changes)


def _read_stdin() -> bytes:
    if sys.stdin is None:
        raise InputError("standard input is closed", remedy="Give the path of a config.")
    return sys.stdin.buffer.read()
