"""Put mutated configs, overrides and tables through the readers. Only InputError may come out.

Each input depends on the seed and its own number alone, so `--start N --count 1` repeats one.
"""

from __future__ import annotations

import argparse
import json
import random
import re
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import yaml

from steadysweep.config import load_bytes, override, read_table, restore
from steadysweep.config.text import CONTROL
from steadysweep.errors import InputError

HANG_SECONDS = 2
EXAMPLES = Path(__file__).resolve().parent.parent / "configs"
RARE_FORMS = """\
x-ends: &ends {from: -1, to: 1}
spaces: {q: {levels: [5S, "+", off], copies: 2}, c: {boson: 3}}
operators:
  M: {space: c, matrix: [[0, 1j, 0], [-1j, 0, sqrt(2)], [0, sqrt(2), 0]]}
  F: {space: q[0], file: 0.csv}
parameters: {Δ: 1e-3, u: 0, v: 0, w: &w 2×π²}
hamiltonian: >
  sum(q[i].|5S⟩⟨+| + h.c. for i in range(2) for j in range(0, i, 1))
  − cos(w*t) * M
lindblad: {loss: {rate: *w, operator: 'q[i].|+><off|', for: i in range(0, 2)}}
observables:
  a / b: "rho(q[1], +,
    5S)^-1 * \\u0394"
sweep: {Δ: {<<: *ends, points: 3, scale: linear}, u: {file: 1.csv, column: 2}, v: [1,2,3]}
distribution: {v: {type: table, file: 0.csv}, u: {type: gamma, a: 2}}
floquet: {frequency: w, order: auto}
perturbation: Δ
units: {Δ: MHz}
tolerance: 1e-6
"""
TABLES = [
    "v,density\n-1.5,0\n0,1e-3\n2,0.5\n",
    'A title\n\nu;"v";note\n(s);(V);-\n1.234,5;0,5;"a\nb"\n2;−1,25;\n',
    "# x y\n1 2\n3\t4\n",
    "x\n1,5\n2\n",
]
PIECES = [
    *"()[]{}|<>,.:;#&*!?%@`'\"\\/^+-=_~ \t\n\r\0\x1b\x85\xa0\u2028\ufeff\u0301−×⟩“”’²½†∞😀0",
    *["\n  ", "\n- ", ": ", "<<: ", "&a ", "*a", "*w", "---\n", "? ", "|\n", "!!set ", "%TAG "],
    *["+ h.c.", "rho(", "sum(", " for i in range(", "|g><e|", "nan", ".inf", "1e999", "9" * 400],
    *['"\\0"', '"\\e"', '"\\ud800"', '"\\U00110000"', "null", "[]", "{}", "0,5", "5 MHz", "sep=;"],
]


def mutate(text: str, others: list[str], rng: random.Random) -> str:
    for _ in range(rng.choice([1, 1, 1, 2, 3, 8])):
        parts = re.findall(rng.choice([r"(?s).", r"\w+|\W", r".*\n|.+", r"[^:,\n]+|\W"]), text)
        parts = parts or [""]
        index = rng.randrange(len(parts))
        donor = rng.choice(rng.choice(others).splitlines(keepends=True))
        repeats = min(rng.choice([2, 60, 2_000]), 20_000 // (1 + len(parts[index])))
        parts[index] = rng.choice(
            [
                "",
                rng.choice(PIECES),
                rng.choice(PIECES) + parts[index],
                rng.choice(PIECES) * rng.choice([2, 60, 2_000]),
                rng.choice(parts),
                donor,
                donor.partition(":")[2].rstrip(),
                parts[index] * repeats,
            ]
        )
        text = "".join(parts[: index + 1] if rng.random() < 0.02 else parts)
    return text


def encode(text: str, rng: random.Random) -> bytes:
    encoding = rng.choice(["utf-8"] * 16 + ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    data = bytearray(text.encode(encoding, "replace"))
    if data and rng.random() < 0.03:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data)


def try_config(data: bytes, folder: Path) -> None:
    config = load_bytes(data, "fuzz.yaml", folder)
    if restore(config.source) != config:
        raise AssertionError("the restored config differs")


def try_table(data: bytes) -> None:
    table = read_table(data, "fuzz.csv")
    table.match(["x", "v", "V"])
    for index in range(min(table.width, 2)):
        table.numbers(index)


def trial(rng: random.Random, configs: list[str], folder: Path) -> tuple[str, partial[object]]:
    kind = rng.choices(["config", "table", "override"], [14, 5, 1])[0]
    if kind == "table":
        return kind, partial(try_table, encode(mutate(rng.choice(TABLES), TABLES, rng), rng))
    if kind == "config":
        text = mutate(rng.choice(configs), configs, rng)
        return kind, partial(try_config, encode(text, rng), folder)
    option, given = rng.choice(
        [
            ("set", "u=2*pi^-1"),
            ("sweep", "w=-1:sqrt(2):5:log"),
            ("distribution", "over=u&dist=voigt&sigma=1&hwhm=w/2"),
        ]
    )
    pairs = dict(pair.partition("=")[::2] for pair in mutate(given, configs, rng).split("&"))
    base = load_bytes(RARE_FORMS.encode(), "fuzz.yaml", folder)
    return kind, partial(override, base, **{option: pairs})


def outcome(run: Callable[[], object]) -> str:
    signal.alarm(HANG_SECONDS)
    try:
        run()
    except InputError as error:
        if not error.remedy or CONTROL.search(str(error)):
            raise AssertionError("the message has no remedy, or a control character") from error
        return "refused"
    finally:
        signal.alarm(0)
    return "read"


def on_alarm(*_: object) -> None:
    raise RuntimeError(f"no answer within {HANG_SECONDS} s")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100_000)
    parser.add_argument("--start", type=int, default=0)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    configs = [path.read_text(encoding="utf-8") for path in sorted(EXAMPLES.glob("*.yaml"))]
    configs += [json.dumps(yaml.safe_load(text)) for text in configs[:2]] + [RARE_FORMS] * 5
    signal.signal(signal.SIGALRM, on_alarm)
    counts: Counter[tuple[str, str]] = Counter()
    failures, slowest = 0, 0.0
    with tempfile.TemporaryDirectory() as folder:
        for index, text in enumerate(TABLES):
            Path(folder, f"{index}.csv").write_text(text, encoding="utf-8")
        for number in range(options.start, options.start + options.count):
            kind, run = trial(random.Random(f"{options.seed} {number}"), configs, Path(folder))
            started = time.perf_counter()
            try:
                counts[kind, outcome(run)] += 1
            except Exception:
                failures += 1
                print(f"input {number} failed: {ascii(run.keywords or run.args[0])[:2000]}")
                traceback.print_exc(limit=-3, chain=False, file=sys.stdout)
            slowest = max(slowest, time.perf_counter() - started)
    for (kind, result), count in sorted(counts.items()):
        print(f"{kind:9}{result:8}{count:8,}")
    print(f"{options.count:,} inputs, {failures} failures, slowest {slowest:.2f} s")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
