"""Holds one run to what a result promises."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

import steadysweep as ss
from tools.audit.trials import Trial

ENGINES = ("auto", "dense", "krylov", "direct")
_WARNED_FROM = 1e-6
_REFERENCE_ERROR = 1e-70


class Verdict(IntEnum):
    """A run gets the worst verdict of its values."""

    WITHIN = 0  # of the tolerance
    ZERO = 1  # given as zero within a stored bound, and truly within that bound
    COVERED = 2  # past the tolerance, but not past the stored estimate
    WARNED = 3  # the same, and a warning names the observable
    REFUSED = 4  # NaN with a warning, or an error
    WRONG = 5


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    note: str = ""
    values: int = 0  # that were compared
    points: int = 0
    direct: int = 0


def judge(trial: Trial, config: ss.Config, engine: Any) -> Outcome:
    study = ss.average if trial.law else ss.solve
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            result = study(config, engine=engine)
    except ss.SteadysweepError as error:
        return Outcome(Verdict.REFUSED, error.cause)
    return compare(trial, result)


def compare(trial: Trial, result: ss.Result) -> Outcome:
    found, chosen = result.diagnostics, _chosen(trial, result)
    verdicts = []
    for name, exact in trial.exact(chosen).items():
        values, bounds = result[name].ravel(), found.errors[name].ravel()
        said = [text for text in found.warnings if f"'{name}'" in text]
        vanishes = not np.any(abs(values) > bounds)
        values, bounds, defined = values[chosen], bounds[chosen], np.isfinite(exact)
        scale = np.fmax(abs(exact), 1e-3 * abs(exact[defined]).max(initial=0))
        error = abs(values - exact) - _REFERENCE_ERROR
        covered = error <= bounds
        grades = np.select(
            [
                (error <= trial.tolerance * scale) | (~defined & np.isnan(values)),
                np.isnan(values) & bool(said or found.failure),
                covered & vanishes,
                covered & bool(said),
                covered & (error <= _WARNED_FROM * scale),
            ],
            [Verdict.WITHIN, Verdict.REFUSED, Verdict.ZERO, Verdict.WARNED, Verdict.COVERED],
            Verdict.WRONG,
        )
        k = np.lexsort([error / (scale + _REFERENCE_ERROR), grades])[-1]
        note = (
            f"{name} = {values[k]:.9g} for {exact[k]:.9g} at {trial.axis} = "
            f"{trial.points[chosen[k]]:.17g}: off by {error[k]:.1e}, estimate {bounds[k]:.1e}, "
            f"scale {scale[k]:.1e}. {' '.join([*said, found.failure])}"
        )
        verdicts.append((Verdict(grades[k]), note))
    return Outcome(
        *max(verdicts), len(chosen) * len(verdicts), found.status.size, found.direct_points
    )


def _chosen(trial: Trial, result: ss.Result) -> np.ndarray:
    """All points of a short sweep; else a random few, and each observable's extremes."""
    count, most = len(trial.points), 6 if trial.is_large or trial.law else 400
    if count <= most:
        return np.arange(count)
    chosen = [0, count // 2, count - 1, *np.random.default_rng(0).choice(count, most)]
    for name, values in result.observables.items():
        size = np.nan_to_num(abs(values))
        chosen += [size.argmax(), size.argmin(), result.diagnostics.errors[name].argmax()]
    return np.unique(chosen)
