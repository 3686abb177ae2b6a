"""The far side of a run: answers a chunk's number with its outcome, or with what went wrong."""

from __future__ import annotations

import os
import threading
from dataclasses import asdict
from queue import SimpleQueue
from typing import IO

from steadysweep import errors
from steadysweep.errors import Position, SteadysweepError, SystemFailure
from steadysweep.sweep.chunks import Outcome, Runner
from steadysweep.sweep.execution.job import rebuild
from steadysweep.sweep.execution.packing import pack, receive, send, unpack

_latest = threading.local()  # a Runner serves one thread, and a Dask worker may have several


def answer(job: bytes, number: int | None) -> bytes:
    """The reply for one chunk. With no number it only builds the model."""
    try:
        runner = _runner_for(job)
        return pack(None, {} if number is None else runner(runner.plan.chunks[number]))
    except SteadysweepError as error:
        failure = error
    except MemoryError:
        failure = SystemFailure(
            "a worker ran out of memory", remedy="Run fewer workers on each machine."
        )
    place = failure.at and asdict(failure.at)
    return pack([type(failure).__name__, failure.cause, place, failure.remedy], {})


def outcome_in(reply: bytes) -> Outcome:
    """What `answer` found, or the error that it met, raised again."""
    failure, outcome = unpack(reply)
    if failure is None:
        return outcome
    name, cause, place, remedy = failure
    raise getattr(errors, name, SystemFailure)(cause, place and Position(**place), remedy)


def _runner_for(job: bytes) -> Runner:
    if getattr(_latest, "job", None) != job:
        _latest.runner, _latest.job = rebuild(job), job
    return _latest.runner


def serve() -> None:
    """Be a local worker: read the job and then numbers from standard input, until it closes."""
    incoming, replies = _private_pipes()
    requests: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        # The pipe closes however the parent ends, and this thread sees it in the midst of a chunk.
        try:
            while True:
                requests.put(receive(incoming))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    job, number = requests.get(), None
    while True:
        reply = answer(job, number)
        try:
            send(replies, reply)
        except OSError:  # the parent has gone: EPIPE, or on Windows EINVAL
            os._exit(0)
        number = int(requests.get())


def _private_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """The pipes from and to the parent, moved off the standard streams.

    What a library prints must not pass for a reply. And on Windows, a library that is loaded looks
    at standard input, and would hang for as long as a thread waits to read from it.
    """
    incoming, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    return incoming, replies
