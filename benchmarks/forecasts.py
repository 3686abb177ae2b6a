"""What `check` foretells of memory and time, beside what the command then takes."""

import json
import subprocess
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import steadysweep as ss
from benchmarks.figures import Figure
from benchmarks.measure import CONFIGS
from steadysweep.bench.tables import duration
from steadysweep.memory import NEGLIGIBLE, in_words
from steadysweep.study.outline import Outline, outline
from steadysweep.sweep.options import Options

MEMORY_FACTOR = 1.5
_TIME_FACTOR = 5.0

# Linux resets VmHWM at exec, whereas ru_maxrss starts from the parent's peak.
_PEAK = "1024 * int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
_RUN = f"""
import json, sys, time
from steadysweep.cli.app import app
try:
    app(sys.argv[1:])
except SystemExit as ending:
    if ending.code:
        raise
json.dump([{_PEAK}, time.process_time(), list(sys.modules)], open("used.json", "w"))
"""
_IDLE = f"""
import contextlib, importlib, json, time
for name in json.load(open("used.json"))[2]:
    with contextlib.suppress(ImportError):
        importlib.import_module(name)
print(json.dumps([{_PEAK}, time.process_time()]))
"""


@dataclass(frozen=True)
class Case:
    config: Mapping[str, Any] | str  # or the name of an example
    command: str = "solve"
    options: Options = field(default_factory=Options)

    def foretold(self) -> Outline:
        source = CONFIGS / self.config if isinstance(self.config, str) else self.config
        return outline(ss.load(source), self.options, self.command == "average")

    def measured(self) -> tuple[int, float]:
        """Peak bytes and processor seconds, above those of importing the same libraries."""
        options = self.options
        flags = ["--engine", options.engine, *["--states"] * options.states]
        flags += {None: [], True: ["--eigenbasis"], False: ["--no-eigenbasis"]}[options.eigenbasis]
        with TemporaryDirectory() as folder:
            path = Path(folder, "model.yaml")
            if isinstance(self.config, str):
                path = CONFIGS / self.config
            else:
                path.write_text(json.dumps(self.config))
            command = [sys.executable, "-c", _RUN, self.command, str(path), "--quiet", *flags]
            silent: Any = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            subprocess.run(command, cwd=folder, check=True, **silent)
            peak, seconds, _ = json.loads(Path(folder, "used.json").read_text())
            idle = json.loads(subprocess.check_output([sys.executable, "-c", _IDLE], cwd=folder))
        return peak - idle[0], seconds - idle[1]


def span(low: float, high: float, points: int) -> dict[str, float]:
    return {"from": low, "to": high, "points": points}


def kerr(levels: int, points: int, *observables: str, **more: Any) -> dict[str, Any]:
    """A driven Kerr cavity, swept over its detuning."""
    return {
        "spaces": {"c": {"boson": levels}},
        "operators": {"a": "destroy(c)"},
        "parameters": {"Delta": 1, "F": 1.5, "U": 0.2},
        "hamiltonian": ["-Delta*dag(a)*a + U/2*dag(a)*dag(a)*a*a", "F*(a + dag(a))"],
        "lindblad": {"loss": "a"},
        "observables": {f"x{k}": each for k, each in enumerate(observables or ["dag(a)*a"])},
        "sweep": {"Delta": span(-2, 3, points)},
    } | more


def ladder(points: int, *observables: str, **more: Any) -> dict[str, Any]:
    """Three levels and two beams, swept over the first beam's detuning."""
    return {
        "spaces": {"atom": {"levels": ["g", "e", "r"]}},
        "parameters": {"Delta": 0, "shift": 0, "split": 0, "probe": 1, "control": 2},
        "hamiltonian": [
            "-(Delta + shift) * |e><e| - (Delta + split) * |r><r|",
            "probe/2 * |e><g| + control/2 * |r><e| + h.c.",
        ],
        "lindblad": ["|g><e|", "0.3 * |e><r|"],
        "observables": {f"x{k}": each for k, each in enumerate(observables or ["|e><e|"])},
        "sweep": {"Delta": span(-3, 3, points)},
    } | more


def with_laws(count: int, points: int) -> dict[str, Any]:
    names = ("shift", "split", "probe", "control")[:count]
    return ladder(points, distribution={n: {"type": "gaussian", "sigma": 0.2} for n in names})


_JITTER = {"Delta": {"type": "gaussian", "sigma": 0.5}}
_MODULATED = {
    "hamiltonian": ["-Delta*dag(a)*a + U/2*dag(a)*dag(a)*a*a", "0.3*(1 + cos(3*t))*(a + dag(a))"],
    "floquet": {"frequency": 3},
}
CASES = {
    "gap, 30 levels": Case(kerr(30, 2, "gap()")),
    "slope of the gap, 24 levels": Case(kerr(24, 2, "diff(gap(), F)")),
    "gap, 8 levels": Case(kerr(8, 300, "gap()")),
    "purity, 20 levels": Case(kerr(20, 20_000, "purity()")),
    "fisher, 16 levels": Case(kerr(16, 500, "fisher(F)")),
    "spectrum, 20 levels": Case(
        kerr(20, 1, "spectrum(dag(a), a, w)", sweep={"F": [1, 1.5], "w": span(-5, 5, 50_000)})
    ),
    "noise, 10 levels": Case(kerr(10, 3_000, "noise(loss)")),
    "300 observables": Case(
        kerr(
            8,
            20_000,
            *(f"|{k // 8 % 8}><{k % 8}| + {k // 64} * dag(a)*a + h.c." for k in range(300)),
        )
    ),
    "300 functions of one": Case(
        ladder(20_000, *(f"sin({k + 1} * rho(e, e))" for k in range(300)))
    ),
    "2,000,000 points": Case(ladder(2_000_000, "rho(e, e)", "rho(g, e)")),
    "map": Case(ladder(1, sweep={"control": span(1, 3, 1000), "Delta": span(-3, 3, 1000)})),
    "tenth derivative": Case(ladder(50_000, "diff(sqrt(rho(e, e))/(1 + rho(g, g)), Delta, 10)")),
    "states, 20 levels": Case(kerr(20, 20_000), options=Options(states=True)),
    "states, 3 levels": Case(ladder(500_000), options=Options(states=True)),
    "eigenbasis of a map": Case(
        kerr(10, 1, sweep={"F": span(0.2, 1, 300), "Delta": span(-2, 3, 200)})
    ),
    "dense, 32 levels": Case(kerr(32, 200), options=Options("dense")),
    "krylov, 120 levels": Case(kerr(120, 200), options=Options("krylov")),
    "direct, 200 levels": Case(kerr(200, 3), options=Options("direct")),
    "direct, 3 levels": Case(ladder(200_000), options=Options("direct")),
    "periodic, 8 levels": Case(kerr(8, 200, **_MODULATED)),
    "peak to peak": Case(
        ladder(
            20_000,
            "sqrt(rho(e, e))",
            "peak_to_peak(rho(e, e))",
            hamiltonian=["-Delta * |e><e|", "(1 + 0.3*cos(3*t)) * |e><g| + |r><e| + h.c."],
            floquet={"frequency": 3, "order": 6},
        )
    ),
    "integral": Case(ladder(100_000, "integral(sqrt(rho(e, e)), Delta)")),
    "average, 20 levels": Case(kerr(20, 5_000, distribution=_JITTER), "average"),
    "average of purity": Case(kerr(12, 10_000, "purity()", distribution=_JITTER), "average"),
    "two laws": Case(with_laws(2, 200), "average"),
    "three laws": Case(with_laws(3, 2), "average"),
    "optomechanics": Case("optomechanics.yaml"),
    "optomechanics, average": Case("optomechanics.yaml", "average"),
    "ising_chain": Case("ising_chain.yaml"),
    "modulated_sensor": Case("modulated_sensor.yaml"),
    "vapour_eit, average": Case("vapour_eit.yaml", "average"),
}


def memory_agrees(foretold: float, peak: float) -> bool:
    if foretold < NEGLIGIBLE:  # `check` then says only that it is under this
        return peak < MEMORY_FACTOR * NEGLIGIBLE
    return 1 / MEMORY_FACTOR <= foretold / peak <= MEMORY_FACTOR


def memory_estimate() -> Iterator[Figure]:
    for name, case in CASES.items():
        foretold, (peak, _) = case.foretold().memory, case.measured()
        yield Figure(
            name,
            f"peak {in_words(peak)}",
            f"`check`: {in_words(foretold)}",
            figure=f"{foretold / peak:.2f} of the peak",
            target=f"within {MEMORY_FACTOR} times, or both small",
            met=memory_agrees(foretold, peak),
        )


def time_estimate() -> Iterator[Figure]:
    for count, points in ((1, 500_000), (2, 500), (3, 5)):
        case = Case(with_laws(count, points), "average")
        foretold, (_, seconds) = case.foretold().seconds, case.measured()
        yield Figure(
            f"three levels, {count} law(s), {points:,} points",
            duration(seconds),
            f"`check`: {duration(foretold)}",
            figure=f"{foretold / seconds:.2f} of the time",
            target=f"within {_TIME_FACTOR:g} times",
            met=1 / _TIME_FACTOR <= foretold / seconds <= _TIME_FACTOR,
        )
