"""What only a process of its own shows: imports, pipes, terminals and signals."""

import os
import pty
import signal
from contextlib import suppress
from pathlib import Path

import pytest

import steadysweep as ss

LIST_IMPORTS = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
# Holds the study at two points of five, until the progress bar has had its chance.
HALF_WAY = """
import time, steadysweep.cli.progress as bar, steadysweep.study.run as study
import rich.progress
bar.DELAY, solve = 0, study.solve
def slow(config, options):
    if options.progress:
        options.progress(2, 5)
        input()
    return solve(config, options)
study.solve = slow
"""


def read_terminal(screen, until=None):
    text = b""
    with suppress(OSError):  # how Linux says that the other end has closed
        while not (until and until in text) and (more := os.read(screen, 4096)):
            text += more
    return text.decode(errors="replace")


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "rich", "yaml", "h5py"}),
        (["solve", "atom.yaml"], {"matplotlib", "rich", "scipy.stats", "xarray", "distributed"}),
    ],
)
def test_only_what_is_needed_is_imported(start, arguments, unwanted):
    process = start(*arguments, before=LIST_IMPORTS)
    imported = set(process.communicate()[1].decode().split())
    assert (process.returncode, "typer" in imported, imported & unwanted) == (0, True, set())


def test_a_closed_pipe_ends_quietly_with_the_result_saved(start):
    process = start("solve", "atom.yaml", "-q", "--sweep", "Delta=0:1:20000")
    assert process.stdout.readline() == b"Delta,excited\n"
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == (b"", 0)
    assert len(ss.read("outputs/atom.h5")["excited"]) == 20_000


def test_standard_output_on_a_full_disk(start):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))"
    with open("listing", "w") as listing:
        process = start("init", before=limit, stdout=listing)
    assert process.communicate()[1] == b"cannot write to standard output: File too large\n"
    assert process.returncode == 1


def test_a_pipe_gets_utf8_in_any_locale(start, atom):
    Path("Ω file.yaml").write_text(atom.replace("Delta", "Δ"), encoding="utf-8")
    out, _ = start("solve", "Ω file.yaml", env={"PYTHONIOENCODING": "ascii"}).communicate()
    assert out.decode().startswith("Δ,excited\n")


def test_a_terminal_gets_progress_and_a_short_table(start):
    screen, terminal = pty.openpty()
    arguments = ["solve", "atom.yaml", "--sweep", "Delta=0:1:100"]
    streams = {"stdin": terminal, "stdout": terminal, "stderr": terminal}
    process = start(*arguments, before=HALF_WAY, env={"TERM": "xterm"}, **streams)
    os.close(terminal)
    assert "40%" in read_terminal(screen, until=b"40%")
    os.write(screen, b"\n")
    assert "21 of 100 rows" in read_terminal(screen)
    os.close(screen)
    assert process.wait() == 0


def test_a_pipe_gets_no_progress(start):
    _, err = start("solve", "atom.yaml", before=HALF_WAY).communicate()
    assert err.splitlines()[-1].startswith(b"Wrote")
    assert b"%" not in err


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_writing_waits_for_the_whole_result(start, number):
    Path("r.h5").write_text("earlier")
    interrupt = (
        "import signal, steadysweep.output.writer as writer\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "write = writer._write_model\n"
        f"writer._write_model = lambda *given: signal.raise_signal({int(number)}) or write(*given)"
    )
    process = start("solve", "atom.yaml", "-o", "r.h5", before=interrupt)
    assert (process.communicate()[1].strip(), process.returncode) == (b"", 128 + number)
    assert (sorted(os.listdir()), ss.read("r.h5").name) == (["atom.yaml", "r.h5"], "atom")


def test_the_shell_completes_examples(start):
    asked = {"COMP_WORDS": "steadysweep init opto", "COMP_CWORD": "2"}
    process = start(env={"_STEADYSWEEP_COMPLETE": "complete_bash"} | asked)
    assert process.communicate()[0].split() == [b"optomechanics"]
