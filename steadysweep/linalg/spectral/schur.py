"""The Schur form, computed without holding Python's global lock.

`scipy.linalg.schur` holds it throughout, which for a large matrix is minutes in which no thread
can draw the progress bar or end the process on a signal. This calls the same LAPACK routine, from
the same library, through ctypes.
"""

from __future__ import annotations

import ctypes
from functools import cache
from typing import Any

import numpy as np

from steadysweep.arrays import Array


def schur(matrix: Array) -> tuple[Array, Array]:
    """T and Z with matrix = Z T Z^dagger. A real matrix gives real ones, T with 2 x 2 blocks."""
    is_complex = np.iscomplexobj(matrix)
    triangle = np.array(matrix, complex if is_complex else float, order="F")
    turn, n = np.empty_like(triangle), len(triangle)
    size, sorted_count, status = (np.array(value, np.intc) for value in (n, 0, 0))
    # Arrays that LAPACK fills and we do not need: the eigenvalues, and its own work space.
    eigenvalues = [np.empty(n, complex)] if is_complex else [np.empty(n), np.empty(n)]
    scratch = [np.empty(n), np.empty(n, np.intc)] if is_complex else [np.empty(n, np.intc)]

    def gees(work: Array, length: int) -> None:
        arguments = [b"V", b"N", None, size, triangle, size, sorted_count, *eigenvalues, turn, size]
        arguments += [work, np.array(length, np.intc), *scratch, status]
        _routine("zgees" if is_complex else "dgees", len(arguments))(
            *(each.ctypes.data if isinstance(each, np.ndarray) else each for each in arguments)
        )

    if n:
        gees(best := np.zeros(1, triangle.dtype), -1)  # a length of -1 asks for the best one
        gees(work := np.empty(int(best[0].real), triangle.dtype), len(work))
    if status:
        raise np.linalg.LinAlgError("the Schur form was not found")
    return triangle, turn


@cache
def _routine(name: str, arguments: int) -> Any:
    """A function of `scipy.linalg.cython_lapack`, all of whose arguments are addresses."""
    from scipy.linalg import cython_lapack

    capsule, api = cython_lapack.__pyx_capi__[name], ctypes.pythonapi
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", api))
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", api)
    )
    prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)
    return prototype(address_of(capsule, name_of(capsule)))
