"""--scheduler, on a real cluster that listens on this machine alone."""

import json
import socket
import subprocess
import sys
from types import SimpleNamespace

import distributed
import numpy as np
import pytest
from distributed import Client

import steadysweep as ss
from steadysweep.study import run
from steadysweep.study.preparation import prepare
from steadysweep.sweep.execution import cluster, connection
from steadysweep.sweep.gather import sweep
from steadysweep.sweep.options import Options

DASK = [sys.executable, "-m", "dask"]
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def scheduler(tmp_path, until):
    """In a process of its own: one in this process can hang as it closes under a client."""
    file = tmp_path / "scheduler.json"
    command = [*DASK, "scheduler", *LOCAL, "--port", "0", "--scheduler-file", str(file)]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        try:
            until(lambda: file.exists() and file.read_text().rstrip().endswith("\n}"))
            address = json.loads(file.read_text())["address"]
            yield SimpleNamespace(address=address, kill=process.kill)
        finally:
            process.kill()


@pytest.fixture
def add_workers(scheduler, tmp_path, until):
    """Workers as users start them, in a folder that has none of the config's files."""
    workers, folder = [], tmp_path / "elsewhere"
    folder.mkdir()
    command = [*DASK, "worker", scheduler.address, *LOCAL, "--no-nanny"]
    command += ["--local-directory", ".", "--nthreads", "2"]

    def add(count):
        for _ in range(count):
            workers.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
        with Client(scheduler.address, set_as_default=False) as client:
            until(lambda: len(client.nthreads()) == count)
        return workers

    yield add
    for worker in workers:
        worker.kill()
        worker.wait()


def midway(address, action):
    pending = [action]

    def progress(done, total):
        if done and pending:
            pending.pop()()

    return Options(scheduler=address, progress=progress)


def test_a_worker_killed_midway_changes_nothing(
    config, scheduler, add_workers, assert_serial, solved_here, monkeypatch
):
    first, second = add_workers(2)
    address = scheduler.address
    monkeypatch.setattr(cluster, "_AHEAD", 1)
    result = run.solve(config, midway(address, first.kill))
    assert first.wait() == -9
    assert not solved_here
    assert_serial(result)

    # The worker that is left serves other runs: one too large to send with every chunk,
    monkeypatch.setattr(cluster, "_INLINE_BYTES", 0)
    small = ss.load("map.yaml", set={"Omega": 1}, sweep={"Delta": "0:1:3"})
    found = ss.average(ss.solve(small), dist="lorentzian", hwhm=0, scheduler=address)
    np.testing.assert_allclose(found["excited"], [1 / 3, 1 / 4, 1 / 7])

    # one that fails there with an error of ours,
    options = Options(scheduler=address)
    plan = prepare(small, options, False)
    object.__setattr__(plan, "room", 1)
    with pytest.raises(ss.InputError, match="memory limit"):
        sweep(plan, options)

    # and one that loses it too.
    monkeypatch.setattr(cluster, "ABSENCE_SECONDS", 1.0)
    with pytest.raises(ss.SystemFailure, match="no workers"):
        run.solve(config, midway(address, second.kill))


def test_a_scheduler_that_goes_away(config, scheduler, add_workers, monkeypatch):
    add_workers(1)
    monkeypatch.setattr(cluster, "ABSENCE_SECONDS", 2.0)
    with pytest.raises(ss.SystemFailure, match="Dask scheduler"):
        run.solve(config, midway(scheduler.address, scheduler.kill))


def test_another_version_of_dask_is_named_as_the_cause(config, scheduler, add_workers, monkeypatch):
    add_workers(1)
    theirs, ours = distributed.__version__, distributed.versions.get_versions()
    ours["packages"]["distributed"] = "2001.1.0"
    monkeypatch.setattr(distributed.versions, "get_versions", lambda *packages: ours)
    monkeypatch.setattr(distributed, "Client", lambda address: None)  # other arguments, as then
    with pytest.raises(ss.SystemFailure, match="versions differ") as caught:
        ss.solve(config, scheduler=scheduler.address)
    for who in ("the scheduler", "a worker"):
        assert f"{who} has Dask {theirs}, and this command 2001.1.0" in caught.value.cause


def test_a_scheduler_with_no_workers(config, scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "FIRST_WORKER_SECONDS", 0.1)
    with pytest.raises(ss.SystemFailure, match="dask worker tcp://127.0.0.1"):
        ss.solve(config, scheduler=scheduler.address)


@pytest.mark.parametrize("listening", [False, True])
def test_a_port_with_no_scheduler(config, monkeypatch, listening):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listening:
            ours.listen()
        with pytest.raises(ss.SystemFailure, match="cannot reach"):
            ss.solve(config, scheduler=f"127.0.0.1:{ours.getsockname()[1]}")


@pytest.mark.parametrize("address", ["", "tcp://", "tcp://127.0.0.1:port", "nothing://127.0.0.1:1"])
def test_what_is_no_address(config, address):
    with pytest.raises(ss.InputError, match="HOST:PORT"):
        ss.solve(config, scheduler=address)


def test_without_dask_it_says_what_to_install(config, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ss.InputError, match=r"pip install 'dask\[distributed\]'"):
        ss.solve(config, scheduler="tcp://127.0.0.1:1")
