"""`liouvillian` and `drazin`."""

import numpy as np
import pytest
import qutip
from matrix_models import EXCITED, LOWER, atom, random_operators
from scipy import sparse

import steadysweep as ss

FORMS = [lambda q: q, lambda q: q.full(), lambda q: sparse.coo_matrix(q.full())]


@pytest.mark.parametrize("form", [*FORMS, lambda q: q.full().tolist(), lambda q: q.to("dia")])
def test_liouvillian_is_the_master_equation_on_rows(form):
    h, rho, jumps = random_operators(4, 1)
    change = -1j * (h * rho - rho * h)
    for c in jumps:
        change += c * rho * c.dag() - (c.dag() * c * rho + rho * c.dag() * c) / 2
    found = ss.liouvillian(form(h), map(form, jumps)) @ rho.full().ravel()
    np.testing.assert_allclose(found, change.full().ravel(), atol=1e-12)


def test_either_part_may_be_left_out():
    parts = ss.liouvillian(EXCITED) + ss.liouvillian(None, LOWER)
    expected = np.diag([0, 1j - 0.5, -1j - 0.5, -1]) + np.eye(4, k=3)
    np.testing.assert_array_equal(parts.toarray(), expected)
    assert not ss.liouvillian(np.zeros((2, 2)), []).toarray().any()


@pytest.mark.parametrize(
    ("h", "jumps", "words"),
    [
        (LOWER, [], "not Hermitian"),
        (EXCITED, [np.eye(3)], r"jumps\[0\] has dimension 3"),
        (np.ones((2, 3)), [], "square"),
        (np.diag([1, np.nan]), [], "not finite"),
        ([[1, 2], [3]], [], "no matrix"),
        ("H", [], "no matrix"),
        (EXCITED, 3, "list of operators"),
        (EXCITED, [qutip.spre(qutip.sigmaz())], "superoperator"),
        (None, None, "neither"),
    ],
)
def test_bad_operators(h, jumps, words):
    with pytest.raises(ss.InputError, match=words):
        ss.liouvillian(h, jumps)


@pytest.mark.parametrize(("d", "unit"), [(2, 1.0), (5, 1.0), (5, 1e9), (13, 1e-9)])
def test_the_four_drazin_identities(d, unit):
    h, _, jumps = random_operators(d, d)
    generator = ss.liouvillian(h, jumps).toarray()
    inverse = unit * ss.drazin(unit * generator)
    steady, trace = qutip.steadystate(h, jumps).full().ravel(), np.eye(d).ravel()
    rest = np.eye(d * d) - np.outer(steady, trace)
    np.testing.assert_allclose(generator @ inverse, rest, atol=1e-11)
    np.testing.assert_allclose(inverse @ generator, rest, atol=1e-11)
    np.testing.assert_allclose(inverse @ steady, 0, atol=1e-12)
    np.testing.assert_allclose(trace @ inverse, 0, atol=1e-12)


def test_drazin_of_a_decay_from_qutip_is_row_major():
    given = qutip.liouvillian(qutip.Qobj(3 * EXCITED), [qutip.Qobj(LOWER)])
    expected = np.diag([0, 1 / (3j - 0.5), 1 / (-3j - 0.5), -1]) + np.eye(4, k=3)
    np.testing.assert_allclose(ss.drazin(given), expected, atol=1e-15)


def test_a_slow_decay_is_not_a_second_steady_state():
    inverse = ss.drazin(ss.liouvillian(1e6 * EXCITED, [1e-5 * LOWER]))
    assert inverse[3, 3] == pytest.approx(-1e10, rel=1e-12)


def test_drazin_refuses_a_state_that_is_not_unique():
    turn = qutip.rand_unitary(3, seed=1).full()
    leak = np.outer([1, 0, 0], [0, 0, 1])
    dephasing = ss.liouvillian(EXCITED, [np.diag([0.3, 0.7])]).toarray()
    rounded = dephasing + np.diag([0, 0, 0, -1e-17])
    two_dark = ss.liouvillian(None, [turn @ leak @ turn.conj().T])
    for generator in (atom(gamma=0)[0], dephasing, rounded, two_dark, np.zeros((4, 4))):
        with pytest.raises(ss.NoAnswerError, match="not unique"):
            ss.drazin(generator)
