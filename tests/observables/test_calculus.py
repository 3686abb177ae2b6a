"""Derivatives to third order against a Lindbladian solved in 60 digits."""

from functools import cache

import mpmath as mp
import numpy as np
import pytest

import steadysweep as ss

pytestmark = pytest.mark.filterwarnings("error")
ENGINES = ["auto", "dense", "krylov", "direct"]

# Delta and gamma enter linearly, power through one function, and phi and theta through two.
VALUES = {"Delta": 0.3, "gamma": 0.7, "power": 1.3, "phi": 0.4, "theta": 0.9}
LADDER = {
    "spaces": {"atom": {"levels": ["g", "e", "r"]}},
    "parameters": {**VALUES, "Omega": "sqrt(power)"},
    "hamiltonian": [
        "-Delta * |e><e| + (0.5 - 2*Delta) * |r><r|",
        "Omega/2 * |e><g| + 0.8 * exp(1j*phi) * |r><e| + 0.2 * |r><g| + h.c.",
    ],
    "lindblad": [
        {"rate": "gamma", "operator": "|g><e|"},
        "cos(theta) * |e><r| + sin(theta) * |g><r|",
    ],
}
OBSERVABLES = {
    "|e><e|": lambda rho, p: rho[1, 1].real,
    "rho(g, r)": lambda rho, p: rho[0, 2],
    "im(rho(e, g)) / (Omega * rho(r, r))": lambda rho, p: (
        rho[1, 0].imag / mp.sqrt(p["power"]) / rho[2, 2].real
    ),
    "purity()": lambda rho, p: mp.fsum(abs(entry) ** 2 for entry in rho),
    "arg(rho(e, r)) + Delta^2 * log(abs(rho(g, e)))": lambda rho, p: (
        mp.arg(rho[1, 2]) + p["Delta"] ** 2 * mp.log(abs(rho[0, 1]))
    ),
}


@cache
def ladder_state(delta, gamma, power, phi, theta):
    h = np.full((3, 3), mp.mpf(0))
    h[1, 0], h[2, 1], h[2, 0] = mp.sqrt(power) / 2, mp.mpf(0.8) * mp.expj(phi), mp.mpf(0.2)
    h = h + np.vectorize(mp.conj)(h).T + np.diag([0, -delta, 0.5 - 2 * delta])
    jumps, one = np.full((2, 3, 3), mp.mpf(0)), np.eye(3, dtype=int)
    jumps[0, 0, 1], jumps[1, 1, 2], jumps[1, 0, 2] = mp.sqrt(gamma), mp.cos(theta), mp.sin(theta)
    matrix = -1j * (np.kron(h, one) - np.kron(one, h.T))
    for c in jumps:
        matrix = matrix + np.kron(c, c) - (np.kron(c.T @ c, one) + np.kron(one, c.T @ c)) / 2
    matrix[0] = one.ravel()
    rho = mp.lu_solve(mp.matrix(matrix.tolist()), mp.matrix([1] + [0] * 8))
    return mp.matrix([list(rho[k : k + 3]) for k in (0, 3, 6)])


@cache
def exact(observable, by, axis, value):
    """Central differences with a step of 1e-12 in 60 digits are good to about 20."""

    def differenced(point, rest):
        if not rest:
            return OBSERVABLES[observable](ladder_state(*point.values()), point)
        step = mp.mpf(2) ** -40
        up, down = ({**point, rest[0]: point[rest[0]] + s} for s in (step, -step))
        return (differenced(up, rest[1:]) - differenced(down, rest[1:])) / (2 * step)

    with mp.workdps(60):
        return complex(differenced({k: mp.mpf(v) for k, v in (VALUES | {axis: value}).items()}, by))


def written(observable, by):
    if len(set(by)) == 1:
        return f"diff({observable}, {by[0]}, {len(by)})"
    return f"diff({written(observable, by[1:])}, {by[0]})"


def assert_derivatives(axis, orders, engine):
    wanted = [(observable, by) for observable in OBSERVABLES for by in orders]
    observables = {f"x{k}": written(*each) for k, each in enumerate(wanted)}
    sweep = {axis: {"from": 0.25, "to": 2.25, "points": 33}}
    result = ss.solve(LADDER | {"observables": observables, "sweep": sweep}, engine=engine)
    for name, (observable, by) in zip(observables, wanted, strict=True):
        expected = [exact(observable, by, axis, value) for value in (0.25, 2.0)]
        found = result[name][[0, 28]]
        np.testing.assert_allclose(found, expected, 1e-8, err_msg=observables[name])
        assert np.iscomplexobj(found) == (observable == "rho(g, r)")
    return result


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", VALUES)
def test_in_the_swept_parameter(name, engine):
    result = assert_derivatives(name, [(name,) * n for n in (1, 2, 3)], engine)
    if engine != "auto" and name in ("Delta", "gamma", "power"):
        assert result.diagnostics.engine == engine


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", ["gamma", "power", "phi", "theta"])
def test_in_a_parameter_that_is_not_swept(name, engine):
    assert_derivatives("Delta", [(name,) * n for n in (1, 2, 3)], engine)


@pytest.mark.parametrize("engine", ENGINES)
def test_mixed_orders(engine):
    orders = [("Delta", "power"), ("phi", "Delta", "Delta"), ("theta", "gamma", "power")]
    assert_derivatives("Delta", orders, engine)


def test_a_derived_parameter_moves_alone_and_with_its_source():
    observables = {"own": "diff(|e><e|, Omega)", "mixed": "diff(own, power)"}
    result = ss.solve(LADDER | {"observables": observables})
    first, second = (exact("|e><e|", ("power",) * n, "Delta", 0.3).real for n in (1, 2))
    omega = np.sqrt(1.3)
    assert result["own"] == pytest.approx(2 * omega * first, rel=1e-10)
    assert result["mixed"] == pytest.approx(first / omega + 2 * omega * second, rel=1e-10)


def test_a_size_has_no_derivative():
    cavity = {
        "spaces": {"c": {"boson": "N"}},
        "parameters": {"N": 4},
        "lindblad": ["destroy(c)"],
        "observables": {"slope": "diff(number(c), N)"},
    }
    with pytest.raises(ss.InputError, match="'N', which therefore cannot be differentiated"):
        ss.solve(cavity)


@pytest.mark.parametrize(
    ("axis", "observable"),
    [("power", "diff(im(rho(g, e)), power)"), ("Delta", "diff(abs(Delta) * |e><e|, Delta)")],
)
def test_a_point_with_no_derivative_is_named(axis, observable):
    config = LADDER | {"observables": {"slope": observable}}
    with pytest.warns(UserWarning, match=f"'slope' has no derivative.*{axis} = 0"):
        result = ss.solve(config | {"sweep": {axis: [0, 1, 2]}})
    assert np.isnan(result["slope"]).tolist() == [True, False, False]
    with pytest.raises(ss.NoAnswerError, match="no derivative"):
        ss.solve(config | {"sweep": {axis: [0]}})
