"""--jobs."""

import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest
from threadpoolctl import threadpool_info

import steadysweep as ss
from steadysweep.study import run
from steadysweep.study.preparation import prepare
from steadysweep.sweep.chunks import Runner
from steadysweep.sweep.execution import job, processes, worker
from steadysweep.sweep.options import Options


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def worker_of(parent):
    """Libraries start short-lived children of their own as they load."""
    for child in psutil.Process(parent.pid).children():
        with suppress(psutil.NoSuchProcess):
            if "serve()" in " ".join(child.cmdline()):
                return child


@pytest.fixture
def worker_first(monkeypatch, until):
    """Hold this process's first chunk back until a worker has replied with one."""
    replies, read, call = [], processes.outcome_in, Runner.__call__
    monkeypatch.setattr(processes, "outcome_in", lambda reply: replies.append(0) or read(reply))
    monkeypatch.setattr(Runner, "__call__", lambda *a: until(lambda: replies[1:]) and call(*a))
    return replies


def test_two_jobs_give_the_serial_numbers(config, assert_serial, solved_here, worker_first):
    Path("lower.npy").unlink()
    pools, children = threadpool_info(), psutil.Process().children()
    result = ss.solve(config, jobs=2)
    assert len(solved_here) < 12
    assert threadpool_info()[: len(pools)] == pools
    assert psutil.Process().children() == children
    assert_serial(result)


def test_a_script_needs_no_main_guard():
    script = "import steadysweep as ss\nprint('ran')\nprint(ss.solve('map.yaml', jobs=3).name)"
    Path("script.py").write_text(script)
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("ran\nmap\n", "")


def test_a_killed_worker_is_a_system_failure(start, until):
    process = start("--jobs", "2", pause=2)
    until(lambda: worker_of(process)).kill()
    assert "a worker was killed by signal 9" in process.communicate(timeout=120)[1]
    assert process.returncode == 1
    assert not Path("map.h5").exists()


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_workers_end_with_their_parent(start, until, ending):
    process = start("--jobs", "2", "--sweep", "Omega=1:2:100")
    child = until(lambda: worker_of(process))
    until(lambda: child.num_threads() > 1)
    process.send_signal(ending)
    assert "Traceback" not in process.communicate(timeout=120)[1]
    assert process.returncode in (128 + ending, -ending)
    until(lambda: is_gone(child))


def test_a_config_that_its_source_does_not_give_is_refused(config):
    with pytest.raises(ss.InputError, match="altered"):
        ss.solve(replace(config, tolerance=1e-3), jobs=2)


@pytest.mark.parametrize("name", ["modulated_sensor", "vapour_eit", "mollow"])
def test_a_worker_with_little_memory_follows_the_clients_plan(name, monkeypatch):
    config = ss.load(Path(__file__).parents[3] / "configs" / f"{name}.yaml")
    options = Options(states=True)
    plan = prepare(config, options, bool(config.distribution), 3 if config.floquet else None)
    runner = Runner(plan, options)
    expected, sent = runner(plan.chunks[-1]), job.describe(runner)
    monkeypatch.setattr("steadysweep.memory.budget", lambda: 2_000_000)
    np.testing.assert_equal(worker.outcome_in(worker.answer(sent, len(plan.chunks) - 1)), expected)


def test_a_worker_solves_at_the_point_that_replaced_the_axes(config):
    plan = prepare(config, Options(), False, point={"Omega": 2.0, "Delta": 1.0})
    reply = worker.answer(job.describe(Runner(plan, Options())), 0)
    assert worker.outcome_in(reply)["value/0"].item() == pytest.approx(4 / 13)


def test_a_worker_of_another_version_refuses(config, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(job, "__version__", "0.0.0")
        sent = job.describe(Runner(prepare(config, Options(), False), Options()))
    with pytest.raises(ss.SystemFailure, match="this run has 0.0.0"):
        worker.outcome_in(worker.answer(sent, 0))


def test_jobs_do_not_go_with_a_scheduler(config):
    with pytest.raises(ss.InputError, match="--jobs"):
        run.solve(config, Options(jobs=2, scheduler="tcp://127.0.0.1:1"))


def test_a_worker_reads_from_a_pipe_that_is_not_standard_input():
    """On Windows, a read that waits on standard input blocks the loading of libraries."""
    script = (
        "import os; from steadysweep.sweep.execution import worker\n"
        "incoming, replies = worker._private_pipes()\n"
        "print('noise', flush=True); replies.write(b'%r %r' % (os.read(0, 9), incoming.read()))\n"
        "replies.flush()"
    )
    done = subprocess.run([sys.executable, "-c", script], input=b"job", capture_output=True)
    assert (done.stdout, done.stderr) == (b"b'' b'job'", b"noise\n")
