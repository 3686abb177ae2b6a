"""`response`, against closed forms and QuTiP."""

import numpy as np
import pytest
import qutip
from matrix_models import EXCITED, LOWER, atom, atom_state, random_operators
from scipy import sparse

import steadysweep as ss
from steadysweep.engines.dense.engine import DenseExpansion

pytestmark = pytest.mark.filterwarnings("error")
ENGINES = ["auto", "dense", "krylov", "direct"]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("span", [None, (-8, 4), (2, 3)])
def test_two_level_atom_within_the_span_and_far_outside(engine, span):
    response = ss.response(*atom(), span=span, engine=engine)
    vs = np.linspace(-8, 4, 12).reshape(3, 4)
    np.testing.assert_allclose(response.state(vs), atom_state(vs), atol=1e-9)
    np.testing.assert_allclose(response.state(0.3), atom_state(0.3), atol=1e-9)
    coherence = response.expect(LOWER, vs)
    np.testing.assert_allclose(coherence, atom_state(vs)[..., 1, 0], rtol=1e-8)
    far = response.expect(EXCITED, 1e7)
    assert isinstance(far, float)
    assert far == pytest.approx(1 / (4e14 + 3), rel=1e-8, abs=0)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("d", [3, 7])
def test_random_models_against_qutip(engine, d):
    h0, h1, jumps = random_operators(d, d)
    pair = qutip.liouvillian(h0, jumps), qutip.liouvillian(h1)
    own = ss.liouvillian(h0, jumps).toarray(), sparse.csc_matrix(ss.liouvillian(h1))
    for given in (pair, own, (pair[0], own[1])):
        response = ss.response(*given, span=(-1, 2), engine=engine)
        for v in (-0.7, 1.9, 40.0):
            exact = qutip.steadystate(h0 + v * h1, jumps)
            np.testing.assert_allclose(response.state(v), exact.full(), atol=1e-9)
            assert response.expect(jumps[0], v) == pytest.approx((jumps[0] * exact).tr(), rel=1e-8)


def test_a_large_cavity_is_a_coherent_state():
    a = qutip.destroy(30)
    response = ss.response(
        ss.liouvillian(0.3 * (a + a.dag()), [a]),
        ss.liouvillian(-a.dag() * a),
        span=(-2, 2),
        engine="krylov",
    )
    vs = np.linspace(-3, 3, 41)
    np.testing.assert_allclose(response.expect(a, vs), 0.3 / (vs + 0.5j), rtol=1e-8)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("unit", [1.0, 1e9, 1e-9])
@pytest.mark.parametrize("order", [1, 2, 5])
def test_derivatives_in_any_unit(engine, unit, order):
    response = ss.response(*atom(unit, unit), span=(-unit, unit), engine=engine)
    pole = 0.75**0.5 * 1j
    for v in (0.4, 3e4):
        # The partial fractions of 1 / (4 v^2 + 3), differentiated.
        upper, lower = (
            np.prod(-np.arange(1.0, order + 1)) / (v - p) ** (order + 1) / (8 * p)
            for p in (pole, -pole)
        )
        excited = upper + lower
        coherence = (2 * pole - 1j) * upper + (-2 * pole - 1j) * lower
        exact = np.array([[-excited, np.conj(coherence)], [coherence, excited]])
        found = response.derivative(v * unit, order) * unit**order
        np.testing.assert_allclose(found, exact, rtol=0, atol=1e-8 * abs(exact).max())


def test_eigenvalues_give_the_poles_and_belong_to_the_base():
    l0, l1 = atom()
    for span in ((-1, 1), (2, 5)):
        response = ss.response(l0, l1, span=span)
        assert (response.base == 0) == (span[0] < 0)
        poles = np.sort((response.base - 1 / response.eigenvalues).imag)
        np.testing.assert_allclose(poles, [-(0.75**0.5), 0.75**0.5])
        whole = np.linalg.eigvals(ss.drazin(l0 + response.base * l1) @ l1)
        assert abs(response.eigenvalues[:, None] - whole).min(axis=1).max() < 1e-12
    with pytest.raises(ss.InputError, match="direct"):
        _ = ss.response(l0, l1, engine="direct").eigenvalues


def test_one_decomposition_serves_every_call(monkeypatch):
    response = ss.response(*atom(), span=(-3, 3))
    monkeypatch.setattr(DenseExpansion, "__init__", None)
    monkeypatch.setattr("steadysweep.engines.direct.solve_points", None)
    monkeypatch.setattr("steadysweep.api.readings.spot_check", lambda *given, **more: None)
    np.testing.assert_allclose(response.state(1.0), atom_state(1.0))
    assert response.derivative(1.0)[1, 1] == pytest.approx(-8 / 49)
    assert response.average(ss.Samples([1.0]), EXCITED) == pytest.approx(1 / 7)
    vs = np.linspace(-2, 2, 300_001)  # more than one pass holds
    np.testing.assert_allclose(response.expect(EXCITED, vs), 1 / (4 * vs**2 + 3), rtol=1e-8)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_point_with_no_unique_state_has_no_number(engine):
    decay = ss.liouvillian(None, [LOWER])
    response = ss.response(atom(gamma=0)[0], decay, span=(0, 2), engine=engine)
    with pytest.warns(UserWarning, match="not unique.*v = 0") as caught:
        found = response.expect(EXCITED, [0, 1])
        states = response.state([0, 1])
    assert caught[0].filename == __file__
    assert np.isnan(found[0]) and np.isnan(states[0]).all()
    assert found[1] == pytest.approx(1 / 3) == states[1, 1, 1]
    for call in (response.state, response.derivative, lambda v: response.expect(0 * LOWER, v)):
        with pytest.raises(ss.NoAnswerError, match="not unique"):
            call(0)


@pytest.mark.parametrize("engine", ENGINES)
def test_initial_chooses_among_steady_states(engine):
    pair = [np.pad(matrix, (0, 1)) for matrix in ((LOWER + LOWER.T) / 2, LOWER, -EXCITED)]
    given = ss.liouvillian(pair[0], [pair[1]]), ss.liouvillian(pair[2])
    with pytest.raises(ss.NoAnswerError, match="initial"):
        ss.response(*given, engine=engine)
    exact = np.pad(atom_state(0.7), (0, 1)) / 5 + np.diag([0, 0, 0.8])
    for initial in ([1, 0, 2], qutip.Qobj([[1], [0], [2j]]), np.diag([0, 1, 4])):
        found = ss.response(*given, engine=engine, initial=initial).state(0.7)
        np.testing.assert_allclose(found, exact, atol=1e-9)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_parameter_that_changes_nothing(engine):
    for slope in (np.zeros((4, 4)), atom()[1], ss.liouvillian(None, [LOWER])):
        response = ss.response(ss.liouvillian(None, [LOWER]), slope, span=(0, 1), engine=engine)
        np.testing.assert_allclose(response.expect(EXCITED, [0, 0.5]), 0, atol=1e-14)
        np.testing.assert_allclose(response.derivative([0, 0.5]), 0, atol=1e-14)
        np.testing.assert_allclose(response.average(ss.Uniform(0, 1)), np.diag([1, 0]), atol=1e-12)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"L1": EXCITED}, "liouvillian"),
        ({"L1": qutip.sigmaz()}, "not a superoperator"),
        ({"L1": qutip.to_choi(qutip.spre(qutip.sigmaz()))}, "'super'"),
        ({"L1": np.zeros((9, 9))}, "shape"),
        ({"L1": np.diag([0, 1, -1, 0])}, "L1 does not take Hermitian"),
        ({"L0": np.diag([0, -0.5, -0.5, -1])}, "L0 does not conserve the trace"),
        ({"L0": np.diag([0, -0.5 + 1e12j, -0.5 - 1e12j, -1])}, "L0 does not conserve the trace"),
        ({"L0": np.full((4, 4), np.inf)}, "not finite"),
        ({"span": (1, 1)}, "span"),
        ({"span": 3}, "span"),
        ({"engine": "krilov"}, "'krylov'"),
        ({"tolerance": 0}, "tolerance"),
        ({"initial": np.diag([1, -1])}, "positive"),
        ({"initial": [0, 0]}, "not zero"),
    ],
)
def test_bad_arguments(changes, words):
    with pytest.raises(ss.InputError, match=words):
        ss.response(**dict(zip(("L0", "L1"), atom(), strict=True)) | changes)


def test_bad_and_empty_requests():
    response = ss.response(*atom())
    assert response.state([]).shape == (0, 2, 2)
    assert response.expect(EXCITED, []).shape == (0,)
    for words, call in {
        "real and finite": lambda: response.state(1j),
        "v must": lambda: response.expect(EXCITED, [0, np.nan]),
        "dimension 3": lambda: response.expect(np.eye(3), 0),
        "whole number": lambda: response.derivative(0, 1.5),
    }.items():
        with pytest.raises(ss.InputError, match=words):
            call()
