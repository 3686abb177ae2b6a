"""Adaptive quadrature where the integrand has no value on a stretch."""

import numpy as np
import pytest

from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.quadrature import Panels, integrate


@pytest.mark.parametrize("row", [0, 1])
def test_a_panel_with_no_value_borrows_from_its_neighbour(row):
    """f = 3 on [0, 1.5], unknown beyond 1. Either tally may be the one that has a value."""

    def integrand(panels, nodes):
        known = nodes < 1
        value, tallies = 3.0 * known[None], 1.0 * np.array([known, ~known])
        return Estimate(value, 0 * value, 0 * value), np.roll(tallies, row, axis=0)

    panels = Panels(np.zeros(2, int), np.array([0.0, 1.0]), np.array([1.0, 1.5]))
    found, tallies = integrate(integrand, panels, 1, 1e-10, 10, solved=slice(row, row + 1))
    assert found.value[0, 0] == pytest.approx(4.5, rel=1e-14)
    assert tallies[[row, 1 - row], 0] == pytest.approx([1.0, 0.5], rel=1e-14)
