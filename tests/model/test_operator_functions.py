"""expm, cosm, sinm and displace, against QuTiP's."""

import numpy as np
import pytest
import qutip
from reference import assert_promised

import steadysweep as ss

A = qutip.tensor(qutip.qeye(2), qutip.destroy(5))
X, LOWER = A + A.dag(), qutip.tensor(qutip.sigmam(), qutip.qeye(5))
Z = qutip.tensor(qutip.sigmaz(), qutip.qeye(5))
BASE = {
    "spaces": {"s": {"spin": 0.5}, "m": {"levels": 5}},
    "operators": {"a": "destroy(m)", "x": "a + dag(a)"},
    "lindblad": ["a", "sigmam(s)"],
}


def displaced(alpha):
    return qutip.tensor(qutip.qeye(2), qutip.displace(5, alpha))


FORMS = {
    "cosm(x - p)": lambda p: (X - p).cosm(),
    "sinm(p * x * sigmaz(s) + 0.3 * x + 1)": lambda p: (p * X * Z + 0.3 * X + 1).sinm(),
    "expm(1j * p * x + p^2 * sigmaz(s))": lambda p: (1j * p * X + p**2 * Z).expm(),
    "expm(0.5 * a + p) + cosm(p)": lambda p: (0.5 * A + p).expm() + np.cos(p),
    "displace(m, (1 + 2j) * p)": lambda p: displaced((1 + 2j) * p),
    "displace(m, 0.4 * exp(1j * p))": lambda p: displaced(0.4 * np.exp(1j * p)),
    "displace(m, p + 0.5j)": lambda p: displaced(p + 0.5j),
}


@pytest.mark.parametrize("text", FORMS)
def test_a_parameter_inside_may_be_fixed_swept_or_differentiated(text):
    def exact(p):
        half = LOWER * FORMS[text](p) + 0.3 * A
        state = qutip.steadystate(half + half.dag(), [A, LOWER])
        return qutip.expect(FORMS[text](p), state)

    config = BASE | {"hamiltonian": f"sigmam(s) * ({text}) + 0.3 * a + h.c."}
    config["observables"] = {"f": f"expect({text})"}
    assert_promised(ss.solve(config | {"parameters": {"p": 0.7}})["f"], exact(0.7))
    config["observables"]["slope"] = "diff(f, p)"
    result = ss.solve(config | {"sweep": {"p": [-0.4, 0.7]}})
    assert_promised(result["f"], [exact(-0.4), exact(0.7)])
    assert result["slope"][1] == pytest.approx((exact(0.70001) - exact(0.69999)) / 2e-5, rel=1e-6)


def test_a_recoil_may_be_swept_inside_a_jump():
    config = BASE | {
        "hamiltonian": "sigmax(s) + dag(a) * a",
        "lindblad": ["0.3 * a", "sigmam(s) * expm(1j * eta * x)"],
        "sweep": {"eta": [0.1, 0.5]},
    }
    hamiltonian = LOWER + LOWER.dag() + A.dag() * A
    states = [
        qutip.steadystate(hamiltonian, [0.3 * A, LOWER * (1j * k * X).expm()]) for k in (0.1, 0.5)
    ]
    assert_promised(ss.solve(config)["n_m"], qutip.expect(A.dag() * A, states))


@pytest.mark.parametrize("term", ["cosm(3 * x)", "sinm(x) * x", "expm(1j * pi * dag(a) * a)"])
def test_rounding_does_not_break_a_symmetry(term):
    config = BASE | {"hamiltonian": term, "lindblad": ["a^2", "sigmam(s)"]}
    with pytest.raises(ss.NoAnswerError, match="not unique"):
        ss.solve(config)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("cosm(p * x + dag(a) * a)", "only if its operator commutes"),
        ("expm(p * a) + h.c.", "only if its operator commutes"),
        ("cos(x)", r"write cosm\(..\)"),
        ("displace(s, 1) + h.c.", "needs a boson"),
        ("displace(m, a) + h.c.", "a number is needed"),
        ("expm(1000 * x)", "not finite"),
    ],
)
def test_refusals(term, message):
    with pytest.raises(ss.InputError, match=message) as caught:
        ss.solve(BASE | {"hamiltonian": term, "sweep": {"p": [1, 2]}})
    assert caught.value.at is not None
