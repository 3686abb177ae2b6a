"""Averages against closed forms and quadrature."""

import mpmath as mp
import numpy as np
import pytest
import reference
from reference import ENGINES, assert_promised, atom, coherence, excited, mean_over
from scipy import special, stats

import steadysweep as ss

pytestmark = pytest.mark.filterwarnings("error")
every_engine = pytest.mark.parametrize("engine", ENGINES)
HALF_WIDTH = (1 + 2 * 0.8**2) ** 0.5 / 2  # of the atom's line, broadened by its drive
DETUNINGS = np.linspace(-6, 9, 31)


def voigt(detuning, sigma, hwhm=0):
    return (
        0.8**2 / 4 * np.pi / HALF_WIDTH * special.voigt_profile(detuning, sigma, HALF_WIDTH + hwhm)
    )


def spread(name, kind, **fields):
    return {name: {"type": kind, **fields}}


def uniform(name, low, high):
    return spread(name, "uniform", **{"from": low, "to": high})


@every_engine
@pytest.mark.parametrize(
    ("kind", "fields", "exact"),
    [
        ("gaussian", {"sigma": "w"}, lambda w: voigt(0.3, w)),
        ("lorentzian", {"hwhm": "w"}, lambda w: voigt(0.3, 0, w)),
        ("voigt", {"sigma": "w", "hwhm": 0.2}, lambda w: voigt(0.3, w, 0.2)),
        ("gaussian", {"sigma": "w", "center": "2*w"}, lambda w: voigt(2 * w, w)),
    ],
)
def test_widths_from_zero_to_a_million_linewidths(engine, kind, fields, exact):
    widths = np.array([0, 1e-9, 1, 1e6])
    config = atom(distribution=spread("Delta", kind, **fields), sweep={"w": widths})
    assert_promised(ss.average(config, engine=engine)["excited"] / exact(widths), 1)


STANDARD = {  # the fields at width w, and the density at width 1 with its breakpoints
    "gaussian": ({"sigma": "w", "center": 0}, mp.npdf, [-40, 0, 40]),
    "lorentzian": (
        {"hwhm": "w", "center": 0},
        lambda x: 1 / mp.pi / (1 + x * x),
        [-mp.inf, mp.inf],
    ),
    "uniform": ({"from": "-w", "to": "3*w"}, lambda x: 0.25, [-1, 3]),
    "exponential": ({"scale": "w"}, lambda x: mp.exp(-x), [0, 1, 80]),
    "maxwell": ({"scale": "w"}, lambda x: 2 * x * x * mp.npdf(x), [0, 1, 40]),
    "laplace": ({"scale": "w"}, lambda x: mp.exp(-abs(x)) / 2, [-80, 0, 80]),
    "lognorm": ({"scale": "w", "s": 1}, lambda x: mp.npdf(mp.log(x)) / x, [0, 1, 1e6]),
    "arcsine": ({"scale": "w"}, lambda x: 1 / mp.pi / mp.sqrt(x * (1 - x)), [0, 1]),
    "pareto": ({"scale": "w", "b": 1}, lambda x: x**-2, [1, mp.inf]),
}


@pytest.mark.parametrize("kind", STANDARD)
@pytest.mark.parametrize("width", [1e-5, 2, 1e6])
def test_each_law_against_high_precision_quadrature(kind, width):
    fields, density, edges = STANDARD[kind]
    line = float(kind in ("maxwell", "lognorm"))  # these two have no weight at 0
    near = [line + sign * 100.0**k for k in range(-4, 5) for sign in (-1, 1)]
    edges = sorted({*edges, *(x for x in near if edges[0] < x < edges[-1])})
    with mp.workdps(25):
        exact = complex(mp.quad(lambda x: density(x) * coherence(width * (x - line) - 0.3), edges))
    parameters = {"w": width, "v": 0, "Delta": f"v - {line} * w - 0.3"}
    config = atom(parameters=parameters, distribution=spread("v", kind, **fields))
    for engine in ENGINES[1:]:
        assert_promised(ss.average(config, engine=engine)["coherence"], exact)


def test_line_in_the_far_tail_of_a_scipy_law_warns():
    config = atom(distribution=spread("Delta", "maxwell", scale=1e6))
    with pytest.warns(UserWarning, match="'excited' may be off"):
        result = ss.average(config)
    exact = (0.8**2 / 4 - HALF_WIDTH**2 * voigt(0, 1e6)) / 1e12
    assert abs(result["excited"] - exact) <= result.diagnostics.errors["excited"]


@every_engine
def test_measured_laws(engine, tmp_path):
    (path := tmp_path / "law.csv").write_text("Delta,density\n-1,0\n0.2,7\n4,0\n")
    table, samples = (
        ss.average(atom(distribution=spread("Delta", kind, file=str(path))), engine=engine)
        for kind in ("table", "samples")
    )
    assert_promised(table["coherence"], mean_over(coherence, stats.triang(1.2 / 5, -1, 5)))
    assert_promised(samples["coherence"], coherence(np.array([-1, 0.2, 4])).mean())


@every_engine
def test_swept_parameter_is_convolved(engine):
    law = spread("Delta", "voigt", sigma=1.5, hwhm=0.2)
    result = ss.average(atom(distribution=law, sweep={"Delta": DETUNINGS}), engine=engine)
    assert_promised(result["excited"], voigt(DETUNINGS, 1.5, 0.2))


def test_law_with_its_own_position_drops_the_axis():
    config = atom(distribution=uniform("Delta", 0, 2), sweep={"Delta": [5, 6], "Omega": [1, 2]})
    result = ss.average(config)
    assert list(result.axes) == ["Omega"]
    exact = mean_over(lambda x: excited(x, result["Omega"]), stats.uniform(0, 2))
    assert_promised(result["excited"], exact)


@every_engine
def test_map_over_other_axes(engine):
    config = atom(
        parameters={"v": 0, "Delta": "laser - k*v"},
        distribution=spread("v", "gaussian", sigma=2),
        sweep={"k": [0, 1, -30], "laser": DETUNINGS[::3]},
    )
    result = ss.average(config, engine=engine)
    assert_promised(result["excited"], voigt(result["laser"], 2 * abs(result["k"][:, None])))


@every_engine
def test_two_velocity_components(engine):
    laws = spread("vx", "gaussian", sigma=3) | spread("vy", "gaussian", sigma=40)
    config = atom(parameters={"vx": 0, "vy": 1, "Delta": "vx + vy/10"}, distribution=laws)
    assert_promised(ss.average(config, engine=engine)["excited"], voigt(0.1, 5))


def test_product_of_two_averaged_parameters():
    laws = spread("a", "gaussian", sigma=1) | spread("b", "gaussian", sigma=1)
    config = atom(parameters={"a": 0, "b": 0, "Delta": "3*a*b"}, distribution=laws)
    exact = mean_over(lambda a: voigt(0, 3 * a), stats.halfnorm())
    assert_promised(ss.average(config)["excited"], exact)


@pytest.mark.parametrize(("middle", "waist"), [(0.77, 1e-3), (0, 1e-4)])
def test_narrow_beam_in_a_wide_cloud(middle, waist):
    beam = {"x": 0, "Omega": f"5 * exp(-((x - {middle}) / {waist})^2)"}
    result = ss.average(atom(parameters=beam, distribution=uniform("x", -3, 5)))
    inside = mean_over(lambda y: excited(Omega=5 * np.exp(-y * y)), stats.uniform(-8, 16))
    assert_promised(result["excited"], inside * 16 * waist / 8)


def test_narrow_top_hat_beam():
    beam = {"x": 0, "Omega": "sign(x - 0.7) - sign(x - 0.701)"}
    result = ss.average(atom(parameters=beam, distribution=uniform("x", -3, 5)))
    assert_promised(result["excited"], excited(Omega=2) * 0.001 / 8)


@pytest.mark.parametrize("engine", ["auto", "direct"])
def test_velocity_and_intensity(engine):
    laws = spread("Delta", "lorentzian", hwhm=2) | spread("power", "exponential", scale=3)
    config = atom(parameters={"power": 1, "Omega": "sqrt(power)"}, distribution=laws)

    def line(power):
        half = (1 + 2 * power) ** 0.5 / 2
        return power / 4 / half * (half + 2) / (0.3**2 + (half + 2) ** 2)

    exact = mean_over(line, stats.expon(scale=3))
    assert_promised(ss.average(config, engine=engine)["excited"], exact)


@every_engine
@pytest.mark.parametrize(
    ("parameters", "exact"),
    [
        ({"Omega": "3 * exp(-x^2)"}, lambda x: coherence(Omega=3 * np.exp(-x * x))),
        ({"Delta": "5*x^2 - 4", "Omega": "x"}, lambda x: coherence(5 * x * x - 4, x)),
        ({"Delta": "abs(x - 1)"}, lambda x: coherence(abs(x - 1))),
        ({"Delta": "sign(x - 1)"}, lambda x: coherence(np.sign(x - 1))),
        ({"Delta": "30 * cos(5*x)"}, lambda x: coherence(30 * np.cos(5 * x))),
    ],
)
def test_parameter_that_enters_nonlinearly(engine, parameters, exact):
    law = spread("x", "gaussian", sigma=1.5)
    config = atom(parameters={"x": 0.4} | parameters, distribution=law)
    expected = mean_over(exact, stats.norm(0.4, 1.5))
    assert_promised(ss.average(config, engine=engine)["coherence"], expected)


@every_engine
@pytest.mark.parametrize("detuning", ["1e6 * (x^3 - 0.2)", "1e6 * (x + x^3 - 0.2)"])
def test_narrow_line_in_a_nonlinear_parameter_is_found(engine, detuning):
    linear = "x +" in detuning
    config = atom(parameters={"x": 0, "Delta": detuning}, distribution=uniform("x", 0, 1))
    with mp.workdps(30):
        middle = mp.findroot(lambda x: linear * x + x**3 - 0.2, 0.5)
        edges = sorted([0, 1, *(middle + s * 10.0**-k for k in range(1, 8) for s in (-1, 1))])
        exact = float(mp.quad(lambda x: excited(1e6 * (linear * x + x**3 - 0.2)), edges))
    assert_promised(ss.average(config, engine=engine)["excited"], exact)


@every_engine
def test_observables_are_taken_from_the_averaged_state(engine):
    observables = {
        "square": "expect(|e><e|)^2",
        "purity": "purity()",
        "flux": "Delta * |e><e|",
        "energy": "Delta^2 * expect(|e><e|) + Delta",
    }
    config = atom(observables=observables, distribution=spread("Delta", "gaussian", sigma=2))
    result, law = ss.average(config, engine=engine, states=True), stats.norm(0.3, 2)
    e, c = voigt(0.3, 2), mean_over(coherence, law)
    np.testing.assert_allclose(result.states, [[1 - e, c], [c.conjugate(), e]], atol=1e-9)
    assert_promised(result["square"], e**2)
    assert_promised(result["purity"], e**2 + (1 - e) ** 2 + 2 * abs(c) ** 2)
    assert_promised(result["flux"], mean_over(lambda x: x * excited(x), law))
    assert_promised(result["energy"], mean_over(lambda x: x * x * excited(x), law) + 0.3)


@every_engine
@pytest.mark.parametrize("fields", [{"sigma": "w"}, {"sigma": "w", "hwhm": "w/4"}])
def test_odd_observable_averages_to_zero(engine, fields):
    config = atom(
        parameters={"Delta": 0},
        observables={"excited": "|e><e|", "odd": "re(rho(g, e))"},
        distribution=spread("Delta", "voigt" if "hwhm" in fields else "gaussian", **fields),
        sweep={"w": [1e-9, 2]},
    )
    result = ss.average(config, engine=engine)
    assert np.all(abs(result["odd"]) <= result.diagnostics.errors["odd"])
    assert result.diagnostics.errors["odd"].max() < 1e-9
    assert_promised(result["excited"], voigt(0, result["w"], result["w"] / 4 * ("hwhm" in fields)))


@every_engine
def test_tail_below_the_tolerance_may_reach_a_negative_rate(engine):
    config = atom(distribution=spread("gamma", "gaussian", sigma=0.15))
    exact = mean_over(lambda x: coherence(gamma=x), stats.norm(1, 0.15))
    assert_promised(ss.average(config, engine=engine)["coherence"], exact)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"distribution": spread("gamma", "gaussian", sigma=0.2)},
            "negative for a share of about 3e-07",
        ),
        ({"distribution": spread("gamma", "lorentzian", hwhm=1e-6)}, "negative"),
        ({"distribution": uniform("gamma", -1e-6, 1)}, "negative"),
        ({"distribution": spread("Delta", "gaussian", sigma=-1)}, "'sigma' is negative"),
        ({"distribution": spread("Delta", "gaussian")}, "sigma"),
        ({"distribution": uniform("Delta", 1, 0)}, "'from' is above 'to'"),
        ({"distribution": spread("Delta", "gausian", sigma=1)}, "Did you mean 'gaussian'"),
        ({"distribution": spread("Delta", "gamma", a=-1)}, "gamma"),
        ({"distribution": spread("Detla", "gaussian", sigma=1)}, "Detla"),
        ({"distribution": {}}, "distribution"),
        ({"observables": {"x": "Delta * purity()"}}, "Delta"),
        ({"observables": {"x": "gap()"}}, "gap"),
        ({"observables": {"x": "fisher(Omega)"}}, "fisher"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(ss.InputError, match=message):
        ss.average(atom(distribution=spread("Delta", "gaussian", sigma=1)) | changes)


@every_engine
@pytest.mark.parametrize(
    ("observable", "law"),
    [
        ("Delta * |g><g|", spread("Delta", "lorentzian", hwhm=1)),
        ("Delta * |g><g|", spread("Delta", "lorentzian", hwhm=1, center=0)),
        ("Delta^2 * |g><g|", spread("Delta", "t", df=2)),
        ("expect(|e><e|) / Delta", spread("Delta", "gaussian", sigma=1)),
        ("expect(|e><e|) / Delta", uniform("Delta", -1, 1)),
    ],
)
def test_average_that_does_not_exist(engine, observable, law):
    with pytest.raises(ss.NoAnswerError, match="average"):
        ss.average(atom(observables={"x": observable}, distribution=law), engine=engine)


@pytest.mark.parametrize("engine", ["dense", "krylov"])
@pytest.mark.parametrize("sweep", [{}, {"Omega": [0.8, 0.8]}])
def test_average_reuses_a_saved_eigenbasis(engine, sweep, tmp_path):
    config = atom(sweep={"Delta": DETUNINGS} | sweep, perturbation="Delta")
    ss.solve(config, engine=engine).save(tmp_path / "atom.h5")
    result = ss.average(tmp_path / "atom.h5", dist="gaussian", sigma=3)
    assert result.diagnostics.details["eigenbasis"].startswith("Reused")
    assert_promised(result["excited"].T, voigt(DETUNINGS, 3))


@pytest.mark.parametrize("engine", ["dense", "krylov"])
def test_saved_eigenbasis_is_checked_over_the_tails(engine):
    """The sweep sees none of the many-photon resonances that the law reaches."""
    lower, n = np.diag(np.arange(1, 7) ** 0.5, 1), np.diag(np.arange(7.0))
    fixed = 4 * n * (n - 1) + 1.5 * (lower + lower.T)
    config = reference.matrix_config(
        7,
        {"H": fixed, "n": n, "a": lower},
        parameters={"v": 0},
        hamiltonian="H - v*n",
        lindblad="a",
        observables={"photons": "n"},
        sweep={"v": np.linspace(-20, -19.9, 5)},
    )
    saved = ss.solve(config, engine=engine, eigenbasis=True)
    result = ss.average(saved, dist="lorentzian", hwhm=10)
    offset, slope = reference.generator(fixed, [lower]), reference.generator(-n, [])
    offset[0], slope[0] = np.eye(7).ravel(), 0

    def photons(v):
        return (n.ravel() @ np.linalg.solve(offset + v * slope, np.eye(49)[0])).real

    assert_promised(result["photons"][0], mean_over(photons, stats.cauchy(-20, 10)))
