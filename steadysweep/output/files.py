"""Where a file may go, and writing it so that its path holds the old file or the whole new one."""

from __future__ import annotations

import errno
import glob
import os
import re
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from steadysweep.errors import InputError, SteadysweepError, SystemFailure

Input: TypeAlias = Path | bytes  # a file by its path, or by what it held when it was read

_ABANDONED_AFTER = 3600  # seconds since its last write, for the draft of a run that was killed
_NAME_BYTES = 200  # leaves room for our prefixes and suffixes in a file name of 255
# The errors that are the user's to mend; any other is a failure of the machine.
_WRONG_PATH = {
    errno.EACCES,
    errno.EEXIST,
    errno.EINVAL,
    errno.EISDIR,
    errno.ELOOP,
    errno.ENAMETOOLONG,
    errno.ENOENT,
    errno.ENOTDIR,
    errno.EPERM,
    errno.EROFS,
}

_open_drafts: set[Path] = set()

_RANDOM_BYTES = 6  # in a draft's name, as twice as many hex digits


def file_stem(name: str) -> str:
    """A config's name as one visible file name, which cannot lead into another folder."""
    stem = re.sub(r'[/\\:*?"<>|]', "_", "".join(c if c.isprintable() else "_" for c in name))
    return _shortened(stem.strip(". ")) or "result"


def hidden_beside(path: Path, suffix: str) -> Path:
    """The path .NAME.SUFFIX in the same folder."""
    return path.with_name(f".{_shortened(path.name, _NAME_BYTES + 20)}.{suffix}")


def refuse_inputs(path: Path, inputs: Iterable[Input]) -> None:
    """Refuse a path that is one of the inputs, by whatever link or spelling."""
    for source in inputs:
        with suppress(OSError, ValueError):
            if _holds(path, source) if isinstance(source, bytes) else path.samefile(source):
                raise InputError(
                    f"{path} is an input of this run, and would be replaced",
                    remedy="Choose another path with -o.",
                )


def check_writable(path: Path) -> None:
    """Fail now if `replacing(path)` would fail for the path's sake, and leave nothing behind."""
    with _explained(path), _draft(_target(path)):
        pass


def make_folder(folder: Path) -> None:
    """Create the folder and its parents, or raise an error that a user can act on."""
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` once the block has ended well."""
    with _explained(path):
        target = _target(path)
        _remove_abandoned_drafts(target)
        with _draft(target) as (draft, stream):
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
            stream.close()
            with suppress(OSError):
                shutil.copymode(target, draft)
            os.replace(draft, target)
        _sync_folder(target.parent)


def is_writing() -> bool:
    """Whether ending the process now would leave a draft behind."""
    return bool(_open_drafts)


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def _target(path: Path) -> Path:
    """The file to replace: a link is followed, so that it stays a link."""
    target = Path(os.path.realpath(path))
    if not target.parent.exists():
        raise InputError(
            f"cannot write {path}: the folder {path.parent} does not exist",
            remedy="Create the folder, or choose another path.",
        )
    if path.exists() and not path.is_file():
        kind = "a folder" if path.is_dir() else "a device or a pipe"
        raise InputError(f"cannot write {path}: it is {kind}", remedy="Give the path of a file.")
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "the file is read-only")
    return target


@contextmanager
def _draft(target: Path) -> Iterator[tuple[Path, BinaryIO]]:
    """A new hidden file beside the target, open for writing. It is removed unless it is renamed."""
    # The random part keeps apart two runs with one output path, on any number of machines.
    draft = hidden_beside(target, f"{os.urandom(_RANDOM_BYTES).hex()}.tmp")
    try:
        _open_drafts.add(draft)
        with open(draft, "x+b") as stream:
            yield draft, stream
    finally:
        with suppress(OSError):
            draft.unlink()
        _open_drafts.discard(draft)


def _remove_abandoned_drafts(target: Path) -> None:
    pattern = glob.escape(hidden_beside(target, "").name) + "[0-9a-f]" * 2 * _RANDOM_BYTES + ".tmp"
    with suppress(OSError):
        for draft in target.parent.glob(pattern):
            if time.time() - draft.stat().st_mtime > _ABANDONED_AFTER:
                draft.unlink()


def _sync_folder(folder: Path) -> None:
    """Make the rename outlast a power cut, on the systems that let us."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Turn an OSError in the block into an error with a cause and a remedy."""
    try:
        yield
    except OSError as error:
        raise _failure(path, error) from error


def _failure(path: Path, error: OSError) -> SteadysweepError:
    cause = f"cannot write {path}: {error.strerror or error}"
    if error.errno in _WRONG_PATH:
        return InputError(cause, remedy="Choose a path that you can write to.")
    return SystemFailure(
        cause, remedy="An earlier file there is as it was. Free some space, or write elsewhere."
    )


def _shortened(name: str, size: int = _NAME_BYTES) -> str:
    """The name cut to `size` bytes, at a whole character."""
    return name.encode(errors="replace")[:size].decode(errors="ignore")
