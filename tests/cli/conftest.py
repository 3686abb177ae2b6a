"""A scratch folder with a two-level atom in it, and ways to run the command there."""

import io
import os
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest

from steadysweep.cli.app import app

ATOM = """\
spaces: {atom: {levels: [g, e]}}
parameters: {Omega: 1, Gamma: 1}
hamiltonian: ["-Delta * |e><e|", "Omega/2 * |e><g| + h.c."]
lindblad: [{rate: Gamma, operator: "|g><e|"}]
observables: {excited: "rho(e, e)"}
sweep:
  Delta: {from: -2, to: 2, points: 5}
"""


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def columns(self):
        return np.genfromtxt(io.StringIO(self.out), delimiter=",", names=True, ndmin=1)


@pytest.fixture(autouse=True)
def atom(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "atom.yaml").write_text(ATOM)
    return ATOM


@pytest.fixture
def excited():
    def closed_form(delta, omega=1.0):
        return omega**2 / (4 * np.asarray(delta) ** 2 + 1 + 2 * omega**2)

    return closed_form


@pytest.fixture
def run(capsys, monkeypatch):
    """Run the command in this process, which is quick."""

    def call(*arguments, stdin=""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        with pytest.raises(SystemExit) as ending:
            app([str(argument) for argument in arguments], prog_name="steadysweep")
        return Run(ending.value.code, *capsys.readouterr())

    return call


@pytest.fixture
def start():
    """Start the command as a process of its own, after the Python statements in `before`."""

    def call(*arguments, before="", env=None, **streams):
        script = f"{before}\nfrom steadysweep.cli import main\nmain()"
        return subprocess.Popen(
            [sys.executable, "-c", script, *arguments],
            env=os.environ | (env or {}),
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams,
        )

    return call
