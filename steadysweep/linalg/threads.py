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
THREADS_PAY_FROM = 30_000  # unknowns, for sparse solves


@cache
def _pools() -> Any:
    """The controller of the thread pools, made once because finding them is slow."""
    from threadpoolctl import ThreadpoolController

    import_module("scipy.linalg")  # a pool must be loaded to be found
    return ThreadpoolController()


def one_thread_below(pays_from: int, unknowns: int) -> AbstractContextManager[Any]:
    """A context in which BLAS has one thread, unless there are `pays_from` unknowns or more."""
    if _NEVER_THREADED_UP_TO < unknowns < pays_from:
        return _pools().limit(limits=1, user_api="blas")
    return nullcontext()
