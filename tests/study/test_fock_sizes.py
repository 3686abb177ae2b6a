"""{boson: auto}, against the closed forms of a linear and of a Kerr cavity."""

import mpmath
import numpy as np
import pytest
from reference import assert_promised
from scipy import special

import steadysweep as ss
from steadysweep.study import fock_sizes


def cavity(**changes):
    return {
        "spaces": {"c": {"boson": "auto"}},
        "operators": {"a": "destroy(c)"},
        "parameters": {"Delta": 0, "F": 1, "U": 0} | changes.pop("parameters", {}),
        "hamiltonian": ["-Delta * dag(a)*a + U/2 * dag(a)^2 * a^2", "F * a + h.c."],
        "lindblad": "a",
        "observables": {"n": "dag(a)*a"},
    } | changes


def test_a_peak_between_the_pilots_gets_its_size():
    delta = np.array([-90, 0, 50, 60, 70, 80, 90, 100, 110, 120, 130, 140.0])
    result = ss.solve(cavity(sweep={"Delta": delta}), jobs=2)
    assert_promised(result["n"], 1 / (delta**2 + 0.25))
    assert 20 < result.diagnostics.details["fock_size_c"] < 60
    assert not result.diagnostics.warnings


def test_a_bright_branch_past_an_empty_stretch_is_found():
    """Drummond and Walls, J. Phys. A 13, 725 (1980). Sizes near 20 agree on the dim branch."""
    delta, u, f = 5, 0.2, 6.5
    c, z = 2 * (-delta - 0.5j) / u, 2 * (2 * f / u) ** 2
    ratio = mpmath.hyper([], [c + 1, np.conj(c) + 1], z) / mpmath.hyper([], [c, np.conj(c)], z)
    exact = z / 2 / abs(c) ** 2 * float(ratio.real)
    result = ss.solve(cavity(parameters={"Delta": delta, "U": u, "F": f}, tolerance=1e-4))
    assert exact > 10 and result.diagnostics.details["fock_size_c"] < 100
    assert_promised(result["n"], exact, 1e-4)


def test_each_space_gets_its_own_size_and_holds_the_levels_that_are_named():
    config = cavity(
        spaces={"c": {"boson": "auto"}, "b": {"boson": "auto"}},
        hamiltonian=None,
        lindblad=["sqrt(2) * a", "dag(a)", "destroy(b)"],
        observables={"p": "rho(c, 9, 9)", "m": "number(b)"},
    )
    result = ss.solve(config)
    assert_promised(result["p"], 0.5**10)
    assert result.diagnostics.details["fock_size_b"] < 9 < result.diagnostics.details["fock_size_c"]


def test_averages_searches_and_fits_settle_too(tmp_path):
    law = {"Delta": {"type": "gaussian", "sigma": 2}}
    mean = ss.average(cavity(parameters={"F": 0.3}, distribution=law))["n"]
    assert_promised(mean, 0.09 * 2 * np.pi * special.voigt_profile(0, 2, 0.5))
    best = ss.optimize(cavity(parameters={"F": 0.2}, sweep={"Delta": [-30, 9]}), maximize="n")
    assert_promised(best["n"], 0.16)
    delta = np.linspace(-2, 2, 5)
    np.savetxt(
        tmp_path / "n.csv",
        np.c_[delta, 0.04 / (delta**2 + 0.25)],
        header="Delta,n",
        delimiter=",",
        comments="",
    )
    fitted = ss.fit(
        cavity(parameters={"F": 0.05}, sweep={"Delta": delta}), tmp_path / "n.csv", free=["F"]
    )
    assert fitted.values["F"] == pytest.approx(0.2, rel=1e-7)


def test_a_parameter_named_auto_keeps_its_meaning():
    result = ss.solve(cavity(parameters={"auto": 7, "F": 0.01}))
    assert result.diagnostics.details["dimension"] == 7


@pytest.mark.parametrize(("limit", "low"), [("_LARGE", 300), ("_MANY_STATES", 20)])
def test_an_amplifier_is_refused(limit, low, monkeypatch):
    monkeypatch.setattr(fock_sizes, limit, low)
    with pytest.raises(ss.InputError, match="`auto` did not converge") as caught:
        ss.solve(cavity(lindblad=["a", "2 * dag(a)"]))
    assert caught.value.at.line


def test_a_look_far_ahead_that_does_not_fit_is_no_failure(monkeypatch):
    monkeypatch.setenv("STEADYSWEEP_MEMORY", "100MB")
    config = {
        "spaces": {"c": {"boson": "auto"}},
        "lindblad": "displace(c, 0.5) * destroy(c) * displace(c, -0.5)",
    }
    assert ss.solve(config)["n_c"] == pytest.approx(0.25, rel=1e-8)


def test_a_matrix_needs_a_fixed_size():
    with pytest.raises(ss.InputError, match="a matrix has one size"):
        ss.solve(cavity(operators={"a": {"space": "c", "matrix": np.eye(4)}}))
