"""The audit's own solver, its judge, and the models on which it once found a fault."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import reference
from scipy import stats

import steadysweep as ss
from tools.audit import judge, laws
from tools.audit.exact import Exact, Part
from tools.audit.judge import Verdict
from tools.audit.trials import draw


@pytest.mark.parametrize("size", [3, 7])
def test_exact_solver_matches_qutip(size):
    random = np.random.default_rng(size)
    h, v, c, a = (reference.random_matrix(random, size, k < 2) for k in range(4))
    found = Exact(Part(h, [(0.25, c)]), Part(v), [a]).at([0.7])
    np.testing.assert_allclose(found, np.trace(a @ reference.steady_state(h + 0.7 * v, [c / 2])))


@pytest.mark.parametrize(
    ("kind", "law"),
    [
        ("gaussian", stats.norm(1, 2)),
        ("lorentzian", stats.cauchy(1, 2)),
        ("uniform", stats.uniform(-1, 4)),
        ("laplace", stats.laplace(1, 2)),
        ("t", stats.t(3, 1, 2)),
        ("semicircular", stats.semicircular(1, 2)),
        ("gamma", stats.gamma(2.5, 1, 2)),
    ],
)
def test_exact_means_match_quadrature(kind, law):
    lower = reference.LOWER
    atom = Exact(Part(0.4 * (lower + lower.T), [(1, lower)]), Part(-reference.EXCITED), [lower.T])
    found = atom.rational(0.3, 5).mean(partial(laws.LAWS[kind].resolvent, 1, 2))
    np.testing.assert_allclose(found, reference.mean_over(reference.coherence, law), rtol=1e-10)


@pytest.mark.parametrize(
    ("shift", "bound", "warnings", "verdict"),
    [
        (1e-9, 0, (), Verdict.WITHIN),
        (1e-7, 2e-7, (), Verdict.COVERED),
        (1e-7, 5e-8, (), Verdict.WRONG),
        (1e-5, 2e-5, (), Verdict.WRONG),
        (1e-5, 2e-5, ("'top' may be off",), Verdict.WARNED),
        (1e-5, 5e-6, ("'top' may be off",), Verdict.WRONG),
        (np.nan, 0, (), Verdict.WRONG),
    ],
)
def test_judge_sees_a_planted_error(shift, bound, warnings, verdict, tmp_path):
    trial = draw(0, 4)
    result = ss.solve(trial.config(tmp_path), engine="direct")
    top, found = result["top"], result.diagnostics
    found = replace(found, errors={**found.errors, "top": bound * top}, warnings=warnings)
    observables = {**result.observables, "top": top * (1 + shift)}
    planted = replace(result, observables=observables, diagnostics=found)
    assert judge.compare(trial, planted).verdict == verdict


@pytest.mark.parametrize(
    ("number", "engine"),
    [
        *((number, "krylov") for number in (3, 4, 68, 82, 128, 308, 752, 843)),
        *((number, "dense") for number in (151, 155, 279, 337, 355, 475, 631, 734)),
    ],
)
def test_model_that_was_once_wrong_or_refused(number, engine, tmp_path):
    trial = draw(0, number)
    outcome = judge.judge(trial, ss.load(trial.config(tmp_path)), engine)
    assert outcome.verdict < Verdict.REFUSED, outcome.note


@pytest.mark.parametrize(
    ("seed", "number", "engine"),
    [
        (1, 256, "auto"),  # rounding in the coupling grows with the width
        (1, 268, "krylov"),  # a log axis has decades with no anchor
        (2, 145, "direct"),  # a tiny mean feels the tail beyond the last panel
    ],
)
def test_model_of_another_seed_that_was_once_wrong(seed, number, engine, tmp_path):
    trial = draw(seed, number)
    outcome = judge.judge(trial, ss.load(trial.config(tmp_path)), engine)
    assert outcome.verdict < Verdict.REFUSED, outcome.note


@pytest.mark.parametrize("number", [242, 610, 913])
def test_line_in_the_far_tail_of_a_fitted_law_is_not_wrong(number, tmp_path):
    trial = draw(0, number)
    outcome = judge.judge(trial, ss.load(trial.config(tmp_path)), "auto")
    assert outcome.verdict != Verdict.WRONG, outcome.note
