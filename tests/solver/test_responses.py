"""Noise and derivatives in other parameters from the expansion, against closed forms and QuTiP."""

import numpy as np
import pytest
import qutip
from reference import assert_promised, atom, excited
from scipy import stats
from scipy.integrate import quad

import steadysweep as ss
from steadysweep.observables.fluctuations.counting import CountCorrelation
from steadysweep.results import Status

pytestmark = pytest.mark.filterwarnings("ignore:.*Fock space")


def counted_atom(observables, **changes):
    return atom(lindblad={"out": "sqrt(gamma) * |g><e|"}, observables=observables, **changes)


def slope(Delta, Omega=0.8, gamma=1):
    """Of the excited population, in Omega."""
    return 2 * Omega * (4 * Delta**2 + gamma**2) / (4 * Delta**2 + gamma**2 + 2 * Omega**2) ** 2


def noise(Delta, Omega=0.8, gamma=1):
    """The current times 1 + Q, with Mandel's Q of resonance fluorescence."""
    mandel = 2 * Omega**2 * (4 * Delta**2 - 3 * gamma**2)
    mandel /= (4 * Delta**2 + gamma**2 + 2 * Omega**2) ** 2
    return gamma * excited(Delta, Omega, gamma) * (1 + mandel)


def assert_covered(result, name, exact):
    """The values are right, and their errors say how right."""
    assert_promised(result[name], exact)
    assert np.all(abs(result[name] - exact) <= result.diagnostics.errors[name] + 1e-14 * abs(exact))


def assert_expanded(result):
    assert np.all(result.diagnostics.status == Status.POLE_SUM)


@pytest.mark.parametrize("points", [301, 20_001])
@pytest.mark.parametrize(
    ("Omega", "gamma", "span"),
    [(0.8, 1, 5), (0.25, 1, 5), (1e-7, 1, 50), (2e-4, 1e-4, 3), (8e8, 1e9, 5e9)],
    ids=["plain", "exceptional point", "tiny values", "narrow line", "large units"],
)
def test_slope_and_noise_of_an_atom(Omega, gamma, span, points):
    config = counted_atom(
        {"slope": "diff(|e><e|, Omega)", "S": "noise(out)"},
        parameters={"Omega": Omega, "gamma": gamma},
        sweep={"Delta": {"from": -span, "to": span, "points": points}},
    )
    result = ss.solve(config, engine="dense")
    assert_expanded(result)
    assert_covered(result, "slope", slope(result["Delta"], Omega, gamma))
    assert_covered(result, "S", noise(result["Delta"], Omega, gamma))


@pytest.mark.parametrize("engine", ["dense", "krylov"])
def test_mixed_derivatives_on_a_map(engine):
    observables = {"mixed": "diff(diff(|e><e|, Omega), Delta)", "S": "diff(noise(out), Omega)"}
    config = counted_atom(
        observables, sweep={"Omega": [-0.7, 0.7, 2], "Delta": {"from": -3, "to": 3, "points": 60}}
    )
    result = ss.solve({**config, "perturbation": "Delta"}, engine=engine)
    Omega, Delta, step = result["Omega"][:, None], result["Delta"], 1e-30j
    assert_promised(result["mixed"], (slope(Delta + step, Omega) / step).real)
    assert_promised(result["S"], (noise(Delta, Omega + step) / step).real)


@pytest.mark.parametrize("engine", ["dense", "krylov"])
@pytest.mark.parametrize("by", ["k", "Omega"])
def test_axes_that_only_shift_each_other(engine, by):
    """The map is one pencil, but the derivative in k changes with v and not with Delta."""
    config = atom(
        parameters={"k": 1.3, "v": 0},
        hamiltonian=["(k * v - Delta) * |e><e|", "Omega / 2 * |g><e| + h.c."],
        observables={"slope": f"diff(|e><e|, {by})"},
        sweep={"Delta": [-1, 0.4, 2], "v": {"from": -3, "to": 3, "points": 50}},
    )
    result = ss.solve(config, engine=engine)
    Delta, v, step = result["Delta"][:, None], result["v"], 1e-30j
    in_k = (excited(Delta - (1.3 + step) * v) / step).real
    assert_promised(result["slope"], in_k if by == "k" else slope(Delta - 1.3 * v))


def kerr(observables, points, unit=1.0):
    return {
        "spaces": {"c": {"boson": 14}},
        "operators": {"a": "destroy(c)"},
        "parameters": {"Delta": 0, "F": 0.8 * unit},
        "hamiltonian": f"-Delta*dag(a)*a + dag(a)^2*a^2/2 + F / {unit} * (a + dag(a))",
        "lindblad": {"out": "a"},
        "observables": observables,
        "sweep": {"Delta": {"from": -3, "to": 4, "points": points}},
    }


@pytest.mark.parametrize("engine", ["auto", "dense", "krylov"])
@pytest.mark.parametrize("unit", [1.0, 1e-12, 1e12])
def test_kerr_cavity_against_qutip(engine, unit):
    observables = {"S": "noise(out)", "slope": "diff(dag(a)*a, F)", "pure": "diff(purity(), F)"}
    result = ss.solve(kerr(observables, 201, unit), engine=engine)
    assert_expanded(result)
    a = qutip.destroy(14)
    for k in (0, 77, 200):
        hamiltonian = -result["Delta"][k] * a.dag() * a + a.dag() ** 2 * a**2 / 2
        generator = qutip.liouvillian(hamiltonian + 0.8 * (a + a.dag()), [a])
        rho = qutip.steadystate(generator)
        vector, jump = qutip.operator_to_vector(rho), qutip.to_super(a)
        drazin = qutip.pseudo_inverse(generator, rhoss=rho, method="numpy", w=0.0)
        moved = qutip.vector_to_operator(-drazin * (qutip.liouvillian(a + a.dag()) * vector))
        counted = qutip.vector_to_operator(jump * vector - 2 * jump * (drazin * (jump * vector)))
        exact = counted.tr(), (a.dag() * a * moved).tr() / unit, 2 * (rho * moved).tr() / unit
        for name, value in zip(observables, exact, strict=True):
            assert result[name][k] == pytest.approx(value.real, rel=1e-8, abs=0)


def test_a_few_points_are_solved_directly():
    result = ss.solve(kerr({"S": "noise(out)", "slope": "diff(dag(a)*a, F)"}, 2))
    assert result.diagnostics.engine == "direct"


@pytest.mark.parametrize("engine", ["dense", "krylov"])
@pytest.mark.filterwarnings("ignore:.*not unique")
def test_a_second_steady_state_at_one_point(engine):
    config = counted_atom(
        {"slope": "diff(|e><e|, Omega)", "S": "noise(out)"},
        parameters={"Delta": 0},
        sweep={"gamma": {"from": 0, "to": 2, "points": 101}},
    )
    result = ss.solve(config, engine=engine)
    assert result.diagnostics.status[0] == Status.NOT_UNIQUE and np.isnan(result["S"][0])
    assert_promised(result["slope"][1:], slope(0, gamma=result["gamma"][1:]))
    assert_promised(result["S"][1:], noise(0, gamma=result["gamma"][1:]))


LAWS = {
    "gaussian": ({"sigma": 0.5}, stats.norm(0, 0.5), 2_000),
    "lorentzian": ({"hwhm": 0.5}, stats.cauchy(0, 0.5), 20_000),
}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("gamma", [1, 1e-4])
def test_a_convolution_shares_its_members(law, gamma, monkeypatch):
    fields, density, most_solves = LAWS[law]
    config = counted_atom(
        {"S": "noise(out)", "moment": "Delta * |e><e|"},
        parameters={"Omega": 0.8 * gamma, "gamma": gamma},
        distribution={"Delta": {"type": law, **fields}},
        sweep={"Delta": {"from": -0.6, "to": 2, "points": 60}},
    )
    solved, read = [], CountCorrelation.read

    def counting(context, points, leaves):
        solved.append(points.size * context.expands)  # the final spot check does not expand
        return read(context, points, leaves)

    monkeypatch.setattr(CountCorrelation, "read", staticmethod(counting))
    result = ss.average(config)
    assert 0 < sum(solved) < most_solves  # a quarter of what the 60 quadratures read, at most

    def mean(function, centre):
        ends = np.arcsinh(
            np.array([-1e14, 1e14]) / gamma
        )  # in which the line and the tails are tame

        def weighted(t):
            v = gamma * np.sinh(t)
            return function(v) * density.pdf(v - centre) * gamma * np.cosh(t)

        marks = np.arcsinh(np.array([-5, 0, 5]) / gamma)
        return quad(weighted, *ends, points=marks, epsabs=0, epsrel=1e-11, limit=200)[0]

    for k in (0, 25):
        centre = result["Delta"][k]
        exact = mean(lambda v: noise(v, 0.8 * gamma, gamma), centre)
        assert result["S"][k] == pytest.approx(exact, rel=1e-8, abs=0)
        exact = mean(lambda v: v * excited(v, 0.8 * gamma, gamma), centre)
        assert result["moment"][k] == pytest.approx(exact, rel=1e-8, abs=0)


def test_a_stiff_convolution_shares_direct_solves(monkeypatch):
    """Where no expansion meets the tolerance, the centres still need no quadrature each."""
    config = counted_atom(
        {"S": "noise(out)"},
        distribution={"Delta": {"type": "gaussian", "sigma": 0.5}},
        sweep={"Delta": {"from": -1, "to": 2, "points": 200}},
    )
    solved, read = [], CountCorrelation.read

    def spoiling(context, points, leaves):
        found, status = read(context, points, leaves)
        solved.append(points.size * context.shares_members * (not context.expands))
        return {leaf: each.widened(1e-3 * context.expands) for leaf, each in found.items()}, status

    monkeypatch.setattr(CountCorrelation, "read", staticmethod(spoiling))
    result = ss.average(config)
    assert 0 < sum(solved) < 2_000
    exact = quad(lambda v: noise(v) * stats.norm.pdf(v, -1, 0.5), -7, 5, epsabs=1e-14)[0]
    assert result["S"][0] == pytest.approx(exact, rel=1e-8, abs=0)
