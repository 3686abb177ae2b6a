"""transfer() against closed forms, a dense linear response and a weak periodic drive."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import EXCITED, LOWER, assert_promised, generator

import steadysweep as ss

DRIVE = (LOWER + LOWER.T) / 2


def atom(observables, sweep, **more):
    return {
        "spaces": {"atom": {"levels": ["g", "e"]}},
        "parameters": {"Delta": 0.3, "Omega": 0.8, "v": 0, "w": 0.7, "width": 2},
        "hamiltonian": "-(Delta - v) * |e><e| + Omega/2 * (|g><e| + |e><g|)",
        "lindblad": ["|g><e|"],
        "observables": observables,
        "sweep": sweep,
    } | more


def response(w, delta=0.3, omega=0.8, moved=DRIVE, read=EXCITED):
    hamiltonian = -delta * EXCITED + omega * DRIVE
    lindbladian, half = generator(hamiltonian, [LOWER]), np.eye(2).ravel() / 2
    rho = np.linalg.solve(np.outer(half, np.eye(2)) - lindbladian, half).reshape(2, 2).T
    # The projector on the steady state lifts the zero mode, and leaves traceless matrices alone.
    matrix = 1j * w * np.eye(4) - lindbladian + np.outer(rho.T, np.eye(2))
    y = np.linalg.solve(matrix, -1j * (moved @ rho - rho @ moved).T.ravel())
    return np.trace(read @ y.reshape(2, 2).T)


def gaussian_mean(function, sigma):
    v = np.linspace(-8, 8, 321) * sigma
    return np.average([function(each) for each in v], weights=np.exp(-((v / sigma) ** 2) / 2))


@pytest.mark.parametrize("engine", ["auto", "dense", "krylov", "direct"])
@pytest.mark.parametrize("perturbation", ["w", "Delta"])
def test_a_driven_atom(engine, perturbation):
    w, deltas = [-2, 0, 0.01, 1, 300], np.linspace(-2, 2, 6)
    sweep = {"Delta": list(deltas), "w": w}
    config = atom({"T": "transfer(|e><e|, Omega, w)"}, sweep, perturbation=perturbation)
    assert_promised(
        ss.solve(config, engine=engine)["T"], [[response(x, d) for x in w] for d in deltas]
    )


def test_a_thermal_cavity_follows_its_bath_with_one_pole():
    w = np.linspace(0, 9, 10)
    config = {
        "spaces": {"c": {"boson": 25}},
        "parameters": {"n": 0.2},
        "lindblad": ["sqrt(2 * (1 + n)) * destroy(c)", "sqrt(2 * n) * create(c)"],
        "observables": {"T": "transfer(n * expect(number(c))^2, n, w)"},
        "sweep": {"w": list(w)},
    }
    assert_promised(ss.solve(config)["T"], 0.2**2 + 2 * 0.2**2 * 2 / (2 + 1j * w))


def test_the_chain_rule_agrees_with_a_weak_periodic_drive():
    x = "abs(rho(g, e)) * exp(re(rho(g, e) * 2j * {0})) + arg(rho(e, g))"
    found = ss.solve(atom({"T": f"transfer({x.format('Omega')}, Omega, w)"}, {}))["T"]
    omega = "(Omega + 1e-5 * cos(w*t))"
    driven = atom({"T": f"2e5 * harmonic({x.format(omega)}, 1)"}, {}, floquet={"frequency": "w"})
    driven["hamiltonian"] = driven["hamiltonian"].replace("Omega", omega)
    assert_allclose(found, ss.solve(driven)["T"], rtol=1e-8)


def test_derivatives_of_a_transfer_function():
    observables = {
        name: f"diff(transfer(|e><e|, Omega, w), {name[2:]})" for name in ("d_w", "d_Omega")
    }
    observables["inner"] = "transfer(diff(|e><e|, Omega), Omega, w)"
    result, h = ss.solve(atom(observables, {"w": [0.7]})), 1e-5
    assert_allclose(result["d_w"], (response(0.7 + h) - response(0.7 - h)) / (2 * h), rtol=1e-7)
    slope = (response(0.7, omega=0.8 + h) - response(0.7, omega=0.8 - h)) / (2 * h)
    assert_allclose([result["d_Omega"], result["inner"]], slope, rtol=1e-7)


@pytest.mark.parametrize("engine", ["auto", "krylov", "direct"])
def test_a_doppler_average(engine):
    observables = {
        "T": "transfer(expect(|e><e|)^2, Omega, w) / (2 * expect(|e><e|))",
        "moved": "transfer(|e><e|, v, w)",
        "widened": "transfer(|e><e|, width, w)",
    }
    w, law = [0, 1.5], {"v": {"type": "gaussian", "sigma": "width"}}
    result = ss.average(atom(observables, {"w": w}, distribution=law), engine=engine)
    for name, member in {
        "T": lambda x, v: response(x, 0.3 - v),
        "moved": lambda x, v: response(x, 0.3 - v, moved=EXCITED),
        "widened": lambda x, v: v / 2 * response(x, 0.3 - v, moved=EXCITED),
    }.items():
        assert_promised(result[name], [gaussian_mean(lambda v: member(x, v), 2) for x in w])  # noqa: B023


def test_a_drive_that_is_off_has_a_response():
    result = ss.solve(atom({"T": "transfer(im(rho(g, e)), Omega, w)"}, {"Omega": [0]}))
    assert_allclose(result["T"], response(0.7, omega=0, read=(LOWER.T - LOWER) / 2j), rtol=1e-10)


def test_a_conserved_share_stays_put():
    config = atom({"T": "transfer(|e><e|, Omega, w)"}, {"w": [0, 1]}, initial="|g><g| + 3*|x><x|")
    config["spaces"] = {"atom": {"levels": ["g", "e", "x"]}}
    assert_promised(ss.solve(config)["T"], [response(0) / 4, response(1) / 4])


@pytest.mark.parametrize(
    ("observable", "words"),
    [
        ("transfer(rho(g, e), Omega, 1)", "needs a real quantity"),
        ("transfer(gap(), Omega, 1)", "defined for expectation values"),
        ("transfer(purity(), Omega, 1)", "defined for expectation values"),
        ("transfer(integral(|e><e|, Omega), Omega, 1)", "cannot look into"),
        ("transfer(diff(|e><e|, Omega), Delta, Omega)", "derivative in its frequency"),
        ("transfer(|e><e|, Omgea, 1)", "name of a parameter"),
        ("transfer(|e><e|, Omega, 1j)", "must be real"),
    ],
)
def test_refusals(observable, words):
    with pytest.raises(ss.InputError, match=words):
        ss.solve(atom({"x": observable}, {"Omega": [1, 2]}))
