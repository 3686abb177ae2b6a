"""The fixed names of the result file, and the names that users' axes and observables get in it."""

from __future__ import annotations

import re
import zlib

from steadysweep.errors import InputError, Position
from steadysweep.output.text import inert, unused
from steadysweep.results import Result
from steadysweep.study.fitting.record import Fitted

FORMAT = "steadysweep"
FORMAT_VERSION = 1  # a file with a higher one is refused
MOST_DIMENSIONS = 32  # of an array in HDF5

# The axes of each dataset of /eigenbasis, after the sweep's; "state" is [harmonic,] row, col.
EIGENBASIS_AXES = {
    "base": (),
    "eigenvalues": ("mode",),
    "rho0": ("state",),
    "modes": ("mode", "state"),
    "valid_from": (),
    "valid_to": (),
}

# The file's own names at its root, which no axis or observable may take.
_AT_ROOT = {"model", "diagnostics", "eigenbasis", "states", "mode", "harmonic", "row", "col"}
# xarray lets every group inherit the root's scales, so an axis must avoid these names as well.
_IN_GROUPS = {*EIGENBASIS_AXES, "rho", "status", "errors", "timings", "details", "config", "files"}


def model_checksum(config: str, overrides: str) -> int:
    """HDF5 keeps no checksum of text, and a damaged digit here would be run as another model."""
    return zlib.crc32((config + overrides).encode())


def most_axes(states: bool, periodic: bool) -> int:
    """How many axes a file can hold. A state adds its row and column, and perhaps its harmonic.

    The eigenbasis needs as many dimensions as the states, with the mode in place of one axis.
    """
    return MOST_DIMENSIONS - (2 + periodic) * states


def too_many_axes(count: int, states: bool, periodic: bool, at: Position | None) -> InputError:
    cause = f"the sweep has {count} axes, past the limit of {most_axes(states, periodic)} "
    cause += "for a result file with states" if states else "for a result file"
    remedy = "Make each axis of one point a parameter."
    if count <= MOST_DIMENSIONS:
        remedy += " Or leave out --states."
    return InputError(cause, at, remedy)


def stored_names(result: Result) -> tuple[dict[str, str], dict[str, str]]:
    """The dataset name of each axis, and of each observable. Ordinary names stay as they are."""
    at_root = _AT_ROOT | ({"fit"} if isinstance(result, Fitted) else set())
    taken = at_root | {*result.axes, *result.observables}

    def stored(name: str, ours: set[str]) -> str:
        legal = re.sub(r"/|^\.*$|^(?=_nc4_)", "_", inert(name))
        return name if legal == name and name not in ours else unused(legal, taken)

    axes = {name: stored(name, _AT_ROOT | _IN_GROUPS) for name in result.axes}
    return axes, {name: stored(name, at_root | set(axes)) for name in result.observables}
