"""Runs chunks on a Dask cluster. Dask itself repeats the chunks of a worker that is lost."""

from __future__ import annotations

import threading
import time
import uuid
import warnings
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from steadysweep.errors import SystemFailure
from steadysweep.sweep.chunks import Outcome, Runner
from steadysweep.sweep.execution.connection import connected
from steadysweep.sweep.execution.job import SAME_VERSION, describe
from steadysweep.sweep.execution.worker import answer, outcome_in

FIRST_WORKER_SECONDS = 5.0  # for a cluster that has no worker at the start
ABSENCE_SECONDS = 30.0  # during a run: enough for a nanny to restart the only worker
_LOOK_EVERY = 0.5  # seconds between counts of the workers
_AHEAD = 3  # chunks under way for each thread: workers stay busy, and hold few results
_INLINE_BYTES = 200_000  # a larger job is sent once, and not with every chunk
_RESUME = "Once the cluster is back, --resume goes on from the finished chunks."


def on_cluster(runner: Runner, numbers: Sequence[int]) -> Generator[tuple[int, Outcome]]:
    """The number and outcome of each of these chunks, as the cluster finishes them."""
    address, job = str(runner.options.scheduler), describe(runner)
    with connected(address) as client:
        threads = _threads(client, address, FIRST_WORKER_SECONDS)
        name = f"steadysweep-{uuid.uuid4().hex}"
        sent = job if len(job) <= _INLINE_BYTES else _stored(client, job)
        waiting, under_way, looked = iter(numbers), 0, time.monotonic()
        finished: SimpleQueue[tuple[int, bytes | BaseException]] = SimpleQueue()
        while True:
            for number in islice(waiting, max(0, _AHEAD * threads - under_way)):
                try:
                    future = client.submit(answer, sent, number, key=(name, number))
                except Exception as error:
                    raise _lost(address) from error
                # Fetching blocks for as long as a lost result has no worker to make it again.
                fetcher = threading.Thread(target=_fetch, args=(future, number, finished))
                fetcher.daemon = True
                fetcher.start()
                under_way += 1
            if not under_way:
                return
            with suppress(Empty):
                number, reply = finished.get(timeout=_LOOK_EVERY)
                if isinstance(reply, BaseException):
                    raise _explained(reply, address) from reply
                under_way -= 1
                yield number, outcome_in(reply)
            if time.monotonic() - looked > _LOOK_EVERY:
                threads, looked = _threads(client, address, ABSENCE_SECONDS), time.monotonic()


def _stored(client: Any, job: bytes) -> Any:
    """A future that holds the job: a task, as scattered data would be lost with its worker."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(bytes, job, pure=False)


def _fetch(future: Any, number: int, finished: SimpleQueue[Any]) -> None:
    try:
        finished.put((number, future.result()))
    except BaseException as error:  # a cancellation is no Exception
        finished.put((number, error))


def _threads(client: Any, address: str, patience: float) -> int:
    """How many chunks the cluster can run at once, after waiting a while for that to be any."""
    deadline = time.monotonic() + patience
    while True:
        try:
            counts = client.sync(client.nthreads, callback_timeout=ABSENCE_SECONDS)
        except Exception as error:
            raise _lost(address) from error
        if counts:
            return sum(counts.values())
        if time.monotonic() > deadline:
            raise SystemFailure(
                f"the Dask scheduler at {address} has had no workers for {patience:g} s",
                remedy=f"Start some with 'dask worker {address}'.",
            )
        time.sleep(_LOOK_EVERY / 2)


def _lost(address: str) -> SystemFailure:
    return SystemFailure(f"the Dask scheduler at {address} was lost", remedy=_RESUME)


def _explained(error: BaseException, address: str) -> SystemFailure:
    from distributed import KilledWorker

    if isinstance(error, KilledWorker):
        return SystemFailure(
            "one chunk ended every worker that tried it",
            remedy="They may have run out of memory: give each more, or fewer threads.",
        )
    if isinstance(error, CancelledError | OSError) or not isinstance(error, Exception):
        return _lost(address)
    cause = f"a chunk failed on the cluster: {type(error).__name__}: {error}"
    return SystemFailure(cause, remedy=SAME_VERSION)
