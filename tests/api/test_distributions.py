"""Averages of a response, against closed forms and quadrature."""

import numpy as np
import pytest
import qutip
from matrix_models import EXCITED, LOWER, atom, atom_state, random_operators
from scipy import integrate, special, stats

import steadysweep as ss

pytestmark = pytest.mark.filterwarnings("error")
WHOLE = (-np.inf, np.inf)
DENSITIES = [
    (ss.Gaussian(2.0, center=1), stats.norm(1, 2).pdf, WHOLE),
    (ss.Lorentzian(0.5, -1), stats.cauchy(-1, 0.5).pdf, WHOLE),
    (ss.Voigt(1, 0.3, 2), lambda v: special.voigt_profile(v - 2, 1, 0.3), WHOLE),
    (ss.Uniform(-1, 3), lambda v: 0.25, (-1, 3)),
    (ss.Exponential(2), lambda v: np.exp(-v / 2) / 2, (0, np.inf)),
    (ss.Table([3, 1], [5, 0]), lambda v: (v - 1) / 2, (1, 3)),
    *(
        (law, law.pdf, law.support())
        for law in (
            stats.gamma(3, -1, scale=0.5),
            stats.t(df=3, loc=1),
            stats.uniform(1, 2),
            stats.norm(1, 2),
            stats.cauchy(scale=2),
        )
    ),
]


@pytest.mark.parametrize(("law", "density", "support"), DENSITIES)
def test_each_law_on_each_engine(law, density, support):
    exact, _ = integrate.quad_vec(lambda v: density(v) * atom_state(v), *support, epsrel=1e-11)
    for engine in ("dense", "krylov", "direct"):
        response = ss.response(*atom(), span=(-1, 1), engine=engine)
        np.testing.assert_allclose(response.average(law), exact, atol=1e-8, rtol=0)
        assert response.average(law, LOWER) == pytest.approx(exact[1, 0], rel=1e-8)


def test_samples_and_laws_with_no_width():
    response, values = ss.response(*atom()), np.array([-1, 0.5, 0.5, 7])
    np.testing.assert_allclose(response.average(ss.Samples(values)), atom_state(values).mean(0))
    for law in (ss.Gaussian(0, 2), ss.Voigt(0, 0, 2), ss.Uniform(2, 2), ss.Samples([2])):
        np.testing.assert_allclose(response.average(law), atom_state(2.0))


@pytest.mark.parametrize("engine", ["dense", "krylov"])
def test_tails_far_past_the_span_are_not_extrapolated(engine):
    a = qutip.destroy(14)
    pair = ss.liouvillian(0.2 * (a + a.dag()), [a]), ss.liouvillian(-a.dag() * a)
    response = ss.response(*pair, span=(-0.01, 0.01), engine=engine)
    assert response.average(ss.Lorentzian(30, 5), a) == pytest.approx(0.2 / (5 + 30.5j), rel=1e-8)


def test_a_random_model_against_qutip():
    h0, h1, jumps = random_operators(4, 5)
    nodes, weights = np.polynomial.legendre.leggauss(60)
    states = [qutip.steadystate(h0 + v * h1, jumps).full() for v in nodes]
    response = ss.response(qutip.liouvillian(h0, jumps), qutip.liouvillian(h1))
    exact = np.average(states, axis=0, weights=weights)
    np.testing.assert_allclose(response.average(ss.Uniform(-1, 1)), exact, atol=1e-9)


def test_a_pole_within_the_law_leaves_no_average():
    # With decay 1 and pumping v, the excited population is v / (1 + v).
    pair = (ss.liouvillian(None, [jump]) for jump in (LOWER, LOWER.T))
    response = ss.response(*pair, span=(0, 2))
    assert response.average(ss.Uniform(0, 1), EXCITED) == pytest.approx(1 - np.log(2))
    for operator in (None, EXCITED):
        with pytest.raises(ss.NoAnswerError):
            response.average(ss.Gaussian(1, 1), operator)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ss.Gaussian(-1), "negative"),
        (lambda: ss.Lorentzian(np.nan), "finite"),
        (lambda: ss.Voigt(1, [1, 2]), "one number"),
        (lambda: ss.Uniform(2, 1), "above"),
        (lambda: ss.Table([0, 1], [1, -1]), "negative"),
        (lambda: ss.Table([0, 1, 2], [1, 1]), "two rows"),
        (lambda: ss.Samples([]), "list of numbers"),
        (lambda: stats.gamma(-1), "^gamma does not allow"),
        (lambda: stats.norm(0, -1), "positive"),
        (lambda: stats.poisson(2), "continuous"),
        (lambda: stats.norm, "with its arguments"),
        (lambda: 2.0, "float"),
    ],
)
def test_bad_laws(make, words):
    with pytest.raises(ss.InputError, match=words):
        ss.response(*atom()).average(make())
