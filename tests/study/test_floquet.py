"""Periodic states against time integration."""

from functools import cache

import numpy as np
import pytest
import reference
from reference import ENGINES, EXCITED, LOWER, assert_promised, atom, harmonic
from scipy import special

import steadysweep as ss

pytestmark = pytest.mark.filterwarnings("error")
every_engine = pytest.mark.parametrize("engine", ENGINES)
DRIVES = {  # the parameters that vary, as text and as functions of the phase
    "phase": ({"Omega": "1 + 2*cos(w*t + 0.7)"}, lambda p: {"Omega": 1 + 2 * np.cos(p + 0.7)}),
    "two tones": (
        {"Omega": "sin(w*t) + 0.5", "Delta": "cos(3*w*t - 1)"},
        lambda p: {"Omega": np.sin(p) + 0.5, "Delta": np.cos(3 * p - 1)},
    ),
    "rotating": ({"Omega": "1 + exp(-1j*w*t)"}, lambda p: {"Omega": 1 + np.exp(-1j * p)}),
    "rate": ({"gamma": "1 + sin(w*t)"}, lambda p: {"gamma": 1 + np.sin(p)}),
    "smooth": ({"Omega": "exp(2j*sin(w*t))"}, lambda p: {"Omega": np.exp(2j * np.sin(p))}),
    "half angles": ({"Omega": "2*sin(w*t/2)^2"}, lambda p: {"Omega": 1 - np.cos(p)}),
    "ratio": ({"Delta": "1/(2 + cos(w*t))"}, lambda p: {"Delta": 1 / (2 + np.cos(p))}),
    "high tone": ({"Omega": "1 + cos(7*w*t)"}, lambda p: {"Omega": 1 + np.cos(7 * p)}),
    "high power": ({"Omega": "1 + cos(3*w*t)^4"}, lambda p: {"Omega": 1 + np.cos(3 * p) ** 4}),
}


def driven(parameters, order="auto", **changes):
    floquet = {"frequency": "w", "order": order}
    return atom(parameters={"w": 1.3} | parameters, floquet=floquet, **changes)


def integrated(varying, frequency=1.3, **held):
    def model_at(t):
        p = {"Delta": 0.3, "Omega": 0.8, "gamma": 1} | held | varying(frequency * t)
        coupling = p["Omega"] / 2 * LOWER
        return coupling + coupling.conj().T - p["Delta"] * EXCITED, [p["gamma"] ** 0.5 * LOWER]

    return reference.periodic_state(model_at, frequency, 256)


@cache
def states_under(drive, frequency=1.3, **held):
    return integrated(DRIVES[drive][1], frequency, **held)


def swing(values):
    """Peak to peak, from the Fourier series on a fine grid."""
    return np.ptp(np.fft.irfft(np.fft.rfft(values.real), 2**20)) * 2**20 / len(values)


@every_engine
@pytest.mark.parametrize("drive", DRIVES)
def test_state_matches_time_integration(engine, drive):
    observables = {
        "excited": "|e><e|",
        "early": "at(rho(g, e), 2*pi/w / 8)",
        "swing": "peak_to_peak(excited)",
        "purity": "mean(purity())",
        "lock_in": "sin(w*t) * rho(g, e) + (1 + cos(w*t)) * excited^2",
    }
    result = ss.solve(driven(DRIVES[drive][0], observables=observables), engine=engine, states=True)
    rho, phases = states_under(drive), 2 * np.pi * np.arange(256) / 256
    np.testing.assert_allclose(result.states, harmonic(rho, result.harmonics), atol=1e-8)
    assert result.diagnostics.details["floquet_order"] == result.harmonics[-1]
    assert_promised(result["excited"], rho[:, 1, 1].mean())
    assert_promised(result["early"], rho[32, 0, 1])
    assert_promised(result["swing"], swing(rho[:, 1, 1]))
    assert_promised(result["purity"], np.einsum("tij,tji->t", rho, rho).mean())
    mixed = np.sin(phases) * rho[:, 0, 1] + (1 + np.cos(phases)) * rho[:, 1, 1] ** 2
    assert_promised(result["lock_in"], mixed.mean())


@every_engine
@pytest.mark.parametrize("m", [1, -1, 2, 6])
def test_harmonics_have_the_stated_sign(engine, m):
    config = driven(DRIVES["phase"][0], observables={"x": f"harmonic(rho(g, e), {m})"})
    exact = harmonic(states_under("phase")[:, 0, 1], m)
    assert_promised(ss.solve(config, engine=engine)["x"], exact)


@every_engine
@pytest.mark.parametrize("perturbation", ["w", "Delta"])
def test_swept_frequency(engine, perturbation):
    config = driven(
        DRIVES["phase"][0],
        observables={"first": "harmonic(|e><e|, 1)"},
        sweep={"Delta": [-1, 2], "w": [0.3, 1.3, 20]},
        perturbation=perturbation,
    )
    rows = [[states_under("phase", w, Delta=x) for w in (0.3, 1.3, 20)] for x in (-1, 2)]
    exact = harmonic(np.moveaxis(rows, 2, 0)[..., 1, 1], 1)
    assert_promised(ss.solve(config, engine=engine)["first"], exact)


def sidebands(depth, line):
    """A weakly driven atom whose detuning swings by `depth` w has a line at each multiple of w."""
    n = np.arange(-80, 81)[:, None]
    return (special.jv(n, depth) ** 2 * line(1.3 * n)).sum(axis=0)


WEAK = {"Omega": 1e-6, "Delta": "x + depth * w * sin(w*t)", "x": 0.3, "depth": 2}


@every_engine
def test_order_serves_the_whole_sweep(engine):
    """Only one point, in the middle, needs many harmonics."""
    depths = np.where(np.arange(23) == 7, 14, np.linspace(0, 0.1, 23))
    result = ss.solve(driven(WEAK, sweep={"depth": depths}), engine=engine)
    exact = sidebands(depths, lambda shift: reference.excited(0.3 + shift, 1e-6))
    assert_promised(result["excited"], exact)


@pytest.mark.parametrize("sideband", [8, 9, 12])
def test_narrow_line_on_a_far_sideband(sideband):
    """The lower orders agree with one another, because none of them holds the resonance."""
    weak = WEAK | {"Omega": 1e-10, "gamma": 1e-5, "depth": 1.5, "x": 1.3 * sideband}
    exact = sidebands(1.5, lambda shift: reference.excited(weak["x"] + shift, 1e-10, 1e-5))
    assert_promised(ss.solve(driven(weak, observables={"x1": "|e><e|"}))["x1"], exact[0])


FAR_HARMONIC = ["harmonic(rho(g, e), 12)", "mean(exp(-3j*w*t)^4 * rho(g, e))"]


@pytest.mark.parametrize("text", FAR_HARMONIC)
def test_order_reaches_the_harmonic_that_is_asked_for(text):
    n = np.arange(-40, 41)
    lines = special.jv(n, 2) * special.jv(n + 12, 2) * reference.coherence(0.3 - 1.3 * n, 1e-6)
    config = driven(WEAK | {"Delta": "x - depth * w * cos(w*t)"}, observables={"far": text})
    assert_promised(ss.solve(config)["far"], lines.sum())


@pytest.mark.parametrize("text", FAR_HARMONIC)
def test_harmonic_past_a_fixed_order_warns(text):
    with pytest.warns(UserWarning, match="order 3 is too low"):
        ss.solve(driven(DRIVES["phase"][0], 3, observables={"far": text}))


def test_average_over_the_phase_of_a_drive():
    config = driven(
        {"Omega": "1 + 2*cos(w*t + p)", "p": 0.7},
        12,
        observables={"first": "harmonic(|e><e|, 1)"},
        distribution={"p": {"type": "uniform", "from": 0.2, "to": 1.2}},
    )
    exact = harmonic(states_under("phase")[:, 1, 1], 1) * np.sin(0.5) / 0.5
    assert_promised(ss.average(config)["first"], exact)


@every_engine
@pytest.mark.parametrize("kind", ["gaussian", "lorentzian"])
def test_average_of_a_periodic_state(engine, kind):
    sigma, hwhm = (3, 0) if kind == "gaussian" else (0, 3)
    law = {"x": {"type": kind, "sigma" if sigma else "hwhm": 3}}
    result = ss.average(driven(WEAK, distribution=law, sweep={"x": [0, 4]}), engine=engine)
    exact = sidebands(
        2, lambda shift: special.voigt_profile(result["x"] + shift, sigma, 0.5 + hwhm)
    )
    assert_promised(result["excited"], exact * 1e-12 * np.pi / 2)


@every_engine
def test_average_comes_before_peak_to_peak(engine, tmp_path):
    (tmp_path / "law.csv").write_text("Delta\n-1\n2\n")
    config = driven(
        DRIVES["phase"][0],
        observables={"swing": "peak_to_peak(re(rho(g, e)))"},
        distribution={"Delta": {"type": "samples", "file": str(tmp_path / "law.csv")}},
    )
    mean = (states_under("phase", 1.3, Delta=-1) + states_under("phase", 1.3, Delta=2)) / 2
    assert_promised(ss.average(config, engine=engine)["swing"], swing(mean[:, 0, 1]))


@pytest.mark.parametrize("engine", ["dense", "krylov"])
def test_eigenbasis_holds_every_harmonic(engine, tmp_path):
    config = driven(DRIVES["phase"][0], 16, sweep={"Delta": np.linspace(-3, 3, 9)})
    ss.solve(config, engine=engine).save(tmp_path / "driven.h5")
    saved = ss.read(tmp_path / "driven.h5")
    found = reference.from_eigenbasis(saved.eigenbasis, np.array([0.3]))[0]
    np.testing.assert_allclose(found, harmonic(states_under("phase"), saved.harmonics), atol=1e-8)


@pytest.mark.parametrize(("drive", "order"), [("phase", 2), ("high tone", 3), ("high power", 1)])
def test_low_fixed_order_is_obeyed_with_a_warning(drive, order):
    with pytest.warns(UserWarning, match=f"order {order} is too low"):
        result = ss.solve(driven(DRIVES[drive][0], order))
    assert result.diagnostics.details["floquet_order"] == order


def test_tone_that_a_formula_hides():
    """The eighth power of a rotating term has only the eighth harmonic."""
    config = driven({"Omega": "1 + (cos(w*t) + 1j*sin(w*t))^8"})
    exact = integrated(lambda p: {"Omega": 1 + np.exp(8j * p)})[:, 1, 1].mean()
    assert_promised(ss.solve(config)["excited"], exact)


def test_order_serves_the_saved_states():
    """The one observable is the same at every order."""
    result = ss.solve(
        driven(DRIVES["phase"][0], observables={"all": "|g><g| + |e><e|"}), states=True
    )
    exact = harmonic(states_under("phase"), result.harmonics)
    np.testing.assert_allclose(result.states, exact, atol=1e-8)


def test_narrow_pulses():
    config = driven({"Omega": "5 * exp(40 * (cos(w*t - 1) - 1))"})
    exact = integrated(lambda p: {"Omega": 5 * np.exp(40 * (np.cos(p - 1) - 1))})[:, 1, 1].mean()
    assert_promised(ss.solve(config)["excited"], exact)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (atom(parameters={"Omega": "cos(t)"}), "floquet"),
        (driven({"Omega": "cos(1.5*w*t)"}), "not periodic"),
        (driven({"Omega": "cos(1.000001*w*t)"}), "not periodic"),
        (driven({"Omega": "t"}), "not periodic"),
        (driven({"Omega": "cos(1.3*t)"}, sweep={"w": [1.3, 2]}), "not periodic.* at w = 2"),
        (driven({"Omega": "cos(w*t)", "w": 0}), "frequency"),
        (driven({"Omega": "cos(w*t)"}, sweep={"w": [1, 0]}), "frequency"),
        (driven({"gamma": "0.9 + cos(w*t)"}), "negative"),
        (driven({"gamma": "0.9999 + cos(w*t)"}), "negative"),
        (driven({"Delta": "exp(1j*w*t)"}), "Hermitian"),
        (driven({}, observables={"x": "t * |e><e|"}), "not periodic"),
        (driven({}, observables={"x": "harmonic(|e><e|, 0.5)"}), "whole"),
        (driven({}, observables={"x": "peak_to_peak(rho(g, e))"}), "real"),
        (atom(observables={"x": "harmonic(|e><e|, 1)"}), "floquet"),
    ],
)
def test_refusals(config, message):
    with pytest.raises(ss.InputError, match=message):
        ss.solve(config)


@pytest.mark.parametrize(("axis", "held"), [("a", {"x": 1}), ("x", {"a": 1})])
def test_peak_to_peak_has_no_slope_where_peaks_tie(axis, held):
    """With no modulation every phase is a peak; on resonance two are, and they part."""
    config = driven(
        {"Delta": "x - a * cos(w*t)", **held},
        observables={"slope": f"diff(peak_to_peak(|e><e|), {axis})"},
        sweep={axis: [0, 1]},
    )
    with pytest.warns(UserWarning, match=f"no derivative.*{axis} = 0"):
        assert np.isnan(ss.solve(config)["slope"]).tolist() == [True, False]
