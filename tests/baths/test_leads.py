"""Leads of fermions, against the Landauer limit and rate equations in high precision."""

import mpmath
import numpy as np
import pytest
from scipy.special import expit

import steadysweep as ss
from steadysweep.errors import InputError, NoAnswerError

LEFT, RIGHT = 0.02, 0.035
IN_SERIES = LEFT * RIGHT / (LEFT + RIGHT)


def leads(left, right, secular=False, suffix=""):
    common = {"temperature": "T", "secular": secular}
    return {
        f"left{suffix}": {"operator": left, "density": LEFT, "chemical_potential": "V/2", **common},
        f"right{suffix}": {
            "operator": right,
            "density": RIGHT,
            "chemical_potential": "-V/2",
            **common,
        },
    }


def level(**more):
    return {
        "spaces": {"c": {"fermion": 1}},
        "parameters": {"T": 0.1, "V": 1, "e": 0.3},
        "hamiltonian": "e * number(c)",
        "baths": leads("destroy(c)", "destroy(c)"),
        "observables": {"I": "current(right)"},
        **more,
    }


def landauer(e, bias=1.0, temperature=0.1):
    return IN_SERIES * (expit((bias / 2 - e) / temperature) - expit((-bias / 2 - e) / temperature))


def test_one_level_carries_the_landauer_current_and_heat():
    e = np.linspace(-1, 1, 9)
    flows = {
        "I": "current(right)",
        "net": "current(right - left)",
        "Q": "heat(right)",
        "P": "Q + heat(left)",
    }
    result = ss.solve(level(observables=flows, sweep={"e": e}))
    assert result["I"] == pytest.approx(landauer(e), rel=1e-10)
    assert result["net"] == pytest.approx(2 * landauer(e), rel=1e-10)
    assert result["Q"] == pytest.approx((e + 0.5) * landauer(e), rel=1e-10)
    assert result["P"] == pytest.approx(landauer(e), rel=1e-10)  # Joule's heat, I V


def test_at_zero_temperature_an_edge_counts_half():
    result = ss.solve(level(sweep={"T": [0], "e": np.linspace(-0.7, 0.7, 15)}))
    assert result["I"][0] == pytest.approx(IN_SERIES * np.r_[0, 0, 0.5, [1] * 9, 0.5, 0, 0])


def chain(count, secular, **more):
    hops = f"hop * sum(create(c[i]) * destroy(c[i+1]) for i in range({count - 1})) + h.c."
    return level(
        spaces={"c": {"fermion": count}},
        hamiltonian=[f"e * sum(number(c[i]) for i in range({count}))", hops],
        baths=leads("destroy(c[0])", f"destroy(c[{count - 1}])", secular),
        **more,
    )


@pytest.mark.parametrize("count", [2, 4])
def test_at_large_bias_a_chain_carries_its_whole_transmission(count):
    hop, w = 0.03, np.linspace(-4, 4, 40_001)
    h = hop * (np.eye(count, k=1) + np.eye(count, k=-1)) - 0.5j * np.diag(
        [LEFT, *[0] * (count - 2), RIGHT]
    )
    green = np.linalg.inv(w[:, None, None] * np.eye(count) - h)[:, 0, -1]
    expected = np.trapezoid(LEFT * RIGHT * abs(green) ** 2, w) / (2 * np.pi)
    result = ss.solve(chain(count, False, sweep={"hop": [hop], "V": [20]}))
    assert result["I"] == pytest.approx(expected, rel=1e-6)  # the tails of the integral are cut


def test_each_mode_of_a_secular_chain_is_a_resonant_level():
    k = np.pi * np.arange(1, 4) / 4
    expected = (np.sin(k) ** 2 / 2 * landauer(0.3 + 0.4 * np.cos(k))).sum()
    assert ss.solve(chain(3, True, sweep={"hop": [0.2]}))["I"] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("secular", [True, False])
def test_the_spectral_function_is_the_green_function_at_large_bias(secular):
    both = "spectrum(create(c[0]), destroy(c[0]), w) + spectrum(destroy(c[0]), create(c[0]), -w)"
    w, sweep = np.linspace(0, 0.6, 7), {"hop": [0.2], "V": [30]}
    result = ss.solve(chain(2, secular, observables={"A": both}, sweep={**sweep, "w": w}))
    widths = np.eye(2) * (LEFT + RIGHT) / 2 if secular else np.diag([LEFT, RIGHT])
    h = np.array([[0.3, 0.2], [0.2, 0.3]]) - 0.5j * widths
    green = np.linalg.inv(w[:, None, None] * np.eye(2) - h)[:, 0, 0]
    assert result["A"][0, 0] == pytest.approx(-2 * green.imag, rel=1e-8)


@pytest.mark.parametrize("secular", [True, False])
@pytest.mark.parametrize("zeeman", [0, 0.01])
def test_deep_in_the_coulomb_blockade(secular, zeeman):
    """Every way out of the two singly filled states has a rate below 1e-60."""
    config = level(
        spaces={"up": {"fermion": 1}, "down": {"fermion": 1}},
        hamiltonian=["-1.9 * number(up)", f"(4 * number(up) - 1.9 - {zeeman}) * number(down)"],
        baths=leads("destroy(up)", "destroy(up)", secular)
        | leads("destroy(down)", "destroy(down)", secular, "2"),
        observables={"up_filled": "number(up)", "empty": "(1 - number(up)) * (1 - number(down))"},
        sweep={"T": [0.01]},
    )
    with mpmath.workdps(150):
        energies, rates = [0, -1.9 - zeeman, -1.9, 0.2 - zeeman], mpmath.zeros(4)
        for few, many in ((0, 1), (0, 2), (1, 3), (2, 3)):
            for gamma, mu in ((LEFT, 0.5), (RIGHT, -0.5)):
                f = 1 / (1 + mpmath.exp((energies[many] - energies[few] - mu) / 0.01))
                for to, start, rate in ((many, few, gamma * f), (few, many, gamma * (1 - f))):
                    rates[to, start] += rate
                    rates[start, start] -= rate
        rates[0, :] = mpmath.ones(1, 4)
        p = [float(each) for each in mpmath.lu_solve(rates, [1, 0, 0, 0])]
    result = ss.solve(config)
    assert result["up_filled"] == pytest.approx(p[2] + p[3], rel=1e-9)
    assert result["empty"] == pytest.approx(p[0], rel=1e-9, abs=0)


def test_a_density_is_taken_at_energies_of_either_sign():
    config, e = level(sweep={"e": [-0.3, 0.3]}), np.array([-0.3, 0.3])
    config["baths"]["left"]["density"] = f"{LEFT} * exp(w)"
    left = LEFT * np.exp(e)
    expected = landauer(e) / IN_SERIES * left * RIGHT / (left + RIGHT)
    assert ss.solve(config)["I"] == pytest.approx(expected, rel=1e-10)


def test_refusals():
    with pytest.raises(InputError, match="mixes terms of odd and of even"):
        ss.solve(level(baths=leads("destroy(c) + number(c)", "destroy(c)")))
    with pytest.raises(InputError, match="not its noise"):
        ss.solve(level(observables={"S": "noise(right)"}))


def test_conductance_and_its_derivatives():
    e, t = np.linspace(-0.02, 0.02, 5), 0.004
    asked = {"G": "diff(current(right), V)", "bend": "diff(G, e, 2)", "warming": "diff(G, T)"}
    result = ss.solve(level(parameters={"T": t, "V": 0}, observables=asked, sweep={"e": e}))

    def conductance(e, t):
        return IN_SERIES / (4 * t * mpmath.cosh(e / (2 * t)) ** 2)

    for name, order, within in (
        ("G", (0, 0), 1e-9),
        ("bend", (2, 0), 1e-6),
        ("warming", (0, 1), 1e-8),
    ):
        expected = np.array([float(mpmath.diff(conductance, (x, t), order)) for x in e])
        assert result[name] == pytest.approx(expected, rel=within)
        assert np.all(abs(result[name] - expected) <= result.diagnostics.errors[name])


def test_an_average_finds_a_narrow_coulomb_peak():
    law = {"e": {"type": "gaussian", "sigma": 3, "center": 1.234}}
    result = ss.average(level(parameters={"T": 1e-4, "V": 2e-4}, distribution=law))
    height = np.exp(-((1.234 / 3) ** 2) / 2) / (3 * np.sqrt(2 * np.pi))
    assert result["I"] == pytest.approx(IN_SERIES * 2e-4 * height, rel=1e-8)


def test_a_search_finds_a_narrow_coulomb_peak():
    config = level(
        parameters={"T": 1e-4, "V": 2e-4}, sweep={"e": {"from": -3.3, "to": 7, "points": 5}}
    )
    assert ss.optimize(config, maximize="I")["I"] == pytest.approx(
        landauer(0, 2e-4, 1e-4), rel=1e-8
    )


@pytest.mark.parametrize(
    ("by", "more", "said"),
    [
        ("T", {}, "temperature of 'left' is zero there. A derivative in it"),
        ("V", {"sweep": {"e": [0.5]}}, "its edge is a step"),
        ("V", {"distribution": {"e": {"type": "uniform", "from": 0.2, "to": 0.9}}}, "its edge"),
    ],
)
def test_a_slope_that_zero_temperature_forbids_says_so(by, more, said):
    slope = {"G": f"diff(current(right), {by})"}
    config = level(parameters={"T": 0, "V": 1, "e": 0.3}, observables=slope, **more)
    with pytest.raises(NoAnswerError, match=said):
        (ss.average if "distribution" in more else ss.solve)(config)


def test_a_fit_from_zero_temperature_says_so():
    e = np.linspace(0.21, 0.81, 5)
    config = level(parameters={"T": 0, "V": 1}, sweep={"e": e})
    with pytest.raises(NoAnswerError, match="start from a small temperature"):
        ss.fit(config, {"e": e, "I": landauer(e)}, free=["T"])
