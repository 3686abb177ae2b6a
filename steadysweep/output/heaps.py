"""Checks the part of an HDF5 file that holds its text, before the HDF5 library reads it.

Text lies in "global heap collections" (HDF5 File Format Specification, section III.E), which have
no checksum. The library steps from each object to the next by its size, so where damage has left
a size of zero it never ends.
"""

from __future__ import annotations

import io
import os
import struct
from typing import Any

_SIGNATURE = b"GCOL\x01"
_COLLECTION = struct.Struct("<8xQ")  # its size in bytes, this header included
_OBJECT = struct.Struct("<H6xQ")  # its number, and the size of its data; number 0 is the free space
_REFERENCE = struct.Struct("<I12x")  # how a dataset points to a text: its length, and its place
_ALIGNMENT = 8  # bytes; each object's data is padded to a multiple of this


class HeapCheckingFile(io.BufferedReader):
    """A file for h5py to read from, which raises ValueError rather than hand over a broken heap."""

    def readinto(self, buffer: Any, /) -> int:
        start = self.tell()
        count = super().readinto(buffer)
        if bytes(memoryview(buffer)[: len(_SIGNATURE)]) == _SIGNATURE:
            if not self._is_whole(start):
                raise ValueError(f"the text that is stored from byte {start:,} on is broken")
            self.seek(start + count)
        return count

    def text_lengths(self, start: int, count: int) -> list[int]:
        """What a dataset claims for its texts. The library takes that much memory unchecked."""
        self.seek(start)
        references = self.read(count * _REFERENCE.size)
        if len(references) < count * _REFERENCE.size:
            raise ValueError("it is cut short")
        return [length for (length,) in _REFERENCE.iter_unpack(references)]

    def _is_whole(self, start: int) -> bool:
        """Whether the collection's objects, each with a number of its own, fill it exactly."""
        room = self.seek(0, os.SEEK_END) - start
        if room < _COLLECTION.size:
            return False
        self.seek(start)
        (size,) = _COLLECTION.unpack(self.read(_COLLECTION.size))
        if size > room:
            return False
        place, seen = _COLLECTION.size, set()
        while place + _OBJECT.size <= size:
            self.seek(start + place)
            number, length = _OBJECT.unpack(self.read(_OBJECT.size))
            if number == 0:
                return place + length == size
            if number in seen:
                return False
            seen.add(number)
            place += _OBJECT.size + length + -length % _ALIGNMENT
        return place <= size
