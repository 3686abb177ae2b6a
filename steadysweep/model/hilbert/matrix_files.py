"""Reads a matrix from the bytes of a .npy, SciPy .npz or Matrix Market file. Never a pickle."""

from __future__ import annotations

import io
import math
import zipfile
from collections.abc import Callable
from typing import IO, Any

import numpy as np
from scipy import sparse

from steadysweep.config.limits import MAX_FILE_BYTES
from steadysweep.errors import InputError, Position
from steadysweep.model.hilbert.matrix_market import Malformed, read_matrix_market
from steadysweep.model.hilbert.operators import Matrix, as_matrix

_MOST_UNPACKED = 2 * MAX_FILE_BYTES  # a sparse matrix stores its indices beside its values
_REMEDY = "Save it with numpy.save, scipy.sparse.save_npz or scipy.io.mmwrite, as plain numbers."
_OF_A_SPACE = "its space", "Check `space`; without it a matrix acts on the whole space."


def read_matrix(
    name: str, data: bytes, size: int, at: Position, sized_by: tuple[str, str] = _OF_A_SPACE
) -> Matrix:
    """The matrix in the file, whose shape must be (size, size).

    The rest is for errors. `sized_by` has what sets the size, and the remedy for another.
    """

    def require_shape(shape: tuple[int, ...]) -> None:
        if tuple(shape) != (size, size):
            found = " x ".join(map(str, shape)) or "a single number"
            cause = f"the matrix in '{name}' has size {found}, but {sized_by[0]} needs "
            raise InputError(f"{cause}{size} x {size}", at, sized_by[1])

    try:
        matrix = _parse(name, data, require_shape)
        require_shape(matrix.shape)
        if matrix.dtype.kind not in "biufc":
            raise ValueError("it does not hold numbers")
        return as_matrix(matrix)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the three readers raise many kinds on a damaged file
        remedy = error.remedy if isinstance(error, Malformed) else _REMEDY
        raise InputError(f"cannot read a matrix from '{name}': {error}", at, remedy) from None


def _parse(name: str, data: bytes, require_shape: Callable[[tuple[int, ...]], None]) -> Any:
    """The dense or sparse array. Its size is checked before anything is allocated."""
    if data.startswith(b"\x93NUMPY"):
        require_shape(_declared_shape(io.BytesIO(data), len(data)))
        return np.load(io.BytesIO(data), allow_pickle=False)
    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED:
                raise ValueError("it unpacks to more than the limit")
            for member in archive.infolist():
                if member.filename.endswith(".npy"):
                    with archive.open(member) as stream:
                        _declared_shape(stream, member.file_size)
        matrix = sparse.load_npz(io.BytesIO(data))
        require_shape(matrix.shape)
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return matrix
    return read_matrix_market(name, data, require_shape)


def _declared_shape(stream: IO[bytes], room: int) -> tuple[int, ...]:
    """The shape in the header of a .npy array, whose values must fit in `room` bytes."""
    major, _ = np.lib.format.read_magic(stream)
    header = (
        np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = header(stream)
    if math.prod(shape) * dtype.itemsize > room:
        raise ValueError("it holds fewer entries than it declares")
    return shape
