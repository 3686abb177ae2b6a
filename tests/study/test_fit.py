"""Fits against closed forms of the model, fitted by SciPy or solved by linear algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit
from scipy.special import voigt_profile

import steadysweep as ss

pytestmark = pytest.mark.filterwarnings("error")

DETUNINGS = np.linspace(-4, 4, 21)


def atom(observables=(), **parameters):
    start = {"Omega": 1, "gamma": 1, "centre": 0, "dephasing": 0, "scale": 1, "offset": 0}
    return {
        "spaces": {"atom": {"levels": ["g", "e"]}},
        "parameters": start | parameters,
        "hamiltonian": ["(centre - Delta) * |e><e|", "Omega/2 * |g><e| + h.c."],
        "lindblad": ["sqrt(gamma) * |g><e|", "sqrt(dephasing) * |e><e|"],
        "observables": {"y": "offset + scale * rho(e, e)", "x": "rho(e, g)", **dict(observables)},
        "sweep": {"Delta": {"from": -1, "to": 1, "points": 3}},
    }


def excited(delta, omega=1.0, gamma=1.0, centre=0.0, dephasing=0.0):
    width = (gamma + dephasing) / 2
    pumping = omega**2 * width / 2 / (width**2 + (delta - centre) ** 2)
    return pumping / (gamma + 2 * pumping)


def noise(size, seed=0, count=None):
    return size * np.random.default_rng(seed).standard_normal(count or len(DETUNINGS))


def listed(by_name):
    return np.array(list(by_name.values()))


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("engine", ["auto", "dense", "krylov", "direct"])
def test_values_and_errors_are_those_of_a_fit_to_the_closed_form(weighted, engine):
    sigma = np.linspace(0.002, 0.006, 21) if weighted else None
    y = excited(DETUNINGS, 1.4, 0.8, 0.3) + noise(sigma if weighted else 0.004)
    data = {"Delta": DETUNINGS, "y": y} | ({"y.err": sigma} if weighted else {})
    found = ss.fit(atom(), data, "Omega,gamma,centre", engine=engine)
    best, covariance = curve_fit(excited, DETUNINGS, y, [1, 1, 0], sigma, weighted, ftol=1e-14)
    errors = np.sqrt(np.diag(covariance))
    residual = (excited(DETUNINGS, *best) - y) / (sigma if weighted else 1)
    assert_allclose((listed(found.values) - best) / errors, 0, atol=1e-4)
    assert_allclose(listed(found.stderr), errors, rtol=1e-4)
    assert_allclose(found.correlation, covariance / np.outer(errors, errors), atol=1e-4)
    assert found.reduced_chi_square == pytest.approx(residual @ residual / 18)
    assert_allclose(found["y"], excited(DETUNINGS, *best), rtol=1e-5)


@pytest.mark.filterwarnings("ignore:the reduced chi-square")
def test_standard_errors_match_the_scatter_of_repeats():
    """Two observables without errors, whose noise is in no proportion to their sizes."""
    config, truth, pulls = atom({"z": "1e6 * rho(g, g)"}), np.array([1.2, 0.2]), []
    exact = excited(DETUNINGS, 1.2, centre=0.2)
    for seed in range(120):
        y, z = exact + noise(0.01, seed), 1e6 * (1 - exact + noise(0.001, 1000 + seed))
        found = ss.fit(config, {"Delta": DETUNINGS, "y": y, "z": z}, ["Omega", "centre"])
        pulls.append((listed(found.values) - truth) / listed(found.stderr))
    # Student's law for 19 degrees of freedom is 1.06 wide; 120 draws show that to 7%.
    assert_allclose(np.std(pulls, axis=0), 1.06, atol=0.2)
    assert_allclose(np.mean(pulls, axis=0), 0, atol=0.3)


@pytest.mark.parametrize(("time", "size"), [(1e-9, 1e12), (1e9, 1e-15)])
def test_units_do_not_matter(time, size):
    y = size * (0.1 + 3 * excited(DETUNINGS, gamma=0.7, centre=0.3))
    config = atom(Omega=time, gamma=time, scale=size)
    found = ss.fit(config, {"Delta": DETUNINGS * time, "y": y}, "gamma,centre,scale,offset")
    assert_allclose(listed(found.values), [0.7 * time, 0.3 * time, 3 * size, 0.1 * size], rtol=1e-8)


def test_a_scale_that_starts_at_zero():
    data = {"Delta": DETUNINGS, "y": 2 * excited(DETUNINGS, gamma=1.5)}
    assert_allclose(listed(ss.fit(atom(scale=0), data, "gamma,scale").values), [1.5, 2], rtol=1e-8)


def test_scattered_points_in_an_axis_and_a_parameter():
    delta, omega = noise(2, 1, 30), 1 + noise(0.3, 2, 30)
    found = ss.fit(atom(), {"Delta": delta, "Omega": omega, "y": excited(delta, omega, 2)}, "gamma")
    assert found.values["gamma"] == pytest.approx(2, rel=1e-8)


def test_a_complex_observable():
    x = 0.7 * (2 * DETUNINGS - 1j) / (1 + 4 * DETUNINGS**2 + 2 * 0.7**2)
    for columns in ({"x": x}, {"x.im": x.imag}):
        found = ss.fit(atom(Omega=0.6), {"Delta": DETUNINGS, **columns}, "Omega")
        assert found.values["Omega"] == pytest.approx(0.7, rel=1e-8)


def test_the_width_of_a_distribution():
    law = {"distribution": {"centre": {"type": "gaussian", "sigma": "sqrt(T)"}}}
    y = np.pi / 4 / 0.75**0.5 * voigt_profile(DETUNINGS - 0.4, 1.5, 0.75**0.5)
    found = ss.fit(atom(T=30) | law, {"Delta": DETUNINGS, "y": y}, "T,centre", average=True)
    assert_allclose(listed(found.values), [2.25, 0.4], rtol=1e-7)


def test_a_spectrum_with_an_axis_that_the_others_do_not_need():
    config = atom({"S": "spectrum(|e><g|, |g><e|, w)"}, Omega=0, up=0.5)
    config["lindblad"] = ["sqrt(gamma) * |g><e|", "sqrt(up) * |e><g|"]
    config["sweep"] = {"Delta": [0], "w": [0, 1]}
    data = {"w": DETUNINGS, "S": 0.2 / (DETUNINGS**2 + 1.1**2)}
    assert_allclose(listed(ss.fit(config, data, "gamma,up").values), [2, 0.2], rtol=1e-7)
    assert ss.fit(config, {"y": [0.19, 0.21]}, "up").values["up"] == pytest.approx(0.25)


def test_a_step_into_a_negative_rate_is_taken_back():
    data = {"Delta": DETUNINGS, "y": excited(DETUNINGS, dephasing=0.01)}
    found = ss.fit(atom(dephasing=30), data, "dephasing,Omega")
    assert_allclose(listed(found.values), [0.01, 1], rtol=1e-7)


@pytest.mark.parametrize("start", [0, 2])
def test_data_that_wants_a_negative_rate_ends_at_zero_with_the_rest_fitted(start):
    y = excited(DETUNINGS, 1.3, dephasing=-0.1)
    with pytest.warns(UserWarning, match="'dephasing' stopped at 0,"):
        found = ss.fit(atom(dephasing=start), {"Delta": DETUNINGS, "y": y}, "dephasing,Omega")
    best, _ = curve_fit(excited, DETUNINGS, y, [1], ftol=1e-14)
    assert_allclose(listed(found.values), [0, *best], rtol=1e-6)


def test_a_minimum_where_the_slope_is_zero():
    y = excited(DETUNINGS, 1.3, dephasing=-0.1)
    with pytest.warns(UserWarning, match="'root' stopped at"):
        found = ss.fit(atom(root=1, dephasing="root^2"), {"Delta": DETUNINGS, "y": y}, "root,Omega")
    best, _ = curve_fit(excited, DETUNINGS, y, [1], ftol=1e-14)
    assert_allclose(listed(found.values), [0, *best], rtol=1e-5, atol=1e-3)


def test_bounds_hold():
    y = excited(DETUNINGS, 1.4, 2)
    with pytest.warns(UserWarning, match="'gamma' stopped at 1.5,"):
        found = ss.fit(
            atom(), {"Delta": DETUNINGS, "y": y}, "Omega,gamma", bounds={"gamma": (None, "3/2")}
        )
    best, _ = curve_fit(lambda x, omega: excited(x, omega, 1.5), DETUNINGS, y, [1], ftol=1e-14)
    assert_allclose(listed(found.values), [*best, 1.5], rtol=1e-6)


def test_parameters_that_cannot_be_told_apart_are_named():
    y = 0.1 + 2 * excited(DETUNINGS) + noise(0.01)
    config = atom({"y": "offset + scale * gain * rho(e, e)"}, gain=3)
    with pytest.warns(UserWarning, match="cannot tell 'scale' and 'gain' apart"):
        found = ss.fit(config, {"Delta": DETUNINGS, "y": y}, "scale,gain,offset")
    (slope, offset), covariance = np.polyfit(excited(DETUNINGS), y, 1, cov=True)
    assert found.values["scale"] * found.values["gain"] == pytest.approx(slope)
    assert found.values["offset"] == pytest.approx(offset)
    assert_allclose(listed(found.stderr), [np.inf, np.inf, covariance[1, 1] ** 0.5])


@pytest.mark.parametrize("seed", range(4))
def test_a_direction_that_is_not_fixed_does_not_land_on_a_distant_bound(seed):
    """A Lorentzian has one width and one height, for these three parameters."""
    y = excited(DETUNINGS, 1.3) + noise(0.01, seed)
    bounds = {"gamma": (0.01, 9), "scale": (0.1, 9)}
    with pytest.warns(UserWarning, match="cannot tell 'Omega', 'gamma' and 'scale' apart"):
        found = ss.fit(atom(), {"Delta": DETUNINGS, "y": y}, "Omega,gamma,scale", bounds=bounds)
    best, _ = curve_fit(excited, DETUNINGS, y, [1, 1], ftol=1e-14)
    assert_allclose(found["y"], excited(DETUNINGS, *best), rtol=1e-5)


def test_a_parameter_with_no_effect_is_named():
    data = {"Delta": DETUNINGS, "y": excited(DETUNINGS, 2)}
    with pytest.warns(UserWarning, match="does not fix 'idle'"):
        found = ss.fit(atom(idle=3), data, "Omega,idle")
    assert found.values == pytest.approx({"Omega": 2, "idle": 3})
    with pytest.raises(ss.NoAnswerError, match="no free parameter has an effect"):
        ss.fit(atom(idle=3), data, "idle")


def test_a_parameter_that_runs_away_is_no_answer():
    with pytest.raises(ss.NoAnswerError, match="did not converge"):
        ss.fit(atom(), {"Delta": DETUNINGS, "y": 0.6 + noise(0.001)}, "Omega")


def test_a_limit_that_two_parameters_share_is_named():
    data = {"Delta": DETUNINGS, "y": excited(DETUNINGS, dephasing=-0.3)}
    with pytest.raises(ss.NoAnswerError, match="did not converge.*negative"):
        ss.fit(atom(total=2, dephasing="total - gamma"), data, "total,gamma")


def test_errors_that_do_not_match_the_scatter_warn():
    data = {"Delta": DETUNINGS, "y": excited(DETUNINGS) + noise(0.01), "y.err": 0.001}
    with pytest.warns(UserWarning, match="misses the data by more than its errors"):
        ss.fit(atom(), data, "Omega")


def test_with_no_data_to_spare_there_is_no_standard_error():
    with pytest.warns(UserWarning, match="standard errors are NaN"):
        found = ss.fit(atom(), {"Delta": [1], "y": excited(1, 2)}, "Omega")
    assert found.values["Omega"] == pytest.approx(2) and np.isnan(found.stderr["Omega"])


def test_a_fock_space_that_is_too_small_at_the_best_fit_warns():
    config = {
        "spaces": {"c": {"boson": 6}},
        "parameters": {"F": 0.01},
        "hamiltonian": ["F * destroy(c) + h.c.", "Delta * number(c)"],
        "lindblad": ["destroy(c)"],
        "sweep": {"Delta": [100]},
    }
    with pytest.warns(UserWarning, match="Fock space 'c' may be cut too low"):
        ss.fit(config, {"Delta": DETUNINGS, "n_c": 0.1 / (0.25 + DETUNINGS**2)}, "F")


def test_a_periodic_model():
    config = {
        "spaces": {"dot": {"levels": 2}},
        "parameters": {"total": 1},
        "lindblad": [
            {"rate": "total * (1 + cos(w*t)) / 2", "operator": "|1><0|"},
            {"rate": "total * (1 - cos(w*t)) / 2", "operator": "|0><1|"},
        ],
        "floquet": {"frequency": "w"},
        "observables": {"swing": "peak_to_peak(rho(1, 1))"},
        "sweep": {"w": [1]},
    }
    w = np.array([0.5, 2, 5])
    found = ss.fit(config, {"w": w, "swing": 3 / np.hypot(3, w)}, "total")
    assert found.values["total"] == pytest.approx(3, rel=1e-7)


def test_an_integral_starts_where_the_configs_axis_does():
    delta = np.array([2.0, -0.5, 0.25, 3])
    area = 2 / 3 * (np.arctan(2 * delta / 3) + np.arctan(2 / 3))
    found = ss.fit(atom({"area": "integral(y, Delta)"}), {"Delta": delta, "area": area}, "Omega")
    assert found.values["Omega"] == pytest.approx(2, rel=1e-7)


@pytest.mark.parametrize(
    ("columns", "keywords", "message"),
    [
        ({"y": [1, 2]}, {}, "(?s)no column for the axis 'Delta'.*--set Delta="),
        ({"Delta": [1, 2], "signal": 1}, {}, "no column is named after an observable"),
        ({"Delta": [1, 2], "x": 1}, {}, "(?s)'x' is complex.*x.re"),
        ({"Delta": [1, 2], "y": 1, "y.err": [1, 0]}, {}, ":3:5: an error must be above zero"),
        ({"Delta": [1, 2], "y": [1, np.nan]}, {}, "not a finite number"),
        ({"Delta": [1, 2], "y": [1, 2, 3]}, {}, "differ in shape"),
        ({"Delta": [1, 2], "y": 1, "Omega": [1, 2]}, {}, "'Omega' changes from row to row"),
        ({"Delta": 1, "y": 1}, {"free": "Omega,gamma"}, "fewer measured values"),
        ({"Delta": 1, "y": 1}, {"free": "omega"}, "Did you mean the parameter 'Omega'"),
        ({"Delta": 1, "y": 1}, {"free": "Delta"}, "no value to start from"),
        ({"Delta": 1, "y": 1}, {"free": []}, "no parameter is free"),
        ({"Delta": 1, "y": 1}, {"bounds": {"gamma": (0, 1)}}, "which is not free"),
        ({"Delta": 1, "y": 1}, {"bounds": {"Omega": (2, 3)}}, "outside its bounds"),
        ({"Delta": 1, "y": 1}, {"bounds": {"Omega": (3, 0)}}, "no room"),
        ({"Delta": 1, "y": 1}, {"average": True}, "needs a distribution"),
    ],
)
def test_bad_input_is_refused(columns, keywords, message):
    with pytest.raises(ss.InputError, match=message):
        ss.fit(atom(), columns, **{"free": "Omega"} | keywords)


def test_a_misspelt_column_of_errors_warns():
    data = {"Delta": DETUNINGS, "y": excited(DETUNINGS, 2), "y_err": 0.1}
    with pytest.warns(UserWarning, match="does not use: 'y_err'. Did you mean 'y.err'"):
        ss.fit(atom(), data, "Omega")
