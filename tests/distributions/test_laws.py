"""The means of each law against high precision, and its chart against its tails."""

from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from steadysweep.distributions import (
    Cauchy,
    Normal,
    Sampled,
    ScipyLaw,
    Tabulated,
    UnitExponential,
    UnitUniform,
    VoigtShape,
    scipy_law_names,
    scipy_shape_names,
)
from steadysweep.numerics.kronrod import KRONROD_WEIGHTS, NODES

SIZES = [
    1e-12,
    1e-6,
    1e-3,
    0.021,
    0.06,
    0.107,
    0.13,
    0.3,
    0.59,
    0.61,
    0.98,
    1.03,
    2.9,
    40,
    1e6,
    1e12,
]
PHASES = np.exp(1j * np.array([0, 1e-9, -1e-3, 0.7, np.pi / 2, -2.2, np.pi - 1e-7]))
EIGENVALUES = np.outer(SIZES, [*PHASES, -1])


# Each of these is the mean of 1 / (xi - z) above the real axis.
def voigt(share):
    def transform(z):
        scaled = (z + 1j * (1 - share)) / (mp.sqrt(2) * share)
        faddeeva = mp.exp(-(scaled**2)) * mp.erfc(-1j * scaled)
        return 1j * mp.sqrt(mp.pi / 2) * faddeeva / share

    return transform


def cauchy(z):
    return -1 / (z + 1j)


def uniform(z):
    return (mp.log(z - 1) - mp.log(z + 1)) / 2


def exponential(z):
    return mp.exp(-z) * mp.e1(-z)


def gamma(shape):
    return lambda z: (-z) ** (mp.mpf(shape) - 1) * mp.exp(-z) * mp.gammainc(1 - mp.mpf(shape), -z)


def beta(a, b):
    return lambda z: -mp.hyp2f1(1, a, a + b, 1 / z) / z


def student_3(z):
    return -(z + 2j * mp.sqrt(3)) / (z + 1j * mp.sqrt(3)) ** 2


def two_sided(transform):
    return lambda z: (transform(z) - transform(-z)) / 2


def polygon(rows, heights):
    def transform(z):
        points = [(mp.mpf(row), mp.mpf(height)) for row, height in zip(rows, heights, strict=True)]
        total = area = 0
        for (a, left), (b, right) in pairwise(points):
            at_pole = left + (right - left) * (z - a) / (b - a)
            total += right - left + at_pole * (mp.log(z - b) - mp.log(z - a))
            area += (left + right) * (b - a) / 2
        return total / area

    return transform


def exact_means(transform, eigenvalue):
    def first(at):
        return (1 - transform(-1 / at) / at) / at

    with mp.workdps(110):
        upper = mp.mpc(eigenvalue.real, abs(eigenvalue.imag) or abs(eigenvalue) * 1e-60)
        step = mp.mpf(abs(eigenvalue)) * 1e-30
        here = first(upper)
        means = np.array([complex(here), complex((here - first(upper + step)) / step)])
    return means.real + 1j * np.sign(eigenvalue.imag) * means.imag


def exact_table(transform, eigenvalues):
    means = [exact_means(transform, eigenvalue) for eigenvalue in eigenvalues.flat]
    return np.transpose(means).reshape(2, *eigenvalues.shape)


def quadrature(law):
    half = np.diff(law.edges)[:, None] / 2
    xi, weight = law.chart(law.edges[:-1, None] + half * (1 + NODES))
    return xi, weight * half * KRONROD_WEIGHTS


CLOSED_FORMS = [
    (Normal(), voigt(1)),
    (Cauchy(), cauchy),
    (UnitUniform(), uniform),
    (UnitExponential(), exponential),
    (VoigtShape(0), cauchy),
    (VoigtShape(0.25), voigt(0.25)),
    (VoigtShape(1 - 2**-20), voigt(1 - 2**-20)),
    (VoigtShape(1), voigt(1)),
]
ROWS, HEIGHTS = [-1.5, -0.25, 0, 0.5, 0.75, 2], [0, 3, 1, 0, 2, 0.5]
CHARTED = [*(law for law, _ in CLOSED_FORMS), Tabulated(ROWS, HEIGHTS), ScipyLaw("gamma", (0.5,))]


@pytest.mark.parametrize(("law", "transform"), CLOSED_FORMS)
def test_means_keep_their_relative_accuracy(law, transform):
    exact = exact_table(transform, EIGENVALUES)
    # A principal value passes through zero, so it is held to the size of its neighbour.
    size = np.abs(exact)
    size[..., 0] = np.maximum(size[..., 0], size[..., 1])
    size[..., -1] = np.maximum(size[..., -1], size[..., -2])
    assert np.max(np.abs(law.pole_means(EIGENVALUES) - exact) / size) < law.accuracy


@pytest.mark.parametrize(
    ("law", "density", "ends"),
    [
        (Normal(), mp.npdf, [-mp.inf, mp.inf]),
        (Cauchy(), lambda x: 1 / (mp.pi * (1 + x * x)), [-mp.inf, mp.inf]),
        (UnitUniform(), lambda x: 0.5, [-1, 1]),
        (UnitExponential(), lambda x: mp.exp(-x), [0, mp.inf]),
    ],
)
@pytest.mark.parametrize("pole", [0.4 + 0.3j, 0.7 - 0.01j])
def test_means_are_the_integrals_that_define_them(law, density, ends, pole):
    eigenvalue = -1 / pole
    points = [ends[0], pole.real, ends[1]]
    with mp.workdps(25):
        exact = [
            complex(mp.quad(lambda x, k=k: density(x) * (x / (1 + eigenvalue * x)) ** k, points))
            for k in (1, 2)
        ]
    np.testing.assert_allclose(law.pole_means(np.array(eigenvalue)), exact, rtol=1e-13)


@pytest.mark.parametrize(
    ("law", "moments"),
    [
        (Normal(), (0, 1)),
        (VoigtShape(1), (0, 1)),
        (UnitUniform(), (0, 1 / 3)),
        (UnitExponential(), (1, 2)),
    ],
)
def test_a_vanishing_eigenvalue_gives_the_moments(law, moments):
    means = law.pole_means(np.array([0, 1e-300, -1e-300j, 5e-324]))
    np.testing.assert_allclose(np.transpose(means), [moments] * 4, rtol=1e-14, atol=1e-299)


@pytest.mark.parametrize("law", [Cauchy(), VoigtShape(0.9)])
def test_a_lorentzian_wing_has_no_moments(law):
    assert not np.isfinite(law.pole_means(np.zeros(1))).any()


@pytest.mark.parametrize("law", [*CHARTED, Sampled([1.0, 2.0])])
@pytest.mark.parametrize("shape", [(), (0,), (2, 0), (3, 1, 2)])
def test_the_shape_is_kept(law, shape):
    assert [mean.shape for mean in law.pole_means(np.full(shape, 0.5j))] == [shape, shape]


@pytest.mark.parametrize("law", CHARTED)
def test_an_undefined_eigenvalue_spoils_only_its_own_means(law):
    finite = np.isfinite(law.pole_means(np.array([np.nan, 1j])))
    assert finite.tolist() == [[False, True]] * 2


@pytest.mark.parametrize("law", CHARTED)
def test_chart_tails_and_means_agree(law):
    xi, weights = quadrature(law)
    assert np.all(np.diff(xi.ravel()) >= 0)
    assert weights.sum() == pytest.approx(1, abs=1e-14)
    masses = weights.sum(axis=1)
    below, above = np.cumsum([0, *masses]), np.cumsum([0, *masses[::-1]])[::-1]
    tails = law.tail(law.chart(law.edges)[0])
    np.testing.assert_allclose(tails, np.minimum(below, above), rtol=1e-12, atol=1e-16)
    g = xi / (1 + 0.3j * xi)
    means = [np.sum(weights * g), np.sum(weights * g * g)]
    np.testing.assert_allclose(law.pole_means(np.array(0.3j)), means, rtol=1e-10)


@pytest.mark.parametrize("xi", [0, -0.7, 4, 30, 1e20])
def test_the_voigt_tail_is_the_mean_of_lorentzian_tails(xi):
    def relative(normal):
        return mp.npdf(normal) * mp.atan2(0.25, abs(xi) - 0.75 * normal) * (1 + abs(xi))

    exact = mp.quad(relative, mp.linspace(-10, 10, 21)) / (mp.pi * (1 + abs(xi)))
    np.testing.assert_allclose(VoigtShape(0.75).tail(np.array(xi)), float(exact), rtol=1e-12)


def test_samples_are_averaged_one_by_one():
    law = Sampled([2.0, -1.0, 2.0])
    low, high = -1 / (1 - 0.5j), 2 / (1 + 1j)
    exact = [(low + 2 * high) / 3, (low**2 + 2 * high**2) / 3]
    np.testing.assert_allclose(law.pole_means(np.array(0.5j)), exact, rtol=1e-15)
    assert list(law.atoms) == [-1, 2, 2]
    assert list(3 * law.tail(np.array([-2, -1, 0, 2, 3]))) == [0, 1, 1, 2, 0]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: VoigtShape(1.5), "share"),
        (lambda: Tabulated([0], [1]), "two rows"),
        (lambda: Tabulated([0, 1], [1, np.inf]), "finite"),
        (lambda: Tabulated([0, 1], [1, -1]), "negative"),
        (lambda: Tabulated([0, 1], [0, 0]), "positive"),
        (lambda: Tabulated([0, 1, 1], [1, 2, 3]), "only once"),
        (lambda: ScipyLaw("poisson", (1,)), "no continuous law"),
        (lambda: ScipyLaw("beta", (1,)), "a, b"),
        (lambda: ScipyLaw("gamma", (-1,)), "does not allow a = -1"),
        (lambda: ScipyLaw("vonmises", (1,)), "vonmises_line"),
        (lambda: ScipyLaw("levy_stable", (1.5, 0)), "too rough"),
        (lambda: ScipyLaw("gamma", (1e12,)), "cannot be integrated"),
        (lambda: Sampled([]), "at least one"),
        (lambda: Sampled([np.nan]), "finite"),
    ],
)
def test_impossible_laws_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def assert_within_accuracy(law, eigenvalues, exact):
    """Hold the error to the means of |g| and |g|^2, of which a coarse rule is estimate enough."""
    xi, weights = quadrature(law)
    g = np.abs(xi.ravel() / (1 + eigenvalues[..., None] * xi.ravel()))
    sizes = np.maximum([g @ weights.ravel(), g**2 @ weights.ravel()], np.abs(exact))
    assert np.max(np.abs(law.pole_means(eigenvalues) - exact) / sizes) < law.accuracy


@pytest.mark.parametrize(
    ("name", "shapes", "transform"),
    [
        ("norm", (), voigt(1)),
        ("cauchy", (), cauchy),
        ("t", (3,), student_3),
        ("gamma", (0.5,), gamma(0.5)),
        ("gamma", (0.02,), gamma(0.02)),
        ("beta", (0.5, 0.5), lambda z: -1 / (mp.sqrt(z) * mp.sqrt(z - 1))),
        ("beta", (1.6, 0.25), beta(mp.mpf(1.6), 0.25)),
        ("laplace", (), two_sided(exponential)),
        ("dgamma", (0.25,), two_sided(gamma(0.25))),
        ("triang", (0.3,), polygon([0, 0.3, 1], [0, 1, 0])),
        ("trapezoid", (0.25, 0.75), polygon([0, 0.25, 0.75, 1], [0, 1, 1, 0])),
    ],
)
def test_scipy_laws_match_closed_forms(name, shapes, transform):
    law = ScipyLaw(name, shapes)
    beside_kinks = -1 / (np.array([0, 0.25, 0.3, 0.5, 0.999]) + 1e-6j)
    eigenvalues = np.append(EIGENVALUES[::2], [*EIGENVALUES[-1], *beside_kinks])
    assert law.accuracy < 1e-10
    assert_within_accuracy(law, eigenvalues, exact_table(transform, eigenvalues))


@pytest.mark.parametrize(
    ("name", "shape", "density", "middle", "width"),
    [
        ("lognorm", 0.01, lambda x: mp.npdf(mp.log(x), 0, 0.01) / x, 1, 0.01),
        ("gamma", 1e4, lambda x: x**9999 * mp.exp(-x) / mp.gamma(10000), 1e4, 100),
    ],
)
def test_narrow_scipy_laws_far_from_zero(name, shape, density, middle, width):
    poles = middle + width * np.array([0.3 + 1e-6j, -2 + 1j, 1e6j])
    # The densities are analytic, so the path may dip away from the poles.
    path = middle + width * np.array([-14, -5 - 1j, -1j, 5 - 1j, 14])
    with mp.workdps(20):
        exact = [
            [mp.quad(lambda x, z=z, k=k: density(x) * (x * z / (z - x)) ** k, path) for z in poles]
            for k in (1, 2)
        ]
    law = ScipyLaw(name, (shape,))
    assert law.accuracy < 1e-9
    assert_within_accuracy(law, -1 / poles, np.array(exact, dtype=complex))


def test_only_the_moments_that_exist_are_finite():
    tiny = np.array([0, 1e-300j])
    np.testing.assert_allclose(ScipyLaw("t", (3,)).pole_means(tiny)[1], 3, rtol=1e-11)
    first, second = ScipyLaw("pareto", (1.5,)).pole_means(tiny)
    np.testing.assert_allclose(first, 3, rtol=1e-11)
    assert np.isnan(second).all()
    assert np.isnan(ScipyLaw("cauchy").pole_means(tiny)).all()


def test_a_pole_closer_to_a_singular_end_than_the_fit_reaches_gives_nan():
    assert np.isnan(ScipyLaw("beta", (0.5, 0.5)).pole_means(np.array(-1 + 1e-13j))).all()


@pytest.mark.parametrize(("name", "shapes"), [("t", (1.5,)), ("gamma", (0.5,)), ("laplace", ())])
def test_the_chart_of_a_scipy_law_follows_its_quantiles(name, shapes):
    law, reference = ScipyLaw(name, shapes), getattr(stats, name)(*shapes)
    log_odds = np.array([0.4, 3, 17, 36])
    tails = 1 / (1 + np.exp(log_odds))
    xi, _ = law.chart(np.array([-log_odds, log_odds]))
    np.testing.assert_allclose([reference.cdf(xi[0]), reference.sf(xi[1])], [tails] * 2, rtol=1e-9)
    np.testing.assert_allclose(law.tail(xi), [tails] * 2, rtol=1e-9)


def test_scipy_laws_are_found_by_name():
    assert scipy_shape_names("beta") == ("a", "b")
    assert scipy_shape_names("maxwell") == ()
    assert [scipy_shape_names(name) for name in ("poisson", "describe", "")] == [None] * 3
    assert {"beta", "norm"} <= set(scipy_law_names())
    assert "poisson" not in scipy_law_names()


def test_a_table_matches_its_closed_form_in_either_order():
    exact = exact_table(polygon(ROWS, HEIGHTS), EIGENVALUES)
    assert_within_accuracy(Tabulated(ROWS[::-1], HEIGHTS[::-1]), EIGENVALUES, exact)


def test_a_long_rough_table():
    random = np.random.default_rng(1)
    rows, heights = np.sort(random.normal(size=1501)), random.random(1501)
    eigenvalues = -1 / np.array([0.3 + 1e-3j, -2 - 0.1j, 1e-7j, 1e9 + 1j])
    exact = exact_table(polygon(rows, heights), eigenvalues)
    assert_within_accuracy(Tabulated(rows, heights), eigenvalues, exact)


def test_a_real_pole_on_a_row_has_a_principal_value():
    first, second = Tabulated(ROWS, HEIGHTS).pole_means(np.array(4.0))
    assert first == pytest.approx(exact_means(polygon(ROWS, HEIGHTS), 4.0)[0], rel=1e-13)
    assert not np.isfinite(second)
