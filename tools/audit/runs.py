"""Draws one model, runs it on its engines, and freezes the runs that are to be kept."""

from __future__ import annotations

import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits

from tools.audit import frozen
from tools.audit.families import draw
from tools.audit.judge import Outcome, Verdict, judge
from tools.audit.trial import FORCED_ENGINES, Trial

ENGINES = ("auto", *FORCED_ENGINES)


@dataclass(frozen=True)
class Run:
    label: str
    kinds: tuple[str, str]
    engine: str
    outcome: Outcome
    seconds: float  # of processor time, with the reference's


def kinds(trial: Trial) -> tuple[str, str]:
    return trial.family, "average" if trial.averaged else "sweep"


def run_model(
    seed: int,
    number: int,
    *,
    engines: list[str] | None,
    seconds: float,
    listed: Verdict,
    keep: Path | None,
    freeze: Path | None,
) -> list[Run]:
    """Each run is frozen as `freeze`, or in the folder `keep` if its verdict reaches `listed`."""
    trial, runs = draw(seed, number), []
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        config = trial.written(Path(scratch))
        for engine in engines or ("auto", trial.engines[number % len(trial.engines)]):
            label = f"model {number} ({trial.family}, {trial.shape}) on {engine}"
            start = time.process_time()
            outcome = judge(trial, config, engine, seconds)
            runs.append(Run(label, kinds(trial), engine, outcome, time.process_time() - start))
            kept = keep and outcome.verdict >= listed and keep / f"{seed}-{number}-{engine}.yaml"
            if path := freeze or kept:
                try:
                    frozen.freeze(trial, path, engine, outcome.compared)
                except ArithmeticError as error:
                    print(f"{label} has no right values to freeze: {error!r}", file=sys.stderr)
    return runs
