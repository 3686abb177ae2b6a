"""An atom written out as a plain config must give the atom's own numbers."""

import pytest
import yaml
from numpy.testing import assert_allclose

import steadysweep as ss
from steadysweep.config import load
from steadysweep.study.expand import expand
from tests.atoms.by_hand import cell, config

WEAK = {"detuning": "Delta MHz", "weak": True}
STRONG = {"detuning": "Delta MHz", "intensity": "2 mW/cm^2"}
SWEEP = {"Delta": [-150, 40]}
STILL = cell(doppler=False, transit="0.5 MHz")
CHI = {"chi": "susceptibility(a)"}
PASSED = {"T": "transmission(a)", "crossed": "transmission(a, [1, 2j, 0])"}
TILTED = {"x": "30 G", "y": "-20 G", "z": "B G"}
CYCLING = {"g": {"state": "4S1/2", "F": 2}, "e": {"state": "4P3/2", "F": 3}}


def potassium(beams, observables, species="K39", upper="4P1/2", **more):
    return config(beams, observables, species, upper, **{"sweep": SWEEP} | more)


def cycling(observables, beam=STRONG, **more):
    return potassium({"a": beam}, observables, levels=CYCLING, **{"cell": STILL} | more)


ATOMS = {
    "default observables": potassium({"a": STRONG}, {}, cell=STILL),
    "strong and warm": potassium(
        {"a": STRONG | {"polarization": "sigma+"}},
        CHI | {"depth": "optical_depth(a)", "top": "population(g, 2, 2)", "spin": "Fz(g)"},
        cell=cell(transit="0.1 MHz", broadening="3 MHz"),
    ),
    "weak with no transit": potassium({"a": WEAK}, CHI | PASSED, field={"z": "50 G"}, cell=cell()),
    "modes that mix": potassium(
        {"a": WEAK},
        PASSED | {"slope": "diff(T, B)"},
        field=TILTED,
        parameters={"B": 40},
        cell=STILL | {"density": "3e10 cm^-3"},
    ),
    "weak mixture": potassium({"a": WEAK}, CHI, {"K39": 0.5, "K41": 0.3}, cell=cell()),
    "strong mixture": potassium(
        {"a": STRONG},
        CHI | {"P": "population(e)"},
        {"K39": "x", "K41": "1 - x"},
        cell=STILL,
        parameters={"x": 0.3},
    ),
    "mixture with no transit": potassium(
        {"a": STRONG},
        {"P": "population(e)"},
        {"K39": 0.6, "K41": 0.4},
        field={"y": "1 G", "x": "2 G"},
    ),
    "pump and probe": potassium(
        {"a": WEAK | {"polarization": "y"}, "b": STRONG | {"detuning": "-140 MHz"}}, CHI, cell=STILL
    ),
    "lambda": potassium(
        {"a": WEAK, "b": {"couples": ["h", "e"], "rabi": "9 MHz", "direction": "y"}},
        CHI,
        levels={"g": {"state": "4S1/2", "F": 1}, "h": {"state": "4S1/2", "F": 2}, "e": "4P1/2"},
        cell=STILL,
    ),
    "a loss to an F that is left out": potassium(
        {"a": STRONG}, CHI, levels={"g": {"state": "4S1/2", "F": 2}, "e": "4P1/2"}, cell=STILL
    ),
    "own terms": cycling(
        {"spin": "Fx(g)", "light": "current(e_to_g)", "line": "spectrum(Fx(g), Fx(g), 2)"},
        hamiltonian=["v * Fy(g)"],
        lindblad=[{"rate": 0.3, "operator": "projector(g, 2, m)", "for": "m in range(3)"}],
        parameters={"v": "-(1 + 2) / (2 * 3)^-1 / 9"},
    ),
    "own terms at rest": cycling(CHI, WEAK, hamiltonian=["7 * Fx(e)"], cell=cell(doppler=False)),
    "a modulated field": cycling(
        {"first": "harmonic(Fx(g), 1)", "P": "population(e)"},
        STRONG | {"polarization": "sigma+", "detuning": "Delta kHz"},
        field={"y": "0.2 * cos(3 * t) G"},
        floquet={"frequency": 3, "order": "auto"},
        sweep={"Delta": [0]},
    ),
    "a turned polarization": cycling(
        CHI,
        {"rabi": "5 MHz", "polarization": ["cos(angle)", "1j * sin(angle)", 0]},
        sweep={"angle": [0.2, 1.0]},
    ),
    "a swept temperature": potassium(
        {"a": WEAK | {"detuning": "1 MHz"}},
        {"T": "transmission(a)"},
        cell={"temperature": "heat C", "length": "5 cm"},
        sweep={"heat": [40, 80]},
    ),
}


def plain(given, averaged=False, **changes):
    found = expand(load(given, **changes), averaged)
    written = yaml.safe_load(found.text)
    assert not written.keys() & {"atom", "beams", "cell"}
    return written, getattr(ss, found.command), found.warnings


def assert_same(found, expected):
    for name in expected.observables:
        assert abs(expected[name]).max() > 0
        assert_allclose(found[name], expected[name], rtol=1e-6, err_msg=name)


@pytest.mark.filterwarnings("ignore:.*the abundances add up to")
@pytest.mark.parametrize("name", ATOMS)
def test_the_plain_config_gives_the_atoms_numbers(name):
    written, run, warnings = plain(ATOMS[name])
    assert not warnings
    assert_same(run(written), ss.solve(ATOMS[name]))


def test_parameters_stay_free_in_the_plain_config():
    given = cycling(CHI, {"intensity": "I mW/cm^2", "detuning": "Delta MHz"}, parameters={"I": 1})
    written, run, _ = plain(given, set={"I": 2})
    assert_same(run(written), ss.solve(ss.load(given, set={"I": 2})))
    assert_same(*(run(ss.load(each, set={"I": 30})) for each in (written, given)))


def test_a_distribution_is_written_only_on_request():
    laws = {"B": {"type": "lorentzian", "hwhm": 0.1}}
    given = cycling(CHI, field={"z": "B G"}, parameters={"B": 0.1}, distribution=laws)
    written, run, warnings = plain(given)
    assert "distribution" not in written and "--average" in warnings[0]
    written, run, warnings = plain(given, averaged=True)
    assert not warnings
    assert_same(run(written), ss.average(given))


def test_what_has_no_plain_form_is_left_out_with_a_warning():
    given = cycling({"T": "transmission(a)", "loss": "1 - T"} | CHI)
    written, _, warnings = plain(given)
    assert written["observables"].keys() & {"T", "loss", "chi"} == {"chi"}
    assert "'T' is left out" in warnings[0] and "'loss' is left out" in warnings[1]


def test_the_cycling_transition_is_written_with_its_clebsch_gordan_coefficients():
    written, *_ = plain(cycling(CHI, STRONG | {"polarization": "sigma+"}))
    assert written["operators"]["c_e_to_g_plus"] == (
        "sqrt(1/15) * |g 2 -2><e 3 -1| + sqrt(1/5) * |g 2 -1><e 3 0| + sqrt(2/5) * |g 2 0><e 3 1| "
        "+ sqrt(2/3) * |g 2 1><e 3 2| + |g 2 2><e 3 3|"
    )


@pytest.mark.parametrize(
    "text",
    [
        "-x^2", "(-x)^2", "2^-x", "2^3^x", "(2^3)^x", "1 / (2 * x) / 3", "1 / -x * 2", "-(x - 1)",
        "1 - (x - 2)", "-(-x)", "1e-3 * x - 2e+20 / 1e+19", "(1 + 2j) * x", "x / (2 / x)",
        "-(x * -3)", "3 - -x / 2", "x * (1 / x^2)", "sqrt(-x + 0j)", "-(-1 + x) * -(-x + 3)",
        "2 / 3j", "-1 / x", "x / (-1)",
    ],
)  # fmt: skip
def test_an_expression_keeps_its_value(text):
    given = cycling({"value": f"({text}) * population(e)"}, parameters={"x": 1.7})
    written, run, _ = plain(given)
    assert_same(run(written), ss.solve(given))
