"""A modulated beam in a thick cell, against its carrier and sidebands passed one by one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

import steadysweep as ss
from tests.atoms.by_hand import MHZ, Line, X, Z, cell, config

W, DELTA = 25.0, -2255.0  # rad/us; MHz, near F = 2 to 2
ANALYZER = np.array([1, 2j]) / np.sqrt(5)
BEAM = {"detuning": "Delta MHz", "polarization": ["cos(a)", "1j*sin(a)", 0]}


def jones(shift, field, kelvins):
    line = Line("Rb87", "5P1/2")
    chi = line.weak_tensor(np.array([MHZ * DELTA + shift]), field, 0.2 * MHZ, kelvins)
    return expm(0.5j * line.k * 0.01 * chi[0, :2, :2])


def beat(lower, higher, field, kelvins, shift=0.0):
    """Of the power behind the analyzer, from x + (lower e^(iwt) + higher e^(-iwt)) eps / 2."""
    carrier, below, above = (
        ANALYZER.conj() @ jones(shift + own, field, kelvins) @ e
        for own, e in ((0, [1, 0]), (-W, lower), (W, higher))
    )
    return carrier.conj() * below + carrier * above.conj()


def swept(field, kelvins, shift=0.0):
    index = np.array([MHZ / W, 0])  # of the phase, for each MHz of detuning
    return beat(-index, index, field, kelvins, shift)


def solved(strength, observables, field, doppler=True, **more):
    gauss = {axis: f"{value} G" for axis, value in zip("xyz", field, strict=True) if value}
    cold = cell(temperature="0.05 K", transit="200 kHz", doppler=doppler)
    more |= {"cell": cold, "parameters": {"Delta": DELTA, "a": 0}}
    return ss.solve(config({"p": BEAM | strength}, observables, "Rb87", "5P1/2", gauss, **more))


@pytest.mark.parametrize("field", [0 * Z, 3 * Z, 2 * X + Z])
def test_a_weak_beams_sidebands_are_absorbed_at_their_own_frequencies(field):
    read = {
        "T": "transmission(p, [1, 2j, 0])",
        "swept": f"transfer(T, Delta, {W})",
        "turned": f"transfer(T, a, {W})",
        "slope": "diff(swept, Delta)",
        "same": f"transfer(diff(T, Delta), Delta, {W})",
    }
    found = solved({"weak": True}, read, field)
    assert not found.diagnostics.warnings
    assert_allclose(found["T"], abs(ANALYZER.conj() @ jones(0, field, 0.05)[:, 0]) ** 2, rtol=1e-7)
    assert_allclose(found["swept"], swept(field, 0.05), rtol=1e-7)
    assert_allclose(found["turned"], beat([0, 1j], [0, 1j], field, 0.05), rtol=1e-7, atol=1e-12)
    slope = (swept(field, 0.05, 1e-3) - swept(field, 0.05, -1e-3)) * MHZ / 2e-3
    assert_allclose([found["slope"], found["same"]], slope, rtol=1e-6)


def test_a_strong_beam_carries_the_modulation_of_its_phase():
    """Off resonance each slice turns a change of size into one of phase, and back."""
    levels = {"g": {"state": "5S1/2", "F": 2}, "e": {"state": "5P3/2", "F": 3}}
    beam = {"line": {"g": 2, "e": 3}, "polarization": "sigma+", "detuning": "Delta MHz"}
    read = {"gain": f"transfer(transmission(p), Delta, {W})", "depth": "optical_depth(p)"}
    more = {"cell": cell(doppler=False, density="6e8 cm^-3"), "parameters": {"Delta": 2}}
    found = ss.solve(config({"p": beam | {"rabi": "100 Hz"}}, read, levels=levels, **more))
    lorentzian = 1 / (Line().decay / 2 - 1j * (2 * MHZ + np.array([0, -W, W])))
    carrier, below, above = np.exp(-found["depth"] / 2 * lorentzian / lorentzian[0].real)
    expected = MHZ / W * (carrier * above.conj() - carrier.conj() * below)
    assert found["depth"] > 1
    assert_allclose(found["gain"], expected, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:.*each instant")
@pytest.mark.parametrize(
    ("depth", "angle", "more"),
    [
        (f"transfer(optical_depth(p), a, {W})", "a", {}),
        ("harmonic(optical_depth(p), 2)", f"{W}*t", {"floquet": {"frequency": W}}),
    ],
)
def test_reading_a_transmission_leaves_a_turning_polarization_its_delay(depth, angle, more):
    beam = {"weak": True, "polarization": [f"cos({angle})", f"1j*sin({angle})", 0]}
    alone, beside = (
        solved(beam, {"depth": depth} | other, 3 * Z, doppler=False, **more)["depth"]
        for other in ({}, {"T": "transmission(p)"})
    )
    assert_allclose(beside, alone, rtol=1e-7)
