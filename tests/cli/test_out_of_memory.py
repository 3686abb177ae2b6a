"""A lack of memory is the machine's failure, whichever library meets it and however it says so."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse.linalg

from steadysweep.linalg import solvers

CAVITY = """\
spaces: {mode: {boson: 24}}
hamiltonian: "F * destroy(mode) + h.c."
lindblad: ["destroy(mode)"]
observables: {n: "dag(destroy(mode)) * destroy(mode)"}
sweep: {F: [0.1, 0.2]}
"""
SUPERLU = [
    RuntimeError("SUPERLU_MALLOC fails for buf in intCalloc() at line 173 in file memory.c"),
    RuntimeError("Malloc fails for local work[]."),
    SystemError("gstrf was called with invalid arguments"),
    MemoryError(),
]


def failing(error):
    def fail(*arguments, **keywords):
        raise error

    return fail


@pytest.mark.parametrize("error", SUPERLU, ids=repr)
@pytest.mark.parametrize("step", ["factorize", "solve"])
def test_superlu_out_of_memory_is_no_zero_pivot(run, monkeypatch, error, step):
    Path("cavity.yaml").write_text(CAVITY)
    factors = SimpleNamespace(solve=failing(error))
    splu = failing(error) if step == "factorize" else lambda *given, **options: factors
    monkeypatch.setattr(scipy.sparse.linalg, "splu", splu)
    monkeypatch.setattr(solvers, "by_fronts", lambda system: False)
    ended = run("solve", "cavity.yaml", "--engine", "direct")
    assert (ended.code, ended.out) == (1, "")
    assert "out of memory" in ended.err


def test_out_of_memory_does_not_blame_a_matrix_file(run, monkeypatch, atom):
    np.save("x.npy", np.eye(2))
    Path("atom.yaml").write_text(atom.replace('"rho(e, e)"', "x") + "operators: {x: {file: x.npy}}")
    monkeypatch.setattr(np, "load", failing(MemoryError()))
    ended = run("solve", "atom.yaml")
    assert (ended.code, "out of memory" in ended.err) == (1, True)
