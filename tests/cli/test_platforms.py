"""--memory, and what differs on Windows."""

import errno
import io
import sys

import pytest

from steadysweep.cli import console
from steadysweep.errors import SystemFailure


@pytest.mark.parametrize("command", ["solve", "check"])
def test_a_run_past_the_memory_that_was_given_is_refused(run, command):
    ended = run(command, "atom.yaml", "--sweep", "Delta=0:1:20000000", "--memory", "100MB")
    assert ended.code == 2 and "past the memory limit of 100 MB" in ended.err
    assert run(command, "atom.yaml", "--memory", "100MB").code == 0


def test_a_size_needs_its_unit(run):
    ended = run("optimize", "atom.yaml", "--maximize", "excited", "--memory", "8")
    assert ended.code == 2 and "--memory needs a size" in ended.err


class ClosedOnWindows(io.StringIO):
    def write(self, text):
        raise OSError(errno.EINVAL, "Invalid argument")


def test_an_invalid_argument_is_a_closed_pipe_on_windows_alone(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", ClosedOnWindows())
        patch.setattr(sys, "platform", "win32")
        assert console.write("row") is False
        patch.setattr(sys, "platform", "linux")
        with pytest.raises(SystemFailure, match="Invalid argument"):
            console.write("row")
