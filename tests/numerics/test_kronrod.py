import numpy as np
import pytest

from steadysweep.numerics.kronrod import GAUSS_WEIGHTS, KRONROD_WEIGHTS, NODES


@pytest.mark.parametrize(("weights", "degree"), [(KRONROD_WEIGHTS, 31), (GAUSS_WEIGHTS, 19)])
def test_degree_of_exactness(weights, degree):
    integrals = weights @ np.polynomial.legendre.legvander(NODES, degree + 1)
    assert integrals[:-1] == pytest.approx([2] + [0] * degree, abs=2e-15)
    assert abs(integrals[-1]) > 1e-4


def test_nodes_ascend_and_the_gauss_rule_skips_the_added_ones():
    assert np.all(np.diff(NODES) > 0)
    assert np.all(GAUSS_WEIGHTS[::2] == 0)
