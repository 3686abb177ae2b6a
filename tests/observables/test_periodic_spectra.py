"""Spectra and noise under a periodic drive, against Bessel sidebands and integration in time."""

import numpy as np
import pytest
import reference
from reference import EXCITED, LOWER, assert_promised, atom
from scipy import special
from scipy.integrate import quad, solve_ivp

import steadysweep as ss

pytestmark = pytest.mark.filterwarnings("error")
EMISSION = "spectrum(|e><g|, |g><e|, f)"


def modulated(parameters, observables, frequencies, **changes):
    """A pumped atom whose energy is modulated. Its state is constant, and its light is not."""
    return atom(
        parameters={"Omega": 0, "E": 0.3, "depth": 3, "Delta": "-E - depth*cos(t)"} | parameters,
        lindblad=["sqrt(0.7 * gamma) * |g><e|", "sqrt(0.3 * gamma) * |e><g|"],
        floquet={"frequency": 1},
        observables=observables,
        sweep={"f": list(frequencies)},
        **changes,
    )


def sidebands(f, gamma=1.0, depth=3.0, E=0.3):
    k = np.arange(-60, 61)
    lines = gamma / ((np.subtract.outer(f, k) - E) ** 2 + gamma**2 / 4)
    return 0.3 * lines @ special.jv(k, depth) ** 2


@pytest.mark.parametrize("engine", ["auto", "dense", "krylov", "direct"])
def test_frequency_modulation_makes_bessel_sidebands(engine):
    f = np.linspace(-8, 8, 33)
    result = ss.solve(modulated({}, {"S": EMISSION}, f), engine=engine)
    assert_promised(result["S"], sidebands(f))


def test_a_narrow_sideband_far_out_is_not_missed():
    result = ss.solve(modulated({"gamma": 1e-5, "depth": 2}, {"S": EMISSION}, [12.3]))
    assert_promised(result["S"], sidebands(np.array([12.3]), 1e-5, 2))


def test_derivatives_and_averages():
    f, step = np.array([-1, 0, 2.5]), 1e-20j
    result = ss.solve(modulated({}, {"S": EMISSION, "x": "diff(S, f)", "y": "diff(S, gamma)"}, f))
    assert_promised(result["x"], sidebands(f + step).imag / step.imag)
    assert_promised(result["y"], sidebands(f, 1 + step).imag / step.imag)
    law = {"E": {"type": "uniform", "from": 0, "to": 1}}
    result = ss.average(modulated({"depth": 0.5}, {"S": EMISSION}, [1], distribution=law))
    assert_promised(result["S"], quad(lambda E: sidebands(1, depth=0.5, E=E), 0, 1)[0])


def in_time(read, source, f):
    """2 Re of the mean of Tr(read y), for the periodic y' = (L - i f) y + the fluctuation."""
    hamiltonians = LOWER.T / 2 * 1.5 - 0.15 * EXCITED, LOWER.T / 2
    start = reference.periodic_state(
        lambda t: (lambda h: (h + h.conj().T, [LOWER]))(
            hamiltonians[0] + np.exp(-2j * t) * hamiltonians[1]
        ),
        2,
    )[0]

    def change(t, flat):
        half = hamiltonians[0] + np.exp(-2j * t) * hamiltonians[1]
        drift, x = -1j * (half + half.conj().T) - EXCITED / 2, flat[:-5].reshape(6, 2, 2)
        moved = drift @ x + x @ drift.conj().T + LOWER @ x @ LOWER.T
        moved[1:] -= 1j * f * x[1:]
        moved[1] += source(t, x[0]) - x[0] * np.trace(source(t, x[0]))
        return np.r_[moved.ravel(), np.trace(read(t) @ x[1:], axis1=1, axis2=2)]

    first = np.r_[start.ravel(), np.zeros(4), np.eye(4).ravel(), np.zeros(5)]
    last = solve_ivp(change, (0, np.pi), first, "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
    equations = np.r_[[[1, 0, 0, 1]], (np.eye(4) - last[8:24].reshape(4, 4).T)[1:]]
    y = np.linalg.solve(equations, np.r_[0, last[5:8]])
    return 2 * (last[24] + last[25:] @ y).real / np.pi


def two_tones(observables, frequencies):
    return atom(
        hamiltonian=["-Delta * |e><e|", "(1.5 + exp(-2j*t))/2 * |e><g| + h.c."],
        lindblad={"out": "|g><e|"},
        floquet={"frequency": 2},
        observables=observables,
        sweep={"f": frequencies},
    ) | {"parameters": {"Delta": 0.3}}


def test_two_tones_also_on_the_elastic_lines_and_with_operators_that_turn():
    frequencies = [-2, 0, 0.7]
    observables = {
        "S": EMISSION,
        "turning": "spectrum(cos(4*t) * |e><g| + |e><e|, (1 + 1j*exp(2j*t)) * |g><e|, f)",
    }
    result = ss.solve(two_tones(observables, frequencies))
    plain = lambda t: LOWER.T, lambda t, rho: LOWER @ rho
    turning = (
        lambda t: np.cos(4 * t) * LOWER.T + EXCITED,
        lambda t, rho: (1 + 1j * np.exp(2j * t)) * LOWER @ rho,
    )
    for name, pair in ("S", plain), ("turning", turning):
        assert_promised(result[name], np.array([in_time(*pair, f) for f in frequencies]))


def test_noise_is_that_of_the_mean_over_a_period():
    observables = {"excess": "noise(out, f) - mean(current(out))", "zero": "noise(out)"}
    result = ss.solve(two_tones(observables | {"flow": "current(out)"}, [0, 2, 2.5]))
    pair = lambda t: EXCITED, lambda t, rho: LOWER @ rho @ LOWER.T
    expected = np.array([in_time(*pair, f) for f in result.axes["f"]])
    assert_promised(result["excess"], expected)
    assert_promised(result["zero"], result["flow"] + expected[0])


def test_the_counts_of_a_modulated_dephasing_are_poisson():
    config = modulated({}, {"N": "noise(kick, f)"}, [0, 1.5])
    config["lindblad"] = {"out": "|g><e|", "kick": "sqrt(2 + cos(t)) * (|e><e| - |g><g|)"}
    assert_promised(ss.solve(config)["N"], 2)


@pytest.mark.parametrize(
    ("parameters", "call", "message"),
    [
        ({"Omega": "sign(cos(t))"}, EMISSION, "jump or a kink, and spectrum.. needs"),
        ({"Omega": "sign(cos(t))"}, "noise(out, f)", "jump or a kink, and noise.. needs"),
        ({}, "noise(out, f + cos(t))", "time"),
        ({}, "spectrum(|e><g|, |g><e|, f + cos(t))", "cannot depend on time"),
        ({}, "spectrum(|e><g|, exp(0.5j*t) * |g><e|, f)", "not periodic"),
    ],
)
def test_refusals(parameters, call, message):
    with pytest.raises(ss.InputError, match=message):
        ss.solve(modulated(parameters, {"S": call}, [1]) | {"lindblad": {"out": "|g><e|"}})
