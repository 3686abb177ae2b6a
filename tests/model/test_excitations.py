"""A limit on the excitations, against the full tensor product cut down afterwards."""

import numpy as np
import pytest
import qutip
from reference import assert_promised, steady_state

import steadysweep as ss


@pytest.mark.filterwarnings("ignore:.*cut too low")
@pytest.mark.parametrize("most", [1, 2, 3])
def test_each_operator_is_the_full_one_projected(most):
    config = {
        "spaces": {"f": {"fermion": 3}, "c": {"boson": 3}, "s": {"spin": 1}},
        "excitations": most,
        "operators": {"a": "destroy(c)", "x": "a + dag(a)", "y": "x * Jx(s)"},
        "hamiltonian": [
            "g * a * Jp(s) + destroy(f[0]) * create(f[2]) * (1 + x) + 0.4 * a + h.c.",
            "destroy(f[1]) * create(f[0]) + 0.5j * destroy(f[2]) * create(f[1]) + h.c.",
            "0.2 * x^4 + cosm(y)",
        ],
        "lindblad": ["a + 0.3 * dag(a)", "Jm(s)", "create(f[0])", "destroy(f[2]) * x^0"],
        "observables": {"n": "a * dag(a)", "hop": "destroy(f[2]) * create(f[0])", "yy": "y^2"},
        "sweep": {"g": [0.7]},
    }
    f = [qutip.tensor(qutip.fdestroy(3, i), qutip.qeye([3, 3])) for i in range(3)]
    a = qutip.tensor(qutip.qeye([2] * 3), qutip.destroy(3), qutip.qeye(3))
    plus, z = (qutip.tensor(qutip.qeye([2, 2, 2, 3]), qutip.jmat(1, k)) for k in "+z")
    x = a + a.dag()
    y = x * (plus + plus.dag()) / 2
    half = 0.7 * a * plus + f[0] * f[2].dag() * (1 + x) + 0.4 * a
    half += f[1] * f[0].dag() + 0.5j * f[2] * f[1].dag()
    kept = (sum(c.dag() * c for c in [*f, a]) + z + 1).diag().real < most + 0.5

    def cut(operator):
        return operator.full()[kept][:, kept]

    jumps = [a + 0.3 * a.dag(), plus.dag(), f[0].dag(), f[2]]
    state = steady_state(cut(half + half.dag() + 0.2 * x**4 + y.cosm()), list(map(cut, jumps)))
    result = ss.solve(config, states=True)
    np.testing.assert_allclose(result.states[0], state, atol=1e-10)
    for name, operator in {"n": a * a.dag(), "hop": f[2] * f[0].dag(), "yy": y**2}.items():
        assert_promised(result[name], np.trace(cut(operator) @ state))


def test_a_long_chain_conducts_as_a_line_of_resistors():
    """With one particle, the current through a dephased chain has a closed form."""
    n, dephasing = 90, np.array([0.01, 1, 30])
    config = {
        "spaces": {"q": {"spin": 0.5, "copies": n}},
        "excitations": 1,
        "hamiltonian": f"sum(sigmam(q[i]) * sigmap(q[i+1]) for i in range({n - 1})) + h.c.",
        "lindblad": {
            "source": "sigmap(q[0])",
            "sink": f"sigmam(q[{n - 1}])",
            "scatter": {"rate": "g", "operator": "sigmaz(q[i])", "for": f"i in range({n})"},
        },
        "observables": {"I": "current(sink)"},
        "sweep": {"g": dephasing},
    }
    # The mean time of a cycle: to enter, and then each site's population per unit current. That is
    # 1 at the sink, and rises across a bond by its coherence's decay rate over 2 J^2.
    time = 1 + n + (n - 1) * 0.5 / 2 + n * (n - 1) / 2 * 4 * dephasing / 2
    assert_promised(ss.solve(config)["I"], 1 / time)


def test_only_a_fock_space_that_ends_below_the_limit_is_called_too_small():
    config = {"spaces": {"c": {"boson": 3}}, "hamiltonian": "destroy(c) + h.c."}
    config["lindblad"] = "destroy(c)"
    assert not ss.solve(config | {"excitations": 2}).diagnostics.warnings
    with pytest.warns(UserWarning, match="cut too low"):
        ss.solve(config | {"excitations": 3})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"excitations": -1}, "whole number of at least 0"),
        ({"excitations": 20}, "passes the limit"),
        ({"excitations": "k", "sweep": {"k": [1, 2]}}, "cannot be swept"),
        ({"hamiltonian": "cosm(sum(sigmax(q[i]) for i in range(40)))"}, "states of 40 sites"),
        ({"hamiltonian": "((sigmax(q[0]) + sigmax(q[1]))^1000)^1000"}, "limit of 1,000,000"),
        ({"operators": {"A": {"matrix": [[1]]}}}, "needs the full product"),
    ],
)
def test_refusals(changes, message):
    config = {"spaces": {"q": {"spin": 0.5, "copies": 40}}, "excitations": 1}
    with pytest.raises(ss.InputError, match=message) as caught:
        ss.solve(config | changes)
    assert caught.value.at is not None
