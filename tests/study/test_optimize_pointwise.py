"""Values and gradients at scattered points."""

import numpy as np
import pytest

import steadysweep as ss
from steadysweep.results import Status
from steadysweep.study.pointwise import Pointwise
from steadysweep.sweep.options import Options

ATOM = {
    "spaces": {"atom": {"levels": ["g", "e"]}},
    "parameters": {"Delta": 0, "Omega": 1, "gamma": 1},
    "hamiltonian": ["-Delta * |e><e|", "Omega/2 * |e><g| + h.c."],
    "lindblad": [{"rate": "gamma", "operator": "|g><e|"}],
    "observables": {"P": "|e><e|"},
}


def atom(varied, **changes):
    return Pointwise(ss.load(ATOM | changes), Options(), False, varied)


def test_values_and_gradients_match_the_closed_form():
    delta, omega = np.linspace(-3, 2, 40), np.array([[0.4], [1.5]])
    found = atom(["Delta", "Omega"]).at(
        {"Delta": delta, "Omega": omega}, ["P"], [("Delta",), ("Omega",)]
    )
    below = 4 * delta**2 + 1 + 2 * omega**2
    np.testing.assert_allclose(found.of("P").value, omega**2 / below, 1e-10)
    np.testing.assert_allclose(found.of("P", "Delta").value, -8 * delta * omega**2 / below**2, 1e-9)
    np.testing.assert_allclose(
        found.of("P", "Omega").value, 2 * omega * (4 * delta**2 + 1) / below**2, 1e-9
    )


def test_a_point_with_no_unique_state_is_nan():
    found = atom(["gamma"]).at({"gamma": [0.0, 1.0]}, ["P"])
    assert found.status[0] == Status.NOT_UNIQUE
    np.testing.assert_allclose(found.of("P").value, [np.nan, 1 / 3])


def test_a_negative_rate_is_refused():
    with pytest.raises(ss.InputError, match="negative"):
        atom(["gamma"]).at({"gamma": [1.0, -1.0]}, ["P"])


def test_an_automatic_floquet_order_rises_until_it_is_enough():
    # A weakly damped mode whose frequency is modulated has sidebands of Bessel weights.
    from scipy.special import jv

    weak = atom(
        ["depth"],
        parameters={"depth": 1},
        hamiltonian=["depth * cos(t) * |e><e|", "1e-6/2 * |e><g| + h.c."],
        lindblad=["|g><e|"],
        floquet={"frequency": 1},
    )
    m = np.arange(-60, 61)
    exact = 1e-12 * (jv(m, 12.0) ** 2 / (4 * m**2 + 1)).sum()
    np.testing.assert_allclose(weak.at({"depth": 12.0}, ["P"]).of("P").value, exact, 1e-8)
