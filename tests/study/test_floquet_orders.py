"""Harmonics that the order must hold although the drive does not show them at some point."""

import numpy as np
import pytest
import reference
from reference import EXCITED, LOWER, assert_promised, atom

import steadysweep as ss
from steadysweep.study.pointwise import Pointwise
from steadysweep.sweep.options import Options

pytestmark = pytest.mark.filterwarnings("error")


def driven(parameters, order="auto", **changes):
    parameters = {"m": 0, "x": 0.3, "Delta": "x + m*cos(7*t)"} | parameters
    return atom(parameters=parameters, floquet={"frequency": 1, "order": order}, **changes)


def integrated(Delta, Omega=lambda t: 0.8):
    def model_at(t):
        return Omega(t) / 2 * (LOWER + LOWER.T) - Delta(t) * EXCITED, [LOWER]

    return reference.periodic_state(model_at, 1, 128)[:, 1, 1].real


def taylor(order, x=0.3):
    """The coefficient of m^order in the excited population: its harmonics, by multiples of 7.

    Perturbation theory on QuTiP's Lindbladian, in which each order feeds the next.
    """
    still = reference.generator(0.4 * (LOWER + LOWER.T) - x * EXCITED, [LOWER])
    push = reference.generator(-EXCITED / 2, [])
    rho = {0: reference.steady_state(0.4 * (LOWER + LOWER.T) - x * EXCITED, [LOWER]).ravel("F")}
    pinned = still + np.outer(rho[0], np.eye(2).ravel())
    none = np.zeros(4)
    for n in range(1, order + 1):
        fed = {k: push @ (rho.get(k - 1, none) + rho.get(k + 1, none)) for k in range(-n, n + 1)}
        rho = {k: np.linalg.solve(7j * k * np.eye(4) - pinned, fed[k]) for k in fed}
    return {k: state[3] for k, state in rho.items()}


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("diff(mean(rho(e, e)), m, 2)", lambda: 2 * taylor(2)[0]),
        ("diff(mean(rho(e, e)), m, 4)", lambda: 24 * taylor(4)[0]),
        ("diff(at(rho(e, e), 0), m, 3)", lambda: 6 * sum(taylor(3).values())),
        ("diff(harmonic(rho(e, e), 14), m, 2)", lambda: 2 * taylor(2)[2]),
    ],
)
def test_derivative_where_the_drive_is_off(text, exact):
    assert_promised(ss.solve(driven({}, observables={"y": text}))["y"], exact())
    with pytest.warns(UserWarning, match="order 3 is too low"):
        ss.solve(driven({}, 3, observables={"y": text}))


def test_amplitude_inside_a_function():
    config = driven({"Delta": "x + sin(m*cos(7*t))"}, observables={"y": "diff(|e><e|, m, 2)"})
    assert_promised(ss.solve(config)["y"], 2 * taylor(2)[0])


def test_series_about_no_drive():
    m = np.array([-0.1, 0, 0.1])
    config = driven({}, observables={"y": "series(mean(|e><e|), m, 4)"}, sweep={"m": m})
    assert_promised(ss.solve(config)["y"], sum(taylor(n)[0] * m**n for n in (0, 2, 4)))


def test_averaged_derivative_where_the_drive_is_off():
    law = {"x": {"type": "uniform", "from": 0, "to": 1}}
    config = driven({}, observables={"y": "diff(mean(|e><e|), m, 2)"}, distribution=law)
    nodes, weights = np.polynomial.legendre.leggauss(16)
    assert_promised(ss.average(config)["y"], weights @ [taylor(2, (1 + v) / 2)[0] for v in nodes])


def test_amplitude_that_is_zero_at_most_points():
    """It is also zero at the value that stands for the axis when the model is built."""
    drive, sweep = {"Delta": "x + m*(m - 2)*(m - 2*0.8713)*cos(7*t)"}, {"m": [0, 1, 2]}
    exact = integrated(lambda t: 0.3 + 0.7426 * np.cos(7 * t)).mean()
    found = ss.solve(driven(drive, sweep=sweep))["excited"]
    assert_promised(found, [reference.excited(), exact, reference.excited()])
    with pytest.warns(UserWarning, match="order 3 is too low"):
        ss.solve(driven(drive, 3, sweep=sweep))


@pytest.mark.parametrize("tones", [[1, 2, 3], [1, 20, 7]])
def test_swept_tone(tones):
    result = ss.solve(driven({"Delta": 0.3, "Omega": "1 + cos(n*t)"}, sweep={"n": tones}))
    exact = [integrated(lambda t: 0.3, lambda t, n=n: 1 + np.cos(n * t)).mean() for n in tones]
    assert_promised(result["excited"], exact)


def test_swept_tone_of_a_lock_in():
    config = driven({"m": 1}, observables={"y": "cos(n*t) * |e><e|"}, sweep={"n": [0, 7, 21]})
    exact = reference.harmonic(integrated(lambda t: 0.3 + np.cos(7 * t)), [0, 7, 21]).real
    assert_promised(ss.solve(config)["y"], exact)


def test_fit_that_starts_with_the_drive_off():
    times = 2 * np.pi * np.arange(0, 16, 2) / 128
    data = {"when": times, "y": integrated(lambda t: 0.3 + 0.5 * np.cos(7 * t))[:16:2]}
    config = driven({"when": 0}, observables={"y": "at(rho(e, e), when)"}, sweep={"when": times})
    assert_promised(ss.fit(config, data, "m").values["m"], 0.5, 1e-6)


def test_search_has_its_curvature_where_the_drive_is_off():
    model = Pointwise(ss.load(driven({})), Options(), False, ["m"])
    found = model.at({"m": 0.0}, ["excited"], [("m", "m")], strict=False)
    assert_promised(found.of("excited", "m", "m").value, 2 * taylor(2)[0])
