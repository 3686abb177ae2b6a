"""Entropy, purity, negativity and concurrence, against closed forms and QuTiP."""

import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose
from reference import assert_promised, random_matrix, steady_state
from scipy.integrate import quad_vec
from scipy.special import entr

import steadysweep as ss

SINGLET = np.array([0, 1, -1, 0]) / 2**0.5
MEASURES = {
    "S": "entropy()",
    "S_a": "entropy(a)",
    "P": "purity(b)",
    "N": "negativity(a)",
    "C": "concurrence(a, b)",
}


def mixture(first, second, observables=MEASURES, **more):
    """Two qubits that are reset to share * first + (1 - share) * second."""
    operators, jumps = {}, []
    for rate, rho in (("share", first), ("1 - share", second)):
        for weight, ket in zip(*(part.T for part in np.linalg.eigh(rho)), strict=True):
            for bra in np.eye(4) if weight > 1e-12 else ():
                operators[name := f"J{len(jumps)}"] = {"matrix": weight**0.5 * np.outer(ket, bra)}
                jumps.append({"rate": rate, "operator": name})
    spaces = {"a": {"spin": 0.5}, "b": {"spin": 0.5}}
    return {
        "spaces": spaces,
        "operators": operators,
        "lindblad": jumps,
        "observables": observables,
    } | more


def werner(observables=MEASURES, **more):
    return mixture(np.outer(SINGLET, SINGLET), np.eye(4) / 4, observables, **more)


def werner_measures(p):
    entropy, concurrence = (
        entr((1 + 3 * p) / 4) + 3 * entr((1 - p) / 4),
        np.maximum(0, 1.5 * p - 0.5),
    )
    return {"S": entropy, "S_a": np.log(2), "P": 0.5, "N": concurrence / 2, "C": concurrence}


def by_qutip(rho, sizes):
    """MEASURES, where a is the first space and b the last."""
    rho, last = qutip.Qobj(rho, dims=[sizes, sizes]), len(sizes) - 1
    return {
        "S": qutip.entropy_vn(rho),
        "S_a": qutip.entropy_vn(rho.ptrace(0)),
        "P": rho.ptrace(last).purity(),
        "N": -qutip.partial_transpose(rho, [1] + [0] * last).eigenenergies().clip(None, 0).sum(),
        "C": qutip.concurrence(rho.ptrace([0, last])),
    }


def assert_covered(result, exact):
    for name, values in exact.items():
        errors = result.diagnostics.errors[name]
        assert np.all(abs(result[name] - values) <= errors + 2e-16), name
        assert np.all(errors < 1e-9), name


@pytest.mark.parametrize("engine", ["auto", "krylov", "direct"])
def test_a_werner_state_from_mixed_through_the_threshold_to_pure(engine):
    shares = np.array([0, 0.2, 1 / 3, 1 / 3 + 1e-9, 0.7, 1 - 1e-6, 1 - 2.0**-40, 1])
    result = ss.solve(werner(sweep={"share": list(shares)}), engine=engine)
    assert_covered(result, werner_measures(shares))
    assert result["C"][1] == result.diagnostics.errors["C"][1] == 0


def test_a_pure_product_state_has_zeros_and_no_warning():
    ket = np.kron([0.6, 0.8j], [0.28, 0.96])
    config = mixture(np.outer(ket, ket.conj()), np.eye(4), parameters={"share": 1})
    result = ss.solve(config)
    assert_covered(result, {"S": 0, "S_a": 0, "P": 1, "N": 0, "C": 0})
    assert not result.diagnostics.warnings


def test_a_concurrence_that_rests_on_the_root_of_a_tiny_population():
    shares, first = np.array([0, 1e-20, 1e-12, 0.1]), np.diag([0, 0, 0, 1.0])
    second = (np.outer(SINGLET, SINGLET) + np.diag([1.0, 0, 0, 0])) / 2
    result = ss.solve(mixture(first, second, {"C": MEASURES["C"]}, sweep={"share": list(shares)}))
    exact = ((1 - shares) / 2 - np.sqrt(2 * shares * (1 - shares))).clip(0)
    assert np.all(abs(result["C"] - exact) <= result.diagnostics.errors["C"] + 2e-16)
    assert_promised(result["C"], exact)


def test_an_average_reads_the_mean_state():
    law = {"share": {"type": "uniform", "from": 0.1, "to": 0.9}}
    assert_covered(ss.average(werner(distribution=law)), werner_measures(0.5))


def three_parts(observables, **more):
    random = np.random.default_rng(5)
    h, v = (random_matrix(random, 12, hermitian=True) for _ in range(2))
    target = np.zeros(12, complex)
    target[[0, 7, 3]] = 0.7, 0.7j, 0.1
    jumps = [3 * np.outer(target, bra) for bra in np.eye(12)]
    matrices = {"H": h, "V": v} | {f"J{k}": jump for k, jump in enumerate(jumps)}
    config = {
        "spaces": {"a": {"spin": 0.5}, "m": {"levels": 3}, "b": {"levels": 2}},
        "operators": {name: {"matrix": matrix} for name, matrix in matrices.items()},
        "hamiltonian": "H + x * V",
        "lindblad": [f"J{k}" for k in range(12)],
        "observables": observables,
    }
    return config | more, lambda x: (h + x * v, jumps)


def test_three_parts_and_the_slopes_agree_with_qutip():
    slopes = {f"d{name}": f"diff({name}, x)" for name in MEASURES}
    config, model = three_parts(MEASURES | slopes, sweep={"x": [0.3, 2]})
    result = ss.solve(config)
    for k, x in enumerate((0.3, 2)):
        below, at, above = (
            by_qutip(steady_state(*model(x + h)), [2, 3, 2]) for h in (-1e-4, 0, 1e-4)
        )
        assert at["C"] > 0.1
        for name in MEASURES:
            assert_allclose(result[name][k], at[name], rtol=1e-9)
            assert_allclose(result[f"d{name}"][k], (above[name] - below[name]) / 2e-4, rtol=2e-6)


@pytest.mark.parametrize("wave", ["cos(2*t)", "sign(cos(2*t))"])  # the second is propagated
def test_under_a_periodic_drive_each_is_a_function_of_time(wave):
    # The drive only turns the phase of a qubit, to and fro, and the pair is reset to a singlet.
    later = {f"later_{name}": f"at({name}, 0.125 * pi)" for name in MEASURES}
    drive = {"hamiltonian": f"0.3 * {wave} * sigmaz(a)", "floquet": {"frequency": 2}}
    result = ss.solve(werner(MEASURES | later, parameters={"share": 0.9}, **drive))

    def turned(t):
        return np.sin(2 * t) / 2 if wave[0] == "c" else np.arcsin(np.sin(2 * t)) / 2

    def coherence(t):
        def memory(s):
            return np.exp(-s + 0.6j * (turned(t) - turned(t - s)))

        kinks = [(t - edge) % np.pi for edge in (np.pi / 4, 3 * np.pi / 4)]
        return quad_vec(memory, 0, np.pi, points=kinks, epsabs=1e-13)[0] / -np.expm1(-np.pi)

    def measures(t):
        size = 0.45 * abs(coherence(t))
        entropy = 2 * entr(0.025) + entr(0.475 + size) + entr(0.475 - size)
        return np.array([entropy, np.log(2), 0.5, size - 0.025, 2 * size - 0.05])

    mean = quad_vec(measures, np.pi / 4, 3 * np.pi / 4, epsabs=1e-11)[0] * 2 / np.pi
    assert_allclose([result[name] for name in MEASURES], mean, rtol=1e-8)
    assert_allclose([result[name] for name in later], measures(np.pi / 8), rtol=1e-8)


def test_the_slope_is_zero_where_the_state_is_separable():
    observables = {name: f"diff({MEASURES[name]}, share)" for name in "NC"}
    result = ss.solve(werner(observables, sweep={"share": [0.1, 0.6, 0.999]}))
    assert_covered(result, {"N": [0, 0.75, 0.75], "C": [0, 1.5, 1.5]})


def test_fermion_modes_that_lie_apart_have_the_entropy_of_their_correlation_matrix():
    pairs = {f"c{i}{j}": f"create(c[{i}]) * destroy(c[{j}])" for i in (0, 2) for j in (0, 2)}
    config = {
        "spaces": {"c": {"fermion": 3}},
        "hamiltonian": "create(c[0]) * (destroy(c[1]) + 0.6j * destroy(c[2]))"
        " + create(c[1]) * destroy(c[2]) + h.c.",
        "lindblad": ["create(c[0])", "destroy(c[2])"],
        "observables": pairs | {"S": "entropy(c[2], c[0])", "all": "entropy(c) - entropy()"},
    }
    result = ss.solve(config)
    filling = np.linalg.eigvalsh(np.reshape([result[name] for name in pairs], (2, 2)))
    assert_allclose(result["S"], (entr(filling) + entr(1 - filling)).sum(), rtol=1e-10)
    assert result["all"] == 0
    for observable in ("negativity(c[0])", "concurrence(c[0], c[1])"):
        with pytest.raises(ss.InputError, match="fermion mode"):
            ss.solve(config | {"observables": {"x": observable}})


def alike(small, full, names):
    """Two ways to write one model, each with the observables that mean the same in it."""
    first, second = (
        ss.solve(config | {"observables": {f"x{k}": pair[side] for k, pair in enumerate(names)}})
        for side, config in enumerate((small, full))
    )
    for name in first.observables:
        assert abs(second[name]) > 1e-4
        assert_allclose(first[name], second[name], rtol=1e-9)


def test_a_dicke_space_agrees_with_its_separate_emitters():
    hamiltonian = "2 * {0} * sigmap(b) + 0.7 * {0} + h.c."
    dicke = {
        "spaces": {"s": {"dicke": 3}, "b": {"spin": 0.5}},
        "hamiltonian": hamiltonian.format("Jm(s)"),
        "lindblad": [{"rate": 0.3, "operator": "sigmam(s)", "each": True}, "sigmam(b)"],
    }
    full = {
        "spaces": {"s": {"spin": 0.5, "copies": 3}, "b": {"spin": 0.5}},
        "hamiltonian": hamiltonian.format("sum(sigmam(s[i]) for i in range(3))"),
        "lindblad": [
            {"rate": 0.3, "operator": "sigmam(s[i])", "for": "i in range(3)"},
            "sigmam(b)",
        ],
    }
    names = ["entropy()", "entropy(s)", "entropy(b)", "purity(s)", "negativity(s)", "negativity(b)"]
    alike(dicke, full, [(name, name) for name in names])
    with pytest.raises(ss.InputError, match="Dicke"):
        ss.solve(dicke | {"observables": {"x": "population(s, 1)"}})


def test_a_restricted_space_agrees_with_the_full_one():
    pump = "|1><0|"
    empty = "q[1].|0><0| * c.|0><0|"  # the pump never makes a second excitation
    full = {
        "spaces": {"q": {"levels": 2, "copies": 2}, "c": {"boson": 4}},
        "hamiltonian": f"(q[0].{pump} + 0.6j * q[1].{pump}) * destroy(c) + h.c.",
        "lindblad": [f"q[0].{pump} * {empty}", "destroy(c) / 2", "q[1].|0><1| / 3"],
    }
    names = ["entropy(q)", "purity(c, q[1])", "negativity(q[0])", "concurrence(q[0], q[1])"]
    names += ["wigner(c, 0.3, 1)", "population(c, 1)", "correlation(create(c), destroy(c), 2)"]
    alike(full | {"excitations": 1}, full, [(name, name) for name in names])


@pytest.mark.parametrize(
    ("observable", "words"),
    [
        ("entropy(c)", "unknown space 'c'"),
        ("entropy(a, a)", "named twice"),
        ("purity(2)", "name of a space"),
        ("negativity()", "some of the spaces"),
        ("negativity(a, m, b)", "not all of them"),
        ("concurrence(a, m)", "'m' has 3"),
        ("concurrence(a, a)", "named twice"),
        ("diff(entropy(), x, 2)", "no higher one"),
    ],
)
def test_refusals(observable, words):
    with pytest.raises(ss.InputError, match=words):
        ss.solve(three_parts({"y": observable}, sweep={"x": [1]})[0])
