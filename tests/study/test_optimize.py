"""Optima against closed forms."""

import re
import warnings

import mpmath as mp
import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import voigt_profile

import steadysweep as ss
from steadysweep import optimize

pytestmark = pytest.mark.filterwarnings("error")
ENGINES = ["auto", "dense", "krylov", "direct"]


def span(low, high, points=5, **more):
    return {"from": low, "to": high, "points": points, **more}


def magnetometer(sweep, **parameters):
    """With g = R + Gamma, <Sx> = R By / (2 (g^2 + By^2 + Bz^2))."""
    return {
        "spaces": {"s": {"spin": 0.5}},
        "parameters": {"R": 1, "Gamma": 0.3, "By": 0, "Bz": 0.4, "B0": 0} | parameters,
        "hamiltonian": "By*Jy(s) + (Bz - B0)*Jz(s)",
        "lindblad": [{"rate": "R", "operator": f"J{k}(s)"} for k in "pz"]
        + [{"rate": "Gamma", "operator": f"J{k}(s)"} for k in "xyz"],
        "observables": {"Sx": "Jx(s)", "slope": "diff(Sx, By)"},
        "sweep": sweep,
    }


def atom(sweep, detuning="x", parameters=(), **more):
    """P = Omega^2 / (4 detuning^2 + gamma^2 + 2 Omega^2)."""
    return {
        "spaces": {"atom": {"levels": ["g", "e"]}},
        "parameters": {"x": 0, "Omega": 1, "gamma": 1} | dict(parameters),
        "hamiltonian": [f"-({detuning}) * |e><e|", "Omega/2 * |e><g| + h.c."],
        "lindblad": [{"rate": "gamma", "operator": "|g><e|"}],
        "observables": {"P": "|e><e|"},
        "sweep": sweep,
    } | more


def two_lines(width, sweep, narrow="x - 0.3137", **parameters):
    """A broad line at x = 0 of height 1/6, and a narrow one of height 1/3."""
    return {
        "spaces": {"a": {"spin": 0.5}, "b": {"spin": 0.5}},
        "parameters": {"w": width, **parameters},
        "hamiltonian": ["x*Jz(a) + 0.5*Jx(a)", f"({narrow})*Jz(b) + w*Jx(b)"],
        "lindblad": ["Jm(a)", "sqrt(w)*Jm(b)"],
        "observables": {"broad": "Jz(a) + 1/2", "narrow": "Jz(b) + 1/2"},
        "sweep": sweep,
    }


def at(result, *names):
    return [result[name].item() for name in names]


def close(*values, rel=1e-8):
    return pytest.approx(values, rel=rel, abs=0)


@pytest.mark.parametrize("engine", ENGINES)
def test_best_pumping_rate(engine):
    found = optimize(magnetometer({"R": span(0.01, 60)}), maximize="slope", engine=engine)
    assert at(found, "R", "slope") == close(0.5, 1 / 3.2, rel=1e-10)
    assert (found.command, list(found.observables)) == ("optimize", ["Sx", "slope"])


@pytest.mark.parametrize("unit", [1e-30, 1e9])
@pytest.mark.parametrize("scale", ["linear", "log"])
def test_no_unit_is_special(unit, scale):
    axis = span(1e-3 * unit, 1e6 * unit, scale=scale)
    found = optimize(magnetometer({"R": axis}, Gamma=0.3 * unit, Bz=0.4 * unit), maximize="slope")
    assert at(found, "R", "slope") == close(0.5 * unit, 1 / 3.2 / unit)


@pytest.mark.parametrize("axis", [[3, 0.1, 7], span(9, 0.2, 2)])
def test_lists_and_descending_axes_are_ranges(axis):
    assert at(optimize(magnetometer({"R": axis}), minimize="-slope"), "R") == close(0.5)


def test_a_negative_log_axis():
    config = magnetometer({"By": span(-1e-4, -1e4, scale="log"), "Bz": span(-1, 2)})
    found = optimize(config, minimize="Sx")
    assert at(found, "By", "Sx") == close(-1.3, -1 / 5.2)
    assert abs(found["Bz"].item()) < 1e-9


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("width", [1e-6, 1e-9])
def test_a_narrow_peak_on_the_flank_of_a_broad_one(engine, width):
    found = optimize(two_lines(width, {"x": span(-1, 1)}), maximize="broad + narrow", engine=engine)
    assert abs(found["x"].item() - 0.3137) < 1e-5 * width
    assert at(found, "objective") == close(1 / 3 + 0.25 / (4 * 0.3137**2 + 1.5), rel=1e-7)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_narrow_line_that_only_a_derivative_has(engine):
    config = magnetometer({"Bz": span(-1, 1)}, R=1e-9, Gamma=1e-9, B0=0.2718)
    found = optimize(config, maximize="slope*1e-9 - Bz/100", engine=engine)
    assert at(found, "Bz", "slope") == close(0.2718, 1.25e8)


def test_the_steepest_point_of_a_narrow_line():
    config = atom({"x": span(-1, 1)}, "x - 0.41", {"Omega": 1e-6, "gamma": 1e-6})
    found = optimize(config, minimize="diff(P, x)")
    assert [found["x"].item() - 0.41, *at(found, "objective")] == close(0.5e-6, -0.25e6)


@pytest.mark.parametrize("detuning", ["x^3 - 0.125", "1/x - 2", "sin(x) - sin(0.5)"])
def test_a_narrow_line_in_a_nonlinear_parameter(detuning):
    config = atom({"x": span(0.1, 1.3)}, detuning, {"Omega": 1e-8, "gamma": 1e-8})
    assert at(optimize(config, maximize="P - x/10"), "x", "P") == close(0.5, 1 / 3)


def test_a_narrow_line_in_a_parameter_that_enters_twice():
    config = two_lines(1e-8, {"x": span(0, 1.1)}, "x^2 - 0.49")
    assert at(optimize(config, maximize="broad + narrow"), "x", "narrow") == close(0.7, 1 / 3)


def test_a_narrow_line_of_a_spectrum():
    # An incoherently pumped mode has a Lorentzian of half width 1.5 w and area 2 pi / 3.
    config = two_lines(1e-8, {"f": span(-3, 3)}) | {
        "hamiltonian": ["0.7123*Jz(b)"],
        "lindblad": ["Jm(a)", "Jp(a)", "sqrt(2*w)*Jm(b)", "sqrt(w)*Jp(b)"],
    }
    found = optimize(config, maximize="spectrum(Jp(a), Jm(a), f) + w*3*spectrum(Jp(b), Jm(b), f)")
    assert at(found, "f", "objective") == close(0.7123, 4 / 3 + 1 / (1 + 0.7123**2), rel=1e-7)


def test_an_explicit_function_with_many_peaks():
    found = optimize(atom({"x": span(-40, 40)}), maximize="sin(9*x) - (x - 20)^2/1e4")
    exact = mp.findroot(lambda x: 9 * mp.cos(9 * x) - (x - 20) / 5e3, (2 * 28.25 * np.pi) / 9)
    assert at(found, "x") == close(float(exact), rel=1e-12)


def test_a_kink():
    assert at(optimize(atom({"x": span(0, 9)}), minimize="abs(P - 1/7)"), "x") == close(1.0)


def test_a_sensitivity_that_diverges_elsewhere():
    found = optimize(atom({"x": span(-0.2, 30)}), minimize="1/abs(diff(P, x))")
    assert at(found, "x", "objective") == close(0.5, 4.0)


@pytest.mark.parametrize("engine", ENGINES)
def test_two_axes(engine):
    config = magnetometer({"R": span(0.01, 30), "Bz": span(-5, 7)}, B0=1.234)
    found = optimize(config, maximize="slope", engine=engine)
    assert at(found, "R", "Bz", "slope") == close(0.3, 1.234, 1 / 2.4, rel=1e-10)


def test_three_axes_with_one_on_its_bound():
    config = magnetometer({"R": span(0.01, 2), "By": span(0, 50), "Bz": span(-5, 7)}, B0=1.234)
    with pytest.warns(UserWarning, match="upper bound of 'R', 2"):
        found = optimize(config, maximize="Sx")
    assert at(found, "R", "By", "Bz", "Sx") == close(2, 2.3, 1.234, 1 / 4.6)


@pytest.mark.parametrize("ridge", ["x - y", "x - y^2 - 0.2"])
def test_a_narrow_ridge_across_two_axes(ridge):
    config = atom({"x": span(-1, 2), "y": span(0, 1)}, ridge, {"Omega": 1e-6, "gamma": 1e-6})
    found = optimize(config, maximize="P * (1 - (y - 0.37)^2)")
    assert at(found, "y", "objective") == close(0.37, 1 / 3)


def test_narrow_lines_in_both_axes():
    config = two_lines(1e-6, {"x": span(-1, 1), "y": span(-1, 1)}, "y - 0.3137")
    config["hamiltonian"][0] = "(x + 0.5432)*Jz(a) + w*Jx(a)"
    config["lindblad"][0] = "sqrt(w)*Jm(a)"
    found = optimize(config, maximize="broad * narrow")
    assert at(found, "x", "y", "objective") == close(-0.5432, 0.3137, 1 / 9)


def test_the_steepest_point_of_a_voigt_line():
    law = {"v": {"type": "gaussian", "sigma": 2}}
    config = atom({"x": span(-30, 0)}, "x - v", {"v": 0}, distribution=law)
    found = optimize(config, maximize="diff(P, x)", average=True)

    def line(x):
        z = (x + 1j * mp.sqrt(3) / 2) / mp.sqrt(8)
        return mp.re(mp.exp(-(z**2)) * mp.erfc(-1j * z))

    assert at(found, "x") == close(float(mp.findroot(lambda x: mp.diff(line, x, 2), -2)))


@pytest.mark.parametrize("swept", ["x", "v"])
def test_a_narrow_line_under_a_narrow_law(swept):
    config = two_lines(1e-8, {swept: span(-1, 1)}, "x + v - 0.3137", x=0, v=0)
    config["distribution"] = {"v": {"type": "lorentzian", "hwhm": "w * sqrt(3)/2"}}
    found = optimize(
        config, maximize=f"narrow + {'x/10' if swept == 'x' else 'broad'}", average=True
    )
    assert at(found, swept, "narrow") == close(0.3137, 1 / 6)


def test_the_best_width_of_a_law():
    law = {"x": {"type": "gaussian", "sigma": "s"}}
    config = atom({"s": span(0.1, 20)}, "x - 3", distribution=law)
    exact = minimize_scalar(lambda s: -voigt_profile(3, s, 0.75**0.5), (1, 3, 5), tol=1e-12)
    found = optimize(config, maximize="P", average=True)
    assert at(found, "s", "P") == close(exact.x, -exact.fun * np.pi / 12**0.5, rel=1e-7)


def test_the_best_depth_of_a_modulation():
    config = atom({"x": span(0, 8)}, "1 + x*cos(t)", {"Omega": 1e-6}, floquet={"frequency": 1})
    config["parameters"]["gamma"] = 0.1

    def weak(x):
        return mp.fsum(mp.besselj(m, x) ** 2 / (4 * (m - 1) ** 2 + 0.01) for m in range(-25, 25))

    exact = mp.findroot(lambda x: mp.diff(weak, x), 1.84)
    assert at(optimize(config, maximize="P"), "x", "P") == close(exact, 1e-12 * weak(exact))


def test_an_integral_still_starts_at_the_first_point():
    found = optimize(atom({"x": span(0, 9)}), maximize="integral(P - 1/7, x)")
    assert at(found, "x", "objective") == close(1, np.arctan(2 / 3**0.5) / 12**0.5 - 1 / 7)


def test_default_observables_stay_beside_an_expression():
    config = atom({"x": span(-2, 3)}, "x - 1")
    del config["observables"]
    assert at(optimize(config, minimize="P_g"), "x", "P_g") == close(1, 2 / 3)
    found = optimize(config, maximize="2*rho(e, e)", states=True)
    assert at(found, "P_g", "P_e", "objective") == close(2 / 3, 1 / 3, 2 / 3)
    assert found.states[0, 1, 1] == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("sweep", "objective", "said", "place"),
    [
        ({"x": span(1, 2)}, "P", "lower bound of 'x', 1", 1),
        ({"Omega": span(1, 1e12)}, "P", "upper bound of 'Omega'", 1e12),
        ({"x": span(-3, 3)}, "abs(diff(P, x))", "not unique.* x = -0.5", 0.5),
        ({"x": span(-3, 3), "y": [1, 2]}, "diff(P, x)", "does not depend on 'y'", -0.5),
        ({"x": span(-3, 3)}, "-sqrt(x - 0.7)", "only approached", 0.7),
        ({"x": span(-3, 3)}, "arg(1j*(x - 0.7) - P)", "only approached", 0.7),
    ],
)
def test_warnings(sweep, objective, said, place):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(not unique|may be off|nothing uses)")
        with pytest.warns(UserWarning) as caught:
            found = optimize(atom(sweep), maximize=objective)
    assert any(re.search(said, str(each.message)) for each in caught)
    assert at(found, next(iter(sweep))) == close(place)


def test_a_low_fock_cut_warns():
    cavity = {
        "spaces": {"c": {"boson": 4}},
        "hamiltonian": ["x*number(c)", "destroy(c) + h.c."],
        "lindblad": ["destroy(c)"],
        "sweep": {"x": span(-1, 2)},
    }
    with pytest.warns(UserWarning, match="cut too low"):
        optimize(cavity, maximize="n_c")


@pytest.mark.parametrize(
    ("sweep", "objective", "kind", "said"),
    [
        ({"x": span(-1, 1)}, "rho(g, e)", ss.InputError, "complex"),
        ({"x": span(-1, 1)}, "gamma^2", ss.InputError, "does not depend on x"),
        ({"x": span(-1, 1)}, "Q", ss.InputError, "--maximize:1:1: unknown name 'Q'"),
        ({"x": [1]}, "P", ss.InputError, "no swept range"),
        ({"gamma": span(-1, 1)}, "P", ss.InputError, "negative"),
        ({"x": span(-1, 1)}, "P + rho(g, g)", ss.NoAnswerError, "is 1 throughout"),
        ({"x": span(-1, 1), "Omega": [1, 2]}, "P + rho(g, g)", ss.NoAnswerError, "is 1 throughout"),
        ({"x": span(-1, 1)}, "log(-P)", ss.NoAnswerError, "undefined throughout"),
        ({"x": span(0, 3)}, "1/(P - 0.1)", ss.NoAnswerError, "diverges near x = 1.32287"),
        ({"x": span(-1, 3)}, "P/x", ss.NoAnswerError, "diverges"),
        ({"x": span(0, 3)}, "-log(abs(P - 0.1))", ss.NoAnswerError, "diverges"),
    ],
)
def test_refusals(sweep, objective, kind, said):
    with pytest.raises(kind, match=said):
        optimize(atom(sweep), maximize=objective)


def test_a_state_that_is_nowhere_unique():
    with pytest.raises(ss.NoAnswerError, match="not unique"):
        optimize(atom({"x": span(-1, 1)}, parameters={"gamma": 0}), maximize="P")


def test_the_best_of_a_few_narrow_members(tmp_path):
    (tmp_path / "members.csv").write_text("v\n-0.61\n0.2345\n0.77\n0.77\n0.9\n0.1\n-0.2\n")
    law = {"v": {"type": "samples", "file": str(tmp_path / "members.csv")}}
    narrow = {"Omega": 1e-9, "gamma": 1e-9, "v": 0}
    config = atom({"x": span(-1, 1)}, "x - v", narrow, distribution=law)
    found = optimize(config, maximize="P - x/100", average=True)
    assert at(found, "x", "P") == close(0.77, 2 / 21)


@pytest.mark.parametrize("more", [{}, {"x": span(-1, 2)}])
def test_an_objective_with_no_exact_slope(more):
    # Without decay, P = Omega^2 / (2 (x + 1)^2 + 2 Omega^2) is the mean over Rabi cycles.
    config = atom({"Omega": span(0.1, 5), **more}, "x + 1", {"gamma": 0}, initial="|g><g|")
    found = optimize(config, maximize="P * (1 - 2*P) - x^2")
    assert at(found, "Omega", "objective") == close(1, 1 / 8, rel=1e-7)
