"""What a config may say of an atom, and what it is told where it slips."""

import sys

import numpy as np
import pytest
import yaml

import steadysweep as ss
from tests.atoms.by_hand import cell, config

WEAK, STRONG = {"weak": True}, {"rabi": "1 MHz"}
SPLIT = [{"state": "5S1/2", "F": F} for F in (1, 2)]
RYDBERG = {"g": "5S1/2", "e": "5P3/2", "r": {"state": "50D5/2", "lifetime": "65 us"}}


def given(beam=WEAK, read="transmission(probe)", **more):
    return config({"probe": beam} | more.pop("others", {}), {"x": read}, **{"cell": cell()} | more)


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (given(species="Rb86"), "no data on 'Rb86'"),
        (given(species={"Rb85": 72, "Rb87": 28}), "not percentages"),
        (given(species={"Rb85": 0.5, "Cs": 0.5}), "one element"),
        (given(upper="5P5/2"), "does not exist"),
        (given(levels={"g": "5S1/2", "e": "4P3/2"}), "does not exist in Rb87"),
        (given(levels={"e": "5P3/2", "g": "5S1/2"}), "must be the ground state"),
        (given(levels={"g": "5S1/2", "e": {"state": "5P3/2", "F": 4}}), "It has F = 0, 1, 2, 3"),
        (given(levels={"g": "5S1/2", "e": "5P3/2", "f": "5P3/2"}), "same sublevels"),
        (given(levels={"f": "5S1/2", "g": "5P1/2", "e": "5P3/2"}), "no dipole"),
        (given(WEAK | {"couples": ["g", "x"]}), "no level 'x'"),
        (given(WEAK | {"line": {"g": 3}}), "does not exist in 5S1/2 of Rb87"),
        (given(WEAK | {"line": {"g": 2}}, species="Rb"), "needs the key 'isotope'"),
        (given(WEAK | {"detuning": 5}), "has no unit"),
        (given(WEAK | {"detuning": "2 * Delta"}), "has no unit"),
        (given(WEAK | {"detuning": "5 mW"}), "not a unit of a frequency, but of a power"),
        (given(WEAK | {"detuning": "5 mhz"}), "not a unit"),
        (given(WEAK | {"detuning": "1 GHz + 3 MHz"}), "more than one unit"),
        (given(WEAK | {"polarization": "z"}), "not transverse"),
        (given(WEAK | {"direction": "x"}), "not transverse"),
        (given(WEAK | {"direction": "x", "polarization": "sigma+"}), "circular light along x"),
        (given(WEAK | {"polarization": [1, 0, "a"]}, sweep={"a": [0, 1]}), "transverse.* at a = 1"),
        (given(WEAK | {"direction": [0, 0, 0]}), "direction is zero"),
        (given({}), "no strength"),
        (given(levels={"g": SPLIT[0], "e": SPLIT[1]}), "(?s)no dipole.*magnetic_field"),
        (given({"rabi": "a MHz"}, sweep={"a": [0, 1]}), "zero strength.* at a = 0"),
        (given(STRONG, "gap()"), "(?s)not defined for an average.*doppler: false"),
        (given(WEAK | STRONG), "both 'rabi' and 'weak'"),
        (given({"power": "1 mW"}), "go together"),
        (given({"intensity": "-1 W/m^2"}), "intensity is negative"),
        (given(STRONG, others={"back": STRONG | {"direction": "-z"}}), "moving atom"),
        (given(STRONG, others={"side": STRONG | {"detuning": "1 kHz"}}), "no rotating frame"),
        (given(cell={"length": "1 mm"}), "needs the key 'temperature'"),
        (given(cell={"temperature": "25 C"}), "needs the length"),
        (given(cell={"temperature": "25 K", "length": "1 mm"}), "not known below 200 K"),
        (given(cell=cell(temperature="-300 C")), "temperature is negative"),
        (given(cell=None), "needs the density"),
        (given(read="transmission(prob)"), "Did you mean the beam 'probe'"),
        (given(read="transmission(probe, z)"), "no part transverse"),
        (given(read="transmission(probe, [1, 0])"), "must be a polarization"),
        (given(read="population(g, 3)"), "no F = 3"),
        (given(read="population(g, 2, 3)"), "no mF = 3"),
        (given(read="expect(Fz(g), [1, 0, 0])"), "2 argument"),
        (given(read="bose(1, [1, 0, 0])"), "a list cannot stand here"),
        (given(read="gap() + optical_depth(probe)"), "reads a weak beam"),
        (given(STRONG, "purity()", species="Rb"), "mixture"),
        (given(hamiltonian="population(e)"), "projector"),
        (given(initial="projector(g)"), "no weak beam"),
        (given(STRONG, floquet={"frequency": 1}), "under `floquet`"),
        (given(spaces={"c": {"boson": 2}}), "cannot stand beside 'atom'"),
    ],
)
def test_a_slip_is_told_with_its_place_and_a_remedy(slip, words, tmp_path):
    (path := tmp_path / "slip.yaml").write_text(yaml.safe_dump(slip, sort_keys=False))
    with pytest.raises(ss.InputError, match=words) as caught:
        ss.solve(path)
    assert caught.value.at.text and caught.value.remedy


@pytest.mark.parametrize(
    ("key", "spellings"),
    [
        ("temperature", ["300 K", "26.85 C", "26.85C", "26.85 \xb0C", "3e5 mK"]),
        ("length", ["10 mm", "1cm", "1e4 \xb5m", "1e4 um", "0.01 m"]),
        ("density", ["1e10 cm^-3", "1e10 1/cm^3", "1e16 m\u207b\xb3", "1e10 /cm3"]),
        ("broadening", ["5 MHz", "5e3 kHz", "10*pi rad/us", "1e7*pi 1/s", "1e7*pi s^-1"]),
    ],
)
def test_units_that_mean_the_same(key, spellings):
    beam = WEAK | {"line": {"g": 2, "e": 3}}
    values = [ss.solve(given(beam, cell=cell(**{key: each})))["x"] for each in spellings]
    assert np.ptp(values) < 1e-12 < 1 - values[0]


def test_a_parameter_takes_the_unit_that_follows_it():
    beam = WEAK | {"detuning": "(1000*Delta - offset) MHz"}
    parameters = {"Delta": 1, "offset": 0, "T": 20, "B": 1}
    more = {"field": {"z": "B G"}, "cell": cell(temperature="T C"), "units": {"B": "gauss"}}
    units = ss.load(given(beam, parameters=parameters, **more)).units
    assert units == {"offset": "MHz", "T": "\xb0C", "B": "gauss"}


UPPER_F = {"g": {"state": "5S1/2", "F": 2}, "e": "5P1/2"}
COATED = cell(doppler=False, transit="100 Hz")


@pytest.mark.parametrize(
    ("doubtful", "words"),
    [
        (given(WEAK | {"detuning": "2*pi*5 MHz"}), "2 pi already"),
        (given(species={"Rb87": 0.28}), "add up to 0.28"),
        (given(levels={"g": "5S1/2", "e": {"state": "5P3/2", "F": 3}}, field={"x": "9 G"}), "9 G"),
        (given(STRONG | {"line": {"g": 2, "e": 3}}, "optical_depth(probe)"), "no 'transit'"),
        (given(cell={"temperature": "T C", "length": "1 mm"}, sweep={"T": [30, 39.5]}), "melts"),
        (given(levels=RYDBERG, field={"z": "B G"}, sweep={"B": [0, 30]}), "other J"),
        (
            given(
                STRONG, "population(e)", cell=COATED, others={"back": STRONG | {"direction": "-z"}}
            ),
            "fringes",
        ),
        (
            given(STRONG, "optical_depth(probe)", levels=UPPER_F, field={"z": "1 G"}, cell=COATED),
            "by 575 Hz",
        ),
        (
            given(WEAK | {"detuning": "cos(30*t) MHz"}, cell=COATED, floquet={"frequency": 30}),
            "susceptibility of each instant",
        ),
    ],
)
def test_a_doubtful_model_gets_a_warning(doubtful, words):
    with pytest.warns(UserWarning, match=words):
        ss.solve(doubtful)


def test_a_law_on_a_weak_beams_polarization_is_told_why_it_has_no_transmission():
    law = {"parameters": {"a": 0}, "distribution": {"a": {"type": "uniform", "from": 0, "to": 1}}}
    with pytest.raises(ss.InputError, match="polarization varies with 'a'"):
        ss.average(given(WEAK | {"polarization": [1, "a", 0]}, field={"z": "1 G"}, **law))


def test_a_result_runs_again_without_arc(tmp_path, monkeypatch):
    coupling = {"couples": ["r", "e"], "field": "3 kV/m", "direction": "-z", "line": {"e": 3}}
    model = given(WEAK | {"line": {"g": 2, "e": 3}}, levels=RYDBERG, others={"up": coupling})
    first = ss.solve(model)
    first.save(tmp_path / "eit.h5")
    monkeypatch.setitem(sys.modules, "arc", None)
    assert ss.solve(tmp_path / "eit.h5")["x"] == first["x"]
    with pytest.raises(ss.InputError, match="50D5/2 needs ARC"):
        ss.load(model)
