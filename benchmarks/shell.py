"""The command as a shell runs it: its start, and several jobs."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import steadysweep as ss
from benchmarks.figures import Figure, Peer, cost, speedup
from benchmarks.measure import CONFIGS, difference_everywhere
from steadysweep.bench.baselines.timing import timed

_COMMAND = [sys.executable, "-m", "steadysweep"]


def _in_turn(commands: list[list[str]], rounds: int, folder: str) -> list[float]:
    """The least time of each. Taking turns gives them all the same share of any disturbance."""
    run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
    times = [[timed(partial(run, command))[0] for command in commands] for _ in range(rounds)]
    return [min(each) for each in zip(*times, strict=True)]


def jobs() -> Iterator[Figure]:
    solve = [*_COMMAND, "solve", str(CONFIGS / "optomechanics.yaml"), "--no-eigenbasis"]
    solve += ["--set", "mirror_states=5", "--set", "cavity_states=4", "--sweep", "g=0.2:1:1500"]
    with TemporaryDirectory() as folder:
        one, two = _in_turn([[*solve, "-j", n, "-o", f"{n}.h5"] for n in "12"], 1, folder)
        serial, parallel = (ss.read(Path(folder, f"{n}.h5")) for n in "12")
    peer = Peer("one job", one, difference_everywhere(parallel, serial.observables))
    yield speedup("optomechanics, d = 20, 121 by 1,500 map, two jobs", two, peer, 1.6)


def startup() -> Iterator[Figure]:
    import qutip  # noqa: F401  (its absence is reported here, and not as a failed command)

    commands = [
        [sys.executable, "-c", "import qutip"],
        [*_COMMAND, "--help"],
        [*_COMMAND, "solve", str(CONFIGS / "two_level.yaml")],
    ]
    with TemporaryDirectory() as folder:
        theirs, helped, solved = _in_turn(commands, 7, folder)
    peer = Peer("`import qutip`", theirs)
    yield cost("`steadysweep --help`", helped, peer, 1 / 4)
    traced = [sys.executable, "-X", "importtime", *commands[1][1:]]
    imports = subprocess.run(traced, check=True, capture_output=True, text=True).stderr.split()
    found = "numpy" in imports
    figure = "imports NumPy" if found else "imports no NumPy"
    yield Figure("`steadysweep --help`", figure=figure, target="no NumPy", met=not found)
    yield cost("two-level sweep from the shell", solved, peer, 2 / 3)
