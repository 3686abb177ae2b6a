"""Long Doppler spectra, most of whose points are interpolated between a few decompositions."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from reference import assert_promised, atom, excited, generator
from scipy.special import wofz

import steadysweep as ss
from steadysweep.engines.dense.engine import DenseEngine

PROBE = 1e-9  # so weak that the atom answers linearly
ZERO = 145  # where the narrow lines lie: at a point of the sweep, but at none of the first nodes
DETUNINGS = (np.arange(401) - ZERO) / 50


def ladder(shifts, rabis, decays, sigma, **changes):
    """Level n + 1 has the energy shifts[n] * v - Delta. The probe drives the first step."""
    steps = range(len(shifts))
    return {
        "spaces": {"atom": {"levels": len(shifts) + 1}},
        "parameters": {"v": 0, "Delta": 0, "Omega": rabis[1]},
        "hamiltonian": [f"({shifts[n]} * v - Delta) * |{n + 1}><{n + 1}|" for n in steps]
        + [f"{'Omega' if n == 1 else rabis[n]} / 2 * |{n}><{n + 1}| + h.c." for n in steps],
        "lindblad": [{"rate": decays[n], "operator": f"|0><{n + 1}|"} for n in steps],
        "observables": {"absorption": "im(rho(0, 1))"},
        "sweep": {"Delta": DETUNINGS.tolist()},
        "distribution": {"v": {"type": "gaussian", "sigma": sigma}},
    } | changes


def linear_absorption(shifts, rabis, decays, sigma, Delta):
    """The continued fraction of a weak probe, averaged pole by pole with Faddeeva's function."""
    top, bottom = Polynomial([0]), Polynomial([1])
    for shift, rabi, decay in reversed(list(zip(shifts, [*rabis[1:], 0], decays, strict=True))):
        energy = Polynomial([-Delta - 0.5j * decay, shift]).trim()
        top, bottom = bottom, energy * bottom - rabi**2 / 4 * top
    poles = bottom.roots()
    side = np.sign(poles.imag)
    means = 1j * side * np.sqrt(np.pi / 2) / sigma * wofz(side * poles / (sigma * np.sqrt(2)))
    return rabis[0] / 2 * np.sum(top(poles) / bottom.deriv()(poles) * means).imag


@pytest.fixture
def decomposed(monkeypatch):
    """The size of each system that gets a decomposition."""
    sizes, expand = [], DenseEngine.expand

    def counted(self, pencil, *others):
        sizes.extend([pencil.system.size] * len(pencil))
        return expand(self, pencil, *others)

    monkeypatch.setattr(DenseEngine, "expand", counted)
    return sizes


@pytest.mark.parametrize(
    "levels",
    [
        pytest.param(([1, -0.6], [PROBE, 2], [1, 0.1], 20), id="broad"),
        pytest.param(([1, 0], [PROBE, 1e-7], [1, 1e-9], 20), id="free of the Doppler shift"),
        pytest.param(([1, 1e-10], [PROBE, 1e-7], [1, 1e-9], 20), id="nearly free of it"),
        pytest.param(([1, 2, -1], [PROBE, 1e-3, 3e-7], [1, 1e-7, 1e-7], 20), id="crossover"),
    ],
)
def test_no_line_is_lost_between_the_nodes(levels, decomposed):
    """The narrow lines are far narrower than a step, and too weak to show at the next point."""
    result = ss.average(ss.load(ladder(*levels)))
    exact = np.array([linear_absorption(*levels, Delta) for Delta in DETUNINGS])
    assert_promised(result["absorption"], exact)
    assert len(decomposed) < len(DETUNINGS) / 2
    assert abs(np.diff(exact[ZERO - 2 : ZERO + 3], 4)) > 1e-7 * exact[ZERO]  # the line is there


def test_a_narrow_gaussian_line_is_found_from_its_pole():
    """The Doppler width is below the step, and the natural width gives the line no wings."""
    levels = [1, 1e-4], [PROBE, 1e-4], [1, 1e-9], 20
    exact = [linear_absorption(*levels, Delta) for Delta in DETUNINGS]
    assert_promised(ss.average(ss.load(ladder(*levels)))["absorption"], np.array(exact))


def test_a_map_is_interpolated_along_its_finer_axis(decomposed):
    couplings = [3.0, 1.5, 2.0]
    sweep = {"Delta": DETUNINGS[::-1].tolist(), "Omega": couplings}
    found = ss.average(ss.load(ladder([1, -0.6], [PROBE, 2], [1, 0.1], 20, sweep=sweep)))
    exact = [
        [linear_absorption([1, -0.6], [PROBE, each], [1, 0.1], 20, Delta) for each in couplings]
        for Delta in DETUNINGS[::-10]
    ]
    assert_promised(found["absorption"][::10], np.array(exact))
    assert len(decomposed) < 3 * len(DETUNINGS) / 2


def test_a_fine_map_is_interpolated_both_ways_and_keeps_a_narrow_line(decomposed):
    """The line is free of the Doppler shift, and runs across the map's diagonal."""
    steps = np.arange(120) / 64
    config = ladder([1, 0], [PROBE, 1e-7], [1, 1e-9], 20, sweep={"Delta": steps, "shift": steps})
    config["hamiltonian"].append("shift * |2><2|")
    found = ss.average(ss.load(config))["absorption"]
    Delta, shift = np.meshgrid(steps, steps, indexing="ij")
    pole = Delta + 0.5j + 1e-14 / 4 / (shift - Delta - 0.5e-9j)
    assert_promised(found, PROBE / 40 * np.sqrt(np.pi / 2) * wofz(pole / (20 * np.sqrt(2))).real)
    assert len(decomposed) < 0.7 * found.size


def test_a_smooth_map_takes_few_decompositions(decomposed):
    sweep = {"Delta": np.linspace(-1, 1, 90), "Omega": np.linspace(2, 3, 110)}
    found = ss.average(ss.load(ladder([1, -0.6], [PROBE, 2], [1, 1], 20, sweep=sweep)))
    exact = [
        [
            linear_absorption([1, -0.6], [PROBE, each], [1, 1], 20, Delta)
            for each in found["Omega"][::9]
        ]
        for Delta in found["Delta"][::7]
    ]
    assert_promised(found["absorption"][::7, ::9], np.array(exact))
    assert len(decomposed) < 90 * 110 / 4


def test_a_slope_is_interpolated_too(decomposed):
    observables = {"slope": "diff(im(rho(0, 1)), Omega)"}
    found = ss.average(ss.load(ladder([1, 0], [PROBE, 2], [1, 1], 3, observables=observables)))
    two_photon = -DETUNINGS - 0.5j
    z = (DETUNINGS + 0.5j + 1 / two_photon) / (3 * np.sqrt(2))
    rise = (2j / np.sqrt(np.pi) - 2 * z * wofz(z)) / (3 * np.sqrt(2) * two_photon)
    assert_promised(found["slope"], PROBE / 6 * np.sqrt(np.pi / 2) * rise.real)
    assert len(decomposed) < len(DETUNINGS) * 3 / 4


def test_saturated_states_and_their_errors_agree_with_a_sum_over_velocities(decomposed):
    shifts, rabis, decays = [1, -0.6], [1.3, 2], [1, 0.7]
    result = ss.average(ss.load(ladder(shifts, rabis, decays, 1)), states=True)
    assert len(decomposed) < len(DETUNINGS) / 2
    drive = np.diag(rabis, 1) / 2
    jumps = [np.sqrt(decays[n]) * np.outer(np.eye(3)[0], np.eye(3)[n + 1]) for n in range(2)]
    still, moving = generator(drive + drive.T, jumps), generator(np.diag([0, *shifts]), [])
    tuning, v = generator(np.diag([0, -1, -1]), []), np.arange(-9, 9, 0.02)
    for k in range(3, len(DETUNINGS), 37):
        matrices = still + DETUNINGS[k] * tuning + v[:, None, None] * moving
        matrices[:, 0] = np.eye(3).ravel()
        states = np.linalg.solve(matrices, np.eye(9)[0])
        mean = np.average(states, 0, np.exp(-(v**2) / 2)).reshape(3, 3).T
        np.testing.assert_allclose(result.states[k], mean, atol=1e-9)
        error = result.diagnostics.errors["absorption"][k]
        assert abs(result["absorption"][k] - mean[0, 1].imag) < error + 1e-15


def test_one_point_with_a_second_steady_state_is_not_bridged():
    """Level 2 has no decay, so it is cut off where the coupling passes through zero."""
    sweep = {"Omega": DETUNINGS.tolist()}
    config = ladder([1, -0.6], [1, 2], [1, 0], 2, sweep=sweep)
    config["parameters"]["Delta"] = 0.3
    with pytest.warns(UserWarning, match="not unique at 1 of"):
        result = ss.average(ss.load(config))
    assert np.flatnonzero(np.isnan(result["absorption"])).tolist() == [ZERO]


def test_a_slow_ladder_is_condensed_whatever_its_condition(decomposed):
    levels = [1, *[-0.6] * 6], [PROBE, 5, 5, 6, 7, 8, 9], [6, *[1e-4] * 6], 30
    detunings = np.linspace(-100, 100, 12)
    config = ladder(*levels, sweep={"Delta": detunings.tolist()})
    found = ss.average(ss.load(config), engine="dense")["absorption"]
    assert_promised(found, np.array([linear_absorption(*levels, Delta) for Delta in detunings]))
    assert sum(size < 64 for size in decomposed) == len(detunings)


@pytest.mark.parametrize("engine", ["auto", "dense", "krylov"])
def test_a_shift_of_all_levels_alike_leaves_no_pole(engine):
    config = atom(
        parameters={"v": 0},
        sweep={"Delta": DETUNINGS[::6]},
        distribution={"v": {"type": "gaussian", "sigma": 2}},
    )
    config["hamiltonian"] += ["v * |g><g|", "v * |e><e|"]
    assert_promised(ss.average(config, engine=engine)["excited"], excited(DETUNINGS[::6]))
    found = ss.solve(config | {"sweep": {"v": DETUNINGS}}, engine=engine)
    assert_promised(found["excited"], excited())
