"""Sweeps against closed forms and QuTiP."""

import re

import numpy as np
import pytest
import qutip
import reference
from reference import ENGINES, assert_promised, atom, coherence, excited
from scipy import special

import steadysweep as ss

pytestmark = pytest.mark.filterwarnings("error")
every_engine = pytest.mark.parametrize("engine", ENGINES)
DETUNINGS = np.linspace(-4, 5, 61)


@every_engine
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Delta", DETUNINGS),
        ("Delta", np.linspace(-1e7, 1e7, 41)),
        ("Delta", np.array([3.0, -1, 3, 0, 0.5])),
        ("Delta", np.array([2.0])),
        ("Omega", np.linspace(0, 5, 21)),
        ("Omega", np.geomspace(1e-8, 1e6, 57)),
        ("gamma", np.geomspace(1e-6, 1e6, 49)),
    ],
)
def test_two_level_atom(engine, name, values):
    result = ss.solve(atom(sweep={name: values}), engine=engine)
    assert_promised(result["excited"], excited(**{name: values}))
    assert_promised(result["coherence"], coherence(**{name: values}))
    assert np.isrealobj(result["excited"])


@every_engine
@pytest.mark.parametrize("perturbation", ["Omega", "gamma", "Delta"])
def test_axes_keep_their_order(engine, perturbation):
    axes = {"Omega": [0.1, 1, 2], "gamma": [0.5, 3], "Delta": DETUNINGS[::10]}
    result = ss.solve(atom(sweep=axes, perturbation=perturbation), engine=engine)
    grid = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    assert list(result.axes) == list(axes)
    assert_promised(result["coherence"], coherence(**grid))


@every_engine
@pytest.mark.parametrize(
    ("parameters", "exact"),
    [
        ({"Omega": "sqrt(x)"}, lambda x: coherence(Omega=x**0.5)),
        ({"Delta": "3 * sin(x)"}, lambda x: coherence(Delta=3 * np.sin(x))),
        ({"Delta": "x^2", "Omega": "x"}, lambda x: coherence(x**2, x)),
        ({"Delta": "abs(x - 2)", "gamma": "1 + x"}, lambda x: coherence(abs(x - 2), gamma=1 + x)),
        ({"Omega": "0.8 * exp(1j * x)"}, lambda x: coherence() * np.exp(1j * x)),
    ],
)
def test_parameters_that_enter_through_functions(engine, parameters, exact):
    x = np.linspace(0, 6, 25)
    result = ss.solve(atom(parameters=parameters, sweep={"x": x}), engine=engine)
    assert_promised(result["coherence"], exact(x))


@every_engine
@pytest.mark.parametrize("spin", [0.5, 2])
def test_bloch_magnetometer(engine, spin):
    """Equal jumps along x, y and z relax any spin at one rate; a spin 1/2 can be pumped too."""
    relaxation, pump, field = 0.02, 0.3 * (spin == 0.5), np.linspace(-2, 2, 41)
    config = {
        "spaces": {"s": {"spin": spin}},
        "hamiltonian": "B * Jy(s)",
        "lindblad": [f"sqrt({relaxation}) * J{k}(s)" for k in "xyz"] + [f"sqrt({pump}) * Jp(s)"],
        "observables": {"x": "Jx(s)", "y": "Jy(s)", "z": "Jz(s)", "purity": "purity()"},
        "sweep": {"B": field},
    }
    result = ss.solve(config, engine=engine)
    along, across = relaxation + pump, relaxation + pump / 2
    z = pump / 2 * across / (along * across + field**2)
    x = z * field / across
    for name, exact in {"x": x, "y": 0, "z": z}.items():
        np.testing.assert_allclose(result[name], exact, rtol=1e-8, atol=1e-12)
    assert_promised(result["purity"], 1 / (2 * spin + 1) + 2 * (x**2 + z**2))


def cavity(size, drive, **keys):
    return {
        "spaces": {"c": {"boson": size}},
        "operators": {"a": "destroy(c)"},
        "hamiltonian": ["-Delta * dag(a)*a", f"{drive} * a + h.c."],
        "lindblad": ["a"],
        "observables": {"a1": "a", "n": "dag(a)*a", "g2": "expect(dag(a)^2 * a^2) / n^2"},
        "sweep": {"Delta": DETUNINGS[::3]},
    } | keys


@every_engine
@pytest.mark.parametrize(("size", "drive"), [(16, 0.3), (5, 1e-3), (4, 1e-7)])
def test_driven_cavity_is_coherent(engine, size, drive):
    result = ss.solve(cavity(size, drive), engine=engine)
    field = drive / (result["Delta"] + 0.5j)
    assert_promised(result["a1"], field)
    assert_promised(result["n"], abs(field) ** 2)
    assert_promised(result["g2"], 1)


@pytest.mark.parametrize(("size", "drive"), [(4, 1), (3, 0.005), (2, 1e-4)])
def test_low_fock_space_warns(size, drive):
    """A weak drive leaves the top level nearly empty, but g2 rests on that level."""
    with pytest.warns(UserWarning, match="'c' may be cut too low.*`boson`"):
        ss.solve(cavity(size, drive))


@pytest.mark.parametrize("size", [5, 6, 8])
@pytest.mark.parametrize("thermal", [False, True])
def test_the_warning_tells_how_far_the_occupation_is_off(size, thermal):
    """The drive gives 0.64 photons, and so does the bath."""
    bath = {"lindblad": ["sqrt(1.64) * a", "sqrt(0.64) * dag(a)"]} if thermal else {}
    with pytest.warns(UserWarning, match="boson: auto") as caught:
        result = ss.solve(cavity(size, 0 if thermal else 0.4, sweep={"Delta": [0]}, **bath))
    number, percent = re.search(r"about ([\d.e-]+)(%?)", str(caught[0].message)).groups()
    told = float(number) / (100 if percent else 1)
    assert told / 4 < abs(result["n"].item() / 0.64 - 1) < 1.5 * told


def test_the_warning_is_blunt_where_the_state_presses_on_the_cut():
    with pytest.warns(UserWarning, match="Do not trust the values"):
        ss.solve(cavity(4, 1))


def test_low_fock_space_warns_under_a_wide_law():
    """The few resonant members fill the top level, and they hold all of the photons."""
    law = {"Delta": {"type": "gaussian", "sigma": 1e7, "center": 0}}
    with pytest.warns(UserWarning, match="'c' may be cut too low"):
        ss.average(cavity(4, 1, distribution=law, observables={"n": "dag(a)*a"}))


@every_engine
def test_bose_factor_that_overflows_on_its_way_to_zero(engine):
    config = atom(
        parameters={"n": "1 / (exp(1/T) - 1)", "Omega": 0},
        lindblad=["sqrt(1 + n) * |g><e|", "sqrt(n) * |e><g|"],
        sweep={"T": [1e-4, 0.1, 1e3]},
    )
    exact = special.expit(-1 / np.array([1e-4, 0.1, 1e3]))
    assert_promised(ss.solve(config, engine=engine)["excited"], exact)
    assert ss.solve(ss.load(config, set={"T": 1e-4}), engine=engine)["excited"] == 0


@every_engine
@pytest.mark.parametrize("seed", range(6))
def test_random_models_match_qutip(engine, seed):
    random = np.random.default_rng(seed)
    size, rate_swept = [2, 3, 4, 5, 7, 13][seed], seed % 3 == 1
    m = {name: reference.random_matrix(random, size, name in "HV") for name in "HVCDA"}
    config = reference.matrix_config(
        size,
        m,
        hamiltonian="H + v * V",
        lindblad=["0.5 * C", {"rate": "v" if rate_swept else 0.1, "operator": "D"}],
        observables={"mean": "A", "corner": "rho(0, 1)", "purity": "purity()"},
        sweep={"v": np.linspace(0, 3, 7)},
    )
    result = ss.solve(config, engine=engine, states=True)
    jumps = [[0.5 * m["C"], (v if rate_swept else 0.1) ** 0.5 * m["D"]] for v in result["v"]]
    hamiltonians = m["H"] + result["v"][:, None, None] * m["V"]
    states = np.array(list(map(reference.steady_state, hamiltonians, jumps)))
    np.testing.assert_allclose(result.states, states, atol=1e-9)
    assert_promised(result["mean"], np.einsum("ij,vji->v", m["A"], states))
    assert_promised(result["corner"], states[:, 0, 1])
    assert_promised(result["purity"], np.einsum("vij,vji->v", states, states))
    assert result.diagnostics.direct_points == 0 or engine in ("auto", "direct")


@every_engine
def test_tensor_product_matches_qutip(engine):
    config = {
        "spaces": {"s": {"spin": 1}, "q": {"spin": 0.5, "copies": 2}},
        "hamiltonian": [
            "w * Jz(s) + 0.4 * Jy(s) + 0.2 * sigmax(q[0]) * sigmaz(q[1])",
            "sum((i + 1) * exp(1j*i) * Jp(s) * sigmam(q[i]) for i in range(2)) + h.c.",
        ],
        "lindblad": [
            "0.3 * Jm(s)",
            {"rate": "1 + i", "operator": "sigmam(q[i])", "for": "i in range(2)"},
        ],
        "observables": {"reduced": "rho(s, 1, 0)", "pair": "sigmay(q[0]) * sigmax(q[1])"},
        "sweep": {"w": [-1, 0.2, 2]},
    }
    result = ss.solve(config, engine=engine, states=True)

    def on(place, operator):
        return qutip.expand_operator(operator, [3, 2, 2], place)

    spin, lower = {k: on(0, qutip.jmat(1, k)) for k in "yz+-"}, qutip.sigmam()
    link = spin["+"] * (on(1, lower) + 2 * np.exp(1j) * on(2, lower))
    rest = 0.4 * spin["y"] + 0.2 * on(1, qutip.sigmax()) * on(2, qutip.sigmaz()) + link + link.dag()
    jumps = [0.3 * spin["-"], on(1, lower), 2**0.5 * on(2, lower)]
    states = [qutip.steadystate(w * spin["z"] + rest, jumps) for w in result["w"]]
    np.testing.assert_allclose(result.states, [rho.full() for rho in states], atol=1e-9)
    assert_promised(result["reduced"], [rho.ptrace(0)[0, 1] for rho in states])
    pair = on(1, qutip.sigmay()) * on(2, qutip.sigmax())
    assert_promised(result["pair"], qutip.expect(pair, states))


@every_engine
def test_zero_by_symmetry_is_bounded_without_direct_solves(engine):
    observables = {"excited": "|e><e|", "dispersion": "exp(-0.7j) * |g><e| + h.c."}
    drive = "Omega / 2 * exp(-0.7j) * |g><e| + h.c."
    config = atom(hamiltonian=drive, observables=observables, sweep={"Omega": DETUNINGS})
    result = ss.solve(config, engine=engine)
    bounds = result.diagnostics.errors["dispersion"]
    assert np.all(abs(result["dispersion"]) <= bounds) and bounds.max() < 1e-11
    assert_promised(result["excited"], excited(0, DETUNINGS))
    assert result.diagnostics.direct_points == 0 or engine == "direct"


def test_undefined_values_are_nan_with_a_warning():
    config = atom(observables={"root": "sqrt(re(rho(g, e)))"}, sweep={"Delta": [-1, 1]})
    with pytest.warns(UserWarning, match="'root' is NaN at 1 of 2 points"):
        result = ss.solve(config)
    np.testing.assert_allclose(result["root"], [np.nan, coherence(1).real ** 0.5])


@pytest.mark.parametrize("engine", ["dense", "krylov"])
@pytest.mark.parametrize("others", [{}, {"Omega": [0.2, 1, 3], "gamma": [1, 2]}])
def test_saved_eigenbasis_gives_the_sweep_again(engine, others, tmp_path):
    config = atom(sweep={"Delta": DETUNINGS} | others, perturbation="Delta")
    ss.solve(config, engine=engine).save(tmp_path / "atom.h5")
    basis = ss.read(tmp_path / "atom.h5").eigenbasis
    grid = np.meshgrid(*others.values(), DETUNINGS, indexing="ij")
    exact = coherence(**dict(zip([*others, "Delta"], grid, strict=True)))
    assert_promised(reference.from_eigenbasis(basis, DETUNINGS)[..., 0, 1], exact)
    assert np.all(basis.valid_from <= -4) and np.all(basis.valid_to >= 5)


@pytest.mark.parametrize("engine", ["dense", "krylov"])
def test_eigenbasis_holds_what_no_observable_reads(engine):
    """The observable is that of a spectator, which says nothing about the swept cavity."""
    config = cavity(9, 0.5, observables={"spectator": "sigmaz(q)"}, sweep={"Delta": DETUNINGS})
    config["spaces"]["q"] = {"spin": 0.5}
    config["hamiltonian"].append("0.7 * dag(a)^2 * a^2")
    config["lindblad"].append("sigmam(q)")
    basis = ss.solve(config, engine=engine, eigenbasis=True).eigenbasis
    a, points = qutip.destroy(9), DETUNINGS[::6]
    fixed = 0.5 * (a + a.dag()) + 0.7 * a.dag() ** 2 * a**2
    exact = [reference.steady_state(fixed - x * a.dag() * a, [a]) for x in points]
    found = reference.from_eigenbasis(basis, points)[:, 1::2, 1::2]
    np.testing.assert_allclose(found, exact, atol=1e-8)


def test_missing_eigenbasis_is_explained():
    config = atom(parameters={"Delta": "x^2", "Omega": "x"}, sweep={"x": [1, 2]})
    with pytest.warns(UserWarning, match="no eigenbasis.*linearly"):
        assert ss.solve(config, eigenbasis=True).eigenbasis is None


def test_long_map_that_is_solved_point_by_point():
    """More than 8,193 rows, which is where NumPy's own unravelling of indices goes wrong."""
    x, y = np.linspace(0, 3, 97), np.linspace(0.1, 2, 103)
    parameters = {"Delta": "x * cos(y) + x^2", "Omega": "sin(y) + 1 / (1 + x)"}
    result = ss.solve(atom(parameters=parameters, sweep={"x": x, "y": y}))
    x = x[:, None]
    assert_promised(result["excited"], excited(x * np.cos(y) + x**2, np.sin(y) + 1 / (1 + x)))
