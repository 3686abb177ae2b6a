"""Each baseline's own values, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import dblquad, quad, solve_ivp
from scipy.special import voigt_profile

import steadysweep as ss
from steadysweep.bench.baselines import recipe, sampling, solvers
from steadysweep.bench.baselines.problem import Problem
from steadysweep.bench.baselines.timing import Tuned, Unable, point_by_point, tune, typical_weights
from steadysweep.bench.baselines.values import largest_difference

METHODS = solvers.ARNOLDI, solvers.PLAIN_ARNOLDI, solvers.SPARSE_LU, solvers.DENSE_LU, solvers.QUTIP
SETTINGS = {
    f"{method.name}: {name}": Tuned(name, make, 1e-6)
    for method in METHODS
    for name, make in method.settings.items()
}
DENSE = SETTINGS["dense LU: real, stacked"]


def problem_of(model, study=ss.solve):
    config = ss.load(model)
    return Problem.behind(config, study(config))


def excited(delta, omega=1.0):
    return omega**2 / (4 * delta**2 + 1 + 2 * omega**2)


def coherence(delta, omega=1.0):
    """<g|rho|e>, whose sign tells a state from its transpose."""
    return (2 * delta + 1j) * excited(delta, omega) / omega


def voigt(delta, sigma):
    half_width = 3**0.5 / 2
    return np.pi / (4 * half_width) * voigt_profile(delta, sigma, half_width)


@pytest.mark.parametrize("name", SETTINGS)
def test_every_setting_finds_the_state(atom, name):
    atom["observables"] |= {"coherence": "rho(g, e)", "pure": "purity()", "both": "Delta*excited"}
    found = point_by_point(SETTINGS[name], problem_of(atom), 1.0)
    delta = np.linspace(-2, 3, 7)
    population = excited(delta)
    purity = population**2 + (1 - population) ** 2 + 2 * abs(coherence(delta)) ** 2
    expected = population, coherence(delta), purity, delta * population
    assert np.allclose(list(found.values.values()), expected, rtol=0, atol=1e-10)
    assert not found.scaled


def test_a_baseline_short_of_time_is_marked_as_scaled(atom):
    found = point_by_point(replace(DENSE, seconds=1.0), problem_of(atom), 0.0)
    assert found.scaled
    assert found.values["excited"] == pytest.approx(excited(np.linspace(-2, 3, 7)[[1, 3, 5]]))


def test_an_axis_that_only_an_observable_names_takes_no_solves(atom):
    atom["sweep"]["gain"] = [1, 2, 3]
    atom["observables"] = {"signal": "gain * rho(e, e)"}
    assert problem_of(atom).solves == 7


@pytest.mark.parametrize("axis", ["Omega", "Delta"])
def test_the_recipe_sweeps_either_axis_of_a_map(atom, axis):
    atom["sweep"]["Omega"] = [0.5, 1, 2]
    atom["observables"] = {"coherence": "rho(g, e)"}
    found = recipe.recipe_sweep(problem_of(atom), axis, 1.0)
    expected = coherence(np.linspace(-2, 3, 7)[:, None], np.array([0.5, 1, 2])).ravel()
    assert sorted(found.points) == list(range(21))
    assert found.values["coherence"] == pytest.approx(expected[found.points], abs=1e-12)


def test_the_recipe_needs_a_linear_parameter(atom):
    atom["hamiltonian"].append("Delta^2 * |e><g| + h.c.")
    with pytest.raises(Unable, match="linearly"):
        recipe.recipe_sweep(problem_of(atom), "Delta", 1.0)


def test_sampling_and_the_recipe_give_the_voigt_profile(atom):
    atom["distribution"] = {"Delta": {"type": "gaussian", "sigma": 4}}
    atom["observables"]["square"] = "excited^2"
    problem, expected = problem_of(atom, ss.average), voigt(np.linspace(-2, 3, 7), 4)
    coarse, fine = (sampling.sampled(DENSE, problem, n, np.arange(7)) for n in (10, 1_000))
    assert abs(coarse.values["excited"] / expected - 1).max() > 0.1
    for found in (fine, recipe.recipe_average(problem, 1.0)):
        assert found.values["excited"] == pytest.approx(expected, rel=1e-8)
        assert found.values["square"] == pytest.approx(expected**2, rel=1e-8)


def test_sampling_two_variables_with_one_in_the_observable(atom):
    del atom["sweep"]
    atom["observables"] = {"weighted": "Omega * rho(e, e)"}
    atom["distribution"] = {
        "Delta": {"type": "uniform", "from": 0, "to": 2},
        "Omega": {"type": "uniform", "from": 1, "to": 2},
    }
    found = sampling.sampled(DENSE, problem_of(atom, ss.average), 200, np.array([0]))
    expected = dblquad(lambda delta, omega: omega * excited(delta, omega) / 2, 1, 2, 0, 2)[0]
    assert found.values["weighted"] == pytest.approx([expected], rel=1e-5)


@pytest.mark.parametrize("name", [name for name in SETTINGS if "QuTiP" not in name])
def test_a_periodic_state_against_its_rate_equation(atom, name):
    atom |= {"hamiltonian": "Delta * |e><e|", "floquet": {"frequency": 2, "order": 12}}
    atom["lindblad"].append({"rate": "1 + sin(2*t)/2", "operator": "|e><g|"})
    atom |= {"observables": {"late": "at(rho(e, e), 0.4)"}, "sweep": {"Delta": [1]}}
    found = point_by_point(SETTINGS[name], problem_of(atom), 1.0)
    path = solve_ivp(
        lambda t, p: (1 + np.sin(2 * t) / 2) * (1 - p) - p,
        (0, 5 * np.pi + 0.4),
        [0.5],
        rtol=1e-11,
        atol=1e-12,
    )
    assert found.values["late"] == pytest.approx(path.y[:, -1], abs=1e-9)


def test_the_difference_is_relative_and_sees_a_missing_value(atom):
    result, points = ss.solve(atom), np.array([1, 4])
    exact = excited(result["Delta"][points])
    off = largest_difference(result, points, {"excited": exact * [1, 1.001]})
    assert off == pytest.approx(1e-3)
    assert largest_difference(result, points, {"excited": exact * [1, np.nan]}) == np.inf


def test_a_setting_that_fails_or_disagrees_is_not_chosen(atom):
    def failing(problem):
        raise RuntimeError("out of luck")

    def wrong(problem):
        return lambda weights: np.zeros((len(weights), 1))

    problem = problem_of(atom)
    method = solvers.Method("some", {"failing": failing, "sound": DENSE.make, "wrong": wrong})
    assert tune(method, problem, typical_weights(problem), 60).settings == "sound"
    with pytest.raises(Unable, match="out of luck"):
        tune(solvers.Method("none", {"failing": failing}), problem, typical_weights(problem), 60)


@pytest.mark.parametrize(
    "law, density",
    [
        ({"type": "lorentzian", "hwhm": 2, "center": 1}, stats.cauchy(1, 2).pdf),
        ({"type": "voigt", "sigma": "w", "hwhm": 1}, lambda x: voigt_profile(x, 0.5, 1)),
        ({"type": "voigt", "sigma": 2, "hwhm": 1}, lambda x: voigt_profile(x, 2, 1)),
        ({"type": "logistic", "loc": 1, "scale": 2}, stats.logistic(1, 2).pdf),
    ],
)
def test_samples_follow_their_law(atom, law, density):
    atom["hamiltonian"].append("(w - 0.5) * |e><e|")
    atom |= {"sweep": {"w": [0.5]}, "distribution": {"Delta": law}}
    found = sampling.sampled(DENSE, problem_of(atom, ss.average), 400, np.array([0]))
    expected = quad(lambda x: density(x) * excited(x), -np.inf, np.inf)[0]
    assert found.values["excited"] == pytest.approx([expected], rel=1e-5)


def test_measured_samples_are_all_used_once(atom, tmp_path):
    (tmp_path / "shifts.csv").write_text("Delta\n-1\n0.5\n4\n")
    atom["distribution"] = {"Delta": {"type": "samples", "file": str(tmp_path / "shifts.csv")}}
    found = sampling.sampled(DENSE, problem_of(atom, ss.average), 100, np.array([0]))
    assert found.values["excited"] == pytest.approx([excited(np.array([-1, 0.5, 4])).mean()])
