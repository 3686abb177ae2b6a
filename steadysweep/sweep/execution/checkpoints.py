"""Finished chunks on disk, each under a name that says which run it is from."""

from __future__ import annotations

import hashlib
import os
import time
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from functools import cached_property
from pathlib import Path

import numpy as np

from steadysweep.errors import InputError
from steadysweep.sweep.chunks import Outcome, Runner
from steadysweep.sweep.execution.job import cuts_of, method_of
from steadysweep.sweep.execution.packing import pack, unpack
from steadysweep.version import __version__

SAVE_AFTER = 2.0  # seconds; a shorter sweep is quicker to repeat, and leaves the disk alone
_SEAL_BYTES = hashlib.sha256().digest_size
_DIGEST_DIGITS = 24  # hex digits in a file's name: 96 bits, which no two runs share by chance


class Checkpoints:
    """The files STUDY-ORDER-LAYOUT-NUMBER.chunk in one folder.

    One study may sweep at several Floquet orders. Runs that share the folder share a file only
    where they would write the same numbers.
    """

    def __init__(self, folder: Path, runner: Runner) -> None:
        self._folder, self._runner = folder, runner
        self._started = time.monotonic()
        self._unsaved: list[tuple[int, Outcome]] = []
        self._working = True

    def saved(self) -> Iterator[tuple[int, Outcome]]:
        """The sound chunks of an earlier run of this sweep."""
        names = {path.name for path in self._folder.glob("*.chunk")}
        study, order, layout = (
            any(name.startswith(prefix) for name in names) for prefix in self._prefixes
        )
        if names and not study:
            raise InputError(
                f"cannot resume from {self._folder}: the model has changed since that run",
                remedy="The config, its files, the options and the version of steadysweep must all "
                "be the same. Leave out --resume to start afresh.",
            )
        if order and not layout:
            warnings.warn(
                "starting afresh: the saved chunks were planned otherwise, as happens with "
                "another amount of memory for each job",
                stacklevel=1,
            )
        for number in range(len(self._runner.plan.chunks)):
            if (path := self._path(number)).name in names and (outcome := _read(path)):
                yield number, outcome

    def keep(self, number: int, outcome: Outcome) -> None:
        """Save a finished chunk, or hold it until the sweep has run for SAVE_AFTER seconds."""
        if not self._working:
            return
        self._unsaved.append((number, dict(outcome)))
        if time.monotonic() - self._started < SAVE_AFTER:
            return
        try:
            self._folder.mkdir(exist_ok=True)
            for each, arrays in self._unsaved:
                _write(self._path(each), arrays)
        except FileNotFoundError:  # another run with this output has ended, and cleared the folder
            pass
        except OSError as error:
            self._working = False
            cause = f"cannot save finished chunks in {self._folder}: {error.strerror or error}"
            warnings.warn(f"{cause}. The run goes on without.", stacklevel=1)
        self._unsaved.clear()

    def _path(self, number: int) -> Path:
        return self._folder / f"{self._prefixes[-1]}{number}.chunk"

    @cached_property
    def _prefixes(self) -> tuple[str, str, str]:
        """How a file's name starts for this study, for its present order, and for its layout."""
        plan = self._runner.plan
        seeds = {str(row): seed for row, seed in self._runner.seeds.items()}
        study = f"{_study_digest(self._runner)}-"
        order = f"{study}{plan.model.equations.order or 0}-"
        return study, order, f"{order}{_digest(pack([plan.engine, cuts_of(plan)], seeds))}-"


def _study_digest(runner: Runner) -> str:
    """A hash of all that decides the numbers: the version, the config, its files and options."""
    model = runner.plan.model
    source = model.config.source
    overrides = asdict(source.overrides) | {"set": sorted(source.overrides.set.items())}
    note = [__version__, source.text, overrides, model.applies_laws, method_of(runner.options)]
    files = {name: np.frombuffer(data, np.uint8) for name, data in sorted(source.files.items())}
    return _digest(pack(note, files))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:_DIGEST_DIGITS]


def _seal(path: Path, data: bytes) -> bytes:
    """Binds the contents to the name. A power cut breaks it too, so no write needs to be synced."""
    seal = hashlib.sha256(path.name.encode())
    seal.update(data)
    return seal.digest()


def _write(path: Path, outcome: Outcome) -> None:
    data, draft = pack(None, outcome), path.with_suffix(f".{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as stream:
            stream.writelines([_seal(path, data), data])
        os.replace(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()


def _read(path: Path) -> Outcome | None:
    """A saved chunk, or None if it is missing or damaged."""
    try:
        with open(path, "rb") as stream:
            seal, data = stream.read(_SEAL_BYTES), stream.read()
    except OSError:
        return None
    return unpack(data)[1] if seal == _seal(path, data) else None
