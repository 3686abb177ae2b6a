"""Derivatives under averages and drives, integrals and series, against closed forms."""

from functools import cache

import mpmath as mp
import numpy as np
import pytest
import reference

import steadysweep as ss

pytestmark = pytest.mark.filterwarnings("error")
ENGINES = ["auto", "dense", "krylov", "direct"]


def atom(observables, sweep, parameters=(), **more):
    return {
        "spaces": {"atom": {"levels": ["g", "e"]}},
        "parameters": {"x": 0, "v": 0, "Omega": 0.8, "gamma": 1} | dict(parameters),
        "hamiltonian": ["(v - x) * |e><e|", "Omega/2 * |e><g| + h.c."],
        "lindblad": [{"rate": "gamma", "operator": "|g><e|"}],
        "observables": {"P": "|e><e|"} | observables,
        "sweep": sweep,
    } | more


def excited(x, omega=0.8, gamma=1):
    return omega**2 / (4 * x**2 + gamma**2 + 2 * omega**2)


def assert_close(found, expected, name=""):
    expected = np.array(expected, complex)
    np.testing.assert_allclose(found, expected, 1e-8, 1e-11 * abs(expected).max(), err_msg=name)


# Each law of v = c + s xi, and the mean of 1 / (xi - z) for z above the real axis.
def normal(z):
    return 1j * mp.sqrt(mp.pi / 2) * mp.exp(-(z**2) / 2) * mp.erfc(-1j * z / mp.sqrt(2))


LAWS = {
    "gaussian": ({"center": "c", "sigma": "s"}, normal),
    "lorentzian": ({"center": "c", "hwhm": "s"}, lambda z: -1 / (z + 1j)),
    "voigt": ({"center": "c", "sigma": "s", "hwhm": "s/2"}, lambda z: normal(z + 0.5j)),
    "uniform": ({"from": "c", "to": "c + s"}, lambda z: mp.log((1 - z) / -z)),
    "exponential": ({"scale": "s"}, lambda z: mp.exp(-z) * mp.e1(-z)),
    "logistic": (
        {"loc": "c", "scale": "s"},
        lambda z: 1j / (2 * mp.pi) * mp.psi(1, 0.5 - 1j * z / (2 * mp.pi)),
    ),
    "table": ({}, lambda z: 2 + 2 * z * mp.log((1 - z) / -z)),
    "samples": ({}, lambda z: mp.fsum(1 / (xi - z) for xi in (-1, 0.25, 2)) / 3),
}
FILES = {"table": "v,density\n0,0\n1,2\n", "samples": "v\n-1\n0.25\n2\n"}
NAMES = ("x", "Omega", "c", "T")
ORDERS = [(1, 0, 0, 0), (3, 0, 0, 0), (0, 1, 0, 0), (0, 3, 0, 0), (1, 1, 0, 0)]
LAW_ORDERS = [(0, 0, 1, 0), (0, 0, 3, 0), (0, 0, 0, 1), (0, 0, 0, 3), (0, 1, 1, 1)]


@cache
def averaged(law, point, order):
    def line(x, omega, c, temperature):
        fields = "".join(LAWS[law][0].values())
        c, s = c * ("c" in fields), mp.sqrt(temperature) if fields else 1
        width = mp.sqrt(1 + 2 * omega**2) / 2
        return omega**2 / (4 * width * s) * mp.im(LAWS[law][1]((x - c + 1j * width) / s))

    return mp.diff(line, point, order)


@pytest.mark.parametrize(
    ("law", "engine"),
    # A Voigt law is the two before it, nested, and is slow.
    [(law, e) for law in LAWS for e in ENGINES[1:] if law != "voigt" or e == "dense"],
)
def test_derivatives_of_an_average(law, engine, tmp_path):
    fields = LAWS[law][0]
    orders = ORDERS + [o for o in LAW_ORDERS if fields and (not o[2] or "c" in fields.values())]
    if law in FILES:
        (tmp_path / "law.csv").write_text(FILES[law])
        fields = {"file": str(tmp_path / "law.csv")}
    observables = {}
    for order in orders:
        text = "P"
        for name, n in zip(NAMES, order, strict=True):
            text = f"diff({text}, {name}, {n})" if n else text
        observables[f"d{''.join(map(str, order))}"] = text
    parameters = {"c": 0.2, "T": 3, "s": "sqrt(T)"}
    distribution = {"v": {"type": law, **fields}}
    config = atom(observables, {"x": [-1, 1.5]}, parameters, distribution=distribution)
    result = ss.average(config, engine=engine)
    for name, order in zip(observables, orders, strict=True):
        assert_close(
            result[name], [averaged(law, (x, 0.8, 0.2, 3), order) for x in (-1, 1.5)], name
        )


@pytest.mark.parametrize("engine", ENGINES)
def test_derivatives_along_a_swept_centre_and_width(engine):
    observables = {"centre": "diff(P, v, 2)", "width": "diff(log(P), T)"}
    law = {"v": {"type": "gaussian", "sigma": "sqrt(T)"}}
    result = ss.average(
        atom(observables, {"T": [3], "v": [-1, 2]}, distribution=law), engine=engine
    )
    value, centre, width = (
        np.array([averaged("gaussian", (0, 0.8, c, 3), order) for c in (-1, 2)])
        for order in [(0, 0, 0, 0), (0, 0, 2, 0), (0, 0, 0, 1)]
    )
    assert_close(result["centre"][0], centre)
    assert_close(result["width"][0], width / value)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("by", ["a", "w", "gamma"])
@pytest.mark.parametrize("axis", ["a", "w"])
def test_derivatives_under_a_periodic_drive(axis, by, engine):
    # dP/dt = gamma (1/2 - P) + gamma sin(a) cos(w t) / 2
    def harmonic(a, w, gamma):
        return gamma * mp.sin(a) / (4 * (gamma + 1j * w))

    forms = {
        "harmonic(P, 1)": lambda **p: harmonic(**p),
        "peak_to_peak(P)": lambda **p: 4 * abs(harmonic(**p)),
        "mean(P^2)": lambda **p: 2 * abs(harmonic(**p)) ** 2,
        "at(P, 0.7)": lambda **p: 2 * mp.re(harmonic(**p) * mp.expj(0.7 * p["w"])),
        "purity()": lambda **p: 4 * abs(harmonic(**p)) ** 2,
    }
    wanted = {f"x{k}{n}": (text, n) for k, text in enumerate(forms) for n in (1, 2, 3)}
    values = {"a": 0.6, "w": 1.7, "gamma": 1.1}
    config = atom(
        {name: f"diff({text}, {by}, {n})" for name, (text, n) in wanted.items()},
        {axis: [0.4, 1.2]},
        values,
        hamiltonian=[],
        lindblad=[
            {"rate": "gamma/2 * (1 + sin(a)*cos(w*t))", "operator": "|e><g|"},
            {"rate": "gamma/2 * (1 - sin(a)*cos(w*t))", "operator": "|g><e|"},
        ],
        floquet={"frequency": "w"},
    )
    result = ss.solve(config, engine=engine)
    for name, (text, n) in wanted.items():
        points = [values | {axis: value} for value in (0.4, 1.2)]
        expected = [
            mp.diff(lambda x, p=p, f=forms[text]: f(**p | {by: x}), p[by], n) for p in points
        ]
        assert_close(result[name], expected, f"{text}, order {n}")


@pytest.mark.parametrize("engine", ENGINES)
def test_derivatives_of_sidebands(engine):
    def weak(depth, w):
        terms = (mp.besselj(m, depth / w) ** 2 / (4 * (m * w - 1) ** 2 + 1) for m in range(-20, 21))
        return mp.fsum(terms) / 1e12

    observables = {"depth": "diff(P, a, 3)", "both": "diff(diff(P, w, 2), a)"}
    config = atom(observables, {"a": [0.5, 3]}, {"Omega": 1e-6, "w": 1.3, "x": 1})
    config["hamiltonian"].append("a * cos(w*t) * |e><e|")
    result = ss.solve(config | {"floquet": {"frequency": "w"}}, engine=engine)
    for name, order in (("depth", (3, 0)), ("both", (1, 2))):
        assert_close(result[name], [mp.diff(weak, (a, 1.3), order) for a in (0.5, 3)])


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("width", [1, 1e-7])
@pytest.mark.parametrize("axis", [[-3, -1, 0.5, 4], [4, 0.5, -3], [0.5, -3, 4, 1]])
def test_the_area_of_a_line(axis, width, engine):
    observables = {"area": "integral(P, x)", "square": "integral(P^2, x)"}
    observables |= {"back": "diff(area, x)", "change": "integral(diff(P, x) + 1, x)"}
    config = atom(observables, {"x": axis}, {"v": 0.123, "Omega": width, "gamma": width})
    result = ss.solve(config, engine=engine)
    half = width * np.sqrt(3) / 2
    u = (np.array(axis) - 0.123) / half
    area, square = half / 3 * np.arctan(u), half / 18 * (np.arctan(u) + u / (1 + u**2))
    line = 1 / (3 + 3 * u**2)
    assert_close(result["area"], area - area[0])
    assert_close(result["square"], square - square[0])
    assert_close(result["back"], line)
    assert_close(result["change"], line - line[0] + axis - axis[0])


@pytest.mark.parametrize("engine", ENGINES)
def test_integrals_across_the_pole_axis(engine):
    observables = {"across": "integral(P, Omega)", "both": "integral(diff(across, x), x)"}
    omega, x = np.array([[0.5], [1], [4]]), np.linspace(-2, 3, 7)
    config = atom(observables, {"Omega": [0.5, 1, 4], "x": x.tolist()}, perturbation="x")
    result = ss.solve(config, engine=engine)
    knee = np.sqrt(2 * x**2 + 0.5)
    primitive = (omega - knee * np.arctan(omega / knee)) / 2
    across = primitive - primitive[0]
    assert_close(result["across"], across)
    assert_close(result["both"], across - across[:, :1])


@pytest.mark.parametrize("engine", ["auto", "krylov"])
@pytest.mark.parametrize("axis", ["x", "v"])
def test_the_area_of_an_averaged_line(axis, engine):
    law = {"v": {"type": "lorentzian", "hwhm": 0.3}}
    config = atom({"area": f"integral(P, {axis})"}, {axis: [-5, 1, 30]}, distribution=law)
    half = np.sqrt(2.28) / 2
    area = 0.16 / half * np.arctan(np.array([-5, 1, 30]) / (half + 0.3))
    assert_close(ss.average(config, engine=engine)["area"], area - area[0])


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("text", "function"), [("P", excited), ("sqrt(P) * x", lambda x: mp.sqrt(excited(x)) * x)]
)
def test_a_series_is_the_taylor_polynomial(text, function, engine):
    x = np.array([0.1, 0.4, 0.9])
    config = atom({"fifth": f"series({text}, x, 5)"}, {"x": x.tolist()}, {"x": 0.4})
    expected = np.polyval(mp.taylor(function, 0.4, 5)[::-1], x - 0.4)
    assert_close(ss.solve(config, engine=engine)["fifth"], expected)


def test_a_series_warns_past_its_radius():
    # The poles lie at x = +-0.755i, which is 0.854 from 0.4.
    def reaching(x):
        return ss.solve(atom({"third": "series(P, x, 3)"}, {"x": [0.4, x]}, {"x": 0.4}))

    assert not reaching(1.25).diagnostics.warnings
    with pytest.warns(UserWarning, match="radius of convergence.* 0.854 from 0.4"):
        reaching(-0.46)


def test_peak_to_peak_has_a_kink_where_peaks_tie():
    config = atom({"slope": "diff(peak_to_peak(P), x)"}, {"x": [0, 1]}, {"a": 1})
    config["hamiltonian"].append("a * cos(t) * |e><e|")
    with pytest.warns(UserWarning, match="x = 0"):
        result = ss.solve(config | {"floquet": {"frequency": 1}})
    assert np.isnan(result["slope"]).tolist() == [True, False]


def test_the_radius_of_a_function_of_the_state():
    with pytest.warns(UserWarning, match="radius of convergence"):
        ss.solve(atom({"y": "series(log(P), x, 6)"}, {"x": [0.5, 0.9]}))
    assert not ss.solve(atom({"y": "series(exp(x), x, 6)"}, {"x": [1, 9]})).diagnostics.warnings


def test_the_slope_in_a_centre_that_is_not_swept():
    law = {"v": {"type": "gaussian", "sigma": "sqrt(3)"}}
    result = ss.average(atom({"y": "diff(P, v)"}, {"x": [1.5]}, {"v": 0.2}, distribution=law))
    assert_close(result["y"], [averaged("gaussian", (1.5, 0.8, 0.2, 3), (0, 0, 1, 0))])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("engine", ["auto", "direct"])
def test_slope_in_a_width_is_zero_at_zero_width(engine):
    """A Gaussian mean is even in its width."""
    config = reference.atom(
        observables={"slope": "diff(|e><e|, s)"},
        distribution={"Delta": {"type": "gaussian", "sigma": "s"}},
        sweep={"s": [0, 0.5], "Delta": [0, 1]},
    )
    result = ss.average(config, engine=engine)
    assert np.all(abs(result["slope"][0]) < 1e-13) and np.all(result["slope"][1] != 0)


@pytest.mark.filterwarnings("ignore:.*Floquet order")
def test_series_of_a_periodic_value():
    config = reference.atom(
        parameters={"Delta": 0, "Omega": "0.8 + 0 * cos(t)"},
        observables={"series": "series(|e><e| * (1 + cos(t)), Delta, 2)"},
        floquet={"frequency": 1, "order": 2},
        sweep={"Delta": [0, 0.1]},
    )
    peak, width = reference.excited(0), 1 + 2 * 0.8**2
    np.testing.assert_allclose(ss.solve(config)["series"], [peak, peak * (1 - 0.04 / width)])
