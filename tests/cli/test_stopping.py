"""A signal ends the command though its main thread is deep in LAPACK."""

import os
import signal
from pathlib import Path

import pytest

import steadysweep as ss

# The study becomes one long call, and the signal comes from a thread, as it could not if that call
# held Python's lock. A file shows whether the call ever returned.
IN_LAPACK = """
import os, signal, threading, numpy as np, scipy.linalg, steadysweep.study.run as study
from steadysweep.linalg.spectral.branches import Spectrum
signal.signal(signal.SIGINT, signal.default_int_handler)
def solve(config, options):
    matrix = np.random.default_rng(0).normal(size=(3000, 3000))
    threading.Timer(0.5, os.kill, (os.getpid(), {number})).start()
    try:
        {call}
    finally:
        open("returned", "w")
study.solve = solve
"""
SLOW_WRITE = """
import signal, time, steadysweep.cli.stopping as stopping, steadysweep.output.writer as writer
stopping._GRACE, write = 0.01, writer._write_model
def slowly(*given):
    signal.raise_signal(signal.SIGTERM)
    time.sleep(0.3)
    write(*given)
writer._write_model = slowly
"""


@pytest.mark.parametrize(
    ("number", "call"),
    [
        (signal.SIGINT, "np.linalg.eig(matrix)"),
        (signal.SIGTERM, "Spectrum(matrix[None, None]).eigenvalues"),
    ],
)
def test_a_signal_does_not_wait_for_lapack(start, number, call):
    process = start("solve", "atom.yaml", before=IN_LAPACK.format(number=int(number), call=call))
    assert (process.communicate()[1], process.returncode) == (b"", 128 + number)
    assert not Path("returned").exists()
    assert os.listdir("outputs") == []


def test_a_slow_write_is_still_finished(start):
    process = start("solve", "atom.yaml", "-o", "r.h5", before=SLOW_WRITE)
    assert (process.communicate()[1], process.returncode) == (b"", 128 + signal.SIGTERM)
    assert (sorted(os.listdir()), ss.read("r.h5").name) == (["atom.yaml", "r.h5"], "atom")
