"""Fermion modes, against QuTiP's operators and the closed forms of free fermions."""

import numpy as np
import pytest
import qutip
from reference import assert_promised

import steadysweep as ss


def test_modes_anticommute_across_spaces_and_commute_with_a_spin():
    """On a ring, the hop that closes it passes a mode, so that fermions differ from spins."""
    config = {
        "spaces": {"c": {"fermion": 2}, "s": {"spin": 0.5}, "d": {"fermion": 1}},
        "hamiltonian": [
            "create(c[0]) * destroy(c[1]) + sigmax(s) * create(c[1]) * destroy(d) + h.c.",
            "0.7j * d.|1><0| * destroy(c[0]) + 0.3 * destroy(c[0]) * destroy(d[0]) + h.c.",
        ],
        "lindblad": ["create(c[0])", "0.6 * destroy(d) + 0.2 * create(c[1])", "sigmam(s)"],
        "observables": {"hop": "destroy(d) * create(c[0])", "n": "number(c[1])"},
    }
    c = [qutip.tensor(qutip.fdestroy(3, i), qutip.qeye(2)) for i in range(3)]
    x, lower = (qutip.tensor(qutip.qeye([2] * 3), s) for s in (qutip.sigmax(), qutip.sigmam()))
    hop = c[0].dag() * c[1] + x * c[1].dag() * c[2] + 0.7j * c[2].dag() * c[0] + 0.3 * c[0] * c[2]
    state = qutip.steadystate(hop + hop.dag(), [c[0].dag(), 0.6 * c[2] + 0.2 * c[1].dag(), lower])
    result = ss.solve(config)
    assert_promised(result["hop"], qutip.expect(c[2] * c[0].dag(), state))
    assert_promised(result["n"], qutip.expect(c[1].dag() * c[1], state))


def test_spectral_function_is_that_of_one_particle():
    w = np.linspace(-2, 2, 9)
    config = {
        "spaces": {"c": {"fermion": 2}},
        "operators": {"a": "destroy(c[0])", "b": "destroy(c[1])"},
        "hamiltonian": ["0.3 * dag(a)*a", "0.8 * dag(a)*b + h.c."],
        "lindblad": ["sqrt(0.4) * dag(a)", "sqrt(0.1) * a", "sqrt(0.7) * b"],
        "observables": {"A": "spectrum(dag(b), b, w) + spectrum(b, dag(b), -w)"},
        "sweep": {"w": w},
    }
    green = 1 / (w + 0.35j - 0.8**2 / (w - 0.3 + 0.25j))
    assert_promised(ss.solve(config)["A"], -2 * green.imag)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"hamiltonian": "destroy(c[1]) + h.c."}, "Hamiltonian has odd fermion parity"),
        ({"lindblad": "destroy(c[0]) + number(c[1])"}, "odd and of even"),
        ({"lindblad": "x * destroy(c[0]) + 1", "sweep": {"x": [1, 2]}}, "odd and of even"),
        ({"initial": "1 + destroy(c[0]) + create(c[0])"}, "initial state has odd"),
        ({"spaces": {"c": {"fermion": 2, "copies": 2}}}, "takes no `copies`"),
        ({"hamiltonian": "number(c)"}, r"Write c\[0\]"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(ss.InputError, match=message) as caught:
        ss.solve({"spaces": {"c": {"fermion": 2}}, "lindblad": "destroy(c[0])"} | changes)
    assert caught.value.at is not None
