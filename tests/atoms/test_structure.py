"""An atom's levels and dipoles, against sum rules and closed forms."""

from fractions import Fraction

import numpy as np
import pytest
import qutip as qt
from numpy.testing import assert_allclose

import steadysweep as ss
from steadysweep.atoms.structure.angular import clebsch_gordan, projections
from steadysweep.atoms.structure.sublevels import PER_HERTZ, Sublevels, hyperfine_shift
from steadysweep.species.table import ELEMENTS, ISOTOPES
from tests.atoms.by_hand import GAUSS, MHZ, cell, config


def sublevels_of(isotope, j="3/2"):
    n = ELEMENTS[isotope.rstrip("0123456789")].shell
    return Sublevels(ss.load(config({}, {}, isotope, f"{n}P{j}")).apparatus.atom)


def test_clebsch_gordan_coefficients_are_qutips():
    a, b = Fraction(5, 2), Fraction(4)
    for j in (b - a + step for step in range(6)):
        for m, n in ((m, n) for m in projections(a) for n in projections(b) if abs(m + n) <= j):
            expected = qt.clebsch(*map(float, (a, b, j, m, n, m + n)))
            assert clebsch_gordan(a, m, b, n, j) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize("isotope", ISOTOPES)
@pytest.mark.parametrize("j", ["1/2", "3/2"])
def test_sum_rules(isotope, j):
    """Every sublevel has the same total strength, and the hyperfine shifts leave the centroid."""
    sublevels = sublevels_of(isotope, j)
    dipole, atom = sublevels.dipole(isotope, "g", "e"), sublevels.atom
    down, up = (np.einsum(rule, dipole, dipole.conj()) for rule in ("aeg,afg->ef", "aeg,aeh->gh"))
    assert_allclose(down, np.diag(sublevels.where(None, "e")) / (2 * Fraction(j) + 1.0), atol=1e-14)
    assert_allclose(up, np.diag(sublevels.where(None, "g")) / 2, atol=1e-14)
    constants = atom.constants[isotope]
    shifts = (hyperfine_shift(constants, atom.levels[s.level].state, s.F) for s in sublevels.listed)
    assert sum(shifts) == 0


@pytest.mark.parametrize("isotope", ["Rb87", "K40", "Cs133"])
@pytest.mark.parametrize("gauss", [0.5, 300.0, 2e4])
def test_breit_rabi(isotope, gauss):
    sublevels = sublevels_of(isotope)
    constants, state = ISOTOPES[isotope], sublevels.atom.levels["g"].state
    term, spin = constants.terms[str(state)], constants.spin
    ground = np.flatnonzero(sublevels.where(None, "g"))
    shifts = [float(hyperfine_shift(constants, state, sublevels.listed[k].F)) for k in ground]
    zeeman = np.tensordot(1e-4 * gauss * np.array([0.6, 0, 0.8]), sublevels.magnetic_moment, 1)
    found = np.linalg.eigvalsh(np.diag(shifts) * PER_HERTZ + zeeman[np.ix_(ground, ground)])

    splitting, larmor = PER_HERTZ * term.A * (spin + 0.5), GAUSS * gauss
    x, m = (term.gJ - constants.gI) * larmor / splitting, np.arange(0.5 - spin, spin)
    middle = -splitting / (2 * (2 * spin + 1)) + constants.gI * larmor * m
    root = splitting / 2 * np.sqrt(1 + 4 * m * x / (2 * spin + 1) + x**2)
    stretched = splitting * spin / (2 * spin + 1)
    ends = stretched + np.array([1, -1]) * (term.gJ / 2 + constants.gI * spin) * larmor
    assert_allclose(found, np.sort(np.r_[middle + root, middle - root, ends]), atol=1e-5, rtol=1e-9)


def cycling(strength, observables, **more):
    levels = {"g": {"state": "5S1/2", "F": 2}, "e": {"state": "5P3/2", "F": 3}}
    beam = {"line": {"g": 2, "e": 3}, "polarization": "sigma+"} | strength
    return ss.solve(config({"beam": beam}, observables, levels=levels, **more))


def test_the_cycling_transition_saturates_at_stecks_intensity():
    """At the saturation intensity a quarter is excited, and the cross section is halved."""
    read = {"P": "population(e)", "depth": "optical_depth(beam)"}
    found = cycling({"intensity": "1.66933 mW/cm^2"}, read, cell=cell(doppler=False))
    assert found["P"] == pytest.approx(0.25, rel=1e-5)
    assert found["depth"] == pytest.approx(1e10 * 2.906693e-9 / 2, rel=1e-5)


@pytest.mark.parametrize(
    "strength",
    [
        {"field": "100 V/m"},
        {"intensity": "1.327209 mW/cm^2"},
        {"power": "20.84775 uW", "waist": "1 mm"},
        {"rabi": "3.824956 MHz"},  # 2.98931 e a0 times 100 V/m, over h
        {"rabi": "24.032908 rad/us"},
    ],
)
def test_each_way_to_give_a_strength(strength):
    rabi, decay = 3.824956 * MHZ, 1e3 / 26.2348
    found = cycling(strength, {"P": "population(e)", "light": "current(e_to_g)"})
    assert found["P"] == pytest.approx(rabi**2 / (decay**2 + 2 * rabi**2), rel=2e-5)
    assert found["light"] == pytest.approx(decay * found["P"], rel=1e-10)


@pytest.mark.parametrize(
    ("species", "upper", "celsius", "torr"),
    [
        ("Rb87", "5P3/2", 24.85, 3.92e-7),
        ("Cs", "6P3/2", 24.85, 1.488e-6),
        ("Rb87", "5P3/2", 100, 2.32e-4),
    ],
)
def test_the_default_density_is_the_saturated_vapours(species, upper, celsius, torr):
    def depth(**given):
        warm = {"temperature": f"{celsius} C", "length": "1 mm"} | given
        probe = {"probe": {"weak": True}}
        return ss.solve(config(probe, {"d": "optical_depth(probe)"}, species, upper, cell=warm))[
            "d"
        ]

    density = torr * 133.322 / (1.380649e-23 * (celsius + 273.15))
    assert depth() == pytest.approx(depth(density=f"{density} m^-3"), rel=5e-3)
