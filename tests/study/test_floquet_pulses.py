"""Features far shorter than the period, against quadrature that is told where they are."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest
import reference
from reference import EXCITED, LOWER, assert_promised, atom
from scipy import optimize, special
from scipy.integrate import quad

import steadysweep as ss
from steadysweep.algebra.build import ZERO, multiply
from steadysweep.algebra.linear import period_mean, wave
from steadysweep.study.outline import outline
from steadysweep.sweep.options import Options

pytestmark = pytest.mark.filterwarnings("error")
GATE = "(1 + sign(cos(t - p) - cos(u)))/2"  # open within u of p
PULSES = {  # as text, and as a function of the time s since p, with no cancellation
    "square": (GATE, lambda s, u: 1.0 * (abs(s) < u)),
    "gaussian": ("exp(-(1 - cos(t - p))/u^2)", lambda s, u: np.exp(-2 * (np.sin(s / 2) / u) ** 2)),
    "expanded": (
        "exp((cos(t)*cos(p) + sin(t)*sin(p) - 1)/u^2)",
        lambda s, u: np.exp(-2 * (np.sin(s / 2) / u) ** 2),
    ),
    "lorentzian": ("1/(1 + (sin((t - p)/2)/u)^2)", lambda s, u: 1 / (1 + (np.sin(s / 2) / u) ** 2)),
    "complex": (
        "abs(1/(1 + 1j*sin((t - p)/2)/u))^4",
        lambda s, u: 1 / (1 + (np.sin(s / 2) / u) ** 2) ** 2,
    ),
    "tanh": (
        "(1 + tanh(30*(1 - (sin((t - p)/2)/u)^2)))/2",
        lambda s, u: special.expit(60 * (1 - (np.sin(s / 2) / u) ** 2)),
    ),
    "triangle": (
        "(1 - abs(sin((t - p)/2))/u + abs(1 - abs(sin((t - p)/2))/u))/2",
        lambda s, u: max(0, 1 - abs(np.sin(s / 2)) / u),
    ),
    "power": (
        "((1 + cos(t - p))/2)^(1/u^2)",
        lambda s, u: np.exp(special.xlog1py(1 / u**2, -(np.sin(s / 2) ** 2))),
    ),
}


def driven(parameters, order="auto", **changes):
    parameters = {"Omega": "1 + cos(t)", "p": 1, "u": 1e-3} | parameters
    return atom(parameters=parameters, floquet={"frequency": 1, "order": order}, **changes)


@cache
def _harmonics():
    def model_at(t):
        return (1 + np.cos(t)) / 2 * (LOWER + LOWER.T) - 0.3 * EXCITED, [LOWER]

    return reference.harmonic(reference.periodic_state(model_at, 1)[:, 1, 1], np.arange(-25, 26))


def excited(t, slopes=0):
    m = np.arange(-25, 26)
    return (np.exp(1j * np.multiply.outer(t, m)) @ (_harmonics() * (1j * m) ** slopes)).real


def gated(pulse, f=excited, p=1, u=1e-3):
    cuts = np.r_[u, 2 * np.arcsin(u), u * 3.0 ** np.arange(1, 12), np.pi]
    cuts = np.unique(np.r_[0, cuts[cuts <= np.pi], -cuts[cuts <= np.pi]])
    shape, close = PULSES[pulse][1], {"epsabs": 1e-14 * u, "epsrel": 1e-11}
    parts = (quad(lambda s: shape(s, u) * f(p + s), *ends, **close)[0] for ends in pairwise(cuts))
    return sum(parts) / (2 * np.pi)


def assert_right(result, name, exact):
    assert_promised(result[name], exact)
    assert np.all(abs(result[name] - exact) <= result.diagnostics.errors[name] + 1e-9 * abs(exact))


@pytest.mark.parametrize("pulse", PULSES)
def test_gate_in_an_observable(pulse):
    observables = {
        "linear": "gate * |e><e|",
        "root": "gate * sqrt(rho(e, e))",
        "third": "re(harmonic(gate * rho(e, e), 3))",
    }
    result = ss.solve(driven({"gate": PULSES[pulse][0]}, observables=observables))
    assert_right(result, "linear", gated(pulse))
    assert_right(result, "root", gated(pulse, lambda t: excited(t) ** 0.5))
    assert_right(result, "third", gated(pulse, lambda t: excited(t) * np.cos(3 * t)))


@pytest.mark.parametrize("pulse", ["square", "gaussian", "lorentzian"])
def test_gate_of_swept_width_and_place(pulse):
    sweep = {"u": [1e-3, 0.03], "p": [0, 1e-3, 4]}
    observables = {"x": "gate * rho(e, e) / u"}
    result = ss.solve(driven({"gate": PULSES[pulse][0]}, observables=observables, sweep=sweep))
    exact = [[gated(pulse, p=p, u=u) / u for p in sweep["p"]] for u in sweep["u"]]
    assert_right(result, "x", np.array(exact))


def test_pulse_at_the_limit_of_rounding():
    config = driven({"gate": PULSES["gaussian"][0], "u": 1e-4}, observables={"x": "gate * |e><e|"})
    assert_right(ss.solve(config), "x", gated("gaussian", u=1e-4))


@pytest.mark.parametrize(("name", "ends"), [("p", (0.5, 2)), ("u", (1e-3, 3e-3))])
def test_gate_under_an_average(name, ends):
    law = {name: {"type": "uniform", "from": ends[0], "to": ends[1]}}
    config = driven({"gate": GATE}, 12, observables={"x": "gate * |e><e|"}, distribution=law)
    nodes, weights = np.polynomial.legendre.leggauss(14)
    members = [gated("square", **{name: v}) for v in np.interp(nodes, (-1, 1), ends)]
    assert_right(ss.average(config), "x", weights @ members / 2)


@pytest.mark.parametrize("pulse", ["square", "gaussian"])
def test_gate_of_random_place_at_one_time(pulse):
    law = {"p": {"type": "uniform", "from": 0, "to": 2}}
    observables = {"x": "at(gate * rho(e, e), 0.77)"}
    config = driven({"gate": PULSES[pulse][0]}, 14, observables=observables, distribution=law)
    assert_right(ss.average(config), "x", excited(0.77) * np.pi * gated(pulse, np.ones_like))


def test_gate_of_random_place_that_meets_another():
    law = {"p": {"type": "uniform", "from": 0, "to": 2}}
    observables = {"x": "mean(gate * (1 + sign(cos(t - 0.77) - cos(2*u)))/2)"}
    config = driven({"gate": GATE}, 1, observables=observables, distribution=law)
    assert_right(ss.average(config), "x", (2e-3 / 2) * 4e-3 / (2 * np.pi))


@pytest.mark.parametrize(
    ("other", "mean"),
    [
        ("gate * (1 + sign(cos(t - q) - cos(2*u)))/2", 4e-6 / (2 * np.pi)),
        # A single pulse, which exists only while p is near q
        ("exp((cos(t - p) + cos(t - q) - 2)/u^2)", np.pi * special.i0e(1e6) ** 2),
    ],
)
def test_gate_of_random_place_that_meets_a_swept_one(other, mean):
    law = {"p": {"type": "uniform", "from": 0, "to": 2}}
    config = driven({"gate": GATE}, 1, observables={"x": other}, distribution=law)
    result = ss.average(config | {"sweep": {"q": [0.77]}, "tolerance": 1e-6})
    assert result["x"] == pytest.approx(mean, rel=1e-6)


def test_drive_that_acts_only_where_two_gates_meet():
    parameters = {"Omega": f"1 + 1000 * {GATE} * (1 + sign(cos(t - 0.77) - cos(u)))/2"}

    def averaged(low, high):
        law = {"p": {"type": "uniform", "from": low, "to": high}}
        return ss.average(driven(parameters, distribution=law))["excited"]

    # Where the gates miss each other, the drive is constant.
    apart = ss.solve(atom(parameters={"Omega": 1}))["excited"]
    meeting = (averaged(0.768, 0.772) - apart) * 0.004
    assert (averaged(0, 2) - apart) * 2 == pytest.approx(meeting, rel=1e-5)


@pytest.mark.parametrize(
    "shape",
    [
        "1 + sign(t - 200)",
        "1 + exp(-(t - 300)^2)",
        "1 + 2^(-(t - 300)^2)",
        "1 + exp(-(sin((t - 200)/80)/u)^2)",
        "1 + sin(t/1000)^60",
        "1 + sign(cos(t/15 - 3) - cos(u))",
        "1 + sign(cos(1.0001*t))",
        "1 + sign(cos(t) + cos(1.01*t + 3) - 1.9)",
    ],
)
def test_what_stops_repeating_after_many_periods_is_refused(shape):
    with pytest.raises(ss.InputError, match="coefficient is not periodic"):
        ss.solve(driven({"Omega": shape}))
    with pytest.raises(ss.InputError, match="observable is not periodic"):
        ss.solve(driven({}, observables={"x": f"({shape}) * rho(e, e)"}))


@pytest.mark.parametrize(
    ("shape", "mean"),
    [
        ("abs(sin(n*t/2))", 2 / np.pi),
        ("n * (abs(cos(t/4)) + abs(sin(t/4)))", 12 / np.pi),
        ("abs(exp(1j*sqrt(n)*t) + exp(1j*(sqrt(n) + 1)*t))", 4 / np.pi),
        ("cos(t + n*sin(t))", -special.j1(3)),
        ("exp(n*cos(n*(t - 0.3)))", special.i0(3)),
        ("(1 + sign(cos(n*(t - 0.3)) - cos(0.1)))/2", 0.1 / np.pi),
        ("tan(n*t/2)^2 / (1 + tan(n*t/2)^2)", 0.5),
    ],
)
def test_what_repeats_although_its_parts_do_not(shape, mean):
    assert_promised(ss.solve(driven({}, 1, observables={"x": shape}, sweep={"n": [3]}))["x"], mean)


def test_derivatives_that_move_a_gate():
    observables = {
        "wider": "diff(mean(gate * rho(e, e)^2), u)",
        "later": "diff(gate * rho(e, e), p)",
        "curved": "diff(mean(gate * rho(e, e)), p, 2)",
    }
    result = ss.solve(driven({"gate": GATE, "u": 0.01}, observables=observables))
    edges = np.array([0.99, 1.01])
    assert_right(result, "wider", (excited(edges) ** 2).sum() / (2 * np.pi))
    assert_right(result, "later", np.diff(excited(edges))[0] / (2 * np.pi))
    assert_right(result, "curved", np.diff(excited(edges, 1))[0] / (2 * np.pi))


def test_derivative_that_moves_a_smooth_gate():
    config = driven({}, observables={"x": "diff(exp(-2*(sin((t - p)/2)/u)^2) * rho(e, e), p)"})
    assert_right(ss.solve(config), "x", gated("gaussian", lambda t: excited(t, 1)))


def test_peak_on_an_edge_at_the_start_of_the_period():
    result = ss.solve(driven({}, observables={"x": "peak_to_peak(sign(sin(t)) * (2 + cos(t)))"}))
    assert_promised(result["x"], 6)
    assert result.diagnostics.errors["x"] < 1e-12


def test_time_that_the_state_spends_near_its_peak():
    times = np.linspace(0, 2 * np.pi, 20_001)
    start = times[np.argmax(excited(times))] - 0.004
    end = optimize.brentq(lambda t: excited(t) - excited(start), start + 0.004, start + 0.1)
    text = f"(1 + sign(rho(e, e) - {excited(start):.17g}))/2"
    result = ss.solve(driven({}, 20, observables={"share": text}, tolerance=1e-6))
    assert_promised(result["share"], (end - start) / (2 * np.pi), 1e-6)


def test_peak_to_peak_of_a_pulse():
    observables = {
        "square": f"peak_to_peak({GATE} * rho(e, e))",
        "spike": f"peak_to_peak(cos(t - p) + 3 * {PULSES['gaussian'][0]})",
        "kink": f"peak_to_peak({PULSES['triangle'][0]})",
    }
    result = ss.solve(driven({}, observables=observables, sweep={"p": [1, 4]}))
    assert_promised(result["square"], excited(np.add.outer([1, 4], [-1e-3, 1e-3])).max(axis=1))
    assert_promised(result["spike"], 5)
    assert_promised(result["kink"], 1)


DRIVES = [
    ({"Omega": f"0.3 + 500 * {GATE}", "u": 1e-4}, {}, "a jump or a kink"),
    ({"gamma": f"1 + 1e-3 * {PULSES['triangle'][0]}", "u": 1e-5}, {}, "a jump or a kink"),
    ({"Omega": "sqrt(1 - cos(t - p))"}, {}, "a jump or a kink"),
    ({"Delta": f"exp(cos(t) + {PULSES['gaussian'][0]})", "u": 1e-5}, {}, "smooth, but"),
    ({"Omega": PULSES["gaussian"][0], "u": 0.01}, {}, "smooth, but"),
    ({"Omega": f"1 + {PULSES['gaussian'][0]}"}, {"u": [1, 1e-5, 2]}, "smooth, but"),
    ({"Omega": "1 + cos(512*t)"}, {}, "smooth, but"),
    ({"Omega": "1 + cos(4003*t)"}, {}, "smooth, but"),
]


@pytest.mark.parametrize(("parameters", "sweep", "cause"), DRIVES)
def test_drive_that_no_order_holds(parameters, sweep, cause):
    plan = outline(ss.load(driven(parameters, sweep=sweep)), Options(), averaged=False)
    assert "propagator" in plan.engine
    with pytest.warns(UserWarning, match=f"order 2 is too low.*{cause}.*auto"):
        ss.solve(driven(parameters, 2, sweep=sweep))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"gamma": f"1 - 2 * {GATE}"}, "negative"),
        ({"gamma": f"1 - 1.000001 * {PULSES['gaussian'][0]}"}, "negative"),
        ({"gamma": "0.99999999 + cos(t - p)"}, "negative"),
        ({"Delta": f"1j * {GATE}"}, "Hermitian"),
        ({"Omega": "1 + exp(-(t - 20)^2/u^2)"}, "not periodic"),
        ({"Omega": "1 + sign(cos(t/4 - 5) - cos(u))"}, "not periodic"),
    ],
)
def test_guards_see_a_short_stretch(parameters, message):
    with pytest.raises(ss.InputError, match=message):
        ss.solve(driven(parameters, 2))


def test_rate_that_touches_zero():
    """Written so that rounding takes it below zero there."""

    def model_at(t):
        return 0.4 * (LOWER + LOWER.T) - 0.3 * EXCITED, [2**0.5 * (1 + np.cos(t)) * LOWER]

    observables = {"x": "|e><e|", "root": "sqrt(gamma) * |e><e|"}
    config = driven({"Omega": 0.8, "gamma": "3 + 4*cos(t) + cos(2*t)"}, observables=observables)
    result, exact = ss.solve(config), reference.periodic_state(model_at, 1)[:, 1, 1]
    assert_promised(result["x"], exact.mean())
    assert_promised(result["root"], 2**0.5 * (exact.mean() + reference.harmonic(exact, 1).real))


def test_derivative_of_a_jump_has_no_plain_mean():
    with pytest.raises(ss.InputError, match="derivative of a jump"):
        ss.solve(driven({}, observables={"x": f"diff({GATE}, t) * rho(e, e)"}))


@pytest.mark.parametrize("harmonic", range(1, 13))
def test_orthogonal_waves_leave_no_term_in_the_equations(harmonic):
    """A mean of 1e-17 in place of zero would couple harmonics that are independent."""
    assert period_mean(multiply(wave("sin", harmonic), wave("cos", harmonic))) is ZERO
