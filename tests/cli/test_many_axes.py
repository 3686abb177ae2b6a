"""HDF5 has room for 32 dimensions and NumPy for 64, which axes and states must share."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

import steadysweep as ss
from steadysweep.study import run as study

DETUNINGS = [0.0, 1.0, 2.0]


def config(axes, periodic=False):
    idle = {f"p{k}": [0] for k in range(axes - 1)}
    drive = "(1 + p0*cos(t))" if periodic else "1"
    model = {
        "spaces": {"atom": {"levels": ["g", "e"]}},
        "hamiltonian": [f"(Delta + {' + '.join(idle)}) * |e><e|", f"{drive}/2 * |e><g| + h.c."],
        "lindblad": ["|g><e|"],
        "observables": {"excited": "rho(e, e)"},
        "sweep": {**idle, "Delta": DETUNINGS},
    }
    model |= {"floquet": {"frequency": 1, "order": 1}} if periodic else {}
    Path("many.yaml").write_text(json.dumps(model, indent=1))
    return "many.yaml"


@pytest.mark.parametrize(
    ("axes", "periodic", "flags"),
    [(32, False, []), (32, True, []), (30, False, ["--states"]), (29, True, ["--states"])],
)
def test_the_most_axes_are_saved_and_one_more_is_refused(
    run, excited, monkeypatch, axes, periodic, flags
):
    solved = run("solve", config(axes, periodic), "-o", "r.h5", *flags)
    assert (solved.code, "warning" in solved.err) == (0, False)
    np.testing.assert_allclose(run("show", "r.h5").columns["excited"], excited(DETUNINGS))
    monkeypatch.setattr(study, "solve", lambda *given: pytest.fail("the work was begun"))
    refused = run("solve", config(axes + 1, periodic), *flags)
    assert (refused.code, refused.err[:10]) == (2, "many.yaml:")
    assert f"past the limit of {axes}" in refused.err


def test_with_no_file_numpys_limit_holds(run, excited):
    solved = run("solve", config(64), "-o", os.devnull)
    np.testing.assert_allclose(solved.columns["excited"], excited(DETUNINGS))
    assert run("solve", config(65), "-o", os.devnull).code == 2
    assert run("solve", config(63), "-o", os.devnull, "--states").code == 2


def test_python_solves_what_it_cannot_save(excited):
    result = ss.solve(config(33))
    np.testing.assert_allclose(result["excited"].ravel(), excited(DETUNINGS))
    with pytest.raises(ss.InputError, match="33 axes"):
        result.save("r.h5")
    assert sorted(os.listdir()) == ["atom.yaml", "many.yaml"]


def test_an_eigenbasis_that_does_not_fit_is_left_out(excited):
    with pytest.warns(UserWarning, match="no eigenbasis was saved"):
        ss.solve(config(32), eigenbasis=True).save("r.h5")
    np.testing.assert_allclose(ss.read("r.h5")["excited"].ravel(), excited(DETUNINGS))
