"""The gap against closed forms, QuTiP and high precision."""

import mpmath
import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose

import steadysweep as ss


def atom(observables, sweep, **parameters):
    return {
        "spaces": {"atom": {"levels": ["g", "e"]}},
        "parameters": {"Omega": 1, "Delta": 0, "gamma": 1, **parameters},
        "hamiltonian": ["-Delta * |e><e|", "Omega/2 * |g><e| + h.c."],
        "lindblad": ["sqrt(gamma) * |g><e|"],
        "observables": observables,
        "sweep": sweep,
    }


def with_levels(count, jumps, observables, sweep, **more):
    lindblad = [{"rate": rate, "operator": jump} for jump, rate in jumps.items()]
    spaces = {"s": {"levels": count}}
    return {
        "spaces": spaces,
        "lindblad": lindblad,
        "observables": observables,
        "sweep": sweep,
    } | more


def dephased(observables, drives):
    """Its modes are 0, -2 and -1 +- sqrt(1 - Omega^2): an exceptional point at Omega = 1."""
    return atom(observables, {"Omega": drives}) | {"lindblad": ["2 * |e><e|"]}


def precise_gap(omega, delta):
    bloch = mpmath.matrix([[-0.5, delta, 0], [-delta, -0.5, -omega], [0, omega, -1]])
    return min(-value.real for value in mpmath.eig(bloch, right=False))


def test_kerr_cavity_matches_qutip():
    drives = [0.0, 0.7, 2.0]
    config = {
        "spaces": {"c": {"boson": 12}},
        "operators": {"a": "destroy(c)"},
        "hamiltonian": "-2*dag(a)*a + dag(a)^2*a^2 + F*(a + dag(a))",
        "lindblad": ["a"],
        "observables": {"gap": "gap()"},
        "sweep": {"F": drives},
    }
    a = qutip.destroy(12)
    drifts = (-2 * a.dag() * a + a.dag() ** 2 * a**2 + f * (a + a.dag()) for f in drives)
    modes = (np.linalg.eigvals(qutip.liouvillian(h, [a]).full()) for h in drifts)
    assert_allclose(ss.solve(config)["gap"], [np.sort(-m.real)[1] for m in modes], rtol=1e-10)


def test_a_block_without_populations_counts():
    result = ss.solve(
        atom({"gap": "gap()", "slope": "diff(gap(), gamma)"}, {"Delta": [0, 3]}, Omega=0)
    )
    assert_allclose([result["gap"], result["slope"]], 0.5, rtol=1e-12)


def test_degenerate_modes_that_part_only_in_frequency_have_derivatives():
    observables = {"first": "diff(gamma * Delta + gap(), Delta)", "second": "diff(gap(), Delta, 2)"}
    result = ss.solve(atom(observables, {"Delta": [0, 1]}, Omega=0))
    assert_allclose(result["first"], 1)
    assert_allclose(result["second"], 0, atol=1e-12)


def test_a_slow_mode_keeps_its_digits_beside_a_fast_frequency():
    config = with_levels(
        3,
        {"|0><1|": 1, "|0><2|": "slow", "|2><2|": 1},
        {"gap": "gap()"},
        {"slow": [1e-6, 1e-9]},
        hamiltonian=["1e6 * |1><1|", "|0><1| + h.c."],
    )
    assert_allclose(ss.solve(config)["gap"], [1e-6, 1e-9], rtol=1e-12)


def test_optical_pumping_far_from_resonance():
    config = with_levels(
        3,
        {"|0><1|": 1, "|2><1|": 1, "|2><2|": 1},
        {"gap": "gap()"},
        {"Delta": [1e4, 1e6]},
        hamiltonian=["Delta * |1><1|", "|0><1| + h.c."],
    )
    result = ss.solve(config)
    with mpmath.workdps(50):
        for delta, found in zip(result["Delta"], result["gap"], strict=True):
            rows = [[0, 1, 0, -2], [0, -2, 0, 2], [0, 0, -1, -delta], [1, -1, delta, -1]]
            exact = min(-v.real for v in mpmath.eig(mpmath.matrix(rows), right=False))
            assert found == pytest.approx(float(exact), rel=1e-10, abs=0)


def test_an_exceptional_point_has_an_honest_error():
    drives = np.array([0.5, 1 - 1e-6, 1 - 2e-13, 1, 1 + 2e-13, 1.5])
    result = ss.solve(dephased({"gap": "gap()"}, list(drives)))
    exact = 1 - np.sqrt(np.maximum((1 - drives) * (1 + drives), 0))
    errors = result.diagnostics.errors["gap"]
    assert np.all(abs(result["gap"] - exact) <= errors)
    assert errors.max() < 1e-6 and errors[[0, -1]].max() < 1e-12


def test_derivatives_match_the_closed_form_and_fail_at_the_exceptional_point():
    observables = {f"d{n}": f"diff(gap(), Omega, {n})" for n in (1, 2, 3)}
    with pytest.warns(UserWarning, match="no derivative"):
        result = ss.solve(dephased(observables, [0.6, 1, 2]))
    for n in (1, 2, 3):
        exact = float(mpmath.diff(lambda x: 1 - mpmath.sqrt(1 - x**2), 0.6, n))
        assert_allclose(result[f"d{n}"], [exact, np.nan, 0], rtol=1e-10, atol=1e-11)


def test_mixed_derivatives_match_high_precision():
    observables = {
        "a": "diff(diff(gap(), Omega), Delta)",
        "b": "diff(diff(gap(), Omega, 2), Delta)",
    }
    result = ss.solve(atom(observables, {"Omega": [1.5]}, Delta=0.75))
    with mpmath.workdps(40):
        for name, order in {"a": (1, 1), "b": (2, 1)}.items():
            exact = mpmath.diff(precise_gap, (1.5, 0.75), order)
            assert_allclose(result[name], float(exact), rtol=1e-9)


def test_there_is_no_derivative_where_two_modes_cross():
    jumps = {"|0><1|": 1, "|1><2|": "b"}
    config = with_levels(3, jumps, {"slope": "diff(gap(), b)"}, {"b": [0.5, 1, 2]})
    with pytest.warns(UserWarning, match="no derivative"):
        assert_allclose(ss.solve(config)["slope"], [0.5, np.nan, 0], atol=1e-12)


def test_modes_that_touch_follow_the_lower():
    jumps = {"|0><1|": "1 + x^2", "|0><2|": "1 - 3 * x^2"}
    config = with_levels(3, jumps, {"curvature": "diff(gap(), x, 2)"}, {"x": [0]})
    assert_allclose(ss.solve(config)["curvature"], -3)


def test_several_zeros_are_skipped_and_a_slow_mode_is_not():
    config = with_levels(
        3,
        {"|0><1|": 1, "|2><1|": 1, "|2><2|": 1, "|0><2|": "leak"},
        {"gap": "gap()"},
        {"leak": [0, 1e-11, 0.1]},
        initial="|1><1|",
    )
    assert_allclose(ss.solve(config)["gap"], [0.5, 1e-11, 0.1], rtol=1e-12)


def test_a_mode_that_never_decays_closes_the_gap():
    config = with_levels(
        3,
        {"|0><1|": 1, "|2><1|": 1},
        {"gap": "gap()"},
        {"split": [0, 1]},
        initial="|1><1|",
        hamiltonian="split * |2><2|",
    )
    assert_allclose(ss.solve(config)["gap"], [1, 0], atol=1e-14)
