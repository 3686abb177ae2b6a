"""Piecewise polynomials stand in only where they are right, even if told nothing of the poles."""

import numpy as np
import pytest

from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.piecewise import PiecewiseChebyshev

FUNCTIONS = {
    "line": lambda v: 1 / (1e-4 + (v - 0.3) ** 2),
    "complex": lambda v: 1 / (v - 0.3 + 0.01j),
    "kink": lambda v: 1 + abs(v - 0.3),
    "steep tail": lambda v: (0.1 + v**2) ** -12,
}


def fitted(function, calls):
    def on_lines(lines, v):
        calls.append(v.size)
        value = function(v + lines[:, None])[..., None]
        return Estimate(value, 1e-14 * abs(value), 1e-14 * abs(value))

    def no_poles(lines, ends):
        return np.zeros(len(lines), bool)

    return PiecewiseChebyshev(on_lines, no_poles, np.full(2, -4.0), np.full(2, 4.0), 1e-10)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_values_are_within_their_errors(name):
    random, calls = np.random.default_rng(1), []
    polynomials = fitted(FUNCTIONS[name], calls)
    for _ in range(2):
        lines, v = random.integers(2, size=20_000), random.uniform(-4.1, 4.1, 20_000)
        served, found = polynomials.at(lines, v)
        exact = FUNCTIONS[name](v + lines)[served, None]
        assert served.mean() > 0.95 and not served[abs(v) > 4].any()
        assert np.all(abs(found.value - exact) <= found.error)
        assert np.all(found.error <= 1e-9 * abs(exact))
    assert sum(calls) < 4_000


def test_a_stretch_without_values_is_left_to_the_caller():
    polynomials = fitted(lambda v: np.where(v > 1, np.nan, v), [])
    assert not polynomials.at(np.zeros(500, int), np.linspace(-4, 4, 500))[0].any()


def test_a_few_points_are_left_to_the_caller():
    calls = []
    served, _ = fitted(np.cos, calls).at(np.zeros(20, int), np.linspace(-4, 4, 20))
    assert not served.any() and not calls
