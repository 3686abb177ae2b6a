"""How much memory a run may take, so that what cannot fit is refused before it is tried."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path, PurePosixPath

from steadysweep.errors import InputError

NEGLIGIBLE = 60e6  # bytes; below this, the buffers of the libraries outweigh what can be foretold
SETTING = "STEADYSWEEP_MEMORY"  # an environment variable, so that workers inherit it
_SHARE = 0.75  # the rest is for the interpreter, the libraries and everyone else
_PROCESS = Path("/proc/self")
# The file that holds a control group's limit, by the type of file system: versions 2 and 1.
_LIMIT_FILES = {"cgroup2": "memory.max", "cgroup": "memory.limit_in_bytes"}
_SIZE = re.compile(r"(\d{1,15}(?:\.\d{0,15})?|\.\d{1,15}) ?([kmgt])(b|ib|)", re.IGNORECASE)


def budget() -> int:
    """Bytes: the user's setting, or a share of the least of the limits that bind this process."""
    if chosen := os.environ.get(SETTING):
        return size_in(chosen, SETTING)
    limits = [_machine_memory(), *_control_group_limits(_PROCESS)]
    with suppress(ImportError):  # Windows has none
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return int(_SHARE * min(limit for limit in limits if limit > 0))


@contextmanager
def limited_to(size: str | None, setting: str) -> Iterator[None]:
    """Within the block, the budget is this size, if one is given. Errors name it `setting`."""
    if size is None:
        yield
        return
    size_in(size, setting)
    before, os.environ[SETTING] = os.environ.get(SETTING), size
    try:
        yield
    finally:
        del os.environ[SETTING]
        if before is not None:
            os.environ[SETTING] = before


def size_in(text: str, setting: str) -> int:
    """The bytes in a size. 8GB counts in powers of 1000; 8GiB, and Slurm's 8G, in those of 1024."""
    if found := _SIZE.fullmatch(text.strip()):
        number, prefix, ending = map(str.lower, found.groups())
        base = 1000 if ending == "b" else 1024
        if size := int(float(number) * base ** ("kmgt".index(prefix) + 1)):
            return size
    raise InputError(
        f"{setting} needs a size above zero with its unit, and got {text[:60]!r}",
        remedy="Write it like 8GB or 500MB.",
    )


def in_words(size: float) -> str:
    """A number of bytes for a message, such as "1.5 GB" or "20 MB"."""
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{max(size / 1e6, 1):.0f} MB"


@cache  # a model asks for its budget at every term
def _machine_memory() -> int:
    import psutil  # here, since every command imports this module and few need it

    return psutil.virtual_memory().total


@cache
def _control_group_limits(process: Path) -> tuple[int, ...]:
    """The limits, in bytes, of the process's Linux control group and of each one above it.

    A container sets its limit at the top, and Slurm on the job, some levels above the task.
    """
    limits = []
    with suppress(OSError, ValueError):  # not Linux
        for file in _limit_files(process):
            with suppress(OSError, ValueError):  # no file, or "max"
                limits.append(int(file.read_text()))
    return tuple(limits)


def _limit_files(process: Path) -> Iterator[Path]:
    """Where those limits may be. The manual pages cgroups(7) and proc(5) give the two formats."""
    groups = {}
    for line in os.fsdecode((process / "cgroup").read_bytes()).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in os.fsdecode((process / "mountinfo").read_bytes()).splitlines():
        mount, _, system = line.partition(" - ")
        (root, folder), kind = mount.split()[3:5], system.partition(" ")[0]
        if kind in groups:
            # A container mounts its own group alone, and may still name it as the host does.
            inside = groups[kind].is_relative_to(root) and ".." not in groups[kind].parts
            below = groups[kind].relative_to(root) if inside else PurePosixPath()
            for group in (below, *below.parents):
                yield Path(folder, group, _LIMIT_FILES[kind])
