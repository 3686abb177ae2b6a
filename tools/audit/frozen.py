"""A trial as a file that outlives the generator: a config, with its right values under `x-audit`.

steadysweep ignores that key, so `steadysweep solve` or `average` runs the file as it is.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from tools.audit.judge import Outcome, Verdict, judge, usual_points
from tools.audit.reference.maps import Part
from tools.audit.reference.rational import AGREEMENT, Exact
from tools.audit.trial import Right, Trial, remembered

_LISTED_UP_TO = 100  # points; a list of that many is about as long as the values beside it


@dataclass(frozen=True)
class Frozen:
    path: Path
    trial: Trial
    engine: str
    worst: Verdict  # that a run may get

    def run(self) -> Outcome:
        return judge(self.trial, self.path, self.engine)


def freeze(
    trial: Trial, path: Path, engine: str, compared: tuple[int, ...] = (), worst: str = "warned"
) -> None:
    """Keeps the right values at every point of a short sweep, else at the usual and `compared`."""
    count = math.prod(map(len, trial.axes.values()))
    points = np.arange(count) if count <= _LISTED_UP_TO else usual_points(trial)
    points = np.union1d(points, np.array(compared, int))
    right = {
        name: {"values": values, "errors": _rounded_up(doubts)}
        for name, (values, doubts) in trial.right(points).items()
    }
    config = {"description": f"{trial.family}, {trial.shape}"}
    config |= trial.with_files_at(f"{path.stem}.")
    if trial.axes:
        config["sweep"] = {name: _axis(values) for name, values in trial.axes.items()}
    config["x-audit"] = {"engine": engine, "worst": worst, "points": points, "right": right}
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(yaml.dump(_plain(config), sort_keys=False, default_flow_style=None, width=100))
    for name, text in trial.files.items():
        path.with_name(f"{path.stem}.{name}").write_text(text)


def thaw(path: Path) -> Frozen:
    config = yaml.safe_load(path.read_text())
    kept = config.pop("x-audit")
    config["sweep"] = {name: _values(axis) for name, axis in config.get("sweep", {}).items()}
    known = np.array(kept["points"])
    solvable = config["hamiltonian"] == "H0 + v * H1" and "distribution" not in config

    def right(points: np.ndarray) -> Right:
        stored, found = np.isin(points, known), {}
        rows = np.searchsorted(known, points[stored])
        others = _solved(config, points[~stored]) if not stored.all() else {}
        for name, column in kept["right"].items():
            values, doubts = np.zeros(len(points), complex), np.full(len(points), float(AGREEMENT))
            values[stored] = _numbers(column["values"])[rows]
            values[~stored] = others.get(name, [])
            doubts[stored] = np.broadcast_to(column["errors"], known.shape)[rows]
            found[name] = values, doubts
        return found

    trial = Trial(
        "frozen", path.stem, config, remembered(right), 0, known=known, knows_all=solvable
    )
    return Frozen(path, trial, kept["engine"], Verdict[kept["worst"].upper()])


def _solved(config: dict[str, Any], points: np.ndarray) -> dict[str, np.ndarray]:
    """A linear sweep's values at other points, from the file's own matrices.

    A long sweep is also compared where the run has its extremes, which no table can foresee.
    """
    matrices = {name: _numbers(each["matrix"]) for name, each in config["operators"].items()}
    jumps: tuple[list, list] = [], []
    for jump in config["lindblad"]:
        rate, swept, _ = jump["rate"].partition(" * v")
        jumps[bool(swept)].append((float(rate), matrices[jump["operator"]]))
    read = {name[2:]: matrix for name, matrix in matrices.items() if name.startswith("A_")}
    exact = Exact(Part(matrices["H0"], jumps[0]), Part(matrices["H1"], jumps[1]), [*read.values()])
    means = exact.at(config["sweep"]["v"][points])
    values = dict(zip(read, np.where(abs(means) > float(AGREEMENT), means, 0).T, strict=True))
    for name in config["observables"].keys() - read.keys():
        above, below, power = config["observables"][name].replace("^", " / ").split(" / ")
        with np.errstate(all="ignore"):
            values[name] = values[above] / values[below] ** int(power)
    return values


def _axis(values: np.ndarray) -> Any:
    if len(values) > 3 and np.array_equal(values, np.linspace(*values[[0, -1]], len(values))):
        return {"from": values[0], "to": values[-1], "points": len(values)}
    return values


def _values(axis: Any) -> np.ndarray:
    if isinstance(axis, dict):
        return np.linspace(axis["from"], axis["to"], axis["points"])
    return np.array(axis, float)


def _rounded_up(doubts: np.ndarray) -> float | list[float]:
    if np.all(doubts == doubts[0]):
        return doubts[0]
    return [float(f"{1.05 * doubt:.1e}") for doubt in doubts]


def _plain(value: Any) -> Any:
    """The same in YAML's own types, with a complex number as text. No bit is lost."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, complex):
        return f"{value.real!r}{value.imag:+}j" if value.imag else _plain(value.real)
    return 0 if value == 0 else value


def _numbers(entries: list) -> np.ndarray:
    return np.vectorize(complex)(np.array(entries, object))
