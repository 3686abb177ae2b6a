"""`solve` and `average`, from the arguments to the table and the file."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from scipy.special import voigt_profile

import steadysweep as ss

DELTA = np.linspace(-2, 2, 5)
# With no drive and no decay, every mixture of g and e is steady.
ONE_BAD_POINT = ("--set", "Omega=0", "--set", "Delta=1", "--sweep", "Gamma=0:1:3")


def test_the_table_and_the_file_hold_the_line(run, excited):
    done = run("solve", "atom.yaml")
    assert (done.code, done.columns.dtype.names) == (0, ("Delta", "excited"))
    np.testing.assert_allclose(done.columns["excited"], excited(DELTA), rtol=1e-8)
    np.testing.assert_array_equal(ss.read("outputs/atom.h5")["excited"], done.columns["excited"])
    assert os.listdir("outputs") == ["atom.h5"]
    assert "outputs/atom.h5" in done.err


def test_set_drops_an_axis_and_sweep_adds_one(run, excited):
    done = run("solve", "atom.yaml", "--set", "Delta = 1/2", "--sweep", "Omega=1:3:3", "-q")
    assert (done.columns.dtype.names, done.err) == (("Omega", "excited"), "")
    np.testing.assert_allclose(done.columns["excited"], excited(0.5, np.arange(1, 4)), rtol=1e-8)


def test_options_reach_the_file(run):
    options = ["--engine=direct", "--states", "--no-eigenbasis", "--tolerance=1e-6"]
    assert run("solve", "atom.yaml", "-o", "r.h5", *options).code == 0
    saved = ss.read("r.h5")
    assert (saved.diagnostics.direct_points, saved.diagnostics.tolerance) == (5, 1e-6)
    assert (saved.states.shape, saved.eigenbasis) == ((5, 2, 2), None)


def test_the_saved_eigenbasis_alone_gives_the_sweep(run, excited):
    run("solve", "atom.yaml", "--eigenbasis")
    basis = ss.read("outputs/atom.h5").eigenbasis
    u = (DELTA - basis.base)[:, None]
    population = basis.rho0[1, 1] - (u / (1 + u * basis.eigenvalues)) @ basis.modes[:, 1, 1]
    np.testing.assert_allclose(population, excited(DELTA), rtol=1e-8)


def test_standard_input_with_a_plot(run, atom, excited):
    done = run("solve", "-", "--plot", "line.png", "--format", "json", stdin=atom)
    assert json.loads(done.out)[2] == {"Delta": 0.0, "excited": pytest.approx(excited(0))}
    assert Path("line.png").read_bytes().startswith(b"\x89PNG")


def test_a_result_is_enough_to_run_again(run, atom, excited):
    Path("points.csv").write_text("Delta\n0.5\n1.5\n")
    Path("atom.yaml").write_text(atom.replace("from: -2, to: 2, points: 5", "file: points.csv"))
    run("solve", "atom.yaml", "--set", "Omega=2", "-o", "first.h5")
    os.remove("points.csv")
    os.remove("atom.yaml")
    np.testing.assert_allclose(run("solve", "first.h5").columns["excited"], excited([0.5, 1.5], 2))


def test_failed_points_are_written_and_named_even_when_quiet(run):
    done = run("solve", "atom.yaml", *ONE_BAD_POINT, "--quiet", "--format", "json")
    assert (done.code, json.loads(done.out)[0]["excited"]) == (4, None)
    assert "Gamma" in done.err
    assert ss.read("outputs/atom.h5").diagnostics.failed_points == 1


def test_warnings_are_printed_even_when_quiet(run):
    Path("cavity.yaml").write_text(
        "spaces: {c: {boson: 3}}\nhamiltonian: 5 * destroy(c) + h.c.\nlindblad: [destroy(c)]"
    )
    done = run("solve", "cavity.yaml", "--quiet")
    assert (done.code, done.err[:9]) == (0, "warning: ")


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["--set", "Omega=0", "--set", "Gamma=0"], 3, "unique"),
        (["--set", "Omgea=1"], 2, "Omega"),
        (["--set", "Omega"], 2, "--set g=0.5"),
        (["--sigma", "1"], 2, "--sigma"),
        (["--jobs", "0"], 2, "--jobs"),
        (["--plot", "line.gif"], 2, ".png"),
    ],
)
def test_a_failure_leaves_the_earlier_result(run, arguments, code, words):
    Path("r.h5").write_text("earlier")
    done = run("solve", "atom.yaml", "-o", "r.h5", *arguments)
    assert (done.code, done.out, Path("r.h5").read_text()) == (code, "", "earlier")
    assert words in done.err


def test_many_configs_make_one_table_and_a_failure_stops_none(run, atom, excited):
    Path("bad.yaml").write_text(atom.replace("Omega/2", "Omgea/2"))
    Path("strong.yaml").write_text(atom.replace("Omega: 1", "Omega: 3"))
    sources = ["atom.yaml", "bad.yaml", "absent.yaml", "strong.yaml"]
    done = run("solve", *sources, "-o", "new/", "--plot", "new/")
    assert done.code == 2
    assert "bad.yaml:3:" in done.err
    assert done.err.endswith("bad.yaml, absent.yaml\n")
    assert sorted(os.listdir("new")) == ["atom.h5", "atom.png", "strong.h5", "strong.png"]
    np.testing.assert_allclose(done.columns["excited"], [*excited(DELTA), *excited(DELTA, 3)])
    rows = json.loads(run("solve", *sources, "--format", "json").out)
    assert [row["config"] for row in rows] == ["atom"] * 5 + ["strong"] * 5


def test_the_second_config_of_a_name_does_not_replace_the_first(run, atom, excited):
    Path("other.yaml").write_text("name: atom\n" + atom.replace("Omega: 1", "Omega: 3"))
    done = run("solve", "atom.yaml", "other.yaml")
    assert (done.code, "same name" in done.err) == (2, True)
    np.testing.assert_allclose(ss.read("outputs/atom.h5")["excited"], excited(DELTA))


def test_a_bare_average_takes_the_newest_result_of_solve(run, atom):
    Path("old.yaml").write_text(atom.replace("Omega: 1", "Omega: 3"))
    run("solve", "old.yaml")
    os.utime("outputs/old.h5", (0, 0))
    run("solve", "atom.yaml")
    Path("outputs/broken.h5").write_text("newer, and not a result")
    width = np.sqrt(3) / 2
    for sigma in (1.5, 0.5):  # the second time, the newest file is an average
        done = run("average", "--dist", "gaussian", "--sigma", sigma)
        assert (done.code, "Averaging outputs/atom.h5" in done.err) == (0, True)
        voigt = np.pi / (4 * width) * voigt_profile(DELTA, sigma, width)
        np.testing.assert_allclose(done.columns["excited"], voigt, rtol=1e-8)
    saved = ss.read("outputs/atom.average.h5")
    assert (saved.command, saved.diagnostics.details["eigenbasis"] in done.err) == ("average", True)


def test_a_bare_average_with_nothing_to_take(run):
    done = run("average")
    assert (done.code, "no result of solve" in done.err) == (2, True)
