"""What a timing was taken on."""

from __future__ import annotations

import os
import platform
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import scipy.linalg  # noqa: F401  (loads its BLAS, so that it is found)
from threadpoolctl import threadpool_info

from steadysweep.version import __version__


def machine() -> dict[str, str | int]:
    """The hardware, and the version of everything whose speed matters."""
    libraries = (
        " ".join(filter(None, map(found.get, ("internal_api", "version", "architecture"))))
        for found in threadpool_info()
        if found["user_api"] == "blas"
    )
    facts: dict[str, str | int] = {
        "processor": _processor(),
        "cores": os.cpu_count() or 1,
        "system": f"{platform.system()} {platform.machine()}",
        "blas": ", ".join(sorted(set(libraries))) or "unknown",
        "python": platform.python_version(),
        "steadysweep": __version__,
    }
    for package in ("numpy", "scipy", "qutip", "rydiqule"):
        with suppress(metadata.PackageNotFoundError):
            facts[package] = metadata.version(package)
    return facts


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or "unknown"
