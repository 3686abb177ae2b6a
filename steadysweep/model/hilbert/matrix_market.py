"""Reads a Matrix Market file, taking every number whole or refusing it with its line.

The format is that of Boisvert, Pozo and Remington, "The Matrix Market exchange formats: initial
design" (NIST, 1996). `scipy.io.mmread` stops at the first character of a number that it does not
know, so that 5.0D-01 is 5, and it doubles the entries of a symmetric file that lists them all.
"""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy import sparse

from steadysweep.arrays import Array
from steadysweep.config.text import decode, plain_signs, quoted, tidy

_BANNER = re.compile(rb"\s*%%?MatrixMarket\b([^\n%]*)", re.IGNORECASE)
# How many numbers make the value of an entry, for each field.
_FIELDS = {"pattern": 0, "integer": 1, "unsigned-integer": 1, "real": 1, "double": 1, "complex": 2}
# From an entry to its mirror image across the diagonal.
_MIRRORS: dict[str, Callable[[Array], Array]] = {
    "symmetric": np.positive,
    "skew-symmetric": np.negative,
    "hermitian": np.conj,
}
_ROUNDING = 1e-12  # of the largest entry: how far two computed mirror images may differ

# Other languages' signs for a comment, and Fortran's letters for an exponent.
_RESPELLED = bytes.maketrans(b"#!DdQq", b"%%eeee")
# Fortran leaves out the letter where the exponent needs its place, as in 1.0-100.
_BARE_EXPONENT = re.compile(rb"(\.\d*)([+-]\d{2,4})(?![^\s%])")
_CLOSING_SEPARATOR = re.compile(rb"[,;]+(?=[ \t]*(?:%|$))", re.MULTILINE)
_NUMBER = re.compile(rb"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_BANNER_WITHIN = 1000  # bytes: room for blank lines before it, at four bytes a character
_BLOCK_BYTES = 2**18  # read at a time, so that only a block with a fault is searched line by line


class Malformed(ValueError):
    """A fault of the file, with its remedy."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause)
        self.remedy = remedy


@dataclass(frozen=True)
class _File:
    """What the header says, and the text of the entries."""

    coordinate: bool  # each entry has its row and column; else they are listed column by column
    field: str
    symmetry: str
    sizes: tuple[int, ...]  # rows, columns and, for coordinates, entries
    body: bytes
    first_line: int  # of the body

    @property
    def width(self) -> int:
        """The count of numbers on each line."""
        return 2 * self.coordinate + _FIELDS[self.field]

    def line_of(self, entry: int) -> int:
        return next(islice(_lines(self.body, self.first_line), entry, None))[0]

    def refuse(self, wrong: Array, cause: str, remedy: str) -> None:
        """Raise for the first of the entries that are marked as wrong, if any is."""
        if wrong.any():
            raise Malformed(f"line {self.line_of(int(wrong.argmax()))} {cause}", remedy)


def read_matrix_market(
    name: str, data: bytes, require_shape: Callable[[tuple[int, ...]], None]
) -> sparse.coo_array:
    """The whole matrix. `require_shape` sees its size before any entry is read."""
    file = _split(_plain(data, name))
    require_shape(file.sizes[:2])
    size, table = file.sizes[0], _table(file)
    rows, columns = _given_places(file, table) if file.coordinate else _places(file, len(table))
    values = _values(file, table[:, 2 * file.coordinate :])
    if file.coordinate:
        _warn_of_repeats(name, file, rows * size + columns)
    if file.symmetry != "general":
        rows, columns, values = _mirrored(file, rows, columns, values)
    return sparse.coo_array((values, (rows, columns)), (size, size))


def _plain(data: bytes, name: str) -> bytes:
    """As UTF-8 with Unix line ends, and with plain spaces and minus signs."""
    if data.isascii() and b"\0" not in data:
        data = data.rstrip(b"\x1a")  # DOS ends a file with Ctrl-Z
        return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data
    if b"matrixmarket" not in data[:_BANNER_WITHIN].replace(b"\0", b"").lower():
        return b""  # it may be no text at all
    return plain_signs(tidy(decode(data, name))).encode()


def _lines(text: bytes, first: int) -> Iterator[tuple[int, list[bytes]]]:
    """The number and the words of each line that holds more than a comment."""
    for number, line in enumerate(io.BytesIO(text), first):
        if words := re.split(rb"[%#!]", line)[0].split():
            yield number, words


def _shown(words: list[bytes]) -> str:
    return quoted(b" ".join(words).decode(errors="replace"))


def _split(text: bytes) -> _File:
    """The checked header of the file, and the text that follows it."""
    if not (banner := _BANNER.match(text)):
        raise ValueError("it is not a .npy, .npz or Matrix Market file")
    kind, layout, field, symmetry = (banner[1].decode().lower().split() + [""] * 4)[:4]
    if (
        kind != "matrix"
        or layout not in ("coordinate", "array")
        or field not in _FIELDS
        or (layout, field) == ("array", "pattern")
        or symmetry not in ("general", *_MIRRORS)
    ):
        raise Malformed(
            f"its first line, {_shown(banner[0].split())}, names no known kind of matrix",
            "After '%%MatrixMarket matrix' come coordinate or array; then real, complex, integer "
            "or pattern; then general, symmetric, skew-symmetric or hermitian.",
        )
    coordinate = layout == "coordinate"
    remedy = "Give the counts of rows" + (
        ", columns and entries." if coordinate else " and columns."
    )
    number, words = next(_lines(text, 1), (0, []))
    if not words:
        raise Malformed("it ends before the line of sizes", remedy)
    if len(words) != 2 + coordinate or not all(word.isdigit() for word in words):
        raise Malformed(f"line {number} should hold the sizes, and has {_shown(words)}", remedy)
    body = b"".join(text.split(b"\n", number)[number:])
    return _File(coordinate, field, symmetry, tuple(map(int, words)), body, number + 1)


def _table(file: _File) -> Array:
    """The numbers of the body, shape (entries, width)."""
    blocks, stream, line = [np.zeros((0, file.width))], io.BytesIO(file.body), file.first_line
    while block := stream.read(_BLOCK_BYTES) + stream.readline():
        numbers = _regular(block.translate(_RESPELLED), file.width)
        if numbers is None:
            numbers = _regular(_respelled(block), file.width)
        if numbers is None:
            entries = [_entry(file, *each) for each in _lines(block, line)]
            numbers = np.reshape(entries, (-1, file.width))
        blocks.append(numbers)
        line += block.count(b"\n")
    table = np.concatenate(blocks)
    file.refuse(
        np.asarray(~np.isfinite(table).all(axis=1)),
        "has a number that is not finite",
        "Correct that entry.",
    )
    return table


def _respelled(text: bytes) -> bytes:
    """With each number as Python writes it."""
    return _BARE_EXPONENT.sub(rb"\1e\2", _CLOSING_SEPARATOR.sub(b"", text.translate(_RESPELLED)))


def _regular(block: bytes, width: int) -> Array | None:
    """The quick way: the numbers, if each line has `width` of them and nothing else."""
    if not any(_lines(block, 1)):
        return None
    try:
        numbers = np.loadtxt(io.BytesIO(block), comments="%", ndmin=2, encoding="utf-8")
    except ValueError:
        return None
    return numbers if numbers.shape[1] == width else None


def _entry(file: _File, line: int, words: list[bytes]) -> list[float]:
    """The numbers of one line. More may follow them only where they change nothing."""
    spelled = _respelled(b" ".join(words)).split()
    for word, text in zip(words, spelled, strict=False):
        if not _NUMBER.fullmatch(text):
            raise Malformed(
                f"line {line} has {_shown([word])}, which is not a number",
                "Write numbers like -1.5e-3, with a decimal point and with spaces between them. "
                "A comment starts with %.",
            )
    numbers = [float(text) for text in spelled]
    implied = 1.0 if file.field == "pattern" else 0.0
    if len(numbers) < file.width or any(extra != implied for extra in numbers[file.width :]):
        raise Malformed(
            f"line {line} has {_shown(words)}, but an entry of this {file.field} matrix is "
            f"{file.width} number{'s' * (file.width > 1)}",
            "Put one entry on each line, and see that the first line names their kind: real for "
            "one value, complex for a real and an imaginary part.",
        )
    return numbers[: file.width]


def _wrong_count(file: _File, found: int, declared: int) -> Malformed:
    cause = f"line {file.first_line - 1} calls for {declared:,} entries, but there are {found:,}"
    if found < declared:
        return Malformed(cause, "If the file was cut short, copy it again; else correct that line.")
    remedy = f"Correct that line, or remove the entries from line {file.line_of(declared)} on."
    return Malformed(cause, remedy)


def _given_places(file: _File, table: Array) -> tuple[Array, Array]:
    """The row and the column of each entry of a coordinate file, counted from 0."""
    if len(table) != file.sizes[2]:
        raise _wrong_count(file, len(table), file.sizes[2])
    places = table[:, :2].T
    file.refuse(
        ((places < 1) | (places > file.sizes[0]) | (places != np.rint(places))).any(axis=0),
        f"has a row or a column that is not one of 1 to {file.sizes[0]}",
        "Matrix Market counts rows and columns from 1.",
    )
    rows, columns = places.astype(np.int64) - 1
    return rows, columns


def _places(file: _File, count: int) -> tuple[Array, Array]:
    """The same for an array file, which runs down each column, or down its lower part."""
    size = file.sizes[0]
    skipped = int(file.symmetry == "skew-symmetric")  # the diagonal, which is zero
    triangle = size * (size + 1) // 2
    declared = size**2 if file.symmetry == "general" else triangle - skipped * size
    if count == size**2:
        columns, rows = np.divmod(np.arange(count), size)
    elif file.symmetry != "general" and count in (declared, triangle):
        columns, rows = np.triu_indices(size, int(count < triangle))
    else:
        raise _wrong_count(file, count, declared)
    return rows, columns


def _values(file: _File, numbers: Array) -> Array:
    """The entries' values, shape (entries,), from their columns of the table."""
    if file.field == "pattern":
        return np.ones(len(numbers))
    if file.field == "complex":
        return numbers[:, 0] + 1j * numbers[:, 1]
    if file.field.endswith("integer"):
        file.refuse(
            numbers[:, 0] != np.rint(numbers[:, 0]),
            "has a fraction, but the first line says that the entries are integers",
            f"Write 'real' there in place of '{file.field}'.",
        )
    return numbers[:, 0]


def _warn_of_repeats(name: str, file: _File, places: Array) -> None:
    """SciPy writes a sum of terms as repeated entries, but a repeat may also be a slip."""
    ordered = np.sort(places)
    if len(repeated := ordered[1:][ordered[1:] == ordered[:-1]]):
        first, second = map(file.line_of, np.flatnonzero(places == repeated[0])[:2])
        warnings.warn(
            f"lines {first} and {second} of '{name}' have the same row and column. Such entries "
            "are added up; if that is not meant, keep one of them.",
            stacklevel=1,
        )


def _mirrored(
    file: _File, rows: Array, columns: Array, values: Array
) -> tuple[Array, Array, Array]:
    """Both triangles. An entry that the file gives in both must agree, and counts once."""
    mirror, size = _MIRRORS[file.symmetry], file.sizes[0]
    places, place_of = np.unique(rows * size + columns, return_inverse=True)
    sums = np.zeros(len(places), values.dtype)
    np.add.at(sums, place_of, values)
    images = columns * size + rows
    image_of = np.searchsorted(places, images).clip(max=len(places) - 1)
    given = places[image_of] == images  # a diagonal entry is its own image
    mismatch = abs(sums[image_of] - mirror(sums[place_of]))
    wrong = given & (mismatch > _ROUNDING * abs(values).max(initial=0.0))
    remedy = "If every entry is listed, write 'general' in the first line; else correct this one."
    file.refuse(
        wrong & (rows == columns),
        f"has an entry that cannot be on the diagonal of a {file.symmetry} matrix",
        remedy,
    )
    if wrong.any():
        other = file.line_of(int(np.argmax(place_of == image_of[wrong.argmax()])))
        cause = f"and line {other} contradict each other, as the matrix is declared {file.symmetry}"
        file.refuse(wrong, cause, remedy)
    return (
        np.r_[rows, columns[~given]],
        np.r_[columns, rows[~given]],
        np.r_[values, mirror(values[~given])],
    )
