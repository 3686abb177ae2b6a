"""Many shifted systems from one Hessenberg or Schur form, against a solve for each."""

import numpy as np
import pytest

from steadysweep.engines.schur_form import SchurForm, complex_schur
from steadysweep.linalg.spectral.hessenberg import ShiftedSystems

SHIFTS = np.array([-40.0, -0.3, 0.0, 1e-200, 1e-9, 0.7, 1e6])


def problem(kind, size=70):
    random = np.random.default_rng(size)
    matrix, rhs = random.normal(size=(size, size)), random.normal(size=size)
    if kind == "graded":  # the recurrence grows by hundreds of decades
        matrix *= np.geomspace(1, 1e-12, size)
    if kind == "reducible":
        matrix[5:, :5], rhs[5:] = 0, 0
    if kind == "jordan":
        matrix = 0.01 * np.eye(size) + np.eye(size, k=1) / 200
    return matrix, rhs, np.eye(size) + SHIFTS[:, None, None] * matrix


KINDS = pytest.mark.parametrize("kind", ["full", "graded", "reducible", "jordan"])


@KINDS
def test_hessenberg_solutions_and_adjoints(kind):
    matrix, rhs, shifted = problem(kind)
    systems, rows = ShiftedSystems(matrix, rhs), np.cos(np.arange(140.0)).reshape(2, 70)
    z, _ = systems.solve(SHIFTS)
    exact = np.linalg.solve(shifted, rhs[:, None])[..., 0]
    sizes = np.linalg.norm(exact, axis=1, keepdims=True)
    np.testing.assert_allclose(systems.turned_back(z).T / sizes, exact / sizes, atol=1e-8)
    np.testing.assert_allclose(
        z.T @ systems.turned(rows).T / sizes, exact @ rows.T / sizes, atol=1e-7
    )
    adjoints = systems.adjoints(SHIFTS, systems.turned(rows))
    lengths = np.linalg.norm(np.linalg.solve(shifted.mT, rows.T), axis=1)
    np.testing.assert_allclose(np.linalg.norm(adjoints, axis=2), lengths, rtol=1e-7)


def test_hessenberg_determinants():
    matrix, rhs, shifted = problem("full")
    logs = ShiftedSystems(matrix, rhs).solve(SHIFTS)[1]
    np.testing.assert_allclose(logs - logs[2], np.linalg.slogdet(shifted).logabsdet, atol=1e-8)


@KINDS
def test_schur_form_and_its_derivatives(kind):
    matrix, rhs, shifted = problem(kind)
    form = SchurForm.of_resolvent(0.0, *complex_schur(matrix), rhs)
    exact = np.linalg.solve(shifted[:-1], rhs[:, None])
    for order in range(3):
        sizes = np.linalg.norm(exact, axis=1)
        found = form.taylor(SHIFTS[None, :-1], order)[0]
        np.testing.assert_allclose(found / sizes, exact[..., 0] / sizes, atol=1e-9)
        exact = np.linalg.solve(shifted[:-1], -matrix @ exact)
