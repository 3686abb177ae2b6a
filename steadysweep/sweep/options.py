"""How a study is run, as opposed to what it computes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Options:
    engine: str = "auto"
    states: bool = False
    eigenbasis: bool | None = None  # None keeps it where it is cheap, and says nothing otherwise
    jobs: int = 1
    scheduler: str | None = None
    checkpoint: Path | None = None  # a folder for finished chunks
    resume: bool = False
    progress: Callable[[int, int], None] | None = None  # called with points done and in all
    notice: Callable[[str], None] | None = None  # told of a long run before it starts
