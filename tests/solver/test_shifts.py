"""Parameters with proportional matrices share one decomposition, and every value stays right."""

import numpy as np
import pytest
from reference import (
    ENGINES,
    EXCITED,
    LOWER,
    assert_promised,
    atom,
    excited,
    from_eigenbasis,
    mean_over,
    periodic_state,
)
from scipy import special, stats

import steadysweep as ss
from steadysweep.engines.dense.engine import DenseEngine

pytestmark = pytest.mark.filterwarnings("error")
DETUNINGS, VELOCITIES = np.linspace(-6, 9, 31), np.linspace(-2, 3, 41)
HALF_WIDTH = (1 + 2 * 0.8**2) ** 0.5 / 2
GAUSSIAN = {"v": {"type": "gaussian", "sigma": 1.5}}


def moving_atom(*detuning, **keys):
    hamiltonian = [*(detuning or ["(k*v - Delta) * |e><e|"]), "Omega / 2 * |g><e| + h.c."]
    parameters = {"v": 0, "k": 1.7} | keys.pop("parameters", {})
    return atom(hamiltonian=hamiltonian, parameters=parameters, **keys)


def doppler_line(detuning, k):
    profile = special.voigt_profile(detuning, 1.5 * abs(k), HALF_WIDTH)
    return 0.8**2 / 4 * np.pi / HALF_WIDTH * profile


@pytest.fixture
def decomposed(monkeypatch):
    """The number of pencils in each stack that the dense engine takes apart."""
    counts, expand = [], DenseEngine.expand

    def counting(self, pencil, *rest):
        counts.append(len(pencil))
        return expand(self, pencil, *rest)

    monkeypatch.setattr(DenseEngine, "expand", counting)
    return counts


@pytest.mark.parametrize(
    "written",
    [
        ["(k*v - Delta) * |e><e|"],
        ["k * (v - Delta/k) * |e><e|"],
        ["k*v * |e><e|", "Delta * |g><g|"],
        ["k*v/2 * (|e><e| - |g><g|)", "Delta * (100.1 * |g><g| + 99.1 * |e><e|)"],
    ],
)
def test_a_doppler_line_takes_one_decomposition_for_each_wavenumber(written, decomposed):
    k = np.array([-2.0, 0.3, 1.7])
    config = moving_atom(*written, distribution=GAUSSIAN, sweep={"Delta": DETUNINGS, "k": k})
    found = ss.average(config, engine="dense")["excited"]
    assert_promised(found, doppler_line(DETUNINGS[:, None], k))
    assert decomposed[0] == len(k)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_wavenumber_that_passes_zero(engine):
    k, detunings = np.array([-1.0, 0.0, 1e-9, 2.0]), DETUNINGS[::6]
    config = moving_atom(distribution=GAUSSIAN, sweep={"k": k, "Delta": detunings})
    assert_promised(
        ss.average(config, engine=engine)["excited"], doppler_line(detunings, k[:, None])
    )


@pytest.mark.parametrize("k", [[0.5, -1.7], [0.0, -1.7]])
def test_derivatives_and_moments_under_a_skewed_law(k):
    k, detunings = np.array(k)[:, None], DETUNINGS[::6]
    observables = {name: f"diff(|e><e|, {name[3:]})" for name in ("by_Delta", "by_k", "by_Omega")}
    config = moving_atom(
        distribution={"v": {"type": "exponential", "scale": 0.7}},
        observables=observables | {"flux": "v * |e><e|"},
        sweep={"k": k[:, 0], "Delta": detunings},
    )
    result, step = ss.average(config), 1e-30j  # a complex step differentiates without rounding
    exact = {
        "by_Delta": lambda v: excited(detunings + step - k * v).imag / step.imag,
        "by_k": lambda v: excited(detunings - (k + step) * v).imag / step.imag,
        "by_Omega": lambda v: excited(detunings - k * v, 0.8 + step).imag / step.imag,
        "flux": lambda v: v * excited(detunings - k * v),
    }
    for name, member in exact.items():
        assert_promised(result[name], mean_over(member, stats.expon(scale=0.7)))


@pytest.mark.parametrize("engine", ["dense", "krylov"])
@pytest.mark.parametrize("k", [[0.5, -1.7], [0.0, -1.7]])
def test_a_map_and_its_eigenbasis(k, engine):
    sweep = {"Delta": DETUNINGS[::3], "k": k, "v": VELOCITIES}
    config = moving_atom(sweep=sweep, perturbation="v")
    result = ss.solve(config, engine=engine, eigenbasis=True)
    exact = excited(DETUNINGS[::3, None, None] - np.array(k)[:, None] * VELOCITIES)
    assert_promised(result["excited"], exact)
    if k[0]:
        assert_promised(from_eigenbasis(result.eigenbasis, VELOCITIES)[..., 1, 1].real, exact)


def test_a_map_of_two_proportional_axes_takes_one_decomposition(decomposed):
    observables = {"slope": "diff(|e><e|, Delta)"}
    config = moving_atom(sweep={"Delta": DETUNINGS, "v": VELOCITIES}, observables=observables)
    exact = excited(DETUNINGS[:, None] + 1e-30j - 1.7 * VELOCITIES).imag / 1e-30
    assert_promised(ss.solve(config, engine="dense")["slope"], exact)
    assert decomposed[0] == 1


def test_derivatives_of_a_map_in_the_wavenumber_and_the_drive():
    observables = {"by_k": "diff(|e><e|, k)", "by_Omega": "diff(|e><e|, Omega)"}
    config = moving_atom(sweep={"Delta": DETUNINGS, "v": VELOCITIES}, observables=observables)
    result, detunings = ss.solve(config, engine="dense"), DETUNINGS[:, None]
    assert_promised(result["by_k"], excited(detunings - (1.7 + 1e-30j) * VELOCITIES).imag / 1e-30)
    exact = excited(detunings - 1.7 * VELOCITIES, 0.8 + 1e-30j).imag / 1e-30
    assert_promised(result["by_Omega"], exact)


def test_matrices_that_are_only_nearly_proportional_stay_apart():
    written = ["k*v * |e><e|", "-Delta * (|e><e| + 1e-7 * |g><e| + 1e-7 * |e><g|)"]
    config = moving_atom(*written, sweep={"Delta": DETUNINGS, "v": VELOCITIES})
    detunings = DETUNINGS[:, None]
    exact = excited(detunings - 1.7 * VELOCITIES, 0.8 - 2e-7 * detunings)
    assert_promised(ss.solve(config)["excited"], exact)


def test_the_error_covers_what_cancels_in_the_shift():
    detunings, velocities = 3e9 + np.arange(-20, 20) / 8, 1e9 + np.arange(-20, 20) / 16
    config = moving_atom(parameters={"k": 3}, sweep={"Delta": detunings, "v": velocities})
    with pytest.warns(UserWarning, match="rounding in the model"):
        result = ss.solve(config, engine="dense")
    off = abs(result["excited"] - excited(detunings[:, None] - 3 * velocities))
    assert np.all(off <= result.diagnostics.errors["excited"])


def test_a_periodic_drive(decomposed):
    config = moving_atom(
        "(k*v - Delta + 0.6 * cos(2*t)) * |e><e|",
        floquet={"frequency": 2, "order": 12},
        sweep={"Delta": DETUNINGS, "v": VELOCITIES},
    )
    found = ss.solve(config, engine="dense")["excited"][14, 20]

    def model_at(t):
        detuning = 1.7 * VELOCITIES[20] - DETUNINGS[14] + 0.6 * np.cos(2 * t)
        return detuning * EXCITED + 0.4 * (LOWER + LOWER.T), [LOWER]

    assert_promised(found, periodic_state(model_at, 2)[:, 1, 1].real.mean())
    assert decomposed[0] == 1


@pytest.mark.parametrize("others", [{}, {"by_k": "diff(|e><e|, k, 2)"}])
def test_members_that_a_quadrature_shares_between_detunings(others):
    k, detunings = np.array([[0.5], [-1.7]]), DETUNINGS[::4]
    config = moving_atom(
        lindblad={"light": "|g><e|"},
        distribution=GAUSSIAN,
        observables={"noise": "noise(light)", "flux": "v * |e><e|"} | others,
        sweep={"k": k[:, 0], "Delta": detunings},
    )

    def noise(detuning):  # with Mandel's Q of resonance fluorescence
        width = 4 * detuning**2 + 1 + 2 * 0.8**2
        return excited(detuning) * (1 + 2 * 0.8**2 * (4 * detuning**2 - 3) / width**2)

    def curvature(detuning):
        width = 4 * detuning**2 + 1 + 2 * 0.8**2
        return 0.8**2 * (128 * detuning**2 / width**3 - 8 / width**2)

    exact = {
        "noise": lambda v: noise(detunings - k * v),
        "flux": lambda v: v * excited(detunings - k * v),
        "by_k": lambda v: v**2 * curvature(detunings - k * v),
    }
    for name, found in ss.average(config).observables.items():
        assert_promised(found, mean_over(exact[name], stats.norm(scale=1.5)))


def test_a_second_steady_state_is_found_in_a_block_that_is_not_solved():
    """Random flips mix the spin's populations, and conserve its x component."""
    config = moving_atom(distribution=GAUSSIAN, sweep={"Delta": np.linspace(-6, 9, 301)})
    config["spaces"]["nucleus"] = {"levels": ["up", "down"]}
    config["lindblad"].append("|up><down| + |down><up|")
    config["observables"] = {"excited": "|e><e|"}
    with pytest.raises(ss.NoAnswerError, match="unique"):
        ss.average(config)
