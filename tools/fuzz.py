"""Put mutated configs, options and tables through the readers. Only InputError may come out.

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
import warnings
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import yaml

from steadysweep.assembly import build_model
from steadysweep.config import load_bytes, override, read_table, restore
from steadysweep.config.tables.units import differ
from steadysweep.config.text import CONTROL
from steadysweep.errors import InputError
from steadysweep.memory import size_in
from steadysweep.output.plots.lettering import tex
from steadysweep.output.plots.view import inches
from steadysweep.study.fitting.choices import chosen_columns, numbering_warnings

HANG_SECONDS = 2
BUILD_SECONDS = 20  # a mutation can make a model far larger
SHARES = {"config": 14, "table": 5, "override": 1, "setting": 1, "model": 1}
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
distribution: {v: {type: table, file: 0.csv}, u: {type: truncnorm, a: -2, b: .inf}}
floquet: {frequency: w, order: auto}
perturbation: Δ
units: {Δ: MHz}
labels: {Δ: '$\\Delta / \\Gamma_{1}$', u: 'costs \\$2'}
tolerance: 1e-6
"""
# Small enough to be built too, since the meaning of these keys is read only then.
MODELS = [
    """\
atom:
  species: {Rb85: 0.25, Rb87: 0.75}
  levels: {g: {state: 5S1/2, F: 2}, e: 5P1/2}
  magnetic_field: {z: B G}
beams:
  probe:
    couples: [g, e]
    detuning: (Delta + 1) MHz
    line: {isotope: Rb87, g: 2, e: 1}
    direction: [1, 0, 1]
    polarization: y
    weak: true
cell: {temperature: 25 C, length: 75 mm, transit: 200 kHz, broadening: 1 MHz, doppler: true}
parameters: {B: 0}
observables: {T: "transmission(probe, y)", chi: susceptibility(probe)}
sweep: {Delta: [0, 1]}
""",
    """\
atom: {species: Na23, levels: {g: {state: 3S1/2, F: [1]}, e: {state: 3P1/2, F: 1, lifetime: 16 ns}}}
beams: {pump: {couples: [g, e], polarization: sigma+, power: 1 mW, waist: 2 mm}}
observables: {p: "population(g, 1, -1)", f: Fz(g)}
""",
    """\
spaces: {c: {fermion: 2}, q: {spin: 1/2}}
hamiltonian: ["number(c[0]) + create(c[0]) * destroy(c[1]) + h.c.", sigmaz(q)]
baths:
  left: {operator: "destroy(c[0])", density: 1, temperature: 1, chemical_potential: mu}
  hot: {operator: sigmax(q), density: w * exp(-w), temperature: 2, secular: true}
observables: {I: current(left), Q: heat(hot), S: entropy(q)}
sweep: {mu: [0, 1]}
""",
    """\
spaces: {q: {spin: 1/2, copies: 2}, a: {boson: 3}}
excitations: 2
hamiltonian: cosm(destroy(a) + create(a)) + bose(1, 2) * sinc(x) * number(a)
lindblad:
  both: {rates: [[1, 0.5], [0.5, 1]], operators: ["sigmam(q[0])", "sigmam(q[1])"]}
  pairs:
    rate: delta(i, j)
    operator: sigmam(q[i])
    partner: sigmam(q[j])
    for: i in range(2) for j in range(2)
  out: destroy(a)
observables:
  C: concurrence(q[0], q[1]) + negativity(a) + wigner(a, x, 0) + population(a, 1)
  g: correlation(create(a), number(a), destroy(a), x)
  S: noise(out, x) + cumulant(out, 3)
sweep: {x: [0, 1]}
""",
    """\
spaces: {s: {dicke: 3}, a: {boson: auto}}
parameters: {g: 1}
hamiltonian: g * Jp(s) * destroy(a) + h.c.
lindblad: [{rate: 1, operator: sigmap(s), each: true}, destroy(a)]
observables: {n: number(a), H: "transfer(n, g, 2)"}
""",
]
TABLES = [
    "v,density\n-1.5,0\n0,1e-3\n2,0.5\n",
    'A title\n\nu;"v";note\n(s);(V);-\n1.234,5;0,5;"a\nb"\n2;−1,25;\n',
    "# x y\n1 2\n3\t4\n",
    "x\n1,5\n2\n",
    "x-axis,1\nsecond,Volt\n-1.0E-03,+2.5E-01\n+0.0E+00,+5.0E-01\n",
    "# Scan 4\n# x\tv\n# MHz\tV\n1\t0.5\n2\t0.25\n3\t0.5\n",
    "x / MHz  v (mV)  V[arb. u.]\n1  0,5  2\n2  1,5  3\n",
    "Points,Gain\n3,10\n\nx_MHz,v in V\n,cold\n1,0.5\n2,1.5\n3,2.5\n",
    "Model;A\nDate;2024-05-03\nSpan;1e6;Hz\n[Data]\n1;2,5\n2;3,5\n3;1\n[End]\nGain;2\n",
    "Version\t2\n***End_of_Header***\nX_Value\tv\tComment\n\t0.5\n\t1.5\n",
]
# The options that have a small language of their own, each with a text that it takes.
SETTINGS = [
    (lambda text: size_in(text, "--memory"), "1.5GiB"),
    (lambda text: inches(text, "width"), "86.5mm"),
    (lambda text: tex(text, "a label"), r"Rate $\frac{\Gamma_{1}}{2\pi} \left(x^2\right)$"),
]
PIECES = [
    *"()[]{}|<>,.:;#&*!?%@`'\"\\/^+-=_~ \t\n\r\0\x1b\x85\xa0\u2028\ufeff\u0301−×⟩“”’²½†∞😀0",
    *["\n  ", "\n- ", ": ", "<<: ", "&a ", "*a", "*w", "---\n", "? ", "|\n", "!!set ", "%TAG "],
    *["+ h.c.", "rho(", "sum(", " for i in range(", "|g><e|", "nan", ".inf", "1e999", "9" * 400],
    *['"\\0"', '"\\e"', '"\\ud800"', '"\\U00110000"', "null", "[]", "{}", "0,5", "5 MHz", "sep=;"],
    *[" (MHz)", " [V]", " / mV", " in ", "\nMHz,V\n", "\n[Data]\n", "\nEND\n", "12:30", "Gain,2\n"],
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


def try_model(text: str, folder: Path) -> None:
    config = load_bytes(text.encode(), "fuzz.yaml", folder)
    limit_time(BUILD_SECONDS)
    try:
        with warnings.catch_warnings(action="ignore"):
            build_model(config)
    except InputError as error:  # a cause such as "this is no operator" is its own remedy
        error.remedy = error.remedy or error.cause
        raise


def try_table(data: bytes, columns: dict[str, str]) -> None:
    table = read_table(data, "fuzz.csv")
    if CONTROL.search(table.choices):
        raise AssertionError("the list of columns has a control character")
    chosen = chosen_columns(table, columns)
    names = [name for name in ("x", "v", "V") if name not in chosen]
    table = table.headed_for(names)
    table.match(names, set(chosen.values()))
    for index in range(min(table.width, 2)):
        differ(table.unit(index), "MHz")
        table.heading(index)
        if len(table.numbers(index)) != len(table):
            raise AssertionError("a row was lost")
    list(numbering_warnings(table, chosen, set(chosen.values())))


def trial(
    rng: random.Random, kinds: list[str], configs: list[str], folder: Path
) -> tuple[str, partial[object]]:
    kind = rng.choices(kinds, [SHARES[kind] for kind in kinds])[0]
    if kind == "table":
        data = encode(mutate(rng.choice(TABLES), TABLES, rng), rng)
        columns = rng.choice([{}, {}, {"x": "1"}, {"x": "1", "v": "2"}, {"v": "v"}])
        return kind, partial(try_table, data, columns)
    if kind == "config":
        text = mutate(rng.choice(configs), configs, rng)
        return kind, partial(try_config, encode(text, rng), folder)
    if kind == "model":
        return kind, partial(try_model, mutate(rng.choice(MODELS), MODELS, rng), folder)
    if kind == "setting":
        reader, text = rng.choice(SETTINGS)
        return kind, partial(reader, mutate(text, configs, rng))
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
    limit_time(HANG_SECONDS)
    try:
        run()
    except InputError as error:
        if not error.remedy or CONTROL.search(str(error)):
            fault = f"no remedy, or a control character, in {ascii(str(error))[:300]}"
            raise AssertionError(fault) from error
        return "refused"
    finally:
        limit_time(0)
    return "read"


def limit_time(seconds: float) -> None:
    """In processor time, so that a busy machine fails no input. Zero lifts the limit."""
    signal.setitimer(signal.ITIMER_PROF, seconds)


def on_alarm(*_: object) -> None:
    raise RuntimeError("no answer in the time allowed")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100_000)
    parser.add_argument("--start", type=int, default=0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", choices=SHARES, help="one kind of input")
    options = parser.parse_args()
    kinds = [options.only] if options.only else list(SHARES)
    configs = [path.read_text(encoding="utf-8") for path in sorted(EXAMPLES.glob("*.yaml"))]
    configs += (
        [json.dumps(yaml.safe_load(text)) for text in configs[:2]] + [RARE_FORMS] * 5 + MODELS * 3
    )
    for text in MODELS:  # or their mutations would test nothing
        build_model(load_bytes(text.encode(), "fuzz.yaml", EXAMPLES))
    signal.signal(signal.SIGPROF, on_alarm)
    counts: Counter[tuple[str, str]] = Counter()
    failures, slowest = 0, 0.0
    with tempfile.TemporaryDirectory() as folder:
        for index, text in enumerate(TABLES):
            Path(folder, f"{index}.csv").write_text(text, encoding="utf-8")
        for number in range(options.start, options.start + options.count):
            rng = random.Random(f"{options.seed} {number}")
            kind, run = trial(rng, kinds, configs, Path(folder))
            started = time.process_time()
            try:
                counts[kind, outcome(run)] += 1
            except Exception:
                failures += 1
                print(f"input {number} failed: {ascii(run.keywords or run.args[0])[:2000]}")
                traceback.print_exc(limit=-3, chain=False, file=sys.stdout)
            slowest = max(slowest, time.process_time() - started)
    for (kind, result), count in sorted(counts.items()):
        print(f"{kind:9}{result:8}{count:8,}")
    print(f"{options.count:,} inputs, {failures} failures, slowest {slowest:.2f} s")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
