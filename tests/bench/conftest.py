"""Nothing here is timed: the budgets are cut to nothing, so that each baseline does its least."""

import pytest

from steadysweep.bench import comparisons, runs
from steadysweep.bench.baselines import choice, timing


@pytest.fixture(autouse=True)
def hurried(monkeypatch):
    monkeypatch.setattr(timing, "_MOST_RUNS", 1)
    monkeypatch.setattr(timing, "_TRIAL_SECONDS", 0.0)
    monkeypatch.setattr(choice, "_TUNING_SECONDS", 0.0)
    monkeypatch.setattr(comparisons, "_SECONDS_A_ROW", 0.0)
    monkeypatch.setattr(comparisons, "_SAMPLES", (10, 100, 1_000))
    monkeypatch.setattr(comparisons, "POINTS", (10, 100))
    monkeypatch.setattr(runs, "POINTS", (10, 100))


@pytest.fixture
def atom():
    return {
        "name": "atom",
        "spaces": {"atom": {"levels": ["g", "e"]}},
        "parameters": {"Omega": 1, "Delta": 0},
        "hamiltonian": ["-Delta * |e><e|", "Omega/2 * |e><g| + h.c."],
        "lindblad": ["|g><e|"],
        "observables": {"excited": "rho(e, e)"},
        "sweep": {"Delta": {"from": -2, "to": 3, "points": 7}},
    }
