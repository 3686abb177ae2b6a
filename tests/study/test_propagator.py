"""Drives with edges, against closed forms, SciPy's exponentials and integrators, and mpmath."""

from itertools import pairwise

import mpmath
import numpy as np
import pytest
import reference
from reference import EXCITED, LOWER, assert_promised, atom
from scipy import linalg, optimize
from scipy.integrate import quad, quad_vec, solve_ivp

import steadysweep as ss

pytestmark = pytest.mark.filterwarnings("error")
TURN = 2 * np.pi
VALUES = {"area": 2.0, "u": 0.2, "p": 1.0, "Delta": 0.3, "gamma": 1.0, "w": 1.0}
GATE = "(1 + sign(cos(w*t - p) - cos(u)))/2"  # open within u of the phase p


def pulsed(parameters=(), **changes):
    parameters = VALUES | {"gate": GATE, "Omega": "area*w/(2*u) * gate"} | dict(parameters)
    return atom(parameters=parameters, floquet={"frequency": "w"}, **changes)


def generator(Omega, Delta, gamma):
    hamiltonian = Omega / 2 * (LOWER + LOWER.T) - Delta * EXCITED
    return reference.generator(hamiltonian, [gamma**0.5 * LOWER])


class Pulses:
    """The atom of `pulsed`, from one exponential for the pulse and one for the dark."""

    def __init__(self, **changes):
        area, u, p, Delta, gamma, w = (VALUES | changes).values()
        self.period, self.opens, self.length = TURN / abs(w), p / w - u / abs(w), 2 * u / abs(w)
        self.on, self.off = generator(area * w / (2 * u), Delta, gamma), generator(0, Delta, gamma)
        self.pulse = linalg.expm(self.on * self.length)
        whole = linalg.expm(self.off * (self.period - self.length)) @ self.pulse - np.eye(4)
        whole[0] = np.eye(2).ravel()
        self.start = np.linalg.solve(whole, np.eye(4)[0])

    def rho(self, t):
        t = (t - self.opens) % self.period
        if t < self.length:
            return (linalg.expm(self.on * t) @ self.start).reshape(2, 2).T
        return (linalg.expm(self.off * (t - self.length)) @ self.pulse @ self.start).reshape(2, 2).T

    def excited(self, t):
        return self.rho(t)[1, 1].real

    def mean(self, function):
        edges = self.opens + np.array([0, self.length, self.period])
        parts = (quad_vec(function, a, b, epsabs=0, epsrel=1e-12)[0] for a, b in pairwise(edges))
        return sum(parts) / self.period

    def mean_excited(self):
        """By Van Loan's larger exponential, which is quick enough for a quadrature."""
        total, dark = 0, self.period - self.length
        for matrix, time, x in (self.on, self.length, self.start), (self.off, dark, None):
            larger = np.zeros((5, 5), complex)
            larger[:4, :4], larger[4, 3] = matrix, 1
            total += linalg.expm(larger * time)[4, :4] @ (
                self.pulse @ self.start if x is None else x
            )
        return total.real / self.period

    def swing(self):
        times = self.opens + self.length * np.linspace(0, 1, 201)
        heights = np.array([self.excited(t) for t in times])

        def extreme(sign):
            k = np.argmax(sign * heights)
            bounds = times[max(k - 1, 0)], times[min(k + 1, 200)]
            found = optimize.minimize_scalar(
                lambda t: -sign * self.excited(t), bounds=bounds, options={"xatol": 1e-12}
            )
            return max(-found.fun, sign * heights[k])

        return extreme(1) + extreme(-1)


def slope(function, name, step=1e-3, **changes):
    at = (VALUES | changes)[name]
    values = [function(Pulses(**changes | {name: at + k * step})) for k in (-3, -2, -1, 1, 2, 3)]
    return np.dot([-1, 9, -45, 45, -9, 1], values) / (60 * step)


@pytest.mark.parametrize(
    "changes",
    [{}, {"w": -1.7}, {"p": 0.2}, {"p": -0.2, "w": -1.0}, {"p": 0.0, "area": 11}, {"Delta": 40}],
    ids=str,
)
def test_every_reading_of_square_pulses(changes):
    observables = {
        "e": "rho(e, e)",
        "second": "harmonic(rho(g, e), -2)",
        "square": "e^2",
        "gated": "e * gate",
        "then": "at(rho(g, e), 1.1)",
        "swing": "peak_to_peak(e)",
        "pure": "purity()",
    }
    result, exact = ss.solve(pulsed(changes, observables=observables)), Pulses(**changes)
    w = (VALUES | changes)["w"]
    expected = {
        "e": exact.mean_excited(),
        "second": exact.mean(lambda t: exact.rho(t)[0, 1] * np.exp(2j * w * t)),
        "square": exact.mean(lambda t: exact.excited(t) ** 2),
        "gated": quad(exact.excited, exact.opens, exact.opens + exact.length)[0] / exact.period,
        "then": exact.rho(1.1)[0, 1],
        "swing": exact.swing(),
        "pure": exact.mean(lambda t: np.sum(abs(exact.rho(t)) ** 2)),
    }
    for name, value in expected.items():
        assert result[name] == pytest.approx(value, rel=1e-9), name
    assert result.diagnostics.details["floquet_method"] == "propagator"


@pytest.mark.parametrize("name", VALUES)
@pytest.mark.parametrize("changes", [{}, {"w": -1.3, "p": 0.2}], ids=str)
def test_derivatives_include_the_moving_edges(name, changes):
    readings = {
        "rho(e, e)": Pulses.mean_excited,
        "at(rho(e, e), 2)": lambda exact: exact.excited(2),
        "rho(e, e)^2": lambda exact: exact.mean(lambda t: exact.excited(t) ** 2),
    }
    readings["harmonic(rho(e, e), 1)"] = lambda exact: exact.mean(
        lambda t: (
            exact.excited(t) * np.exp(-1j * np.sign(changes.get("w", 1)) * TURN * t / exact.period)
        )
    )
    observables = {f"x{k}": f"diff(mean({x}), {name})" for k, x in enumerate(readings)}
    result = ss.solve(pulsed(changes, observables=observables))
    for key, reading in zip(observables, readings.values(), strict=True):
        assert result[key] == pytest.approx(slope(reading, name, **changes), rel=1e-8, abs=1e-11)


def test_higher_derivatives():
    observables = {"e": "mean(rho(e, e))", "x": "diff(e, area, 2)", "y": "diff(diff(e, area), u)"}
    result = ss.solve(pulsed(observables=observables))
    for key, name in ("x", "area"), ("y", "u"):
        at = (VALUES[name] + k * 2e-3 for k in (-2, -1, 1, 2))
        slopes = [slope(Pulses.mean_excited, "area", 1e-2, **{name: each}) for each in at]
        assert result[key] == pytest.approx(np.dot([1, -8, 8, -1], slopes) / 24e-3, rel=1e-7)
    with pytest.raises(ss.InputError, match="second derivative in what moves an edge.*'u'"):
        ss.solve(pulsed(observables={"x": "diff(mean(rho(e, e)), u, 2)"}))


def test_a_peak_on_an_edge_has_a_slope_unless_the_edge_moves():
    result = ss.solve(pulsed(observables={"x": "diff(peak_to_peak(rho(e, e)), area)"}))
    assert result["x"] == pytest.approx(slope(Pulses.swing, "area"), rel=1e-8)
    config = pulsed(observables={"x": "diff(peak_to_peak(rho(e, e)), u)"})
    with pytest.raises(ss.NoAnswerError, match="no derivative"):
        ss.solve(config)


def test_a_waveform_and_the_saved_state():
    times, exact = np.linspace(-3, 9, 61), Pulses()
    config = pulsed(observables={"e": "at(rho(e, e), s)"}, sweep={"s": times.tolist()})
    result = ss.solve(config, states=True)
    assert_promised(result["e"], np.array([exact.excited(t) for t in times]))
    assert result.harmonics.tolist() == [0]
    assert result.states[3, 0] == pytest.approx(exact.mean(exact.rho), abs=1e-10)


@pytest.mark.parametrize("gamma", [1e-7, 1.0, 1e7])
def test_a_square_wave_of_pumping_at_any_speed(gamma):
    config = atom(
        parameters={"Omega": 0, "gamma": gamma},
        lindblad=["sqrt(gamma) * |g><e|", "sqrt(gamma * (1 + sign(sin(t)))) * |e><g|"],
        floquet={"frequency": 1},
        observables={"e": "rho(e, e)", "square": "e^2", "swing": "peak_to_peak(e)"},
    )
    with mpmath.workdps(50):
        rate = mpmath.mpf(gamma)
        a, b = mpmath.exp(-3 * rate * mpmath.pi), mpmath.exp(-rate * mpmath.pi)
        top = 2 * (1 - a) / (1 - a * b) / 3
        lack, limit = top * b - mpmath.mpf(2) / 3, mpmath.mpf(2) / 3
        rise, rise_squared = lack * (1 - a) / (3 * rate), lack**2 * (1 - a**2) / (6 * rate)
        mean = limit * mpmath.pi + rise + top * (1 - b) / rate
        square = limit**2 * mpmath.pi + 2 * limit * rise + rise_squared
        square += top**2 * (1 - b**2) / (2 * rate)
        expected = {"e": mean / TURN, "square": square / TURN, "swing": top * (1 - b)}
    result = ss.solve(config)
    for name, value in expected.items():
        assert abs(result[name] - float(value)) <= result.diagnostics.errors[name], name
        assert result[name] == pytest.approx(float(value), rel=1e-8), name


@pytest.mark.parametrize(
    ("shape", "drive"),
    [
        (
            "300*exp(-(sin((t - 1)/2)/0.002)^2)",
            lambda t: 300 * np.exp(-((np.sin((t - 1) / 2) / 0.002) ** 2)),
        ),
        ("3*abs(sin((t - 1)/2))", lambda t: 3 * abs(np.sin((t - 1) / 2))),
        ("2*sign(sin(t - 1))*cos(7*t)", lambda t: 2 * np.sign(np.sin(t - 1)) * np.cos(7 * t)),
    ],
    ids=["gaussian", "kink", "chopped"],
)
def test_drives_that_vary_between_their_edges(shape, drive):
    off, slope = generator(0, 0.3, 1), generator(1, 0, 0)

    def moved(t, y):
        x = y.reshape(5, 4)[:4]
        return np.r_[(off + drive(t) * slope) @ x, x[3:]].ravel()

    y, passed = np.eye(5, 4, dtype=complex).ravel(), {}
    for start, end in pairwise([0, 0.97, 1, 1.003, 1.03, 1 + np.pi, TURN]):
        y = solve_ivp(moved, (start, end), y, "DOP853", rtol=1e-13, atol=1e-15).y[:, -1]
        passed[end] = y.reshape(5, 4)
    start = np.linalg.solve(np.r_[[[1, 0, 0, 1]], (passed[TURN][:4] - np.eye(4))[1:]], np.eye(4)[0])
    result = ss.solve(pulsed({"Omega": shape}, observables={"e": "rho(e, e)", "x": "at(e, 1.003)"}))
    assert result["e"] == pytest.approx((passed[TURN][4] @ start).real / TURN, rel=1e-9)
    assert result["x"] == pytest.approx((passed[1.003][3] @ start).real, rel=1e-9)


def test_a_short_smooth_pulse_is_propagated_unless_harmonics_are_wanted():
    config = pulsed({"Omega": "exp(-(sin((t - 1)/2)/0.05)^2)"}, tolerance=1e-6)
    quick, whole = ss.solve(config), ss.solve(config, states=True)
    assert quick.diagnostics.details["floquet_method"] == "propagator"
    assert len(whole.harmonics) > 50
    assert quick["excited"] == pytest.approx(whole["excited"], rel=1e-6)


def test_an_average_finds_the_narrow_teeth_of_a_comb():
    weak = {"gamma": 1e-4, "area": 1e-4}
    law = {"Delta": {"type": "gaussian", "sigma": 0.4}}
    result = ss.average(pulsed(weak, distribution=law, observables={"e": "rho(e, e)"}))
    steps = np.r_[-np.geomspace(0.5, 2e-5, 9), np.geomspace(2e-5, 0.5, 9)]
    cuts, (x, weights) = (
        np.unique(np.arange(-2, 4)[:, None] + steps),
        np.polynomial.legendre.leggauss(16),
    )
    half = np.diff(cuts)[:, None] / 2
    nodes = cuts[:-1, None] + half * (1 + x)
    values = np.vectorize(lambda v: Pulses(**weak, Delta=v).mean_excited())(nodes)
    density = np.exp(-(((nodes - 0.3) / 0.4) ** 2) / 2) / (0.4 * TURN**0.5)
    assert result["e"] == pytest.approx(np.sum(values * density * half * weights), rel=1e-7)


def test_an_average_is_taken_at_each_time_first():
    law = {"area": {"type": "uniform", "from": 1, "to": 2.5}}
    observables = {"e": "rho(e, e)", "then": "at(e, 2)", "swing": "peak_to_peak(e)"}
    result = ss.average(pulsed(distribution=law, observables=observables))

    def mean(reading):
        return quad(lambda area: reading(Pulses(area=area)), 1, 2.5)[0] / 1.5

    assert result["e"] == pytest.approx(mean(Pulses.mean_excited), rel=1e-9)
    assert result["then"] == pytest.approx(mean(lambda exact: exact.excited(2)), rel=1e-9)
    swing = mean(lambda exact: exact.excited(1.2) - exact.excited(0.8))
    assert result["swing"] > swing * (1 - 1e-9)
    assert result["swing"] == pytest.approx(swing, rel=1e-3)  # the lowest is just within the pulse


def shelved(**changes):
    """The pulsed atom, beside a level that nothing reaches."""
    return pulsed(spaces={"atom": {"levels": ["g", "e", "s"]}}, **changes)


def test_a_second_steady_state_is_refused_and_initial_picks_one():
    with pytest.raises(ss.NoAnswerError, match="not unique"):
        ss.solve(shelved(observables={"e": "rho(e, e)"}))
    observables = {"e": "rho(e, e)", "then": "at(e, 2)", "x": "diff(mean(e), u)"}
    result = ss.solve(shelved(initial="|e><e| + 3*|s><s|", observables=observables))
    assert result["e"] == pytest.approx(Pulses().mean_excited() / 4, rel=1e-9)
    assert result["then"] == pytest.approx(Pulses().excited(2) / 4, rel=1e-9)
    assert result["x"] == pytest.approx(slope(Pulses.mean_excited, "u") / 4, rel=1e-8)


def test_a_second_state_among_the_coherences_is_seen():
    config = pulsed({"Delta": 0}, lindblad=["|g><e| + |e><g|"], observables={"e": "rho(e, e)"})
    with pytest.raises(ss.NoAnswerError, match="not unique"):
        ss.solve(config)


def test_fit_finds_a_pulse_s_length_and_area(tmp_path):
    detunings = np.linspace(-6, 6, 13)
    heights = [Pulses(Delta=v, u=0.25, area=1.8).mean_excited() for v in detunings]
    np.savetxt(
        tmp_path / "data.csv",
        np.c_[detunings, heights],
        delimiter=",",
        header="Delta,e",
        comments="",
    )
    found = ss.fit(
        pulsed(observables={"e": "rho(e, e)"}), tmp_path / "data.csv", free=["u", "area"]
    )
    assert dict(found.values) == pytest.approx({"u": 0.25, "area": 1.8}, rel=1e-7)


@pytest.mark.parametrize(("name", "low", "high"), [("area", 0.5, 5), ("u", 0.05, 1.5)])
def test_optimize(name, low, high):
    sweep = {name: {"from": low, "to": high, "points": 5}}
    fixed = {"area": 4.0} if name == "u" else {}
    config = pulsed(fixed, sweep=sweep, observables={"e": "rho(e, e)"})
    found = ss.optimize(config, maximize="e")
    best = optimize.minimize_scalar(
        lambda x: -Pulses(**fixed | {name: x}).mean_excited(),
        bounds=(low, high),
        options={"xatol": 1e-9},
    )
    assert found["e"] == pytest.approx(-best.fun, rel=1e-8)


def test_what_the_waveform_cannot_vouch_for_is_refused():
    with pytest.raises(ss.InputError, match="brief change of sign"):
        ss.solve(pulsed(observables={"x": "sign(rho(e, e) - 0.3)"}))
