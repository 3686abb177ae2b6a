"""The search for the gap of a large block, against closed forms and all of QuTiP's eigenvalues."""

from dataclasses import replace

import numpy as np
import pytest
import qutip
import scipy.linalg
from numpy.testing import assert_allclose

import steadysweep as ss
from steadysweep.linalg.slow_modes import by_shifts
from steadysweep.observables.gap import dense, sparse


@pytest.fixture
def no_dense_route(monkeypatch):
    """Blocks of a test's size are treated as those that are too large to decompose."""
    monkeypatch.setattr(dense, "_LARGEST_BLOCK", 40)
    monkeypatch.setattr(dense, "STACKED_UP_TO", 40)
    monkeypatch.setattr(sparse, "_SMALLEST_BLOCK", 40)


@pytest.fixture(params=["by_shifts", "by_propagator"])
def each_route(request, monkeypatch, no_dense_route):
    routes = sparse._routes

    def only_one(*given):
        return [each for each in routes(*given) if each[1].func.__module__.endswith(request.param)]

    monkeypatch.setattr(sparse, "_routes", only_one)


def config_of(hamiltonian, drive, jumps, **more):
    """The model with the Hamiltonian H + x V, at x = 1."""
    operators = {"H": hamiltonian, "V": drive} | {f"L{k}": jump for k, jump in enumerate(jumps)}
    return {
        "spaces": {"s": {"levels": hamiltonian.shape[0]}},
        "operators": {k: {"space": "s", "matrix": each.full()} for k, each in operators.items()},
        "hamiltonian": ["H", "x * V"],
        "lindblad": list(operators)[2:],
        "observables": {"gap": "gap()", "slope": "diff(gap(), x)"},
        "sweep": {"x": [1.0]},
    } | more


def slowest(hamiltonian, drive, jumps):
    """The slowest non-zero eigenvalue, and its derivative in x."""
    whole = qutip.liouvillian(hamiltonian + drive, jumps).full()
    values, left, right = scipy.linalg.eig(whole, left=True)
    k = np.argsort(-values.real)[1]
    y, x = left[:, k].conj(), right[:, k]
    return values[k], y @ qutip.liouvillian(drive).full() @ x / (y @ x)


def kerr():
    a = qutip.destroy(12)
    return -2 * a.dag() * a + 0.3 * a.dag() ** 2 * a**2, a + a.dag(), [a]


def time_crystal():
    return 0.1 * qutip.jmat(6, "z"), 3 * qutip.jmat(6, "x"), [qutip.jmat(6, "-") / 6**0.5]


def mirror(damping=0.1):
    a, b = qutip.destroy(2) & qutip.qeye(6), qutip.qeye(2) & qutip.destroy(6)
    hamiltonian = 6 * b.dag() * b + a.dag() * a * (1 + 0.05 * (b + b.dag()))
    return hamiltonian, 0.3 * (a + a.dag()), [a, damping**0.5 * b]


def detuned_atom(detuning=20, decay=0.05):
    a, lower = qutip.destroy(6) & qutip.qeye(2), qutip.qeye(6) & qutip.destroy(2)
    hamiltonian = detuning * lower.dag() * lower + 0.3 * (a * lower.dag() + a.dag() * lower)
    return hamiltonian, 0.4 * (a + a.dag()), [a, decay**0.5 * lower]


def van_der_pol():
    a = qutip.destroy(12)
    return 8 * a.dag() * a, 0.5 * (a + a.dag()), [a.dag(), 0.4 * a**2]


def cat():
    """Parity splits it in two, and the slowest mode is in the block without populations."""
    a = qutip.destroy(14)
    return 0.2 * a.dag() * a, 1.5 * (a**2 + a.dag() ** 2), [0.1 * a, a**2]


def chain():
    def on(site, operator):
        return qutip.expand_operator(operator, [2] * 4, site)

    bonds = sum(on(k, qutip.sigmaz()) * on(k + 1, qutip.sigmaz()) for k in range(3))
    field = sum((0.7 + 0.1 * k) * on(k, qutip.sigmax()) for k in range(4))
    return bonds, field, [0.6 * on(k, qutip.sigmam()) for k in range(4)]


def check(model):
    result = ss.solve(config_of(*model))
    for name, exact in zip(("gap", "slope"), slowest(*model), strict=True):
        error = result.diagnostics.errors[name][0]
        assert abs(result[name][0] + exact.real) <= error + 2e-12  # the reference's own rounding
        assert error < 1e-9


@pytest.mark.parametrize(
    "model", [kerr, time_crystal, mirror, detuned_atom, van_der_pol, cat, chain]
)
def test_the_gap_and_its_slope_are_those_of_the_whole_spectrum(model, each_route):
    check(model())


@pytest.mark.parametrize("model", [mirror(1e-6), detuned_atom(500, 1e-5)], ids=["mirror", "atom"])
@pytest.mark.filterwarnings("ignore:.slope. may be off")  # it is tiny beside the detuning
def test_a_very_narrow_line_far_up_the_axis_is_found(model, no_dense_route):
    mode, _ = slowest(*model)
    assert abs(mode.imag) > -1e5 * mode.real
    check(model)


@pytest.mark.parametrize("each_route", ["by_shifts"], indirect=True)
def test_a_vector_that_may_have_lost_the_slowest_mode_clears_nothing(each_route, monkeypatch):
    """The vector holds one real mode alone, and so hides the slowest, which turns."""
    used = []

    def faded(search, *_):
        values, vectors = np.linalg.eig(search.matrix.toarray())
        k = np.argmax(np.where((values.imag == 0) & (values.real < -1e-9), values.real, -np.inf))
        used.append(values[k])
        return replace(search.probe(), vector=vectors[:, k].real, fastest_rate=-values[k].real / 2)

    monkeypatch.setattr(by_shifts, "_damped_probe", faded)
    check(detuned_atom())
    assert used[0].real < 1.5 * slowest(*detuned_atom())[0].real


def test_a_tiny_gap_keeps_its_digits(no_dense_route):
    """Two chains of levels with uniform rates, which one slow transition joins.

    Between the chains flows `slow` times the share of the end level, which is an eighth.
    """
    slow = 1e-9
    hops = [(k, k + 1, 1.0 if k != 7 else slow) for k in range(15)]
    jumps = [
        rate**0.5 * qutip.projection(16, *ends) for i, j, rate in hops for ends in ((i, j), (j, i))
    ]
    mixing = sum(qutip.projection(16, i, j) for i, j, rate in hops if rate == 1)
    config = config_of(qutip.num(16), 0.3 * (mixing + mixing.dag()), jumps)
    result = ss.solve(config | {"observables": {"gap": "gap()"}, "tolerance": 1e-4})
    error = result.diagnostics.errors["gap"][0]
    assert abs(result["gap"][0] - 2 * slow / 8) <= error < 1e-13


@pytest.mark.filterwarnings("ignore:.gap. may be off")
def test_two_tiny_rates_that_a_search_cannot_part_are_within_its_error(no_dense_route):
    """Two slow spins beside a driven one. Their populations relax at 2e-12 and at 3e-12."""
    names = {"p": "1e-12", "q": "1.5e-12 * x"}
    config = {
        "spaces": {name: {"spin": 0.5} for name in "pqr"},
        "hamiltonian": ["Jx(r)", *(f"off * Jx({name})" for name in names)],
        "lindblad": ["Jm(r)", *(f"Jz({name})" for name in names)]
        + [f"sqrt({rate}) * J{way}({name})" for name, rate in names.items() for way in "pm"],
        "observables": {"gap": "gap()"},
        "sweep": {"x": [1, 2], "off": [0]},  # the drive that is off keeps all in one block
    }
    result = ss.solve(config)
    assert np.all(abs(result["gap"] - 2e-12) <= result.diagnostics.errors["gap"])


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_time_does_not_matter(unit, each_route):
    hamiltonian, drive, jumps = detuned_atom()
    config = config_of(unit * hamiltonian, unit * drive, [unit**0.5 * jump for jump in jumps])
    assert_allclose(ss.solve(config)["gap"], -unit * slowest(*detuned_atom())[0].real, rtol=1e-10)


def cavity(levels, observable="gap()"):
    """Its modes are -(n + m) kappa / 2 + 3i (n - m), whatever the drive."""
    return {
        "spaces": {"c": {"boson": levels}},
        "hamiltonian": ["3 * number(c)", "destroy(c) + h.c."],
        "lindblad": ["sqrt(kappa) * destroy(c)"],
        "observables": {"it": observable},
        "sweep": {"kappa": [3.0]},
    }


def test_a_block_past_the_reach_of_the_dense_route():
    assert_allclose(ss.solve(cavity(82))["it"], 1.5, rtol=1e-11)


def test_a_second_derivative_of_such_a_block_is_refused_with_a_size_that_works():
    with pytest.raises(ss.InputError, match=r"Shrink the dimension from 90 to about \d+"):
        ss.solve(cavity(90, "diff(gap(), kappa, 2)"))


def twins(observable):
    """Two driven atoms, which are alike at x = 1, beside a faster one."""
    names = ["p", "q", "r"]
    return {
        "spaces": {name: {"spin": 0.5} for name in names},
        "hamiltonian": [f"0.1 * Jx({name}) + 0.3 * Jz({name})" for name in names],
        "lindblad": ["sqrt(x) * Jm(p)", "Jm(q)", "2 * Jm(r)"],
        "observables": {"it": observable},
        "sweep": {"x": [0.5, 1, 2]},
    }


def test_a_double_mode_has_a_value_but_no_slope_where_it_is_split(each_route):
    def rate(x):
        bloch = [[-x / 2, -0.3, 0], [0.3, -x / 2, -0.1], [0, 0.1, -x]]
        return -np.linalg.eigvals(bloch).real.max()

    assert_allclose(ss.solve(twins("gap()"))["it"], [rate(0.5), rate(1), rate(1)], rtol=1e-10)
    with pytest.warns(UserWarning, match="no derivative that can be vouched for"):
        slopes = ss.solve(twins("diff(gap(), x)"))["it"]
    assert_allclose(slopes, [(rate(0.50001) - rate(0.49999)) / 2e-5, np.nan, 0], atol=1e-8)


def two_steady_states():
    """Two-photon loss conserves parity. With no single loss, that is no block of its own."""
    return {
        "spaces": {"c": {"boson": 14}},
        "operators": {"a": "destroy(c)"},
        "hamiltonian": ["0.3 * dag(a)*a", "a^2 + h.c."],
        "lindblad": ["a^2", "sqrt(loss) * a"],
        "initial": "|0><0|",
        "observables": {"gap": "gap()"},
        "sweep": {"loss": [0, 0.1]},
    }


def test_a_further_zero_is_not_taken_for_the_gap(no_dense_route):
    with pytest.warns(UserWarning, match="cannot be vouched for"):
        gaps = ss.solve(two_steady_states())["gap"]
    assert np.isnan(gaps[0]) and gaps[1] > 0


def test_the_dense_route_takes_over_where_a_search_gives_up(monkeypatch):
    monkeypatch.setattr(sparse.Demands, "searches", lambda _, block: block.size > 40)
    monkeypatch.setattr(dense, "STACKED_UP_TO", 40)
    a = qutip.destroy(14)
    whole = qutip.liouvillian(0.3 * a.dag() * a + a**2 + a.dag() ** 2, [a**2]).full()
    rates = np.sort(-np.linalg.eigvals(whole).real)
    assert_allclose(ss.solve(two_steady_states())["gap"][0], rates[2], rtol=1e-9)


def test_a_search_that_runs_out_of_work_gives_no_number(no_dense_route, monkeypatch):
    monkeypatch.setattr(sparse, "_LONGEST_SEARCH", 1e-3)
    with pytest.raises(ss.NoAnswerError, match="cannot be vouched for"):
        ss.solve(cavity(12))
