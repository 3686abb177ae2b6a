"""A law of SciPy's with an infinite shape, such as a Gaussian that is cut on one side."""

import numpy as np
import pytest
from scipy import integrate, stats

import steadysweep as ss


def atom(**law):
    return {
        "spaces": {"atom": {"levels": ["g", "e"]}},
        "hamiltonian": ["-Delta * |e><e|", "|e><g| / 2 + h.c."],
        "lindblad": ["|g><e|"],
        "observables": {"excited": "rho(e, e)"},
        "distribution": {"Delta": {"type": "truncnorm", **law}},
    }


def mean_excited(law):
    return integrate.quad(lambda v: law.pdf(v) / (4 * v**2 + 3), *law.support(), epsabs=1e-13)[0]


@pytest.mark.parametrize(
    "a, b, ends",
    [
        (-1, ".inf", (-1, np.inf)),
        (-np.inf, 0.5, (-np.inf, 0.5)),
        ("-.inf", "inf", (-np.inf, np.inf)),
    ],
)
def test_truncnorm_in_a_config(a, b, ends):
    found = ss.average(atom(a=a, b=b, loc=1, scale=2))["excited"]
    assert found == pytest.approx(mean_excited(stats.truncnorm(*ends, 1, 2)), rel=1e-8)


def test_truncnorm_on_matrices():
    lower, excited, law = np.array([[0, 1], [0, 0]]), np.diag([0, 1]), stats.truncnorm(0, np.inf)
    L0, L1 = ss.liouvillian((lower + lower.T) / 2, [lower]), ss.liouvillian(-excited, [])
    state = ss.response(L0, L1, span=(0, 5)).average(law)
    assert state[1, 1].real == pytest.approx(mean_excited(law), rel=1e-8)


@pytest.mark.parametrize(
    "law", [{"a": ".inf", "b": 0}, {"a": 0, "b": 1, "scale": ".inf"}, {"type": "gamma", "a": "inf"}]
)
def test_an_infinity_that_makes_no_law_is_refused(law):
    with pytest.raises(ss.InputError):
        ss.average(atom(**law))
