"""Connects to a Dask scheduler, and says why where that or the work after it fails."""

from __future__ import annotations

import asyncio
import logging
from collections.abc import Coroutine, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from steadysweep.errors import InputError, SystemFailure

CONNECT_SECONDS = 5.0  # for the scheduler to answer


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A Dask client at that address, with Dask's own logging silenced."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "running on a cluster needs Dask, which is not installed",
            remedy="Install it with: pip install 'dask[distributed]'",
        ) from None
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL + 1)  # it would print tracebacks of what we report ourselves
    try:
        _require_address(address)
        with _reaching(address):
            _briefly(_greet(address))
        with _blaming(_other_versions(address)):
            with _reaching(address):
                client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
            try:
                yield client
            finally:
                with suppress(Exception):
                    client.close(timeout=2)
    finally:
        log.setLevel(level)


@contextmanager
def _reaching(address: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise SystemFailure(
            f"cannot reach a Dask scheduler at {address}: {str(error) or 'no answer'}",
            remedy="Start one with 'dask scheduler', and give the address that it prints.",
        ) from error


@contextmanager
def _blaming(mismatches: Sequence[str]) -> Iterator[None]:
    """Name versions that differ as the likely cause of a failure in the block.

    Near versions often work together. Those that do not look like a lost scheduler or worker.
    """
    try:
        yield
    except SystemFailure as error:
        if not mismatches:
            raise
        raise SystemFailure(
            f"the cluster failed, most likely because versions differ: {'; '.join(mismatches)}",
            remedy="Install the same Dask and Python for this command, the scheduler and every "
            f"worker.\nThe failure was: {error.cause}",
        ) from error


def _other_versions(address: str) -> list[str]:
    """Where the cluster's Dask or Python is not ours, as far as it will say."""
    from distributed.versions import get_versions

    reports: dict[str, list[Any]] = {}

    async def ask() -> None:
        async with _peer(address) as peer:
            reports["the scheduler"] = [await peer.versions()]
            workers = await peer.broadcast(msg={"op": "versions"}, on_error="ignore")
            reports["a worker"] = list(workers.values())

    with suppress(Exception):
        _briefly(ask())
    ours = _releases(get_versions())
    found = (
        f"{who} has {name} {release}, and this command {ours[name]}"
        for who, replies in reports.items()
        for reply in replies
        for name, release in _releases(reply).items()
        if release != ours[name]
    )
    return list(dict.fromkeys(found))


def _releases(report: Any) -> dict[str, str]:
    """The versions that must agree, from Dask's report. Python's patch releases are compatible."""
    packages = report["packages"]
    return {"Dask": packages["distributed"], "Python": ".".join(packages["python"].split(".")[:2])}


def _briefly(question: Coroutine[Any, Any, None]) -> None:
    with ThreadPoolExecutor(1) as apart:  # in a notebook this thread has a loop already
        apart.submit(asyncio.run, asyncio.wait_for(question, CONNECT_SECONDS)).result()


def _peer(address: str) -> Any:
    from distributed import Security, rpc

    return rpc(address, connection_args=Security().get_connection_args("client"))


async def _greet(address: str) -> None:
    """A Client would wait for ever on a port that accepts it and then says nothing."""
    async with _peer(address) as peer:
        if (await peer.identity())["type"] in ("Worker", "Nanny"):
            raise OSError("that is the address of a worker")


def _require_address(address: str) -> None:
    from distributed.comm import get_address_host_port

    try:
        host, port = get_address_host_port(address, strict=False)
    except (ValueError, NotImplementedError):
        host, port = "", 0
    if not host or not 0 < port < 2**16:
        raise InputError(
            f"'{address}' is not the address of a scheduler", remedy="Write tcp://HOST:PORT."
        )
