"""The audit's judge, its generator, and the models on which it once found a fault."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import steadysweep as ss
from tools.audit import frozen, judge
from tools.audit.families import FAMILIES
from tools.audit.judge import Verdict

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


@pytest.mark.parametrize(
    ("shift", "doubt", "verdict"),
    [
        (0, 1e-10, Verdict.WITHIN),
        (0, 2e-8, Verdict.UNJUDGED),
        (1e-6, 1e-7, Verdict.UNJUDGED),
        (1e-3, 1e-7, Verdict.WRONG),
        (0, np.nan, Verdict.UNJUDGED),
    ],
)
def test_doubtful_reference_is_no_pass_and_no_fault(shift, doubt, verdict, solved):
    trial, result = solved

    def right(points):
        top = trial.right(points)["top"][0]
        return {"top": (top, doubt * abs(top))}

    assert judge.compare(replace(trial, right=right), planted(result, shift)).verdict == verdict


def test_reference_that_gives_up_is_no_pass(solved):
    def right(points):
        raise ArithmeticError

    assert judge.compare(replace(solved[0], right=right), solved[1]).verdict == Verdict.UNJUDGED


def test_warning_of_the_order_excuses_only_an_order_that_was_fixed(solved):
    trial, result = solved
    result = planted(result, 1e-3, warnings=("raise the order",))
    for floquet, verdict in (({"order": 3}, Verdict.WARNED), ({}, Verdict.WRONG)):
        driven = replace(trial, config=trial.config | {"floquet": floquet})
        assert judge.compare(driven, result).verdict == verdict


@pytest.mark.parametrize(("point", "factor"), [(-1, 1.000001), (12_345, 1e6), (12_345, np.nan)])
def test_judge_sees_one_bad_point_of_a_long_sweep(point, factor):
    model = frozen.thaw(FROZEN / "parity_long_sweep.yaml")
    result = ss.solve(model.path)
    shift = np.zeros(result["top"].shape)
    shift[point] = factor - 1
    assert judge.compare(model.trial, planted(result, shift)).verdict == Verdict.WRONG


def _never_ends(*_, **__):
    while True:
        pass


@pytest.mark.parametrize(
    ("solve", "verdict"), [(_never_ends, Verdict.SLOW), (lambda *_, **__: 1 / 0, Verdict.CRASHED)]
)
def test_run_without_a_result_is_no_pass(solve, verdict, solved, monkeypatch):
    monkeypatch.setattr(ss, "load", solve)
    assert judge.judge(solved[0], {}, "auto", seconds=0.2).verdict == verdict


@pytest.mark.parametrize("family", ["weak", "nonlinear", "noise", "initial", "periodic"])
def test_frozen_copy_keeps_the_model_and_its_right_values(family, tmp_path):
    trial = FAMILIES[family][0](np.random.default_rng(1))
    frozen.freeze(trial, tmp_path / "copy.yaml", "direct")
    copy = frozen.thaw(tmp_path / "copy.yaml")
    for name, (values, _) in trial.right(copy.trial.known).items():
        np.testing.assert_array_equal(copy.trial.right(copy.trial.known)[name][0], values)
    assert copy.run().verdict <= Verdict.WARNED


@pytest.mark.parametrize("family", FAMILIES)
def test_family_draws_configs_that_load(family, tmp_path):
    for seed in range(3):
        trial = FAMILIES[family][0](np.random.default_rng(seed))
        assert trial.family == family
        ss.load(trial.written(tmp_path))


@pytest.mark.parametrize("path", sorted(FROZEN.glob("*.yaml")), ids=lambda path: path.stem)
def test_model_that_was_once_wrong_or_refused(path):
    model = frozen.thaw(path)
    outcome = model.run()
    assert outcome.verdict <= model.worst, outcome.note
