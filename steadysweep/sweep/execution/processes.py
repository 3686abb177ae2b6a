"""Shares chunks between this process and some workers on the same machine.

Workers are fresh interpreters. A fork is unsafe beside threads, and multiprocessing's spawn would
run the user's script again. This process works while they start, so a short sweep never waits.
"""

from __future__ import annotations

import os
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from queue import Empty, SimpleQueue
from typing import TypeAlias

from threadpoolctl import threadpool_info, threadpool_limits

from steadysweep.errors import SystemFailure
from steadysweep.sweep.chunks import Outcome, Runner
from steadysweep.sweep.execution.job import describe
from steadysweep.sweep.execution.packing import receive, send
from steadysweep.sweep.execution.worker import outcome_in

_SERVE = "from steadysweep.sweep.execution.worker import serve; serve()"
# Each BLAS reads its own variable, once, when it is loaded.
_THREAD_SETTINGS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_Finished: TypeAlias = "SimpleQueue[tuple[int, Outcome] | Exception]"

_PIPE_BYTES = 2**20  # the most that Linux allows by default


def on_processes(runner: Runner, numbers: Sequence[int]) -> Generator[tuple[int, Outcome]]:
    """The number and outcome of each of these chunks, as they are finished."""
    jobs = min(runner.options.jobs, len(numbers))
    job, threads = describe(runner), _threads_each(jobs)
    waiting = deque(numbers)
    finished: _Finished = SimpleQueue()
    with ExitStack() as stack:
        for _ in range(jobs - 1):
            stack.enter_context(_worker(job, threads, waiting, finished))
        import_module("scipy.linalg")  # it brings a second BLAS, which must be loaded to be limited
        stack.enter_context(threadpool_limits(threads))
        own = _taken(waiting)
        for _ in numbers:
            try:
                found = finished.get_nowait()
            except Empty:
                number = next(own, None)
                if number is None:
                    found = finished.get()
                else:
                    found = number, runner(runner.plan.chunks[number])
            if isinstance(found, Exception):
                raise found
            yield found


def _threads_each(jobs: int) -> int:
    """A share of the cores that we may use, and no more than the user allows BLAS."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    allowed = [pool["num_threads"] for pool in threadpool_info()]
    return max(1, min([(cores or 1) // jobs, *allowed]))


def _taken(waiting: deque[int]) -> Iterator[int]:
    """Chunk numbers from a queue that several threads share, until it is empty."""
    with suppress(IndexError):
        while True:
            yield waiting.popleft()


@contextmanager
def _worker(job: bytes, threads: int, waiting: deque[int], finished: _Finished) -> Iterator[None]:
    """A worker process that takes chunks from `waiting`, and is killed when the block ends."""
    settings = dict.fromkeys(_THREAD_SETTINGS, str(threads))
    settings["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
    try:
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | settings,
            # Ctrl-C is for this process, which then ends the workers. The flag says so on Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    except OSError as error:
        raise SystemFailure(f"cannot start a worker: {error}", remedy="Run fewer jobs.") from error
    feeder = threading.Thread(target=_feed, args=(process, job, waiting, finished), daemon=True)
    try:
        feeder.start()
        yield
    finally:
        process.kill()
        process.wait()


def _feed(
    process: subprocess.Popen[bytes], job: bytes, waiting: deque[int], finished: _Finished
) -> None:
    """Hand a worker one chunk after another, once it is ready."""
    requests, replies = process.stdin, process.stdout
    assert requests is not None and replies is not None
    with suppress(ImportError, AttributeError, OSError):  # Linux alone has it
        import fcntl

        # Each read waits for Python's lock while this process solves, so there must be few.
        fcntl.fcntl(replies, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    try:
        with requests, replies:
            send(requests, job)
            outcome_in(receive(replies))
            for number in _taken(waiting):
                send(requests, b"%d" % number)
                finished.put((number, outcome_in(receive(replies))))
    except (EOFError, OSError):
        code = process.wait()
        ending = f"was killed by signal {-code}" if code < 0 else f"ended with code {code}"
        remedy = "If memory ran out, run fewer jobs. --resume goes on from the finished chunks."
        finished.put(SystemFailure(f"a worker {ending}", remedy=remedy))
    except Exception as error:
        finished.put(error)
