"""What comes from the expansion beside the state: noise, slopes in other parameters, and a fit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import yaml

import steadysweep as ss
from benchmarks.figures import Figure, Peer, cost, speedup
from benchmarks.measure import REPEAT_SECONDS, Job, ours, warm_up
from benchmarks.sweeps import optomechanics
from steadysweep.bench.baselines.timing import best_of
from steadysweep.bench.paper import SIZES


def _against_the_plain_run(
    work: str, plain: Job, observable: str, every: int, most: float | None = None
) -> Figure:
    """The cost of one more observable, whose values are those of direct solves at some points."""
    config = yaml.safe_load(plain.load().source.text)
    config["observables"]["added"] = observable
    alone, _ = ours(plain, REPEAT_SECONDS / 2)
    seconds, result = ours(replace(plain, source=config), REPEAT_SECONDS / 2)
    axis = result["Delta"][::every]
    few = {**plain.changes, "sweep": {"Delta": f"{axis[0]}:{axis[-1]}:{len(axis)}"}}
    exact = replace(plain, source=config, changes=few).using(engine="direct")()["added"]
    difference = np.abs(result["added"][::every] / exact - 1).max()
    return cost(work, seconds, Peer("without it", alone, difference), most)


def averaged_noise() -> Iterator[Figure]:
    cavity = {
        "spaces": {"mode": {"boson": 12}},
        "operators": {"a": "destroy(mode)"},
        "parameters": {"Delta": 0},
        "hamiltonian": "-Delta*dag(a)*a + dag(a)^2*a^2/2 + 0.8*(a + dag(a))",
        "lindblad": {"out": "a"},
        "distribution": {"Delta": {"type": "gaussian", "sigma": 0.5}},
        "observables": {"flux": "current(out)"},
        "sweep": {"Delta": {"from": -4, "to": 6, "points": 200}},
    }
    work = "Kerr cavity, 12 levels, averaged about 200 centres, with the noise"
    yield _against_the_plain_run(work, Job(cavity, command="average"), "noise(out)", 70, 10)


def responses() -> Iterator[Figure]:
    work, job = optomechanics(*SIZES[30], 1_000)
    added = {"the slope in the coupling": "diff(n_m, g)", "the noise": "noise(photon_loss)"}
    for name, observable in added.items():
        yield _against_the_plain_run(f"{work}, with {name}", job, observable, 111)


def fit() -> Iterator[Figure]:
    """Three parameters from a line with 1 % of scatter, against a solve at each row of the data."""
    work, job = optomechanics(*SIZES[20], 200)
    line, free = job(), ["g", "eta", "kappa"]
    scatter = 0.01 * np.random.default_rng(0).standard_normal(200)
    data = {"Delta": line["Delta"], "n_m": line["n_m"] * (1 + scatter)}
    guess = {**job.changes["set"], "g": 0.9, "eta": 2.2, "kappa": 1.2}
    config = yaml.safe_load(job.load().source.text)
    del config["distribution"]  # or the fit warns that it does not apply it
    start = Job(config, {**job.changes, "set": guess}).load()
    warm_up()
    seconds, found = best_of(lambda: ss.fit(start, data, free), REPEAT_SECONDS)
    theirs, direct = best_of(lambda: ss.fit(start, data, free, engine="direct"), 0.0)
    difference = max(abs(found.values[name] / direct.values[name] - 1) for name in free)
    peer = Peer("`--engine direct`", theirs, difference)
    yield speedup(f"{work}, a fit of three parameters", seconds, peer)
