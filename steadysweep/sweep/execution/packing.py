"""Named arrays as bytes, with no pickle: the one form in which chunks are sent and saved."""

from __future__ import annotations

import io
import json
from collections.abc import Mapping
from typing import IO, Any

import numpy as np

from steadysweep.arrays import Array

_LENGTH_BYTES = 8  # of the number that goes before each message, and gives its length


def pack(note: Any, arrays: Mapping[str, Array]) -> bytes:
    """The bytes of a note that JSON can hold, followed by some arrays."""
    stream = io.BytesIO()
    send(stream, json.dumps([note, list(arrays)]).encode())
    for array in arrays.values():
        np.save(stream, array, allow_pickle=False)
    return stream.getvalue()


def unpack(data: bytes) -> tuple[Any, dict[str, Array]]:
    """The note and the arrays that `pack` was given."""
    stream = io.BytesIO(data)
    note, names = json.loads(receive(stream))
    return note, {name: np.load(stream, allow_pickle=False) for name in names}


def send(stream: IO[bytes], message: bytes) -> None:
    stream.write(len(message).to_bytes(_LENGTH_BYTES))
    stream.write(message)
    stream.flush()


def receive(stream: IO[bytes]) -> bytes:
    """The next message. Raises EOFError if the sender has gone."""

    def exactly(count: int) -> bytes:
        if len(data := stream.read(count)) < count:
            raise EOFError
        return data

    return exactly(int.from_bytes(exactly(_LENGTH_BYTES)))
