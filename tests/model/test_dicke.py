"""A Dicke space, against the full tensor product of its emitters and against closed forms."""

import numpy as np
import pytest
import qutip
from reference import assert_promised, full_product

import steadysweep as ss
from steadysweep.assembly import build_model
from steadysweep.model import sectors


def laser(count, **changes):
    return {
        "spaces": {"s": {"dicke": count}},
        "parameters": {"pump": 2},
        "lindblad": {
            "cavity": "Jm(s)",
            "repump": {"rate": "pump", "operator": "sigmap(s)", "each": True},
            "decay": {"rate": 0.4, "operator": "sigmam(s)", "each": True},
        },
    } | changes


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_any_jump_of_one_emitter_matches_the_full_product(count):
    config = {
        "spaces": {"s": {"dicke": count}},
        "operators": {"up": "sigmap(s) * sigmam(s)"},
        "hamiltonian": "0.8 * Jx(s) + 0.3 * Jz(s)^2",
        "lindblad": {
            "all": "0.5 * Jm(s)",
            "odd": {"operator": "sigmam(s) + x * up + 0.3j * sigmax(s) - 0.2", "each": True},
        },
        "observables": {
            "m": "Jm(s)",
            "zz": "Jz(s)^2",
            "I": "current(odd)",
            "S": "noise(odd)",
            "P": "purity()",
            "line": "spectrum(Jp(s), Jm(s), 0.4)",
        },
        "sweep": {"x": [0.6]},
    }
    lower, z = full_product(count)
    minus, jz = sum(lower), sum(z) / 2
    each = [c + 0.6 * c.dag() * c + 0.3j * (c + c.dag()) - 0.2 for c in lower]
    lindbladian = qutip.liouvillian(0.4 * (minus + minus.dag()) + 0.3 * jz**2, [0.5 * minus, *each])
    state, result = qutip.steadystate(lindbladian), ss.solve(config)
    assert_promised(result["m"], qutip.expect(minus, state))
    assert_promised(result["zz"], qutip.expect(jz**2, state))
    assert_promised(result["P"], state.purity())
    counted = sum(qutip.sprepost(c, c.dag()) for c in each).full()
    rho, trace = state.full().ravel("F"), np.eye(2**count).ravel()
    moved = lindbladian.full() - np.outer(rho, trace)

    def response(source, w):
        return np.linalg.solve(1j * w * np.eye(len(rho)) - moved, source - rho * (trace @ source))

    current = trace @ counted @ rho
    assert_promised(result["I"], current)
    assert_promised(result["S"], current + 2 * trace @ counted @ response(counted @ rho, 0))
    line = trace @ qutip.spre(minus.dag()).full() @ response(qutip.spre(minus).full() @ rho, 0.4)
    assert_promised(result["line"], 2 * line.real)


@pytest.mark.filterwarnings("ignore:.*cut too low")
@pytest.mark.parametrize("keys", [{}, {"excitations": 2}])
def test_a_jump_of_each_emitter_may_hold_other_spaces(keys):
    config = {
        "spaces": {"a": {"boson": 2}, "s": {"dicke": 3}, "b": {"levels": 2}},
        "hamiltonian": "0.7 * Jp(s) * destroy(a) + 0.4 * destroy(a) + Jm(s) * create(b) + h.c.",
        "lindblad": [
            "destroy(a)",
            "destroy(b)",
            {"operator": "sigmam(s) * (1 + create(b)) + sigmaz(s) * destroy(a)", "each": True},
        ],
        "observables": {"z": "Jz(s)", "ab": "destroy(a) * create(b)"},
    }
    copies = {
        **config,
        "spaces": {"a": {"boson": 2}, "s": {"spin": 0.5, "copies": 3}, "b": {"levels": 2}},
        "operators": {"M": "sum(sigmam(s[i]) for i in range(3))"},
        "hamiltonian": "0.7 * dag(M) * destroy(a) + 0.4 * destroy(a) + M * create(b) + h.c.",
        "observables": config["observables"] | {"z": "sum(Jz(s[i]) for i in range(3))"},
    }
    jump = config["lindblad"][2]["operator"].replace("(s)", "(s[i])")
    copies["lindblad"] = [*config["lindblad"][:2], {"operator": jump, "for": "i in range(3)"}]
    found, exact = ss.solve(config | keys), ss.solve(copies | keys)
    for name in config["observables"]:
        assert_promised(found[name], exact[name])


@pytest.mark.filterwarnings("ignore:'P' may be off")
def test_many_independent_emitters_follow_the_binomial_law():
    config = laser(61, observables={"z": "Jz(s)", "zz": "Jz(s)^2", "P": "purity()"})
    del config["lindblad"]["cavity"]
    pump = np.array([0.1, 0.4, 3])
    result, p = ss.solve(config | {"sweep": {"pump": pump}}), pump / (pump + 0.4)
    assert result.diagnostics.details["unknowns"] == 31 * 32  # the populations alone
    assert_promised(result["z"], 61 * (p - 0.5))
    assert_promised(result["zz"], (61 * (p - 0.5)) ** 2 + 61 * p * (1 - p))
    assert_promised(result["P"], (p**2 + (1 - p) ** 2) ** 61)


def test_the_trace_is_conserved_to_rounding():
    equations = build_model(ss.load(laser(30))).equations
    (term,) = equations.terms.values()
    leak = term.matrix(equations.size)[equations.populations].sum(axis=0)
    assert abs(leak).max() < 1e-15 * abs(term.values).max()


def test_collective_decay_keeps_the_total_spin_that_initial_gives():
    config = laser(4, lindblad="Jm(s)", observables={"z": "Jz(s)"})
    with pytest.raises(ss.NoAnswerError, match="not unique"):
        ss.solve(config)
    assert_promised(ss.solve(config | {"initial": "|1,0><1, 0|"})["z"], -1)
    # Of 16 states, 5 have j = 2 and 9 have j = 1.
    assert_promised(ss.solve(config | {"initial": 1})["z"], -(5 * 2 + 9) / 16)


@pytest.mark.filterwarnings("ignore:.*cut too low")
def test_sectors_of_equal_charge_give_the_values_of_the_whole(monkeypatch):
    config = laser(
        3,
        spaces={"s": {"dicke": 3}, "c": {"boson": 3}},
        hamiltonian=["(1 + 0.3 * cos(t)) * Jm(s) * create(c) + h.c.", "0.2 * number(c)"],
        floquet={"frequency": 1, "order": 9},
        observables={
            "n": "number(c)",
            "d": "diff(Jz(s), pump)",
            "a": "destroy(c)",
            "P": "purity()",
        },
        sweep={"pump": [1, 2]},
    )
    config["lindblad"]["cavity"] = "destroy(c)"
    whole = ss.solve(config, states=True)
    monkeypatch.setattr(sectors, "WORTH_A_SEARCH", 0)
    cut = ss.solve(config, states=True)
    assert cut.diagnostics.details["unknowns"] < whole.diagnostics.details["unknowns"] / 3
    for name in config["observables"]:
        np.testing.assert_allclose(cut[name], whole[name], rtol=1e-8)
    np.testing.assert_allclose(cut.states, whole.states, atol=1e-10)


def test_a_second_steady_state_cannot_hide_between_charges(monkeypatch):
    monkeypatch.setattr(sectors, "WORTH_A_SEARCH", 0)
    for jump in ("destroy(c)^2", "c.|0><1| + c.|1><0| + c.|0><2| + c.|1><2|"):
        with pytest.raises(ss.NoAnswerError, match="not unique"):
            ss.solve({"spaces": {"c": {"boson": 3}}, "lindblad": jump})


def test_the_limit_counts_the_unknowns_that_are_solved():
    config = {
        "spaces": {"c": {"boson": 6000}},
        "lindblad": ["sqrt(101) * destroy(c)", "10 * create(c)"],
    }
    assert_promised(ss.solve(config)["n_c"], 100)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"hamiltonian": "sigmaz(s)"}, "needs a jump with `each`"),
        ({"lindblad": "sigmam(s)"}, "needs a jump with `each`"),
        ({"lindblad": [{"operator": "Jm(s)", "each": True}]}, "`each` needs an operator of one"),
        ({"spaces": {"s": {"spin": 0.5}}}, "`each` needs an operator of one"),
        ({"lindblad": [{"operator": "Jz(s) * sigmam(s)", "each": True}]}, "cannot stand in"),
        ({"lindblad": [{"operator": "sigmam(s)", "each": "maybe"}]}, "true or false"),
        ({"lindblad": [{"operator": "sigmam(s)", "partner": "Jm(s)", "each": True}]}, "partner"),
        ({"hamiltonian": "|1,0><0,0| + h.c."}, "changes the total spin"),
        ({"operators": {"A": {"matrix": np.ones((4, 4))}}}, "changes the total spin"),
        ({"spaces": {"s": {"dicke": 5000}}}, "past the limit"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(ss.InputError, match=message) as caught:
        ss.solve(laser(2) | changes)
    assert caught.value.at is not None
