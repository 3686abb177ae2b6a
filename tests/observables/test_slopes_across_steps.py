"""The slope of a step is a delta function, which a quadrature must not silently leave out."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import steadysweep as ss
from steadysweep.errors import NoAnswerError

GAUSSIAN = {"type": "gaussian", "sigma": 0.1}


def level(rate, observable, law=GAUSSIAN, **more):
    """It fills at the rate r and empties at 1, so it holds r / (1 + r)."""
    return {
        "spaces": {"c": {"fermion": 1}},
        "parameters": {"e": 0.25, "mu": 0.3, "T": 0, "g": 1},
        "lindblad": [{"rate": rate, "operator": "create(c)"}, "destroy(c)"],
        "observables": {"x": observable},
        "distribution": {"e": law},
        **more,
    }


@pytest.mark.parametrize(
    ("rate", "observable"),
    [
        ("fermi(e - mu, T)", "diff(number(c), mu)"),
        ("fermi(e - mu, T)", "diff(number(c), e)"),
        ("1 + sign(e - 0.25)", "diff(number(c), e)"),  # on the edge between two panels
        ("1 + sign(0.01 - abs(e - mu))", "diff(number(c), mu)"),
        ("1 + sign(e + 1e6 - 1e6*mu/0.3 - mu)", "diff(number(c), mu)"),
        ("abs(e - mu)", "diff(number(c), mu, 2)"),
        ("1 + sign(e - mu)", "diff(noise(in), mu)"),
        ("fermi(e - mu, T)", "transfer(number(c), mu, 0.3)"),
        ("1", "diff(sign(e - mu) * number(c), mu)"),
    ],
)
@pytest.mark.parametrize("law", [GAUSSIAN, {"type": "lorentzian", "hwhm": 0.1}])
def test_an_average_across_a_step_has_no_slope(rate, observable, law):
    config = level(rate, observable, law)
    config["lindblad"] = dict(zip(["in", "out"], config["lindblad"], strict=True))
    with pytest.raises(NoAnswerError, match="across a step"):
        ss.average(config)


@pytest.mark.parametrize(
    ("factor", "more"),
    [
        ("1 + sign(cos(t))", {"floquet": {"frequency": 1}}),
        ("g", {"distribution": {"e": GAUSSIAN, "g": {"type": "uniform", "from": 1, "to": 2}}}),
        ("g", {"distribution": {"g": {"type": "uniform", "from": 1, "to": 2}, "e": GAUSSIAN}}),
    ],
)
def test_a_step_is_found_beside_a_pulse_or_another_law(factor, more):
    with pytest.raises(NoAnswerError, match="across a step"):
        ss.average(level(f"({factor}) * fermi(e - mu, T)", "diff(number(c), mu)", **more))


def test_only_the_temperature_of_zero_is_lost():
    config = level("fermi(e - mu, T)", "diff(number(c), mu)", sweep={"T": [0, 1e-9]})
    with pytest.warns(UserWarning, match=r"(?s)\(T = 0\).*small temperature"):
        found = ss.average(config)["x"]
    assert np.isnan(found[0])
    assert found[1] == pytest.approx(norm.pdf(0.3, 0.25, 0.1) / 2, rel=1e-6)


RAMP = -quad(lambda e: norm.pdf(e, 0.25, 0.1) / (1 + e - 0.3) ** 2, 0.3, 2)[0]


@pytest.mark.parametrize(
    ("rate", "observable", "expected"),
    [
        ("(e - mu) * (1 + sign(e - mu)) / 2", "diff(number(c), mu)", RAMP),
        ("(e - mu + abs(e - mu)) / 2", "diff(number(c), mu)", RAMP),
        ("g * fermi(e - mu, T)", "diff(number(c), g)", norm.cdf(0.5) / 4),  # the step stays put
        ("fermi(e - mu - 1, T)", "diff(number(c), mu)", 0),  # far beyond the law
        ("1", "diff((e - mu) * sign(e - mu) * number(c), mu)", norm.cdf(0.5) - 0.5),
    ],
)
def test_a_slope_with_no_delta_function_is_averaged(rate, observable, expected):
    assert ss.average(level(rate, observable))["x"] == pytest.approx(expected, rel=1e-7)


def test_an_integral_of_a_slope_ends_at_a_step():
    config = level("mu * (2 + sign(mu - 0.5))", "integral(diff(number(c), mu), mu)")
    with pytest.warns(UserWarning, match="across a step"):
        found = ss.solve({**config, "sweep": {"mu": [0, 0.25, 0.7, 1]}})["x"]
    assert found == pytest.approx([0, 0.2, np.nan, np.nan], nan_ok=True)
