"""Spectra, noise, derivatives, averages and fits under baths."""

import numpy as np
import pytest
import qutip
from redfield import Rabi, rabi

import steadysweep as ss
from steadysweep.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*cut too low")
KINDS = [(True, True), (False, False), (True, False)]


def slope(function, x, h=2e-3):
    weights = {1: 45, 2: -9, 3: 1}
    return sum(c * (function(x + k * h) - function(x - k * h)) for k, c in weights.items()) / (
        60 * h
    )


@pytest.mark.parametrize("secular", KINDS)
def test_spectrum_gap_and_noise(secular):
    w = np.linspace(-1.5, 1.5, 31)
    asked = {
        "S": "spectrum(dag(a), a, w)",
        "gap": "gap()",
        "D": "noise(pump)",
        "purity": "purity()",
    }
    config = rabi(secular, 3, lindblad={"pump": "0.1 * sigmap(q)"}, observables=asked)
    result = ss.solve({**config, "sweep": {"w": w, "bias": [0, 0.2]}})
    for k, bias in enumerate([0, 0.2]):
        peer = Rabi(secular, 3, bias=bias, pump=0.01)
        spectrum = [2 * peer.correlated(peer.a.dag(), peer.a * peer.rho, each).real for each in w]
        c, jumped = peer.jump, peer.jump * peer.rho * peer.jump.dag()
        noise = jumped.tr() + 2 * peer.correlated(c.dag() * c, jumped, 0)
        assert result["S"][:, k] == pytest.approx(spectrum, rel=1e-8)
        assert result["D"][0, k] == pytest.approx(noise.real, rel=1e-8)
        assert result["gap"][0, k] == pytest.approx(
            -np.sort(peer.generator.eigenenergies().real)[-2]
        )
        assert result["purity"][0, k] == pytest.approx(peer.rho.purity(), rel=1e-9)


@pytest.mark.parametrize("secular", KINDS)
def test_derivatives(secular):
    asked = {"by_g": "diff(dag(a)*a, g)", "by_T": "diff(heat(qubit), T)"}
    result = ss.solve(rabi(secular, 4, observables=asked))
    assert result["by_g"] == pytest.approx(slope(lambda g: Rabi(secular, 4, g=g).n, 0.3), rel=1e-8)
    assert result["by_T"] == pytest.approx(
        slope(lambda t: Rabi(secular, 4, T=t).flow, 0.45), rel=1e-8
    )


def test_derivative_of_a_spectrum():
    def spectrum(g):
        peer = Rabi(KINDS[1], 2, g=g)
        return 2 * peer.correlated(peer.a.dag(), peer.a * peer.rho, 0.9).real

    result = ss.solve(rabi(KINDS[1], 2, observables={"x": "diff(spectrum(dag(a), a, 0.9), g)"}))
    assert result["x"] == pytest.approx(slope(spectrum, 0.3, 5e-4), rel=1e-7)


def thermometer(**more):
    return {
        "spaces": {"q": {"spin": 0.5}},
        "parameters": {"T": 0.5, "e": 1, "alpha": 0.1},
        "hamiltonian": "e/2 * sigmaz(q) + 0.05 * sigmax(q)",
        "baths": {"b": {"operator": "sigmay(q)", "density": "alpha * w", "temperature": "T"}},
        "observables": {"z": "sigmaz(q)"},
        **more,
    }


def polarization(e, temperature):
    return -e / np.hypot(e, 0.1) * np.tanh(np.hypot(e, 0.1) / (2 * temperature))


def test_fisher_information_of_a_temperature():
    t, splitting = np.array([0.2, 0.7]), np.hypot(1, 0.1)
    result = ss.solve(thermometer(observables={"F": "fisher(T)"}, sweep={"T": t}))
    assert result["F"] == pytest.approx(
        (splitting / (2 * t**2 * np.cosh(splitting / (2 * t)))) ** 2, rel=1e-8
    )


def test_average_and_integral_through_an_avoided_crossing():
    from scipy.integrate import quad

    law = {"e": {"type": "lorentzian", "hwhm": 0.5}}
    mean = quad(
        lambda u: polarization(1 + np.tan(u) / 2, 0.02), -np.pi / 2, np.pi / 2, epsabs=1e-12
    )[0]
    result = ss.average(thermometer(distribution=law, sweep={"T": [0.02]}), states=True)
    assert result["z"] == pytest.approx(mean / np.pi, rel=1e-8)
    assert qutip.expect(qutip.sigmaz(), qutip.Qobj(result.states[0])) == pytest.approx(mean / np.pi)
    result = ss.solve(
        thermometer(observables={"area": "integral(sigmaz(q), e)"}, sweep={"e": [-1, 3]})
    )
    assert result["area"][1] == pytest.approx(quad(polarization, -1, 3, (0.5,))[0], rel=1e-8)


def test_a_law_may_not_reach_a_negative_density():
    law = {"alpha": {"type": "gaussian", "sigma": 0.03}}
    with pytest.raises(InputError, match="density of the bath 'b' is negative"):
        ss.average(thermometer(distribution=law))
    law["alpha"]["sigma"] = 0.015  # only a tail below the tolerance is negative
    assert ss.average(thermometer(distribution=law))["z"] == pytest.approx(polarization(1, 0.5))


def test_fit_of_a_temperature():
    e = np.linspace(-2, 2, 9)
    config = thermometer(sweep={"e": [0, 1]})
    fitted = ss.fit(config, {"e": e, "z": polarization(e, 0.31)}, free=["T"])
    assert fitted.values["T"] == pytest.approx(0.31, rel=1e-7)
