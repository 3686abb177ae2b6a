"""Strong beams, against QuTiP and rydiqule, and under a rotation of the whole apparatus."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import steadysweep as ss
from tests.atoms.by_hand import MHZ, PLUS, Line, X, Y, Z, cell, config, written


def gauss(field):
    return {axis: f"{float(value)!r} G" for axis, value in zip("xyz", field, strict=True)}


@pytest.mark.parametrize(
    ("e", "field"),
    [(X, 0 * Z), (PLUS, 5 * Z), (X, 2 * Z), (Y, 300 * Y), ([0.6, 0.8j, 0], np.array([1, -2, 3]))],
)
def test_a_pumped_atom_is_qutips(e, field):
    beams = {"pump": {"detuning": "-2300 MHz", "rabi": "12 MHz", "polarization": written(e)}}
    read = {"chi": "susceptibility(pump)", "P": "population(e)", "top": "population(g, 2, 2)"}
    read |= {name: f"{name}(g)" for name in ("Fx", "Fy", "Fz")}
    still = cell(doppler=False, transit="40 kHz", broadening="3 MHz")
    found = ss.solve(config(beams, read, field=gauss(field), cell=still))

    import qutip as qt

    radiated, rho = Line().driven(12 * MHZ * np.array(e), -2300 * MHZ, field, 0.04 * MHZ, 3 * MHZ)
    assert found["chi"] == pytest.approx(np.conj(e) @ radiated / (12 * MHZ), rel=1e-7)
    assert found["P"] == pytest.approx(np.trace(rho[8:, 8:]).real, rel=1e-7)
    assert found["top"] == pytest.approx(rho[0, 0].real, rel=1e-7)
    for name, J, spin in zip(("Fx", "Fy", "Fz"), qt.jmat(0.5), qt.jmat(1.5), strict=True):
        F = np.kron(J.full(), np.eye(4)) + np.kron(np.eye(2), spin.full())
        assert found[name] == pytest.approx(np.trace(F @ rho[:8, :8]).real, abs=1e-8)


@pytest.mark.parametrize(("e", "field"), [(PLUS, 4 * Z), (X, 4 * Z), (Y, 2 * X + Z)])
def test_turning_the_whole_apparatus_changes_nothing(e, field):
    def run(turn):
        def beam(direction, polarization, **rest):
            vectors = {
                "direction": written(turn @ direction),
                "polarization": written(polarization),
            }
            return {"line": {"g": 1, "e": 1}, "detuning": "5 MHz"} | vectors | rest

        beams = {
            "pump": beam(Z, turn @ e, intensity="2 mW/cm^2"),
            "probe": beam(-Z, turn @ X, weak=True),
        }
        along = " + ".join(f"({x}) * F{axis}(g)" for x, axis in zip(turn @ Z, "xyz", strict=True))
        passed = f"transmission(probe, [{', '.join(written(turn @ (X + Y)))}])"
        read = {"chi": "susceptibility(pump)", "passed": passed, "F": along}
        warm = cell(transit="100 kHz", density="3e11 cm^-3")
        return ss.solve(config(beams, read, upper="5P1/2", field=gauss(turn @ field), cell=warm))

    plain, turned = run(np.eye(3)), run(Rotation.random(random_state=5).as_matrix())
    for name, value in plain.observables.items():
        assert turned[name] == pytest.approx(value, rel=1e-7, abs=1e-10)
    assert (
        turned.diagnostics.details["solved_unknowns"]
        == plain.diagnostics.details["solved_unknowns"]
    )


def test_isotopes_of_a_mixture_are_solved_alone():
    beams = {"pump": {"line": {"isotope": "K39", "g": 2}, "detuning": "Delta MHz", "rabi": "5 MHz"}}
    read = {"chi": "susceptibility(pump)", "P": "population(e)", "slope": "diff(P, Delta)"}
    more = {"cell": cell(transit="50 kHz"), "sweep": {"Delta": [-200, 0, 400]}}
    first, second, both = (
        ss.solve(config(beams, read, species, "4P1/2", **more))
        for species in ("K39", "K41", {"K39": 0.9, "K41": 0.1})
    )
    for name in read:
        assert_allclose(both[name], 0.9 * first[name] + 0.1 * second[name], rtol=1e-7)


def test_two_beams_in_phase_are_one_with_the_sum_of_their_fields():
    line, read = {"line": {"g": 2, "e": 1}, "detuning": "3 MHz"}, {"P": "population(e)"}
    two = {"a": line | {"rabi": "3 MHz"}, "b": line | {"rabi": "4 MHz", "polarization": "y"}}
    one = {"a": line | {"rabi": "5 MHz", "polarization": [3, 4, 0]}}
    more = {"upper": "5P1/2", "field": {"x": "1 G"}, "cell": cell(transit="50 kHz")}
    found, expected = (ss.solve(config(beams, read, **more))["P"] for beams in (two, one))
    assert found == pytest.approx(expected, rel=1e-8)


def test_a_cloud_in_a_standing_wave_is_the_mean_over_its_phase():
    levels = {"g": {"state": "5S1/2", "F": 2}, "e": {"state": "5P3/2", "F": 3}}
    beam = {"line": {"g": 2, "e": 3}, "rabi": "10 rad/us", "polarization": "sigma+"}
    back = beam | {"direction": "-z", "polarization": ["exp(1j*phase)", "1j*exp(1j*phase)", 0]}
    law = {"phase": {"type": "uniform", "from": 0, "to": "2*pi"}}
    more = {"levels": levels, "parameters": {"phase": 0}, "distribution": law}
    found = ss.average(config({"a": beam, "b": back}, {"P": "population(e)"}, **more))
    peak = 2 * (20 / Line().decay) ** 2  # the saturation parameter at an antinode
    assert not found.diagnostics.warnings
    assert found["P"] == pytest.approx((1 - (1 + peak) ** -0.5) / 2, rel=1e-7)


def test_a_dark_resonance_lies_at_the_clock_frequency():
    """Without transit or Doppler shifts the atom ends in a dark state, and scatters nothing."""
    levels = {f"g{F}": {"state": "5S1/2", "F": F} for F in (1, 2)} | {"e": "5P1/2"}
    beams = {
        "a": {"couples": ["g1", "e"], "line": {"g1": 1, "e": 1}, "rabi": "1 MHz"},
        "b": {"couples": ["g2", "e"], "line": {"g1": 1, "e": 1}, "rabi": "1 MHz"},
    }
    beams["b"] |= {"line": {"e": 1}, "detuning": "(-0.375 * 6834682610.90429 + f) Hz"}
    for beam in beams.values():
        beam["polarization"] = "sigma+"
    more = {"cell": cell(doppler=False, transit="10 Hz"), "sweep": {"f": [-3e4, 0, 3e4]}}
    found = ss.solve(config(beams, {"P": "population(e)"}, levels=levels, **more))["P"]
    assert found[1] < 0.8 * min(found[0], found[2])


def test_crossed_beams_are_averaged_over_both_velocities():
    """Cold atoms at right angles to a pump see it unshifted along the probe, and the reverse."""
    levels = {"g": {"state": "5S1/2", "F": 1}, "e": {"state": "5P3/2", "F": 0}}

    def run(**more):
        shift = more.pop("shift", "0")
        line = {"line": {"g": 1, "e": 0}, "polarization": "y"}
        beams = {
            "pump": line | {"rabi": "4 MHz", "direction": "x", "detuning": f"{shift}*a rad/us"},
            "probe": line | {"weak": True, "detuning": f"{shift}*b rad/us"},
        }
        return config(beams, {"chi": "susceptibility(probe)"}, levels=levels, **more)

    cold = cell(temperature="1 mK", transit="1 MHz")
    found = ss.solve(run(cell=cold, parameters={"a": 0, "b": 0}))["chi"]
    width = 8.05296 * np.sqrt(1.380649e-26 / (86.909180531 * 1.66053907e-27))  # k sigma, in rad/us
    nodes, weights = np.polynomial.hermite_e.hermegauss(24)
    grid = run(shift=width, cell=cold | {"doppler": False}, sweep={"a": nodes, "b": nodes})
    assert found == pytest.approx(weights @ ss.solve(grid)["chi"] @ weights / (2 * np.pi), rel=1e-5)


def test_a_modulated_field_is_followed_by_transfer():
    beams = {"pump": {"line": {"g": 2, "e": 1}, "rabi": "1 MHz", "polarization": "sigma+"}}
    more = {"upper": "5P1/2", "cell": cell(doppler=False, transit="20 kHz"), "sweep": {"w": [0.2]}}
    read = {"gain": "transfer(Fy(g), b, w)"}
    linear = ss.solve(config(beams, read, field={"x": "b mG"}, parameters={"b": 0}, **more))
    read, drive = {"gain": "2e3 * harmonic(Fy(g), 1)"}, {"frequency": "w", "order": 2}
    driven = ss.solve(config(beams, read, field={"x": "cos(w*t) uG"}, floquet=drive, **more))
    assert_allclose(linear["gain"], driven["gain"], rtol=1e-6)


def test_transfer_through_a_warm_vapour_agrees_with_a_periodic_drive():
    def run(read, strength, **more):
        beams = {"probe": {"line": {"g": 2, "e": 1}, "weak": True, "polarization": "sigma+"}}
        field, warm = {"z": f"({strength}) G"}, cell(transit="200 kHz")
        found = config(beams, {"gain": read}, upper="5P1/2", field=field, cell=warm, **more)
        return ss.solve(found | {"sweep": {"w": [900.0]}})["gain"]

    linear = run("transfer(optical_depth(probe), b, w)", "b", parameters={"b": 40})
    drive = {"frequency": "w", "order": 2}
    driven = run("20 * harmonic(optical_depth(probe), 1)", "40 + cos(w*t) / 10", floquet=drive)
    assert abs(linear.imag) > 0.1 * abs(linear)
    assert_allclose(linear, driven, rtol=1e-5)


def test_rydiqules_cell_agrees_on_the_closed_line():
    """With pi light no Zeeman coherence forms, so its jump for each pair of sublevels is ours."""
    import rydiqule as rq

    ground, excited = (
        rq.A_QState(5, L, j, f=F, m_f="all") for L, j, F in ((0, 0.5, 2), (1, 1.5, 3))
    )
    theirs = rq.Cell("Rb87", [ground, excited], gamma_transit=0.0)
    detunings = np.array([-9.0, 0.0, 4.0])
    theirs.add_coupling(
        (ground, excited), e_field=150.0, detuning=MHZ * detunings, q=0, label="beam"
    )
    rho = rq.solve_steady_state(theirs).complex_rho
    populations = np.einsum("dii->di", rho).real

    levels = {"g": {"state": "5S1/2", "F": 2}, "e": {"state": "5P3/2", "F": 3}}
    beam = {"line": {"g": 2, "e": 3}, "detuning": "Delta MHz", "field": "150 V/m"}
    beam |= {"direction": "x", "polarization": "z"}
    read = {"P": "population(e)"} | {f"g{m + 2}": f"population(g, 2, {m})" for m in range(-2, 3)}
    found = ss.solve(config({"beam": beam}, read, levels=levels, sweep={"Delta": detunings}))
    # ARC's dipole and lifetime differ from Steck's by a few parts in ten thousand.
    assert_allclose(found["P"], populations[:, 5:].sum(axis=1), rtol=1e-3)
    assert_allclose([found[f"g{k}"] for k in range(5)], populations[:, :5].T, rtol=1e-3)


@pytest.mark.parametrize("e", [X, np.array([0.6, 0.8, 0])])
def test_saved_states_are_about_z_whichever_axis_was_solved_about(e):
    beams = {"pump": {"detuning": "Delta MHz", "rabi": "12 MHz", "polarization": written(e)}}
    still, sweep = cell(doppler=False, transit="40 kHz"), {"Delta": [-2400, -2300, -2200]}
    model = config(beams, {"P": "population(e)"}, field=gauss(2 * e), cell=still, sweep=sweep)
    found = ss.solve(model, states=True, engine="dense")
    about_z = ss.solve(model | {"hamiltonian": "0 * Fz(g)"}, states=True)
    assert_allclose(found.states, about_z.states, atol=1e-9)
    _, rho = Line().driven(12 * MHZ * e, -2300 * MHZ, 2 * e, 0.04 * MHZ)
    assert_allclose(found.states[1, 7, 7], rho[0, 0], rtol=1e-7)  # F = mF = 2
    basis = found.eigenbasis
    u = -2300 - basis.base
    summed = basis.rho0 - np.tensordot(u / (1 + u * basis.eigenvalues), basis.modes, axes=1)
    assert_allclose(summed, about_z.states[1], atol=1e-8)


@pytest.mark.parametrize("e", [X, Y])
def test_the_mirror_and_the_parts_change_no_value(e):
    """A field too weak to matter breaks the mirror symmetry, and with it the short cut."""
    beam = {"line": {"g": 2, "e": 1}, "detuning": "Delta MHz"}
    beams = {"pump": beam | {"rabi": "9 MHz", "direction": "-z"}}
    beams["probe"] = beam | {"weak": True, "polarization": written(e)}
    read = {"chi": "susceptibility(probe)", "P": "population(e)"}
    more = {"upper": "5P1/2", "cell": cell(transit="300 kHz"), "sweep": {"Delta": [0, 407]}}
    folded, whole = (
        ss.solve(config(beams, read, field=field, **more)) for field in (None, {"x": "1e-9 G"})
    )
    for name in read:
        assert_allclose(folded[name], whole[name], rtol=1e-6)


def test_average_takes_a_cell_with_no_further_law():
    model = config({"probe": {"weak": True}}, {"depth": "optical_depth(probe)"}, cell=cell())
    expected = Line().weak_tensor(np.zeros(1), 0 * Z)[0, 0, 0].imag * Line().k * 0.01
    assert_allclose(ss.average(model)["depth"], expected, rtol=1e-7)
