"""PIQS's Liouvillians, against the full product of the emitters, and the refusal of QobjEvo."""

import numpy as np
import pytest
import qutip
from qutip import piqs
from reference import full_product

import steadysweep as ss

pytestmark = pytest.mark.filterwarnings("ignore:PIQS's rates")
SINGLE = 1e-5  # PIQS's entries have single precision


def emitters(count, **rates):
    return piqs.Dicke(count, **rates).liouvillian()


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_a_driven_laser_matches_the_full_product(count):
    drive = 0.8 * piqs.jspin(count, "x")
    rest = emitters(count, hamiltonian=drive, emission=0.3, dephasing=0.2, collective_emission=0.7)
    response = ss.response(rest, emitters(count, pumping=1), span=(0, 3))
    lower, z = full_product(count)
    minus = sum(lower)
    jumps = [0.3**0.5 * c for c in lower] + [1.3**0.5 * c.dag() for c in lower]
    jumps += [0.2**0.5 / 2 * c for c in z] + [0.7**0.5 * minus]
    hamiltonian = 0.4 * (minus + minus.dag())
    state, small = qutip.steadystate(hamiltonian, jumps), piqs.jspin(count, "-")
    line = qutip.spectrum(hamiltonian, [0.4], jumps, minus.dag(), minus, solver="solve")
    for found, exact in (
        (response.expect(small, 1.3), qutip.expect(minus, state)),
        (response.purity(1.3), state.purity()),
        (response.entropy(1.3), qutip.entropy_vn(state)),
        (response.spectrum(small.dag(), small, 0.4, 1.3), line[0]),
        (np.trace(response.state(1.3) @ small.full()), qutip.expect(minus, state)),
    ):
        assert found == pytest.approx(exact, rel=SINGLE)


@pytest.mark.parametrize("slow", [1, 1e-7])
def test_emitters_beside_a_cavity_match_the_full_product(slow):
    def system(a, minus):
        return qutip.liouvillian(slow**0.5 * (a * minus.dag() + a.dag() * minus), [a])

    photons = qutip.destroy(3)
    a = qutip.tensor(photons, qutip.qeye(6))
    rest = system(a, qutip.tensor(qutip.qeye(3), piqs.jspin(3, "-")))
    local = (emitters(3, emission=0.3 * slow), emitters(3, pumping=slow))
    decay, pump = (qutip.super_tensor(qutip.to_super(qutip.qeye(3)), x) for x in local)
    response = ss.response(rest + decay, pump, span=(0.5, 2))
    lower, full = full_product(3, [3])[0], qutip.tensor(qutip.qeye([2] * 3), photons)
    jumps = [(0.3 * slow) ** 0.5 * c for c in lower] + [slow**0.5 * c.dag() for c in lower]
    state = qutip.steadystate(system(full, sum(lower)), jumps)
    exact = qutip.expect(full.dag() * full, state), qutip.entropy_vn(state.ptrace([0, 1, 2]))
    assert (response.expect(a.dag() * a, 1), response.entropy(1, 1)) == pytest.approx(exact, SINGLE)


def test_the_leak_is_reported_and_many_emitters_follow_the_binomial_law():
    with pytest.warns(UserWarning, match="single precision"):
        response = ss.response(emitters(20, emission=0.3), emitters(20, pumping=1), span=(0, 2))
    assert response.expect(piqs.jspin(20, "z"), 0.9) == pytest.approx(20 * 0.25, rel=SINGLE)


def test_collective_jumps_alone_keep_the_total_spin():
    terms = emitters(4, collective_emission=1), emitters(4, collective_pumping=1)
    with pytest.raises(ss.NoAnswerError, match="not unique"):
        ss.response(*terms, span=(0.1, 2))
    response = ss.response(*terms, span=(0.1, 2), initial=piqs.dicke(4, 1, 0))
    assert response.expect(piqs.jspin(4, "z"), 0.5) == pytest.approx(-3 / 7, rel=SINGLE)


def test_four_levels_that_only_look_like_two_emitters_keep_their_entropy():
    def hop(to, start):
        return ss.liouvillian(None, [np.outer(np.eye(4)[to], np.eye(4)[start])])

    ring = sum(hop((k + 1) % 4, k) for k in range(4))
    assert ss.response(ring, hop(0, 3) - hop(1, 0)).entropy(0) == pytest.approx(np.log(4))


def test_what_needs_a_coherence_between_two_j_is_refused():
    decay = emitters(2, emission=0.3, pumping=0.1)
    with pytest.raises(ss.InputError, match="comes from PIQS"):
        ss.drazin(decay)
    with pytest.raises(ss.InputError, match="changes the total spin"):
        ss.response(decay, decay).spectrum(np.ones((4, 4)), np.ones((4, 4)), 0, 1)


def test_an_operator_that_depends_on_time_is_sent_to_floquet():
    listed = [qutip.sigmaz(), [qutip.sigmax(), lambda t: np.cos(t)]]
    evolving, decay = qutip.QobjEvo(listed), ss.liouvillian(None, [qutip.sigmam()])
    for call in (
        lambda: ss.liouvillian(listed),
        lambda: ss.liouvillian(evolving),
        lambda: ss.liouvillian(None, evolving),
        lambda: ss.liouvillian(None, [listed[1]]),
        lambda: ss.response(qutip.liouvillian(evolving), decay),
        lambda: ss.load({"spaces": {"q": {"spin": 0.5}}, "operators": {"H": {"matrix": evolving}}}),
    ):
        with pytest.raises(ss.InputError, match="QobjEvo") as caught:
            call()
        assert "floquet" in caught.value.remedy
