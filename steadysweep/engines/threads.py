"""Keeps BLAS on one thread where more would only hinder.

NumPy and SciPy each bring a pool whose threads spin between calls. On the many small products of a
solve they fight each other, and on a busy machine that costs a factor of ten.
"""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from importlib import import_module
from typing import Any

_NEVER_THREADED_UP_TO = 80  # unknowns; BLAS leaves these alone, so nothing need be loaded
_WORTH_THREADS_FROM = 30_000
_WORTH_THREADS_DENSE_FROM = 1_000


@cache
def _pools() -> Any:
    from threadpoolctl import ThreadpoolController

    import_module("scipy.linalg")  # a pool must be loaded to be found
    return ThreadpoolController()


def fitting_threads(unknowns: int, dense: bool) -> AbstractContextManager[Any]:
    worth_from = _WORTH_THREADS_DENSE_FROM if dense else _WORTH_THREADS_FROM
    if _NEVER_THREADED_UP_TO < unknowns < worth_from:
        return _pools().limit(limits=1, user_api="blas")
    return nullcontext()
