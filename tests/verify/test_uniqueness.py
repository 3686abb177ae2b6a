"""Several steady states get no number, unless `initial` chooses one. A slow mode is solved."""

import warnings

import numpy as np
import pytest
import qutip
import reference
from reference import ENGINES, assert_promised, atom, excited
from scipy import stats

import steadysweep as ss

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.parametrize("engine", ENGINES)]
PAIR = {
    "spaces": {"q": {"spin": 0.5, "copies": 2}},
    "operators": {"S": "sigmam(q[0]) + sigmam(q[1])", "n0": "sigmap(q[0]) * sigmam(q[0])"},
    "parameters": {"Omega": 0.7, "split": 0, "Delta": 0.2},
    "hamiltonian": ["Omega * S + h.c.", "split * n0 + Delta * (Jz(q[0]) + Jz(q[1]))"],
    "lindblad": ["S"],
    "observables": {"first": "n0"},
}
_ONE, _LOWER = np.eye(2), qutip.sigmam().full()
FIRST = np.kron(_LOWER.T @ _LOWER, _ONE)


def pair_model(Omega=0.7, split=0, Delta=0.2):
    lower, z = (np.kron(m, _ONE) + np.kron(_ONE, m) for m in (_LOWER, np.diag([0.5, -0.5])))
    return Omega * (lower + lower.T) + split * FIRST + Delta * z, [lower]


def relaxed(**parameters):
    return np.trace(FIRST @ reference.relaxed_state(*pair_model(**parameters), FIRST)).real


def enlarged(config, large):
    """With a spectator that takes the model past the size at which sparse solvers start."""
    if not large:
        return config
    return config | {
        "spaces": config["spaces"] | {"big": {"spin": 2}},
        "hamiltonian": [*config["hamiltonian"], "0.6 * Jx(big) + 0.3 * Jz(big)^2"],
        "lindblad": [*config["lindblad"], "Jm(big)"],
    }


both_sizes = pytest.mark.parametrize("large", [False, True])


@both_sizes
def test_nowhere_unique(engine, large):
    with pytest.raises(ss.NoAnswerError, match=r"(?s)not unique.*`initial`"):
        ss.solve(enlarged(PAIR, large) | {"sweep": {"Omega": [0.1, 0.5, 2]}}, engine=engine)


def test_no_dissipation(engine):
    with pytest.raises(ss.NoAnswerError, match="not unique"):
        ss.solve(atom(lindblad=[], sweep={"Delta": [0, 1]}), engine=engine)


@pytest.mark.parametrize(
    ("large", "shift", "count"), [(False, 0, 5), (False, 0.375, 257), (False, 1, 9), (True, 0.5, 5)]
)
def test_isolated_point(engine, large, shift, count):
    x = np.linspace(-1, 1, count)
    config = enlarged(PAIR, large) | {"sweep": {"x": x}}
    config["parameters"] = PAIR["parameters"] | {"split": f"x - {shift}"}
    with pytest.warns(UserWarning, match=f"not unique at 1 of {count} points .x = {shift}."):
        result = ss.solve(config, engine=engine, states=True)
    good = x != shift
    assert np.isnan(result["first"][~good]).all() and np.isnan(result.states[~good]).all()
    assert_promised(result["first"][good], [relaxed(split=each - shift) for each in x[good]])


@both_sizes
@pytest.mark.parametrize("in_rate", [False, True])
def test_second_state_in_a_block_without_populations(engine, large, in_rate):
    """Flips about x keep sigma_x. Only the field, or the second jump, makes it decay."""
    config = {
        "spaces": {"q": {"spin": 0.5}},
        "hamiltonian": [] if in_rate else ["(x - 0.5) * sigmaz(q)"],
        "lindblad": ["sigmax(q)", *[{"rate": "x - 0.5", "operator": "sigmaz(q)"}] * in_rate],
        "observables": {"up": "sigmap(q) * sigmam(q)"},
        "sweep": {"x": np.linspace(0.5, 2.5, 9) - (not in_rate)},
    }
    with pytest.warns(UserWarning, match=r"not unique at 1 of 9 points \(x = 0.5\)"):
        result = ss.solve(enlarged(config, large), engine=engine)
    np.testing.assert_allclose(result["up"], np.where(result["x"] == 0.5, np.nan, 0.5), rtol=1e-8)


@both_sizes
def test_line_of_a_map(engine, large):
    config = enlarged(PAIR, large) | {"sweep": {"split": [0, 1], "Delta": [-1, 0, 2]}}
    with pytest.warns(UserWarning, match="not unique at 3 of 6 points"):
        result = ss.solve(config | {"perturbation": "Delta"}, engine=engine)
    assert np.isnan(result["first"][0]).all()
    assert_promised(result["first"][1], [relaxed(split=1, Delta=x) for x in (-1, 0, 2)])


@pytest.mark.parametrize(("large", "leak"), [(True, 1e-6), (False, 1e-12), (False, 1e-18)])
def test_slow_mode_is_solved(engine, large, leak):
    config = atom(
        spaces={"atom": {"levels": ["g", "e", "shelf"]}},
        lindblad=["|g><e|", f"sqrt({leak}) * |shelf><e|", f"sqrt({leak}) * |g><shelf|"],
        sweep={"Delta": np.linspace(-3, 3, 7)},
    )
    result = ss.solve(enlarged(config, large), engine=engine)
    unshelved = excited(result["Delta"], gamma=1 + leak)
    assert_promised(result["excited"], unshelved / (1 + unshelved))


@both_sizes
@pytest.mark.parametrize("name", ["Omega", "split"])
def test_initial_chooses_the_state(engine, large, name):
    """The invariants change at 0: the drive frees more of them, and only `split` breaks all."""
    values = np.linspace(-1, 2, 7)
    config = enlarged(PAIR, large) | {"initial": "3 * n0", "sweep": {name: values}}
    result = ss.solve(config, engine=engine)
    assert_promised(result["first"], [relaxed(**{name: x}) for x in values])


@pytest.mark.parametrize("split", [1e-7, 1e-12])
def test_initial_does_not_take_a_slow_mode_for_an_invariant(engine, split):
    """The singlet leaks at a rate split^2, so the state is unique, and a refusal is fair too."""
    config = PAIR | {"initial": "n0", "sweep": {"split": [split, 1]}}
    with warnings.catch_warnings(record=True, action="always") as said:
        result = ss.solve(config, engine=engine)
    off = abs(result["first"][0] - 0.4626064)
    assert off < 1e-5 or (said and not off > result.diagnostics.errors["first"][0])


DARK = {
    "spaces": {"atom": {"levels": ["a", "b", "e"]}},
    "parameters": {"x": 1},
    "lindblad": ["|a><e|", "sqrt(x) * |b><e|"],
    "observables": {"share": "|b><b|"},
    "initial": "|e><e|",
}


def test_invariants_that_change_at_every_point(engine):
    x = np.linspace(0, 4, 9)
    assert_promised(ss.solve(DARK | {"sweep": {"x": x}}, engine=engine)["share"], x / (1 + x))


def test_initial_gives_the_mean_of_an_undamped_oscillation(engine):
    result = ss.solve(
        atom(lindblad=[], initial="|g><g|", sweep={"Delta": [0, 1, 2]}), engine=engine
    )
    assert_promised(result["excited"], 0.32 / (0.64 + result["Delta"] ** 2))


def test_initial_under_an_average(engine):
    law = {"Delta": {"type": "uniform", "from": -1, "to": 2}}
    result = ss.average(PAIR | {"initial": "n0", "distribution": law}, engine=engine)
    exact = reference.mean_over(lambda x: relaxed(Delta=x), stats.uniform(-1, 3))
    assert_promised(result["first"], exact)


def test_changing_invariants_under_an_average(engine):
    law = {"x": {"type": "uniform", "from": 0, "to": 2}}
    result = ss.average(DARK | {"distribution": law}, engine=engine)
    assert_promised(result["share"], 1 - np.log(3) / 2)


@pytest.mark.parametrize("Omega", [0.7, 0.5, 0.9, 1.3])
def test_isolated_point_does_not_spoil_an_average(engine, Omega):
    """Rounding decides whether the nodes crowd about the point, so several drives are tried."""
    law = {"split": {"type": "uniform", "from": -1, "to": 1}}
    parameters = PAIR["parameters"] | {"Omega": Omega}
    result = ss.average(PAIR | {"distribution": law, "parameters": parameters}, engine=engine)
    nodes, weights = np.polynomial.legendre.leggauss(40)
    exact = weights @ [relaxed(Omega=Omega, split=x) for x in nodes] / 2
    assert_promised(result["first"], exact)


@pytest.mark.parametrize(
    "law",
    [
        {"Delta": {"type": "gaussian", "sigma": 1}},
        {"split": {"type": "gaussian", "sigma": 0}},
        {"split": {"type": "samples", "file": "splits.csv"}},
    ],
)
def test_average_with_weight_on_ambiguous_states(engine, law, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "splits.csv").write_text("split\n-1\n0\n0.5\n2\n3\n")
    with pytest.raises(ss.NoAnswerError, match="not unique"):
        ss.average(PAIR | {"distribution": law}, engine=engine)


FLIPPED = {  # sigma_x, which no population is joined to, is kept at x = 0 and decays elsewhere
    "spaces": {"q": {"spin": 0.5}},
    "parameters": {"x": 0},
    "hamiltonian": "x * sigmaz(q)",
    "lindblad": "sigmax(q)",
    "observables": {"kept": "sigmax(q)"},
}


def test_one_sample_with_an_invariant(engine, tmp_path):
    (tmp_path / "x.csv").write_text("x\n-1\n0\n1\n2\n3\n")
    config = FLIPPED | {"distribution": {"x": {"type": "samples", "file": str(tmp_path / "x.csv")}}}
    assert_promised(ss.average(config | {"initial": "1 + sigmax(q)"}, engine=engine)["kept"], 0.2)
    with pytest.raises(ss.NoAnswerError, match="not unique"):
        ss.average(config, engine=engine)


def test_zero_width_on_an_invariant(engine):
    law = {"x": {"type": "gaussian", "sigma": "w"}}
    config = FLIPPED | {"initial": "1 + sigmax(q)", "distribution": law, "sweep": {"w": [0, 1]}}
    assert_promised(ss.average(config, engine=engine)["kept"], np.array([1, 0]))


MODULATED = PAIR | {
    "hamiltonian": [*PAIR["hamiltonian"], "0.5 * cos(3*t) * S + h.c."],
    "floquet": {"frequency": 3},
    "sweep": {"Delta": [0, 1]},
}


def test_periodic_state_that_is_not_unique(engine):
    with pytest.raises(ss.NoAnswerError, match="not unique"):
        ss.solve(MODULATED, engine=engine)


def test_initial_under_a_periodic_drive(engine):
    """The singlet keeps its quarter, and the triplet is a driven spin 1."""
    result = ss.solve(MODULATED | {"initial": "n0"}, engine=engine)
    x, z, lower = (qutip.jmat(1, k).full() for k in "xz-")
    for detuning, found in zip(result["Delta"], result["first"], strict=True):
        states = reference.periodic_state(
            lambda t, detuning=detuning: ((1.4 + np.cos(3 * t)) * x + detuning * z, [lower]), 3
        )
        assert_promised(found, 0.5 + 0.75 * np.trace(z @ states.mean(axis=0)).real / 2)


def test_start_under_a_periodic_rate(engine):
    """Where the atom ends up depends on the rates during its decay, and so on their phase at 0."""
    jumps = ["|a><e|", {"rate": "x * (1 + sin(t))", "operator": "|b><e|"}]
    result = ss.solve(DARK | {"lindblad": jumps, "floquet": {"frequency": 1}}, engine=engine)
    lost = reference.mean_over(lambda t: np.exp(np.cos(t) - 1), stats.expon(scale=0.5)) / 2
    assert_promised(result["share"], 1 - lost)


def test_a_jump_whose_rate_underflows_proves_nothing(engine):
    config = {"spaces": {"atom": {"levels": ["g", "e"]}}, "lindblad": ["1e-320 * |g><e|"]}
    with pytest.raises(ss.NoAnswerError, match="not unique"):
        ss.solve(config, engine=engine)
    config["lindblad"].append("|e><g|")
    assert ss.solve(config, engine=engine)["P_e"] == 1
