"""How much memory a run may take, so that what cannot fit is refused before it is tried."""

from __future__ import annotations

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

NEGLIGIBLE = 60e6  # bytes; below this, the buffers of the libraries outweigh what can be foretold
_SHARE = 0.75  # the rest is for the interpreter, the libraries and everyone else
_ASSUMED = 8 * 2**30  # where the system does not say
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def budget() -> int:
    """Bytes: a share of the least of the machine's, the container's and the process's limits."""
    limits = [*map(_limit_in, _CONTAINER_LIMITS)]
    with suppress(ValueError, OSError, AttributeError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return int(_SHARE * min((limit for limit in limits if limit > 0), default=_ASSUMED))


@cache  # a model asks for its budget at every term
def _limit_in(path: str) -> int:
    """The bytes that a container's file allows, or zero if it sets no limit."""
    with suppress(ValueError, OSError):
        return int(Path(path).read_text())
    return 0


def in_words(size: float) -> str:
    """A number of bytes for a message, such as "1.5 GB" or "20 MB"."""
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{max(size / 1e6, 1):.0f} MB"
