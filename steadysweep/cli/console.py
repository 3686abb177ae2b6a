"""The two streams: data on standard output, and everything else on standard error."""

from __future__ import annotations

import errno
import io
import os
import sys
import warnings
from contextlib import suppress
from typing import Any, TextIO

from steadysweep.errors import SystemFailure
from steadysweep.output.text import inert


def prepare() -> None:
    """Make every name printable, and data in a pipe UTF-8 whatever the locale."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # the caller closed it
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    warnings.showwarning = _show_warning


def write(data: str) -> bool:
    """Print data. False means that the reader has gone, as `head` does, which is no failure."""
    try:
        sys.stdout.write(data)
        sys.stdout.flush()
    except OSError as error:
        _discard(sys.stdout)
        if _reader_has_gone(error):
            return False
        raise SystemFailure(f"cannot write to standard output: {error.strerror}") from error
    return True


def say(message: str) -> None:
    """Print a note, a warning or an error."""
    try:
        # In one piece, so that lines from runs in parallel do not mix.
        sys.stderr.write(inert(message, keep="\n") + "\n")
        sys.stderr.flush()
    except OSError:
        _discard(sys.stderr)


def warn(message: str) -> None:
    say(f"warning: {message}")


def _reader_has_gone(error: OSError) -> bool:
    """Windows reports a closed pipe as an invalid argument."""
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL
    return on_windows or isinstance(error, BrokenPipeError)


def _show_warning(message: Warning | str, *place: Any, **more: Any) -> None:
    warn(str(message))


def _discard(stream: TextIO) -> None:
    """Send the rest to nowhere, or Python would complain again as it flushes at exit."""
    with suppress(OSError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
