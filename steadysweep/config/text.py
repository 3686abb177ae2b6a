"""Bytes to text, and the characters that word processors and PDFs put in place of plain ones."""

from __future__ import annotations

import codecs
import re
import unicodedata
from collections.abc import Iterable

from steadysweep.config.limits import MAX_NAME_LENGTH
from steadysweep.errors import InputError, Position, did_you_mean

_BYTE_ORDER_MARKS = (  # UTF-32 first: its mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LINE_END = re.compile("[\r\x85\u2028\u2029]")
_BLANK = re.compile("[\v\f\xa0\u1680\u2000-\u200a\u202f\u205f\u3000]")  # spaces of other widths
# Soft hyphens, zero-width spaces and marks of direction.
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\ufeff]")
_LIGATURES = dict(enumerate(["ff", "fi", "fl", "ffi", "ffl"], start=0xFB00))
CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")

DASHES = "\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d"
_LOOKALIKES = {
    "-": DASHES,
    "+": "\uff0b",
    "*": "\xd7\xb7\u22c5\u2217\u2219",
    "/": "\xf7\u2215\u2044",
    "^": "\u02c6",
    "|": "\u2223\uff5c",
    "<": "\u27e8\u2329\u3008",
    ">": "\u27e9\u232a\u3009",
    "'": "\u2019\u2032",
    "\u0394": "\u2206",  # PDFs give the increment sign for a capital delta
}
_PLAIN_SIGNS = {ord(odd): plain for plain, group in _LOOKALIKES.items() for odd in group}
MOST_LISTED = 30  # names in one message; a longer list would hide the remedy
_QUOTED_LENGTH = 60  # characters of a user's text in a message
_SNIFFED_BYTES = 400  # at the start of a file, to tell its encoding


def decode(data: bytes, label: str) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends."""
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return plain_line_ends(text.rstrip("\x1a"))  # DOS ends a file with Ctrl-Z
    raise InputError(
        "this is not a text file, or its encoding is damaged",
        Position(label),
        "Save it as plain text in UTF-8.",
    )


def _encodings(data: bytes) -> list[str]:
    """The encodings to try, the likeliest first."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return [encoding]
    head = data[:_SNIFFED_BYTES]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4:  # UTF-16 with no mark: ASCII has a zero in every pair
        return ["utf-16-le" if odd > even else "utf-16-be"]
    return ["utf-8", "cp1252"]


def plain_line_ends(text: str) -> str:
    """The text with every kind of line end as a newline."""
    # Two plain replacements, since a pattern for a run of returns would be quadratic.
    return _LINE_END.sub("\n", text.replace("\r\r\n", "\n").replace("\r\n", "\n"))


def tidy(text: str) -> str:
    """Composed accents, ordinary spaces, no ligatures, and nothing invisible."""
    text = _BLANK.sub(" ", text)
    if text.isascii():
        return text
    text = _INVISIBLE.sub("", text).translate(_LIGATURES)
    # Composing sorts each run of accents in quadratic time, so it is given short pieces.
    pieces = re.findall(r"(?s).{1,200}[^\x00-\x7f]{0,200}", text)
    return "".join(unicodedata.normalize("NFC", piece) for piece in pieces)


def plain_signs(text: str) -> str:
    """ASCII for typographic signs, one character for one, so that columns stay right."""
    return text if text.isascii() else text.translate(_PLAIN_SIGNS)


def printable(text: str) -> str:
    """Text that is safe to show on a terminal."""
    return CONTROL.sub("?", text)


def quoted(text: str) -> str:
    """A user's words for a message: escaped, and cut short."""
    return repr(text if len(text) <= _QUOTED_LENGTH else text[: _QUOTED_LENGTH - 3] + "...")


def suggest(word: str, known: Iterable[str], kind: str = "") -> str:
    """A sentence that names the known word nearest to a misspelt one, or "" if none is near."""
    return did_you_mean(word[:MAX_NAME_LENGTH], filter(str.isprintable, known), kind)
