"""A strong beam through a thick cell, against a closed form and an integration in QuTiP."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.special import wrightomega

import steadysweep as ss
from tests.atoms.by_hand import MHZ, Line, X, Y, Z, cell, config

DECAY = 1e3 / 26.2348
CLOSED = {"g": {"state": "5S1/2", "F": 2}, "e": {"state": "5P3/2", "F": 3}}


def two_level(observables, density, **more):
    """The closed line, with the saturation parameter s at the entrance."""
    beam = {"line": {"g": 2, "e": 3}, "polarization": "sigma+", "rabi": f"{DECAY}*sqrt(s/2) rad/us"}
    still = cell(doppler=False, density=f"{density} cm^-3")
    read = {"T": "transmission(beam)", "depth": "optical_depth(beam)"} | observables
    return ss.solve(config({"beam": beam}, read, levels=CLOSED, cell=still, **more))


@pytest.mark.parametrize("density", [1e9, 2e10])
def test_a_saturable_absorber_follows_lamberts_function(density):
    s = np.array([0.01, 1.0, 30.0, 55.0, 300.0])
    found = two_level({"slope": "diff(T, s)"}, density, sweep={"s": s})
    weak_depth = found["depth"] * (1 + s)
    T = wrightomega(np.log(s) + s - weak_depth) / s  # ln T + s (T - 1) = -depth
    assert not found.diagnostics.warnings
    assert_allclose(found["T"], T, rtol=1e-8, atol=1e-11)
    assert_allclose(found["slope"], T * (1 - T) / (1 + s * T), rtol=1e-7, atol=1e-11)


def test_a_modulation_travels_through_the_cell():
    """Each slice passes on 1 + h(s) d(depth) of a relative modulation, by Bloch's equations."""
    w, s = 25.0, 3.0
    found = two_level({"gain": "transfer(T, s, 25)"}, 2e9, parameters={"s": s})
    depth = found["depth"] * (1 + s)

    def slopes(_, values):
        local, change = values
        rabi, damped = DECAY * np.sqrt(local.real / 2), DECAY + 1j * w
        # The relative change of the coherence over that of the field.
        follows = (DECAY / 2 - rabi**2 / damped) / (DECAY / 2 + 1j * w + rabi**2 / damped)
        return -depth / (1 + local) * np.array([local, change * (follows - 1) / 2])

    path = solve_ivp(slopes, (0, 1), [s + 0j, 1], rtol=1e-11, atol=1e-13)
    left, change = path.y[:, -1]
    assert found["gain"] == pytest.approx(left / s * (change - 1) / s, rel=1e-7)


@pytest.mark.parametrize("field", [4 * Z, 3 * X + 2 * Y + Z])
def test_a_beam_is_turned_as_it_is_absorbed(field):
    line, rabi, detuning = Line("Rb87", "5P1/2"), 6 * MHZ, -2255 * MHZ
    beams = {"beam": {"detuning": "-2255 MHz", "rabi": "6 MHz"}}
    read = {"T": "transmission(beam)", "passed": "transmission(beam, [1, 1j, 0])"}
    gauss = {axis: f"{value} G" for axis, value in zip("xyz", field, strict=True)}
    still = cell(doppler=False, transit="200 kHz", density="6e9 cm^-3")
    found = ss.solve(config(beams, read, upper="5P1/2", field=gauss, cell=still))

    def growth(_, e):
        radiated, _ = line.driven(rabi * np.r_[e, 0], detuning, field, 0.2 * MHZ)
        return 0.5j * line.k * 0.01 * 0.6 * radiated[:2] / rabi

    out = solve_ivp(growth, (0, 1), [1 + 0j, 0], "DOP853", rtol=1e-8, atol=1e-9).y[:, -1]
    assert 0.05 < found["T"] < 0.8
    assert found["T"] == pytest.approx(np.linalg.norm(out) ** 2, rel=1e-6)
    assert found["passed"] == pytest.approx(abs(out[0] - 1j * out[1]) ** 2 / 2, rel=1e-6)


def test_a_dim_beam_is_passed_as_a_weak_one_is():
    def passed(strength):
        beams = {"beam": {"line": {"g": 1, "e": 1}, "detuning": "100 MHz"} | strength}
        warm = cell(transit="1 MHz", density="1e12 cm^-3")
        read = {"T": "transmission(beam, y)"}
        return ss.solve(config(beams, read, upper="5P1/2", field={"z": "80 G"}, cell=warm))["T"]

    assert passed({"rabi": "2 kHz"}) == pytest.approx(passed({"weak": True}), rel=1e-6)
