"""What a Response reads beside the state, against closed forms and QuTiP."""

import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose
from reference import EXCITED, LOWER, assert_promised, excited

import steadysweep as ss

A = qutip.tensor(qutip.qeye(2), qutip.destroy(4), qutip.qeye(2))
LEFT = qutip.tensor(qutip.sigmam(), qutip.qeye(4), qutip.qeye(2))
RIGHT = qutip.tensor(qutip.qeye(2), qutip.qeye(4), qutip.sigmam())
HALF = A.dag() * (LEFT + 0.9 * RIGHT) + 0.3 * (LEFT + RIGHT)
H0, H1 = HALF + HALF.dag(), LEFT.dag() * LEFT - RIGHT.dag() * RIGHT
JUMPS = [1.7 * A, 0.1 * LEFT]
FILL = LOWER.T * 1.3**0.5


@pytest.fixture(scope="module")
def qubits():
    return ss.response(ss.liouvillian(H0, JUMPS), ss.liouvillian(H1))


@pytest.fixture(scope="module")
def atom():
    return ss.response(ss.liouvillian(0.4 * (LOWER + LOWER.T), [LOWER]), ss.liouvillian(-EXCITED))


@pytest.fixture(scope="module")
def dot():
    """v adds to the rate of filling, which is 1.3."""
    return ss.response(
        ss.liouvillian(None, [FILL, LOWER]), ss.liouvillian(None, [LOWER.T]), span=(0, 2)
    )


@pytest.mark.parametrize("averaged", [False, True])
def test_functions_of_the_state(qubits, averaged):
    states = [qutip.steadystate(H0 + v * H1, JUMPS) for v in (0.2, 0.5)]
    v, states = (ss.Samples([0.2, 0.5]), [sum(states) / 2]) if averaged else ([0.2, 0.5], states)
    x, p = np.linspace(-2, 2, 3), np.linspace(-1, 3, 5)
    pairs = [
        (qubits.entropy(v), qutip.entropy_vn),
        (qubits.entropy(v, [0, 2]), lambda rho: qutip.entropy_vn(rho.ptrace([0, 2]))),
        (qubits.purity(v, 1), lambda rho: rho.ptrace(1).purity()),
        (qubits.negativity(v, 2), lambda rho: qutip.negativity(rho, 2)),
        (qubits.concurrence(v, (0, 2)), lambda rho: qutip.concurrence(rho.ptrace([0, 2]))),
        (qubits.population([0, 3], v, 1), lambda rho: rho.ptrace(1).diag()[[0, 3]]),
        (qubits.wigner(x, p, v, 1), lambda rho: qutip.wigner(rho.ptrace(1), x, p).T),
    ]
    for found, read in pairs:
        exact = np.array(list(map(read, states)))
        assert_allclose(found, exact[0] if averaged else exact, rtol=1e-7, atol=1e-13, strict=True)


def test_a_dot_in_time_and_in_frequency(dot):
    v, s = np.array([0, 0.7])[:, None], np.linspace(0, 4, 30)
    rate = 2.3 + v
    full = (rate - 1) / rate
    variance = full * (1 - full)
    assert_promised(
        dot.correlation([LOWER.T, EXCITED, LOWER], s, v[:, 0]), full**2 * -np.expm1(-rate * s)
    )
    assert_promised(
        dot.correlation([EXCITED, EXCITED], s, v[:, 0]), full**2 + variance * np.exp(-rate * s)
    )
    assert_promised(
        dot.spectrum(EXCITED, EXCITED, s, v[:, 0]), 2 * variance * rate / (rate**2 + s**2)
    )
    assert_promised(dot.noise(LOWER, s, v[:, 0]), full * (1 - 2 * (rate - 1) / (rate**2 + s**2)))
    assert_promised(dot.transfer(EXCITED, s, v[:, 0]), (1 - full) / (rate + 1j * s))


def test_the_counts_of_a_dot(dot):
    flow, skew = 1.3 / 2.3, 0.3 / 2.3
    exact = flow * np.array([1, (1 + skew**2) / 2, (1 + 3 * skew**4) / 4])
    assert_allclose(dot.cumulant(LOWER, [1, 2, 3], 0), exact, rtol=1e-10)
    assert_allclose(dot.noise(LOWER, 0, 0), exact[1], rtol=1e-10)
    assert_allclose(dot.current([LOWER, FILL], 0, counts=[3, -1]), 2 * flow, rtol=1e-10)


def test_under_a_law_the_members_are_averaged(dot):
    rates, law = np.array([2.3, 3.3]), ss.Samples([0, 1])
    assert_allclose(dot.transfer(EXCITED, 2, law), np.mean(1 / rates / (rates + 2j)))
    exact = np.mean((1 - 1 / rates) ** 2 * -np.expm1(-rates))
    assert_allclose(dot.correlation([LOWER.T, EXCITED, LOWER], 1, law), exact)


def test_every_value_can_come_with_its_error(atom):
    v = np.linspace(-3, 3, 12).reshape(3, 4)
    values, errors = atom.expect(EXCITED, v, error=True)
    assert np.all((abs(values - excited(v)) <= errors + 1e-17) & (errors < 1e-10))
    states, errors = atom.state(v, error=True)
    assert np.all((abs(states[..., 1, 1] - excited(v)) <= errors) & (errors < 1e-10))
    for found, shape in (
        (atom.derivative(v, error=True), v.shape),
        (atom.average(ss.Gaussian(1), error=True), ()),
        (atom.average(ss.Gaussian(1), EXCITED, error=True), ()),
        (atom.entropy(v, error=True), v.shape),
        (atom.transfer(EXCITED, [1, 2], v, error=True), (3, 4, 2)),
    ):
        assert np.shape(found[1]) == shape
        assert np.all((found[1] > 0) & (found[1] < 1e-8))


def test_plain_arrays_get_their_spaces_from_dims():
    plain = ss.liouvillian(H0.full(), [c.full() for c in JUMPS]), ss.liouvillian(H1.full())
    exact = qutip.entropy_vn(qutip.steadystate(H0 + H1, JUMPS).ptrace(0))
    assert_allclose(ss.response(*plain, dims=[2, 8]).entropy(1, 0), exact)
    with pytest.raises(ss.InputError, match="do not multiply"):
        ss.response(*plain, dims=[2, 7])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda r: r.entropy(1, 3), "no distinct spaces"),
        (lambda r: r.purity(1, [0, 0]), "no distinct spaces"),
        (lambda r: r.negativity(1, [0, 1, 2]), "not all"),
        (lambda r: r.concurrence(1), "two spaces of two states"),
        (lambda r: r.wigner(0, 0, 1), "number of one space"),
        (lambda r: r.population(4, 1, 1), "from 0 to 3"),
        (lambda r: r.correlation([A, A], -1, 1), "negative"),
        (lambda r: r.correlation(A, 1, 1), "two or three"),
        (lambda r: r.transfer(A, 1, 1), "Hermitian"),
        (lambda r: r.current([A], 1, counts=[0.5]), "whole number"),
        (lambda r: r.cumulant(A, 0, 1), "from 1 to 20"),
    ],
)
def test_refusals(qubits, call, words):
    with pytest.raises(ss.InputError, match=words):
        call(qubits)
