"""Net currents, noise at a frequency and cumulants, against closed forms and mpmath."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import assert_promised

import steadysweep as ss


def dot(observables, sweep, **more):
    return {
        "spaces": {"dot": {"levels": ["empty", "full"]}},
        "parameters": {"enter": 1.3, "leave": 0.6, "back": 0},
        "lindblad": {
            "source": "sqrt(enter) * |full><empty|",
            "out": "sqrt(leave) * |empty><full|",
            "in": "sqrt(back) * |full><empty|",
        },
        "observables": observables,
        "sweep": sweep,
    } | more


def dot_cumulant(n, enter=1.3, leave=0.6, back=0, out=1, in_=0, slope=0):
    """From the larger eigenvalue of the tilted rate matrix; or that derivative of it in `leave`."""

    def eigenvalue(s, leave):
        up, down = enter + back * mpmath.exp(in_ * s), leave * mpmath.exp(out * s)
        filling = mpmath.mpf(enter) + back
        return (mpmath.sqrt((filling - leave) ** 2 + 4 * up * down) - filling - leave) / 2

    with mpmath.workdps(40):
        return float(mpmath.diff(eigenvalue, (0, leave), (n, slope)))


@pytest.mark.parametrize("engine", ["auto", "krylov", "direct"])
def test_the_cumulants_of_a_dot_along_an_axis_of_orders(engine):
    config = dot({"c": "cumulant(out, n)"}, {"leave": [0.2, 3], "n": [1, 2, 3, 4, 7]})
    exact = [[dot_cumulant(n, leave=leave) for n in (1, 2, 3, 4, 7)] for leave in (0.2, 3)]
    assert_allclose(ss.solve(config, engine=engine)["c"], exact, rtol=1e-9)


@pytest.mark.parametrize(
    ("count", "out", "in_"),
    [("out - in", 1, -1), ("-(in - out*2) + out", 3, -1), ("2*(out + in) - 2*in", 2, 0)],
)
def test_a_net_count(count, out, in_):
    observables = {"I": f"current({count})", "S": f"noise({count})", "c": f"cumulant({count}, 3)"}
    result = ss.solve(dot(observables, {"back": [0.1, 2]}))
    for n, name in enumerate(observables, 1):
        exact = [dot_cumulant(n, back=back, out=out, in_=in_) for back in (0.1, 2)]
        assert_allclose(result[name], exact, rtol=1e-9)


def test_the_noise_of_a_dot_is_a_lorentzian_dip():
    w = np.linspace(-5, 5, 41)
    result = ss.solve(dot({"S": "noise(out, w)"}, {"w": list(w)}))
    assert_promised(result["S"], 1.3 * 0.6 / 1.9 * (1 - 2 * 1.3 * 0.6 / (1.9**2 + w**2)))


def test_a_cumulant_has_derivatives():
    result = ss.solve(dot({"d": "diff(cumulant(out, 3), leave, 2)"}, {"leave": [0.4, 2]}))
    assert_allclose(result["d"], [dot_cumulant(3, leave=x, slope=2) for x in (0.4, 2)], rtol=1e-9)


def test_an_average_is_the_mean_of_the_members_cumulants():
    law = {"leave": {"type": "uniform", "from": 0.5, "to": 2}}
    result = ss.average(dot({"c": "cumulant(out, 3)"}, {}, distribution=law))
    x, weights = np.polynomial.legendre.leggauss(20)
    exact = weights @ [dot_cumulant(3, leave=1.25 + 0.75 * each) for each in x] / 2
    assert_allclose(result["c"], exact, rtol=1e-8)


def test_a_count_that_leaves_the_steady_states_own_unknowns():
    # The two jumps' coherences cancel in the Lindbladian. Each alone is a Poisson process.
    config = {
        "spaces": {"q": {"spin": 0.5}},
        "lindblad": {"x": "sigmax(q) + sigmaz(q)", "y": "sigmax(q) - sigmaz(q)"},
        "observables": {"c": "cumulant(x, 4)"},
    }
    assert_allclose(ss.solve(config)["c"], 2, rtol=1e-12)


@pytest.mark.parametrize(
    ("observable", "words"),
    [
        ("current(out / 2)", "whole number"),
        ("current(out * in)", "can only be added"),
        ("current(out + 1)", "name of a jump"),
        ("noise(2 * oot)", "name of a jump"),
        ("cumulant(out, 0)", "from 1 to 20"),
        ("cumulant(out, 2.5)", "from 1 to 20"),
        ("cumulant(out, n)", "from 1 to 20 at n = 1.5"),
        ("cumulant(out, 2*n - 2)", "from 1 to 20 at n = 1"),
        ("diff(cumulant(out, 2*n), n)", "no derivative in a whole number"),
        ("noise(out, current(out))", "cannot depend on the state"),
    ],
)
def test_refusals(observable, words):
    with pytest.raises(ss.InputError, match=words):
        ss.solve(dot({"x": observable}, {"n": [1, 1.5]}))
