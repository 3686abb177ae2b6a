"""The Schur form, against its definition."""

import numpy as np
import pytest

from steadysweep.linalg.spectral.schur import schur


@pytest.mark.parametrize("size", [1, 2, 7, 120])
@pytest.mark.parametrize("parts", [[1, 0], [1, 1j]])
def test_a_unitary_turn_to_a_triangle(size, parts):
    matrix = np.random.default_rng(size).normal(size=(size, size, 2)) @ parts
    before = matrix.copy()
    triangle, turn = schur(matrix)
    np.testing.assert_array_equal(matrix, before)
    np.testing.assert_allclose(turn @ triangle @ turn.conj().T, matrix, atol=1e-12)
    np.testing.assert_allclose(turn @ turn.conj().T, np.eye(size), atol=1e-12)
    assert triangle.dtype == matrix.dtype
    assert not np.tril(triangle, -1 if np.iscomplexobj(matrix) else -2).any()
