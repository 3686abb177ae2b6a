"""A sharp function of a smooth state is a line that no pole shows."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

import steadysweep as ss

WIDTH = 1e-6
SHAPES = {
    "exp(-u^2)": lambda u: np.exp(-(u**2)),
    "sign(u + 1) - sign(u - 1)": lambda u: np.sign(u + 1) - np.sign(u - 1),
    "tanh(u + 1) - tanh(u - 1)": lambda u: np.tanh(u + 1) - np.tanh(u - 1),
}


def excited(detuning):
    return 1 / (4 * detuning**2 + 3)


def purity(detuning):
    p = excited(detuning)
    return p**2 + (1 - p) ** 2 + 2 * (4 * detuning**2 + 1) * p**2


def two_level(observables, **more):
    return {
        "spaces": {"q": {"levels": ["g", "e"]}},
        "hamiltonian": "D*|e><e| + 0.5*(|e><g| + |g><e|)",
        "lindblad": ["|g><e|"],
        "observables": observables,
        "sweep": {"D": [-0.37, 7]},
        **more,
    }


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("read", "exact", "level"), [("rho(e, e)", excited, 0.2), ("purity()", purity, 0.9)]
)
def test_an_integral_finds_a_narrow_window_on_the_state(shape, read, exact, level):
    cuts = [brentq(lambda d, u=u: exact(d) - level - u * WIDTH, 0, 7) for u in (-30, -1, 1, 30)]
    area = sum(
        quad(lambda d: SHAPES[shape]((exact(d) - level) / WIDTH), *ends)[0]
        for ends in pairwise(sorted(cuts))
    )
    config = two_level({"u": f"({read} - {level}) / {WIDTH}", "x": f"integral({shape}, D)"})
    assert ss.solve(config)["x"][-1] == pytest.approx(area, rel=1e-6)


def test_an_integral_finds_a_threshold_that_only_the_top_of_a_line_passes():
    level = 1 / 3 - 1e-8
    config = two_level({"x": f"integral((1 + sign(rho(e, e) - {level!r})) / 2, D)"})
    assert ss.solve(config)["x"][-1] == pytest.approx(np.sqrt(1 / level - 3), rel=1e-5)


def test_an_argument_that_is_only_rounding_is_not_chased():
    config = two_level({"x": "integral(1 + abs(rho(e, e) - abs(im(rho(g, e)))), D)"})
    assert ss.solve(config)["x"][-1] == pytest.approx(7.37)


@pytest.mark.filterwarnings("ignore:the maximum (is not unique|.*jump)")
@pytest.mark.parametrize("window", ["exp(-{u}^2)", "(sign({u} + 1) - sign({u} - 1)) / 2"])
def test_a_search_finds_a_narrow_window_on_the_state(window):
    window = window.format(u=f"((rho(e, e) - 0.2) / {WIDTH})")
    best = ss.optimize(two_level({"x": f"{window} + 0.01 * D"}), maximize="x")
    assert best["D"].item() == pytest.approx(np.sqrt(0.5), abs=10 * WIDTH)


def bloch_waveform(drive, detuning):
    """The purity over a period, from the Bloch equations after eight others."""

    def slope(t, r):
        (x, y, z), rabi = r, 1 + 0.9 * drive(t)
        return [-detuning * y - x / 2, detuning * x - rabi * z - y / 2, rabi * y - z - 1]

    r = solve_ivp(
        slope, (-16 * np.pi, 2 * np.pi), [0, 0, -1], "DOP853", None, True, rtol=1e-12, atol=1e-13
    ).sol
    return lambda t: (1 + (r(t) ** 2).sum(axis=0)) / 2


@pytest.mark.parametrize(
    ("formula", "drive"), [("cos(t)", np.cos), ("sign(cos(t))", lambda t: np.sign(np.cos(t)))]
)
def test_a_period_mean_finds_a_narrow_window_on_the_state(formula, drive):
    """Each passage through the window lasts sqrt(pi) widths, over the purity's slope."""
    window, detunings = f"exp(-((purity() - 0.9) / {WIDTH})^2)", [0.1, 0.3]
    config = two_level(
        {"x": f"mean({window})", "top": f"peak_to_peak({window})"},
        hamiltonian=f"D*|e><e| + (0.5 + 0.45*{formula})*(|e><g| + |g><e|)",
        floquet={"frequency": 1},
        sweep={"D": detunings},
    )
    result, times = ss.solve(config), np.linspace(0, 2 * np.pi, 200)
    for detuning, found in zip(detunings, result["x"], strict=True):
        wave = bloch_waveform(drive, detuning)
        before = np.flatnonzero(np.diff(wave(times) > 0.9))
        at = np.array([brentq(lambda t, f=wave: f(t) - 0.9, *times[k : k + 2]) for k in before])
        slopes = (wave(at + 1e-4) - wave(at - 1e-4)) / 2e-4
        assert found == pytest.approx((WIDTH / abs(slopes)).sum() / (2 * np.sqrt(np.pi)), rel=1e-5)
    assert result["top"] == pytest.approx(1)
