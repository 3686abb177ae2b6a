"""The values of a YAML document, all kept as text, each able to say where it stands."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from steadysweep.config.text import plain_line_ends, printable, tidy
from steadysweep.errors import Position

Mark: TypeAlias = tuple[int, int]  # a line and a column, from 0

# What stands for one character of the value, by the scalar's style.
_WRITTEN = {
    '"': re.compile(r"\\(?:x..|u....|U........|.|$)|\S"),
    "'": re.compile(r"''|\S"),
}
_ESCAPED_BLANKS = {"\\", "\\ ", "\\n", "\\t", "\\r", "\\_", "\\u00a0"}
_VISIBLE = re.compile(r"\S")


@dataclass(frozen=True)
class Page:
    label: str
    lines: Sequence[str]

    def position(self, line: int, column: int, length: int = 1) -> Position:
        text = self.lines[line] if line < len(self.lines) else ""
        return Position(self.label, line + 1, column + 1, length, text)


@dataclass(slots=True)
class Scalar:
    value: str
    page: Page
    start: Mark
    end: Mark
    style: str = ""  # a quote, a block indicator, or nothing
    _marks: list[Mark] | None = None

    @classmethod
    def typed(cls, text: str, label: str) -> Scalar:
        """Text from a command line, which is a page of its own."""
        line = printable(tidy(plain_line_ends(text))).replace("\n", " ")
        return cls(line, Page(label, [line]), (0, 0), (0, len(line)))

    @property
    def at(self) -> Position:
        return self.span(0, len(self.value))

    @property
    def is_null(self) -> bool:
        return not self.style and self.value in ("", "~", "null")

    def span(self, start: int, stop: int) -> Position:
        """Where value[start:stop] was written, up to the end of the line that it starts on."""
        line, column = self.start
        quote = 1 if self.style else 0
        if self.end == (line, column + len(self.value) + 2 * quote):
            return self.page.position(line, column + quote + start, max(1, stop - start))
        if self._marks is None:
            self._marks = self._align()
        last = len(self._marks) - 1
        line, column = self._marks[min(start, last)]
        end_line, end_column = self._marks[min(max(start, stop - 1), last)]
        if end_line != line:
            end_column = len(self.page.lines[line]) - 1
        return self.page.position(line, column, max(1, end_column + 1 - column))

    def _align(self) -> list[Mark]:
        """A mark for each character. Folding changes only blanks, so the others pair up."""
        pattern = _WRITTEN.get(self.style, _VISIBLE)
        (first, column), (last, end_column) = self.start, self.end
        written: list[Mark] = []
        for number in range(first + (self.style in ("|", ">")), last + 1):
            line = self.page.lines[number] if number < len(self.page.lines) else ""
            start = column + (self.style in _WRITTEN) if number == first else 0
            matches = pattern.finditer(line, start, end_column if number == last else len(line))
            written += [
                (number, match.start()) for match in matches if match[0] not in _ESCAPED_BLANKS
            ]
        visible = iter(written)
        mark, marks = written[0] if written else self.start, []
        for character in self.value:
            if not character.isspace():
                mark = next(visible, mark)
            marks.append(mark)
        return [*marks, (mark[0], mark[1] + 1)]


@dataclass(slots=True)
class Items:
    """A YAML sequence."""

    at: Position
    flow: bool
    items: list[Node] = field(default_factory=list)


@dataclass(slots=True)
class Entries:
    """A YAML mapping: each key's text gives the key as written, and its value."""

    at: Position
    entries: dict[str, tuple[Scalar, Node]] = field(default_factory=dict)


Node: TypeAlias = Scalar | Items | Entries
