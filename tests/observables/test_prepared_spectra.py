"""Spectra and noise where `initial` picks the state, against closed forms and eigenvectors."""

import numpy as np
import pytest
import reference
from reference import assert_promised, atom
from scipy import special

import steadysweep as ss

pytestmark = pytest.mark.filterwarnings("error")
FREQUENCIES = np.linspace(-2, 2, 9)
EMISSION = "spectrum(|e><g|, |g><e|, f)"


def shelved(observables, parameters=(), **changes):
    """A quarter of the atoms are pumped and decay. The others stay in a level of their own."""
    return (
        atom(
            spaces={"atom": {"levels": ["g", "e", "s"]}},
            parameters={"Omega": 0, "Delta": -0.5} | dict(parameters),
            initial="|g><g| + 3 * |s><s|",
            observables=observables,
            sweep={"f": FREQUENCIES.tolist()},
        )
        | {"lindblad": {"out": "sqrt(0.7 * gamma) * |g><e|", "in": "sqrt(0.3 * gamma) * |e><g|"}}
        | changes
    )


def line(f, gamma=1.0):
    return 0.3 / 4 * gamma / (f**2 + gamma**2 / 4)


def test_the_plateau_of_a_conserved_share_is_left_out():
    observables = {"S": EMISSION, "P": "spectrum(|e><e|, |e><e|, f)", "N": "noise(out, f)"}
    result, f = ss.solve(shelved(observables | {"x": "diff(S, gamma)"})), FREQUENCIES
    assert_promised(result["S"], line(f - 0.5))
    assert_promised(result["P"], 0.21 / 4 * 2 / (1 + f**2))
    assert_promised(result["N"], (0.21 - 2 * 0.21**2 / (1 + f**2)) / 4)
    assert_promised(result["x"], line(f - 0.5, 1 + 1e-20j).imag * 1e20)


def test_an_average_finds_a_narrow_line():
    law = {"Delta": {"type": "gaussian", "sigma": 30, "center": 7}}
    config = shelved({"S": EMISSION}, {"gamma": 1e-3}, distribution=law, sweep={"f": [0]})
    voigt = special.voigt_profile(7, 30, 5e-4)
    assert_promised(ss.average(config)["S"], 0.3 / 4 * 2 * np.pi * voigt)


def test_with_a_periodic_drive_too():
    config = shelved({"S": EMISSION}, {"Delta": "0.5 * cos(t)"}, floquet={"frequency": 1})
    k = np.arange(-15, 16)
    expected = line(np.subtract.outer(FREQUENCIES, k)) @ special.jv(k, 0.5) ** 2
    assert_promised(ss.solve(config)["S"], expected)


def test_a_coherence_that_turns_for_ever_is_left_out_until_it_decays():
    """With a complex weight, its line would add 1 / (f - 1) to the spectrum."""
    config = atom(
        parameters={"Omega": 0, "Delta": -1},
        lindblad=["sqrt(gamma) * |e><e|"],
        initial="|e><e|",
        observables={"S": "spectrum((1 + 1j) * |e><g|, |g><e|, f) + 1"},
        sweep={"gamma": [0, 0.2], "f": FREQUENCIES.tolist()},
    )
    damped = 2 * ((1 + 1j) / (0.1 + 1j * (FREQUENCIES - 1))).real
    assert_promised(ss.solve(config)["S"], 1 + np.array([0 * damped, damped]))


def test_states_that_differ_only_in_their_coherence():
    config = atom(
        parameters={"Omega": 0, "Delta": 0},
        lindblad=["sqrt(gamma) * (|g><e| + |e><g|)"],
        initial="|g><g|",
        observables={"S": "spectrum(|e><g|, |g><e|, f)"},
        sweep={"f": FREQUENCIES.tolist()},
    )
    assert_promised(ss.solve(config)["S"], 1 / (4 + FREQUENCIES**2))


def test_a_very_slow_leak_is_resolved_or_refused():
    config = shelved(
        {"P": "spectrum(|s><s|, |s><s|, f)"}, spaces={"atom": {"levels": ["g", "e", "s", "z"]}}
    )
    config["lindblad"] |= {"a": "1e-9 * |s><z|", "b": "1e-9 * |z><s|"}
    assert ss.solve(config)["P"][4] == pytest.approx(0.75 / 4 * 2 / 2e-18)  # telegraph noise
    config["lindblad"] |= {"a": "1e-9 * |s><g|", "b": "1e-9 * |g><s|"}
    with pytest.raises(ss.NoAnswerError, match="nearly conserved"):
        ss.solve(config)


def test_a_random_model_with_traps_and_its_derivatives():
    """Two driven pairs of levels, and a level that leaks into both in shares that x sets."""
    random, sector = np.random.default_rng(5), np.array([0, 0, 1, 1, 2])
    within = sector[:, None] == sector
    H, V = (reference.random_matrix(random, 5, hermitian=True) * within for _ in range(2))
    c = reference.random_matrix(random, 5) * within
    A, B = (reference.random_matrix(random, 5) for _ in range(2))
    leak, start = np.outer([1, 0, 0.5, 0, 0], np.eye(5)[4]), np.diag([1.0, 0, 2, 0, 3])

    def spectrum(x):
        rho = reference.relaxed_state(H + x * V, [c, leak], start)
        rates, modes = np.linalg.eig(reference.generator(H + x * V, [c, leak]))
        weights = (A.ravel() @ modes) * np.linalg.solve(modes, (B @ rho).ravel("F"))
        decays = rates.real < -1e-9
        return 2 * (weights[decays] / (1j * FREQUENCIES[:, None] - rates[decays])).sum(1).real

    config = reference.matrix_config(
        5,
        {"H": H, "V": V, "c": c, "A": A, "B": B, "leak": leak, "start": start},
        parameters={"x": 0.4},
        hamiltonian="H + x * V",
        lindblad=["c", "leak"],
        initial="start",
        observables={"S": "spectrum(A, B, f)"},
        sweep={"f": FREQUENCIES.tolist()},
    )
    assert_promised(ss.solve(config)["S"], spectrum(0.4))

    leak, start = 0 * leak, np.diag([1.0, 0, 2, 0, 0])  # now the invariants do not move with x
    config["operators"] |= {"leak": {"matrix": leak}, "start": {"matrix": start}}
    config["observables"] |= {"first": "diff(S, x)", "second": "diff(S, x, 2)"}
    result, steps = ss.solve(config), np.linspace(-0.03, 0.03, 9)
    fitted = np.polynomial.polynomial.polyfit(steps, [spectrum(0.4 + s) for s in steps], 8)
    assert_promised(result["first"], fitted[1], 1e-7)
    assert_promised(result["second"], 2 * fitted[2], 1e-6)


def test_there_is_no_slope_in_a_rate_that_ends_a_lasting_coherence():
    config = atom(
        parameters={"Omega": 0, "gamma": 0},
        lindblad=[{"rate": "gamma", "operator": "|e><e|"}],
        initial="|e><e|",
        observables={"x": "diff(spectrum(|e><g|, |g><e|, 2), gamma)"},
    )
    with pytest.raises(ss.NoAnswerError, match="no derivative"):
        ss.solve(config)
