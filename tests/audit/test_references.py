"""The audit's references, against closed forms, QuTiP and time integration."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import qutip
import reference
from reference import EXCITED, LOWER
from scipy import special, stats

from tools.audit.reference import laws, propagator, quadrature, stationary
from tools.audit.reference.maps import Part
from tools.audit.reference.propagator import Drive
from tools.audit.reference.rational import Exact
from tools.audit.reference.system import Spread, System

FLIP = LOWER + LOWER.T
OPERATORS = {"P": EXCITED, "down": LOWER, "up": LOWER.T}


def atom(detuning="Delta", drive="Omega", **jumps):
    """`reference.atom`, with a rate and an operator for each further jump."""
    hamiltonian = {"detuning": (detuning, -EXCITED), "drive": (drive, FLIP / 2)}
    return System(hamiltonian, {"decay": ("1", LOWER)} | jumps, OPERATORS)


def assert_gives(system, expected, drive=None, rtol=1e-11, **point):
    """Each expression has its value at this point, and the reference is sure of that."""
    system = replace(system, observables={f"y{k}": text for k, text in enumerate(expected)})
    points = {name: np.array([float(at)]) for name, at in point.items()}
    solve = partial(propagator.observables, drive=drive) if drive else stationary.observables
    values, doubts = solve(system, points)
    np.testing.assert_allclose(values[:, 0], list(expected.values()), rtol=rtol)
    np.testing.assert_array_less(doubts, 1e-9 * abs(values))


@pytest.mark.parametrize("size", [3, 7])
def test_exact_solver_matches_qutip(size):
    random = np.random.default_rng(size)
    h, v, c, a = (reference.random_matrix(random, size, k < 2) for k in range(4))
    found = Exact(Part(h, [(0.25, c)]), Part(v), [a]).at([0.7])
    np.testing.assert_allclose(found, np.trace(a @ reference.steady_state(h + 0.7 * v, [c / 2])))


@pytest.mark.parametrize(
    ("kind", "law"),
    [
        ("gaussian", stats.norm(1, 2)),
        ("lorentzian", stats.cauchy(1, 2)),
        ("uniform", stats.uniform(-1, 4)),
        ("laplace", stats.laplace(1, 2)),
        ("t", stats.t(3, 1, 2)),
        ("semicircular", stats.semicircular(1, 2)),
        ("gamma", stats.gamma(2.5, 1, 2)),
    ],
)
def test_exact_means_match_quadrature(kind, law):
    lower = reference.LOWER
    atom = Exact(Part(0.4 * (lower + lower.T), [(1, lower)]), Part(-reference.EXCITED), [lower.T])
    found = atom.rational(0.3, 5).mean(partial(laws.LAWS[kind].resolvent, 1, 2))
    np.testing.assert_allclose(found, reference.mean_over(reference.coherence, law), rtol=1e-10)


def test_derivatives_match_a_closed_form():
    # P = 1 / (3 + 4 Delta^2) has a pole at Delta = i sqrt(3) / 2, and one at its conjugate.
    root = 0.75**0.5
    sixth = (720 / (0.3 - 1j * root) ** 7).imag / (4 * root)
    expected = {"P": 1 / 3.36, "diff(P, Delta, 6)": sixth, "diff(log(P), x)": 2 - 4 / 3.36}
    assert_gives(atom(drive="exp(x)"), expected, Delta=0.3, x=0)


def test_fluctuations_match_qutip():
    random = np.random.default_rng(0)
    h, c, a, b = (reference.random_matrix(random, 3, k == 0) for k in range(4))
    system = System({"h": ("1", h)}, {"out": ("0.25", c)}, {"A": a, "B": b})
    h, c, a, b = map(qutip.Qobj, (h, c / 2, a, b))
    current, noise = qutip.countstat_current_noise(
        qutip.liouvillian(h, [c]), [c], rhoss=qutip.steadystate(h, [c]), sparse=False
    )[:2]
    expected = {
        "spectrum(A, B, f)": qutip.spectrum(h, [0.7], [c], a, b, solver="es")[0],
        "current(out)": current.item(),
        "noise(out)": noise.item(),
    }
    assert_gives(system, expected, rtol=1e-9, f=0.7)


def test_quadrature_finds_a_line_far_narrower_than_its_range():
    # A pumped atom emits a Lorentzian of half width 1 and area pi at f = -Delta.
    system = atom(drive="0", pump=("1", LOWER.T))
    averaged = replace(system, spread=Spread("Delta", "gaussian"))
    voigt = np.pi * special.voigt_profile(12_345, 3e4, 1)
    assert_gives(averaged, {"spectrum(up, down, f)": voigt}, f=12_345, middle=0, width=3e4)
    swept = replace(system, sweep={"f": np.array([-1e5, 1e5])})
    area = np.arctan(1e5 + 4321) + np.arctan(1e5 - 4321)
    assert_gives(swept, {"integral(spectrum(up, down, f), f)": area}, f=1e5, Delta=4321)


@pytest.mark.parametrize(
    ("kind", "law"),
    [
        ("gaussian", stats.norm(1, 2)),
        ("lorentzian", stats.cauchy(1, 2)),
        ("uniform", stats.uniform(-1, 4)),
        ("laplace", stats.laplace(1, 2)),
        ("gamma", stats.gamma(3, 1, 2)),
    ],
)
def test_average_of_a_nonlinear_parameter_matches_quadrature(kind, law):
    system = replace(atom("v", "1/(1 + v^2)"), spread=Spread("v", kind))
    mean = reference.mean_over(lambda v: reference.excited(v, 1 / (1 + v**2)), law)
    assert_gives(system, {"P": mean}, rtol=1e-10, middle=1, width=2)


def test_average_sees_a_narrow_bump_in_a_coefficient_and_each_members_own_value():
    # With a pump p alone, P = p / (1 + p), whose integral over a Gaussian bump is a series.
    system = atom("0", "0", pump=("exp(-((v - 0.3)/0.0001)^2) / 2", LOWER.T))
    edges = {"v": 0.3 + 1e-4 * np.arange(-8, 9, 2)}
    system = replace(system, spread=Spread("v", "uniform"), edges=edges)
    k = np.arange(1, 60)
    mean = -1e-4 / 2 * np.sum((-0.5) ** k * np.sqrt(np.pi / k))
    assert_gives(system, {"P": mean, "v * P": 0.3 * mean}, middle=0, width=1)


@pytest.mark.parametrize("drive", [None, Drive()])
def test_slope_in_an_averaged_parameter_is_the_mean_of_the_slopes(drive):
    system = replace(atom("v", "0.8"), spread=Spread("v", "uniform"))
    slope = reference.excited(1.5) - reference.excited(0.5)
    assert_gives(system, {"diff(P, v)": slope}, drive, w=3, v=7, middle=1, width=0.5)


def test_pole_on_the_path_is_a_failure_of_the_reference():
    with pytest.raises(ArithmeticError):
        quadrature.around_poles(lambda x: np.log(abs(x - 0.3)), [0, 1])


@pytest.mark.parametrize("drive", [None, Drive()])
def test_long_time_mean_matches_the_projection_on_the_kernel(drive):
    random = np.random.default_rng(0)
    blocks = np.equal.outer(*[[0, 1, 0, 1]] * 2)
    h, c, a, root = (reference.random_matrix(random, 4, k != 1) for k in range(4))
    system = System({"h": ("x", h * blocks)}, {"c": ("1", c * blocks)}, {"A": a})
    state = reference.relaxed_state(2 * h * blocks, [c * blocks], root @ root)
    system = replace(system, initial=root @ root)
    assert_gives(system, {"A": np.trace(a @ state).real}, drive, x=2, w=1)


def test_propagator_matches_time_integration():
    def model_at(t):
        return -(0.3 + 2 * np.sin(1.5 * t)) * EXCITED + 0.4 * FLIP, [LOWER]

    states = reference.periodic_state(model_at, 1.5)
    top = states[:, 1, 1].real
    waveform = np.fft.irfft(np.fft.rfft(top), 2**20) * 2**20 / len(top)
    expected = {
        "harmonic(down, -2)": reference.harmonic(states[:, 1, 0], -2),
        "P^2": np.mean(top**2),
        "current(decay)": top.mean(),
        f"at(P, {2 * np.pi / 1.5 * 5 / 64})": top[5],
        "peak_to_peak(P)": np.ptp(waveform),
    }
    assert_gives(atom("0.3 + 2*sin(w*t)", "0.8"), expected, Drive(), rtol=1e-9, w=1.5)


def test_propagator_sees_a_short_gate():
    # The pump is on for a time 0.002 of each period, and P relaxes to 50/51 or to 0.
    gate = f"(1 + sign(cos(w*t) - {np.cos(0.001)}))/2"
    on, off = np.exp(-51 * 0.002), np.exp(-(2 * np.pi - 0.002))
    highest = 50 / 51 * (1 - on) / (1 - on * off)
    gated = (50 / 51 * 0.002 - highest * (1 - off) / 51) / (2 * np.pi)
    system = atom("0", "0", pump=(f"50 * {gate}", LOWER.T))
    expected = {f"{gate} * P": gated, "peak_to_peak(P)": highest * (1 - off)}
    assert_gives(system, expected, Drive((-0.001, 0.001)), rtol=1e-10, w=1)


def test_slope_at_zero_amplitude_matches_linear_response():
    # dP/dt = pump (1 - P) - P, whose answer to a cos(w t) is a / (4 (2 + i w)) at pump 1.
    system = atom("0", "0", pump=("middle + a*cos(w*t)", LOWER.T))
    assert_gives(system, {"diff(harmonic(P, 1), a)": 0.25 / (2 + 3j)}, Drive(), w=3, a=0, middle=1)


def test_average_of_a_driven_state_matches_quadrature():
    system = replace(atom("v", "0.8"), spread=Spread("v", "gaussian"))
    mean = reference.mean_over(reference.excited, stats.norm(1, 0.4))
    assert_gives(system, {"P": mean}, Drive(), w=3, middle=1, width=0.4)
