"""A path holds the earlier file or the whole new one, whatever happens."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

import steadysweep as ss
from steadysweep.output.files import check_writable, file_stem, refuse_inputs, replacing


@pytest.fixture
def earlier(tmp_path):
    (tmp_path / "r.h5").write_bytes(b"earlier")
    return tmp_path / "r.h5"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_ctrl_c_keeps_the_earlier_file_and_leaves_no_draft(earlier):
    with pytest.raises(KeyboardInterrupt), replacing(earlier) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert contents(earlier.parent) == {"r.h5": b"earlier"}


def test_a_kill_keeps_the_earlier_file_and_a_later_run_clears_its_draft(earlier):
    script = (
        "import os, pathlib, sys\n"
        "from steadysweep.output.files import replacing\n"
        "with replacing(pathlib.Path(sys.argv[1])) as stream:\n"
        "    stream.write(b'half'); stream.flush(); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", script, earlier]).returncode == -signal.SIGKILL
    assert earlier.read_bytes() == b"earlier"
    (draft,) = earlier.parent.glob(".*")
    os.utime(draft, (0, 0))
    with replacing(earlier) as stream:
        stream.write(b"new")
    assert contents(earlier.parent) == {"r.h5": b"new"}


def test_a_full_disk_at_any_stage_is_a_system_failure(full_result, earlier, tmp_path_factory):
    whole = tmp_path_factory.mktemp("source") / "whole.h5"
    full_result({"g": 3, "x": 500}).save(whole)
    script = (
        "import os, resource, sys, steadysweep as ss\n"
        "result, size = ss.read(sys.argv[1]), os.path.getsize(sys.argv[1])\n"
        "for room in [*range(0, size, size // 19), size - 1]:\n"
        "    resource.setrlimit(resource.RLIMIT_FSIZE, (room, -1))\n"
        "    try: result.save(sys.argv[2])\n"
        "    except ss.SystemFailure as error: print(error.cause)\n"
        "    else: sys.exit('saved')"
    )
    run = subprocess.run([sys.executable, "-c", script, whole, earlier], capture_output=True)
    assert (run.returncode, run.stderr) == (0, b"")
    assert set(run.stdout.decode().splitlines()) == {f"cannot write {earlier}: File too large"}
    assert contents(earlier.parent) == {"r.h5": b"earlier"}


def test_two_writers_at_once_leave_one_whole_file(earlier):
    both_half_way = Barrier(2)

    def write(letter):
        with replacing(earlier) as stream:
            stream.write(letter * 100_000)
            both_half_way.wait()
            stream.write(letter * 100_000)

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(write, [b"a", b"b"]))
    assert contents(earlier.parent) in ({"r.h5": b"a" * 200_000}, {"r.h5": b"b" * 200_000})


def test_a_link_and_the_permissions_are_kept(earlier):
    earlier.chmod(0o640)
    link = earlier.with_name("link.h5")
    link.symlink_to(earlier)
    with replacing(link) as stream:
        stream.write(b"new")
    assert link.is_symlink()
    assert (earlier.read_bytes(), earlier.stat().st_mode & 0o777) == (b"new", 0o640)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("absent/r.h5", "does not exist"),
        ("r.h5/r.h5", "Not a directory"),
        (".", "a folder"),
        ("pipe", "a pipe"),
        ("x" * 300, "too long"),
    ],
)
def test_paths_that_cannot_be_written(earlier, name, words):
    os.mkfifo(earlier.with_name("pipe"))
    with pytest.raises(ss.InputError, match=words):
        check_writable(earlier.parent / name)


def test_checking_a_path_changes_nothing(earlier):
    check_writable(earlier)
    check_writable(earlier.with_name("é" * 126 + ".h5"))
    assert contents(earlier.parent) == {"r.h5": b"earlier"}


def test_an_input_is_known_under_another_name(earlier):
    earlier.with_name("hard").hardlink_to(earlier)
    with pytest.raises(ss.InputError, match="is an input"):
        refuse_inputs(earlier.with_name("hard"), [earlier.with_name("absent"), earlier])


@pytest.mark.parametrize(
    ("name", "stem"),
    [
        ("../../x", "_.._x"),
        ("/tmp/x", "_tmp_x"),
        ("C:\\x", "C__x"),
        ("..", "result"),
        ("", "result"),
        ("a\x1b[0m\n", "a_[0m_"),
        ("Rb 87, Ω=0.5", "Rb 87, Ω=0.5"),
        ("é" * 300, "é" * 100),
    ],
)
def test_a_name_is_one_file_name(name, stem):
    assert file_stem(name) == stem
