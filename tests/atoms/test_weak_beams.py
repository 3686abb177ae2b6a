"""Weak beams, against sums of Voigt profiles and against a strong beam that fades."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

import steadysweep as ss
from steadysweep.species.table import ISOTOPES
from tests.atoms.by_hand import MHZ, PLUS, Line, X, Y, Z, cell, config, written

DETUNINGS = np.array([-3100.0, -2430.0, -900.0, 0.0, 4150.0, 30_000.0])
PROBE = {"probe": {"detuning": "Delta MHz", "weak": True}}
# A term that changes nothing keeps the closed form from serving, so that the equations do.
ROUTES = pytest.mark.parametrize("route", [{}, {"hamiltonian": "0 * Fz(g)"}])


def assert_close(found, expected, within=2e-8):
    assert_allclose(found, expected, rtol=within, atol=within * 1e-3 * abs(expected).max())


def gauss(field):
    return {axis: f"{value} G" for axis, value in zip("xyz", field, strict=True) if value}


@ROUTES
@pytest.mark.parametrize("field", [0 * Z, 900 * Z, 350 * Y, np.array([120.0, -200.0, 310.0])])
def test_a_cell_in_any_field_is_its_jones_matrix(field, route):
    e, analyzer = np.array([0.8, 0.36 + 0.48j, 0]), np.array([1, 2j, 0]) / np.sqrt(5)
    observables = {
        "chi": "susceptibility(probe)",
        "T": "transmission(probe)",
        "passed": "transmission(probe, [1, 2j, 0])",
        "circular": "transmission(probe, sigma+)",
    }
    beams = {"probe": PROBE["probe"] | {"polarization": written(e)}}
    warm = cell(density="2e12 cm^-3", transit="1 MHz", broadening="10 MHz")
    sweep = {"Delta": DETUNINGS}
    found = ss.solve(
        config(beams, observables, "Rb87", "5P1/2", gauss(field), cell=warm, sweep=sweep, **route)
    )
    line = Line("Rb87", "5P1/2")
    chi = 200 * line.weak_tensor(MHZ * DETUNINGS, field, 6 * MHZ)
    out = expm(0.5j * line.k * 0.01 * chi[:, :2, :2]) @ e[:2]
    assert_close(found["chi"], chi @ e @ e.conj())
    assert_close(found["T"], (abs(out) ** 2).sum(axis=1), 1e-7)
    assert_close(found["passed"], abs(out @ analyzer[:2].conj()) ** 2, 1e-7)
    assert_close(found["circular"], abs(out @ PLUS[:2].conj()) ** 2, 1e-7)


@ROUTES
def test_a_mixture_weighs_its_isotopes_about_their_mean_centroid(route):
    shares, natural = {"K39": 0.5, "K40": 0.2, "K41": 0.3}, [0.932581, 0.000117, 0.067302]
    centroids = np.array([ISOTOPES[name].terms["4P1/2"].frequency for name in shares])
    shifts = 1e-6 * (centroids - centroids[0])
    detunings = DETUNINGS / 5
    given = config(PROBE, {"chi": "susceptibility(probe)"}, shares, "4P1/2", gauss(40 * Z))
    found = ss.solve(given | {"cell": cell(), "sweep": {"Delta": detunings}} | route)
    expected = sum(
        share * Line(name, "4P1/2").weak_tensor(MHZ * (detunings + shifts @ natural - own), 40 * Z)
        for (name, share), own in zip(shares.items(), shifts, strict=True)
    )
    assert_close(found["chi"], expected[:, 0, 0], 1e-5)  # there each isotope has its own k


@pytest.mark.parametrize("field", [0.0, 250.0])
def test_derivatives_of_the_closed_form_hold_where_levels_cross(field):
    line, analyzer = Line(), np.array([1, 1]) / np.sqrt(2)

    def passed(B=field, T=300.0, b=10.0, shift=0.0):
        chi = 100 * line.weak_tensor(MHZ * (DETUNINGS + shift), B * Z, MHZ * b / 2, T)
        return abs(expm(0.5j * line.k * 0.01 * chi[:, :2, :2])[:, :, 0] @ analyzer) ** 2

    def slope(function, at, step):
        values = [function(at + step * k) for k in (-2, -1, 1, 2)]
        return np.array([1, -8, 8, -1]) @ values / (12 * step)

    observables = {"S": "transmission(probe, [1, 1, 0])", "BB": "diff(S, B, 2)"}
    observables |= {f"by_{name}": f"diff(S, {name})" for name in ("B", "T", "b", "Delta")}
    warm = cell(temperature="T K", density="1e12 cm^-3", broadening="b MHz")
    given = config(PROBE, observables, field={"z": "B G"}, cell=warm, sweep={"Delta": DETUNINGS})
    found = ss.solve(given | {"parameters": {"B": field, "T": 300, "b": 10}})
    assert_close(found["by_B"], slope(passed, field, 0.2), 1e-6)
    assert_close(found["BB"], slope(lambda B: slope(passed, B, 0.5), field, 0.5), 1e-4)
    assert_close(found["by_T"], slope(lambda T: passed(T=T), 300, 0.5), 1e-6)
    assert_close(found["by_b"], slope(lambda b: passed(b=b), 10, 0.1), 1e-6)
    assert_close(found["by_Delta"], slope(lambda x: passed(shift=x), 0, 0.5), 1e-6)


def test_an_opaque_cell_in_a_tilted_field_does_not_overflow():
    field, line = np.array([30.0, 0, 2000.0]), Line()
    detunings = np.linspace(-9000, 9000, 19)
    given = config(PROBE, {"T": "transmission(probe)"}, field=gauss(field))
    found = ss.solve(given | {"cell": cell(density="1e15 cm^-3"), "sweep": {"Delta": detunings}})
    exponent = 0.5j * line.k * 1e3 * line.weak_tensor(MHZ * detunings, field)[:, :2, :2]
    assert exponent.real.min() < -1000
    assert_close(found["T"], (abs(expm(exponent)[:, :, 0]) ** 2).sum(axis=1), 1e-5)


def test_a_fading_strong_beam_tends_to_the_weak_one():
    def chi(strength):
        beams = {"probe": {"line": {"g": 2, "e": 2}, "detuning": "Delta MHz"} | strength}
        given = config(beams, {"chi": "susceptibility(probe)"}, upper="5P1/2", field=gauss(2 * Z))
        return ss.solve(given | {"cell": cell(transit="100 kHz"), "sweep": {"Delta": [0, 300]}})[
            "chi"
        ]

    weak, dim, dimmer = chi({"weak": True}), chi({"rabi": "20 kHz"}), chi({"rabi": "10 kHz"})
    assert abs(dim / weak - 1).min() > 1e-6  # it still pumps
    assert_close((4 * dimmer - dim) / 3, weak, 1e-7)


def test_a_weak_beam_beside_a_pump_is_the_limit_of_their_beat():
    """The two beams together are one whose field is modulated, which `floquet` solves."""
    read, still = {"chi": "susceptibility(probe)"}, cell(doppler=False, transit="300 kHz")
    pump = {"line": {"g": 2, "e": 2}, "detuning": "2 MHz", "rabi": "8 MHz"}
    common = {"upper": "5P1/2", "field": gauss(3 * Z), "cell": still, "sweep": {"f": [-5, 0.4, 9]}}
    probe = {"line": pump["line"], "detuning": "(2 + f) MHz", "polarization": "y", "weak": True}
    weak = ss.solve(config({"pump": pump, "probe": probe}, read, **common))["chi"]
    probe = pump | {"rabi": "100 Hz", "polarization": [0, "exp(-2j*pi*f*t)", 0]}
    periodic = {"floquet": {"frequency": "2*pi*f", "order": 1}}
    beating = ss.solve(config({"pump": pump, "probe": probe}, read, **common, **periodic))["chi"]
    assert_close(beating, weak, 1e-6)


def test_a_probe_at_the_pumps_own_frequency_has_its_limit():
    pump = {"line": {"g": 2, "e": 2}, "rabi": "8 MHz"}
    beams = {"pump": pump, "probe": {"line": pump["line"], "detuning": "f Hz", "weak": True}}
    given = config(beams, {"chi": "susceptibility(probe)"}, upper="5P1/2")
    found = ss.solve(given | {"cell": cell(transit="1 MHz"), "sweep": {"f": [-10, 0, 10]}})["chi"]
    assert found[1] == pytest.approx((found[0] + found[2]) / 2, rel=1e-7)


def test_a_further_law_is_averaged_with_the_velocities():
    """A Lorentzian spread of the detuning adds its half width to the line's."""
    given = config(PROBE, {"chi": "susceptibility(probe)"}, upper="5P1/2", cell=cell())
    law = {"Delta": {"type": "lorentzian", "hwhm": 40}}
    found = ss.average(given | {"sweep": {"Delta": DETUNINGS[:2]}, "distribution": law})
    expected = Line("Rb87", "5P1/2").weak_tensor(MHZ * DETUNINGS[:2], 0 * X, 40 * MHZ)
    assert_close(found["chi"], expected[:, 0, 0], 1e-7)


def test_a_spread_of_temperatures_moves_the_doppler_width():
    given = config(PROBE, {"chi": "susceptibility(probe)"}, upper="5P1/2")
    law = {"T": {"type": "uniform", "from": 300, "to": 400}}
    more = {"cell": cell(temperature="T K"), "sweep": {"Delta": DETUNINGS[:2]}, "distribution": law}
    nodes, weights = np.polynomial.legendre.leggauss(12)
    line = Line("Rb87", "5P1/2")
    each = [line.weak_tensor(MHZ * DETUNINGS[:2], 0 * X, 0, 350 + 50 * x)[:, 0, 0] for x in nodes]
    assert_close(ss.average(given | more)["chi"], weights @ each / 2, 1e-7)
