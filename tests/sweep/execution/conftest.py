"""A map of a two-level atom in many chunks, which reads a file, and ways to run it."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest

import steadysweep as ss
from steadysweep.sweep.chunks import Runner

MAP = """\
spaces: {atom: {levels: [g, e]}}
operators: {lower: {file: lower.npy}}
parameters: {Gamma: 1}
hamiltonian: ["-Delta * |e><e|", "Omega/2 * lower + h.c."]
lindblad: [{rate: Gamma, operator: lower}]
observables: {excited: "rho(e, e)", coherence: "rho(e, g)"}
perturbation: Delta
sweep:
  Omega: {from: 0.5, to: 3, points: 12}
  Delta: {from: -4, to: 4, points: 66000}  # each row fills a chunk
"""
# Makes the command's own chunks slow, so that a test has time to act, and saves every one.
SLOW = """\
import signal, time
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's `&` would have it ignored
from steadysweep.sweep.chunks import Runner
from steadysweep.sweep.execution import checkpoints
checkpoints.SAVE_AFTER, call = 0, Runner.__call__
def slowly(self, chunk):
    time.sleep({} if chunk.rows.start > 2 else 0)
    return call(self, chunk)
Runner.__call__ = slowly
from steadysweep.cli import main
main()
"""


@pytest.fixture(autouse=True)
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "map.yaml").write_text(MAP)
    np.save("lower.npy", [[0.0, 1.0], [0.0, 0.0]])
    return ss.load("map.yaml")


@pytest.fixture
def assert_serial(config):
    """The closed form, and the very numbers of one process."""

    def check(result):
        omega, delta = result["Omega"][:, None], result["Delta"]
        exact = omega * (2 * delta - 1j) / (4 * delta**2 + 1 + 2 * omega**2)
        np.testing.assert_allclose(result["coherence"], exact, rtol=1e-8)
        serial = ss.solve(config)
        np.testing.assert_array_equal(result["excited"], serial["excited"])
        np.testing.assert_array_equal(result.eigenbasis.modes, serial.eigenbasis.modes)

    return check


@pytest.fixture
def solved_here(monkeypatch):
    """The first row of each chunk that this process solves."""
    rows, call = [], Runner.__call__

    def noted(self, chunk):
        rows.append(chunk.rows.start)
        return call(self, chunk)

    monkeypatch.setattr(Runner, "__call__", noted)
    return rows


@pytest.fixture
def start():
    """Start `solve` as a process whose chunks, after the first three, each take `pause` seconds."""
    started = []

    def call(*arguments, pause=600):
        command = [sys.executable, "-c", SLOW.format(pause), "solve", "map.yaml", "-o", "map.h5"]
        with open(os.devnull, "w") as nowhere:
            streams = {"stdout": nowhere, "stderr": subprocess.PIPE, "text": True}
            started.append(subprocess.Popen([*command, *arguments], **streams))
        return started[-1]

    yield call
    for process in started:
        process.kill()
        process.wait()
        process.stderr.close()


@pytest.fixture
def until():
    def wait(condition):
        deadline = time.monotonic() + 120
        while not (found := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return found

    return wait
