"""The values of a YAML document, all kept as text, each able to say where it stands."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import TypeAlias

from steadysweep.config.text import plain_line_ends, printable, tidy
from steadysweep.errors import Position

Mark: TypeAlias = tuple[int, int]  # a line and a column, from 0

# By the scalar's style: an escape, which stands for one character, or a stretch that is copied.
_PIECES = {
    '"': re.compile(r"(\\(?:x..|u....|U........|.|$))|[^\\\s][^\\]*"),
    "'": re.compile(r"('')|[^'\s][^']*"),
}
_WHOLE_LINE = re.compile(r"\S.*")
_ESCAPED_BLANKS = {"\\", "\\ ", "\\n", "\\t", "\\r", "\\_", "\\u00a0"}
_VISIBLE = re.compile(r"\S")


@dataclass(frozen=True)
class Page:
    """The lines of one input, and its name in messages."""

    label: str
    lines: Sequence[str]

    def position(self, line: int, column: int, length: int = 1) -> Position:
        """The Position of a line and a column that count from 0."""
        text = self.lines[line] if line < len(self.lines) else ""
        return Position(self.label, line + 1, column + 1, length, text)


@dataclass(slots=True)
class Scalar:
    """A single value, as text."""

    value: str
    page: Page
    start: Mark
    end: Mark
    style: str = ""  # a quote, a block indicator, or nothing
    _pieces: list[tuple[int, int, int]] | None = None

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
        line, column = self._locate(start)
        end_line, end_column = self._locate(max(start, stop - 1))
        if end_line != line:
            end_column = len(self.page.lines[line]) - 1
        return self.page.position(line, column, max(1, end_column + 1 - column))

    def _locate(self, offset: int) -> Mark:
        """The line and column at which value[offset] was written."""
        if self._pieces is None:
            self._pieces = list(self._align()) or [(0, *self.start)]
        index = bisect_right(self._pieces, offset, key=itemgetter(0))
        first, line, column = self._pieces[max(0, index - 1)]
        return line, column + max(0, offset - first)

    def _align(self) -> Iterator[tuple[int, int, int]]:
        """Each piece's offset in the value, line and column. YAML changes only the blanks
        between pieces."""
        pattern = _PIECES.get(self.style, _WHOLE_LINE)
        (first, column), (last, end_column) = self.start, self.end
        offset = 0
        is_block = self.style in ("|", ">")
        for number in range(first + is_block, min(last + 1, len(self.page.lines))):
            line = self.page.lines[number]
            start = column + (self.style in _PIECES) if number == first else 0
            for piece in pattern.finditer(line, start, end_column if number == last else len(line)):
                if piece[0] not in _ESCAPED_BLANKS and (
                    ahead := _VISIBLE.search(self.value, offset)
                ):
                    yield ahead.start(), number, piece.start()
                    offset = ahead.start() + (1 if piece.lastindex else len(piece[0].rstrip()))


@dataclass(slots=True)
class Items:
    """A YAML sequence."""

    at: Position
    flow: bool  # written in square brackets, and not with dashes
    items: list[Node] = field(default_factory=list)


@dataclass(slots=True)
class Entries:
    """A YAML mapping: each key's text gives the key as written, and its value."""

    at: Position
    entries: dict[str, tuple[Scalar, Node]] = field(default_factory=dict)


Node: TypeAlias = Scalar | Items | Entries
