"""wigner() and population(), against closed forms and QuTiP."""

import mpmath
import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose
from reference import assert_promised, atom, excited, steady_state
from scipy.stats import norm, poisson

import steadysweep as ss
from steadysweep.engines import direct

W = "wigner(c, x, p)"
X, P = np.linspace(-2, 3, 7)[:, None], np.linspace(-2.5, 1, 6)
GRID = {"x": list(X.ravel()), "p": list(P)}


def cavity(observables, sweep, levels=30, **more):
    """A thermal state of n quanta, displaced to x = u, p = -1."""
    return {
        "spaces": {"c": {"boson": levels}},
        "parameters": {"n": 0.2, "u": 0.5},
        "hamiltonian": "(1 + 1j * u) / sqrt(8) * create(c) + h.c.",
        "lindblad": ["sqrt(1 + n) * destroy(c)", "sqrt(n) * create(c)"],
        "observables": observables,
        "sweep": sweep,
    } | more


def gaussian(u=0.5, blur=0.0):
    return norm.pdf(X, u, (0.7 + blur**2) ** 0.5) * norm.pdf(P, -1, 0.7**0.5)


@pytest.mark.parametrize("engine", ["auto", "krylov"])
def test_a_displaced_thermal_state(engine):
    result = ss.solve(cavity({"W": W}, {"u": [-0.3, 0, 0.5]} | GRID), engine=engine)
    assert_promised(result["W"], [gaussian(u) for u in (-0.3, 0, 0.5)])


def test_derivatives_and_a_marginal():
    observables = {
        "x_p": f"diff(diff({W}, x), p)",
        "moved": f"diff({W}, u)",
        "left": f"integral({W}, x)",
    }
    result, slope = ss.solve(cavity(observables, GRID, 34)), (X - 0.5) / 0.7 * gaussian()
    assert_promised(result["x_p"], slope * (P + 1) / 0.7)
    assert_promised(result["moved"], slope)
    below = norm.cdf(X, 0.5, 0.7**0.5)
    assert_promised(result["left"], (below - below[0]) * norm.pdf(P, -1, 0.7**0.5))


def test_an_average_blurs_it():
    law = {"u": {"type": "gaussian", "sigma": 0.2}}
    assert_promised(ss.average(cavity({"W": W}, GRID, distribution=law))["W"], gaussian(blur=0.2))


def test_a_map_takes_one_steady_state(monkeypatch):
    counts, solve = [], direct.solve_points

    def counting(system, weights, *rest, **more):
        counts.append(len(weights[()].value))
        return solve(system, weights, *rest, **more)

    monkeypatch.setattr(direct, "solve_points", counting)
    axis = {"from": -3, "to": 3, "points": 150}
    ss.solve(cavity({"W": W}, {"x": axis, "u": [0, 1], "p": axis}), engine="direct")
    assert sum(counts) < 15  # with those of the checks


@pytest.mark.filterwarnings("ignore:.*cut too low")
def test_a_mode_beside_a_qubit_agrees_with_qutip():
    a, s = (
        qutip.tensor(qutip.qeye(2), qutip.destroy(7)),
        qutip.tensor(qutip.sigmam(), qutip.qeye(7)),
    )
    half = 2 * a.dag() * s + 0.5j * a * a + s
    rho = qutip.Qobj(steady_state((half + half.dag()).full(), [a.full(), s.full()]), dims=a.dims)
    config = {
        "spaces": {"q": {"spin": 0.5}, "c": {"boson": 7}},
        "hamiltonian": "2 * create(c) * sigmam(q) + 0.5j * destroy(c)^2 + sigmam(q) + h.c.",
        "lindblad": ["destroy(c)", "sigmam(q)"],
        "observables": {"W": W},
        "sweep": GRID,
    }
    assert_promised(ss.solve(config)["W"], qutip.wigner(rho.ptrace(1), X.ravel(), P).T)


def test_a_high_fock_state_far_from_the_origin():
    x, top = [0, 11.3, 39.7, 41], 800  # from x = 27 on, exp(-x^2) underflows
    config = {
        "spaces": {"c": {"boson": top + 1}},
        "lindblad": ["create(c)"],
        "observables": {"W": "wigner(c, x, 0)"},
        "sweep": {"x": x},
    }
    with pytest.warns(UserWarning, match="cut too low"):
        result = ss.solve(config)
    exact = [float(mpmath.exp(-(q**2)) * mpmath.laguerre(top, 0, 2 * q**2) / mpmath.pi) for q in x]
    assert np.all(abs(result["W"] - exact) <= result.diagnostics.errors["W"])
    assert_promised(result["W"], exact)


def test_a_state_that_swings_with_the_drive():
    config = cavity({"W": f"at({W}, 1)", "P": "population(c, k)"}, GRID | {"k": [0]}, 10)
    config |= {"hamiltonian": "0.1j * cos(t) * create(c) + h.c.", "floquet": {"frequency": 1}}
    result = ss.solve(config | {"parameters": {"n": 0}})

    def alpha(t):
        return (0.1 * np.exp(1j * t) / (0.5 + 1j)).real

    assert_promised(result["W"][..., 0], np.exp(-((X - 2**0.5 * alpha(1)) ** 2) - P**2) / np.pi)
    assert_promised(result["P"], np.exp(-(alpha(np.arange(32) * np.pi / 16) ** 2)).mean())


def test_the_mean_over_a_square_wave():
    config = cavity(
        {"W": "wigner(c, x, 0)", "P": "population(c, k)"}, {"x": [0, 1], "k": [0, 1]}, 2
    )
    config["lindblad"] = [{"rate": "1 + sign(sin(t))", "operator": "create(c)"}]
    config["lindblad"] += [{"rate": "1 - sign(sin(t))", "operator": "destroy(c)"}]
    with pytest.warns(UserWarning, match="cut too low"):
        result = ss.solve(config | {"hamiltonian": "number(c)", "floquet": {"frequency": 1}})
    assert_promised(result["P"], 0.5)
    assert_promised(result["W"], [[0], [np.exp(-1) / np.pi]])


def test_a_coherent_state_is_poissonian():
    k = np.arange(12)
    config = cavity({"P": "population(c, k)"}, {"n": [0], "u": [0, 1, 2], "k": list(k)})
    assert_promised(ss.solve(config)["P"][0], [poisson.pmf(k, (1 + u**2) / 2) for u in (0, 1, 2)])


def test_an_automatic_size_holds_the_fock_numbers_that_are_asked_for():
    k = np.array([0, 3, 14])
    config = cavity({"P": "population(c, k)", "ninth": "population(c, 9)"}, {"k": k}, "auto")
    result = ss.solve(config | {"hamiltonian": [], "parameters": {"n": 1}})
    assert_promised(result["P"], 0.5 ** (k + 1))
    assert_promised(result["ninth"], 0.5**10)


def test_a_fock_number_past_the_excitations_is_refused():
    with pytest.raises(ss.InputError, match="from 0 to 2 at k = 3") as refusal:
        ss.solve(cavity({"P": "population(c, k)"}, {"k": [2, 3]}, excitations=2))
    assert "`excitations`" in refusal.value.remedy


def test_levels_go_by_name_or_by_number():
    observables = {"named": "population(atom, e)", "counted": "population(atom, k)"}
    result = ss.solve(atom(observables=observables, sweep={"k": [1, 0]}, parameters={"e": 0}))
    assert_allclose(result["named"], excited())
    assert_allclose(result["counted"], [excited(), 1 - excited()])


def test_the_levels_of_a_spin_go_by_m():
    config = {
        "spaces": {"s": {"spin": 1.5}},
        "lindblad": ["Jm(s)", "Jp(s) / sqrt(2)"],
        "observables": {"P": "population(s, m)", "top": "population(s, 3/2)"},
        "sweep": {"m": [-1.5, -0.5, 0.5, 1.5]},
    }
    result = ss.solve(config)
    assert_allclose([result["P"], result["top"]], np.array([[8, 4, 2, 1], [1] * 4]) / 15)
    with pytest.raises(ss.InputError, match=r"half an odd number from -1\.5 to 1\.5"):
        ss.solve(config | {"sweep": {"m": [0]}})


@pytest.mark.parametrize(
    ("observable", "words"),
    [
        ("population(c, 5)", "from 0 to 4: it is 5"),
        ("population(c, k + 1)", "from 0 to 4 at k = 4"),
        ("population(c, k / 3)", "not a whole number"),
        ("population(d, 0)", "unknown space"),
        ("wigner(q, 0, 0)", "needs a boson"),
        ("wigner(c, 1j, 0)", "must be real"),
        ("wigner(c, 1 / k, 0)", "not finite at k = 0"),
    ],
)
def test_refusals(observable, words):
    spaces = {"c": {"boson": 5}, "q": {"spin": 0.5}}
    with pytest.raises(ss.InputError, match=words):
        ss.solve(cavity({"y": observable}, {"k": [0, 4]}, spaces=spaces))
