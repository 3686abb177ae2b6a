"""The quantum Fisher information against closed forms."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import steadysweep as ss

pytestmark = pytest.mark.filterwarnings("error")


def cavity(observables, sweep, levels=30, **parameters):
    return {
        "spaces": {"c": {"boson": levels}},
        "operators": {"a": "destroy(c)"},
        "parameters": {"F": 0, "n": 0, "Delta": 0.5, **parameters},
        "hamiltonian": "Delta * dag(a)*a + F * (a + dag(a))",
        "lindblad": ["sqrt(1 + n) * a", "sqrt(n) * dag(a)"],
        "observables": observables,
        "sweep": sweep,
    }


def atom(observables, sweep, levels=("g", "e")):
    return {
        "spaces": {"atom": {"levels": list(levels)}},
        "parameters": {"Omega": 1, "Delta": 0.75},
        "hamiltonian": ["-Delta * |e><e|", "Omega/2 * |g><e| + h.c."],
        "lindblad": [f"|g><{level}|" for level in levels[1:]],
        "observables": observables,
        "sweep": sweep,
    }


def bloch_information(omega, delta):
    """|r'|^2 + (r . r')^2 / (1 - |r|^2) for the driven atom's Bloch vector r, in its drive."""

    def r(x):
        return mpmath.matrix([4 * delta * x, 2 * x, 1 + 4 * delta**2]) / (
            1 + 4 * delta**2 + 2 * x**2
        )

    here = r(omega)
    slope = mpmath.matrix([mpmath.diff(lambda x, i=i: r(x)[i], omega) for i in range(3)])
    return mpmath.fdot(slope, slope) + mpmath.fdot(here, slope) ** 2 / (1 - mpmath.fdot(here, here))


def assert_honest(result, name, exact, rtol=1e-8):
    errors = result.diagnostics.errors[name]
    assert np.all(abs(result[name] - exact) <= errors + 4e-16 * np.abs(exact))
    assert np.all(errors <= rtol * np.abs(exact))


@pytest.mark.parametrize("levels", [("g", "e"), ("g", "e", "empty")])
def test_driven_atom_with_derivatives(levels):
    orders = {"F": (0, 0), "a": (1, 0), "b": (0, 2), "c": (1, 1)}
    observables = {
        "F": "fisher(Omega)",
        "a": "diff(F, Omega)",
        "b": "diff(F, Delta, 2)",
        "c": "diff(a, Delta)",
    }
    result = ss.solve(atom(observables, {"Omega": [0.125, 1, 7]}, levels))
    with mpmath.workdps(40):
        for name, order in orders.items():
            exact = [mpmath.diff(bloch_information, (x, 0.75), order) for x in result["Omega"]]
            assert_honest(result, name, np.array(exact, float))


def test_a_population_lost_in_rounding_is_in_the_error():
    result = ss.solve(atom({"F": "fisher(Omega)"}, {"Omega": [10.0**-k for k in range(1, 13)]}))
    with mpmath.workdps(90):
        exact = [bloch_information(mpmath.mpf(x), 0.75) for x in result["Omega"]]
    assert_honest(result, "F", np.array(exact, float), 1e-6)


def test_a_pure_dark_state():
    config = {
        "spaces": {"atom": {"levels": ["a", "b", "e"]}},
        "hamiltonian": "x * |a><e| + |b><e| + h.c.",
        "lindblad": ["|a><e|", "|b><e|"],
        "observables": {"F": "fisher(x)", "slope": "diff(F, x)"},
        "sweep": {"x": [0.25, 1, 3]},
    }
    result = ss.solve(config)
    x = result["x"]
    assert_honest(result, "F", 4 / (1 + x**2) ** 2)
    assert_honest(result, "slope", -16 * x / (1 + x**2) ** 3)


def test_a_value_that_rests_on_an_unresolved_population_does_not_pass_for_exact():
    """Off its dark resonance the state is mixed, and the information jumps from 0.99 to 2.57."""
    config = {
        "spaces": {"atom": {"levels": ["a", "b", "e"]}},
        "hamiltonian": ["0.7 * |a><e| + |b><e| + h.c.", "x * |b><b|"],
        "lindblad": ["|a><e|", "|b><e|"],
        "observables": {"F": "fisher(x)"},
        "sweep": {"x": [1e-12, 1e-9, 1e-7, 1e-3]},
    }
    with pytest.warns(UserWarning, match="rounding"):
        result = ss.solve(config)
    assert not np.any(abs(result["F"] - result["F"][-1]) > result.diagnostics.errors["F"])


def test_coherent_and_displaced_thermal_states():
    sweep = {"n": [0, 0.01, 0.1], "F": [0, 0.5]}
    result = ss.solve(cavity({"QFI": "fisher(F)", "slope": "diff(QFI, Delta)"}, sweep, 26))
    exact = np.broadcast_to(8 / (1 + 2 * result["n"][:, None]), (3, 2))
    assert_honest(result, "QFI", exact)
    assert_honest(result, "slope", -2 * exact)


def test_thermometry():
    result = ss.solve(cavity({"QFI": "fisher(n)"}, {"n": [1e-20, 1e-6, 0.2]}))
    assert_honest(result, "QFI", 1 / (result["n"] * (1 + result["n"])))


def test_infinite_information_is_not_a_number():
    with pytest.warns(UserWarning, match="NaN"):
        result = ss.solve(cavity({"QFI": "fisher(n)"}, {"n": [0, 0.01]}, 10))
    assert_allclose(result["QFI"], [np.nan, 1 / 0.0101])


def test_there_is_no_derivative_where_the_rank_changes():
    config = cavity({"slope": "diff(fisher(x), x)"}, {"x": [0, 0.1]}, 10, n="x^2")
    with pytest.warns(UserWarning, match="no derivative"):
        assert_allclose(ss.solve(config)["slope"], [np.nan, -0.8 / 1.01**2])
