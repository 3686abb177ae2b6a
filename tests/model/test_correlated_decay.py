"""Matrices of rates, terms with a partner and nested loops, against QuTiP and closed forms."""

import numpy as np
import pytest
import qutip
from reference import full_product

import steadysweep as ss
from steadysweep.errors import InputError

LOWER, _ = full_product(3)
RATES = np.array([[1, 0.3 + 0.4j, -0.2], [0.3 - 0.4j, 0.8, 0.1j], [-0.2, -0.1j, 0.6]])
OPERATORS = [f"sigmam(q[{i}])" for i in range(3)]


def atoms(lindblad, **more):
    return {
        "spaces": {"q": {"spin": 0.5, "copies": 3}},
        "hamiltonian": "sum(x * sigmaz(q[i]) + 0.3 * (i + 1) * sigmax(q[i]) for i in range(3))",
        "lindblad": lindblad,
        "observables": {"pair": "sigmap(q[0]) * sigmam(q[1])"},
        "sweep": {"x": [-0.4, 0.7]},
        **more,
    }


def dissipator(a, b):
    loss = b.dag() * a / 2
    return qutip.sprepost(a, b.dag()) - qutip.spre(loss) - qutip.spost(loss)


def by_qutip(x, rates):
    h = sum(x * (2 * s.dag() * s - 1) + 0.3 * (i + 1) * (s + s.dag()) for i, s in enumerate(LOWER))
    terms = (r * dissipator(LOWER[i], LOWER[j]) for (i, j), r in np.ndenumerate(rates))
    return qutip.steadystate(qutip.liouvillian(h) + sum(terms))


def pairs(rates):
    return [qutip.expect(LOWER[0].dag() * LOWER[1], by_qutip(x, rates(x))) for x in (-0.4, 0.7)]


@pytest.mark.parametrize("in_file", [False, True])
def test_a_complex_matrix_of_rates(in_file, tmp_path):
    np.save(tmp_path / "rates.npy", RATES)
    rates = {"file": tmp_path / "rates.npy"} if in_file else RATES
    result = ss.solve(atoms([{"rates": rates, "operators": OPERATORS}]))
    assert result["pair"] == pytest.approx(pairs(lambda x: RATES), rel=1e-9)


def test_swept_partners_are_positive_only_with_the_plain_jumps():
    cross = {"rate": "0.5 * exp(1j*x*(i-j))", "operator": "sigmam(q[i])", "partner": "sigmam(q[j])"}
    lindblad = [
        {"operator": "sigmam(q[i])", "for": "i in range(3)"},
        {**cross, "for": "i in range(3) for j in range(i)"},
        {**cross, "for": "i in range(3) for j in range(i + 1, 3)"},
    ]
    apart = np.subtract.outer(range(3), range(3))
    expected = pairs(lambda x: (np.exp(1j * x * apart) + np.eye(3)) / 2)
    assert ss.solve(atoms(lindblad))["pair"] == pytest.approx(expected, rel=1e-9)
    with pytest.raises(InputError, match="not positive semidefinite"):
        ss.solve(atoms(lindblad[1:]))
    with pytest.raises(InputError, match="not Hermitian"):
        ss.solve(atoms(lindblad[:2]))


def test_a_named_matrix_counts_as_its_eigenvectors_do():
    weights, vectors = np.linalg.eigh(RATES)
    jumps = [
        w**0.5 * sum(map(qutip.Qobj.__mul__, LOWER, v))
        for w, v in zip(weights, vectors.T, strict=True)
    ]
    rho = by_qutip(0.7, RATES)
    config = atoms(
        {"rates": {"rates": RATES, "operators": OPERATORS}}, observables={"I": "current(rates)"}
    )
    expected = sum(qutip.expect(c.dag() * c, rho) for c in jumps)
    assert ss.solve(config)["I"][1] == pytest.approx(expected.real, rel=1e-9)


def squeezed(m, **more):
    rates = [["N + 1", m], [f"conj({m})", "N"]]
    return {
        "spaces": {"s": {"spin": 0.5}},
        "lindblad": {"rates": rates, "operators": ["sigmam(s)", "sigmap(s)"]},
        "observables": {"gap": "gap()"},
        "sweep": {"N": [0.1, 0.6, 30]},
        **more,
    }


def test_perfect_squeezing_is_allowed_and_slows_one_quadrature():
    n = np.array([0.1, 0.6, 30])
    result = ss.solve(squeezed("sqrt(N * (N + 1)) * exp(0.4j)"))
    assert result["gap"] == pytest.approx(n + 0.5 - np.sqrt(n * (n + 1)), rel=1e-8)


def test_the_point_with_too_much_squeezing_is_named():
    with pytest.raises(InputError, match="not positive semidefinite at N = 0.1"):
        ss.solve(squeezed("0.9"))


def test_rates_are_tested_at_every_time():
    periodic = {"floquet": {"frequency": 1}, "observables": {"z": "sigmaz(s)"}, "sweep": {"N": [1]}}
    assert ss.solve(squeezed("1.4 * cos(t)", **periodic))["z"] == pytest.approx([-1 / 3])
    with pytest.raises(InputError, match="not positive semidefinite"):
        ss.solve(squeezed("1.5 * cos(t)", **periodic))


def test_partners_that_cancel_a_decay_leave_a_dark_state():
    cross = [{"operator": OPERATORS[i], "partner": OPERATORS[1 - i]} for i in range(2)]
    config = atoms([*OPERATORS, *cross], hamiltonian="x * sigmax(q[2])")
    with pytest.raises(ss.NoAnswerError, match="not unique"):
        ss.solve(config)


def test_nested_loops_of_plain_jumps():
    config = {
        "spaces": {"atom": {"levels": 3}},
        "lindblad": [{"operator": "|j><i|", "for": "i in range(3) for j in range(i)"}, "|2><0|"],
        "observables": {"top": "rho(2, 2)"},
    }
    assert ss.solve(config)["top"] == pytest.approx(1 / 4)  # p0 = 2 p2, and p1 = p2


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"rates": [[1]], "operators": OPERATORS}, "1 x 1, for 3 operator"),
        ({"rates": [[1]]}, "needs the key 'operators'"),
        ({"rates": [[1]], "operators": ["x"]}, "must be an operator"),
        ({"rates": [["sigmam(q[0])"]], "operators": OPERATORS[:1]}, "number is needed"),
        ({"operator": OPERATORS[0], "for": "i in range(2) for"}, "ends|loop"),
    ],
)
def test_slips(entry, words):
    with pytest.raises(InputError, match=words) as caught:
        ss.solve(atoms([entry]))
    assert caught.value.at is not None
