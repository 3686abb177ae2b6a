"""correlation() against closed forms, QuTiP and SciPy's matrix exponential."""

import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose
from reference import (
    EXCITED,
    LOWER,
    assert_promised,
    atom,
    generator,
    matrix_config,
    random_matrix,
)
from scipy.linalg import expm

import steadysweep as ss
from steadysweep.solver import evolution

G2 = "correlation(|e><g|, |e><e|, |g><e|, tau) / expect(|e><e|)^2"


def antibunching(tau, omega):
    """Of resonance fluorescence at unit decay rate."""
    mu = np.sqrt(omega**2 - 1 / 16 + 0j)
    ringing = np.cos(mu * tau) + 0.75 * tau * np.sinc(mu * tau / np.pi)
    return 1 - np.exp(-0.75 * tau) * ringing.real


def regression(hamiltonian, jumps, a, b, c, delays):
    lindbladian, d = generator(hamiltonian, jumps), len(hamiltonian)
    mixed = np.eye(d).ravel() / d
    rho = np.linalg.solve(np.outer(mixed, np.eye(d)) - lindbladian, mixed).reshape(d, d).T
    return np.array([b.ravel() @ expm(lindbladian * t) @ (c @ rho @ a).T.ravel() for t in delays])


def cavity(observables, delays, levels=20, **parameters):
    return {
        "spaces": {"c": {"boson": levels}},
        "operators": {"a": "destroy(c)"},
        "parameters": {"n": 0.1, "E": 3, "F": 0} | parameters,
        "hamiltonian": "E * number(c) + F * (a + dag(a))",
        "lindblad": ["sqrt(1 + n) * a", "sqrt(n) * dag(a)"],
        "observables": observables,
        "sweep": {"tau": list(delays)},
    }


@pytest.mark.parametrize("omega", [1e-4, 0.25, 40])  # weak, at the exceptional point, and strong
def test_resonance_fluorescence(omega):
    tau = np.r_[np.linspace(0, 9, 28), 150, 1e-3]
    parameters, sweep = {"Delta": 0, "Omega": omega}, {"tau": list(tau)}
    result = ss.solve(atom(parameters=parameters, observables={"g2": G2}, sweep=sweep))
    assert result["g2"].dtype == float
    assert_promised(result["g2"], antibunching(tau, omega))
    assert np.all(abs(result["g2"] - antibunching(tau, omega)) <= result.diagnostics.errors["g2"])


@pytest.mark.parametrize("drive", [0, 0.3])  # with one, no block is small
def test_a_thermal_cavity(drive):
    tau, alpha = np.r_[np.linspace(0, 12, 25), 1e9], -drive / (3 - 0.5j)
    observables = {
        "G1": "correlation(dag(a), a, tau)",
        "G2": "correlation(dag(a), number(c), a, tau)",
    }
    result = ss.solve(cavity(observables, tau, F=drive))
    thermal, coherent = 0.1 * np.exp((3j - 0.5) * tau), abs(alpha) ** 2
    assert_promised(result["G1"], coherent + thermal)
    assert_promised(
        result["G2"], (0.1 + coherent) ** 2 + abs(thermal + coherent) ** 2 - coherent**2
    )


def test_steps_in_time_agree_with_the_matrix_exponential(monkeypatch):
    monkeypatch.setattr(evolution.squaring, "seconds", lambda *_: np.inf)
    random, tau = np.random.default_rng(3), [2.5, 0, 0.01, 7, 30]
    h = 5 * random_matrix(random, 10, hermitian=True)
    jump, a, b, c = (random_matrix(random, 10) for _ in range(4))
    config = matrix_config(
        10,
        {"H": h, "J": jump, "A": a, "B": b, "C": c},
        hamiltonian="H",
        lindblad=["J"],
        observables={"G": "correlation(A, B, z * 1j * C + A, tau)"},
        sweep={"z": [0.5], "tau": tau},
    )
    result, exact = ss.solve(config), regression(h, [jump], a, b, 0.5j * c + a, tau)
    assert np.all(abs(result["G"][0] - exact) <= result.diagnostics.errors["G"][0])
    assert_promised(result["G"][0], exact)


def test_a_delay_too_long_for_a_large_model_is_not_guessed(monkeypatch):
    monkeypatch.setattr(evolution, "MOST_SECONDS", 0.001)
    config = cavity({"G": "correlation(dag(a), a, tau)"}, [5e3], levels=10, F=20, E=500)
    with pytest.raises(ss.NoAnswerError, match="so long a delay"):
        ss.solve(config)


@pytest.mark.filterwarnings("ignore:.*rounding in the model")
def test_a_shelf_nine_decades_slower_than_the_rest():
    tau = np.array([1e3, 1e8, 1e9, 5e9])
    config = {
        "spaces": {"ion": {"levels": ["g", "e", "s"]}},
        "lindblad": ["|g><e|", "|e><g|", "sqrt(2e-9) * |s><e|", "sqrt(1e-9) * |g><s|"],
        "observables": {"dark": "correlation(|s><s|, |s><s|, tau)"},
        "sweep": {"tau": list(tau)},
    }
    result, exact = ss.solve(config), (1 + np.exp(-2e-9 * tau)) / 4
    errors = result.diagnostics.errors["dark"]  # the loss 1 + 2e-9 holds the slow rate to 1e-7
    assert np.all((abs(result["dark"] - exact) <= errors) & (errors < 1e-5))


@pytest.mark.parametrize("levels", [12, 40])
def test_derivatives_in_the_delay_and_in_a_parameter(levels):
    tau, first = np.array([0, 0.4, 2]), "correlation(dag(a), a, tau)"
    observables = {
        "curved": f"diff({first}, tau, 2)",
        "mixed": f"diff(diff({first}, E), n)",
        "both": "diff(correlation(dag(a), a, tau / E), E)",
    }
    result, rate = ss.solve(cavity(observables, tau, levels, n=0.01)), 3j - 0.5
    assert_promised(result["curved"], 0.01 * rate**2 * np.exp(rate * tau))
    assert_promised(result["mixed"], 1j * tau * np.exp(rate * tau))
    assert_promised(result["both"], 0.01 * tau / 18 * np.exp(rate * tau / 3))


def test_an_average_is_the_mean_over_the_members():
    law, tau = {"Delta": {"type": "uniform", "from": -1, "to": 2}}, [0, 0.5, 3]
    observables = {"G": "correlation(|e><g|, |g><e|, tau)"}
    result = ss.average(atom(observables=observables, sweep={"tau": tau}, distribution=law))
    x, weights = np.polynomial.legendre.leggauss(40)
    members = [
        regression(-v * EXCITED + 0.4 * (LOWER + LOWER.T), [LOWER], np.eye(2), LOWER.T, LOWER, tau)
        for v in 0.5 + 1.5 * x
    ]
    assert_promised(result["G"], weights @ members / 2)


def test_a_qubit_in_a_bath_forgets_at_the_sum_of_its_rates():
    tau, energy = np.array([0, 1, 30]), np.array([[1], [2.0]])
    config = {
        "spaces": {"q": {"spin": 0.5}},
        "hamiltonian": "E / 2 * sigmaz(q)",
        "baths": {"b": {"operator": "sigmax(q)", "density": "0.1 * w", "temperature": 0.8}},
        "observables": {"G": "correlation(sigmaz(q), sigmaz(q), tau)"},
        "sweep": {"E": [1, 2], "tau": list(tau)},
    }
    spin = np.tanh(energy / 1.6)
    exact = spin**2 + (1 - spin**2) * np.exp(-0.1 * energy / spin * tau)
    assert_promised(ss.solve(config)["G"], exact)
    config["observables"] = {"G": "diff(correlation(sigmaz(q), sigmaz(q), tau / E), E)"}
    with pytest.raises(ss.InputError, match="both a delay and the baths"):
        ss.solve(config)


def test_a_conserved_share_leaves_a_plateau():
    config = atom(
        spaces={"atom": {"levels": ["g", "e", "x"]}},
        parameters={"Delta": 0},
        initial="|g><g| + 3 * |x><x|",
        observables={"g2": G2},
        sweep={"tau": [0.5, 2, 100]},
    )
    assert_promised(ss.solve(config)["g2"], 4 * antibunching(np.array([0.5, 2, 100]), 0.8))


def test_a_fermion_level_decays_at_half_the_sum_of_its_rates():
    tau = np.array([0, 0.7, 3])
    config = {
        "spaces": {"c": {"fermion": 2}},
        "hamiltonian": "2 * number(c[1])",
        "lindblad": ["destroy(c[0])", "2 * create(c[0])", "destroy(c[1])", "create(c[1]) / 2"],
        "observables": {"G": "correlation(create(c[1]), destroy(c[1]), tau)"},
        "sweep": {"tau": list(tau)},
    }
    assert_promised(ss.solve(config)["G"], 0.2 * np.exp((2j - 0.625) * tau))


@pytest.mark.filterwarnings("ignore:.*cut too low")
def test_the_order_of_the_operators_is_qutips():
    a, tau = qutip.destroy(6), np.linspace(0, 2, 5)
    hamiltonian, jumps = 3 * a.dag() * a + a + a.dag(), [1.1**0.5 * a, 0.1**0.5 * a.dag()]
    options = {"atol": 1e-12, "rtol": 1e-10}
    exact = qutip.correlation_3op_1t(hamiltonian, None, tau, jumps, a, a, a * a, options=options)
    found = ss.solve(cavity({"G": "correlation(a, a, a^2, tau)"}, tau, 6, F=1))["G"]
    assert_allclose(found, exact, rtol=1e-7)


@pytest.mark.parametrize(
    ("observable", "words"),
    [
        ("correlation(|e><g|, |g><e|, -1)", "delay is negative"),
        ("correlation(|e><g|, |g><e|, 1 - tau)", "delay is negative at tau = 2"),
        ("correlation(|e><g|, |g><e|, 1 / tau)", "not finite at tau = 0"),
        ("correlation(|e><g|, |g><e|, expect(|e><e|))", "cannot depend on the state"),
        ("correlation(|e><g|, tau)", "given 2 argument"),
    ],
)
def test_refusals(observable, words):
    with pytest.raises(ss.InputError, match=words):
        ss.solve(atom(observables={"x": observable}, sweep={"tau": [0, 2]}))
