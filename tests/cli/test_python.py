"""The same studies from Python."""

from pathlib import Path

import numpy as np
import pytest
import yaml

import steadysweep as ss


def test_every_export_exists():
    assert all(getattr(ss, name) is not None for name in dir(ss))
    assert not hasattr(ss, "slove")


def test_solve_takes_a_config_a_path_or_a_dict(atom, excited):
    for source in (ss.load("atom.yaml"), "atom.yaml", Path("atom.yaml"), yaml.safe_load(atom)):
        result = ss.solve(source)
        np.testing.assert_allclose(result["excited"], excited(result.axes["Delta"]), rtol=1e-8)


def test_a_result_in_a_notebook(excited):
    result = ss.solve("atom.yaml", states=True)
    assert repr(result) == "<Result of solve 'atom': excited over (Delta: 5)>"
    assert result.to_xarray().rho.sel(Delta=1, row=1, col=1).item() == pytest.approx(excited(1))
    assert result.plot()._repr_png_().startswith(b"\x89PNG")


def test_average_takes_a_config_a_result_or_the_path_of_either():
    solved = ss.solve("atom.yaml")
    solved.save("r.h5")
    width = np.sqrt(3) / 2  # the half widths of two Lorentzians add
    line = (width + 0.5) / (4 * width) / (solved["Delta"] ** 2 + (width + 0.5) ** 2)
    for source in (ss.load("atom.yaml"), "atom.yaml", solved, "r.h5"):
        averaged = ss.average(source, dist="lorentzian", hwhm=0.5)
        np.testing.assert_allclose(averaged["excited"], line, rtol=1e-8)


def test_failed_points_warn_at_the_callers_line():
    config = ss.load("atom.yaml", set={"Omega": 0, "Delta": 1}, sweep={"Gamma": "0:1:3"})
    with pytest.warns(UserWarning, match="Gamma") as caught:
        assert np.isnan(ss.solve(config)["excited"]).tolist() == [True, False, False]
    assert caught[-1].filename == __file__


@pytest.mark.parametrize(
    ("keywords", "words"), [({"engine": "krilov"}, "'krylov'"), ({"jobs": 0}, "from 1 up")]
)
def test_bad_options(keywords, words):
    with pytest.raises(ss.InputError, match=words):
        ss.solve("atom.yaml", **keywords)
