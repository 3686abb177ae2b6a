"""The means of each law against high precision, and its chart against its tails."""

import mpmath as mp
import numpy as np
import pytest

from steadysweep.engines.kronrod import KRONROD_WEIGHTS, NODES
from steadysweep.engines.laws import (
    Cauchy,
    Normal,
    Sampled,
    UnitExponential,
    UnitUniform,
    VoigtShape,
)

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
CHARTED = [law for law, _ in CLOSED_FORMS]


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
        (lambda: Sampled([]), "at least one"),
        (lambda: Sampled([np.nan]), "finite"),
    ],
)
def test_impossible_laws_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()
