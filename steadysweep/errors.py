"""The failures that users see, each with its exit code."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Position:
    """A stretch of one line of input. Lines and columns count from 1."""

    source: str
    line: int = 1
    column: int = 1
    length: int = 1
    text: str = ""  # the whole line, for the excerpt under a message

    def __str__(self) -> str:
        return f"{self.source}:{self.line}:{self.column}"


class SteadysweepError(Exception):
    """A failure with a cause, and where known a place and a remedy."""

    exit_code = 1

    def __init__(self, cause: str, at: Position | None = None, remedy: str = "") -> None:
        super().__init__(cause, at, remedy)
        self.cause, self.at, self.remedy = cause, at, remedy

    def __str__(self) -> str:
        lines = [f"{self.at}: {self.cause}" if self.at else self.cause]
        if self.at and self.at.text:
            lines += _excerpt(self.at)
        return "\n".join([*lines, self.remedy] if self.remedy else lines)


class SystemFailure(SteadysweepError):
    """The machine failed: a full disk, a lost cluster."""


class InputError(SteadysweepError):
    """The input is wrong, or past a limit."""

    exit_code = 2


class NoAnswerError(SteadysweepError):
    """No point has an answer that can be trusted."""

    exit_code = 3


def did_you_mean(word: str, known: Iterable[str], kind: str = "") -> str:
    """A question that names the nearest known word, or nothing where none is near."""
    by_folded = {name.casefold(): name for name in known}
    near = get_close_matches(word.casefold(), by_folded, n=1)
    return f"Did you mean {f'the {kind} ' if kind else ''}'{by_folded[near[0]]}'?" if near else ""


def _excerpt(at: Position, width: int = 100) -> list[str]:
    """Two lines: at most `width` characters of the input, and carets under the place."""
    start = max(0, at.column - width // 2) if len(at.text) > width else 0
    shown = at.text[start : start + width].replace("\t", " ")
    indent = at.column - 1 - start
    return [shown, " " * indent + "^" * max(1, min(at.length, len(shown) - indent))]
