"""`fit` from arguments to files, and what the other commands make of its result."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal

import steadysweep as ss

DELTA = np.linspace(-3, 3, 13)


@pytest.fixture
def scan(excited):
    """As a spreadsheet saves it: a title, semicolons and decimal commas."""
    rows = (f"{d};{excited(d, 1.5)}".replace(".", ",") for d in DELTA)
    Path("scan.csv").write_text("\n".join(["Synthetic scan;", "Delta;Excited", *rows]))
    return "scan.csv"


def printed(done):
    header, *rows = csv.reader(io.StringIO(done.out))
    assert header == ["parameter", "value", "stderr"]
    return {name: (float(value), float(error)) for name, value, error in rows}


def test_a_spreadsheet_is_fitted_saved_shown_and_drawn(run, scan, excited):
    done = run("fit", "atom.yaml", scan, "--free", "Omega,Gamma", "--set", "Gamma=2")
    assert done.code == 0 and "chi-square" in done.err and "warning" not in done.err
    assert_allclose([value for value, _ in printed(done).values()], [1.5, 1], rtol=1e-8)
    assert run("show", "outputs/atom.fit.h5").out == done.out
    assert run("plot", "outputs/atom.fit.h5").code == 0
    assert Path("outputs/atom.fit.png").read_bytes().startswith(b"\x89PNG")
    assert run("plot", "outputs/atom.fit.h5", "--poles").code == 2
    again = run("solve", "outputs/atom.fit.h5").columns
    assert_allclose(again["excited"], excited(again["Delta"], 1.5), rtol=1e-7)


def test_the_file_holds_the_whole_fit(excited):
    data = {"Delta": DELTA, "excited": excited(DELTA, 1.5) + 0.01 * np.sin(7 * DELTA)}
    found = ss.fit("atom.yaml", data | {"excited.err": 0.01}, "Omega,Gamma")
    found.save("fit.h5")
    read = ss.read("fit.h5")
    assert isinstance(read, ss.FitResult) and repr(read) == repr(found)
    for field in ("values", "stderr", "coordinates", "measured", "sigma", "curve", "correlation"):
        np.testing.assert_equal(getattr(read, field), getattr(found, field))
    with xarray.open_datatree("fit.h5", engine="h5netcdf") as tree:
        for group in (tree["fit"], read.to_xarray()):
            assert group["value"].sel(parameter="Gamma") == found.values["Gamma"]
            assert_array_equal(group["measured"].sel(column="excited"), data["excited"])
            assert group.attrs["reduced_chi_square"] == found.reduced_chi_square


def test_the_picture_has_the_data_the_model_between_them_and_the_residuals(excited):
    y = excited(DELTA, 1.5) + 0.01 * np.sin(7 * DELTA)
    found = ss.fit("atom.yaml", {"Delta": DELTA, "excited": y}, "Omega")
    above, below = found.plot().axes
    dots, line = above.lines
    assert_array_equal(dots.get_ydata(), y)
    assert len(line.get_xdata()) > 200
    assert_allclose(line.get_ydata(), excited(line.get_xdata(), found.values["Omega"]))
    assert_allclose(
        below.lines[0].get_ydata(), y - excited(DELTA, found.values["Omega"]), atol=1e-12
    )


def test_a_fit_with_no_axis_is_saved_and_drawn(run):
    Path("repeats.csv").write_text("excited\n0.24\n0.26\n")
    done = run("fit", "atom.yaml", "repeats.csv", "--free=Omega", "--set=Delta=0", "--plot=a.svg")
    assert printed(done)["Omega"][0] == pytest.approx(0.5**0.5)
    assert run("show", "outputs/atom.fit.h5").out == done.out


def test_the_bundled_example_finds_what_its_data_was_made_with(run):
    Path("vapour.yaml").write_text(run("init", "fit_vapour").out)
    Path("vapour.csv").write_text(run("init", "fit_vapour.csv").out)
    truth = {"temperature": 320, "centre": 35, "depth": 70, "power": 1.2}
    done = run("fit", "vapour.yaml", "vapour.csv", "--average", "--free", ",".join(truth))
    assert printed(done).keys() == truth.keys() and "warning" not in done.err
    for name, (value, error) in printed(done).items():
        assert abs(value - truth[name]) < 2 * error < 0.05 * truth[name]


def test_a_bound(run, scan):
    done = run("fit", "atom.yaml", scan, "--free", "Omega", "--bounds", "Omega=:1.25")
    assert printed(done)["Omega"][0] == 1.25 and "stopped at 1.25" in done.err


def test_a_fit_that_does_not_converge_writes_nothing(run):
    Path("high.csv").write_text("Delta,excited\n0,0.7\n1,0.7\n")
    done = run("fit", "atom.yaml", "high.csv", "--free", "Omega")
    assert (done.code, done.out) == (3, "") and "did not converge" in done.err
    assert not list(Path().glob("outputs/*"))


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--bounds", "Omega=3"], "LOW:HIGH"),
        (["--bounds", "Omega=zero:"], "unknown name 'zero'"),
        (["--sigma", "1"], "without --average"),
        (["--jobs", "2"], "does not apply"),
        (["-o", "scan.csv"], "is an input"),
        (["--set", "Delta=0"], "changes from row to row"),
    ],
)
def test_a_wrong_call_is_refused(run, scan, more, message):
    done = run("fit", "atom.yaml", scan, "--free", "Omega", *more)
    assert done.code == 2 and message in done.err
