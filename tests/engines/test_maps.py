"""Maps in one shared basis, poles that are too ill-conditioned to sum, and the race."""

import numpy as np
import pytest
import qutip
import reference
from reference import assert_promised, atom, excited
from scipy import special

import steadysweep as ss
from steadysweep.engines.krylov import engine as krylov
from steadysweep.engines.krylov import map_expansion, race
from steadysweep.engines.krylov.basis import Subspace
from steadysweep.sweep import pilots

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*cut too low")
SIZE = 14
A = qutip.destroy(SIZE).full()
KERR = {
    "spaces": {"mode": {"boson": SIZE}},
    "operators": {"a": "destroy(mode)"},
    "parameters": {"Delta": 0.4, "F": 0.5, "U": 1.5, "kappa": 0.2},
    "hamiltonian": ["-Delta * dag(a)*a + U * dag(a)^2 * a^2", "F * a + h.c."],
    "lindblad": ["sqrt(kappa) * a"],
    "observables": {"n": "dag(a)*a", "g2": "expect(dag(a)^2 * a^2) / n^2", "field": "a"},
}


def kerr(Delta=0.4, F=0.5, U=1.5, kappa=0.2):
    pairs = A.T @ A.T @ A @ A
    rho = reference.steady_state(-Delta * A.T @ A + U * pairs + F * (A + A.T), [kappa**0.5 * A])
    n = np.trace(A.T @ A @ rho).real
    return {"n": n, "g2": np.trace(pairs @ rho).real / n**2, "field": np.trace(A @ rho), "rho": rho}


@pytest.fixture
def shared(monkeypatch):
    """Makes sharing look cheap. Gives the expansions that were made."""
    made, make = [], krylov.MapExpansion
    monkeypatch.setattr(krylov, "_MAP_VECTORS", 1)
    monkeypatch.setattr(krylov, "MapExpansion", lambda *a: made.append(make(*a)) or made[-1])
    return made


def assert_right_somewhere(result, count=25):
    """At random points, each value is within the tolerance and within its own estimate."""
    random = np.random.default_rng(0)
    for place in random.integers(0, result["n"].shape, (count, result["n"].ndim)):
        place = tuple(place)
        exact = kerr(
            **{name: v[k] for (name, v), k in zip(result.axes.items(), place, strict=True)}
        )
        for name, values in result.observables.items():
            off, scale = abs(values[place] - exact[name]), abs(exact[name])
            assert off < 1e-8 * max(scale, 1e-3 * abs(values).max())
            assert off < result.diagnostics.errors[name][place] + 1e-11 * scale
        if result.states is not None:
            np.testing.assert_allclose(result.states[place], exact["rho"], atol=1e-8)


@pytest.mark.parametrize(
    ("sweep", "states"),
    [
        ({"F": np.linspace(0.2, 1, 20), "Delta": np.linspace(-2, 7, 61)}, False),
        ({"Delta": np.linspace(-2, 7, 31), "U": np.linspace(0.5, 2, 12)}, True),
        (
            {"kappa": np.geomspace(0.05, 5, 5), "F": [0.3, 0.6, 1], "Delta": np.linspace(0, 5, 40)},
            False,
        ),
    ],
)
def test_map_in_one_basis(sweep, states, shared):
    result = ss.solve(KERR | {"sweep": sweep}, engine="krylov", eigenbasis=False, states=states)
    assert len(shared) == 1 and shared[0].pole_count < SIZE**2
    assert_right_somewhere(result)


def test_narrow_line_that_no_snapshot_is_near(shared):
    """A dark resonance crosses the map's diagonal, a thousand times narrower than the line."""
    x, y = np.linspace(-2, 2, 17), np.linspace(-2, 2, 33) + 3e-4
    config = {
        "spaces": {"atom": {"levels": ["a", "b", "e"]}},
        "hamiltonian": ["x * |a><a| + y * |b><b|", "0.02 * |a><e| + 0.015 * |b><e| + h.c."],
        "lindblad": ["|a><e|", "|b><e|", "sqrt(1e-5) * |a><b|"],
        "observables": {"excited": "|e><e|"},
        "sweep": {"x": x, "y": y},
    }
    result = ss.solve(config, engine="krylov", eigenbasis=False)
    unit = np.eye(3)
    jumps = [
        np.outer(unit[0], unit[2]),
        np.outer(unit[1], unit[2]),
        1e-5**0.5 * np.outer(unit[0], unit[1]),
    ]
    coupling = np.outer([0.02, 0.015, 0], unit[2])
    states = [
        reference.steady_state(np.diag([a, b, 0]) + coupling + coupling.T, jumps)
        for a in x[::8]
        for b in y
    ]
    assert shared
    assert_promised(result["excited"][::8].ravel(), np.array(states)[:, 2, 2].real)


def test_values_too_small_for_a_shared_basis_are_solved_again(shared):
    sweep = {"F": np.geomspace(1e-6, 1e-4, 9), "Delta": np.linspace(-1, 2, 12)}
    result = ss.solve(
        KERR | {"sweep": sweep, "observables": KERR["observables"]},
        engine="krylov",
        eigenbasis=False,
    )
    detuning = result["Delta"] + 0.1j
    assert shared
    np.testing.assert_allclose(result["g2"][0], abs(detuning / (detuning - 1.5)) ** 2, rtol=1e-8)


def test_basis_that_is_cut_short_leaves_the_rest_to_other_solves(shared, monkeypatch):
    monkeypatch.setattr(map_expansion, "most_vectors", lambda unknowns, memory: 5)
    sweep = {"F": np.linspace(0.2, 1, 9), "Delta": np.linspace(-2, 7, 30)}
    assert_right_somewhere(ss.solve(KERR | {"sweep": sweep}, engine="krylov", eigenbasis=False))


def test_basis_that_leaves_out_too_much_takes_finer_directions(shared, monkeypatch):
    monkeypatch.setattr(map_expansion, "_STATE_SHARE", 1e3)
    sweep = {"F": np.linspace(0.2, 1, 20), "Delta": np.linspace(-2, 7, 61)}
    config = KERR | {"sweep": sweep, "observables": {"n": "dag(a)*a"}}
    monkeypatch.setattr(krylov, "KrylovExpansion", None)  # no line may need one of its own
    assert_right_somewhere(ss.solve(config, engine="krylov", eigenbasis=False))


def test_map_that_keeps_its_eigenbasis_shares_nothing(shared):
    sweep = {"Omega": np.linspace(0.2, 1, 9), "Delta": np.linspace(-2, 2, 30)}
    result = ss.solve(atom(sweep=sweep), engine="krylov")
    assert not shared and result.eigenbasis is not None
    assert_promised(result["excited"], excited(result["Delta"], result["Omega"][:, None]))


def test_pilots_find_the_axis_with_few_poles(monkeypatch):
    monkeypatch.setattr(pilots, "_FROM_SECONDS", 0.0)
    monkeypatch.setattr(krylov, "FEWEST_LINES", 10**6)
    sweep = {"F": np.linspace(0.5, 0.51, 12), "Delta": np.linspace(-2, 14, 13)}
    result = ss.solve(KERR | {"sweep": sweep}, engine="krylov", eigenbasis=False)
    assert result.diagnostics.details["perturbation"] == "F"
    assert_right_somewhere(result, 8)


@pytest.mark.parametrize("engine", ["auto", "dense", "krylov"])
def test_laser_needs_no_direct_solves(engine):
    """Its poles are so ill-conditioned that their sum has no correct digit."""
    size, pumps = 45, np.linspace(0.05, 15, 300)
    config = {
        "spaces": {"mode": {"boson": size}, "atom": {"levels": ["g", "e"]}},
        "operators": {"a": "destroy(mode)"},
        "hamiltonian": "0.3 * a * |e><g| + h.c.",
        "lindblad": ["sqrt(0.05) * a", "sqrt(pump) * |e><g|"],
        "observables": {"n": "dag(a)*a", "slope": "diff(n, pump)"},
        "sweep": {"pump": pumps},
    }
    result = ss.solve(config, engine=engine)
    assert result.diagnostics.direct_points < 30 and result.eigenbasis is None
    a, up = qutip.destroy(size) & qutip.qeye(2), qutip.qeye(size) & qutip.create(2)

    def photons(pump):
        rho = qutip.steadystate(0.3 * (a * up + (a * up).dag()), [0.05**0.5 * a, pump**0.5 * up])
        return qutip.expect(a.dag() * a, rho)

    assert_promised(result["n"][[3, 70, 150, 299]], [photons(p) for p in pumps[[3, 70, 150, 299]]])
    slope = (photons(pumps[70] + 1e-4) - photons(pumps[70] - 1e-4)) / 2e-4
    assert result["slope"][70] == pytest.approx(slope, rel=1e-6)


def test_expansion_that_loses_its_race_stops(monkeypatch):
    """Its rounds are made to look dear. No later strategy may then expand again."""
    spaces, make = [], Subspace.__init__
    monkeypatch.setattr(Subspace, "__init__", lambda *a: spaces.append(a[0]) or make(*a))
    monkeypatch.setattr(race, "round_seconds", lambda unknowns, vectors: 1e3)
    monkeypatch.setattr("steadysweep.engines.registry.ENGINES", [krylov.KrylovEngine()])
    result = ss.solve(KERR | {"sweep": {"Delta": np.linspace(-2, 14, 400)}})
    assert [len(space.shifts) for space in spaces] == [1] and result.diagnostics.direct_points > 100
    assert_right_somewhere(result, 8)


def test_doppler_average_that_needs_most_of_its_poles():
    """Many Doppler-free lines crowd about zero velocity, so the error stays flat for long."""
    size, sigma, random = 18, 170, np.random.default_rng(1)
    manifold = np.arange(size) // 6
    coupling = random.normal(size=(size, size)) * 6 * (manifold[:, None] + 1 == manifold)
    hamiltonian = np.diag(random.normal(size=size) * 5) + coupling + coupling.T
    shift, unit = np.diag(np.array([0, 8.0, -5.0])[manifold]), np.eye(size)
    rates = np.array([0.6, 38, 0.6])[manifold]
    matrices = {"h": hamiltonian, "k": shift, "top": np.diag(1.0 * (manifold == 2))}
    matrices |= {
        f"c{i}": rates[i] ** 0.5 * np.outer(unit[(i + 1) % 6], unit[i]) for i in range(size)
    }
    jumps = [name for name in matrices if name[0] == "c"]
    config = reference.matrix_config(size, matrices, hamiltonian="h + v*k", lindblad=jumps)
    config |= {"observables": {"upper": "top"}, "parameters": {"v": 0}}
    config["distribution"] = {"v": {"type": "gaussian", "sigma": sigma}}
    result = ss.average(config, engine="krylov")

    # The Faddeeva function at each pole of QuTiP's Lindbladian, with the trace in its first row.
    offset = reference.generator(hamiltonian, [matrices[name] for name in jumps])
    slope, first = reference.generator(shift, []), np.eye(size**2)[0]
    offset[0], slope[0] = unit.ravel(), 0
    state, moving = np.linalg.solve(offset, first), np.flatnonzero(slope.diagonal())
    columns = np.linalg.solve(offset, slope[:, moving])
    eigenvalues, vectors = np.linalg.eig(columns[moving])
    weights = (matrices["top"].ravel() @ columns @ vectors) * np.linalg.solve(
        vectors, state[moving]
    )
    z = -1 / (eigenvalues * sigma * 2**0.5)
    side = np.sign(z.imag)
    resolvents = side * 1j * (np.pi / 2) ** 0.5 / sigma * special.wofz(side * z) / eigenvalues
    exact = matrices["top"].ravel() @ state - weights @ ((1 - resolvents) / eigenvalues)
    assert not result.diagnostics.direct_points
    assert_promised(result["upper"], exact.real)
