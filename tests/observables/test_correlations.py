"""Spectra, currents and noise against QuTiP, closed forms and quadrature."""

import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose

import steadysweep as ss

ENGINES = ["auto", "dense", "krylov", "direct"]
FREQUENCIES = np.linspace(-6, 6, 24)  # without zero, where QuTiP's spectrum can be wrong
A = qutip.destroy(9)
JUMPS = [1.1**0.5 * A, 0.1**0.5 * A.dag()]

pytestmark = pytest.mark.filterwarnings("ignore:.*Fock space")


def kerr(observables, sweep, **more):
    return {
        "spaces": {"c": {"boson": 9}},
        "operators": {"a": "destroy(c)"},
        "parameters": {"Delta": 1, "w": 0},
        "hamiltonian": "-Delta*dag(a)*a + dag(a)^2*a^2/2 + 0.8*(a + dag(a))",
        "lindblad": {"out": "sqrt(1.1) * a", "in": "sqrt(0.1) * dag(a)"},
        "observables": observables,
        "sweep": sweep,
    } | more


def kerr_hamiltonian(delta):
    return -delta * A.dag() * A + A.dag() ** 2 * A**2 / 2 + 0.8 * (A + A.dag())


def counting(delta):
    generator = qutip.liouvillian(kerr_hamiltonian(delta), JUMPS)
    # Without rhoss, QuTiP adds the counted jump to the generator a second time.
    found = qutip.countstat_current_noise(generator, JUMPS[:1], rhoss=qutip.steadystate(generator))
    return [np.ravel(part)[0].real for part in found[:2]]


def thermal_atom(observables, sweep, **more):
    """Its emission is a Lorentzian about Delta, of half width (1 + 2 n) / 2."""
    return {
        "spaces": {"atom": {"levels": ["g", "e"]}},
        "parameters": {"Delta": 0.5, "n": 0.25, "w": 0},
        "hamiltonian": "Delta * |e><e|",
        "lindblad": {"down": "sqrt(1 + n) * |g><e|", "up": "sqrt(n) * |e><g|"},
        "observables": {"S": "spectrum(|e><g|, |g><e|, w)", **observables},
        "sweep": sweep,
    } | more


@pytest.mark.parametrize("engine", ENGINES)
def test_spectra_match_qutip(engine):
    observables = {"emitted": "spectrum(dag(a), a, w)", "cross": "spectrum(a^2, 1j*dag(a)*a, w)"}
    config = kerr(observables, {"Delta": [-1, 2], "w": list(FREQUENCIES)})
    result = ss.solve(config, engine=engine)
    for name, pair in {"emitted": (A.dag(), A), "cross": (A**2, 1j * A.dag() * A)}.items():
        exact = [qutip.spectrum(kerr_hamiltonian(d), FREQUENCIES, JUMPS, *pair) for d in (-1, 2)]
        assert_allclose(result[name], exact, rtol=1e-8, atol=1e-11)


@pytest.mark.parametrize("engine", ENGINES)
def test_current_and_noise_match_qutip(engine):
    config = kerr({"I": "current(out)", "S": "noise(out)"}, {"Delta": [-2, 0, 1, 3]})
    result = ss.solve(config, engine=engine)
    exact = np.transpose([counting(delta) for delta in result["Delta"]])
    assert_allclose([result["I"], result["S"]], exact, rtol=1e-8)


@pytest.mark.parametrize("engine", ENGINES)
def test_derivatives_of_a_spectrum_match_its_closed_form(engine):
    observables = {"by_w": "diff(S, w)", "by_n": "diff(S, n)", "mixed": "diff(by_w, Delta)"}
    result = ss.solve(thermal_atom(observables, {"w": [-2, 0, 0.25, 3]}), engine=engine)
    x, n = result["w"] - 0.5, 0.25
    bottom = x**2 + (0.5 + n) ** 2
    assert_allclose(result["S"], n / bottom, rtol=1e-8)
    assert_allclose(result["by_w"], -2 * n * x / bottom**2, rtol=1e-8)
    assert_allclose(result["by_n"], 1 / bottom - n * (1 + 2 * n) / bottom**2, rtol=1e-8)
    assert_allclose(result["mixed"], 2 * n / bottom**2 - 8 * n * x**2 / bottom**3, rtol=1e-8)


def test_a_derivative_of_noise_matches_its_closed_form():
    result = ss.solve(thermal_atom({"slope": "diff(noise(down), n)"}, {"n": [0.1, 2]}))
    n = result["n"] + 1e-30j
    exact = n * (1 + n) * (n**2 + (1 + n) ** 2) / (1 + 2 * n) ** 3
    assert_allclose(result["slope"], exact.imag / 1e-30, rtol=1e-8)


@pytest.mark.parametrize("engine", ENGINES)
def test_an_averaged_spectrum_is_a_voigt_profile(engine):
    from scipy.special import voigt_profile

    law = {"Delta": {"type": "gaussian", "sigma": 2}}
    config = thermal_atom({}, {"w": [-5, 0, 0.5, 9]}, distribution=law)
    result = ss.average(config, engine=engine)
    assert_allclose(result["S"], np.pi / 3 * voigt_profile(result["w"] - 0.5, 2, 0.75), rtol=1e-8)


def test_averages_are_the_mean_over_the_members():
    observables = {"I": "current(out)", "N": "noise(out)", "S": "spectrum(dag(a), a, 0.7)"}
    law = {"Delta": {"type": "uniform", "from": 0, "to": 1}}
    result = ss.average(kerr(observables, {}, distribution=law))
    nodes, weights = np.polynomial.legendre.leggauss(14)
    members = [
        [*counting(d), *qutip.spectrum(kerr_hamiltonian(d), [0.7], JUMPS, A.dag(), A)]
        for d in (1 + nodes) / 2
    ]
    assert_allclose([result[name] for name in observables], weights @ members / 2, rtol=1e-8)


@pytest.mark.parametrize("call", ["cumulant(out, 3)", "gap()", "fisher(Delta)"])
def test_what_a_periodic_drive_leaves_undefined_is_refused_by_name(call):
    config = kerr({"x": call}, {}, floquet={"frequency": 1}, hamiltonian="cos(t) * (a + dag(a))")
    with pytest.raises(ss.InputError, match=rf"{call.split('(')[0]}\(\) is not defined under"):
        ss.solve(config)


@pytest.mark.parametrize("call", ["gap()", "fisher(Delta)"])
def test_what_an_average_leaves_undefined_is_refused_by_name(call):
    config = kerr({"x": call}, {}, distribution={"Delta": {"type": "gaussian", "sigma": 1}})
    with pytest.raises(ss.InputError, match=rf"{call.split('(')[0]}\(\) is not defined for an"):
        ss.average(config)


def test_a_misspelt_jump_is_named():
    with pytest.raises(ss.InputError, match="Did you mean the jump 'out'"):
        ss.solve(kerr({"x": "noise(ouy)"}, {}))
