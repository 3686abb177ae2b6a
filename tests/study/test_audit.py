"""The audit's own solver, its judge, and the models on which it once found a fault."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import reference
from scipy import stats

import steadysweep as ss
from tools.audit import frozen, judge
from tools.audit.judge import Verdict
from tools.audit.reference import laws
from tools.audit.reference.rational import Exact, Part

FROZEN = Path(__file__).with_name("frozen")


@pytest.fixture(scope="module")
def solved():
    model = frozen.thaw(FROZEN / "parity_wide_sweep_in_tiny_units.yaml")
    return model.trial, ss.solve(model.path, engine="direct")


def planted(result, shift, bound=0, warnings=()):
    """The result with `top` off by a share `shift`, under an estimate of a share `bound`."""
    top, found = result["top"], result.diagnostics
    found = replace(found, errors={**found.errors, "top": bound * top}, warnings=warnings)
    observables = {**result.observables, "top": top * (1 + shift)}
    return replace(result, observables=observables, diagnostics=found)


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
def test_judge_sees_a_planted_error(shift, bound, warnings, verdict, solved):
    trial, result = solved
    assert judge.compare(trial, planted(result, shift, bound, warnings)).verdict == verdict


@pytest.mark.parametrize("path", sorted(FROZEN.glob("*.yaml")), ids=lambda path: path.stem)
def test_model_that_was_once_wrong_or_refused(path):
    model = frozen.thaw(path)
    outcome = model.run()
    assert outcome.verdict <= model.worst, outcome.note
