"""Compare seeded random models with independent solves. Exits with 1 if any is wrong or crashes."""

from __future__ import annotations

import argparse
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count, islice
from multiprocessing import get_context
from pathlib import Path

from tools.audit.families import FAMILIES, draw
from tools.audit.judge import Verdict
from tools.audit.runs import ENGINES, Run, kinds, run_model

KINDS = [*FAMILIES, "sweep", "average"]


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m tools.audit", description=__doc__)
    add = parser.add_argument
    add("--count", type=int, default=500, help="how many models")
    add("--seed", type=int, default=0)
    add("--start", type=int, default=0, help="the number of the first model")
    add("--kind", choices=KINDS, action="append", help="only these")
    add("--engine", choices=ENGINES, action="append", help="default: auto, and the others in turn")
    add("--seconds", type=float, default=5, help="the processor time a run may take; 0: any")
    add("--jobs", type=int, default=1, help="how many processes")
    add("--verbose", action="store_true", help="list all runs past the tolerance")
    add("--keep", type=Path, metavar="FOLDER", help="freeze each listed run in this folder")
    add("--freeze", type=Path, metavar="FILE", help="freeze model --start, on one --engine")
    asked = parser.parse_args()
    if asked.freeze and len(asked.engine or ()) != 1:
        parser.error("--freeze needs one --engine")
    return asked


def table(runs: list[Run]) -> str:
    groups = defaultdict(list)
    for run in runs:
        for label in (*run.kinds, run.engine, "all"):
            groups[label].append(run)
    header = ["Runs of", "Runs", *(verdict.name.title() for verdict in Verdict)]
    lines = [[*header, "Direct points", "Seconds"], ["---"] * (len(header) + 2)]
    for label in [*KINDS, *ENGINES, "all"]:
        if outcomes := [run.outcome for run in groups[label]]:
            counts = Counter(each.verdict for each in outcomes)
            direct = sum(each.direct / each.points for each in outcomes if each.points)
            cells = [f"{n:,}" for n in (len(outcomes), *(counts[verdict] for verdict in Verdict))]
            seconds = sum(run.seconds for run in groups[label])
            lines.append([label, *cells, f"{direct / len(outcomes):.1%}", f"{seconds:.0f}"])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main() -> int:
    asked, runs = arguments(), []
    listed = Verdict.ZERO if asked.verbose else Verdict.UNJUDGED
    wanted = (
        number
        for number in count(asked.start)
        if not asked.kind or set(asked.kind) & set(kinds(draw(asked.seed, number)))
    )
    numbers = islice(wanted, 1 if asked.freeze else asked.count)
    options = {key: getattr(asked, key) for key in ("seconds", "keep", "freeze")}
    work = partial(run_model, asked.seed, engines=asked.engine, listed=listed, **options)
    with ProcessPoolExecutor(asked.jobs, get_context("spawn")) as pool:
        for found in (pool.map if asked.jobs > 1 else map)(work, numbers):
            runs += found
            for run in found:
                if run.outcome.verdict >= listed:
                    print(f"{run.outcome.verdict.name} {run.label}: {run.outcome.note}", flush=True)
    print(table(runs))
    print(f"{sum(run.outcome.values for run in runs):,} values were compared.")
    return any(run.outcome.verdict >= Verdict.CRASHED for run in runs)


if __name__ == "__main__":
    sys.exit(main())
