"""The paths that only long sweeps and large systems take, against QuTiP and closed forms."""

import numpy as np
import pytest
import qutip
from reference import assert_promised

import steadysweep as ss
from steadysweep.engines.krylov.basis import Subspace
from steadysweep.linalg import gmres
from steadysweep.numerics.chebyshev import interpolated

pytestmark = pytest.mark.filterwarnings("ignore:.*Fock space")


def optomechanics(mirror, cavity, points, **observables):
    return {
        "spaces": {"mirror": {"boson": mirror}, "cavity": {"boson": cavity}},
        "operators": {"a": "destroy(cavity)", "b": "destroy(mirror)"},
        "hamiltonian": [
            "-Delta*dag(a)*a + 8*dag(b)*b - 0.9*dag(a)*a*(b + dag(b))",
            "1.5*a + h.c.",
        ],
        "lindblad": ["a", "sqrt(0.05)*b", "sqrt(0.03)*dag(b)"],
        "observables": {"phonons": "dag(b)*b", **observables},
        "sweep": {"Delta": {"from": -15, "to": -4, "points": points}},
    }


def phonons(mirror, cavity, detuning):
    b = qutip.tensor(qutip.destroy(mirror), qutip.qeye(cavity))
    a = qutip.tensor(qutip.qeye(mirror), qutip.destroy(cavity))
    n = a.dag() * a
    hamiltonian = -detuning * n + 8 * b.dag() * b - 0.9 * n * (b + b.dag()) + 1.5 * (a + a.dag())
    jumps = [a, 0.05**0.5 * b, 0.03**0.5 * b.dag()]
    return qutip.expect(b.dag() * b, qutip.steadystate(hamiltonian, jumps))


@pytest.fixture
def iterating(monkeypatch):
    """Takes GMRES at a size that QuTiP can check quickly, and lists the solves that it made."""
    solves, solve = [], gmres.Gmres._solve_one

    def counted(self, *arguments, **options):
        solves.append(1)
        return solve(self, *arguments, **options)

    monkeypatch.setattr("steadysweep.engines.base.wants_iterative", lambda *given, **named: True)
    monkeypatch.setattr(gmres.Gmres, "_solve_one", counted)
    return solves


@pytest.mark.parametrize("points", [301, 20_001])
def test_iterative_sweep_is_right_between_its_shifts(iterating, points):
    """The sum is exact at each shift, so an error that is read only there looks like none."""
    result = ss.solve(optomechanics(6, 3, points), engine="krylov")
    some = np.random.default_rng(1).choice(points, 25, replace=False)
    assert iterating and result.diagnostics.direct_points == 0
    assert_promised(result["phonons"][some], [phonons(6, 3, v) for v in result["Delta"][some]])


def test_iterative_path_serves_derivatives_and_averages(iterating):
    config = optomechanics(5, 3, 101, slope="diff(phonons, Delta)")
    config["distribution"] = {"Delta": {"type": "gaussian", "sigma": 0.4}}
    for study in (ss.solve, ss.average):
        found, exact = study(config, engine="krylov"), study(config, engine="dense")
        assert_promised(found["phonons"], exact["phonons"])
        assert_promised(found["slope"], exact["slope"])
    assert iterating


def test_iterative_direct_solves(iterating):
    result = ss.solve(optomechanics(6, 3, 3), engine="direct")
    assert iterating
    assert_promised(result["phonons"], [phonons(6, 3, v) for v in result["Delta"]])


@pytest.mark.parametrize("engine", ["krylov", "direct"])
def test_lu_takes_over_where_the_iteration_fails(iterating, monkeypatch, engine):
    monkeypatch.setattr(gmres, "_CYCLES", 1)
    monkeypatch.setattr(gmres, "_RESTART", 1)
    result = ss.solve(optomechanics(6, 3, 5), engine=engine)
    assert iterating
    assert_promised(result["phonons"], [phonons(6, 3, v) for v in result["Delta"]])


@pytest.mark.parametrize("engine", ["krylov", "direct"])
def test_iterative_path_refuses_a_state_that_is_not_unique(iterating, engine):
    config = optomechanics(6, 3, 5) | {
        "hamiltonian": "-Delta*dag(a)*a + a + dag(a)",
        "lindblad": "a",
    }
    with pytest.raises(ss.NoAnswerError, match="not unique"):
        ss.solve(config, engine=engine)


@pytest.mark.parametrize(
    "v", [np.linspace(-5, 5, 50_001), np.linspace(5, -5, 30_000), np.geomspace(1e-9, 1e3, 40_000)]
)
def test_interpolation_equals_the_sum_to_rounding(v):
    poles = np.array([0.3 + 1e-6j, -2 + 0.01j, 1.7 + 1j, 4.00001234, -1e-7])

    def terms(at):
        return 1 / (at[:, None] - poles)

    calls = []
    found = interpolated(lambda at: calls.append(len(at)) or terms(at), v, poles)
    np.testing.assert_allclose(found, terms(v), rtol=1e-11)
    assert sum(calls) < len(v) / 4


def test_average_of_a_long_ladder_after_its_shared_equations_are_eliminated():
    """A stack of four or more is condensed; each point alone is not, and quadrature never is."""
    levels = 10
    config = {
        "spaces": {"atom": {"levels": levels}},
        "parameters": {"v": 0, "Delta": 0},
        "hamiltonian": [
            f"sum((1 + i/3) * |i><i+1| for i in range({levels - 1})) + h.c.",
            "(v - Delta) * |0><0| + 0.4 * v * |1><1|",
        ],
        "lindblad": [
            {"operator": "|i><i+1|", "rate": "1/(1 + 9*i)", "for": f"i in range({levels - 1})"}
        ],
        "observables": {"coherence": "rho(0, 1)", "top": f"rho({levels - 1}, {levels - 1})"},
        "sweep": {"Delta": [-3, -1, 0.5, 2, 6]},
        "distribution": {"v": {"type": "gaussian", "sigma": 4}},
    }
    found, exact = ss.average(config, engine="dense"), ss.average(config, engine="direct")
    assert found.diagnostics.direct_points == 0
    for name in config["observables"]:
        assert_promised(found[name], exact[name])


def test_a_model_that_cannot_fit_is_refused_with_a_size_that_would(monkeypatch):
    monkeypatch.setattr("steadysweep.memory.budget", lambda: 400_000_000)
    with pytest.raises(ss.InputError, match="past the memory limit") as refusal:
        ss.solve(optomechanics(11, 5, 100), engine="dense")
    assert "unknowns would fit" in refusal.value.remedy


def test_large_dropped_block_is_watched_without_an_observable_of_its_own():
    """Parity drops half of the unknowns, and loss from the cavity alone proves nothing."""
    config = {
        "spaces": {"spin": {"spin": 2}, "cavity": {"boson": 9}},
        "operators": {"a": "destroy(cavity)"},
        "hamiltonian": "dag(a)*a + Jz(spin) + g * (a + dag(a)) * Jx(spin)",
        "lindblad": ["a"],
        "observables": {"photons": "dag(a)*a"},
        "sweep": {"g": {"from": 0, "to": 0.8, "points": 81}},
    }
    with pytest.warns(UserWarning, match=r"not unique at 1 of 81 points \(g = 0\)"):
        result = ss.solve(config)
    a = qutip.tensor(qutip.qeye(5), qutip.destroy(9))
    x, z = (qutip.tensor(qutip.jmat(2, axis), qutip.qeye(9)) for axis in "xz")
    state = qutip.steadystate(a.dag() * a + z + 0.57 * (a + a.dag()) * x, [a])
    assert_promised(result["photons"][57], qutip.expect(a.dag() * a, state))


@pytest.mark.parametrize(("low", "high", "points"), [(-4, 9, 3_000), (-3, 7, 20_000)])
def test_a_basis_does_not_chase_its_spurious_poles(monkeypatch, low, high, points):
    """Under a hundred vectors span this sweep. Chasing the poles takes over a thousand."""
    config = {
        "spaces": {"c": {"boson": 50}},
        "operators": {"a": "destroy(c)"},
        "hamiltonian": ["-D*dag(a)*a + 0.1*dag(a)^2*a^2", "2*a + h.c."],
        "lindblad": ["a"],
        "observables": {"n": "dag(a)*a"},
        "sweep": {"D": {"from": low, "to": high, "points": points}},
    }
    sizes, project = [], Subspace.project
    monkeypatch.setattr(Subspace, "project", lambda self: sizes.append(self.count) or project(self))
    result, a = ss.solve(config), qutip.destroy(50)
    assert max(sizes) < 400 and result.diagnostics.direct_points < 20
    some = np.r_[np.flatnonzero(result.diagnostics.status)[:3], 0 : points : points // 6]
    undetuned = 0.1 * a.dag() ** 2 * a**2 + 2 * (a + a.dag())
    states = [qutip.steadystate(undetuned - v * a.dag() * a, [a]) for v in result["D"][some]]
    assert_promised(result["n"][some], qutip.expect(a.dag() * a, states))


def test_a_long_sweep_is_tested_for_second_states_with_nothing_to_read():
    """A cycling transition pumps into two levels, whose coherences to the rest are dropped."""
    levels = {"g": {"state": "5S1/2", "F": 2}, "e": {"state": "5P3/2", "F": 3}}
    beam = {"couples": ["g", "e"], "rabi": "4 MHz", "polarization": "sigma+"}
    beam |= {"detuning": "Delta MHz", "line": {"isotope": "Rb87", "g": 2, "e": 3}}
    found = ss.solve(
        {
            "atom": {"species": "Rb87", "levels": levels},
            "beams": {"cooling": beam},
            "sweep": {"Delta": {"from": 0, "to": 4, "points": 20_000}},
        }
    )
    expected = 4**2 / (4 * found.axes["Delta"] ** 2 + 6.0666**2 + 2 * 4**2)
    np.testing.assert_allclose(found["P_e"], expected, rtol=1e-4)  # the width has five digits
