"""Quadrature finds a narrow line wherever it comes from, and bridges a point with no state."""

import numpy as np
import pytest
from reference import ENGINES, assert_promised, atom, excited
from scipy import special

import steadysweep as ss

pytestmark = pytest.mark.filterwarnings("error")
every_engine = pytest.mark.parametrize("engine", ENGINES)


def two_lines(width):
    """Two hot two-level atoms. Each emits a Lorentzian of area pi at the shift."""
    return {
        "spaces": {"wide": {"levels": ["g", "e"]}, "sharp": {"levels": ["a", "b"]}},
        "operators": {"d": "|g><e| + |a><b|"},
        "parameters": {"shift": 0.37, "w": 0},
        "hamiltonian": "shift * (|e><e| + |b><b|)",
        "lindblad": ["|g><e|", "|e><g|", f"sqrt({width}) * |a><b|", f"sqrt({width}) * |b><a|"],
        "observables": {"S": "spectrum(dag(d), d, w)"},
    }


@every_engine
@pytest.mark.parametrize("width", [1e-4, 1e-9])
def test_averaged_spectrum(engine, width):
    w, law = np.array([-1.3, 0.26, 2.9]), {"shift": {"type": "gaussian", "sigma": 2, "center": 0}}
    config = two_lines(width) | {"distribution": law, "sweep": {"w": w}, "tolerance": 1e-4}
    exact = np.pi * (special.voigt_profile(w, 2, 1) + special.voigt_profile(w, 2, width))
    assert_promised(ss.average(config, engine=engine)["S"], exact, 1e-4)


def test_spectrum_averaged_over_a_parameter_that_enters_twice():
    """The second function of the shift moves nothing, but leaves no single pencil."""
    config = two_lines(1e-9) | {"sweep": {"w": [0.8]}, "tolerance": 1e-4}
    config["hamiltonian"] += " + shift^2 * (|e><e| + |g><g| * 1.000001)"
    config["distribution"] = {"shift": {"type": "gaussian", "sigma": 2, "center": 0}}
    exact = np.pi * (special.voigt_profile(0.8, 2, 1) + special.voigt_profile(0.8, 2, 1e-9))
    assert_promised(ss.average(config)["S"], exact, 1e-4)


@every_engine
def test_integrated_spectrum(engine):
    w, config = np.array([-3.0, 0, 4]), two_lines(1e-8) | {"tolerance": 1e-6}
    config |= {"observables": {"area": "integral(spectrum(dag(d), d, w), w)"}, "sweep": {"w": w}}
    angles = np.arctan(w - 0.37) + np.arctan((w - 0.37) / 1e-8)
    assert_promised(ss.solve(config, engine=engine)["area"], angles - angles[0], 1e-6)


@every_engine
def test_averaged_response_to_a_drive_that_is_off(engine):
    """The state has no line at all: it is the ground state at every detuning."""
    config = two_lines(0) | {"parameters": {"shift": 0, "eps": 0}, "tolerance": 1e-4}
    config |= {
        "hamiltonian": [config["hamiltonian"], "eps * (|g><e| + sqrt(1e-9) * |a><b|) + h.c."],
        "lindblad": ["|g><e|", "sqrt(1e-9) * |a><b|"],
        "observables": {"flux": "diff(expect(|e><e| + |b><b|), eps, 2)"},
        "distribution": {"shift": {"type": "gaussian", "sigma": 2, "center": 0.7}},
    }
    wide, sharp = (special.voigt_profile(0.7, 2, rate / 2) / rate for rate in (1, 1e-9))
    exact = 4 * np.pi * (wide + 1e-9 * sharp)
    assert_promised(ss.average(config, engine=engine)["flux"], exact, 1e-4)


def test_integral_over_the_centre_of_a_few_samples(tmp_path, monkeypatch):
    """Each sample has a sharp line of its own, on a smooth background."""
    monkeypatch.chdir(tmp_path)
    shifts, rate = np.array([-0.83, 0.11, 0.52]), 1e-9
    (tmp_path / "shifts.csv").write_text("shift\n" + "\n".join(map(str, shifts)))
    config = atom(
        parameters={"Delta": "x - shift", "shift": 0, "gamma": rate, "Omega": rate},
        observables={"area": f"integral(exp(x / 3) * expect(|g><g| + |e><e| / {rate}), x)"},
        distribution={"shift": {"type": "samples", "file": "shifts.csv"}},
        sweep={"x": [-2, 3]},
        tolerance=1e-5,
    )
    line = np.pi * excited(0, rate, rate) * np.sqrt(3) / 2
    exact = 3 * (np.e - np.exp(-2 / 3)) + line * np.exp(shifts / 3).mean()
    assert_promised(ss.average(config)["area"], [0, exact], 1e-5)
