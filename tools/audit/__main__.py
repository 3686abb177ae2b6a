"""Compare seeded random models with high-precision solves. Exits with 1 if any value is wrong."""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections import Counter, defaultdict
from itertools import count, islice
from pathlib import Path

from threadpoolctl import threadpool_limits

import steadysweep as ss
from tools.audit.judge import ENGINES, Outcome, Verdict, judge
from tools.audit.models import FAMILIES
from tools.audit.trials import Trial, draw


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m tools.audit", description=__doc__)
    parser.add_argument("--count", type=int, default=1000, help="how many models")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--start", type=int, default=0, help="the number of the first model")
    parser.add_argument("--kind", choices=[*FAMILIES, "sweep", "average"], help="only these")
    parser.add_argument(
        "--engine", choices=ENGINES, action="append", help="default: auto, and the others in turn"
    )
    parser.add_argument("--verbose", action="store_true", help="list all runs past the tolerance")
    parser.add_argument("--keep", type=Path, help="a folder for the configs of the listed runs")
    return parser.parse_args()


def kinds(trial: Trial) -> tuple[str, str]:
    return trial.family, "average" if trial.law else "sweep"


def table(groups: dict[str, list[Outcome]]) -> str:
    header = ["Runs of", "Runs", *(verdict.name.title() for verdict in Verdict), "Direct points"]
    lines = [header, ["---"] * len(header)]
    for label in [*FAMILIES, "sweep", "average", *ENGINES, "all"]:
        if runs := groups.get(label):
            counts = Counter(run.verdict for run in runs)
            direct = sum(run.direct / run.points for run in runs if run.points) / len(runs)
            cells = [len(runs), *(counts[verdict] for verdict in Verdict)]
            lines.append([label, *(f"{cell:,}" for cell in cells), f"{direct:.1%}"])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main(scratch: Path) -> int:
    asked, groups = arguments(), defaultdict(list)
    drawn = ((number, draw(asked.seed, number)) for number in count(asked.start))
    wanted = (each for each in drawn if asked.kind in (None, *kinds(each[1])))
    for number, trial in islice(wanted, asked.count):
        folder = (asked.keep or scratch).resolve() / f"{asked.seed}-{number}"
        config = ss.load(trial.config(folder))
        for engine in asked.engine or (ENGINES[0], ENGINES[1 + number % 3]):
            label = f"model {number} ({trial.family}, {trial.shape}) on {engine}"
            try:
                outcome = judge(trial, config, engine)
            except Exception as error:
                error.add_note(f"This was {label}.")
                raise
            for group in (*kinds(trial), engine, "all"):
                groups[group].append(outcome)
            if outcome.verdict >= (Verdict.ZERO if asked.verbose else Verdict.WRONG):
                print(f"{outcome.verdict.name} {label}: {outcome.note}", flush=True)
                folder.mkdir(parents=True, exist_ok=True)
                (folder / "config.yaml").write_text(config.source.text)
    print(table(groups))
    print(f"{sum(run.values for run in groups['all']):,} values were compared.")
    return any(run.verdict == Verdict.WRONG for run in groups["all"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, threadpool_limits(1):
        sys.exit(main(Path(name)))
