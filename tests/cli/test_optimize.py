"""`steadysweep optimize`."""

import pytest

import steadysweep as ss

STEEPEST = ("optimize", "atom.yaml", "--maximize", "diff(excited, Delta)")


def test_prints_one_row_and_saves_it(run):
    done = run(*STEEPEST, "--jobs", 1, "--no-eigenbasis")
    assert done.code == 0 and "Wrote outputs/atom.optimize.h5" in done.err
    assert done.columns.dtype.names == ("Delta", "excited", "objective")
    assert done.columns.tolist() == [pytest.approx((-0.5, 0.25, 0.25), rel=1e-12)]
    saved = ss.read("outputs/atom.optimize.h5")
    assert saved.diagnostics.details["maximize"] == "diff(excited, Delta)"
    assert run("show", "outputs/atom.optimize.h5").out == done.out


def test_a_bound_is_named(run, excited):
    done = run("optimize", "atom.yaml", "--sweep", "Delta=-1:3:2", "--minimize", "excited")
    assert done.code == 0 and "minimum lies on the upper bound of 'Delta', 3" in done.err
    assert done.columns.tolist() == [pytest.approx((3, excited(3)))]


def test_average(run):
    # A Lorentzian law adds its half width to the line's, which is steepest at 1 / sqrt(3) of it.
    done = run(*STEEPEST, "--average", "--hwhm", "sqrt(3)/2")
    assert done.columns["Delta"] == pytest.approx([-1], rel=1e-10)


def test_python_takes_the_same_words():
    assert ss.optimize("atom.yaml", minimize="diff(excited, Delta)")["Delta"] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("arguments", "code", "said"),
    [
        (STEEPEST[:2], 2, "either --maximize or --minimize"),
        ((*STEEPEST, "--minimize", "excited"), 2, "either --maximize or --minimize"),
        ((*STEEPEST[:3], "exited"), 2, "Did you mean the observable 'excited'?"),
        ((*STEEPEST[:3], "excited +"), 2, "--maximize:1:"),
        ((*STEEPEST, "--set", "Delta=0"), 2, "no swept range"),
        ((*STEEPEST, "--average"), 2, "no distribution"),
        ((*STEEPEST, "--sigma", 1), 2, "--sigma does not apply without --average"),
        ((*STEEPEST, "--jobs", 2), 2, "--jobs does not apply"),
        ((*STEEPEST, "--eigenbasis"), 2, "--eigenbasis does not apply"),
        ((*STEEPEST, "--resume"), 2, "--resume"),
        ((*STEEPEST, "--set", "Omega=0"), 3, "is 0 throughout"),
    ],
)
def test_refusals_write_nothing(run, tmp_path, arguments, code, said):
    done = run(*arguments)
    assert (done.code, done.out) == (code, "") and said in done.err
    assert not list(tmp_path.rglob("*.h5"))
