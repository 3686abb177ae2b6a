"""The paths that a run writes, chosen and checked before its work starts."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from steadysweep.errors import InputError
from steadysweep.output.files import Input, check_writable, file_stem, make_folder, refuse_inputs

OUTPUTS = Path("outputs")
# Suffixes that show that -o was mistaken for another option, each with its remedy.
_NOT_HDF5 = {
    **dict.fromkeys((".csv", ".json"), "For a table, use --format csv or json and '> FILE'."),
    **dict.fromkeys((".png", ".pdf", ".svg"), "For a picture, use --plot FILE."),
    **dict.fromkeys((".yaml", ".yml"), "Give a path that ends in .h5."),
}


def is_folder(typed: str) -> bool:
    return typed.endswith(("/", os.sep)) or os.path.isdir(typed)


def stem_for(name: str, command: str) -> str:
    """NAME for a result of solve, and NAME.average and the like for the other commands."""
    return file_stem(name) + ("" if command == "solve" else f".{file_stem(command)}")


def result_path(typed: str | None, stem: str, inputs: Iterable[Input]) -> Path | None:
    """The path for `-o`, known to be writable; None where it asks for no file."""
    if typed == os.devnull:
        return None
    path = _chosen(typed, f"{stem}.h5", inputs)
    if remedy := _NOT_HDF5.get(path.suffix.lower()):
        raise InputError(f"-o names the HDF5 result, which {path} does not look like", None, remedy)
    check_writable(path)
    return path


def plot_path(typed: str | None, stem: str, inputs: Iterable[Input]) -> Path:
    """The path for a picture, known to be writable and of a type that we can draw."""
    from steadysweep.output.plots import picture_format

    path = _chosen(typed, f"{stem}.png", inputs)
    picture_format(path)
    check_writable(path)
    return path


def _chosen(typed: str | None, file_name: str, inputs: Iterable[Input]) -> Path:
    """The typed path, or `file_name` in the typed folder or in outputs/. It is never an input."""
    if typed in ("", "-"):
        raise InputError(
            f"'{typed}' is not a path to write to",
            remedy="Give a file or a folder. Standard output carries the table; see --format.",
        )
    path = OUTPUTS if typed is None else Path(typed)
    if typed is None or is_folder(typed):
        make_folder(path)
        path /= file_name
    refuse_inputs(path, inputs)
    return path
