"""The table of D lines, against measured splittings and against ARC's own data."""

from itertools import pairwise

import pytest
from scipy import constants

from steadysweep.atoms.structure.sublevels import hyperfine_shift
from steadysweep.species.from_arc import _CLASSES
from steadysweep.species.records import State
from steadysweep.species.table import ISOTOPES, element_of


@pytest.mark.parametrize(
    ("isotope", "state", "megahertz", "within"),
    [
        ("Cs133", "6S1/2", [9192.631770], 1e-9),  # the definition of the second
        ("Rb87", "5S1/2", [6834.682610904], 1e-9),
        ("Rb85", "5S1/2", [3035.732439], 1e-6),
        ("Na23", "3S1/2", [1771.6261288], 1e-6),
        ("K39", "4S1/2", [461.7197202], 1e-6),
        ("K40", "4S1/2", [-1285.79], 0.01),
        ("K41", "4S1/2", [254.013872], 2e-6),
        ("Rb87", "5P3/2", [72.218, 156.947, 266.650], 0.01),
        ("Cs133", "6P3/2", [151.2247, 201.2871, 251.0916], 0.01),
        ("Na23", "3P3/2", [15.810, 34.344, 58.326], 0.01),
    ],
)
def test_hyperfine_splittings(isotope, state, megahertz, within):
    tabled, state = ISOTOPES[isotope], State.written(state)
    shifts = [hyperfine_shift(tabled, state, F) for F in tabled.hyperfine_levels(state)]
    assert [float(b - a) / 1e6 for a, b in pairwise(shifts)] == pytest.approx(megahertz, abs=within)


@pytest.mark.parametrize("isotope", ISOTOPES)
def test_arc_agrees_as_far_as_its_data_go(isotope):
    import arc

    theirs = getattr(arc, _CLASSES[isotope])(preferQuantumDefects=False)  # NIST's levels
    ours, element = ISOTOPES[isotope], element_of(isotope)
    assert ours.spin == theirs.I
    assert ours.mass == pytest.approx(theirs.mass / constants.atomic_mass, rel=2e-8)
    assert element.abundances[isotope] == theirs.abundance
    assert element.melting == pytest.approx(theirs.meltingPoint, abs=0.01)
    assert theirs.gI in (0, ours.gI)  # it has none for Na and K

    # Over the liquid, ARC has Alcock's other fit.
    for (a, b), step, within in ((element.solid, -20, 1e-3), (element.liquid, 60, 0.03)):
        kelvins = element.melting + step
        pascals = constants.atm * 10 ** (a - b / kelvins)
        assert pascals == pytest.approx(theirs.getPressure(kelvins), rel=within)

    n = element.shell
    for j in (0.5, 1.5):
        term = ours.terms[f"{n}P{2 * j:g}/2"]
        # ARC has no isotope shifts, which reach 236 MHz in K41.
        line = theirs.getTransitionFrequency(n, 0, 0.5, n, 1, j)
        assert term.frequency == pytest.approx(line, abs=300e6)
        assert 1 / term.decay == pytest.approx(theirs.getStateLifetime(n, 1, j), rel=0.01)
        assert term.gJ == pytest.approx(2 / 3 if j == 0.5 else 4 / 3, rel=3e-3)
        # Its hyperfine constants are mostly those of 1977, and one of K41 has the wrong sign.
        A, B = theirs.getHFSCoefficients(n, 1, j)
        assert (abs(term.A), term.B) == pytest.approx((abs(A), B), rel=0.07)
        assert term.A * ours.gI < 0
