"""A file that version 0.1.0 wrote must open for ever. Never write format_1.h5 again."""

from pathlib import Path

import numpy as np

import steadysweep as ss

FILE = Path(__file__).with_name("format_1.h5")
OMEGA, DELTA, GAMMA = np.array([[0.5], [2]]), np.linspace(-4, 4, 17), 2
DENOMINATOR = 4 * DELTA**2 + GAMMA**2 + 2 * OMEGA**2
EXCITED = OMEGA**2 / DENOMINATOR
COHERENCE = OMEGA * (2 * DELTA - 1j * GAMMA) / DENOMINATOR


def test_its_values_and_states():
    result = ss.read(FILE)
    assert (result.command, list(result.axes)) == ("solve", ["Omega", "Delta"])
    assert (result.units, result.diagnostics.failed_points) == ({"Delta": "MHz"}, 0)
    np.testing.assert_allclose(result["excited"], EXCITED, rtol=1e-8)
    np.testing.assert_allclose(result["coherence"], COHERENCE, rtol=1e-8)
    np.testing.assert_allclose(result.states[..., 1, 0], COHERENCE, rtol=1e-8)


def test_its_eigenbasis():
    basis = ss.read(FILE).eigenbasis
    u = (DELTA - basis.base[:, None])[..., None]
    factors = u / (1 + u * basis.eigenvalues[:, None])
    rho = basis.rho0[:, None] - np.einsum("opk,okij->opij", factors, basis.modes)
    np.testing.assert_allclose(rho[..., 1, 0], COHERENCE, rtol=1e-8)


def test_its_model_runs_again():
    np.testing.assert_allclose(ss.solve(FILE)["excited"], EXCITED, rtol=1e-8)
