"""High derivatives of nonlinear observables, against a two-level atom's closed form."""

import mpmath as mp
import numpy as np
import pytest

import steadysweep as ss

pytestmark = pytest.mark.filterwarnings("error")
QUOTIENT = "sqrt(rho(e, e))/(1 + rho(g, g))"
POINTS = [0.1, 0.3, 0.45]
DRIVEN = {
    "hamiltonian": ["-p * |e><e|", "W/2 * (1 + 0.3*cos(3*t)) * |e><g| + h.c."],
    "floquet": {"frequency": 3, "order": 8},
}


def atom(observable, **more):
    named = observable if isinstance(observable, dict) else {"x": observable}
    return {
        "spaces": {"atom": {"levels": ["g", "e"]}},
        "parameters": {"p": 0.3, "W": 1, "q": 0.2},
        "hamiltonian": ["-p * |e><e|", "W/2 * |e><g| + h.c."],
        "lindblad": ["|g><e|"],
        "observables": named,
        "sweep": {"p": POINTS},
    } | more


def excited(p, w=1):
    return w**2 / (4 * p**2 + 1 + 2 * w**2)


def coherence(p):
    """<e|rho|g>"""
    return (2 * p - 1j) * excited(p)


def quotient(p, w=1):
    return mp.sqrt(excited(p, w)) / (2 - excited(p, w))


def assert_right(result, exact):
    with mp.workdps(40):
        right = np.array([complex(exact(mp.mpf(p))) for p in POINTS])
    np.testing.assert_allclose(result["x"], right, rtol=1e-8)
    assert np.all(abs(result["x"] - right) <= result.diagnostics.errors["x"])


@pytest.mark.parametrize(
    "text, function",
    [
        (QUOTIENT, quotient),
        (
            "exp(rho(e, g)) * sin(p * rho(e, e))",
            lambda p: mp.exp(coherence(p)) * mp.sin(p * excited(p)),
        ),
        ("abs(rho(e, g)) + arg(rho(e, g))", lambda p: abs(coherence(p)) + mp.arg(coherence(p))),
        ("rho(e, e)^rho(g, g)", lambda p: excited(p) ** (1 - excited(p))),
        ("tanh(rho(e, e)^1.3)", lambda p: mp.tanh(excited(p) ** 1.3)),
        ("(p - 0.3)^3 * rho(e, e)^2", lambda p: (p - 0.3) ** 3 * excited(p) ** 2),
        (
            "log(purity())",
            lambda p: mp.log(excited(p) ** 2 + (1 - excited(p)) ** 2 + 2 * abs(coherence(p)) ** 2),
        ),
    ],
)
def test_twentieth_derivative(text, function):
    assert_right(ss.solve(atom(f"diff({text}, p, 20)")), lambda p: mp.diff(function, p, 20))


def test_twenty_slopes_in_a_row():
    chain = {f"d{n + 1}": f"diff(d{n}, p)" for n in range(19)}
    result = ss.solve(atom({"d0": QUOTIENT, **chain, "x": "diff(d19, p)"}))
    assert_right(result, lambda p: mp.diff(quotient, p, 20))


def test_mixed_orders():
    result = ss.solve(atom(f"diff(diff({QUOTIENT}, p, 7), W, 6)"))
    assert_right(result, lambda p: mp.diff(quotient, (p, 1), (7, 6)))


def test_through_an_integral():
    result = ss.solve(atom(f"diff(integral({QUOTIENT}, p), p, 20)"))
    assert_right(result, lambda p: mp.diff(quotient, p, 19))


def test_series():
    result = ss.solve(atom(f"series({QUOTIENT}, p, 20)"))
    centre = mp.mpf(0.3)
    assert_right(result, lambda p: mp.polyval(mp.taylor(quotient, centre, 20)[::-1], p - centre))


def test_series_in_a_parameter_that_leaves_the_state_alone():
    result = ss.solve(atom("series(1/(2 + rho(e, e) + sin(q)), q, 20)", sweep={"q": POINTS}))
    np.testing.assert_allclose(result["x"], 1 / (2 + excited(0.3) + np.sin(POINTS)), rtol=1e-10)


@pytest.mark.parametrize("order", [2, 7])
def test_through_the_centre_and_width_of_a_law(order):
    law = {"W": {"type": "uniform", "from": "1 + p", "to": "2 + 2*p + p^2"}}
    config = atom(f"diff(rho(e, e) / (1 + W), p, {order})", distribution=law)

    def mean(p):
        low, high, square = 1 + p, 2 + 2 * p + p**2, 4 * p**2 + 1
        root = mp.sqrt(square / 2)

        def primitive(w):  # of w^2 / ((square + 2 w^2) (1 + w)), by partial fractions
            rest = mp.log(w**2 + root**2) / 2 - mp.atan(w / root) / root
            return (mp.log(1 + w) + root**2 * rest) / (square + 2)

        return (primitive(high) - primitive(low)) / (high - low)

    assert_right(ss.average(config), lambda p: mp.diff(mean, p, order))


def test_series_of_a_function_of_a_periodic_state():
    both = {"x": f"series({QUOTIENT}, p, 8)", "y": QUOTIENT}
    result = ss.solve(atom(both, **DRIVEN, sweep={"p": [0.27, 0.33]}))
    np.testing.assert_allclose(result["x"], result["y"], rtol=1e-9)


@pytest.mark.parametrize(
    "config",
    [
        atom("1 + diff(diff(diff(rho(e, e), p, 20), W, 20), q, 20)"),
        atom("1 + diff(diff(diff(diff(rho(e, e), p, 20), p, 20), p, 20), p)"),
        atom({"d0": QUOTIENT} | {f"d{n + 1}": f"sqrt(2 + diff(d{n}, p)^2)" for n in range(25)}),
        atom("1 + diff(peak_to_peak(rho(e, e)), p, 20)", **DRIVEN),
    ],
)
def test_too_large_is_refused_with_place_and_remedy(config):
    with pytest.raises(ss.InputError, match="limit") as refusal:
        ss.solve(config)
    at = refusal.value.at
    assert at.text[at.column - 1 :].startswith("diff") and "Lower" in refusal.value.remedy


def test_a_series_stands_where_its_radius_cannot_be_tested():
    height = "sqrt(peak_to_peak(rho(e, e)))"
    config = atom({"x": f"series({height}, p, 2)", "y": height}, **DRIVEN, sweep={"p": [0.301]})
    with pytest.warns(UserWarning, match="is not known"):
        result = ss.solve(config)
    np.testing.assert_allclose(result["x"], result["y"], rtol=1e-7)
