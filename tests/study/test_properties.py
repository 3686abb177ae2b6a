"""What holds for every model."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import ENGINES, matrix_config, random_matrix

import steadysweep as ss

pytestmark = pytest.mark.filterwarnings("error")
seeded = settings(max_examples=10, derandomize=True, database=None, deadline=None)
engines = st.sampled_from(ENGINES)
studies = st.sampled_from(["sweep", "average", "periodic"])


@st.composite
def models(draw):
    random, size = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.integers(2, 3))
    matrices = {name: random_matrix(random, size, name in "HV") for name in "HVC"}
    return matrices | {"C": matrices["C"] * draw(st.floats(0.03, 3))}


def states(matrices, study, engine="auto", unit=1.0):
    config = matrix_config(
        len(matrices["H"]),
        matrices,
        parameters={"unit": unit},
        hamiltonian="unit * H + v * V",
        lindblad="sqrt(unit) * C",
        observables={"corner": "rho(0, 1)", "purity": "purity()"},
        sweep={"v": unit * np.array([-30, 0, 0.4, 2])},
        distribution={"v": {"type": "lorentzian", "hwhm": "2 * unit"}},
    )
    if study == "periodic":
        config["hamiltonian"] += " + unit * sin(30*unit*t) * V"
        config["floquet"] = {"frequency": "30 * unit", "order": 6}
        config["sweep"] = {"v": unit * np.array([0.4, 1])}
    run = ss.average if study == "average" else ss.solve
    result = run(config, engine=engine, states=True)
    if study == "periodic":
        return np.einsum("vmij,m->vij", result.states, np.exp(0.7j * result.harmonics))
    return result.states


@seeded
@given(models(), studies, engines)
def test_state_is_a_density_matrix(matrices, study, engine):
    rho = states(matrices, study, engine)
    np.testing.assert_allclose(np.trace(rho, axis1=1, axis2=2), 1, rtol=1e-8)
    np.testing.assert_allclose(rho, rho.conj().swapaxes(1, 2), atol=1e-14)
    assert np.linalg.eigvalsh(rho).min() > -1e-8


@seeded
@given(models(), studies, engines, st.integers(0, 2**32))
def test_change_of_basis(matrices, study, engine, seed):
    turn = np.linalg.qr(random_matrix(np.random.default_rng(seed), len(matrices["H"])))[0]
    turned = {name: turn @ matrix @ turn.conj().T for name, matrix in matrices.items()}
    expected = turn @ states(matrices, study, engine) @ turn.conj().T
    np.testing.assert_allclose(states(turned, study, engine), expected, atol=1e-8)


@seeded
@given(models(), studies, engines, st.floats(-40, 40))
def test_change_of_time_unit(matrices, study, engine, decades):
    scaled = states(matrices, study, engine, 10**decades)
    np.testing.assert_allclose(scaled, states(matrices, study, engine), atol=1e-8)


@seeded
@given(models(), studies)
def test_engines_agree(matrices, study):
    direct = states(matrices, study, "direct")
    for engine in ("dense", "krylov"):
        np.testing.assert_allclose(states(matrices, study, engine), direct, atol=1e-8)
